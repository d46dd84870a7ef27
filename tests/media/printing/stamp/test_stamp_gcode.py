"""Stamps G-code written here in each dialect, and G-code that must be refused."""

import hashlib
import io
import re
from functools import reduce
from operator import xor

import numpy as np
import pytest
from stamp_checks import IDENTIFIER, confirm, moves_of, stamp
from support import vectors

from potsherd import DecodeError, InputError
from potsherd.media.printing.gcode import chunks
from potsherd.media.printing.stamp import rewriter
from potsherd.media.printing.stamp.from_gcode import read_stamp
from potsherd.media.printing.stamp.to_gcode import stamp_gcode

START = "; nozzle_diameter = 0.4\nPRINT_START BED=60\nG28\nG90\n{mode}\nG92 E0\nG1 Z0.3 F600\nG1 X60 E9\nG92 E0\n"
END = "G1 E{e:.5f}\nG91\nG1 Z5\nG90\nPRINT_END\nM84\n"
SQUARE = ("G1 X20 Y10", "G1 X20 Y20", "G1 X10 Y20", "G1 X10 Y10")
BAMBU_LAYER = """; CHANGE_LAYER
; Z_HEIGHT: {z:g}
; LAYER_HEIGHT: 0.2
M1002 judge_flag timelapse_record_flag
M622 J1
    G92 E0
    G17
    G2 Z{hop:g} I0.86 J0.86 P1 F20000 ; a spiral lift
    G1 X-48.2 F3000
    M971 S11 C11 O0
M623
M73 L3
M991 S0 P2 ;notify
M624 AQAAAAAAAAA=
EXCLUDE_OBJECT_START NAME=Z1.stl
; FEATURE: Outer wall
"""
BAMBU_CHANGE = """M620 S1A
G1 Z33 F1200
G1 X70 Y265 F21000
M620.1 E F523 T240
T1
G91
G1 X3 E4 F200
G90
M83
G1 E23.7 F523
M621 S1A
"""


def part(
    layers=30,
    relative=False,
    inserts=None,
    heights=None,
    opening=";LAYER_CHANGE\n;Z:{z:g}\n;HEIGHT:{height:g}\n",
    wall=SQUARE,
):
    """`inserts` holds the code that starts a layer, by the layer's number. It may name the layer's `z`, and `e`."""
    text, e = START.format(mode="M83" if relative else "M82"), 0.0
    heights = heights or [0.2] * layers
    for number, z in enumerate(np.cumsum(heights).round(3), 1):
        text += (opening + (inserts or {}).get(number, "")).format(z=z, hop=z + 0.4, e=e, height=heights[number - 1])
        text += f"G1 E{e - 0.8:.5f} F2100\nG1 X10 Y10 Z{z + 0.4:.3f} F9000\nG1 Z{z:.3f}\n"
        text += f"G1 E{0.8 if relative else e:.5f} F2100\n;TYPE:External perimeter\nG1 F1800\n"
        for move in wall:
            e += 0 if relative else 0.33
            text += f"{move} E{0.33 if relative else e:.5f}\n"
    return (text + END.format(e=e - 2)).encode()


def rightly_stamped(original, **options):
    stamped, found = stamp(original, **options)
    confirm(original, stamped, found, 0.2)
    return stamped


def line_of(text, words):
    return text[: text.index(words)].count(b"\n") + 1


def checked(text):
    return read_stamp(io.BytesIO(text), name="part.gcode")


@pytest.mark.parametrize("vector", vectors("stamp1"), ids=lambda vector: vector["name"])
def test_the_layout_is_frozen(vector):
    original = part(heights=np.diff([0, *vector["tops_before"]]).tolist())
    original += "".join(f"; {key} = {value}\n" for key, value in vector["settings"].items()).encode()
    stamped, _ = stamp(original, bytes.fromhex(vector["identifier"]), require_nameable=True)
    tops = [move.z for move in moves_of(stamped) if move.prints][1::4]
    assert tops == vector["tops"]
    stored = "".join(f"G1 Z{z}\nG1 X{10 + number % 2} E{number}\n" for number, z in enumerate(vector["tops"], 1))
    assert checked(stored.encode()).identifier.hex() == vector["identifier"]


@pytest.mark.parametrize("relative", [False, True])
def test_start_and_end_code_keep_their_bytes_and_their_effect(relative, engine):
    original = part(relative=relative)
    stamped = rightly_stamped(original)
    assert stamped.startswith(original[: original.index(b";Z:0.6\n")])
    assert stamped.endswith(original[original.rindex(b"G1 E") :])
    assert (stamped.count(b"G92") == original.count(b"G92")) or not relative


