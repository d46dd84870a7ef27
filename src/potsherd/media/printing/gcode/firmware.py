"""Where firmwares differ in what they make of the same G-code."""

import re
from collections.abc import Callable, Mapping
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
    counts_relative_e: bool = True
    """Whether a relative move advances the position from which the next absolute E is measured."""


# gcode_move.py, cmd_G1. Prusa's 8-bit firmware did the same up to 3.8.
KLIPPER = Firmware("Klipper", lambda modes: modes.g91 | modes.m83)
# gcode.h, set_relative_mode: G90 and G91 cancel M82 and M83. Prusa's Buddy does the same.
MARLIN_2 = Firmware("Marlin 2", lambda modes: modes.last_is_relative)
# drivesRelative: G90 and G91 leave E alone. Prusa's 8-bit firmware has done the same since 3.9.
REPRAPFIRMWARE = Firmware("RepRapFirmware", lambda modes: modes.m83)
# LoadExtrusionAndFeedrateFromGCode: in many versions, only an absolute move sets virtualExtruderPosition.
REPRAPFIRMWARE_UNCOUNTED = Firmware("some versions of RepRapFirmware", lambda modes: modes.m83, counts_relative_e=False)

FIRMWARES = (KLIPPER, MARLIN_2, REPRAPFIRMWARE, REPRAPFIRMWARE_UNCOUNTED)

_PRUSA_8_BIT = REPRAPFIRMWARE._replace(name="Prusa's 8-bit firmware")
_BY_NAME: dict[str, tuple[Firmware, ...]] = {
    "marlin": (MARLIN_2,),
    "marlin1": (KLIPPER._replace(name="Marlin 1"),),
    "klipper": (KLIPPER,),
    "prusa": (_PRUSA_8_BIT, MARLIN_2._replace(name="Prusa's Buddy")),
    "buddy": (MARLIN_2,),
    "mk3": (_PRUSA_8_BIT,),
    "reprapfirmware": (REPRAPFIRMWARE, REPRAPFIRMWARE_UNCOUNTED),
    "bambu": (),  # its source is not published, so no rule can be left out
}
_SPELLINGS = {
    "marlin1": r"marlin(1\d*x?|legacy)",
    "marlin": r"marlin(2\d*x?)?",
    "klipper": r"klipper|kalico",
    "buddy": r"(prusa)?(buddy|mini|xl|coreone|mk4|mk3[59])\w*",
    "mk3": r"(prusa)?(i3)?(mk3|mk25|8bit|einsy)\w*",
    "prusa": r"prusa",
    "reprapfirmware": r"(reprap|rrf|duet)\d*",
    "bambu": r"bambu(labs?)?|bbl",
}


def _usual_name(name: str) -> str | None:
    plain = re.sub(r"firmware|[\W_]", "", name.lower())
    return next((usual for usual, pattern in _SPELLINGS.items() if re.fullmatch(pattern, plain)), None)


def firmwares_named(name: str) -> tuple[Firmware, ...]:
    """The rules that a printer with this firmware may follow. Empty if they are not known."""
    if isinstance(name, str) and (usual := _usual_name(name)):
        return _BY_NAME[usual]
    raise InputError(f"--firmware must be one of {', '.join(_BY_NAME)}, not {quoted(name)}")


def firmwares_stated(settings: Mapping[str, str]) -> tuple[Firmware, ...]:
    """Those that the slicer's settings name, if any.

    The flavours "marlin" and "reprap" name none, since slicers write them for Klipper and Prusa's printers too.
    """
    flavour, model = (str(settings.get(key, "")).strip().lower() for key in ("gcode_flavor", "printer_model"))
    if flavour in ("klipper", "reprapfirmware"):
        return firmwares_named(flavour)
    if re.match(r"mk[234]|(mini|xl|coreone)(\d|is|mmu|$)", model) and _usual_name(model):
        return firmwares_named(model)
    return firmwares_named(flavour) if flavour == "marlin2" else ()


def is_e_disputed(modes: Modes) -> Array:
    """Where E is relative on one firmware and absolute on another."""
    answers = [firmware.is_e_relative(modes) for firmware in FIRMWARES]
    disputed: Array = np.any(answers, axis=0) & ~np.all(answers, axis=0)
    return disputed
