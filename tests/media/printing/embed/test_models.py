import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
import trimesh
from parts import BLOCK, MESSAGE
from support import vectors

import potsherd
from potsherd import printing
from potsherd.media.printing import zip_files

pytestmark = pytest.mark.usefixtures("cli")
BOX = trimesh.creation.box((6, 8, 70))
PRUSA_RANGES = "Metadata/Prusa_Slicer_layer_config_ranges.xml"


def embed(data, name="part.stl", code=BLOCK, message=MESSAGE, **options):
    Path(name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return printing.embed(name, "out.3mf", code, message, **options)


def entry(name):
    with zipfile.ZipFile("out.3mf") as made:
        return ElementTree.fromstring(made.read(name))


@pytest.mark.parametrize("vector", vectors("part1"), ids=lambda vector: vector["code"])
def test_frozen_layout(vector):
    code, message = potsherd.load(vector["code"]), bytes.fromhex(vector["message"])
    heights = [0.2 if bit == "1" else 0.12 for bit in vector["layers"]]
    assert list(embed(BOX.export(file_type="stl"), code=code, message=message).layer_heights) == heights
    assert printing.decode([heights], code).message.tobytes() == message
    for name in (PRUSA_RANGES, "Metadata/layer_config_ranges.xml"):
        layers = [0.2]
        for span in entry(name).iter("range"):
            height = float(span.find("option[@opt_key='layer_height']").text)
            layers += [height] * round((float(span.get("max_z")) - float(span.get("min_z"))) / height)
        assert layers[: len(heights)] == heights


@pytest.mark.parametrize(
    "data",
    [
        BOX.export(file_type="stl"),
        b"solid" + BOX.export(file_type="stl")[5:],
        BOX.export(file_type="stl_ascii"),
        BOX.export(file_type="stl_ascii").replace("\n", "\r\n").encode("utf-16"),
        BOX.export(file_type="obj"),
        BOX.export(file_type="obj").replace("\n", "\r").encode("utf-8-sig"),
    ],
    ids=range(6),
)
def test_the_shape_is_unchanged(data):
    embed(data, "no suffix")
    model = entry("3D/3dmodel.model")
    points = [tuple(float(vertex.get(axis)) for axis in "xyz") for vertex in model.iterfind(".//{*}vertex")]
    faces = [[int(face.get(f"v{n}")) for n in (1, 2, 3)] for face in model.iterfind(".//{*}triangle")]
    assert [[list(points[n]) for n in face] for face in faces] == BOX.triangles.tolist()


def test_a_name_stays_text():
    embed(BOX.export(file_type="stl"), "\"><x a='&\x07.stl")
    assert entry("3D/3dmodel.model").find(".//{*}object").get("name") == "\"><x a='&\\x07"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (BOX.copy().apply_scale(0.001).export(file_type="stl"), "metres, give --units m"),
        (BOX.copy().apply_scale(1 / 25.4).export(file_type="stl"), "inches, give --units in"),
        (BOX.copy().apply_scale(0.4).export(file_type="stl"), r"28 mm tall.*needs 3\d.*would fit: .*--scheme search"),
        (b"", "empty"),
        (bytes(84), "empty"),
        (b"solid a\nendsolid a\n", "empty"),
        (BOX.export(file_type="stl")[:-9], "truncated"),
        (BOX.export(file_type="stl_ascii")[:-99], "truncated"),
        ("v 0 0 0\nv 1 0 0\nv 0 0 nan\nf 1 2 3\n", "not a number"),
        (b"PK\3\4" + bytes(99), "truncated or damaged archive"),
    ],
    ids=range(10),
)
def test_bad_models_are_named(data, cause):
    with pytest.raises(potsherd.InputError, match=cause):
        embed(data)
    assert not Path("out.3mf").exists()


def test_units_and_archives(monkeypatch):
    assert embed(BOX.copy().apply_scale(1 / 25.4).export(file_type="stl"), units="in").part_height == 70
    project = Path("out.3mf").read_bytes()
    with pytest.raises(potsherd.InputError, match="already exists"):
        embed(project)
    with pytest.raises(potsherd.InputError, match="truncated"):
        embed(project[:-30], force=True)
    monkeypatch.setattr(zip_files, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(potsherd.InputError, match="unpacks to more than"):
        embed(project, force=True)
    assert Path("out.3mf").read_bytes() == project


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"code": potsherd.design(64, 3)}, "ends in -u"),
        ({"code": potsherd.design(64, 0, oriented=False)}, "at least one break"),
        ({"thin": 0.19}, "tell them apart"),
        ({"thick": float("nan")}, "from 0.01 to 10"),
        ({"object": 2}, "no object 2"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(potsherd.InputError, match=cause):
        embed(BOX.export(file_type="stl"), **options)


def test_what_may_go_wrong_later_is_noted():
    embed(BOX.export(file_type="stl"))
    with zipfile.ZipFile("out.3mf") as one, zipfile.ZipFile("two.3mf", "w") as two:
        model = one.read("3D/3dmodel.model").decode()
        mesh = model[model.index("<object") : model.index("</resources>")]
        group = '<object id="3"><components><component objectid="1"/><component objectid="2"/></components></object>'
        model = model.replace(mesh, mesh + mesh.replace('id="1"', 'id="2"') + group)
        two.writestr("3D/3dmodel.model", model.replace('item objectid="1"', 'item objectid="3"'))
    code = potsherd.design(64, 1, scheme="block", oriented=False)
    notes = " ".join(printing.embed("two.3mf", "out.stl", code, MESSAGE, thin=0.02).notes)
    assert all(words in notes for words in ("several meshes", "few breaks", "0.02 mm", "end in .3mf"))
    with pytest.raises(potsherd.InputError, match="tallest copy") as refusal:
        printing.embed("two.3mf", "tall.3mf", code, MESSAGE, thin=1, thick=2)
    assert "--units" not in str(refusal.value)