def test_layer_comments_stay_true():
    stamped = rightly_stamped(part(opening=";LAYER_CHANGE\n;Z:{z:g}\n;HEIGHT:0.2\n;{z:g}\n;7\n"))
    tops = [move.z for move in moves_of(stamped) if move.prints][1::4]
    assert [float(z) for z in re.findall(rb";Z:(.*)", stamped)] == tops
    assert [float(z) for z in re.findall(rb";(.*)\n;7\n", stamped)] == tops
    assert [float(h) for h in re.findall(rb";HEIGHT:(.*)", stamped)] == pytest.approx(np.diff([0, *tops]))


def test_arcs():
    rightly_stamped(part(wall=("G2 X20 Y10 I5 J0", "G3 X10 Y10 R5", "G2 I3 J0")))


def test_a_scarf_seam_follows_its_layer():
    ramp = "G1 X10 Y10 Z{0:.2f} F9000\n;TYPE:Outer wall\n"
    ramp += "G1 X11 Z{1:.2f} E.01 F1800\nG1 X11.1 E.001\nG1 X12 Z{2:.2f} E.02\n"
    inserts = {n: ramp.format(0.2 * n - 0.18, 0.2 * n - 0.1, 0.2 * n) for n in range(2, 31)}
    original = part(relative=True, inserts=inserts)
    stamped, found = stamp(original)
    assert found.layers == 30
    beads = [move for move in moves_of(stamped) if move.prints][5:]
    tops = [0.2] + [move.z for move in beads[6::7]]
    assert [move.z for move in beads[::7]] == pytest.approx(np.convolve(tops, [0.5, 0.5], "valid"), abs=1e-4)
    assert [move.filament for move in beads[::7]] == pytest.approx(0.05 * np.diff(tops), abs=2e-5)


def test_bambus_dialect():
    original = part(relative=True, opening=BAMBU_LAYER, inserts=dict.fromkeys(range(8, 16), BAMBU_CHANGE))
    stamped, found = stamp(original)
    confirm(original, stamped, found, 0.2, is_unscaled=lambda move: move.filament == 4)
    assert stamped.count(BAMBU_CHANGE.encode()) == 8
    tops = [move.z for move in moves_of(stamped) if move.prints and move.filament < 1]
    assert [float(z) for z in re.findall(rb"Z_HEIGHT: (.*)", stamped)] == tops[::4]


@pytest.mark.parametrize(
    ("opens", "closes"),
    [("NOZZLE_CHANGE_START OF1 NF0", "NOZZLE_CHANGE_END OF1 NF0"), ("CP TOOLCHANGE LOAD", "CP_TOOLCHANGE_WIPE CT0")],
)
def test_ramming_keeps_its_length_and_the_tower_does_not(opens, closes):
    tower = f"G1 X50 Y50 Z{{z}}\n; FEATURE: Prime tower\n; {opens}\nG1 X60 E.9 F700\nM1020 S1\n; {closes}\n"
    original = part(relative=True, inserts=dict.fromkeys(range(1, 31), tower + "G1 X50 E.4 F900\n"))
    confirm(original, *stamp(original), 0.2, is_unscaled=lambda move: move.feed == 700)


@pytest.mark.parametrize("command", ["M600", "M601", "M0", "M400 U1", "PAUSE", "T1", "P0 S1", "WIPE_NOZZLE"])
def test_a_service_move_keeps_its_bytes_and_finds_the_e_and_f_that_it_expects(command):
    fixture = f"G1 X0 Y0 Z4.5\n{command}\nG1 E{{e:.5f}}\nG1 Z0.1\nG1 Z4.5\n"
    original = part(inserts=dict.fromkeys(range(6, 16), fixture))
    service_moves = re.findall(rb"G1 X0 Y0 Z4.5\n(?:.*\n){4}", original)
    stamped = rightly_stamped(original, allow=["wipe_nozzle"])
    assert re.findall(rb"G1 X0 Y0 Z4.5\n(?:.*\n){4}", stamped) == service_moves


@pytest.mark.parametrize(("z", "filament"), [("5.5", 1), ("0.3", 1), ("3.5", 1), ("{z}", 20)])
def test_a_purge_is_no_layer(z, filament):
    purge = f"T1\nG1 X0 Y0 Z{z}\nG1 X30 E{filament} F300\n"
    original = part(relative=True, inserts=dict.fromkeys(range(13, 17), purge))
    stamped, found = stamp(original)
    confirm(original, stamped, found, 0.2, is_unscaled=lambda move: move.feed == 300)


