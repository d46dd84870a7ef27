"""Finds the blocks whose two parts lie in different contigs, with little or no overlap to show that they match.

A contig often starts where a block does: beside another block, or at the start of an oligo. So each is tried as the
head of a block, and as its tail. The CRC's syndrome is the XOR of a part from each, so for each place where a block
could be cut, sorting matches heads with tails without trying every pair. What lies beyond the cut may be junk.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from potsherd.arrays import Array
from potsherd.media.dna.dna1.blocks import has_long_run
from potsherd.media.dna.dna1.layout import PoolLayout
from potsherd.media.dna.dna1.soft_sequence import SoftSequence
from potsherd.media.dna.dna1.syndromes import block_weights

_FALSE_A_CUT = 4  # the blocks that chance may give at each cut, in any pool
_FALSE_SHARE = 1 / 16  # and in a large one, over all the cuts. Most have an index that a surer block has taken


class _Parts:
    """Heads, or tails laid backwards. `weights` has what each base adds to the syndrome at each place."""

    def __init__(self, parts: Sequence[bytes], weights: Array) -> None:
        size = len(weights)
        self._weights = weights
        self._lengths = np.array([len(part) for part in parts])
        padded = b"".join(part[:size].ljust(size, b"\0") for part in parts)
        self.rows = np.frombuffer(padded, np.uint8).reshape(-1, size)
        self._cut, self._syndromes = 0, np.zeros(len(parts), np.uint64)

    def cut_to(self, length: int) -> tuple[Array, Array]:
        """The distinct syndromes of the parts' first bases, and a row that gives each."""
        for place in range(*sorted((self._cut, length))):  # the same XOR puts a base in, or takes it out
            self._syndromes ^= self._weights[place, self.rows[:, place]]
        self._cut = length
        long_enough = np.flatnonzero(self._lengths >= length)
        syndromes, firsts = np.unique(self._syndromes[long_enough], return_index=True)
        return syndromes, long_enough[firsts]


def spliced_blocks(layout: PoolLayout, sequences: Sequence[SoftSequence]) -> list[tuple[bytes, float]]:
    """Each with its cost in bits. There are none if the sequences are so many that chance would swamp the CRC."""
    strands = [strand for sequence in sequences for strand in sequence.strands()]
    starts = [strand.bases for strand in strands if strand.open_end]
    ends = [strand.bases[::-1] for strand in strands if strand.open_start]
    false_a_cut = max(_FALSE_A_CUT, _FALSE_SHARE * layout.erasure.total / layout.block_bases)
    if not 0 < len(starts) * len(ends) <= false_a_cut * 2**layout.crc_bits:
        return []
    weights = block_weights(layout)
    heads, tails = _Parts(starts, weights), _Parts(ends, weights[::-1])
    cuts: Counter[bytes] = Counter()
    tries = 0
    for cut in range(1, layout.block_bases):
        (of_heads, head_rows), (of_tails, tail_rows) = heads.cut_to(cut), tails.cut_to(layout.block_bases - cut)
        tries += len(head_rows) * len(tail_rows)
        wanted = of_heads ^ np.uint64(layout.crc.target)
        _, at_heads, at_tails = np.intersect1d(wanted, of_tails, assume_unique=True, return_indices=True)
        blocks = np.hstack([heads.rows[head_rows[at_heads], :cut], tails.rows[tail_rows[at_tails], ::-1][:, cut:]])
        cuts.update(block.tobytes() for block in blocks[~has_long_run(blocks)])
    return list(_plausible(cuts, tries / len(starts), layout))


def _plausible(cuts: Counter[bytes], tries_a_head: float, layout: PoolLayout) -> Iterator[tuple[bytes, float]]:
    """Each further cut that gives a block is a base on which its head and tail agree, and takes two bits off.

    The cost counts the alternatives for one head, as list decoding does for one sequence, so that the two compare.
    """
    for block, count in cuts.items():
        cost = max(0, math.log2(tries_a_head) - 2 * (count - 1))
        if cost <= layout.crc_bits:
            yield block, cost
