"""Tells thin layers from thick ones, in pieces that may each have their own scale."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from bitarray import bitarray

from potsherd.arrays import Array
from potsherd.media.printing.measure.two_levels import fit_two_levels

from .boundary_errors import odds_of_thick

DOUBTFUL_BITS = 12
_OWN_SCALE_NATS = 15


@dataclass
class Levels:
    """A piece as bits. `certainty` is log2 of the odds that each is right."""

    bits: bitarray
    certainty: Array
    first: int
    """How many layers were left unread before these."""
    unread: list[int]
    flat_doubt: float | None
    """For a piece with one height only: log2 of the odds that it is the height read."""
    doubles: dict[int, list[str]]
    """Where a boundary may have been missed, the two layers that would be as high."""
    blanks: list[int]
    """The places in `bits` of layers that were not read. Each holds a 1, with no certainty."""


def _contrast(values: Array) -> float:
    thin, thick, _ = fit_two_levels(values)
    is_thick = values > (thin + thick) / 2
    return float(min(is_thick.sum(), (~is_thick).sum()) * (1 - thin / thick) ** 2)


def _scale(values: Array, thin: float, thick: float, spread: float) -> float:
    """1 if the piece is in the same unit as the clearest one, and otherwise the factor that makes it so."""

    def cost(scale: float) -> float:
        misses = np.minimum(abs(values * scale - thin), abs(values * scale - thick)) / spread
        return float(np.minimum(misses**2 / 2, 8).sum())

    def refined(scale: float) -> float:
        return float(np.median(np.where(values * scale > (thin + thick) / 2, thick, thin) / values))

    low, high, _ = fit_two_levels(values)
    own = min(map(refined, (thick / high, thin / low, thick / float(np.median(values)))), key=cost)
    return own if cost(1) - cost(own) > min(_OWN_SCALE_NATS, 7 * len(values)) else 1.0


def _known(values: Array) -> Array:
    return np.asarray(values[~np.isnan(values)])


def read_levels(pieces: Sequence[Sequence[Array]]) -> list[Levels]:
    """Each piece is the layers of one or more photos, each at its own scale. NaN is an unread layer."""

    def floored(values: Array) -> tuple[float, float, float]:
        thin, thick, spread = fit_two_levels(values)
        thin = min(thin, thick / 1.2)
        return thin, thick, max(spread, (thick - thin) / 20)

    clearest = floored(max((_known(values) for piece in pieces for values in piece), key=_contrast))
    scales = [[_scale(_known(values), *clearest) for values in piece] for piece in pieces]
    share_a_scale = all(scale == 1 for of_piece in scales for scale in of_piece)
    scaled = [
        np.concatenate([values * scale for values, scale in zip(piece, of_piece, strict=True)])
        for piece, of_piece in zip(pieces, scales, strict=True)
    ]
    thin, thick, spread = floored(_known(np.concatenate(scaled)))
    gap, levels = thick - thin, []
    pairs = {"00": 2 * thin, "01": thin + thick, "10": thin + thick, "11": 2 * thick}
    for values in scaled:
        odds = (values - (thin + thick) / 2) * gap / spread**2 / np.log(2)
        is_odd = np.maximum(thin - values, values - thick) > max(5 * spread, 0.45 * gap)
        if (abs(odds) < DOUBTFUL_BITS).any():
            shared = odds_of_thick(np.where(is_odd, np.nan, values), thin, thick, spread)
            odds = odds if shared is None else np.where(is_odd, odds, shared)
        certainty = abs(odds)
        certainty[is_odd] = 2
        is_blank = np.isnan(values)
        certainty[is_blank] = 0
        low, high = np.flatnonzero(~is_blank)[[0, -1]].tolist()
        # An odd layer at an end is a torn one, or the part's first.
        first, stop = low + int(is_odd[low]), high + 1 - int(is_odd[high] and high > low)
        bits = bitarray((is_blank | (odds > 0))[first:stop].tolist(), "big")
        blanks = np.flatnonzero(is_blank[first:stop]).tolist()
        flat_doubt = None if blanks or (bits.any() and not bits.all()) else 8.0 if share_a_scale else 0.5
        doubles = {
            at - first: [pair for pair, height in pairs.items() if abs(values[at] - height) < gap / 2]
            for at in (np.flatnonzero(is_odd[first:stop]) + first).tolist()
        }
        unread = [*range(first), *range(stop, len(values))]
        levels.append(Levels(bits, certainty[first:stop], first, unread, flat_doubt, doubles, blanks))
    return levels
