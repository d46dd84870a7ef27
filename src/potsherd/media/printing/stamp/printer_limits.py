"""How far a printer lets layers be thickened and thinned."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from potsherd.errors import InputError
from potsherd.media.printing.gcode.settings import numbers

from .layout import LEAST_SHIFT, SHIFT
from .options import NO_OPTIONS, StampOptions

_SHARE_OF_NOZZLE = 0.8
_USUAL_NOZZLE = 0.4
_THIN_FILAMENT_AREA = math.pi * 1.75**2 / 4
_WIDEST_BEAD = 1.5  # nozzles


class PrinterLimits(NamedTuple):
    thinnest: float
    thickest: float
    warnings: tuple[str, ...]

    def shift_at(self, height: float) -> float:
        """A layer's two boundaries may move opposite ways, so it changes by twice the shift."""
        return min(SHIFT, (self.thickest - height) / (2 * height), (height - self.thinnest) / (2 * height))


def printer_limits(
    settings: Mapping[str, str],
    tools: Collection[int],
    bead_filament: float,
    height: float,
    options: StampOptions = NO_OPTIONS,
) -> PrinterLimits:
    warnings: tuple[str, ...] = ()
    nozzle = options.nozzle or min(filter(None, numbers(settings, "nozzle_diameter", tools)), default=None)
    if nozzle is None:
        width = bead_filament * _THIN_FILAMENT_AREA / height
        nozzle = round(width / 1.1, 1) if width > 0.95 * _WIDEST_BEAD * _USUAL_NOZZLE else _USUAL_NOZZLE
        warnings = (f"the file does not state its nozzle, so it was taken to be {nozzle:g} mm",)
    thickest = options.max_layer or min(
        [_SHARE_OF_NOZZLE * nozzle, *filter(None, numbers(settings, "max_layer_height", tools))]
    )
    return PrinterLimits(max(numbers(settings, "min_layer_height", tools), default=0.0), thickest, warnings)


def choose_shift(limits: PrinterLimits, height: float, name: str) -> float:
    """In millimetres, to the ten-thousandth below."""
    if (shift := limits.shift_at(height)) >= LEAST_SHIFT - 1e-6:
        return math.floor(shift * height * 1e4 + 1e-3) / 1e4
    usable = [each / 100 for each in range(2, 500) if limits.shift_at(each / 100) >= LEAST_SHIFT - 1e-6]
    advice = "Widen the printer's limits on layer height"
    if usable:
        advice = f"Slice it with layers of {min(usable, key=lambda each: abs(each - height)):g} mm"
    raise InputError(
        f"{name} has layers of {height:.3g} mm, which a stamp must vary by at least {2 * LEAST_SHIFT:.0%} either way, "
        f"but its printer and nozzle allow only {limits.thinnest:.3g} to {limits.thickest:.3g} mm. {advice}"
    )
