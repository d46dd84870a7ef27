"""What callers may pass as fragments of a stream, and as known messages."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from bitarray import bitarray

from potsherd.arrays import Array
from potsherd.bits import as_bits
from potsherd.errors import InputError
from potsherd.wording import counted, quoted

from .generator import as_array, in_words
from .odds import SoftPiece, Variant

MAX_FRAGMENTS = 2000
MAX_BITS_IN_ALL = 2**20

_CHANCES_OF_A_MISREAD_BIT = {0.001: 0.75, 0.03: 0.125, 0.1: 0.125}
"""Plain bits do not say how sure they are. Each of these is tried, with its weight."""


class GivenFragment(NamedTuple):
    """Plain bits are -1, 1, or 0 if unread. Otherwise the values are natural log-odds."""

    values: Array
    is_plain: bool


def parse_fragments(fragments: Any) -> list[GivenFragment]:
    if isinstance(fragments, str | bytes | bytearray | memoryview | bitarray):
        fragments = [fragments]
    if not isinstance(fragments, Iterable):
        raise InputError(f"the fragments must be a list, not {type(fragments).__name__}")
    given: list[GivenFragment] = []
    bits = 0
    for number, fragment in enumerate(fragments, 1):
        given.append(_one(fragment, f"fragment {number}"))
        bits += len(given[-1].values)
        if number > MAX_FRAGMENTS or bits > MAX_BITS_IN_ALL:
            raise InputError(
                f"a stream code takes at most {MAX_FRAGMENTS:,} fragments and {MAX_BITS_IN_ALL:,} bits; "
                "a few of the longest are enough"
            )
    return given


def _one(fragment: Any, what: str) -> GivenFragment:
    if isinstance(fragment, str):
        if stray := re.search(r"[^01?\s_]", fragment):
            raise InputError(f"{what} holds {quoted(stray[0])} at character {stray.start() + 1}; write 0, 1 or ?")
        return GivenFragment(np.array([{"0": -1.0, "1": 1.0, "?": 0.0}[c] for c in fragment if c in "01?"]), True)
    if isinstance(fragment, bytes | bytearray | memoryview | bitarray):
        return GivenFragment(2.0 * as_array(as_bits(fragment)) - 1, True)
    try:
        if not isinstance(fragment, Iterable) or isinstance(fragment, set | frozenset | dict):
            raise TypeError
        values = np.array(fragment if hasattr(fragment, "dtype") else list(fragment), float)
        if values.ndim != 1:
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(f"{what} must be bits, a string of 0, 1 and ?, or one row of log-odds") from None
    is_unread = np.isnan(values)
    if ((values == 0) | (values == 1) | is_unread).all():
        return GivenFragment(np.where(is_unread, 0, 2 * values - 1), True)
    return GivenFragment(np.where(is_unread, 0, values), False)


def noise_models(given: list[GivenFragment]) -> dict[float, float]:
    """The chances of a misread bit to try, with their weights."""
    return _CHANCES_OF_A_MISREAD_BIT if any(fragment.is_plain for fragment in given) else {0.5: 1.0}


def soft_piece(fragment: GivenFragment, misread_chance: float) -> SoftPiece:
    """A fragment may be reversed, or upside down: reversed and inverted. Log-odds may also have either sign."""
    scale = math.log2((1 - misread_chance) / misread_chance) if fragment.is_plain else 1 / math.log(2)
    odds = fragment.values * scale
    ways = [Variant(odds, 2), Variant(odds[::-1], 1, True), Variant(-odds[::-1], 1, True)]
    return ways if fragment.is_plain else [*ways, Variant(-odds, 1)]


def known_in_words(messages: Iterable[bytes], bits: int) -> bytes:
    """Distinct messages of whole bytes, high bit first, as the kernel takes them."""
    rows = np.frombuffer(b"".join(dict.fromkeys(messages)), np.uint8).reshape(-1, -(-bits // 8))
    return in_words(np.unpackbits(rows, axis=1)[:, :bits])


def as_known(among: Any, bits: int) -> bytes:
    if isinstance(among, str | bytes | bitarray) or not isinstance(among, Iterable):
        raise InputError("among must be a list of known messages")

    def packed(number: int, message: Any) -> bytes:
        if isinstance(message, bytes) and 8 * len(message) == bits:
            return message
        known = as_bits(message, f"known message {number}")
        if len(known) != bits:
            raise InputError(f"known message {number} has {counted(len(known), 'bit')}, and the code takes {bits}")
        return known.tobytes()

    if not (known := known_in_words([packed(number, message) for number, message in enumerate(among, 1)], bits)):
        raise InputError("among is empty; give some known messages, or leave it out")
    return known
