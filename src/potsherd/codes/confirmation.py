"""Counts the bits that confirm a candidate message."""

import math
from collections.abc import Iterable

from bitarray import bitarray

from potsherd.channel.fragments import Piece
from potsherd.channel.sites import PlacedPiece

from .scheme import Anchor, Candidate, Scheme


def _log_choose(count: int, chosen: int) -> float:
    """log2 of the ways to choose up to `chosen` of `count`, or slightly more."""
    if chosen == 0:
        return 0.0
    if 2 * chosen >= count:
        return count
    ways = math.lgamma(count + 1) - math.lgamma(chosen + 1) - math.lgamma(count - chosen + 1)
    return ways / math.log(2) + math.log2((count - chosen + 1) / (count - 2 * chosen + 1))


def confirming_bits(
    code: Scheme, word: bitarray, candidate: Candidate, places: Iterable[PlacedPiece], pieces: int
) -> int:
    """The surplus of the bits that agree, less log2 of the freedom it took to make them agree.

    Each surplus bit of a wrong message agrees with chance one half, so a union bound over the freedoms gives its
    chance of reaching c bits as 2^-c. The freedom lies in which pieces count, where each one goes, and which of its
    bits are excused. The pieces that the scheme placed itself are counted first, and then the others too.
    """
    anywhere = math.log2(len(word) * (1 if code.oriented else 2))
    anchored = {anchor.piece for anchor in candidate.anchors}
    searched = [
        Anchor(piece, start, backwards, piece.bits_in_word(backwards))
        for start, stop, backwards, piece in places
        if stop - start > 2 * anywhere and piece not in anchored
    ]

    seen = bitarray(len(word), "big")
    counted: set[Piece] = set()
    freedom, best = math.log2(candidate.alternatives), candidate.tag_bits
    for anchors, cost_of_a_place in ((candidate.anchors, 0.0), (searched, anywhere)):
        counted_before = len(counted)
        for piece, start, _, bits in anchors:
            stop = start + len(bits)
            agreeing = ~(word[start:stop] ^ bits)
            cost = cost_of_a_place + _log_choose(len(bits), agreeing.count(0))
            newly_seen = (agreeing & ~seen[start:stop]).count()
            if newly_seen > 2 * cost:  # twice, since markers and indexes will add nothing
                seen[start:stop] |= agreeing
                freedom += cost
                counted.add(piece)
        if len(counted) > counted_before:
            choice_of_pieces = _log_choose(pieces, pieces - len(counted))
            best = max(best, code._surplus(seen) - math.ceil(freedom + choice_of_pieces))
    return best
