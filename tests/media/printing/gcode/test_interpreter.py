"""The interpreter's modes, and the outer walls that it finds, on G-code whose effect is worked out by hand."""

import numpy as np
import pytest

from potsherd.media.printing.gcode import chunks
from potsherd.media.printing.gcode.firmware import KLIPPER, MARLIN_2, REPRAPFIRMWARE
from potsherd.media.printing.gcode.interpreter import Interpreter
from potsherd.media.printing.gcode.outer_walls import read_outer_walls
from potsherd.progress import silent


def last(column, lines, **options):
    """The same, whether the lines come together or one at a time."""
    text = lines.replace("|", "\n").encode()
    whole = getattr(Interpreter(**options).run(text), column)
    interpreter = Interpreter(**options)
    apart = [getattr(interpreter.run(line), column)[0] for line in text.splitlines(keepends=True)]
    np.testing.assert_allclose(apart, whole)
    return whole[-1]


@pytest.mark.parametrize(
    ("modes", "pushed"), [("M83|G90", [7, 2, 7]), ("G91|M82", [7, 2, 2]), ("M82|G91", [7, 7, 2]), ("G90|M83", [7] * 3)]
)
def test_each_firmware_has_its_own_rule_for_e(modes, pushed):
    firmwares = (KLIPPER, MARLIN_2, REPRAPFIRMWARE)
    assert [last("filament", f"G92 E5|{modes}|G1 E7", firmware=each) for each in firmwares] == pushed


@pytest.mark.parametrize(
    ("column", "lines", "expected"),
    [
        ("z", "G20|G1 Z1|G21|G91|G1 Z1", 26.4),
        ("z", "G1 Z5|G92 Z0|G1 Z1|G92 X0 Z2|G91|G1 Z1|G90|G1 Z4", 8),
        ("z", "G20|G1 Z1|G92 Z2|G1 Z3", 50.8),
        ("z", "G28|G91|G1 Z.2", 0.2),
        ("z", "G1 Z 3 B7 (lift)", 3),
        ("z", "N1 G1 Z3*1", 3),
        ("filament", "G20|G92 E1|G1 E2", 25.4),
        ("filament", "G1 A9|G92 A0|G1 X1 A2", 2),
        ("filament", "G1 E9|G92 X0 Y0 E0|G1 X1 E2 A90", 2),
    ],
)
def test_a_tolerant_interpreter_makes_what_it_can_of_a_line(column, lines, expected):
    assert last(column, lines, tolerant=True) == pytest.approx(expected)


@pytest.mark.parametrize("lines", ["G1 Z3 B7", "G1 Z3|G28", "G1 Z3|G1 R1 Z0", "G91|G1 Z3"])
def test_a_strict_interpreter_assumes_nothing(lines):
    assert np.isnan(last("z", lines))


@pytest.mark.parametrize("size", [1, 50, 2**19])
def test_loops_do_not_depend_on_where_chunks_end(size, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", size)
    scarf = "G1 X1 E1\nG1 X2 Z{0}.5 E1\nG1 X3 E1\nG1 X4 Z{1} E1\n"
    wall = "G1 X10 E1\n;BRIDGE\nG1 Y5 E1\n;TYPE:Overhang wall\nG1 X4 E1\n;TYPE:Infill\nG1 X50 E1\n"
    layers = [f"G1 X0 Y0 Z{n}.2\n;TYPE:Outer wall\n{scarf.format(n, n + 1)}{wall}" for n in range(3)]
    (tmp_path / "g").write_text("M83\n" + "".join(layers))
    [walls] = read_outer_walls(tmp_path / "g", silent)
    assert walls.levels == {10_000, 20_000, 30_000}
    assert walls.loops["box"].tolist() == [[4, 0, 10, 5]] * 3
    assert walls.loops[["length", "area"]].tolist() == [(22, 30)] * 3
