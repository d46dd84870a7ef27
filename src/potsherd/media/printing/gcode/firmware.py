"""Where firmwares differ in what they make of the same G-code."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from potsherd.arrays import Array
from potsherd.errors import InputError
from potsherd.wording import quoted


class Modes(NamedTuple):
    """What G90, G91, M82 and M83 have asked for, after each line."""

    g91: Array
    """G91 came after any G90."""
    m83: Array
    """M83 came after any M82."""
    last_is_relative: Array
    """The last of all four was G91 or M83."""


class Firmware(NamedTuple):
    name: str
    is_e_relative: Callable[[Modes], Array]


# gcode_move.py, cmd_G1. Prusa's 8-bit firmware did the same up to 3.8.
KLIPPER = Firmware("Klipper", lambda modes: modes.g91 | modes.m83)
# gcode.h, set_relative_mode: G90 and G91 cancel M82 and M83. Prusa's Buddy does the same.
MARLIN_2 = Firmware("Marlin 2", lambda modes: modes.last_is_relative)
# drivesRelative: G90 and G91 leave E alone. Prusa's 8-bit firmware has done the same since 3.9.
REPRAPFIRMWARE = Firmware("RepRapFirmware", lambda modes: modes.m83)

FIRMWARES = (KLIPPER, MARLIN_2, REPRAPFIRMWARE)
_BY_NAME = {"klipper": KLIPPER, "marlin": MARLIN_2, "reprapfirmware": REPRAPFIRMWARE}


def firmware_named(name: str) -> Firmware:
    """As --firmware names it."""
    if not isinstance(name, str) or name.strip().lower() not in _BY_NAME:
        raise InputError(f"--firmware must be one of {', '.join(_BY_NAME)}, not {quoted(name)}")
    return _BY_NAME[name.strip().lower()]


def is_e_disputed(modes: Modes) -> Array:
    """Where E is relative on one firmware and absolute on another."""
    answers = [firmware.is_e_relative(modes) for firmware in FIRMWARES]
    disputed: Array = np.any(answers, axis=0) & ~np.all(answers, axis=0)
    return disputed
