"""Searches for a way to lay loose pieces in the holes that others leave.

The search takes the pieces longest first, because a long piece seldom matches by chance. It tries each at every
site that is still free: first those that fill a hole, then those at a hole's edge, then the rest. So its first try is
usually right, and if it runs to its end it has tried everything.

It prunes by two facts. Laying a piece adds one part and closes at most one gap, so the count of parts never falls.
And it lowers the loss by at most the piece's length and its two chips.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from bitarray import bitarray

from .arrangements import AttackLimits, Hole, gaps_and_loss
from .budget import Budget
from .fragments import Piece
from .sites import PlacedPiece, placed_at

_TAKEN = b"."
_MOST_BITS_IN_HOLES = 2**26
_STEPS_TO_TRY_A_SITE = 6
_BITS_SCANNED_IN_A_STEP = 256


class BudgetSpent(Exception):
    """The budget ran out before the search did."""


class _Turn(NamedTuple):
    """One copy of a piece, and totals over this turn and all later ones."""

    piece: Piece
    is_required: bool
    next_piece: int  # the first turn that is not a copy of this piece
    required_left: int
    reach_left: int  # the most by which they could lower the loss


class _Site(NamedTuple):
    at: int  # in the board's text
    backwards: bool


class _Board:
    """The holes as one text of 0s and 1s, with a dot wherever a piece lies, and the cost of the arrangement so far."""

    def __init__(self, word: bitarray, holes: Sequence[Hole], pieces_laid: int) -> None:
        self._holes = holes
        self._text = bytearray(".".join(["", *(word[hole.start : hole.stop].to01() for hole in holes), ""]).encode())
        self._offsets = list(accumulate([hole.stop - hole.start + 1 for hole in holes], initial=1))
        # The chip of the piece that ends, or starts, at each dot beside a hole.
        self._chip_ending = {at - 1: hole.chip_before for at, hole in zip(self._offsets, holes, strict=False)}
        self._chip_starting = {at - 1: hole.chip_after for at, hole in zip(self._offsets[1:], holes, strict=True)}
        self.pieces = pieces_laid
        self.gaps, self.lost = gaps_and_loss(holes)

    def free_sites(self, texts: Mapping[bool, bytes]) -> Iterator[_Site]:
        """Sites for a piece that reads each way as `texts`, best first. A site may come more than once."""
        for before, after in ((_TAKEN, _TAKEN), (_TAKEN, b""), (b"", _TAKEN), (b"", b"")):
            for backwards, text in texts.items():
                pattern, at = before + text + after, -1
                while (at := self._text.find(pattern, at + 1)) >= 0:
                    yield _Site(at + len(before), backwards)

    def lay(self, at: int, size: int, chip: int) -> None:
        self._count(at, size, chip, 1)
        self._text[at : at + size] = _TAKEN * size
        self._chip_starting[at] = self._chip_ending[at + size - 1] = chip

    def lift(self, at: int, text: bytes, chip: int) -> None:
        self._text[at : at + len(text)] = text
        self._count(at, len(text), chip, -1)

    def _count(self, at: int, size: int, chip: int, sign: int) -> None:
        """Add or take away what a piece changes: it splits its hole in two."""
        left, right = self._text.rfind(_TAKEN, 0, at), self._text.find(_TAKEN, at + size)
        chip_before, chip_after = self._chip_ending[left], self._chip_starting[right]
        whole = Hole(left + 1, right, chip_before, chip_after).lost
        before = Hole(left + 1, at, chip_before, chip).lost
        after = Hole(at + size, right, chip, chip_after).lost
        self.pieces += sign
        self.gaps += sign * (bool(before) + bool(after) - bool(whole))
        self.lost += sign * (before + after - whole)

    def in_word(self, at: int) -> int:
        number = bisect_right(self._offsets, at) - 1
        return self._holes[number].start + at - self._offsets[number]


def _turns(required: Mapping[Piece, int], offered: Mapping[Piece, int]) -> list[_Turn]:
    turns: list[_Turn] = []
    count, required_left, reach_left = sum(offered.values()), 0, 0
    for piece in sorted(offered, key=lambda piece: len(piece.bits)):
        next_piece = count - len(turns)
        for copy in reversed(range(offered[piece])):
            required_left += copy < required[piece]
            reach_left += len(piece.bits) + 2 * piece.chip
            turns.append(_Turn(piece, copy < required[piece], next_piece, required_left, reach_left))
    return turns[::-1]


def fill_holes(
    word: bitarray,
    holes: Sequence[Hole],
    pieces_laid: int,
    required: Mapping[Piece, int],
    offered: Mapping[Piece, int],
    limits: AttackLimits,
    oriented: bool,
    budget: Budget,
) -> list[PlacedPiece] | None:
    """Lay from `required` to `offered` copies of each piece, within the limits.

    Returns None if that is impossible, and raises `BudgetSpent` if the budget does not settle it.
    """
    room = sum(hole.stop - hole.start for hole in holes)
    steps_to_scan = _STEPS_TO_TRY_A_SITE + room // _BITS_SCANNED_IN_A_STEP * (2 if oriented else 4)
    if room > _MOST_BITS_IN_HOLES or steps_to_scan * sum(offered.values()) > budget.left:
        raise BudgetSpent
    board, turns = _Board(word, holes, pieces_laid), _turns(required, offered)
    texts = {piece: {way: piece.bits_in_word(way).to01().encode() for way in piece.ways(oriented)} for piece in offered}
    # Copies are alike. Once one has failed at a site, no later copy need try it until an earlier choice changes.
    failed: dict[Piece, set[_Site]] = {piece: set() for piece in offered}
    chosen: list[tuple[Piece, _Site]] = []

    def is_hopeful(number: int) -> bool:
        if number == len(turns):
            return limits.allow(board.pieces + board.gaps, board.lost)
        turn = turns[number]
        least_lost = max(0, board.lost - turn.reach_left)
        least_gaps = max(board.gaps - turn.required_left, bool(least_lost))
        return limits.allow(board.pieces + turn.required_left + least_gaps, least_lost)

    def choices(number: int) -> Iterator[int]:
        """Make each choice for a turn, yield the turn that follows, and undo it."""
        piece = turns[number].piece
        tried = []
        budget.spend(steps_to_scan)
        for site in board.free_sites(texts[piece]):
            budget.spend(_STEPS_TO_TRY_A_SITE)
            if site not in failed[piece]:
                board.lay(site.at, len(piece.bits), piece.chip)
                chosen.append((piece, site))
                yield number + 1
                chosen.pop()
                board.lift(site.at, texts[piece][site.backwards], piece.chip)
                failed[piece].add(site)
                tried.append(site)
        failed[piece].difference_update(tried)
        if not turns[number].is_required:
            yield turns[number].next_piece

    # A stack in place of recursion, since there may be thousands of turns.
    stack: list[Iterator[int]] = [iter([0])]
    while stack:
        number = next(stack[-1], None)
        if number is None:
            stack.pop()
        elif is_hopeful(number):
            if number == len(turns):
                return [placed_at(piece, board.in_word(site.at), site.backwards) for piece, site in chosen]
            stack.append(choices(number))
        if stack and budget.is_spent:
            raise BudgetSpent
    return None
