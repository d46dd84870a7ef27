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
_THICK_TO_THIN_AREA = (2.85 / 1.75) ** 2
_FINE_NOZZLES = (0.2, 0.25, 0.3)
_WIDE_BEAD = 0.57  # mm. Up to this, the usual nozzle may have laid it


class PrinterLimits(NamedTuple):
    thinnest: float
    thickest: float
    source: str
    """What sets `thickest`."""
    warnings: tuple[str, ...]

    def shift_at(self, height: float) -> float:
        """A layer's two boundaries may move opposite ways, so it changes by twice the shift."""
        return min(SHIFT, (self.thickest - height) / (2 * height), (height - self.thinnest) / (2 * height))

    def allow(self, height: float) -> bool:
        return self.shift_at(height) >= LEAST_SHIFT - 1e-6


def thinnest_to_stamp(settings: Mapping[str, str], tools: Collection[int]) -> float:
    """The least layer height that leaves room to thin a layer."""
    return _thinnest(settings, tools) / (1 - 2 * LEAST_SHIFT)


def _thinnest(settings: Mapping[str, str], tools: Collection[int]) -> float:
    return max(numbers(settings, "min_layer_height", tools), default=0.0)


def printer_limits(
    settings: Mapping[str, str],
    tools: Collection[int],
    bead_filament: float,
    height: float,
    options: StampOptions = NO_OPTIONS,
    is_volumetric: bool = False,
) -> PrinterLimits:
    """`options.nozzle` replaces the file's. `options.max_layer` replaces the limits of both the file and the nozzle."""
    thinnest = _thinnest(settings, tools)
    stated = min(filter(None, numbers(settings, "nozzle_diameter", tools)), default=None)
    known = options.nozzle or stated
    warnings: tuple[str, ...] = ()
    if stated and known != stated:
        warnings += (f"the file was sliced for a nozzle of {stated:g} mm, and --nozzle says {known:g}",)
    if options.max_layer:
        if known and (thickest := min(options.max_layer, (1 + 2 * SHIFT) * height)) > known + 1e-6:
            warnings += (
                f"layers of up to {thickest:.3g} mm are thicker than the {known:g} mm nozzle, and may not bond",
            )
        return PrinterLimits(thinnest, options.max_layer, "--max-layer", warnings)

    section = bead_filament if is_volumetric else bead_filament * _THIN_FILAMENT_AREA
    nozzle = known or _guess_nozzle(section / height, height, is_cura="flavor" in settings)
    source = f"{_SHARE_OF_NOZZLE:.0%} of a {nozzle:g} mm nozzle"
    if not known:
        source += ", which is a guess: give --nozzle if it is wrong"
        warnings += (f"the file does not state its nozzle, so {nozzle:g} mm is a guess. Give --nozzle to be sure",)
    greatest = min(filter(None, numbers(settings, "max_layer_height", tools)), default=math.inf)
    if greatest < _SHARE_OF_NOZZLE * nozzle:
        return PrinterLimits(thinnest, greatest, "the slicer's max_layer_height", warnings)
    return PrinterLimits(thinnest, _SHARE_OF_NOZZLE * nozzle, source, warnings)


def _guess_nozzle(width: float, height: float, is_cura: bool) -> float:
    """From a typical bead's width if the filament is 1.75 mm. Cura makes it the nozzle's, and others a tenth more."""
    if width < height:  # no bead is, so the filament is 2.85 mm
        width *= _THICK_TO_THIN_AREA
    nozzle = width if is_cura else width / 1.1
    if width > _WIDE_BEAD:
        return round(nozzle, 1)
    return next((fine for fine in _FINE_NOZZLES if math.isclose(nozzle, fine, rel_tol=0.04)), _USUAL_NOZZLE)


def choose_shift(limits: PrinterLimits, height: float, name: str) -> float:
    """In millimetres, to the ten-thousandth below."""
    if limits.allow(height):
        return math.floor(limits.shift_at(height) * height * 1e4 + 1e-3) / 1e4
    usable = [each / 100 for each in range(2, 500) if limits.allow(each / 100)]
    advice = "Widen the printer's limits on layer height"
    if usable:
        advice = f"Slice it with layers of {min(usable, key=lambda each: abs(each - height)):g} mm"
    source, details = "the least is the slicer's min_layer_height", {}
    if limits._replace(thickest=math.inf).allow(height):
        least, full = (math.ceil(100 * (1 + 2 * shift) * height - 1e-6) / 100 for shift in (LEAST_SHIFT, SHIFT))
        source, details = f"the greatest is {limits.source}", {"max_layer": full}
        advice += f". Or, if the printer can lay thicker ones, give --max-layer {full:g}"
        advice += f" ({least:g} gives a weaker stamp)" if least < full else ""
    raise InputError(
        f"{name} has layers of {height:.3g} mm, which a stamp must vary by at least {2 * LEAST_SHIFT:.0%} either way, "
        f"but its printer and nozzle allow only {limits.thinnest:.3g} to {limits.thickest:.3g} mm ({source}). {advice}"
    ).with_details(layer_height=height, **details)
