"""Finds the blocks whose two parts lie in different stretches, with little or no overlap to show that they match.

A stretch often starts where a block does: beside another block, or at the start of an oligo. So each is tried as the
head of a block, and as its tail. The check's remainder is the XOR of a part from each, so for each place where a block
could be cut, sorting matches heads with tails without trying every pair. What lies beyond the cut may be junk.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from potsherd.arrays import Array
from potsherd.media.dna.dna1.blocks import block_weights, has_long_run
from potsherd.media.dna.dna1.inner import Stretch
from potsherd.media.dna.dna1.layout import Layout

_FALSE_A_CUT = 4  # the blocks that chance may give at each cut, in any pool
_FALSE_SHARE = 1 / 16  # and in a large one, over all the cuts. Most have an index that a surer block has taken


class _Parts:
    """Heads, or tails laid backwards. `weights` has what each base adds to the remainder at each place."""

    def __init__(self, parts: Sequence[bytes], weights: Array) -> None:
        size = len(weights)
        self._weights = weights
        self._lengths = np.array([len(part) for part in parts])
        padded = b"".join(part[:size].ljust(size, b"\0") for part in parts)
        self.rows = np.frombuffer(padded, np.uint8).reshape(-1, size)
        self._cut, self._remainders = 0, np.zeros(len(parts), np.uint64)

    def cut_to(self, length: int) -> tuple[Array, Array]:
        """The distinct remainders of the parts' first bases, and a row that gives each."""
        for place in range(*sorted((self._cut, length))):  # the same XOR puts a base in, or takes it out
            self._remainders ^= self._weights[place, self.rows[:, place]]
        self._cut = length
        long_enough = np.flatnonzero(self._lengths >= length)
        remainders, firsts = np.unique(self._remainders[long_enough], return_index=True)
        return remainders, long_enough[firsts]


def spliced_blocks(layout: Layout, stretches: Sequence[Stretch]) -> list[tuple[bytes, float]]:
    """Each with its doubt. There are none if the stretches are so many that chance would swamp the check."""
    strands = [strand for stretch in stretches for strand in stretch.strands()]
    starts = [strand.bases for strand in strands if strand.open_end]
    ends = [strand.bases[::-1] for strand in strands if strand.open_start]
    false_a_cut = max(_FALSE_A_CUT, _FALSE_SHARE * layout.erasure.total / layout.block_bases)
    if not 0 < len(starts) * len(ends) <= false_a_cut * 2**layout.check_bits:
        return []
    weights = block_weights(layout)
    heads, tails = _Parts(starts, weights), _Parts(ends, weights[::-1])
    cuts: Counter[bytes] = Counter()
    tries = 0
    for cut in range(1, layout.block_bases):
        (of_heads, head_rows), (of_tails, tail_rows) = heads.cut_to(cut), tails.cut_to(layout.block_bases - cut)
        tries += len(head_rows) * len(tail_rows)
        wanted = of_heads ^ np.uint64(layout.check.target)
        _, at_heads, at_tails = np.intersect1d(wanted, of_tails, assume_unique=True, return_indices=True)
        blocks = np.hstack([heads.rows[head_rows[at_heads], :cut], tails.rows[tail_rows[at_tails], ::-1][:, cut:]])
        cuts.update(block.tobytes() for block in blocks[~has_long_run(blocks)])
    return list(_plausible(cuts, tries / len(starts), layout))


def _plausible(cuts: Counter[bytes], tries_a_head: float, layout: Layout) -> Iterator[tuple[bytes, float]]:
    """Each further cut that gives a block is a base on which its head and tail agree, and takes two bits off.

    Doubt counts the alternatives for one head, as it does for one stretch that is mended, so that the two compare.
    """
    for block, count in cuts.items():
        doubt = max(0, math.log2(tries_a_head) - 2 * (count - 1))
        if doubt <= layout.check_bits:
            yield block, doubt
