"""`check` on sloping seams, other units and axes, and plates of several objects."""

import cmath
from itertools import accumulate
from pathlib import Path

import pytest
from parts import BLOCK, MESSAGE, layers_of

import potsherd
from potsherd import printing

pytestmark = pytest.mark.usefixtures("cli")
MARKED = layers_of(BLOCK)
PLAIN = [0.2] * round(sum(MARKED) / 0.2)
SQUARE, ELL = [0, 8, 8 + 8j, 8j], [0, 30, 30 + 5j, 5 + 5j, 5 + 30j, 30j]


def placed(corners, at, scale=1, turn=0):
    return [at + corner * cmath.rect(scale, turn) for corner in corners]


def checked(*objects, unit=1, digits=3, axis="E", scarf=(), absolute=False, infill=True, footer=""):
    """Objects are corners and layer heights. `scarf` is the depth of each step of the seam, as a share of the layer."""
    lines, fed = ["G21" if unit == 1 else "G20", "M82" if absolute else "M83", ";TYPE:Outer wall"], 0

    def move(point, z=None, extrudes=True):
        nonlocal fed
        fed = fed * absolute + 0.1 * extrudes
        words = [f"G1 X{point.real / unit:.4f} Y{point.imag / unit:.4f}"]
        words += [] if z is None else [f"Z{z / unit:.{digits}f}"]
        lines.append(" ".join(words + [f"{axis}{fed:.2f}"] * extrudes))

    tops = [
        (round(z, 6), h, n)
        for n, (_, layers) in enumerate(objects)
        for z, h in zip(accumulate(layers), layers, strict=True)
    ]
    last = None
    for z, height, number in sorted(tops):
        corners = objects[number][0]
        move(corners[0], z - height * scarf[0] if scarf else None if z == last else z, extrudes=False)
        lines += [";TYPE:Outer wall"] * infill
        for step in range(1, len(scarf)):
            move(corners[0] + step / 10, None if scarf[step] == scarf[step - 1] else z - height * scarf[step])
        for corner in [*corners[1:], corners[0]]:
            move(corner)
        lines += [";TYPE:Sparse infill"] * infill
        last = z
    Path("g").write_text("\n".join([*lines, footer]))
    return printing.check("g", BLOCK)


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("infill", [False, True])
@pytest.mark.parametrize("scarf", [(1, 0.75, 0.5, 0.25, 0), (0.9, 0.9, 0.5, 0.5, 0.5, 0.1, 0)])
def test_a_scarf_seam_adds_no_layers(scarf, infill, absolute):
    found = checked((SQUARE, MARKED), scarf=scarf, infill=infill, absolute=absolute)
    assert (found.message.tobytes(), found.layers) == (MESSAGE, len(MARKED))


def test_a_spiral_is_a_vase_without_any_setting():
    Path("g").write_text("M83\n;TYPE:WALL-OUTER\n" + "".join(f"G1 X{n % 9} Y1 Z{n / 50} E1\n" for n in range(999)))
    with pytest.raises(potsherd.DecodeError, match="vase"):
        printing.check("g", BLOCK)


@pytest.mark.parametrize("digits", [4, 5])
def test_inches_are_reported_as_millimetres(digits):
    found = checked((SQUARE, MARKED), unit=25.4, digits=digits)
    assert (found.thin, found.thick) == pytest.approx((0.12, 0.2), abs=0.0021)


def test_the_extruder_may_be_axis_a():
    assert checked((SQUARE, MARKED), axis="A", absolute=True).message.tobytes() == MESSAGE
    with pytest.raises(potsherd.InputError, match="E or A axis"):
        checked((SQUARE, MARKED), axis="U")


@pytest.mark.parametrize("scale", [0.995, 1.0022, 1.009])
def test_heights_scaled_for_shrinkage(scale):
    assert checked((SQUARE, [height * scale for height in MARKED])).message.tobytes() == MESSAGE


@pytest.mark.parametrize(
    ("setting", "is_blamed"), [("0.22%", True), ("99.5%,100%", True), ("0%", False), ("100%", False)]
)
def test_shrinkage_is_named_when_it_is_on(setting, is_blamed):
    with pytest.raises(potsherd.DecodeError) as refusal:
        checked((SQUARE, [*MARKED[:90], 0.2, *MARKED[90:]]), footer=f"; filament_shrinkage_compensation_z = {setting}")
    assert ("shrinkage" in str(refusal.value)) == is_blamed


@pytest.mark.parametrize("infill", [False, True])
@pytest.mark.parametrize("outer", [ELL, placed(SQUARE, 0, 4)], ids=["ell", "ring"])
@pytest.mark.parametrize("layers", [(MARKED, PLAIN), (PLAIN, MARKED)], ids=["outer", "inner"])
def test_a_neighbour_inside_the_box(outer, layers, infill):
    found = checked((outer, layers[0]), (placed(SQUARE, 15 + 15j), layers[1]), infill=infill)
    assert (found.message.tobytes(), found.layers) == (MESSAGE, len(MARKED))


@pytest.mark.parametrize("turn", [0, 0.6])
def test_a_plain_copy_is_named(turn):
    copy = placed(placed(SQUARE, -4 - 4j), 100 + 70j, turn=turn)
    with pytest.raises(potsherd.DecodeError, match="1 plain copy of the part: at X = 100, Y = 70 mm"):
        checked((SQUARE, MARKED), (copy, PLAIN))
    assert checked((SQUARE, MARKED), (copy, MARKED), (placed(ELL, 20), PLAIN)).message.tobytes() == MESSAGE


@pytest.mark.parametrize(
    "other",
    [(placed(SQUARE, 50), PLAIN[:-9]), (placed(SQUARE, 50, 1.2), PLAIN), (placed([0, 12, 12 + 4j, 4j], 50), PLAIN)],
)
def test_other_plain_objects_are_no_copies(other):
    assert checked((SQUARE, MARKED), other).message.tobytes() == MESSAGE
