"""One growing contig: reads are aligned to it, and vote on its bases.

This is a heuristic. A wrong contig is for the blocks' CRCs to catch.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

_MATCH = 2  # the score that a matching base gains
_MISS = 6  # and that any other loses
_JUNK = 12  # bases at an end that may disagree, such as the remains of an adapter
_LOOKAHEAD = 8  # bases compared to explain a mismatch
_LEAST_LOOKAHEAD = 5  # the fewest that can show a gained or lost base

_Kind = Literal["base", "extra", "absent"]


@dataclass
class _Column:
    votes: list[int] = field(default_factory=lambda: [0] * 4)
    extra: list[int] = field(default_factory=lambda: [0] * 4)
    """Votes for one more base before this one."""
    absent: int = 0


@dataclass(slots=True)
class _Vote:
    kind: _Kind
    column: int
    base: int


class _Side(NamedTuple):
    score: int
    read_end: int
    """The first base beyond the overlap, in the direction of the walk."""
    votes: list[_Vote]


class Pileup:
    """Invariant: best[i] is a base with the most votes in column i, or unknown if no known base has voted there."""

    def __init__(self, founder: bytes, weight: int) -> None:
        self.columns: list[_Column] = []
        self.best = bytearray()
        self._insert(0, founder, weight)

    def _insert(self, at: int, bases: bytes, weight: int) -> None:
        self.columns[at:at] = [_Column() for _ in bases]
        self.best[at:at] = b"\4" * len(bases)
        for column, base in enumerate(bases, at):
            self._vote(column, base, weight)

    def _vote(self, column: int, base: int, weight: int) -> None:
        if base < 4:
            support = self.columns[column].votes
            support[base] += weight
            if self.best[column] > 3 or support[base] > support[self.best[column]]:
                self.best[column] = base

    def _align(self, read: bytes, at: int, column: int, step: int) -> _Side | None:
        """Walk right (step 1) or left (step -1) until the read or the contig ends. None if they stop agreeing.

        It is greedy: a mismatch is a substitution, unless only a lost or a gained base makes the next bases agree.
        """
        best = self.best

        def room(in_read: int, in_contig: int) -> int:
            return min(len(read) - in_read, len(best) - in_contig) if step > 0 else min(in_read, in_contig) + 1

        def agree(in_read: int, in_contig: int, least: int) -> bool:
            count = min(_LOOKAHEAD, room(in_read, in_contig))
            return count >= least and all(read[in_read + i * step] == best[in_contig + i * step] for i in range(count))

        score = top = since_top = 0
        votes = []
        while room(at, column) > 0:
            kind: _Kind = "base"
            if read[at] < 4 and best[column] < 4:
                score += _MATCH if read[at] == best[column] else -_MISS
                if read[at] != best[column] and not agree(at + step, column + step, 0):
                    if agree(at, column + step, _LEAST_LOOKAHEAD):
                        kind = "absent"
                    elif agree(at + step, column, _LEAST_LOOKAHEAD):
                        kind = "extra"
            # An extra base belongs to the column on its right, which a leftward walk has already passed.
            passed = kind == "extra" and step < 0
            votes.append(_Vote(kind, column + passed, read[at]))
            if kind != "absent":
                at += step
            if kind != "extra":
                column += step
            since_top = 0 if score >= top else since_top + 1
            top = max(top, score)
            if since_top > _JUNK and score < top - 3 * _MISS:
                return None
        return _Side(max(score, top - _MISS), at, votes)  # junk at the end costs one miss at most

    def _count(self, votes: list[_Vote], weight: int) -> None:
        for vote in votes:
            kind, place, base = vote.kind, vote.column, vote.base
            if kind == "base":
                self._vote(place, base, weight)
                continue
            # Within a run, every read must blame the same column.
            repeated = self.best[place] if kind == "absent" else base
            while place and self.best[place - 1] == repeated:
                place -= 1
            if kind == "absent":
                self.columns[place].absent += weight
            else:
                self.columns[place].extra[base] += weight

    def pile(self, read: bytes, at: int, column: int, weight: int, least_score: int) -> int | None:
        """The columns added on the left, or None if the read does not belong with its base `at` in this column."""
        right = self._align(read, at, column, 1)
        if right is None:
            return None
        left = self._align(read, at - 1, column - 1, -1)
        if left is None or left.score + right.score < least_score:
            return None
        self._count(right.votes + left.votes, weight)
        self._insert(len(self.best), read[right.read_end :], weight)
        self._insert(0, read[: left.read_end + 1], weight)
        return left.read_end + 1

    def finish(self) -> tuple[bytes, bytes]:
        """The likeliest bases, and their margins.

        Bases are lost far more often than gained, so a minority can keep one.
        """
        supports = []
        for column in self.columns:
            if 4 * max(column.extra) > sum(column.votes):
                supports.append(column.extra)
            if 3 * sum(column.votes) >= 2 * column.absent:
                supports.append(column.votes)
        margins = bytes(min(255, max(support) - votes) for support in supports for votes in support)
        return bytes(support.index(max(support)) for support in supports), margins
