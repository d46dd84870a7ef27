"""The one-bit map between messages and valid words.

A word is valid if its (M-1)-bit windows all differ and no M-bit window is a point.
"""

from math import comb, isqrt

from bitarray import bitarray

from potsherd.bits import from_int, to_int
from potsherd.engine import kernel

from .layout import LocatorLayout


def to_valid(layout: LocatorLayout, padded: bitarray, whitening: bitarray) -> bitarray:
    word = padded ^ whitening
    word.append(1)
    while (shorter := _shorten(layout, word)) is not None:
        word = shorter ^ whitening
        word.append(0)
    return word


def from_valid(layout: LocatorLayout, word: bitarray, whitening: bitarray) -> bitarray | None:
    """The padded message, or None if `to_valid` never gives this word."""
    # From a valid word, steps that the encoder would take lead back without a cycle.
    if not word[-1] and _shorten(layout, word) is not None:
        return None
    while not word[-1]:
        shorter = word[:-1] ^ whitening
        restored = _restore(layout, shorter)
        if restored is None or _shorten(layout, restored) != shorter:
            return None
        word = restored
    return word[:-1] ^ whitening


def _repeat_ranks(layout: LocatorLayout) -> int:
    """Ranks of repeats take one bit fewer, so each uses two of the (M-1)-bit values."""
    return 2 * comb(layout.windows + 1, 2)


def _shorten(layout: LocatorLayout, word: bitarray) -> bitarray | None:
    """Cut out the first violation and put its rank in front. None if the word is valid."""
    width = layout.window_bits
    if hits := kernel.find_windows(word, len(word), width, layout.points):
        start, point = hits[0]
        rank = _repeat_ranks(layout) + layout.point_numbers[point] * layout.windows + start
        return from_int(rank, width - 1) + word[:start] + word[start + width :]
    if repeat := kernel.first_repeat(word, len(word), width - 1):
        earlier, later = repeat
        return from_int(comb(later, 2) + earlier, width - 2) + word[:later] + word[later + width - 1 :]
    return None


def _restore(layout: LocatorLayout, shorter: bitarray) -> bitarray | None:
    width = layout.window_bits
    rank = to_int(shorter[: width - 1])
    if rank >= _repeat_ranks(layout):
        number, start = divmod(rank - _repeat_ranks(layout), layout.windows)
        if number > layout.checksums:
            return None
        rest = shorter[width - 1 :]
        return rest[:start] + from_int(layout.points[number], width) + rest[start:]
    later = (1 + isqrt(1 + 8 * (rank // 2))) // 2
    earlier = rank // 2 - comb(later, 2)
    rest = shorter[width - 2 :]
    word = rest[:later]
    for offset in range(width - 1):  # bit by bit, because a repeat may overlap its source
        word.append(word[earlier + offset])
    return word + rest[later:]
