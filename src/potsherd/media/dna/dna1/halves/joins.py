"""Finds blocks across the short overlaps between contigs that are left over."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from potsherd.media.dna.dna1.inner import find_blocks
from potsherd.media.dna.dna1.layout import PoolLayout
from potsherd.media.dna.dna1.soft_sequence import SoftSequence

_LONGEST_JOIN = 40
_MOST_PARTNERS = 8


class _Join(NamedTuple):
    sequence: SoftSequence
    cost: float


class Joiner:
    """Few contigs are left, so an overlap that was too short among all the reads now means something.

    A join lays the open end of a first sequence over the open start of a second.
    """

    def __init__(self, layout: PoolLayout, sequences: Sequence[SoftSequence]) -> None:
        self._layout = layout
        reach = layout.block_bases + _LONGEST_JOIN  # a block across the join lies within this of it
        distinct = {strand.bases: strand for sequence in sequences for strand in sequence.strands()}
        self.firsts = [strand.last(reach) for strand in distinct.values() if strand.open_end]
        seconds = [strand.first(reach) for strand in distinct.values() if strand.open_start]
        self._choice_bits = math.log2(len(seconds) + 1)
        self._least_overlap = max(3, round(self._choice_bits / 2))
        self._starting_with: dict[bytes, list[SoftSequence]] = {}
        for second in seconds:
            self._starting_with.setdefault(second.bases[: self._least_overlap], []).append(second)

    def _joins(self, first: SoftSequence) -> Iterator[_Join]:
        for overlap in range(self._least_overlap, min(_LONGEST_JOIN, len(first.bases))):
            end = first.bases[-overlap:]
            partners = self._starting_with.get(end[: self._least_overlap], [])
            for second in partners[:_MOST_PARTNERS]:
                if second.bases.startswith(end) and len(second.bases) > overlap:
                    # The choice of partner adds to the cost, and each base that agrees takes two bits off.
                    cost = max(0.1, self._choice_bits + 5 - 2 * overlap)
                    yield _Join(first.joined(second, overlap), cost)

    def find_blocks(self, firsts: Sequence[SoftSequence]) -> list[tuple[bytes, float]]:
        blocks = []
        for first in firsts:
            for join in self._joins(first):
                blocks += find_blocks(self._layout, [join.sequence], join.cost).blocks
        return blocks
