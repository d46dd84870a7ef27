"""Embeds into 3MF projects: their copies, volumes and settings."""

import json
import re
import subprocess
import zipfile
from collections import Counter
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import pytest
import trimesh
from support import needs_program

import potsherd
from potsherd import printing

pytestmark = pytest.mark.usefixtures("cli")
CODE, MESSAGE = potsherd.load("block1-k32-t3-s0-u"), bytes.fromhex("c0ffee42")
MODEL, SETTINGS = "3D/3dmodel.model", "Metadata/Slic3r_PE.config"
PRUSA_RANGES, ORCA_RANGES = "Metadata/Prusa_Slicer_layer_config_ranges.xml", "Metadata/layer_config_ranges.xml"
PRUSA = '<metadata name="slic3rpe:Version3mf">1</metadata><metadata name="Application">PrusaSlicer-2.5.0</metadata>'
ORCA = '<metadata name="Application">BambuStudio-01.10.00.00</metadata>'


def mesh(number, name, *boxes):
    """Each box is a width, a bottom and a top, and has 12 triangles."""
    made = [trimesh.creation.box(bounds=[(-w / 2, -w / 2, low), (w / 2, w / 2, high)]) for w, low, high in boxes]
    whole = trimesh.util.concatenate(made)
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in whole.vertices)
    triangles = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in whole.faces)
    body = f"<mesh><vertices>{vertices}</vertices><triangles>{triangles}</triangles></mesh>"
    return f'<object id="{number}" type="model" name="{name}">{body}</object>'


def group(number, *members, more=""):
    components = "".join(f'<component objectid="{member}" {more}/>' for member in members)
    return f'<object id="{number}" type="model"><components>{components}</components></object>'


def item(number, x=60, z=0, scale=1, more=""):
    return f'<item objectid="{number}" transform="1 0 0 0 1 0 0 0 {scale} {x} 60 {z}" {more}/>'


def model(objects, items="", metadata="", unit="millimeter"):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?><model unit="{unit}" '
        'xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02" '
        'xmlns:p="http://schemas.microsoft.com/3dmanufacturing/production/2015/06">'
        f"{metadata}<resources>{objects}</resources><build>{items}</build></model>"
    )


def metadata(level="object", **values):
    return "".join(f'<metadata type="{level}" key="{key}" value="{value}"/>' for key, value in values.items())


def volume(index, kind="ModelPart"):
    return f'<volume firstid="{12 * index}" lastid="{12 * index + 11}">{metadata("volume", volume_type=kind)}</volume>'


def configuration(objects, plates=""):
    each = "".join(f'<object id="{number}">{inner}</object>' for number, inner in objects.items())
    return f"<config>{each}{plates}</config>"


POST, PEG = mesh(1, "post", (6, 0, 26)), mesh(2, "peg", (6, 0, 5))
ONE, TWO = item(1), item(1) + item(2, 90)


def prusa(objects=POST, items=ONE, own=None, **settings):
    lines = "".join(f"; {k} = {v}\n" for k, v in ({"layer_height": 0.2, "first_layer_height": 0.2} | settings).items())
    return {
        MODEL: model(objects, items, PRUSA),
        SETTINGS: "; mine\n" + lines,
        "Metadata/Slic3r_PE_model.config": configuration(own or {}),
    }


def orca(objects=POST, items=ONE, own=None, plates="", **settings):
    settings = {"layer_height": "0.2", "initial_layer_print_height": "0.2"} | settings
    return {
        MODEL: model(objects, items, ORCA),
        "Metadata/project_settings.config": json.dumps(settings),
        "Metadata/model_settings.config": configuration(own or {}, plates),
    }


def plate(*numbers, **values):
    instances = "".join(f"<model_instance>{metadata(object_id=number)}</model_instance>" for number in numbers)
    return f"<plate>{metadata(**values)}{instances}</plate>"


def embed(entries, **options):
    with zipfile.ZipFile("in.3mf", "w") as archive:
        for name, text in entries.items():
            archive.writestr(name, text)
    return printing.embed("in.3mf", "out.3mf", CODE, MESSAGE, force=True, **options)


def notes(entries, **options):
    return " ".join(embed(entries, **options).notes)


def written():
    with zipfile.ZipFile("out.3mf") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def marked(path):
    return [int(element.get("id")) for element in ElementTree.fromstring(written()[path])]


def layers_by_the_slicers_rule(count, first=0.2, minimum=0.07, z_scale=1):
    """A layer takes the height of the scaled range that lies half the minimum above its bottom."""
    ranges = ElementTree.fromstring(written()[ORCA_RANGES]).iter("range")
    tops = [(float(r.get("max_z")) * z_scale, float(r.findtext("option[@opt_key='layer_height']"))) for r in ranges]
    layers = [first]
    while len(layers) < count:
        layers.append(next(height for top, height in tops if sum(layers) + minimum / 2 < top))
    return tuple(layers)


