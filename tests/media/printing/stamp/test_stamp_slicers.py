"""Stamps what real slicers make, and has another parser judge the result."""

import io
import re
from itertools import pairwise

import pytest
from stamp_checks import IDENTIFIER, confirm, moves_of, stamp
from stamp_slicers import cura, prusa, slic3r
from support import needs_program, sample

from potsherd import DecodeError, InputError
from potsherd.media.printing.stamp.from_gcode import read_stamp

PROGRAMS = {prusa: "prusa-slicer", cura: "CuraEngine", slic3r: "slic3r"}
RELATIVE = "--use-relative-e-distances --before-layer-gcode 'G92 E0'"
TWO_TOOLS = "--nozzle-diameter 0.4,0.4 --infill-extruder 2 --solid-infill-extruder 2"
PAUSE = "--layer-gcode '{if layer_num == 9}G1 Z40 F900\nG1 X5 Y5 F6000\nM601\nG1 X100 Y100\nG1 Z{layer_z} F900{endif}'"


def case(slicer, title, *values):
    return pytest.param(slicer, *values, id=f"{slicer.__name__}-{title}", marks=needs_program(PROGRAMS[slicer]))


def foot_of(text):
    walls = [move.z for move in moves_of(text) if move.prints and re.search("wall|perimeter", move.feature)]
    return min(walls or [move.z for move in moves_of(text) if move.prints])


@pytest.mark.parametrize(
    ("slicer", "shapes", "options", "sign"),
    [
        case(prusa, "absolute", "box", "", b"M82"),
        case(prusa, "relative with hops", "arch", f"{RELATIVE} --retract-lift 0.4 --wipe", b"Bridge infill"),
        case(prusa, "supports", "arch", "--support-material", b"Support material"),
        case(prusa, "raft", "box", "--raft-layers 3", b"Support material"),
        case(prusa, "ironing", "arch", "--ironing --z-offset 0.1", b"TYPE:Ironing"),
        case(prusa, "thick infill", "box", "--layer-height 0.15 --infill-every-layers 2", b";HEIGHT:0.3"),
        case(prusa, "two tools", "box", TWO_TOOLS, b"\nT1"),
        case(
            prusa, "wipe tower", "box", f"{TWO_TOOLS} {RELATIVE} --wipe-tower --single-extruder-multi-material", b"CP T"
        ),
        case(prusa, "pause", "box", PAUSE, b"\nM601"),
        case(prusa, "one after another", "box", "--complete-objects --duplicate 2 --duplicate-distance 50", b"M82"),
        case(prusa, "firmware retraction", "arch", "--use-firmware-retraction --gcode-flavor reprapfirmware", b"\nG11"),
        case(cura, "absolute with hops", "arch", "retraction_hop_enabled=true retraction_combing=off", b"M82"),
        case(cura, "relative", "box", "relative_extrusion=true coasting_enable=true", b"M83"),
        case(cura, "supports", "arch", "support_enable=true bridge_settings_enabled=true", b"TYPE:SUPPORT"),
        case(cura, "raft", "box", "adhesion_type=raft layer_0_z_overlap=0", b"LAYER:-4"),
        case(cura, "two tools", "box beside", "machine_extruder_count=2 prime_tower_enable=true", b"\nT1"),
        case(cura, "one after another", "box beside", "print_sequence=one_at_a_time", b"beside.stl"),
        case(cura, "Griffin", "box", "machine_gcode_flavor=Griffin", b"FLAVOR:Griffin"),
        case(slic3r, "absolute", "box", "", b"M82"),
        case(slic3r, "relative with hops", "box", "--use-relative-e-distances --retract-lift 0.4", b"M83"),
        case(slic3r, "two tools", "box", "--nozzle-diameter 0.4 --nozzle-diameter 0.4 --infill-extruder 2", b"\nT1"),
        case(slic3r, "one after another", "box", "--complete-objects --duplicate 2 --duplicate-distance 50", b"M82"),
    ],
)
def test_is_stamped_rightly(slicer, shapes, options, sign):
    original = slicer(shapes, options)
    assert sign in original
    heights = [move.z for move in moves_of(original) if move.prints]
    assert any(later < z - 2 for z, later in pairwise(heights)) == bool(re.search("complete|at_a_time", options))
    stamped, found = stamp(original)
    assert found.stamped_layers == found.layers - 5
    confirm(original, stamped, found, foot_of(original))
    with pytest.raises(InputError, match=r"line \d+: the layers are already stamped"):
        stamp(stamped)


