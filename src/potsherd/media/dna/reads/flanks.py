"""Finds the flanks that most reads have in common, such as primers and adapters, so that they can be cut off.

Reads of different oligos would otherwise look alike, and be clustered together.
"""

from collections.abc import Sequence

import numpy as np

from potsherd.arrays import Array
from potsherd.media.dna.alphabet import UNKNOWN, reverse_complement

_KMER = 11
_SAMPLE_READS = 3000
_LEAST_SHARE_OF_READS = 0.04
_MOST_FLANK_KMERS = 600
_TIMES_THE_DATA = 4
_KEPT_BASES = 4  # a k-mer that reaches a base or two into the data is still common
_BATCH_READS = 20_000


def _kmers(bases: bytes) -> Array:
    """The k-mer that starts at each place. One that holds an unknown base is out of the usual range."""
    values = np.frombuffer(bases + UNKNOWN * (_KMER - 1), np.uint8)
    kmers: Array = np.zeros(len(bases), np.uint32)
    is_unknown = np.zeros(len(bases), bool)
    for offset in range(_KMER):
        here = values[offset : offset + len(bases)]
        kmers = kmers << 2 | here & 3
        is_unknown |= here > 3
    kmers[is_unknown] = 4**_KMER
    return kmers


class Flanks:
    def __init__(self, reads: Sequence[bytes]) -> None:
        sample = reads[:: max(1, len(reads) // _SAMPLE_READS)]
        joined = UNKNOWN.join(sample)
        kmers = _kmers(joined + UNKNOWN + reverse_complement(joined))
        found, counts = np.unique(kmers[kmers < 4**_KMER], return_counts=True)
        # In a small pool the data's own k-mers are in many reads too. Primers and adapters have only so many k-mers.
        of_the_data = np.sort(counts)[-_MOST_FLANK_KMERS] if len(counts) > _MOST_FLANK_KMERS else 1
        self._common = found[counts >= max(_LEAST_SHARE_OF_READS * len(sample), _TIMES_THE_DATA * of_the_data)]
        if len(self._common) > 1.6 * len(joined) / max(1, len(sample)):  # they are whole reads, on both strands
            self._common = found[:0]

    def interiors(self, reads: Sequence[bytes]) -> list[tuple[int, int]] | None:
        """The start and stop of each read's longest part between common k-mers. None if there are no such k-mers."""
        if not len(self._common):
            return None
        is_common = np.zeros(4**_KMER + 1, bool)
        is_common[self._common] = True
        batches = (reads[start : start + _BATCH_READS] for start in range(0, len(reads), _BATCH_READS))
        return [bounds for batch in batches for bounds in _longest_parts(batch, is_common)]


def _longest_parts(reads: Sequence[bytes], is_common: Array) -> list[tuple[int, int]]:
    lengths = np.fromiter(map(len, reads), int, len(reads))
    firsts = np.cumsum(lengths + 1) - lengths - 1
    hits = is_common[_kmers(UNKNOWN.join(reads) + UNKNOWN)]
    hits[1:-1] &= hits[2:] | hits[:-2]  # one alone may be data that matches by chance
    hits = np.flatnonzero(hits)
    # Parts start at a read's start or after a common k-mer, and stop at its end or before one.
    starts = np.concatenate([firsts, hits + _KMER - _KEPT_BASES])
    stops = np.concatenate([firsts + lengths, hits + _KEPT_BASES])
    starts = starts[np.argsort(np.concatenate([firsts - 0.5, hits]), kind="stable")]
    stops = stops[np.argsort(np.concatenate([firsts + lengths, hits]), kind="stable")]
    owners = np.searchsorted(firsts, stops, "right") - 1
    order = np.lexsort((stops - starts, owners))
    longest = order[np.append(np.flatnonzero(np.diff(owners[order])), len(order) - 1)]
    return list(zip((starts[longest] - firsts).tolist(), (stops[longest] - firsts).tolist(), strict=True))