def sliced_walls(*options):
    """The layer heights of each copy of each object, from the slicer's own comments."""
    command = [
        "prusa-slicer",
        "-g",
        "--fill-density",
        "0",
        "--gcode-label-objects",
        *options,
        "out.3mf",
        "-o",
        "o.gcode",
    ]
    subprocess.run(command, check=True, capture_output=True)
    tops = {}
    for layer in Path("o.gcode").read_text().split(";LAYER_CHANGE")[1:]:
        for name in set(re.findall(r"; printing object (.*)", layer)):
            tops.setdefault(name, []).append(float(re.search(";Z:(.*)", layer)[1]))
    return [tuple(round(high - low, 3) for low, high in pairwise(each)) for each in tops.values()]


def holds(walls, made):
    return ",".join(map(str, made.layer_heights[1:])) in ",".join(map(str, walls))


@needs_program("prusa-slicer")
def test_every_copy_is_sliced_with_the_codeword():
    made = embed({MODEL: model(PEG + POST, item(1) + item(2, 75) + item(1, 90))})
    assert Counter(holds(walls, made) for walls in sliced_walls("--first-layer-height", "0.2")) == {True: 2, False: 1}


@needs_program("prusa-slicer")
def test_a_mesh_keeps_the_users_printer_and_first_layer(cli):
    trimesh.creation.box((6, 6, 26)).export("post.stl")
    Path("mine.ini").write_text("first_layer_height = 0.3\nbed_temperature = 61\n")
    made = cli("print embed post.stl --hex c0ffee42 --breaks 3 --first-layer 0,3 -o out.3mf")
    assert made.status == 0
    assert SETTINGS not in written()
    sliced_walls("--load", "mine.ini")
    assert "M140 S61" in Path("o.gcode").read_text()
    assert printing.check("o.gcode", potsherd.load(made.out.strip())).message.tobytes() == MESSAGE


@needs_program("prusa-slicer")
@pytest.mark.parametrize(
    "project",
    [
        prusa(layer_height=0.4, first_layer_height=0.4, nozzle_diameter=0.8, min_layer_height=0.3),
        prusa(own={1: metadata(raft_layers=2) + volume(0)}, layer_height=0.3),
    ],
    ids=["thin below the printer's limit", "an object's own raft"],
)
def test_the_slicer_makes_the_layers(project):
    made = embed(project)
    assert holds(*sliced_walls(), made)


def test_each_copy_in_a_plain_file_gets_an_object_for_orca():
    colours = '<basematerials id="7"/>'
    assert "first copy" not in notes({MODEL: model(colours + POST + PEG, TWO + "<!-- <item -->" + item(1, 120))})
    root = ElementTree.fromstring(written()[MODEL])
    assert [element.get("objectid") for element in root.iterfind(".//{*}item")] == ["1", "2", "8"]
    assert root.find(".//{*}object[@id='8']//{*}component").get("objectid") == "1"
    assert (marked(PRUSA_RANGES), marked(ORCA_RANGES)) == ([1], [1, 3])
    once = written()
    embed(once)
    assert written() == once


def test_copies_that_stay_plain_are_named():
    elsewhere = item(1, more='p:path="/3D/a.model"')
    said = notes({MODEL: model("", elsewhere * 3), "3D/a.model": model(POST)})
    assert "In OrcaSlicer or Bambu Studio, only the first copy of 'post' will be marked, and 2 others" in said
    assert "copy 1 is too short" in notes(prusa(items=item(1, scale=0.5) + item(1, 90)))
    assert "not 2 ('peg')" in notes(prusa(POST + PEG, TWO))


def test_a_copy_is_not_another_object():
    project = prusa(POST + group(2, 1) + mesh(3, "other", (6, 0, 25)), TWO + item(3, 120))
    assert (embed(project, object=2).object, marked(PRUSA_RANGES)) == ("other", [2])
    assert (embed(project).object, marked(PRUSA_RANGES)) == ("post", [1])


def test_orcas_objects_may_share_a_mesh_and_have_its_names():
    own = {2: metadata(name="left"), 3: metadata(name="right")}
    project = orca(POST + group(2, 1) + group(3, 1), item(2) + item(3, 90), own)
    assert (embed(project, object=2).object, marked(ORCA_RANGES)) == ("right", [2])


def test_an_object_that_does_not_print_is_not_the_default():
    project = prusa(POST + mesh(2, "spare", (6, 0, 40)), item(1) + item(2, 90, more='printable="0"'))
    assert embed(project).object == "post"
    assert "set not to print" in notes(project, object=2)


