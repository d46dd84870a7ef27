"""Finds blocks that lie across two consensus sequences, as when noisy reads from each end of an oligo stop short.

`bridges` does this for exact reads. A consensus is ragged and least sure at its ends, so the two are overlaid.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from potsherd.media.dna.dna1.consensus_blocks import DecodedBlocks, as_soft_sequence
from potsherd.media.dna.dna1.inner import find_blocks
from potsherd.media.dna.dna1.layout import PoolLayout
from potsherd.media.dna.dna1.outer import OuterDecoder
from potsherd.media.dna.dna1.soft_sequence import SoftSequence
from potsherd.media.dna.reads.consensus import Consensus
from potsherd.media.dna.reads.contigs import LONGEST_SEED, assemble

_ANCHOR_BASES = 14
_SHORTEST_END = 10
_MOST_GAP = 6
_CONSENSUS_WEIGHT = 10
_MOST_HITS = 16
_BATCH_CONSENSUSES = 500


class Spanner:
    """A head follows a block that was found, and a tail precedes one. So each has the index of a block to make."""

    def __init__(self, layout: PoolLayout, outer: OuterDecoder) -> None:
        self._layout, self._outer = layout, outer
        self._heads: dict[int, SoftSequence] = {}
        self._tails: dict[int, SoftSequence] = {}
        self._noted: list[tuple[Consensus, list[bytes]]] = []

    def note(self, consensus: Consensus, decoded: DecodedBlocks) -> None:
        """Most searches end before they need the ends of a consensus, so those are cut off later."""
        if decoded.blocks and len(consensus.bases) >= len(decoded.blocks) * self._layout.block_bases + _SHORTEST_END:
            self._noted.append((consensus, [bases for bases, _ in decoded.blocks]))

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
                self._outer.add(find_blocks(self._layout, [_laid_over(head, tail, size)]).blocks)

    def _ends(
        self, consensus: Consensus, blocks: list[bytes]
    ) -> Iterator[tuple[dict[int, SoftSequence], int, SoftSequence]]:
        """A block may differ from the consensus that it was found in, so its start and its end are looked for apart."""
        strands = as_soft_sequence(consensus).strands()
        for bases, block in zip(blocks, self._outer.codec.read(blocks), strict=True):
            if block is None:
                continue
            for strand in strands:
                if (at := strand.bases.find(bases[:_ANCHOR_BASES])) >= 0:
                    tail, _ = strand.around(at, at + _ANCHOR_BASES)
                    yield self._tails, block.number - 1, tail
                if (at := strand.bases.find(bases[-_ANCHOR_BASES:])) >= 0:
                    _, head = strand.around(at, at + _ANCHOR_BASES)
                    yield self._heads, block.number + 1, head

    def across_overlaps(self, consensuses: Sequence[Consensus]) -> None:
        """Where none holds a whole block, they must overlap. They have few errors, so are assembled without gaps."""
        self._outer.add(
            [block for contigs in _assembled(consensuses) for block in find_blocks(self._layout, contigs).blocks]
        )


def _laid_over(head: SoftSequence, tail: SoftSequence, size: int) -> SoftSequence:
    """One block's worth. Margins add where both reach, and every base is as likely where neither does."""
    margins = np.zeros((size, 4), np.int32)
    margins[: len(head.bases)] += np.frombuffer(head.margins, np.uint8).reshape(-1, 4)
    margins[size - len(tail.bases) :] += np.frombuffer(tail.margins, np.uint8).reshape(-1, 4)
    margins -= margins.min(axis=1, keepdims=True)
    bases = margins.argmin(axis=1).astype(np.uint8).tobytes()
    return SoftSequence(bases, np.minimum(margins, 255).astype(np.uint8).tobytes(), open_start=False, open_end=False)


def _assembled(consensuses: Sequence[Consensus]) -> Iterator[list[SoftSequence]]:
    strands = [consensus.bases for consensus in consensuses if len(consensus.bases) >= LONGEST_SEED]
    if not strands:
        return
    next_contigs = assemble(strands, bytes([_CONSENSUS_WEIGHT]) * len(strands), _MOST_HITS)
    unjoined = set(strands)
    for _ in range(0, len(strands), _BATCH_CONSENSUSES):
        yield [
            SoftSequence(bases, margins) for bases, margins in next_contigs(_BATCH_CONSENSUSES) if bases not in unjoined
        ]
