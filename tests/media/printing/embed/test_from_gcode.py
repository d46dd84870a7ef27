from itertools import accumulate
from pathlib import Path

import pytest
from parts import BLOCK, MESSAGE, layers_of
from support import sample

import potsherd
from potsherd import printing
from potsherd.media.printing.gcode.outer_walls import read_outer_walls
from potsherd.progress import silent

pytestmark = pytest.mark.usefixtures("cli")


def levels(path):
    return sorted(level / 1e4 for level in read_outer_walls(path, silent)[0].levels)


def written(layers, wall=";TYPE:Outer wall", hop="", footer=""):
    lines = ["M83", "G1 Z5 F500", "G1 X0 Y0 E9"]
    for z in accumulate(layers):
        lines += [f"G1 Z{z:.3f}".replace("Z0.", "Z."), wall, hop.format(up=z + 0.4, z=z), "G1 X9 Y1 E.3"]
        lines += [";TYPE:Support", f"G1 Z{z + 0.05:.3f}", "G1 X20 Y20 E.3"]
    return "\n".join([*lines, footer])


@pytest.mark.parametrize(
    ("name", "marker"),
    [
        ("cura.gcode", ";TYPE:WALL-OUTER"),
        ("ideamaker.gcode", ";TYPE:WALL-OUTER"),
        ("mini_cube_ps2.8.1_ref.gcode", ";TYPE:External perimeter"),
    ],
)
def test_other_slicers_layers(cli, name, marker):
    path = sample("gcode", name)
    layers = path.read_text().replace(";LAYER_CHANGE", ";LAYER:").split(";LAYER:")[1:]
    assert len(levels(path)) == sum(marker in layer for layer in layers)
    result = cli("print", "check", path, "--code", BLOCK.name)
    assert result.status == 1
    assert "There is none" in result.err


def test_binary_gcode_matches_its_text():
    binary = sample("gcode", "mini_cube_ps2.8.1.bgcode")
    assert levels(binary) == levels(sample("gcode", "mini_cube_ps2.8.1_ref.gcode"))
    data = binary.read_bytes()
    for damaged, cause in ((data[:-9], "truncated"), (data[:-9] + bytes(9), "checksum")):
        Path("bad").write_bytes(damaged)
        with pytest.raises(potsherd.InputError, match=cause):
            levels("bad")


@pytest.mark.parametrize("wall", [";TYPE:External perimeter", "; FEATURE: Outer wall", ";TYPE:WALL-OUTER"])
@pytest.mark.parametrize(
    "hop",
    ["", "G3 Z{up:.3f} I1.2 J0 P1\nG1 X3 Y3\nG1 Z{z:.3f}", "G91\nG1 Z.4\nG1 X1 E-.1\nG1 Z-.4\nG90", "; G1 Z99"],
)
@pytest.mark.parametrize(("line_end", "encoding"), [("\r\n", "utf-16"), ("\r", "utf-8-sig")])
def test_dialects(wall, hop, line_end, encoding):
    Path("g").write_bytes(written(layers_of(BLOCK), wall, hop).replace("\n", line_end).encode(encoding))
    assert printing.check("g", BLOCK).message.tobytes() == MESSAGE


@pytest.mark.parametrize("layer", [6, 77, 5 + BLOCK.length])
def test_one_wrong_layer_is_named(layer):
    layers = layers_of(BLOCK)
    layers[layer - 1] = 0.32 - layers[layer - 1]
    Path("g").write_text(written(layers))
    with pytest.raises(potsherd.DecodeError, match=f"first wrong one is layer {layer} "):
        printing.check("g", BLOCK)


def test_organic_supports_are_named():
    Path("g").write_text(written([0.2] * 300, footer="; support_material_style = organic"))
    with pytest.raises(potsherd.DecodeError, match="organic supports"):
        printing.check("g", BLOCK)


@pytest.mark.parametrize("data", [b"", b"G1 Z1\nG1 X1 E1\n", bytes(range(256)) * 9])
def test_what_has_no_walls_is_unreadable(data):
    Path("g").write_bytes(data)
    with pytest.raises(potsherd.InputError, match="no outer walls"):
        printing.check("g", BLOCK)
