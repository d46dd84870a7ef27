"""Finds blocks in a cluster's consensus, or in its cheapest variants."""

import math
from typing import NamedTuple

import numpy as np

from potsherd.engine import kernel
from potsherd.media.dna.alphabet import UNKNOWN, reverse_complement
from potsherd.media.dna.reads.consensus import CHANGES_AT_A_PLACE, COST_OF_A_BIT, Consensus, Effort

from .inner import SPARED_BITS, find_blocks
from .layout import PoolLayout
from .soft_sequence import SoftSequence

_SLACK_BASES = 5


class _PassingWindow(NamedTuple):
    block: bytes
    start: int
    cost: float


class DecodedBlocks(NamedTuple):
    """Blocks with their costs in bits, and whether the consensus had no room for more."""

    blocks: list[tuple[bytes, float]]
    is_complete: bool


def blocks_in_consensus(layout: PoolLayout, consensus: Consensus, effort: Effort) -> DecodedBlocks:
    blocks, waiting, is_complete = [], [consensus], True
    while waiting:
        part = waiting.pop()
        if len(part.bases) < layout.block_bases - 2 * _SLACK_BASES:
            continue
        if window := _best_window(layout, part, effort.most_variants):
            blocks.append((window.block, window.cost))
            stop = window.start + layout.block_bases
            waiting += [part.part(0, window.start + _SLACK_BASES), part.part(stop - _SLACK_BASES, len(part.bases))]
        else:
            corrected = find_blocks(layout, [as_soft_sequence(part)]).blocks if effort.list_decodes else []
            blocks += corrected
            is_complete &= len(part.bases) < (len(corrected) + 0.8) * layout.block_bases
    return DecodedBlocks(blocks, is_complete and bool(blocks))


def _best_window(layout: PoolLayout, consensus: Consensus, most_variants: int) -> _PassingWindow | None:
    size = layout.block_bases
    cost = math.log2(2 * max(1, len(consensus.bases) - size + 1))
    if found := _first_passing(layout, consensus.bases):
        return _PassingWindow(found[1], found[0], cost)
    dearest = COST_OF_A_BIT * (layout.crc_bits - SPARED_BITS)
    joined = kernel.cheapest_variants(consensus.bases, consensus.costs, size, dearest, most_variants)
    if found := _first_passing(layout, joined):
        at, block = found
        # However cheap its changes, a variant costs log2 of the number that were tried before it.
        return _PassingWindow(
            block, at - joined.rfind(UNKNOWN, 0, at) - 1, cost + math.log2(2 + joined.count(UNKNOWN, 0, at))
        )
    return None


def _first_passing(layout: PoolLayout, bases: bytes) -> tuple[int, bytes] | None:
    """The start of the first window that passes on either strand, and its block."""
    size = layout.block_bases
    found = [(at, bases[at : at + size]) for at in kernel.passing_windows(layout.crc, bases)[:1]]
    reverse = reverse_complement(bases)
    for at in kernel.passing_windows(layout.crc, reverse)[-1:]:
        found.append((len(bases) - at - size, reverse[at : at + size]))
    return min(found, default=None)


def as_soft_sequence(consensus: Consensus) -> SoftSequence:
    margins = np.frombuffer(consensus.costs, np.uint8).reshape(-1, CHANGES_AT_A_PLACE)[:, :4] // COST_OF_A_BIT
    margins[np.arange(len(margins)), np.frombuffer(consensus.bases, np.uint8)] = 0
    return SoftSequence(consensus.bases, margins.tobytes())