@pytest.mark.parametrize("path", ["/3D/Objects/a b.model", "/3d/objects/A%20B.model"])
def test_an_item_may_lie_in_another_model_part(path):
    other = model(mesh(1, "post", (1, 0, 3)), unit="centimeter")
    made = embed({MODEL: model("", item(1, more=f'p:path="{path}"')), "3D/Objects/a b.model": other})
    assert (made.object, made.part_height) == ("post", 30)


def test_the_root_model_is_the_one_that_the_package_names():
    link = "<Relationship Type='http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel' Target='/x/y.model'/>"
    assert (
        embed({"_rels/.rels": f"<Relationships>{link}</Relationships>", "x/y.model": model(POST, ONE)}).object == "post"
    )


STUB_AND_MORE = mesh(1, "post", (6, 0, 10), (2, 0, 40))


@pytest.mark.parametrize(
    ("project", "height"),
    [
        (prusa(items=item(1, z=-14)), 12),
        (orca(items=item(1, z=-14)), 12),
        *[
            (prusa(STUB_AND_MORE, own={1: volume(0) + volume(1, kind)}), 10)
            for kind in ("NegativeVolume", "ParameterModifier", "SupportBlocker", "SupportEnforcer")
        ],
        *[
            (orca(POST + PEG + group(3, 1, 2), item(3), {3: f'<part id="1" subtype="{kind}"/><part id="2"/>'}), 5)
            for kind in ("negative_part", "modifier_part", "support_blocker", "support_enforcer")
        ],
    ],
    ids=range(10),
)
def test_only_what_prints_counts_as_height(project, height):
    with pytest.raises(potsherd.InputError, match=f"is {height} mm tall") as refusal:
        embed(project)
    assert "on end" not in str(refusal.value)


def test_what_the_slicer_stands_on_the_bed_keeps_its_height():
    assert embed({MODEL: model(POST, item(1, z=-14))}).part_height == 26
    assert embed(prusa(items=item(1, z=9))).part_height == 26
    assert embed(prusa(items=item(1, z=-1)), preview="side.svg").part_height == 25


@pytest.mark.parametrize(
    ("project", "z_scale"),
    [
        (prusa(filament_shrinkage_compensation_z="0.22%"), 100 / 99.78),
        (prusa(filament_shrinkage_compensation_z="-3%"), 100 / 103),
        (orca(filament_shrinkage_compensation_z=["98%", "98%"]), 100 / 98),
        (orca(filament_shrinkage_compensation_z=["100%"]), 1),
        (prusa(own={1: metadata(extruder=2)}, filament_shrinkage_compensation_z="0%,2%"), 100 / 98),
        (prusa(POST + PEG, TWO, {2: metadata(extruder=2)}, filament_shrinkage_compensation_z="1%,2%"), 1),
    ],
    ids=range(6),
)
def test_z_shrinkage_is_allowed_for(project, z_scale):
    layers = embed(project).layer_heights
    assert layers_by_the_slicers_rule(len(layers), z_scale=z_scale) == layers


@pytest.mark.parametrize("minimum", [0.07, 0.17, 0.19, 0.24, 0.3, 0.4])
def test_a_high_minimum_layer_height_is_allowed_for(minimum):
    made = embed(prusa(layer_height=0.4, min_layer_height=minimum))
    assert layers_by_the_slicers_rule(len(made.layer_heights), minimum=minimum) == made.layer_heights
    assert ("printer's minimum" in " ".join(made.notes)) == (minimum > 0.12)


@pytest.mark.parametrize(
    ("project", "told", "first"),
    [
        (prusa(first_layer_height="150%"), None, 0.3),
        (prusa(own={1: metadata(raft_layers=2, layer_height=0.25)}), None, 0.25),
        (prusa(own={1: metadata(raft_layers=0)}, raft_layers=2, layer_height=0.3), None, 0.2),
        (prusa(first_layer_height="nan"), None, 0.2),
        (orca(initial_layer_print_height="0.25"), None, 0.25),
        (orca(raft_layers="2", layer_height="0.28"), 0.3, 0.28),
        (orca(own={1: metadata(raft_layers=1)}, layer_height="0.28"), None, 0.28),
        (prusa(), 0.3, 0.3),
    ],
    ids=range(8),
)
def test_the_parts_first_layer(project, told, first):
    assert embed(project, first_layer=told).layer_heights[0] == first


