"""Makes one read of the two that come from the ends of a molecule. Bases are 0 to 3, and anything above is unknown."""

from collections.abc import Sequence
from operator import eq

from .alphabet import UNKNOWN, reverse_complement

_SEED = 12
_LEAST_ALIKE_IN_100 = 85
_CLEAR_LEAD = 3  # in Phred scores


def _find_overlap(first: bytes, reverse: bytes) -> tuple[int, int, int] | None:
    """Where the overlap starts in the first read, where it starts in its mate's reverse complement, and its length."""
    last = len(reverse) - _SEED
    # The overlap holds one end of the reversed mate, or one end of the first.
    for seed in (last, 0, last - _SEED, _SEED, last - 2 * _SEED, 2 * _SEED, last // 2):
        if 0 <= seed <= last and (at := first.find(reverse[seed : seed + _SEED])) >= 0:
            before = min(at, seed)
            start, reverse_start = at - before, seed - before
            size = min(len(first) - start, len(reverse) - reverse_start)
            if 100 * sum(map(eq, first[start:], reverse[reverse_start:])) >= _LEAST_ALIKE_IN_100 * size:
                return start, reverse_start, size
    return None


def _merge(first: bytes, scores: bytes, reverse: bytes, reverse_scores: bytes) -> tuple[bytes, bytes]:
    """Where the reads call a base differently, it is unknown unless one score is clearly the better.

    Agreement keeps the better score, and does not add the two: a fault in the molecule is in both reads.
    """
    if not (overlap := _find_overlap(first, reverse)):
        return b"", b""
    start, reverse_start, size = overlap
    stop, reverse_stop = start + size, reverse_start + size
    bases = bytearray(first[:stop] + reverse[reverse_stop:])
    settled = bytearray(scores[:stop] + reverse_scores[reverse_stop:] if scores and reverse_scores else b"")
    for at, reverse_at in zip(range(start, stop), range(reverse_start, reverse_stop), strict=True):
        one, other = first[at], reverse[reverse_at]
        conflict = one != other and one < UNKNOWN and other < UNKNOWN
        bases[at] = UNKNOWN if conflict else min(one, other)
        if settled:
            lead = scores[at] - reverse_scores[reverse_at]
            settled[at] = abs(lead) if conflict else max(scores[at], reverse_scores[reverse_at])
            if conflict and abs(lead) >= _CLEAR_LEAD:
                bases[at] = one if lead > 0 else other
    return bytes(bases), bytes(settled)


def merge_mates(
    firsts: Sequence[bytes], first_scores: Sequence[bytes], seconds: Sequence[bytes], second_scores: Sequence[bytes]
) -> tuple[list[bytes], list[bytes]]:
    """For each pair, the molecule on the first read's strand, without whatever either read ran into past its end.

    It is empty if the two do not overlap. A read has a score for each base or none, and its molecule has scores only
    if both have.
    """
    for read, scores in zip([*firsts, *seconds], [*first_scores, *second_scores], strict=True):
        if scores and len(scores) != len(read):
            raise ValueError("wrong number of scores")
    molecules = [
        _merge(first, scores, reverse_complement(second), mate_scores[::-1])
        for first, scores, second, mate_scores in zip(firsts, first_scores, seconds, second_scores, strict=True)
    ]
    return [bases for bases, _ in molecules], [scores for _, scores in molecules]
