"""Groups reads that come from the same part of the DNA, despite insertions and deletions. It is a heuristic."""

from array import array
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from .alphabet import reverse_complement

_MOST_HITS_FOR_A_SEED = 12
_MOST_CANDIDATES = 4
_LEAST_OVERLAP = 28


class _Reach(NamedTuple):
    edits: int
    diagonal: int


class _Entry(NamedTuple):
    seed: int
    centre: int
    place: int


def _extend(centre: bytes, read: bytes, most: int) -> _Reach | None:
    """The fewest edits that align two strings until either ends, by Ukkonen's furthest reach on each diagonal."""
    furthest: dict[int, int] = {}
    for edits in range(most + 1):
        before, furthest = furthest, dict(furthest)
        for d in range(-edits, edits + 1):
            ways = (before.get(d, -9) + 1, before.get(d - 1, -9), before.get(d + 1, -9) + 1)
            at = min(max(ways) if edits else 0, len(centre), len(read) - d)
            if at < 0 or at + d < 0:
                continue
            while at < len(centre) and at + d < len(read) and centre[at] == read[at + d]:
                at += 1
            if at == len(centre) or at + d == len(read):
                return _Reach(edits, d)
            furthest[d] = at
    return None


def _aligned(centre: bytes, read: bytes, in_centre: int, in_read: int, seed_bases: int, share: int) -> tuple[int, int]:
    """The merit of the alignment through a seed, which is 0 if they are not alike, and its middle diagonal."""
    overlap = min(in_centre, in_read) + min(len(centre) - in_centre, len(read) - in_read)
    if overlap < _LEAST_OVERLAP or 2 * overlap < min(len(centre), len(read)):
        return 0, 0
    most = (overlap - seed_bases // 2) * share // 100
    on = _extend(centre[in_centre:], read[in_read:], most)
    back = on and _extend(centre[in_centre::-1], read[in_read::-1], most - on.edits)
    if not (on and back):
        return 0, 0
    return overlap - 2 * (on.edits + back.edits), in_read - in_centre + int((on.diagonal - back.diagonal) / 2)


def _seeds(read: bytes, size: int) -> Iterator[tuple[int, int]]:
    seed = known = 0
    for at, base in enumerate(read):
        seed = (seed << 2 | base & 3) % 4**size
        known = known + 1 if base < 4 else 0
        if known >= size:
            yield seed, at + 1 - size


def cluster_reads(bases: bytes, lengths: Any, seed_bases: int, table_bits: int, most_edits_in_100: int) -> bytes:
    """Each read joins the nearest earlier centre, or else becomes one. `lengths` is a buffer of 32-bit numbers.

    Returns three 32-bit numbers a read: its centre, its diagonal against that, and whether it is reverse complemented.
    """

    def slot(seed: int) -> int:
        return seed * 0x9E3779B97F4A7C15 % 2**64 >> (64 - table_bits)

    reads = [bases[start:stop] for start, stop in pairwise(accumulate(array("I", bytes(lengths)), initial=0))]
    table: dict[int, list[_Entry]] = defaultdict(list)
    members = array("i")
    for number, read in enumerate(reads):
        strands = read, reverse_complement(read)
        hits: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        for is_reverse, strand in enumerate(strands):
            for seed, at in _seeds(strand, seed_bases):
                for entry in table.get(slot(seed), [])[: -_MOST_HITS_FOR_A_SEED - 1 : -1]:
                    if entry.seed == seed:
                        hits[entry.centre, is_reverse].append((entry.place, at))

        ranked = sorted(hits, key=lambda key: (-len(hits[key]), key))[:_MOST_CANDIDATES]
        best, best_merit = (number, 0, 0), 0
        for centre, is_reverse in (key for key in ranked if 4 * len(hits[key]) >= len(hits[ranked[0]])):
            middle = hits[centre, is_reverse][len(hits[centre, is_reverse]) // 2]
            merit, diagonal = _aligned(reads[centre], strands[is_reverse], *middle, seed_bases, most_edits_in_100)
            if merit > best_merit:
                best, best_merit = (centre, diagonal, is_reverse), merit
        members.extend(best)
        if not best_merit:
            for seed, at in _seeds(read, seed_bases):
                table[slot(seed)].append(_Entry(seed, number, at))
    return members.tobytes()
