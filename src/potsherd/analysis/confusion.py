"""Whether two words can leave the same fragments."""

import logging
from collections.abc import Iterator
from math import comb

from bitarray import bitarray

from potsherd.bits import BitsLike, as_bits
from potsherd.channel.attacks import Attack
from potsherd.codes.search.counts import gap_patterns
from potsherd.errors import InputError
from potsherd.limits import attack_limits
from potsherd.stages import logged_stage

MAX_WORD_BITS = 1024
MAX_OUTCOMES = 30_000_000

_log = logging.getLogger(__name__)


def confusable(x: BitsLike, y: BitsLike, breaks: int, loss: int = 0) -> tuple[Attack, Attack] | None:
    """Find out whether two words can be broken so that they leave the same fragments.

    If they can, no decoder could tell them apart, so they cannot both be codewords of one code. The answer is exact,
    and the attacks use as few cuts as possible. No fragment is reversed.

    Args:
        x: A word of up to 1,024 bits, in any form that `Code.encode` takes.
        y: Another word of the same length.
        breaks: The most cuts that may be made in each word.
        loss: The most bits that may be withheld from each word, as whole pieces.

    Returns:
        An attack on `x` and an attack on `y` that leave the same fragments, or `None` if there are none.

    Raises:
        InputError: A word is empty, too long or not bits, the lengths differ, or a number is out of range. Also if
            there are over 30 million outcomes to compare; the message then gives the most breaks in reach.

    Examples:
        >>> import potsherd
        >>> on_x, on_y = potsherd.confusable("0011", "1100", breaks=1)
        >>> len(on_x.cuts), len(on_y.cuts)
        (1, 1)
        >>> print(potsherd.confusable("0000", "1111", breaks=1))
        None
    """
    words = as_bits(x, "the first word"), as_bits(y, "the second word")
    breaks, loss = attack_limits(breaks, loss)
    length = len(words[0])
    if not length or length != len(words[1]):
        raise InputError(
            f"the words must have the same length, above 0; they have {length:,} and {len(words[1]):,} bits"
        )
    if words[0] == words[1]:
        return Attack(()), Attack(())
    if loss >= length:
        withhold_all = Attack((), withheld=frozenset({0}))
        return withhold_all, withhold_all
    breaks = min(breaks, length - 1)
    _check_reach(length, breaks, loss)

    from .outcomes import matching_attacks  # NumPy is slow to load

    # Equal fragments hash alike, so no pair is missed. Comparing the fragments rules out a chance collision.
    with logged_stage(_log, "compare outcomes") as counts:
        counts.update(bits=length, breaks=breaks, loss=loss)
        for on_x, on_y in matching_attacks(words, breaks, loss):
            if _fragments(on_x, words[0]) == _fragments(on_y, words[1]):
                return on_x, on_y
    return None


def _fragments(attack: Attack, word: bitarray) -> list[bitarray]:
    return sorted(attack.apply(word))


def _check_reach(length: int, breaks: int, loss: int) -> None:
    if length > MAX_WORD_BITS:
        raise InputError(f"words of {length:,} bits are out of reach; the limit is {MAX_WORD_BITS:,}")

    def outcomes(cuts: int) -> Iterator[int]:
        for kept in range(1, cuts + 2):
            for lost in range(loss + 1):
                sizes_of_kept = comb(length - lost - 1, kept - 1)
                yield sizes_of_kept * gap_patterns(cuts, kept, lost)

    for cuts in range(1, breaks + 1):
        if sum(outcomes(cuts)) > MAX_OUTCOMES:
            raise InputError(
                f"{breaks} breaks are out of reach: words of {length} bits would have over {MAX_OUTCOMES:,} "
                f"outcomes to compare. At this length and loss the most is {cuts - 1}"
            )
