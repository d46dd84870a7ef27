"""Counts the layers along a profile by distance, and finds the marks that they leave."""

import numpy as np
from numpy.polynomial import Legendre
from scipy import ndimage

from potsherd.arrays import Array

from .straightener import ROWS_A_LAYER, smoothed

KINDS = ("dark line", "highlight", "rising edge", "falling edge")
_RATES = np.geomspace(1 / 1.5, 1.5, 33) / ROWS_A_LAYER
_COST_OF_A_CHANGE = 0.02
_LAYERS_FOR_EACH_DEGREE = 45
_BLURS = (0.6, 1.0, 1.4)
_MOST_RIVALS = 0.06
_LEAST_MARKS = 8


def layer_count(profile: Array) -> tuple[Array, Array]:
    """How many layers lie before each row, and how regular they are there, from 0 to 1.

    A stamp moves each boundary by under a sixth of a layer, so most of the regular wave survives. Its rate changes
    slowly where a wall recedes, and is tracked as the best path through a spectrogram.
    """
    rows = np.arange(len(profile))
    power = smoothed(profile**2, 6 * ROWS_A_LAYER) + 0.02
    spectrogram = abs(smoothed(profile[:, None] * np.exp(-2j * np.pi * rows[:, None] * _RATES), 8 * ROWS_A_LAYER))
    step = 2 * ROWS_A_LAYER
    path = _best_path((spectrogram**2 / power[:, None])[::step])
    rates = smoothed(np.interp(rows, rows[::step], _RATES[path]), 12 * ROWS_A_LAYER)
    count = np.cumsum(rates)
    for layers in (7, 6):
        wave = smoothed(profile * np.exp(-2j * np.pi * count), layers * ROWS_A_LAYER)
        count = count + np.unwrap(np.angle(wave)) / (2 * np.pi)
    return count, abs(wave) * np.sqrt(2 / power)


def _best_path(scores: Array) -> Array:
    choices = np.arange(scores.shape[1])
    changes = _COST_OF_A_CHANGE * 2 * (choices[:, None] - choices) ** 2
    totals, came_from = scores[0], []
    for row in scores[1:]:
        options = totals - changes
        came_from.append(options.argmax(axis=1))
        totals = options.max(axis=1) + row
    path = [totals.argmax()]
    for earlier in reversed(came_from):
        path.append(earlier[path[-1]])
    return np.array(path[::-1])


def signal_of(profile: Array, kind: str, blur: float) -> Array:
    """The profile, in such a form that marks of this kind are its peaks."""
    is_edge = kind.endswith("edge")
    signal = ndimage.gaussian_filter1d(profile, blur + 0.3 * is_edge, order=int(is_edge))
    return np.asarray(signal if kind in ("highlight", "rising edge") else -signal)


def peaks(profile: Array, kind: str, blur: float = _BLURS[0]) -> tuple[Array, Array]:
    """The rows of the marks of one kind, to a fraction of a row, and their heights."""
    signal = signal_of(profile, kind, blur)
    before, here, after = signal[:-2], signal[1:-1], signal[2:]
    at = np.flatnonzero((here > before) & (here >= after))
    fractions = (before[at] - after[at]) / (2 * (before[at] - 2 * here[at] + after[at]))
    floor = ndimage.minimum_filter1d(signal, ROWS_A_LAYER + 1)[1:-1]
    return at + 1 + fractions, here[at] - floor[at]


def marks(profile: Array, count: Array, kind: str) -> tuple[Array, Array]:
    """For each layer, the row of its mark and that mark's distance from a smooth lattice, in layers. NaN if unseen.

    Where layers show two marks each, picking now one and now the other would look just like a stamp. So the profile
    is blurred until they merge, and a layer that still has two is left unread.
    """
    for blur in _BLURS:
        rows, has_rival = _one_for_each_layer(*peaks(profile, kind, blur), count)
        if has_rival.sum() <= _MOST_RIVALS * np.isfinite(rows).sum():
            break
    rows[has_rival] = np.nan
    offsets, seen = np.full(len(rows), np.nan), np.flatnonzero(np.isfinite(rows))
    weights = np.ones(len(seen))
    for _ in range(3 if len(seen) >= _LEAST_MARKS else 0):
        lattice = Legendre.fit(rows[seen], seen, 2 + len(seen) // _LAYERS_FOR_EACH_DEGREE, w=weights)
        offsets[seen] = lattice(rows[seen]) - seen
        weights = 1 / (1 + (offsets[seen] / 0.3) ** 4)
    return rows, offsets


def _one_for_each_layer(rows: Array, heights: Array, count: Array) -> tuple[Array, Array]:
    """The row of each layer's best mark, and whether another is nearly as good."""
    layers = int(count[-1] - count[0]) + 3
    found, best, second = np.full(layers, np.nan), np.zeros(layers), np.zeros(layers)
    if len(rows) >= _LEAST_MARKS:
        is_clear = heights > 0.2 * np.percentile(heights, 70)
        rows, heights = rows[is_clear], heights[is_clear]
        phases = np.interp(rows, np.arange(len(count)), count - np.floor(count[0])) + 1
        phases -= np.angle((heights**2 * np.exp(2j * np.pi * phases)).sum()) / (2 * np.pi)
        numbers = np.rint(phases).astype(int).clip(0, layers - 1)
        merits = heights * np.exp(-3 * (phases - numbers) ** 2)
        np.maximum.at(best, numbers, merits)
        is_best = merits == best[numbers]
        found[numbers[is_best]] = rows[is_best]
        np.maximum.at(second, numbers[~is_best], merits[~is_best])
    return found, second > 0.6 * best
