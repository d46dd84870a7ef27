"""Finds blocks in joined reads: as they stand, or with the likeliest changes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from potsherd.engine import kernel
from potsherd.media.dna.alphabet import UNKNOWN, other_strand

from .layout import Layout

_MOST_UNSEEN = 7
_PATIENCE = 2**14
_SHORTEST_STRETCH = 10
SPARED_BITS = 2

# In bits: the first read's word counts in full, and further reads may be copies of one faulty molecule.
_COSTS = np.array([1 + min(margin, 10) + max(0, margin - 10) // 3 for margin in range(256)], np.uint8)
_TRANSITION_BITS = 2
_SLIP_BITS = 12
_SLIPS = (b"\0", b"\1", b"\2", b"\3", b"")
_FEW_WITNESSES = 28


class Stretch(NamedTuple):
    """Bases that no block has claimed. An end is open if the reads stop there, and closed if a block is there.

    `margins` has four bytes for each place: how far each base fell short of winning the reads' vote there.
    """

    bases: bytes
    margins: bytes
    open_start: bool = True
    open_end: bool = True
    neighbour: bytes = b""
    """The block that it was last cut from, which is at its closed end if it has just one."""

    def turned(self) -> "Stretch":
        return Stretch(other_strand(self.bases), self.margins[::-1], self.open_end, self.open_start)

    def strands(self) -> tuple["Stretch", ...]:
        """Beside a block, the strand is known."""
        return (self, self.turned()) if self.open_start and self.open_end else (self,)

    def around(self, start: int, stop: int, block: bytes = b"") -> tuple["Stretch", "Stretch"]:
        """What lies before a block, and what lies after it."""
        start = max(0, start)
        return (
            Stretch(self.bases[:start], self.margins[: 4 * start], self.open_start, False, block),
            Stretch(self.bases[stop:], self.margins[4 * stop :], False, self.open_end, block),
        )

    def first(self, count: int) -> "Stretch":
        if len(self.bases) <= count:
            return self
        before, _ = self.around(count, count)
        return before

    def last(self, count: int) -> "Stretch":
        if len(self.bases) <= count:
            return self
        _, after = self.around(0, len(self.bases) - count)
        return after

    def joined(self, following: "Stretch", overlap: int) -> "Stretch":
        bases = self.bases + following.bases[overlap:]
        margins = self.margins + following.margins[4 * overlap :]
        return Stretch(bases, margins, self.open_start, following.open_end)


class Finds(NamedTuple):
    """Blocks, each with log2 of the alternatives that were as likely, and the stretches left over."""

    blocks: list[tuple[bytes, float]]
    left: list[Stretch]


class _Found(NamedTuple):
    doubt: float
    strand: Stretch
    start: int
    stop: int
    block: bytes


class _Slip(NamedTuple):
    """A repair: put a base in before a place, or if there is none to put in, drop the base at that place."""

    place: int
    inserted: bytes


def _costs(stretch: Stretch) -> bytes:
    """A and G are mistaken for each other most often, and so are C and T."""
    costs = _COSTS[np.frombuffer(stretch.margins, np.uint8)]
    transitions = np.arange(0, len(costs), 4) + (np.frombuffer(stretch.bases, np.uint8) ^ 2)
    costs[transitions] = np.maximum(costs[transitions], _TRANSITION_BITS + 1) - _TRANSITION_BITS
    return costs.tobytes()


def _best_block(layout: Layout, stretch: Stretch, doubt: float) -> _Found | None:
    """A block as it stands, or else with the cheapest changes of bases, or else with one slip.

    Each alternative that is tried may pass the check by chance, so doubt and cost stay below the check's bits.
    """
    size = layout.block_bases
    if len(stretch.bases) < size - _MOST_UNSEEN:
        return None
    is_guess = doubt > 0
    strands = stretch.strands()
    windows = len(strands) * max(1, len(stretch.bases) - size + 1)
    doubt += math.log2(windows)
    for strand in strands:
        if starts := kernel.passing_windows(layout.check, strand.bases):
            start = starts[0]
            return _Found(doubt, strand, start, start + size, strand.bases[start : start + size])

    best = None
    limit = int(layout.check_bits - SPARED_BITS - doubt)
    for strand in strands:
        if limit <= 0:
            break
        before = _MOST_UNSEEN if strand.open_start else 0
        after = _MOST_UNSEEN if strand.open_end else 0
        mended = kernel.mend_block(layout.check, strand.bases, _costs(strand), before, after, limit, _PATIENCE)
        if mended:
            cost, start, block = mended
            best = _Found(doubt + cost, strand, start, start + size, block)
            limit = cost - 1  # the other strand must do better
    if best is None and limit >= _SLIP_BITS and not is_guess:
        return _with_a_slip(layout, stretch, doubt)
    return best


def _slips(strand: Stretch, most_places: int) -> list[_Slip]:
    """The repairs to try, at the places that few reads witness."""
    bases = strand.bases
    margins = np.frombuffer(strand.margins, np.uint8).reshape(-1, 4)
    places = np.flatnonzero(margins.max(axis=1) <= _FEW_WITNESSES)[:most_places].tolist()
    # Putting a base after its like gives the same as putting it before.
    return [_Slip(at, new) for at in places for new in _SLIPS if not (new and at and new[0] == bases[at - 1])]


def _with_a_slip(layout: Layout, stretch: Stretch, doubt: float) -> _Found | None:
    """Where one molecule is the only witness, no vote shows that it has lost a base, or gained one."""
    size = layout.block_bases
    if len(stretch.bases) < size - 1:
        return None
    for strand in stretch.strands():
        bases = strand.bases
        slips = _slips(strand, 2 * size)
        variants = []  # for each repair, the bases within a block's reach of it
        for place, inserted in slips:
            resume = place if inserted else place + 1
            variants.append(bases[max(0, place - size + 1) : place] + inserted + bases[resume : place + size])
        # No window that passes holds an unknown base, so one call can search all the variants.
        joined = UNKNOWN.join(variants)
        if hits := kernel.passing_windows(layout.check, joined):
            hit = hits[0]
            slip = slips[joined.count(UNKNOWN, 0, hit)]
            into_variant = hit - (joined.rfind(UNKNOWN, 0, hit) + 1)
            start = max(0, slip.place - size + 1) + into_variant
            bases_used = size - 1 if slip.inserted else size + 1
            return _Found(doubt + _SLIP_BITS, strand, start, start + bases_used, joined[hit : hit + size])
    return None


def find_blocks(layout: Layout, stretches: Sequence[Stretch], doubt: float = 0) -> Finds:
    """Take the best block out of each stretch, and go on with what lies on each side of it."""
    finds = Finds([], [])
    waiting = list(stretches)
    while waiting:
        stretch = waiting.pop()
        if best := _best_block(layout, stretch, doubt):
            finds.blocks.append((best.block, best.doubt))
            waiting += best.strand.around(best.start, best.stop, best.block)
        elif len(stretch.bases) >= _SHORTEST_STRETCH and (stretch.open_start or stretch.open_end):
            finds.left.append(stretch)
    return finds
