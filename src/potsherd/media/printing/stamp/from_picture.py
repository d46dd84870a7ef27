"""What one picture shows of a stamp."""

from dataclasses import dataclass

import numpy as np

from potsherd.arrays import Array
from potsherd.media.printing.measure.pictures.straightener import ROWS_A_LAYER
from potsherd.media.printing.measure.pictures.strips import Strip, find_strips, overlap

from .decoder import StampPiece
from .from_marks import Stretch, read_stretches

_CLEAR_STAMP = 30


@dataclass(frozen=True)
class SeenWall:
    """Arrays are by boundary, in the order of the piece's first version."""

    piece: StampPiece
    odds: Array
    """log2 of the odds that each boundary was moved towards the later ones. 0 if it is unread."""
    is_seen: Array
    """Whether its mark was seen."""
    places: Array
    """x + iy in the picture of the left end, the middle and the right end of each mark."""
    pitch: float
    """Pixels a layer."""
    kind: str
    """What the marks are, such as "dark line" or "highlight"."""
    regularity: float
    """From 0 to 1. A sharp, evenly lit wall has about 0.9 if it is plain and 0.6 if it is stamped."""


def stamped_walls(grey: Array) -> list[SeenWall]:
    """Every wall in a picture whose brightness is from 0 to 1, read as if it were stamped. It may have no stamp."""
    walls = []
    for strip, stretches in _strips_read(grey):
        for stretch in stretches:
            places = strip.places_of(stretch.rows, stretch.band)
            pitch = float(np.mean(np.diff(stretch.rows)) / ROWS_A_LAYER * strip.wall.pitch)
            regularity = float(np.median(strip.regularity[stretch.rows.astype(int)]))
            walls.append(
                SeenWall(stretch.piece, stretch.odds, stretch.is_seen, places, pitch, stretch.kind, regularity)
            )
    return walls


def _strips_read(grey: Array) -> list[tuple[Strip, list[Stretch]]]:
    """Where every other layer bulges, each line is a layer after all. A clear stamp at the finer pitch shows that."""

    def with_stretches(strip: Strip) -> tuple[Strip, list[Stretch]]:
        return strip, read_stretches(strip.profiles, strip.count, strip.regularity)

    def evidence(stretches: list[Stretch]) -> float:
        return max((stretch.evidence for stretch in stretches if not _alternates(stretch.odds)), default=0)

    halves: list[Strip] = []
    found = [with_stretches(strip) for strip in find_strips(grey, halves)]
    for half in halves:
        rivals = [each for each in found if overlap(each[0].wall, half.wall) or overlap(half.wall, each[0].wall)]
        if all(evidence(stretches) < _CLEAR_STAMP for _, stretches in rivals):
            finer = with_stretches(half)
            if evidence(finer[1]) >= _CLEAR_STAMP:
                found = [finer, *(each for each in found if not any(each is rival for rival in rivals))]
    return found


def _alternates(odds: Array) -> bool:
    """Two lines a layer that are unevenly spaced read as 0101..., which no stamp does."""
    soft = np.tanh(odds / 3)
    return bool(soft[1:] @ soft[:-1] < -0.4 * soft @ soft)
