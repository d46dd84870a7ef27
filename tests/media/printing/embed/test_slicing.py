"""Embeds, slices with the real PrusaSlicer, and reads the layers back."""

import re
import subprocess
import zipfile
from itertools import pairwise

import pytest
import trimesh
from parts import BLOCK, MESSAGE, SEARCH, pieces_of
from support import needs_program

import potsherd
from potsherd import printing

pytestmark = [needs_program("prusa-slicer"), pytest.mark.usefixtures("cli")]
PROFILE = "Metadata/Slic3r_PE_layer_heights_profile.txt"


def box(height=36, at=(0, 0, 0), width=6):
    return trimesh.creation.box((width, width, height)).apply_translation(at)


def mushroom():
    return trimesh.creation.revolve([(0, 0), (3, 0), (3, 20), (8, 20), (8, 36), (0, 36)], sections=12)


def slicer(*arguments):
    subprocess.run(["prusa-slicer", *arguments], check=True, capture_output=True)


def sliced(options="", project="part.3mf", profile="--first-layer-height 0.2 --layer-height 0.2"):
    slicer("-g", "--fill-density", "0", *profile.split(), *options.split(), project, "-o", "part.gcode")
    return "part.gcode"


def embedded(mesh=None, code=BLOCK, name="part.stl", **options):
    (mesh or box()).export(name)
    return printing.embed(name, "part.3mf", code, MESSAGE, **options)


def wall_heights():
    """From the slicer's own layer comments, which the package does not use."""
    with open("part.gcode") as file:
        layers = file.read().split(";LAYER_CHANGE")[1:]
    tops = [float(re.search(";Z:(.*)", layer)[1]) for layer in layers if re.search(";TYPE:(Ext|Overh)", layer)]
    return [upper - lower for lower, upper in pairwise(tops)]


@pytest.mark.parametrize(
    ("mesh", "name", "code", "options"),
    [
        (box(), "part.stl", BLOCK, ""),
        (trimesh.creation.cone(8, 50, sections=12), "part.obj", SEARCH, ""),
        (trimesh.creation.annulus(3, 5, 36, sections=12), "part.stl", SEARCH, "--retract-lift 0.6"),
        (box(at=(-400, 900, -77)), "part.stl", BLOCK, "--use-relative-e-distances --layer-gcode G92E0 --wipe"),
        (box(), "part.stl", BLOCK, "--raft-layers 3"),
        (mushroom(), "part.stl", BLOCK, "--support-material"),
        (box(), "part.stl", SEARCH, "--z-offset 0.35"),
        (box(), "part.stl", BLOCK, "--gcode-flavor mach3"),
    ],
    ids=["box", "cone", "tube with hops", "far away with wipes", "raft", "supports", "z offset", "axis A"],
)
def test_from_model_to_answer(mesh, name, code, options):
    made = embedded(mesh, code, name)
    assert printing.check(sliced(options), code).message.tobytes() == MESSAGE
    assert wall_heights()[: len(made.layer_heights) - 1] == pytest.approx(made.layer_heights[1:], abs=0.0011)
    pieces = pieces_of(wall_heights(), (40, 55, 110), lost={1}, noise=0.008)
    assert printing.decode(pieces, code).message.tobytes() == MESSAGE


def test_the_example_survives_the_slicers_factory_settings(cli):
    cli("print example -o pawn.stl")
    made = cli("print embed pawn.stl --hex c0ffee42 --breaks 3 -o pawn.3mf --quiet")
    assert made.err == ""
    with zipfile.ZipFile("pawn.3mf") as project:
        assert not [name for name in project.namelist() if name.endswith(".config")]
    slicer("-g", "pawn.3mf")
    checked = cli(f"print check pawn.gcode --code {made.out}")
    assert checked.out == "c0ffee42\n"
    assert "layers 6 to" in checked.err


@pytest.mark.parametrize(
    ("name", "heights", "options"),
    [
        ("part.stl", {}, "--first-layer-height 0.16"),
        ("part.obj", {}, "--first-layer-height 0.3 --raft-layers 2 --layer-height 0.25"),
        ("part.stl", {"thin": 0.08, "thick": 0.14}, ""),
        ("part.obj", {"thin": 0.15, "thick": 0.22}, "--first-layer-height 0.24 --min-layer-height 0.15"),
    ],
)
def test_a_bare_model_suits_any_first_layer(name, heights, options):
    embedded(box(40), name=name, **heights)
    found = printing.check(sliced(options, profile=""), BLOCK)
    assert (found.message.tobytes(), found.first_layer) == (MESSAGE, 6)
    assert printing.decode(pieces_of(wall_heights(), (40, 110)), BLOCK).message.tobytes() == MESSAGE


