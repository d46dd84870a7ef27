"""Why a plate was passed on as it was, and the log of such plates that is kept beside the register."""

import os
from collections.abc import Collection, Sequence

from potsherd.errors import DecodeError, InputError
from potsherd.media.io.streams import StrPath, label, unwritable
from potsherd.media.printing.gcode.containers import Plate
from potsherd.progress import Progress
from potsherd.wording import printable

from .from_gcode import ShortStampError, read_stamp


class Refusal(str):
    """The reason, in words, and what the plate carries already."""

    is_stamped = False
    identifier: bytes | None = None
    """None too for a stamp that only another register can name."""


def explained(error: InputError, plate: Plate, known: Collection[bytes], progress: Progress) -> Refusal:
    """A plate that has a stamp, as when a slicer runs its script twice, must not be called unstamped."""
    try:
        identifier = read_stamp(plate.text, name=plate.name, known=known, progress=progress).identifier
    except ShortStampError:
        identifier = None
    except (DecodeError, InputError):
        return Refusal(error)
    carried = identifier.hex() if identifier else "an identifier that only its own register can name"
    refusal = Refusal(f"{plate.name} is already stamped, with {carried}")
    refusal.is_stamped, refusal.identifier = True, identifier
    return refusal


def log_path(register: StrPath) -> str:
    return f"{os.path.splitext(os.fsdecode(register))[0]}.unstamped.log"


def log_unstamped(register: StrPath, time: str, refusals: Sequence[tuple[str, Refusal]]) -> None:
    """A line for each file's name and refusal, since a slicer hides the warnings of a script that succeeds."""
    lines = [f"{time}\t{printable(name)}\t{printable(why)}\n" for name, why in refusals if not why.is_stamped]
    if not lines:
        return
    try:
        with open(log_path(register), "ab") as log:  # one write, so that the lines of several slicers do not mix
            log.write("".join(lines).encode(errors="backslashreplace"))
    except OSError as error:
        raise unwritable(label(log_path(register)), error) from None
