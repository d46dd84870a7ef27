"""The search scheme: near the bound, with a stated risk of refusal."""

import logging
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache

from bitarray import bitarray

from potsherd.channel.budget import Budget
from potsherd.channel.fragments import Piece, widest_chip
from potsherd.channel.sites import placed_at
from potsherd.codes.limited import LimitedCode
from potsherd.codes.refusals import two_messages
from potsherd.codes.report import CONFIRMING_BITS
from potsherd.codes.scheme import Anchor, Candidate
from potsherd.engine import kernel
from potsherd.errors import AmbiguousError, DecodeError, InputError
from potsherd.progress import Progress
from potsherd.stages import logged_stage
from potsherd.wording import counted

from . import counts
from .matrix import Matrix

_MOST_ARRANGEMENTS = 2**20
_EXTRA_BREAKS = 2
_EXTRA_WORK = 2**23
_WORST_SEARCHES_ALLOWED = 24
_STEPS_TO_START_A_SEARCH = 300
_ROW_OPERATIONS_IN_A_STEP = 512

_matrix_for = lru_cache(maxsize=16)(Matrix)

_log = logging.getLogger(__name__)


class SearchCode(LimitedCode):
    scheme = "search"
    _proved = False
    _finds_its_ends = False
    _keeps_bits_in_hand = True

    def __post_init__(self) -> None:
        if self.bits > counts.MAX_BITS:
            raise InputError(
                f"the search scheme takes at most {counts.MAX_BITS:,} bits, not {self.bits:,}; use the block scheme"
            )
        if not counts.in_reach(self.bits, self.breaks, self.loss):
            nearest = counts.nearest_in_reach(self.bits, self.breaks, self.loss)
            names = " or ".join(SearchCode(self.bits, *limits, self.oriented).name for limits in nearest)
            raise InputError(f"the worst search for {self.name} is out of reach; the nearest that works is {names}")

    @cached_property
    def length(self) -> int:
        return counts.length_for(self.bits, self.breaks, self.loss, self.oriented)

    @property
    def _matrix(self) -> Matrix:
        return _matrix_for(self.name, self.bits, self.length)

    @cached_property
    def _steps_allowed(self) -> int:
        worst = min(counts.MAX_WORK, counts.worst_work(self.breaks, self.loss, chip=1))
        return super()._steps_allowed + _WORST_SEARCHES_ALLOWED * worst // _ROW_OPERATIONS_IN_A_STEP

    def _require_chips(self, chip: int) -> None:
        if counts.worst_work(self.breaks, self.loss, chip) > counts.MAX_WORK:
            raise InputError(
                f"with layers missing at the fractures, the search for {self.name} is out of reach; "
                "use fewer breaks or less loss, or the block scheme"
            )

    def _encode(self, message: bitarray, progress: Progress) -> bitarray:
        return self._matrix.encode(message)

    def _solve(self, pieces: Sequence[Piece], budget: Budget, progress: Progress) -> Iterator[Candidate]:
        progress("Trying every placement", 0, 0)
        within: dict[bytes, Candidate] = {}
        for chosen in self._multisets(pieces, self.breaks + 1, self.length):
            self._search(chosen, self.breaks, self.loss, budget, within)
        yield from within.values()

        lost = self.length - sum(len(piece.bits) for piece in pieces)
        if lost >= 0 and (breaks := self._breaks_worth_trying(len(pieces), lost, widest_chip(pieces))) is not None:
            beyond: dict[bytes, Candidate] = {}
            self._search(pieces, breaks, lost, budget, beyond)
            yield from beyond.values()

        found = f"{counted(len(pieces), 'distinct fragment')} with {counted(self.length - lost, 'bit')} in all"
        sizes = f"{self.length - self.loss} to {self.length}" if self.loss else self.length
        raise DecodeError(
            f"no message fits {found}; {self.name} needs at most {self.breaks + 1} fragments that do not overlap, "
            f"with {sizes} bits. Check for misread bits, stray fragments, and the code name"
        )

    def _breaks_worth_trying(self, kept: int, lost: int, chip: int) -> int | None:
        """Past the limits, the most breaks for which a search is cheap and leaves enough bits to confirm."""
        for breaks in range(self.breaks + _EXTRA_BREAKS, self.breaks - 1, -1):
            # A tiny piece can be chipped away whole, which is more loss but no more breaks. That is worth more work.
            affordable = _EXTRA_WORK << 8 * chip if breaks == self.breaks else _EXTRA_WORK
            if kept <= breaks + 1 and counts.work(breaks, kept, lost, chip) <= affordable:
                ways = counts.placements(breaks, kept, lost, self.oriented, chip)
                if ways and self.length - lost - self.bits - ways.bit_length() >= CONFIRMING_BITS:
                    return breaks
        return None

    def _multisets(self, pieces: Sequence[Piece], count: int, room: int) -> Iterator[list[Piece]]:
        """Equal fragments may be repeats, or different pieces of the word."""
        if not pieces:
            yield []
        elif len(pieces) <= count:
            size = len(pieces[0].bits)
            for copies in range(1, min(len(pieces[0].copies), count, room // size) + 1):
                for rest in self._multisets(pieces[1:], count - copies, room - copies * size):
                    yield [pieces[0]] * copies + rest

    def _search(
        self, pieces: Sequence[Piece], breaks: int, loss: int, budget: Budget, found: dict[bytes, Candidate]
    ) -> None:
        """Add each codeword that fits to `found`, stopping at the second."""
        matrix, chip = self._matrix, widest_chip(pieces)
        lost = self.length - sum(len(piece.bits) for piece in pieces)
        if lost > loss + 2 * chip * len(pieces):
            return
        work = counts.work(breaks, len(pieces), lost, chip)
        budget.spend(_STEPS_TO_START_A_SEARCH + work // _ROW_OPERATIONS_IN_A_STEP)
        fragments = [piece.bits.tolist() for piece in pieces]
        with logged_stage(_log, "search placements") as figures:
            arrangements = kernel.search_placements(
                *matrix.in_words, fragments, self.oriented, breaks + 1, loss, chip, _MOST_ARRANGEMENTS
            )
            figures.update(pieces=len(pieces), breaks=breaks, arrangements=len(arrangements))
        alternatives = counts.placements(breaks, len(pieces), lost, self.oriented, chip)
        words: list[bitarray] = []
        for starts, has_several in arrangements:
            placed = [(start, piece.bits) for start, piece in zip(starts, pieces, strict=True)]
            if words and not has_several and all(self._holds(words[0], *fragment) for fragment in placed):
                continue  # tiny pieces that have changed places in the same word
            words = matrix.complete(placed, self.oriented)
            for word in words:
                found.setdefault(word.tobytes(), self._candidate(word, pieces, starts, alternatives))
            if len(found) > 1:
                first, second, *_ = found.values()
                raise two_messages(first.message, second.message)
        if len(arrangements) == _MOST_ARRANGEMENTS:
            raise AmbiguousError("the fragments fit in too many ways to finish the search; leave out the tiniest")

    def _candidate(self, word: bitarray, pieces: Sequence[Piece], starts: Sequence[int], ways: int) -> Candidate:
        arrangement = [
            placed_at(piece, start, backwards=word[start : start + len(piece.bits)] != piece.bits)
            for piece, start in zip(pieces, starts, strict=True)
        ]
        one_of_each = {placed.piece: placed for placed in arrangement}.values()
        anchors = [Anchor(piece, start, backwards, word[start:stop]) for start, stop, backwards, piece in one_of_each]
        return Candidate(self._matrix.message_of(word), anchors, ways, arrangement=arrangement)

    def _holds(self, word: bitarray, start: int, bits: bitarray) -> bool:
        there = word[start : start + len(bits)]
        return there == bits or (not self.oriented and there == bits[::-1])

    def _surplus(self, seen: bitarray) -> int:
        return seen.count() - self.bits

    def _weak_points(self) -> list[int]:
        return [0, self.loss, self.length // 2, self.length - self.loss, self.length]
