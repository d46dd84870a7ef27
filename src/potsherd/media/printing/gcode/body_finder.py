"""Tells the objects on a plate apart, by following their outer walls upwards."""

from collections.abc import Sequence

import numpy as np

from potsherd.arrays import Array

from .bodies import BAND_SPACING, MILLIMETRE, Body, Box, Loops, Outline

_MOST_LOOPS_AT_A_LEVEL = 300
_MOST_LEVELS_BELOW = 12
_MOST_OBJECTS = 256


def joined(noted: Loops) -> list[Body]:
    """Each loop joins the one just below it whose box is most like its own, so a box inside another stays apart."""
    rows = np.array(noted.rows).reshape(-1, 5)
    levels, boxes = rows[:, 0].astype(int), rows[:, 1:] + [-0.2, -0.2, 0.2, 0.2]  # a wall has a width
    areas = (boxes[:, 2:] - boxes[:, :2]).prod(axis=1)
    order = np.lexsort((-areas, levels))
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
            if loop in noted.paths:
                band, outline = level // BAND_SPACING, _outline(*noted.paths[loop])
                body.outlines[band] = max(outline, body.outlines.get(band, outline))
        recent.insert(0, loops)
    return sorted(bodies, key=lambda body: -len(body.levels))[:_MOST_OBJECTS]


def _shared_share(boxes: Array, others: Array) -> Array:
    """For each pair of boxes, the area that they share over the area that they cover."""
    sides = np.minimum(boxes[:, None, 2:], others[:, 2:]) - np.maximum(boxes[:, None, :2], others[:, :2])
    shared = sides[..., 0].clip(0) * sides[..., 1].clip(0)
    areas, other_areas = ((each[:, 2:] - each[:, :2]).prod(axis=1) for each in (boxes, others))
    return np.asarray(shared / (areas[:, None] + other_areas - shared))


def _outline(xs: Sequence[float], ys: Sequence[float]) -> Outline:
    points = np.array(xs, float) + 1j * np.array(ys, float)
    following = np.roll(points, -1)
    return Outline(float(abs(following - points).sum()), abs(float((points.conj() * following).imag.sum())) / 2)
