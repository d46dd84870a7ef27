"""What an arrangement of pieces would have cost the attacker.

An arrangement's parts are its pieces and the gaps that they leave. An attack that made them took one cut fewer.
"""

from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

from .sites import PlacedPiece


class AttackLimits(NamedTuple):
    breaks: int
    loss: int

    def allow(self, parts: int, lost: int) -> bool:
        return parts <= self.breaks + 1 and lost <= self.loss


class Hole(NamedTuple):
    """A span that no piece covers, and the chip of the piece on each side."""

    start: int
    stop: int
    chip_before: int
    chip_after: int

    @property
    def lost(self) -> int:
        """The bits that chips do not explain. A hole that has any is a gap."""
        return max(0, self.stop - self.start - self.chip_before - self.chip_after)


def in_order(arrangement: Iterable[PlacedPiece]) -> list[PlacedPiece]:
    return sorted(arrangement, key=attrgetter("start"))


def holes_in(length: int, arrangement: Iterable[PlacedPiece]) -> list[Hole]:
    holes, reached, chip = [], 0, 0
    for start, stop, _, piece in in_order(arrangement):
        if start > reached:
            holes.append(Hole(reached, start, chip, piece.chip))
        if stop > reached:
            reached, chip = stop, piece.chip
    if reached < length:
        holes.append(Hole(reached, length, chip, 0))
    return holes


def gaps_and_loss(holes: Iterable[Hole]) -> tuple[int, int]:
    losses = [hole.lost for hole in holes]
    return len(losses) - losses.count(0), sum(losses)


def has_overlaps(arrangement: Iterable[PlacedPiece]) -> bool:
    reached = 0
    for placed in in_order(arrangement):
        if placed.start < reached:
            return True
        reached = placed.stop
    return False
