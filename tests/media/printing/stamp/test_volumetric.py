"""After M200, E is in cubic millimetres."""

import pytest
from stamp_checks import stamp


@pytest.mark.parametrize(
    ("commands", "e"),
    [
        ("M200 D1.75", 0.82),
        ("M200 D2.85 S0\nM200 S1\nM200", 0.82),
        ("M200 D1.75\nM200 D0", 0.34),
        ("M200 S0 D1.75", 0.34),
    ],
)
def test_the_nozzle_is_guessed_from_the_beads_real_width(commands, e):
    wall = "".join(f"G1 X{x} Y{y} E{e}\n" for x, y in ((10, 0), (10, 10), (0, 10), (0, 0)))
    layers = "".join(f";LAYER:{n}\nG0 X0 Y0 Z{n / 5}\n{wall}" for n in range(1, 111))
    _, found = stamp(f"G28\nG90\nM83\n{commands}\nG1 F1800\n{layers}".encode())
    assert "so 0.4 mm is a guess" in " ".join(found.warnings)
