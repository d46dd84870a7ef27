"""An index of reads by their k-mers, on either strand.

Only every k-th k-mer of a read, and its last, is a seed. That is enough, since a contig looks up all of its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .alphabet import reverse_complement


class Hit(NamedTuple):
    read: int
    offset: int
    is_reverse: bool


def key_of(kmer: bytes) -> tuple[bytes, bool]:
    """The lesser of a k-mer and its reverse complement, and whether that is the latter."""
    other = reverse_complement(kmer)
    return min(kmer, other), other < kmer


def seed_index(reads: Sequence[bytes], seed_bases: int) -> dict[bytes, list[Hit]]:
    """The hits of each key, in the order of the reads. A k-mer with an unknown base is no seed."""
    hits: dict[bytes, list[Hit]] = {}
    for number, read in enumerate(reads):
        for start in range(0, len(read), seed_bases):
            offset = min(start, len(read) - seed_bases)
            kmer = read[offset : offset + seed_bases]
            if max(kmer) < 4:
                key, is_reverse = key_of(kmer)
                hits.setdefault(key, []).append(Hit(number, offset, is_reverse))
    return hits
