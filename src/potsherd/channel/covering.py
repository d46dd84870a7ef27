"""Covers a word with pieces that may overlap, as two readings of one span do."""

from collections import Counter
from collections.abc import Iterable

from .arrangements import in_order
from .fragments import Piece
from .sites import PlacedPiece


def greedy_cover(pinned: Iterable[PlacedPiece], loose: Iterable[PlacedPiece] = ()) -> list[PlacedPiece]:
    """From left to right, take the piece that reaches furthest, and no piece more often than it arrived.

    Where none reaches on, skip to the next pinned one: a loose piece matches in many places by chance, so it is no
    reason to end a gap. With pinned pieces alone, no fewer of them cover as much.
    """
    waiting = in_order(pinned)[::-1]
    waiting_loose = in_order(loose)[::-1]
    used: Counter[Piece] = Counter()
    arrangement: list[PlacedPiece] = []
    position = 0
    while True:
        best, reach = None, position
        for queue in (waiting, waiting_loose):
            while queue and queue[-1].start <= position:
                placed = queue.pop()
                if placed.stop > reach and used[placed.piece] < len(placed.piece.copies):
                    best, reach = placed, placed.stop
        if best:
            arrangement.append(best)
            used[best.piece] += 1
            position = reach
        elif waiting:
            position = waiting[-1].start
        else:
            return arrangement