def test_a_wipe_tower_may_lag_behind_the_part():
    tower = "G1 X50 Y50 Z{0:.1f}\n;TYPE:Wipe tower\nG1 X60 E.4 F900\n"
    original = part(40, relative=True, inserts={n: tower.format(0.2 * (n - 20)) for n in range(21, 41)})
    stamped, found = stamp(original)
    pairs = list(zip(moves_of(original), moves_of(stamped), strict=True))
    assert found.layers == 40
    tower = [new for old, new in pairs if old.feed == 900]
    assert [move.filament for move in tower] == pytest.approx(2 * np.diff([0, *(move.z for move in tower)]), abs=2e-5)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: b"\xef\xbb\xbf" + text,
        lambda text: text.rstrip(),
        lambda text: re.sub(rb"(?m)^G1 .*", lambda line: line[0].lower(), text),
        lambda text: re.sub(rb"(?m)^G1 ", b"\tG01  ", text),
        lambda text: text + b"; caf\xe9\n",
    ],
)
def test_however_it_was_saved(saved):
    def plain(text):
        return re.sub(rb"\s|\xef\xbb\xbf|; CAF.*", b"", text.upper()).replace(b"G01", b"G1")

    original = part(inserts={9: "M600\n"})
    stamped, _ = stamp(saved(original))
    assert plain(stamped) == plain(stamp(original)[0])
    assert stamped.count(b"\r") in (0, stamped.count(b"\n"))


def test_checksums_are_renewed_and_line_numbers_stay_in_sequence():
    commands = [line for line in part().splitlines() if not line.startswith(b";")]
    numbered = [b"N%d %s" % pair for pair in enumerate(commands, 1)]
    original = b"".join(b"%s*%d ; note\n" % (line, reduce(xor, line)) for line in numbered)
    stamped, found = stamp(original)
    lines = re.findall(rb"(N(\d+) .*)\*(\d+) ; note\n", stamped)
    assert [int(number) for _, number, _ in lines] == list(range(1, len(commands) + 1))
    assert all(reduce(xor, line) == int(checksum) for line, _, checksum in lines)
    confirm(original, stamped, found, 0.2, is_unscaled=lambda move: move.filament == 9)
    with pytest.raises(InputError, match=r"line 100: .* a right checksum"):
        stamp(original.replace(b"N100 G1", b"N100 G0"))


@pytest.mark.parametrize("size", [1, 37, 300])
def test_where_chunks_end_does_not_matter(size, monkeypatch):
    original = part(16, inserts={7: "G91\nG1 Z1\nM600\nG1 Z-1\nG90\n", 9: "T1\nG92 E0\nG1 E3\nG92 E{e:.5f}\n"})
    expected = rightly_stamped(original)
    monkeypatch.setattr(chunks, "CHUNK_BYTES", size)
    assert stamp(original)[0] == expected


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("WIPE_NOZZLE X=1", "--allow WIPE_NOZZLE"),
        ("G28", "--allow G28"),
        ("M290 Z0.1", "--allow M290"),
        ("\x1b[2J", r"'\\x1b\[2J' is not a command"),
        ("G92 Z0", "G92 may set only E"),
        ("G92", "G92 may set only E"),
        ("G0 R1 Z2", "--allow G0"),
        ("G18", "not understood"),
        ("G1 X1 A3", "not understood"),
        ("G1 Z1 Z2", "not understood"),
        ("G1 Z{{layer_z}}", "not understood"),
        ("G1 Z1234567890", "not understood"),
        ("G20", "inches"),
        ("; a\rG1 Z0", "carriage return"),
        ("G1\0", "zero byte"),
    ],
)
def test_what_is_not_understood_is_refused_by_its_line(code, reason):
    original = part(inserts={12: f";here\n{code}\n"})
    with pytest.raises(InputError, match=f"part.gcode, line {line_of(original, b';here') + 1}: .*{reason}"):
        stamp(original, allow=["G1", "G92", "G20"])


