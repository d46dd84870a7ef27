"""What stands on the plate: short objects, supports, brick layers and repeated prints."""

import io
import re
from pathlib import Path

import pytest
from stamp_checks import IDENTIFIER, moves_of, stamp
from stamp_slicers import prusa
from support import needs_program
from towers import tower

from potsherd import InputError
from potsherd.media.printing.stamp.from_gcode import read_stamp

START = "; nozzle_diameter = 0.4\nG28\nG90\nM83\nG1 F1800\n"


def square(x, z, feature="External perimeter", side=10):
    corners = ((x + side, 0), (x + side, side), (x, side), (x, 0))
    return f"G0 X{x} Y0 Z{z:.2f}\n;TYPE:{feature}\n" + "".join(f"G1 X{x} Y{y} E.34\n" for x, y in corners)


def plate(layers, beside=lambda layer: "", x=0, start=START):
    return (start + "".join(f";LAYER:{n}\n{square(x, n / 5)}{beside(n)}" for n in range(1, layers + 1))).encode()


def warnings_of(text, **options):
    return " ".join(stamp(text, **options)[1].warnings)


@pytest.mark.parametrize(
    ("opening", "closing", "name"),
    [
        ("EXCLUDE_OBJECT_START NAME=washer\n", "EXCLUDE_OBJECT_END NAME=washer\n", "'washer'"),
        ("; printing object \x1bwasher\r\n", "; stop printing object\n", r"'\x1bwasher'"),
        ("M486 S3\n", "M486 S-1\n", "'washer'"),
        ("", "", "the one"),
    ],
)
def test_a_short_object_is_named_with_the_bits_that_it_holds(opening, closing, name):
    start = START + "M486 S3\nM486 Awasher\nM486 S-1\n"
    text = plate(110, lambda n: (opening + square(40, n / 5) + closing) * (n <= 15), start=start)
    assert warnings_of(text) == f"1 of the 2 objects is too short to be named: {name} at X45 Y5 holds only 11 bits"


@pytest.mark.parametrize(
    ("beside", "warning"),
    [
        (lambda n: square(40, n / 5) * (n <= 90), "need a register: the one at X45 Y5 holds only 86 bits"),
        (lambda n: square(40, n / 5) * (n % 2 == 0), "holds only 0 bits"),
        (lambda n: square(40, n / 5) * (n <= 105), "^$"),
        (lambda n: square(3, n / 5, side=3) * (n <= 15), "^$"),
        (lambda n: square(40, n / 5, "Skirt") * (n <= 15), "^$"),
    ],
    ids=["for a register", "thicker layers", "tall enough", "a hole", "a shield"],
)
def test_only_an_object_that_holds_too_little_is_warned_of(beside, warning):
    assert re.search(warning, warnings_of(plate(120, beside)))


@pytest.mark.parametrize(("offset", "layers"), [(0.1, 60), (0.07, 60), (0.1, 20)])
def test_brick_layers_are_refused_as_such(offset, layers):
    with pytest.raises(InputError, match=r"line \d+: .* Turn off brick layers"):
        stamp(plate(60, lambda n: square(1, n / 5 + offset, "Perimeter", 8) * (n <= layers)))


@pytest.mark.parametrize("period", [3, 8])
def test_layers_that_are_all_bridge_are_not_brick_layers(period):
    layers = {n: square(0, n / 5) if n % period else square(0, n / 5, "Bridge", 12) for n in range(1, 111)}
    text = START + "".join(f";LAYER:{n}\n{layer}" for n, layer in layers.items())
    assert read_stamp(io.BytesIO(stamp(text.encode())[0]), name="part.gcode").identifier == IDENTIFIER


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"support_top_z_distance": "0.2"}, "0.14 to 0.26 mm, so a support may fuse.* support_top_z_distance to 0.25"),
        ({"support_material_contact_distance": "0.4"}, "0.34 to 0.46 mm, so a face may sag"),
        ({"support_top_z_distance": "0.25", "support_bottom_z_distance": "0.1"}, "Set support_bottom_z_distance to"),
        ({}, "not known, but one of 0.2 mm becomes 0.14 to 0.26"),
        ({"support_top_z_distance": "0.25"}, "^$"),
        ({"support_material_contact_distance": "0"}, "^$"),
    ],
)
def test_a_supports_gap_is_warned_of_where_it_could_go_too_far(settings, warning):
    text = plate(110, lambda n: square(40, n / 5, "Support") * (n <= 30))
    assert re.search(warning, warnings_of(text, settings=settings))
    assert not warnings_of(plate(110), settings=settings)


@needs_program("prusa-slicer")
def test_the_gap_that_is_called_safe_stays_in_its_range():
    def gap(text):
        moves = [move for move in moves_of(text) if move.prints]
        support = max(move.z for move in moves if "support" in move.feature)
        return min(move.z for move in moves if "overhang" in move.feature) - support

    advice = re.search(
        r"Set (\w+) to (\S+) mm, which stays within (\S+) to (\S+)", warnings_of(prusa("arch", "--support-material"))
    )
    key, safe, least, most = advice[1], *map(float, advice.groups()[1:])
    original = prusa("arch", f"--support-material --{key.replace('_', '-')} {safe}")
    assert "gap" not in warnings_of(original)
    assert gap(original) == pytest.approx(safe + 0.2, abs=0.001)  # the gap, and one layer
    gaps = {safe + gap(stamp(original, bytes([n] * 4))[0]) - gap(original) for n in range(4)}
    assert least - 1e-6 <= min(gaps) < max(gaps) <= most + 1e-6


def test_a_print_that_repeats_is_told_how_to_stamp_each_copy():
    copy = plate(110) + b"G1 X100 Z5\nG1 X0\n"
    with pytest.raises(InputError, match=r"--allow G28.*prints 3 copies in one place.*--copies 3"):
        stamp(copy * 3)
    stamped, found = stamp(copy * 3, allow=["G28"])
    assert "every copy has this identifier" in found.warnings[0]
    assert [move.z for move in moves_of(stamped) if move.prints] == 3 * [
        move.z for move in moves_of(stamp(copy)[0]) if move.prints
    ]
    assert read_stamp(io.BytesIO(stamped), name="part.gcode").identifier == IDENTIFIER


def test_objects_printed_one_after_another_are_no_repeat():
    assert not warnings_of(plate(110) + plate(110, x=40, start=""))


def test_a_few_layers_on_a_raft_are_too_short_and_not_variable():
    with pytest.raises(InputError, match="too short to stamp: it has 6 layers"):
        stamp((START + "".join(square(0, z) for z in (1.72, 1.98, 2.18, 2.38, 2.58, 2.78))).encode())


def test_a_first_layer_above_the_next_is_refused_as_such():
    with pytest.raises(InputError, match=r"starts at Z 1\.1, above layers that follow"):
        stamp(plate(30, start=START + ";LAYER:0\n" + square(0, 1.1)))


def test_a_short_part_is_sent_to_no_layers_that_its_printer_cannot_stamp(cli):
    for least, is_suggested in ((0.05, True), (0.07, False)):
        Path("short.gcode").write_bytes(b"; min_layer_height = %g\n" % least + tower(33))
        said = cli("print stamp short.gcode --register parts.csv -o out.gcode").err
        assert ("too short" in said, "thinner layers (0.08 mm" in said) == (True, is_suggested)
