"""Adds up the beads at each height, and judges whether each layer's filament follows its new thickness."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from potsherd.arrays import Array
from potsherd.media.printing.stamp.layout import SHIFT

SLACK = 1.05
"""Slicers round Z, so a layer may be a little thinner than the others."""
Z_ROUNDING = 2e-4
E_ROUNDING = 2e-5
_GROWTH_ERROR = 0.02
_CLEAR_GROWTH = 0.05
_LEAST_SHARE = 0.1
_MOST_WHOLLY_KEPT, _MOST_NEARLY_KEPT = 3, 12  # in a row, of the layers whose thickness changes
_SHORTEST_LAYER = 2.0  # mm of beads
_LARGEST_BEAD = 50  # squares of a layer's height, where a usual bead has 2 to 10
_LEAST_BLOB = 0.5  # mm of filament
_THIN_FILAMENT_AREA = math.pi * 1.75**2 / 4

_SUMS = ("filament", "added", "length", "grown_length", "x_travel")
_GREATEST = ("growth", "shrinkage", "section")
_LEVEL = np.dtype([("line", int), *((name, float) for name in ("z", "lift", *_SUMS, *_GREATEST))])


class Beads(NamedTuple):
    """Moves that push filament while they travel. All but `lift` and `added` are as in the original."""

    line: Array
    z: Array
    lift: Array
    filament: Array
    added: Array
    length: Array
    """From end to end, or 0 where that is not known."""
    x_travel: Array
    is_flat: Array
    is_arc: Array


class LayerTotals:
    def __init__(self) -> None:
        self._levels = [np.zeros(0, _LEVEL)]

    def add(self, beads: Beads) -> None:
        is_blob = (beads.added != 0) & (beads.filament > _LEAST_BLOB) & (beads.length > 0) & ~beads.is_arc
        section = _THIN_FILAMENT_AREA * beads.filament / np.where(is_blob, beads.length, np.inf)
        length = beads.length * beads.is_flat
        columns = {
            "line": beads.line,
            "z": beads.z.round(4),
            "lift": beads.lift.round(4),
            "filament": beads.filament,
            "added": beads.added,
            "length": length,
            "grown_length": length * beads.added / beads.filament,
            "x_travel": beads.x_travel,
            "growth": (beads.added - E_ROUNDING) / beads.filament,
            "shrinkage": (-beads.added - E_ROUNDING) / beads.filament,
            "section": section,
        }
        levels = _totals(columns)
        # A scarf seam passes through many heights, which would fill the memory.
        self._levels.append(_merged(levels[levels["length"] > 0]))

    def faults(self, farthest: float, farthest_line: int) -> Iterator[tuple[int, str]]:
        """Each with its line. `farthest` is the most that the Z of any move has changed."""
        levels = self._layers()
        moved = np.flatnonzero((levels["lift"] != 0) | (levels["added"] != 0))
        if not moved.size:
            return
        gaps = np.diff(levels["z"][max(moved[0] - 1, 0) : moved[-1] + 2])
        if gaps.size and farthest > SLACK * SHIFT * gaps.max() + Z_ROUNDING:
            yield farthest_line, f"move Z by {farthest:.3g} mm, which is more than a stamp's shift"
        if gaps.size and (blobs := levels[levels["section"] > _LARGEST_BEAD * gaps.max() ** 2]).size:
            bead = f"change a bead of {blobs['section'][0]:.3g} mm², which is too large to be one"
            yield blobs["line"][0], f"{bead}. If E is absolute here, this firmware needs an M82 to know that"

        # No bed has risen more than the most raised top, so whatever a bead there lies on, it cannot be thinner.
        shift = np.abs(levels["lift"]).max()
        is_backward = (levels["lift"] == shift) & (levels["shrinkage"] > _GROWTH_ERROR)
        is_backward |= (levels["lift"] == -shift) & (levels["growth"] > _GROWTH_ERROR)
        for level in levels[is_backward][:1]:
            yield level["line"], f"change the flow against the thickness of the layer at Z {level['z']:g}"
        if (height := _layer_height(levels, shift)) is not None:
            most = SLACK * 2 * shift / height
            for level in levels[np.maximum(levels["growth"], levels["shrinkage"]) > most][:1]:
                yield level["line"], f"change a bead at Z {level['z']:g} by more than the shift allows"
            for level in _not_following(levels, height)[:1]:
                yield level["line"], f"leave the flow out of step with the thickness of the layer at Z {level['z']:g}"

    def _layers(self) -> Array:
        """From the lowest. Where a purge shares a layer's Z and not its lift, the longer of them is the layer."""
        levels = _merged(np.concatenate(self._levels))
        levels = np.sort(levels[levels["length"] >= _SHORTEST_LAYER], order=["z", "length"])
        longest: Array = levels[np.diff(levels["z"], append=np.inf) > 0]
        return longest


def _totals(columns: dict[str, Array]) -> Array:
    """One row for each run of rows with the same Z and lift."""
    firsts = np.flatnonzero((np.diff(columns["z"], prepend=np.nan) != 0) | (np.diff(columns["lift"], prepend=0) != 0))
    levels = np.zeros(len(firsts), _LEVEL)
    for name, column in columns.items():
        combine = np.add if name in _SUMS else np.maximum if name in _GREATEST else np.minimum
        levels[name] = combine.reduceat(column, firsts)
    return levels


def _merged(levels: Array) -> Array:
    """One row for each Z and lift, from the lowest."""
    levels = levels[np.lexsort([levels["lift"], levels["z"]])]
    return _totals({name: levels[name] for name in _LEVEL.names or ()})


def _layer_height(levels: Array, shift: float) -> float | None:
    """The usual distance from a fully raised top to a fully lowered one. Supports may print at heights between."""
    tops = levels[np.abs(levels["lift"]) == shift]
    steps = np.diff(tops["z"])[np.diff(tops["lift"]) != 0]
    return float(np.median(steps)) if steps.size else None


def _starts_run(flags: Array, length: int) -> Array:
    padded = np.pad(flags, (0, length))
    found: Array = np.all([padded[ahead : ahead + len(flags)] for ahead in range(length)], axis=0)
    return found


def _not_following(levels: Array, height: float) -> Array:
    """The layers whose thickness has changed and whose filament has not followed, unless they may be bridges.

    Bridges, ironing and purges keep their flow. They may be most of a layer, but something holds them up: so they are
    not nearly all of many layers in a row, nor all of a layer that retraces the one below.
    """
    beds = levels[np.searchsorted(levels["z"], levels["z"] - SLACK * height)]
    expected = (levels["lift"] - beds["lift"]) / height
    is_changed = (np.abs(levels["z"] - beds["z"] - height) < (SLACK - 1) * height) & (np.abs(expected) > _CLEAR_GROWTH)
    levels, beds, expected = levels[is_changed], beds[is_changed], expected[is_changed]

    # Purges have most of their weight in filament and ironing in length, so either measure will do.
    share = np.maximum(
        levels["added"] / levels["filament"] / expected, levels["grown_length"] / levels["length"] / expected
    )
    reached = np.where(expected > 0, levels["growth"], levels["shrinkage"])
    is_wrong = np.abs(reached - np.abs(expected)) > _GROWTH_ERROR
    retraces = np.all([np.isclose(levels[key], beds[key], rtol=1e-3) for key in ("filament", "length", "x_travel")], 0)

    starts_run = _starts_run(is_wrong, _MOST_WHOLLY_KEPT + 1) | _starts_run(share < _LEAST_SHARE, _MOST_NEARLY_KEPT + 1)
    found: Array = levels[starts_run | (is_wrong & retraces)]
    return found