@pytest.mark.parametrize(("slicer", "options"), [case(prusa, "", ""), case(cura, "", ""), case(slic3r, "", "")])
def test_a_tall_part_reads_back(slicer, options):
    original = slicer("tower", options)
    stamped, found = stamp(original, require_nameable=True)
    check = read_stamp(io.BytesIO(re.sub(rb";.*", b"", stamped)), name="part.gcode")
    assert (check.identifier, check.stamped_layers, check.shift) == (IDENTIFIER, found.stamped_layers, found.shift)
    assert check.confirming_bits >= 32
    with pytest.raises(DecodeError, match=r"no stamp in part\.gcode: 11\d layers are evenly spaced, at 0\.2 mm"):
        read_stamp(io.BytesIO(original), name="part.gcode")
    with pytest.raises(InputError, match=r"too short to be named.*an identifier of 32 bits"):
        stamp(original, bytes(8), require_nameable=True)


@pytest.mark.parametrize(
    ("slicer", "shapes", "options", "reason"),
    [
        case(prusa, "vase", "box", "--spiral-vase --perimeters 1 --top-solid-layers 0 --fill-density 0", "spiral"),
        case(
            cura, "vase", "box", "magic_spiralize=true top_layers=0 bottom_layers=2 initial_bottom_layers=2", "spiral"
        ),
        case(slic3r, "vase", "box", "--spiral-vase --perimeters 1 --top-solid-layers 0 --fill-density 0", "spiral"),
        case(prusa, "thick layers", "box", "--layer-height 0.3", r"Slice it with layers of 0\.26 mm"),
        case(cura, "adaptive", "dome", "adaptive_layer_height_enabled=true", "variable layer height"),
    ],
)
def test_is_refused_with_its_reason(slicer, shapes, options, reason):
    with pytest.raises(InputError, match=reason):
        stamp(slicer(shapes, options))


@needs_program("CuraEngine")
def test_curas_ironing_has_no_tag_and_is_left_alone():
    original, plain = cura("box beside", "ironing_enabled=true"), cura("box beside", "")
    printed = {(move.z, str(move.path)) for move in moves_of(plain) if move.prints}
    stamped, _ = stamp(original)
    pairs = zip(moves_of(original), moves_of(stamped), strict=True)
    ironing = [(old, new) for old, new in pairs if old.prints and (old.z, str(old.path)) not in printed]
    assert sum(old.z != new.z for old, new in ironing) > 20
    assert all(old.filament == pytest.approx(new.filament, abs=1e-6) for old, new in ironing)


@needs_program("CuraEngine")
def test_a_first_layer_that_is_out_of_step_is_not_counted():
    original = cura("box", "adhesion_type=raft layer_0_z_overlap=0.15")
    stamped, found = stamp(original)
    confirm(original, stamped, found, foot_of(original) + 0.05)


@needs_program("slic3r")
@pytest.mark.parametrize("options", ["", "--support-material", "--raft-layers 3"])
def test_slic3r_tags_neither_bridges_nor_supports(options):
    original = slic3r("arch", f"--gcode-comments --bridge-speed 33 {options}")
    lines = original.splitlines()
    walls = [move.z for move in moves_of(original) if move.prints and b"perimeter" in lines[move.line - 1]]
    stamped, found = stamp(original)
    assert found.layers == len(set(walls))
    assert any(move.feed == 33 * 60 for move in moves_of(original))
    confirm(original, stamped, found, min(walls), is_unscaled=lambda move: move.feed == 33 * 60)


@pytest.mark.parametrize(("name", "foot"), [("cura", 0.2), ("ideamaker", 2.27), ("mini_cube_ps2.8.1_ref", 0.2)])
def test_other_peoples_files(name, foot):
    original = sample("gcode", f"{name}.gcode").read_bytes()
    stamped, found = stamp(original)
    confirm(original, stamped, found, foot)
    with pytest.raises(InputError, match="too short to be named"):
        stamp(original, require_nameable=True)
