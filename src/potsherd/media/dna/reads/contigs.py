"""Assembles overlapping sequences into contigs, side by side and without gaps."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from potsherd.engine import kernel
from potsherd.media.dna.alphabet import UNKNOWN, from_letters

LONGEST_SEED = 16
_MOST_HITS = 512
_ONE_READ, _AGREEING_READS = 8, 10  # the bits of certainty that each base of an insert gives
_BATCH_READS = 20_000
_MOTIF = from_letters("GACTC")

Contig = tuple[bytes, bytes]
"""Bases, and for each how far all four fell short of the best supported."""
NextContigs = Callable[[int], list[Contig]]
"""Gives so many more contigs, or all that are left."""


def assemble(sequences: Sequence[bytes], weights: bytes, most_hits: int) -> NextContigs:
    """Each sequence has one weight for all its bases. Earlier sequences are tried first."""
    bases = b"".join(sequences)
    # The more sequences there are, the longer an overlap must be to mean anything.
    seed_bases = min(LONGEST_SEED, max(9, math.ceil(math.log(len(bases) + 1, 4))))
    least_score = len(sequences).bit_length() + 12
    return kernel.assemble_reads(bases, list(map(len, sequences)), weights, seed_bases, least_score, most_hits).next


def assemble_inserts(inserts: Counter[bytes]) -> NextContigs:
    """Inserts that were read twice alike lead, since they are the least likely to hold junk."""
    ranked, weights = _ranked(inserts)
    return assemble(ranked, weights, min(_MOST_HITS, 64 + 4 * _coverage(ranked)))


def _ranked(inserts: Counter[bytes]) -> tuple[list[bytes], bytes]:
    """The weightiest first, and then the longest, with their weights. Sorting by groups spares a key for each."""
    groups = defaultdict(list)
    for insert, count in inserts.items():
        groups[_ONE_READ if count == 1 else _AGREEING_READS, len(insert)].append(insert)
    ranked, weights = [], bytearray()
    for (weight, _), group in sorted(groups.items(), reverse=True):
        ranked += sorted(group)
        weights += bytes([weight]) * len(group)
    return ranked, bytes(weights)


def _coverage(reads: Sequence[bytes]) -> int:
    """About how many reads hold each place, from how often the k-mers after a motif recur."""
    kmers: Counter[bytes] = Counter()
    for start in range(0, len(reads), _BATCH_READS):
        joined = UNKNOWN.join(reads[start : start + _BATCH_READS])
        kmers.update(after[:12] for after in joined.split(_MOTIF)[1:] if UNKNOWN not in after[:12])
    recurring = sorted(count for count in kmers.values() if count > 1)
    return 5 * recurring[len(recurring) // 2] // 2 if recurring else 1  # many reads end within a k-mer, or misread it
