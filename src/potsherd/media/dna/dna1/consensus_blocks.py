"""Finds blocks in the strand that a cluster voted for, or in the changes to it that the vote left in doubt."""

import math
from typing import NamedTuple

import numpy as np

from potsherd.engine import kernel
from potsherd.media.dna.alphabet import UNKNOWN, other_strand
from potsherd.media.dna.reads.clusters import CHANGES_AT_A_PLACE, COST_OF_A_BIT, Effort, Vote

from .inner import SPARED_BITS, Stretch, find_blocks
from .layout import Layout

_SLACK_BASES = 5


class _Window(NamedTuple):
    block: bytes
    start: int
    doubt: float


class Ballot(NamedTuple):
    """Blocks with their doubt, and whether the vote had no room for more."""

    blocks: list[tuple[bytes, float]]
    is_complete: bool


def blocks_in_vote(layout: Layout, vote: Vote, effort: Effort) -> Ballot:
    blocks, waiting, is_complete = [], [vote], True
    while waiting:
        part = waiting.pop()
        if len(part.bases) < layout.block_bases - 2 * _SLACK_BASES:
            continue
        if window := _best_window(layout, part, effort.most_variants):
            blocks.append((window.block, window.doubt))
            stop = window.start + layout.block_bases
            waiting += [part.part(0, window.start + _SLACK_BASES), part.part(stop - _SLACK_BASES, len(part.bases))]
        else:
            mended = find_blocks(layout, [as_stretch(part)]).blocks if effort.mends else []
            blocks += mended
            is_complete &= len(part.bases) < (len(mended) + 0.8) * layout.block_bases
    return Ballot(blocks, is_complete and bool(blocks))


def _best_window(layout: Layout, vote: Vote, most_variants: int) -> _Window | None:
    size = layout.block_bases
    doubt = math.log2(2 * max(1, len(vote.bases) - size + 1))
    if found := _first_passing(layout, vote.bases):
        return _Window(found[1], found[0], doubt)
    dearest = COST_OF_A_BIT * (layout.check_bits - SPARED_BITS)
    joined = kernel.cheapest_variants(vote.bases, vote.costs, size, dearest, most_variants)
    if found := _first_passing(layout, joined):
        at, block = found
        # However cheap its changes, a variant is in as much doubt as the number that were tried before it.
        return _Window(
            block, at - joined.rfind(UNKNOWN, 0, at) - 1, doubt + math.log2(2 + joined.count(UNKNOWN, 0, at))
        )
    return None


def _first_passing(layout: Layout, bases: bytes) -> tuple[int, bytes] | None:
    """The start of the first window that passes on either strand, and its block."""
    size = layout.block_bases
    found = [(at, bases[at : at + size]) for at in kernel.passing_windows(layout.check, bases)[:1]]
    turned = other_strand(bases)
    for at in kernel.passing_windows(layout.check, turned)[-1:]:
        found.append((len(bases) - at - size, turned[at : at + size]))
    return min(found, default=None)


def as_stretch(vote: Vote) -> Stretch:
    margins = np.frombuffer(vote.costs, np.uint8).reshape(-1, CHANGES_AT_A_PLACE)[:, :4] // COST_OF_A_BIT
    margins[np.arange(len(margins)), np.frombuffer(vote.bases, np.uint8)] = 0
    return Stretch(vote.bases, margins.tobytes())
