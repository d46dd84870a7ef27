"""Tells the objects on a plate apart, by following their loops of outer wall upwards."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from potsherd.arrays import Array

MILLIMETRE = 10_000  # levels are in tenths of a micrometre
LOOP = np.dtype(
    [("level", np.int64), ("box", np.float32, 4), ("length", np.float32), ("area", np.float32), ("line", np.int64)]
)
"""Outer wall that is laid at one height without a break."""
_MOST_LOOPS_AT_A_LEVEL = 300
_MOST_LEVELS_BELOW = 12
_MOST_OBJECTS = 256
# Outlines are kept in bands, each high enough to hold a layer of every object.
_BAND_SPACING, _BAND_HEIGHT = 3 * MILLIMETRE, MILLIMETRE * 2 // 5


class Box(NamedTuple):
    left: float
    front: float
    right: float
    back: float

    def overlaps(self, other: "Box") -> bool:
        in_x = self.left <= other.right and other.left <= self.right
        return in_x and self.front <= other.back and other.front <= self.back

    def union(self, other: "Box") -> "Box":
        return Box(
            min(self.left, other.left),
            min(self.front, other.front),
            max(self.right, other.right),
            max(self.back, other.back),
        )


class Outline(NamedTuple):
    """What moving or turning a wall does not change."""

    length: float
    area: float

    def is_like(self, other: "Outline") -> bool:
        return all(math.isclose(mine, theirs, rel_tol=0.05) for mine, theirs in zip(self, other, strict=True))


@dataclass
class Body:
    """Walls that stand on one another, their heights, and the largest outline in each band."""

    box: Box
    levels: set[int] = field(default_factory=set)
    outlines: dict[int, Outline] = field(default_factory=dict)

    def is_copy_of(self, other: "Body") -> bool:
        """As high and of the same shape, wherever it stands and however it is turned on the bed."""
        bands = self.outlines.keys() & other.outlines.keys()
        alike = sum(self.outlines[band].is_like(other.outlines[band]) for band in bands)
        return abs(max(self.levels) - max(other.levels)) <= _BAND_HEIGHT and alike > 0.7 * len(bands)


def bodies_of(all_loops: Array) -> list[Body]:
    """Each loop joins the one just below it whose box is most like its own, so a box inside another stays apart."""
    levels, boxes = all_loops["level"], all_loops["box"] + [-0.2, -0.2, 0.2, 0.2]  # a wall has a width
    areas = (boxes[:, 2:] - boxes[:, :2]).prod(axis=1)
    order = np.lexsort((-areas, levels))
    outlines = all_loops[["length", "area"]]
    bodies: list[Body] = []
    owners: dict[int, Body] = {}
    recent: list[Array] = []  # the loops of the last few levels, highest first
    for loops in np.split(order, np.flatnonzero(np.diff(levels[order])) + 1) if len(order) else ():
        loops, level = loops[:_MOST_LOOPS_AT_A_LEVEL], int(levels[loops[0]])
        recent = [lower for lower in recent[:_MOST_LEVELS_BELOW] if level - levels[lower[0]] <= MILLIMETRE]
        below = np.concatenate([*recent, loops[:0]])
        likeness = _shared_share(boxes[loops], boxes[below])
        for loop, scores in zip(loops.tolist(), likeness, strict=True):
            box = Box(*boxes[loop].tolist())
            if scores.any():
                body = owners[below[scores.argmax()]]
            else:
                bodies.append(body := Body(box))
            owners[loop], body.box = body, body.box.union(box)
            body.levels.add(level)
            if level % _BAND_SPACING < _BAND_HEIGHT:
                band, outline = level // _BAND_SPACING, Outline(*outlines[loop].item())
                body.outlines[band] = max(outline, body.outlines.get(band, outline))
        recent.insert(0, loops)
    return sorted(bodies, key=lambda body: -len(body.levels))[:_MOST_OBJECTS]


def _shared_share(boxes: Array, others: Array) -> Array:
    """For each pair of boxes, the area that they share over the area that they cover."""
    sides = np.minimum(boxes[:, None, 2:], others[:, 2:]) - np.maximum(boxes[:, None, :2], others[:, :2])
    shared = sides[..., 0].clip(0) * sides[..., 1].clip(0)
    areas, other_areas = ((each[:, 2:] - each[:, :2]).prod(axis=1) for each in (boxes, others))
    return np.asarray(shared / (areas[:, None] + other_areas - shared))


def clustered(bodies: Sequence[Body]) -> list[Body]:
    """Bodies joined wherever their footprints overlap, for a part whose walls jump sideways as they rise."""
    clusters: list[Body] = []
    for body in bodies:
        for other in [other for other in clusters if other.box.overlaps(body.box)]:
            clusters.remove(other)
            body = Body(body.box.union(other.box), body.levels | other.levels)
        clusters.append(body)
    return clusters
