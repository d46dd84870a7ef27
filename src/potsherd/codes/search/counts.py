"""Counts of placements, which fix a search code's length and its cost. All in exact integers."""

from bisect import bisect_left
from functools import lru_cache
from math import comb, factorial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fractions import Fraction

RISK_BITS = 32
MAX_BITS = 2048
MAX_LOSS = 448
MAX_WORK = 2**35


@lru_cache(maxsize=2**15)
def gap_patterns(breaks: int, kept: int, lost: int, chip: int = 0) -> int:
    """The ways to share `lost` bits among the gaps around `kept` fragments in a row.

    With chips it is an upper bound: each end of each fragment lacks a bit or does not.
    """
    if chip:
        chipped = range(min(2 * kept, lost) + 1)
        return sum(comb(2 * kept, ends) * gap_patterns(breaks, kept, lost - ends) for ends in chipped)
    # Each gap is one more part. Choose the places that have one, and then their sizes.
    gaps = range(1, min(breaks + 1 - kept, lost, kept + 1) + 1)
    return (lost == 0) + sum(comb(kept + 1, count) * comb(lost - 1, count - 1) for count in gaps)


def placements(breaks: int, kept: int, lost: int, oriented: bool, chip: int = 0) -> int:
    return gap_patterns(breaks, kept, lost, chip) * factorial(kept) << (0 if oriented else kept)


def work(breaks: int, kept: int, lost: int, chip: int = 0) -> int:
    """Roughly the row operations in one search. Directions cost little: they are solved for, not tried."""
    return placements(breaks, kept, lost, True, chip) * (lost + kept + 8) ** 2


@lru_cache(maxsize=256)
def worst_work(breaks: int, loss: int, chip: int) -> int:
    """Of one search among pieces that have all the loss, and lack a chip each."""
    return max(work(breaks, kept, loss + kept * chip, chip) for kept in range(1, breaks + 2))


def in_reach(bits: int, breaks: int, loss: int) -> bool:
    if bits > MAX_BITS or loss > MAX_LOSS or breaks > 16:
        return False
    return all(work(breaks, kept, lost) <= MAX_WORK for kept in range(1, breaks + 2) for lost in (0, loss))


def risk(length: int, bits: int, breaks: int, loss: int, oriented: bool, chip: int = 0) -> "Fraction":
    """A bound on the chance that any attack within the limits makes a given message ambiguous.

    An attack is a choice of the fragments' lengths and of their gaps. With each placement that the decoder tries,
    some other message fits with chance at most 2^(bits + lost - length).
    """
    from fractions import Fraction  # slow to load, and every command imports this module

    pairs = sum(
        comb(length - lost - 1, kept - 1)
        * gap_patterns(breaks, kept, lost, chip)
        * placements(breaks, kept, lost, oriented, chip)
        << lost
        for kept in range(1, breaks + 2)
        for lost in range(min(loss + 2 * kept * chip, length - 1) + 1)
    )
    return Fraction(pairs, 1 << length - bits)


@lru_cache(maxsize=256)
def length_for(bits: int, breaks: int, loss: int, oriented: bool) -> int:
    lengths = range(max(bits + RISK_BITS, loss + 1), bits + loss + 512)
    safe = bisect_left(lengths, True, key=lambda n: risk(n, bits, breaks, loss, oriented) * 2**RISK_BITS <= 1)
    return lengths[safe]


def nearest_in_reach(bits: int, breaks: int, loss: int) -> list[tuple[int, int]]:
    """The breaks and loss that work, giving up as little as possible of one, and then of the other."""

    def most_loss(at_breaks: int) -> int:
        return bisect_left(range(loss + 1), True, key=lambda s: not in_reach(bits, at_breaks, s)) - 1

    def most_breaks(at_loss: int) -> int:
        return bisect_left(range(breaks + 1), True, key=lambda t: not in_reach(bits, t, at_loss)) - 1

    kept_loss, kept_breaks = min(loss, MAX_LOSS), most_breaks(0)
    return list(dict.fromkeys([(kept_breaks, most_loss(kept_breaks)), (most_breaks(kept_loss), kept_loss)]))
