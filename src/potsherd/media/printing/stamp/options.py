"""What the user says about a printer and a job, which the G-code may not."""

from dataclasses import dataclass

from potsherd.errors import InputError
from potsherd.media.printing.gcode.firmware import KLIPPER, Firmware, firmwares_named
from potsherd.wording import quoted

_LEAST_MM, _MOST_MM = 0.02, 10


@dataclass(frozen=True)
class StampOptions:
    """Where a field is `None` or empty, the file decides."""

    firmwares: tuple[Firmware, ...] = ()
    nozzle: float | None = None
    """Its diameter, in millimetres."""
    max_layer: float | None = None
    """The thickest layer that the printer can lay, in millimetres."""
    has_register: bool = False
    """The identifier is entered in a register, which can name a part that is too short to name itself."""

    @property
    def reading(self) -> Firmware:
        """The rules by which the file is read and rewritten. The result is then checked under the others."""
        return self.firmwares[0] if self.firmwares else KLIPPER


NO_OPTIONS = StampOptions()


def checked_options(
    firmware: str | None, nozzle: float | None, max_layer: float | None, has_register: bool
) -> StampOptions:
    for flag, length in (("--nozzle", nozzle), ("--max-layer", max_layer)):
        is_number = isinstance(length, int | float) and not isinstance(length, bool)
        if length is not None and not (is_number and _LEAST_MM <= length <= _MOST_MM):
            raise InputError(f"{flag} must be from {_LEAST_MM} to {_MOST_MM} millimetres, not {quoted(length)}")
    return StampOptions(() if firmware is None else firmwares_named(firmware), nozzle, max_layer, has_register)
