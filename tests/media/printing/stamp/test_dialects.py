"""The tags, settings and commands of other slicers and printers."""

import re
import shlex
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np
import pytest
from stamp_checks import confirm, moves_of, stamp
from towers import tower

from potsherd import InputError
from potsherd.media.printing.gcode import chunks
from potsherd.media.printing.stamp.options import StampOptions


def part(header="; nozzle_diameter = 0.4", height=0.2, width=0.4, tag="", after=lambda layer, z: ""):
    """Twenty layers of a square. `after` gives the code that ends a layer."""
    filament = 10 * width * height / (np.pi * 1.75**2 / 4)
    lines = [header, "G90", "M83", "G1 X0 Y0 F1200"]
    for layer in range(1, 21):
        z = round(layer * height, 3)
        lines += [f"G1 Z{z}", tag, *(f"G1 X{x} Y{y} E{filament:.5f}" for x, y in ((10, 0), (10, 10), (0, 10), (0, 0)))]
        lines.append(after(layer, z))
    return "\n".join([*lines, ""]).encode()


@pytest.mark.parametrize("bridge", ["; bridge", "; feature bridge"])
@pytest.mark.parametrize("tag", ["; outer perimeter", "; feature solid layer", "; gap fill", "; layer 9, Z = 1.8"])
def test_a_bridge_of_simplify3d_ends_at_the_next_tag(bridge, tag):
    original = part(tag=tag, after=lambda layer, z: f"{bridge}\nG1 X1 E.04\nG1 X0" if 5 < layer < 12 else "")
    confirm(original, *stamp(original), 0.2, is_unscaled=lambda move: move.filament == 0.04)


@pytest.mark.parametrize(
    "header",
    [
        ";   extruderDiameter,0.25",
        ";   nozzleDiameter,0.25,0.4",
        "; nozzle_dia_1 = 0.25\n; nozzle_dia_2 = 0.4",
        "; nozzle_diameter_mm_0 : \t0.25",
        ";Dimension: 205.000 205.000 205.000 0.250",
    ],
)
def test_a_stated_nozzle_is_read(header):
    with pytest.raises(InputError, match=r"80% of a 0\.25 mm nozzle\)"):
        stamp(part(header))


@pytest.mark.parametrize(
    ("width", "height", "nozzle"), [(0.25, 0.1, 0.25), (0.6, 0.3, 0.6), (0.45, 0.2, 0.4), (0.226, 0.3, 0.6)]
)
def test_a_guess_is_called_one(width, height, nozzle):
    """The last is a bead of 0.6 mm, from filament of 2.85 mm."""
    original = part(";FLAVOR:Marlin", height, width)
    assert f"{nozzle} mm is a guess" in stamp(original)[1].warnings[0]
    assert "guess" not in str(stamp(original, options=StampOptions(nozzle=nozzle))[1].warnings)


def test_a_refusal_that_rests_on_a_guess_says_so():
    original = part(";FLAVOR:Marlin", width=0.25)
    with pytest.raises(InputError, match=r"0\.25 mm nozzle, which is a guess: give --nozzle"):
        stamp(original)
    assert stamp(original, options=StampOptions(nozzle=0.4))[1].shift == 0.15


@pytest.mark.parametrize(("max_layer", "shift"), [(0.39, 0.15), (0.36, 0.1)])
def test_draft_layers_are_stamped_up_to_the_limit_that_the_refusal_names(max_layer, shift):
    original = part("; nozzle_diameter = 0.4\n; max_layer_height = 0.3", height=0.3)
    with pytest.raises(InputError, match=r"max_layer_height.* --max-layer 0\.39 \(0\.36 gives"):
        stamp(original)
    stamped, found = stamp(original, options=StampOptions(max_layer=max_layer))
    confirm(original, stamped, found, 0.3)
    assert found.shift == shift
    assert np.diff([move.z for move in moves_of(stamped)]).max() == pytest.approx(max_layer)


def test_options_that_look_wrong_are_warned_of():
    _, found = stamp(part(height=0.3), options=StampOptions(nozzle=0.3, max_layer=0.5))
    assert "sliced for a nozzle of 0.4 mm" in found.warnings[0]
    assert "up to 0.39 mm are thicker than the 0.3 mm nozzle" in found.warnings[1]


@pytest.mark.parametrize("has_checksum", [False, True])
def test_a_time_lapse_at_the_layer_follows_it(has_checksum):
    def checked(line):
        return f"{line}*{reduce(xor, line.encode())}" if has_checksum else line

    stamped, _ = stamp(part(after=lambda layer, z: checked(f"M9711 M0 E1 Z{z} S11")))
    tops = re.findall(r"G1 Z([\d.]+)", stamped.decode())
    expected = [checked(f"M9711 M0 E1 Z{z} S11") for z in tops]
    assert re.findall("M9711.*", stamped.decode()) == expected


@pytest.mark.parametrize("code", ["M9711 M0 E1 Z{hop:g} S11", "G390.7 M9 S1 Z2.5", "M600 Z1", "M6211 T1 L90", "G5"])
def test_other_commands_of_stock_profiles_keep_their_bytes(code):
    original = part(after=lambda layer, z: code.format(hop=z + 0.4))
    commands = re.compile(b"(?m)^" + code.split()[0].encode() + b".*")
    assert commands.findall(stamp(original)[0]) == commands.findall(original)


def test_all_unknown_commands_are_named_with_options_that_work_when_pasted(cli, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 4000)
    original = b"START_UP\n" + tower(extra="wipe_nozzle\n(note)\n-x\nDüse\nM5001.2 S1") + b"WIND_DOWN\n"
    Path("part.gcode").write_bytes(original.replace(b";Z:40\n", b";Z:40\nLATE\n"))
    options = cli("print stamp part.gcode -o out.gcode").err.partition("vouch for it with ")[2].strip()
    assert shlex.split(options)[-1] == "LATE"
    assert options.count("--allow") == 6
    assert cli(*shlex.split(f"print stamp part.gcode -o out.gcode {options}")).status == 0


@pytest.mark.parametrize(("height", "remedy"), [(0.3, r"thinner layers \(0\.07 mm or less\)"), (0.1, "a larger part")])
def test_a_short_part_is_not_sent_after_a_remedy_that_would_fail(height, remedy):
    with pytest.raises(InputError, match=f"too short.* Try {remedy}, or standing"):
        stamp(part(height=height), options=StampOptions(has_register=True), require_nameable=True)