@pytest.mark.parametrize(
    ("original", "reason"),
    [
        (b"", "prints nothing"),
        (b"solid cube\n", "prints nothing"),
        (part(5), "too short to stamp: it has 5 layers"),
        (part(heights=[0.2] * 20 + [0.1] * 30), r"line \d+: .* variable layer height"),
        (part(heights=[0.2] * 30 + [0.1] * 20), r"line \d+: the layer at Z 6.1 "),
        (part(heights=[0.2] * 30 + [0.1] * 2 + [0.2] * 30), "the layer at Z 6.1 "),
        (part(heights=np.linspace(0.1, 0.3, 20).tolist()), "variable layer height"),
        (part(relative=True, inserts={9: "G91\nG1 X1 E.03\nG90\n"}), r"relative moves \(G91\)"),
        (part(relative=True, inserts={9: "M600\nG1 Z6.6\nG91\nG1 Z-5\nG90\nG1 X1 E.3\n"}), "at a wrong height"),
        (part() + b"; use_relative_e_distances = 1\n", "no M83"),
        (part() + b"; min_layer_height = 0.18\n", "Slice it with layers of 0.23 mm"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(original, reason):
    with pytest.raises(InputError, match=reason):
        stamp(original)


@pytest.mark.parametrize(
    ("settings", "shift"),
    [
        ({}, 0.15),
        ({"max_layer_height": "0.25"}, 0.125),
        ({"max_layer_height": "0"}, 0.15),
        ({"min_layer_height": "0.16,0.07"}, 0.1),
    ],
)
def test_the_shift_keeps_within_the_printers_limits(settings, shift):
    stamped, found = stamp(part(), settings=settings)
    assert found.shift == shift
    confirm(part(), stamped, found, 0.2)


@pytest.mark.parametrize(
    ("comments", "nozzle"),
    [
        (b";EXTRUDER_TRAIN.0.NOZZLE.DIAMETER:0.25\n", "0.2"),
        (b';SETTING_3 {"quality": "machine_noz\n;SETTING_3 zle_size = 0.25\\\\n"}\n', "0.2"),
    ],
)
def test_curas_nozzle(comments, nozzle):
    with pytest.raises(InputError, match=f"allow only 0 to {nozzle} mm"):
        stamp(part().replace(b"; nozzle_diameter = 0.4\n", b"") + comments)


@pytest.mark.parametrize(
    ("right", "wrong", "fault"),
    [
        (b"G1 X20 Y20", b"G1 X20 Y21", "change the path"),
        (b"G1 Z1.", b"G1 Z0.", "print at a wrong height"),
        (b"Y10 Z2.", b"Y10 Z0.", "below the layer being printed"),
        (b"E0.429", b"E0.529", "wrong length of filament"),
        (b"E0.80000", b"E0.90000", "does not print"),
        (b" F1384.6", b"", "raise the flow"),
        (b"F9000", b"F9001", "speed of a move"),
        (b"M84\n", b"", "add or lose lines"),
    ],
)
def test_the_read_back_catches_a_faulty_rewrite(right, wrong, fault, monkeypatch):
    spliced = rewriter._spliced
    monkeypatch.setattr(rewriter, "_spliced", lambda *given: spliced(*given).replace(right, wrong))
    with pytest.raises(InputError, match=fault):
        stamp(part(relative=True))


def test_what_was_written_is_what_is_checked():
    class Forgetful(io.BytesIO):
        def write(self, data):
            return super().write(data[:-1])

    with pytest.raises(InputError, match="does not read back"):
        stamp_gcode(io.BytesIO(part()), Forgetful(), IDENTIFIER, name="part.gcode", require_nameable=False)


@pytest.mark.parametrize("size", [4, 8, 16])
def test_the_advised_height_is_enough(size):
    identifier = hashlib.sha256(b"part").digest()[:size]
    with pytest.raises(InputError, match="too short to be named") as refusal:
        stamp(part(60), identifier, require_nameable=True)
    stamped, found = stamp(part(refusal.value.details["layers_needed"]), identifier, require_nameable=True)
    assert found.layers_needed == found.stamped_layers
    assert checked(stamped).identifier == identifier


def test_reading_says_why_there_is_no_identifier():
    with pytest.raises(DecodeError, match="25 layers shifted as by a stamp, but they confirm no identifier"):
        checked(stamp(part())[0])
    with pytest.raises(DecodeError, match="prints nothing"):
        checked(b"")
    stamped, _ = stamp(part(200))
    flipped = re.sub(rb"G1 Z(30.03|29.97)\n", lambda z: b"G1 Z%.2f\n" % (60 - float(z[1])), stamped)
    with pytest.raises(DecodeError, match=r"line \d+\) disagrees"):
        checked(flipped)
    with pytest.raises(DecodeError, match="stops at Z"):
        checked(re.sub(rb"G1 Z(30.03|29.97)\n", b"G1 Z30.1\n", stamped))
