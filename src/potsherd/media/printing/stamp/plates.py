"""Stamps each plate of a container, or passes it on as it is."""

import shutil
from collections.abc import Collection
from dataclasses import dataclass
from typing import BinaryIO

from potsherd.errors import InputError
from potsherd.media.printing.gcode.containers import Container, Plate
from potsherd.progress import Progress

from .options import StampOptions
from .refusals import Refusal, explained
from .to_gcode import StampedPlate, stamp_gcode


class NothingStampedError(Exception):
    """Every plate was refused, and the file is to be passed on as it is."""

    def __init__(self, refusals: list[Refusal]) -> None:
        self.refusals = refusals


@dataclass(frozen=True)
class Job:
    """What is the same for every copy."""

    allow: Collection[str]
    options: StampOptions
    registered: Collection[bytes]
    passes_refused: bool
    progress: Progress


def write_stamped(
    container: Container, out: BinaryIO, identifier: bytes, job: Job
) -> tuple[list[StampedPlate], list[Refusal]]:
    plates: list[StampedPlate] = []
    refusals: list[Refusal] = []

    def rewrite(plate: Plate, text: BinaryIO) -> None:
        try:
            made = stamp_gcode(
                plate.text,
                text,
                identifier,
                name=plate.name,
                settings=plate.settings,
                allow=job.allow,
                options=job.options,
                progress=job.progress,
            )
        except InputError as error:
            refusal = explained(error, plate, job.registered, job.progress)
            if not job.passes_refused:
                raise _refusal_error(error, refusal, len(container.plates)) from None
            refusals.append(refusal)
            if len(refusals) == len(container.plates):
                raise NothingStampedError(refusals) from None
            text.seek(0)
            text.truncate()
            plate.text.seek(0)
            shutil.copyfileobj(plate.text, text)
        else:
            plates.append(made)

    container.write(out, rewrite)
    return plates, refusals


def _refusal_error(error: InputError, refusal: Refusal, plates: int) -> InputError:
    message = str(error)
    if refusal.identifier:
        message += f". This one carries {refusal.identifier.hex()}"
    if plates > 1:
        message += ". With --or-unstamped, this plate is left as it is, and the others are stamped"
    return InputError(message).with_details(**error.details)