def test_a_short_part_is_not_blamed_on_its_first_layer():
    embedded()
    with pytest.raises(potsherd.DecodeError, match="too short"):
        printing.check(sliced("--scale 0.8", profile=""), BLOCK)


def test_other_heights():
    embedded(thin=0.08, thick=0.16)
    found = printing.check(sliced("--first-layer-height 0.16"), BLOCK)
    assert (found.thin, found.thick, found.first_layer) == (0.08, 0.16, 6)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--scale 0.8", "too short"),
        ("--first-layer-height 0.35", "first wrong one is layer .*first layer height"),
        ("--raft-layers 3 --layer-height 0.3", "first wrong one is layer .*raft"),
        ("--spiral-vase --perimeters 1 --top-solid-layers 0", "vase mode"),
    ],
)
def test_a_trap_is_named(options, cause):
    embedded(first_layer=0.2)
    with pytest.raises(potsherd.DecodeError, match=cause):
        printing.check(sliced(options), BLOCK)


def test_layers_under_half_the_printers_minimum():
    embedded(thin=0.08, first_layer=0.2)
    with pytest.raises(potsherd.DecodeError, match="minimum"):
        printing.check(sliced("--min-layer-height 0.2"), BLOCK)


def test_the_plain_model_holds_no_codeword():
    embedded()
    with pytest.raises(potsherd.DecodeError, match=r"There is none.*plain model"):
        printing.check(sliced(project="part.stl"), BLOCK)


def test_a_height_profile_is_named_by_check_and_removed_by_embed():
    embedded()
    with zipfile.ZipFile("part.3mf", "a") as project:
        project.writestr(PROFILE, "object_id=1|0;0.2;0.2;0.2;10;0.08;25;0.28;36;0.1\n")
    with pytest.raises(potsherd.DecodeError, match="profile"):
        printing.check(sliced(), BLOCK)
    assert "profile was removed" in printing.embed("part.3mf", "again.3mf", BLOCK, MESSAGE).notes[0]
    assert printing.check(sliced(project="again.3mf"), BLOCK).message.tobytes() == MESSAGE


@pytest.mark.parametrize("settings", ["first_layer_height = 0.3", "raft_layers = 2\n; layer_height = 0.3"])
def test_a_project_keeps_its_settings_and_other_objects(settings):
    box(10, width=12).export("short.stl")
    box().export("tall.stl")
    slicer("--export-3mf", "short.stl", "-o", "one.3mf")
    with zipfile.ZipFile("one.3mf") as one:
        entries = {name: one.read(name) for name in one.namelist()}
    model = entries["3D/3dmodel.model"].decode()
    slicer("--export-3mf", "tall.stl", "-o", "two.3mf")
    with zipfile.ZipFile("two.3mf") as two:
        tall = re.search("(?s)<object.*</object>", two.read("3D/3dmodel.model").decode())[0]
    model = model.replace("</resources>", tall.replace('id="1"', 'id="2"') + "</resources>")
    entries["3D/3dmodel.model"] = model.replace(
        "</build>", '<item objectid="2" transform="1 0 0 0 1 0 0 0 1 40 40 18"/></build>'
    ).encode()
    entries["Metadata/Slic3r_PE.config"] = f"; mine\n; perimeters = 1\n; {settings}\n".encode()
    with zipfile.ZipFile("mine.3mf", "w") as mine:
        for name, data in entries.items():
            mine.writestr(name, data)

    assert "Of 2 objects" in printing.embed("mine.3mf", "part.3mf", BLOCK, MESSAGE).notes[0]
    with zipfile.ZipFile("part.3mf") as made:
        assert all(made.read(name).startswith(data) for name, data in entries.items())
    assert printing.check(sliced(profile=""), BLOCK).message.tobytes() == MESSAGE
    with open("part.gcode") as file:
        assert "; perimeters = 1\n" in file.read()


def test_the_command_line_and_a_gcode_archive(cli):
    box().export('a <&"> b.stl')
    made = cli("print", "embed", 'a <&"> b.stl', "--text", "Q7", "--breaks", 2, "-o", "part.3mf", "--plot", "p.svg")
    with zipfile.ZipFile("part.gcode.3mf", "w") as archive:
        archive.write(sliced(), "Metadata/plate_1.gcode")
    assert cli(f"print check part.gcode.3mf --code {made.out} --as text").out == "Q7\n"
    assert cli(f"print check part.gcode --code {SEARCH.name}").status == 1
