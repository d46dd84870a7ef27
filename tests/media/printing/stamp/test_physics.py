"""The check against physics, alone: it is given two texts, and nothing of the writer's."""

import re
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from stamp_checks import stamp

from potsherd import InputError
from potsherd.media.printing.gcode.firmware import FIRMWARES
from potsherd.media.printing.gcode.interpreter import Interpreter
from potsherd.media.printing.stamp import beads, rewriter, to_gcode
from potsherd.media.printing.stamp.physics.check import PhysicsCheck
from potsherd.media.printing.stamp.plan import StampPlan
from potsherd.media.printing.stamp.rewriter import Rewriter

WALL = [("Outer wall", x, y, 0.33) for x, y in ((20, 10), (20, 20), (10, 20), (10, 10))]
WALL += [("Outer wall", 10.5, 10, 0.0165)]


def part(paths=lambda layer: WALL, start="M82"):
    """Absolute E, with a hop and a retraction in each layer, and a pause in every fifth."""
    text, e = f"G28\n{start}\nG92 E0\nG1 X10 Y10 F9000\n", 0
    for layer in range(1, 41):
        text += f";LAYER_CHANGE\nM106 S255\n{'' if layer % 5 else 'M600'}\nG1 E{e - 1:.5f} F2100\n"
        text += f"G1 X10 Y10 Z{layer / 5 + 0.4:.1f} F9000\nG1 Z{layer / 5}\nG1 E{e:.5f} F2100\nG1 F1800\n"
        for feature, x, y, filament in paths(layer):
            text += f";TYPE:{feature}\nG1 X{x} Y{y} E{(e := e + filament):.5f}\n"
    return (text + "M84\n").encode()


def unverified(original, monkeypatch):
    monkeypatch.setattr(to_gcode, "Verifier", Mock())
    return stamp(original)[0]


def check(original, stamped):
    """Every comment is blanked first, so none can help."""
    physics = PhysicsCheck(FIRMWARES, "part.gcode")
    physics.compare(*(Interpreter().run(re.sub(rb";.*", b";", text)) for text in (original, stamped)))
    physics.finish()


def spoil(owner, name, change):
    """A fault that passes what a function of the writer returns, and its arguments, through `change`."""

    def plant(monkeypatch):
        right = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: change(right(*given), *given))

    return plant


def scales(change):
    return spoil(beads, "scales", lambda found, plan, trace, *_: change(found, trace))


def text(pattern, replacement):
    return spoil(rewriter, "_spliced", lambda found, *_: re.sub(pattern, replacement, found))


def accumulated(_, plan, z):
    return np.interp(z, plan.tops, np.pad(0.005 * np.arange(1, len(plan.signs) + 2), (4, 0))).round(4)


FAULTS = {
    "a bridge's tag never ends": (scales(lambda s, trace: np.where(trace.z > 2, 1, s)), "flow out of step"),
    "one layer keeps its flow": (
        scales(lambda s, trace: np.where(trace.z == trace.z[s.argmax()], 1, s)),
        "flow out of step",
    ),
    "only a sliver of each layer follows": (
        scales(lambda s, trace: np.where(trace.length < 1, s, 1)),
        "flow out of step",
    ),
    "only the top's shift is counted": (scales(lambda s, _: (1 + s) / 2), "flow out of step"),
    "thick layers get less": (scales(lambda s, _: 2 - s), "flow against the thickness"),
    "the factor is applied twice": (scales(lambda s, _: s**2), "wrong length of filament"),
    "retractions are scaled": (scales(lambda s, trace: np.where(trace.filament < 0, 1.1, s)), "does not print"),
    "shifts add up": (spoil(StampPlan, "lift", accumulated), "more than a stamp's shift"),
    "the shift is doubled": (
        spoil(to_gcode, "make_plan", lambda plan, *_: replace(plan, shift=2 * plan.shift)),
        "wrong height|wrong length",
    ),
    "Z is left alone": (spoil(Rewriter, "_new_z", lambda z, *_: z * np.nan), "flow"),
    "a hop goes down": (text(rb"Y10 Z5\.", b"Y10 Z4."), "below the layer"),
    "E is not restored for a pause": (spoil(Rewriter, "_new_e", lambda e, *_: (e[0], [])), "leave E or F changed"),
    "thick layers are not slowed": (text(rb" F1384.6", b""), "raise the flow"),
    "travel is slowed": (text(rb"F9000", b"F900"), "speed of a move"),
    "a digit of X is lost": (text(rb"X20 Y20", b"X2 Y20"), "change the path"),
    "a command is altered": (text(rb"S255", b"S25"), "change a command"),
    "a line is lost": (text(rb"M600\n", b""), "add or lose lines"),
}


@pytest.mark.parametrize(("plant", "reason"), FAULTS.values(), ids=FAULTS)
def test_a_fault_in_the_writer_is_stopped(plant, reason, monkeypatch):
    plant(monkeypatch)
    stamped = unverified(part(), monkeypatch)
    with pytest.raises(InputError, match=rf"line \d+: stamping would .*({reason})"):
        check(part(), stamped)


def test_a_writer_that_knows_only_klipper_is_stopped(monkeypatch):
    original = part(start="M83\nG90")
    stamped = unverified(original, monkeypatch)
    with pytest.raises(InputError, match="on Marlin 2"):
        check(original, stamped)


def fill(feature, filament):
    return [(feature, 10 + 10 * (line % 2), 10 + line / 5, filament) for line in range(1, 50)]


@pytest.mark.parametrize(
    "paths",
    [
        lambda layer: WALL,
        lambda layer: WALL + fill("Ironing", 0.03),
        lambda layer: WALL + fill("Bridge", 0.5) * (layer % 20 < 10),
        lambda layer: WALL if layer % 3 else fill("Overhang wall", 0.5),
    ],
    ids=["walls", "ironing on every layer", "mostly bridges", "only bridges"],
)
def test_a_right_stamp_passes(paths, monkeypatch):
    original = part(paths)
    stamped = unverified(original, monkeypatch)
    assert stamped != original
    check(original, stamped)
