"""Finds the evenly spaced layers among the heights that G-code prints at, with or without a stamp.

Heights may be strays, such as those of untagged supports. So each likely foot and step is followed upwards, and the
longest grid is taken.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from potsherd.arrays import Array

from .layout import FIRST_STAMPED_LAYER, LEAST_SHIFT, SHIFT

PLAIN_LAYERS = FIRST_STAMPED_LAYER - 1
TOLERANCE = 0.02
"""As a share of a layer. Slicers round Z to a thousandth of a millimetre."""
_FEET = 40
_STEPS = 4
_THINNEST = 0.02  # mm


class StampedGrid(NamedTuple):
    tops: list[float]
    """Of each layer, from layer 1."""
    signs: list[int]
    """For each stamped layer: 1 if its top was raised, -1 if lowered, and 0 if both heights are printed at."""
    layer_height: float
    shift: float
    has_plain_top: bool


def _near(levels: Sequence[float], z: float, height: float) -> float | None:
    at = bisect_left(levels, z)
    nearest = min(levels[max(0, at - 1) : at + 1], key=lambda level: abs(level - z))
    return nearest if abs(nearest - z) <= max(TOLERANCE * height, 0.0011) else None


def are_among(heights: Array, levels: Array, layer_height: float) -> Array:
    """Whether each height is one of the sorted `levels`, but for rounding."""
    tolerance = TOLERANCE * layer_height
    found: Array = np.searchsorted(levels, heights - tolerance) < np.searchsorted(levels, heights + tolerance, "right")
    return found


def _grids(levels: Sequence[float]) -> Iterator[list[float]]:
    followed: set[tuple[float, float]] = set()
    for at, foot in enumerate(levels[:_FEET]):
        for second in levels[at + 1 : at + 1 + _STEPS]:
            if second - foot < _THINNEST or (foot, second) in followed:
                continue
            tops = [foot, second]
            while (top := _near(levels, tops[-1] + second - foot, second - foot)) is not None:
                tops.append(top)
            followed.update(pairwise(tops[:_FEET]))
            yield tops


def plain_grid(levels: Sequence[float]) -> list[float]:
    """The longest series of heights at one spacing."""
    return max(_grids(levels), key=len, default=list(levels[:1]))


def stamped_grid(levels: Sequence[float]) -> StampedGrid | None:
    """A stamp starts where four evenly spaced tops are followed by one that is out of step by a likely shift."""
    found = []
    for grid in _grids(levels):
        if len(grid) >= PLAIN_LAYERS:
            plain = grid[-PLAIN_LAYERS:]
            height = (plain[-1] - plain[0]) / (PLAIN_LAYERS - 1)
            at = bisect_left(levels, plain[-1] + height)
            for level in levels[max(0, at - _STEPS) : at + _STEPS]:
                shift = abs(level - plain[-1] - height)
                if LEAST_SHIFT - TOLERANCE <= shift / height <= SHIFT + TOLERANCE:
                    found.append(_follow_stamp(levels, plain, height, shift))
    return max(found, key=lambda grid: len(grid.tops), default=None)


def _follow_stamp(levels: Sequence[float], plain: list[float], height: float, shift: float) -> StampedGrid:
    tops, signs, even_top = list(plain), [], plain[-1]
    while True:
        raised, lowered = (_near(levels, even_top + height + sign * shift, height) for sign in (1, -1))
        if raised is not None:
            tops.append(raised)
            signs.append(1 if lowered is None else 0)
            even_top = raised - shift
        elif lowered is not None:
            tops.append(lowered)
            signs.append(-1)
            even_top = lowered + shift
        else:
            break
    top = _near(levels, even_top + height, height)
    if top is not None:
        tops.append(even_top := top)
    return StampedGrid(tops, signs, (even_top - tops[0]) / (len(tops) - 1), shift / height, top is not None)