@pytest.mark.parametrize(
    ("thin", "thick"), [(0.12, 0.2), (0.08, 0.14), (0.05, 0.1), (0.1, 0.13), (0.06, 0.3), (0.2, 0.3), (0.3, 0.6)]
)
def test_a_model_with_no_settings_suits_every_first_layer(thin, thick):
    made = embed({MODEL: model(mesh(1, "post", (6, 0, 90)), ONE)}, thin=thin, thick=thick)
    wanted = made.layer_heights
    assert layers_by_the_slicers_rule(len(wanted), wanted[0]) == wanted
    for first in range(160, 351, 5):
        layers = layers_by_the_slicers_rule(len(wanted), first / 1000)
        assert layers[4:] == wanted[4:]
        assert min(layers[1:4]) >= thick - (thick - thin) / 5 - 1e-9


def test_a_part_with_no_height_to_spare_names_its_one_first_layer():
    heights = {"thin": 0.08, "thick": 0.14}
    needed = embed({MODEL: model(POST, ONE)}, first_layer=0.14, **heights).height_needed
    assert "must be 0.14 mm" in embed({MODEL: model(mesh(1, "post", (6, 0, needed)), ONE)}, **heights).warnings[0]


def test_settings_are_never_invented():
    for project in (orca(), {MODEL: model(POST, ONE), SETTINGS: "; generated by potsherd\n; layer_height = 0.2\n"}):
        embed(project)
        assert SETTINGS not in written()
    assert "Change it to 0.3 mm" in notes(prusa(), first_layer=0.3)
    with pytest.raises(potsherd.InputError, match="first layer height must be"):
        embed(prusa(), first_layer=0)


TREES = {"support_type": "tree(auto)", "support_style": "default"}
SECOND_FILAMENT = {2: metadata(extruder=2)}
CUT = {1: volume(0) + volume(1, "NegativeVolume")}


@pytest.mark.parametrize(
    ("words", "noted", "not_noted"),
    [
        ("drop the height ranges", prusa(), orca()),
        ("--first-layer", {MODEL: model(POST, ONE)}, prusa()),
        ("vase", orca(spiral_mode="1"), orca(spiral_mode="0")),
        ("vase", orca(plates=plate(1, spiral_mode="true")), orca(plates=plate(1) + plate(2, spiral_mode="true"))),
        ("organic", orca(enable_support="1", **TREES), orca(enable_support="0", **TREES)),
        (
            "organic",
            orca(own={1: metadata(enable_support=1)}, **TREES),
            orca(enable_support="1", support_type="tree(auto)", support_style="tree_slim"),
        ),
        (
            "organic",
            prusa(support_material=1, support_material_style="organic"),
            prusa(support_material=0, support_material_style="organic"),
        ),
        (
            "wipe tower",
            prusa(POST + PEG, TWO, SECOND_FILAMENT, wipe_tower=1, nozzle_diameter="0.4,0.4"),
            prusa(POST + PEG, TWO, wipe_tower=1, nozzle_diameter="0.4"),
        ),
        (
            "wipe tower",
            orca(POST + PEG, TWO, SECOND_FILAMENT, plate(1, 2), enable_prime_tower="1"),
            orca(POST + PEG, TWO, SECOND_FILAMENT, plate(1) + plate(2), enable_prime_tower="1"),
        ),
        ("printer's maximum", orca(nozzle_diameter=["0.2"]), orca(nozzle_diameter=["0.4"])),
        ("Precise Z", orca(items=item(1, z=-1.9), precise_z_height="1"), orca(precise_z_height="1")),
        (
            "negative volume",
            prusa(mesh(1, "post", (6, 0, 26), (9, 15, 30)), own=CUT),
            prusa(mesh(1, "post", (6, 0, 26), (2, 15, 30)), own=CUT),
        ),
        ("Slice it again", orca() | {"Metadata/plate_1.gcode": "G28"}, orca()),
    ],
    ids=range(13),
)
def test_a_note_is_given_only_where_it_applies(words, noted, not_noted):
    assert words in notes(noted)
    assert words not in notes(not_noted)


@pytest.mark.parametrize(
    "damage",
    [
        {MODEL: model(POST, item(9))},
        {MODEL: model(group(1, 1), ONE)},
        {MODEL: model(POST, item(1, z="nan"))},
        {MODEL: model(POST.replace('v1="1"', 'v1="99"'), ONE)},
        {MODEL: model(POST, ONE)[:-9]},
        {MODEL: model(POST, ONE).replace("UTF-8", "unknown")},
        {ORCA_RANGES: "<?xml version='1.0' encoding='unknown'?><objects/>"},
        {"Metadata/model_settings.config": "<config><object/></config>"},
        {"Metadata/project_settings.config": "[1"},
    ],
    ids=range(9),
)
def test_damage_is_named(damage):
    with pytest.raises(potsherd.InputError, match=r"not a valid 3MF|damaged"):
        embed(orca() | damage)
    assert not Path("out.3mf").exists()
