"""Runs the real slicers on small parts, once for each set of options."""

import json
import shlex
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pytest
import trimesh

CURA_DEFINITIONS = "usr/share/cura/resources/definitions"


def _box(height, x=0):
    return trimesh.creation.box((6, 6, height)).apply_translation((x, 0, height / 2))


def _arch():
    """Two legs under a deck that overhangs them."""
    deck = trimesh.creation.box((26, 6, 1.4)).apply_translation((3, 0, 3.7))
    return trimesh.util.concatenate([_box(3.2, -7), _box(3.2, 4), deck])


SHAPES = {
    "box": lambda: _box(4),
    "beside": lambda: _box(3, 60),
    "tower": lambda: _box(23),
    "arch": _arch,
    "dome": lambda: trimesh.creation.icosphere(2, 6).apply_translation((0, 0, 4)),
}


def _sliced(shapes, command):
    with tempfile.TemporaryDirectory() as folder:
        for shape in shapes.split():
            SHAPES[shape]().export(Path(folder, f"{shape}.stl"))
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stderr[-2000:]
        return Path(folder, "part.gcode").read_bytes()


def _slic3r_family(program, shapes, options):
    usual = "--layer-height 0.2 --first-layer-height 0.3 --nozzle-diameter 0.4 --perimeters 2 -o part.gcode"
    given = shlex.split(options)
    pairs = zip(usual.split()[::2], usual.split()[1::2], strict=True)
    rest = [word for pair in pairs if pair[0] not in given for word in pair]
    return _sliced(shapes, [*program, *rest, *given, *(f"{shape}.stl" for shape in shapes.split())])


@cache
def prusa(shapes, options=""):
    return _slic3r_family(["prusa-slicer", "-g"], shapes, options)


@cache
def slic3r(shapes, options=""):
    return _slic3r_family(["slic3r", "--no-gui"], shapes, options)


def _defaults(settings):
    for key, setting in settings.items():
        if "default_value" in setting:
            value = setting["default_value"]
            yield key, value if isinstance(value, str) else json.dumps(value)
        yield from _defaults(setting.get("children", {}))


def _cura_defaults():
    """The engine has no defaults of its own. Those of Cura come with its window, or from .ci/run."""
    for root in (Path("/"), Path.home() / ".cache/potsherd-tests"):
        files = [root / CURA_DEFINITIONS / f"{name}.def.json" for name in ("fdmextruder", "fdmprinter")]
        if all(file.exists() for file in files):
            return dict(pair for file in files for pair in _defaults(json.loads(file.read_text())["settings"]))
    pytest.skip("Cura's default settings are not installed")


@cache
def cura(shapes, options=""):
    """With several shapes, each has its own extruder, or is printed after the last if there is one extruder."""
    usual = "layer_height=0.2 material_diameter=1.75 adhesion_type=skirt machine_width=200 machine_depth=200"
    settings = _cura_defaults() | dict(each.split("=") for each in f"{usual} {options}".split())
    command = ["CuraEngine", "slice", *(word for pair in settings.items() for word in ("-s", "=".join(pair)))]
    tools = int(settings["machine_extruder_count"])
    for tool in range(tools):
        command += [f"-e{tool}", "-s", f"extruder_nr={tool}"]
    for number, shape in enumerate(shapes.split()):
        command += ["--next"] if number and tools == 1 else []
        command += [f"-e{number % tools}", "-l", f"{shape}.stl", "-s", f"extruder_nr={number % tools}"]
    return _sliced(shapes, [*command, "-o", "part.gcode"])
