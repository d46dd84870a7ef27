"""How many layers it takes to name a part, by itself or from a register, and whether a part has them."""

import math
from dataclasses import dataclass

import numpy as np

from potsherd.arrays import Array
from potsherd.codes.report import CONFIRMING_BITS
from potsherd.codes.stream.generator import PILOT_SPACING
from potsherd.errors import DecodeError, InputError

from .decoder import measured_piece, name_part
from .layer_grid import PLAIN_LAYERS
from .layout import SHIFT, SIZES

LARGE_REGISTER = 1_000_000
"""A register grows after a part is stamped, so the figures are for one of this many identifiers."""
_REGISTER_BITS = math.log2(LARGE_REGISTER)
_DATA_SHARE = 1 - 1 / PILOT_SPACING
_WELL_READ = 0.045
"""The scatter of a boundary, as a share of a layer, with a little for the fit of the lattice."""
_SPARE_BITS = 10
_THINNEST_USUAL_LAYER = 0.05  # mm
_UNSTAMPED_LAYERS = PLAIN_LAYERS + 1

FEWEST_WITH_REGISTER = math.ceil((_REGISTER_BITS + CONFIRMING_BITS + 2) / _DATA_SHARE)
"""Stamped layers in one piece, all read right. The decoder gives the register half its weight, which costs one bit,
and so many pilots place the piece for less than another."""


@dataclass(frozen=True)
class LayerBudget:
    needed: int
    """About how many stamped layers a finder needs, in one well-read piece."""
    most_missing: int | None = None
    """Set if even the whole part is too short to name itself, and then `needed` is for a finder with the register.
    It is how many stamped layers may be lost from the part's ends, if all the rest are read right."""


def layers_needed(bits: float, shift: float) -> int:
    """From what a boundary tells when it is seen through Gaussian noise, rounded up to five."""
    noises, weights = np.polynomial.hermite_e.hermegauss(40)
    log_odds = 2 * shift * (shift + _WELL_READ * noises) / _WELL_READ**2
    capacity = 1 - np.average(np.logaddexp(0, -log_odds), weights=weights) / math.log(2)
    return 5 * math.ceil((bits + CONFIRMING_BITS + _SPARE_BITS) / (_DATA_SHARE * float(capacity)) / 5)


def layer_budget(signs: Array, shift: float, identifier: bytes, has_register: bool) -> LayerBudget | None:
    """None if not even the whole part could be named. `shift` is a share of a layer."""
    needed = layers_needed(8 * len(identifier), shift)
    if len(signs) >= needed or _names_itself(signs, shift, identifier):
        return LayerBudget(needed)
    if has_register and len(signs) >= FEWEST_WITH_REGISTER:
        needed = min(layers_needed(_REGISTER_BITS, shift), len(signs))
        return LayerBudget(needed, most_missing=len(signs) - FEWEST_WITH_REGISTER)
    return None


def _names_itself(signs: Array, shift: float, identifier: bytes) -> bool:
    """To a finder who has the whole part, and measures it without error."""
    if _DATA_SHARE * len(signs) < 8 * len(identifier) + CONFIRMING_BITS:
        return False
    try:
        return name_part([measured_piece(1 + shift * np.diff(signs))]).report.message.tobytes() == identifier
    except DecodeError:
        return False


def hopelessly_short(
    layers: int, bits: int, height: float, has_register: bool, name: str, thinnest: float
) -> InputError | None:
    """The refusal for a part that no option could stamp, if this is one."""
    stamped = layers - _UNSTAMPED_LAYERS
    return (
        too_short(stamped, bits, SHIFT, height, has_register, name, thinnest)
        if stamped < FEWEST_WITH_REGISTER
        else None
    )


def too_short(
    stamped: int, bits: int, shift: float, height: float, has_register: bool, name: str, thinnest: float
) -> InputError:
    """It suggests no layers under `thinnest`."""
    has, fewest = stamped + _UNSTAMPED_LAYERS, FEWEST_WITH_REGISTER + _UNSTAMPED_LAYERS
    needs = fewest if has_register else layers_needed(bits, shift) + _UNSTAMPED_LAYERS
    remedies = [f"--register, with which {fewest} layers are enough"] if has >= fewest else []
    if smaller := [each for each in SIZES if each < bits and layers_needed(each, shift) <= stamped]:
        remedies.append(f"an identifier of {max(smaller)} bits")
    if (thinner := math.floor(100 * (has - 1) * height / needs) / 100) >= max(_THINNEST_USUAL_LAYER, thinnest):
        remedies.append(f"thinner layers ({thinner:g} mm or less)")
    need = "even with the register it needs" if has_register else f"{bits} bits need about"
    return InputError(
        f"{name} is too short to be named, even when whole: it has {has:,} layers, and {need} {needs:,} "
        f"({needs * height:.1f} mm). Try {', '.join(remedies) or 'a larger part'}, or standing the part on end"
    ).with_details(layers=has, layers_needed=needs, layers_needed_with_register=fewest)
