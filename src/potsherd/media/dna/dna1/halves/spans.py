"""Finds blocks that lie across two clusters' votes, as when noisy reads come from each end of an oligo and stop short.

Bridging does this for exact reads. Votes end raggedly and are least sure there, so they are laid over each other.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from potsherd.engine import kernel
from potsherd.media.dna.dna1.consensus_blocks import Ballot, as_stretch
from potsherd.media.dna.dna1.inner import Stretch, find_blocks
from potsherd.media.dna.dna1.layout import Layout
from potsherd.media.dna.dna1.outer import Tally
from potsherd.media.dna.reads.clusters import Vote

_ANCHOR_BASES = 14
_SHORTEST_END = 10
_MOST_GAP = 6
_VOTE_WEIGHT = 10
_LONGEST_SEED = 16
_MOST_HITS = 16
_BATCH_VOTES = 500


class Spanner:
    """A head follows a block that was found, and a tail precedes one. So each has the index of a block to make."""

    def __init__(self, layout: Layout, tally: Tally) -> None:
        self._layout, self._tally = layout, tally
        self._heads: dict[int, Stretch] = {}
        self._tails: dict[int, Stretch] = {}
        self._noted: list[tuple[Vote, list[bytes]]] = []

    def note(self, vote: Vote, ballot: Ballot) -> None:
        """Most searches end before they need a vote's ends, so those are cut off later."""
        if ballot.blocks and len(vote.bases) >= len(ballot.blocks) * self._layout.block_bases + _SHORTEST_END:
            self._noted.append((vote, [bases for bases, _ in ballot.blocks]))

    def between_blocks(self) -> None:
        """Try each head with the tail of its index, unless both are as they were last time."""
        fresh: set[int] = set()
        while self._noted:
            for ends, number, end in self._ends(*self._noted.pop()):
                is_surer = number not in ends or sum(end.margins) > sum(ends[number].margins)
                if is_surer and _SHORTEST_END <= len(end.bases) < self._layout.block_bases:
                    ends[number] = end
                    fresh.add(number)
        size = self._layout.block_bases
        for number in sorted(fresh & self._heads.keys() & self._tails.keys()):
            head, tail = self._heads[number], self._tails[number]
            if len(head.bases) + len(tail.bases) >= size - _MOST_GAP:
                self._tally.add(find_blocks(self._layout, [_laid_over(head, tail, size)]).blocks)

    def _ends(self, vote: Vote, blocks: list[bytes]) -> Iterator[tuple[dict[int, Stretch], int, Stretch]]:
        """A block may differ from the vote that it was found in, so its start and its end are looked for apart."""
        strands = as_stretch(vote).strands()
        for bases, block in zip(blocks, self._tally.blocks.read(blocks), strict=True):
            if block is None:
                continue
            for strand in strands:
                if (at := strand.bases.find(bases[:_ANCHOR_BASES])) >= 0:
                    tail, _ = strand.around(at, at + _ANCHOR_BASES)
                    yield self._tails, block.number - 1, tail
                if (at := strand.bases.find(bases[-_ANCHOR_BASES:])) >= 0:
                    _, head = strand.around(at, at + _ANCHOR_BASES)
                    yield self._heads, block.number + 1, head

    def across_overlaps(self, votes: Sequence[Vote]) -> None:
        """Where no vote holds a whole block, they must overlap. They have few errors, so are piled without gaps."""
        self._tally.add([block for piled in _piled(votes) for block in find_blocks(self._layout, piled).blocks])


def _laid_over(head: Stretch, tail: Stretch, size: int) -> Stretch:
    """One block's worth. Margins add where both reach, and every base is as likely where neither does."""
    margins = np.zeros((size, 4), np.int32)
    margins[: len(head.bases)] += np.frombuffer(head.margins, np.uint8).reshape(-1, 4)
    margins[size - len(tail.bases) :] += np.frombuffer(tail.margins, np.uint8).reshape(-1, 4)
    margins -= margins.min(axis=1, keepdims=True)
    bases = margins.argmin(axis=1).astype(np.uint8).tobytes()
    return Stretch(bases, np.minimum(margins, 255).astype(np.uint8).tobytes(), open_start=False, open_end=False)


def _piled(votes: Sequence[Vote]) -> Iterator[list[Stretch]]:
    strands = [vote.bases for vote in votes if len(vote.bases) >= _LONGEST_SEED]
    if not strands:
        return
    joined = b"".join(strands)
    seed_bases = min(_LONGEST_SEED, max(9, math.ceil(math.log(len(joined) + 1, 4))))
    least_score = len(strands).bit_length() + 12
    weights = bytes([_VOTE_WEIGHT]) * len(strands)
    piler = kernel.pile_reads(joined, list(map(len, strands)), weights, seed_bases, least_score, _MOST_HITS)
    unjoined = set(strands)
    for _ in range(0, len(strands), _BATCH_VOTES):
        yield [Stretch(bases, margins) for bases, margins in piler.next(_BATCH_VOTES) if bases not in unjoined]
