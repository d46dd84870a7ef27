"""Finds windows of bases that pass a block's check. Bases are 0 to 3, and anything above is unknown.

A window passes if its bits, as a polynomial over GF(2), leave the target as remainder, and no base repeats four times.
"""

import re

import numpy as np

Check = tuple[int, int, int]
"""The bases in a block, the modulus and the target."""

LONG_RUN = re.compile(rb"(?s)(.)\1\1\1")


def shifted(value: int, modulus: int) -> int:
    """The remainder, moved left by one base."""
    for _ in range(2):
        value = min(value << 1, value << 1 ^ modulus)  # the lesser lacks the top bit of the modulus
    return value


def place_weights(modulus: int, count: int) -> list[list[int]]:
    """For each of `count` places, what each base there adds to the remainder."""
    weights = [[0, 1, 2, 3]]
    while len(weights) < count:
        weights.append([shifted(weight, modulus) for weight in weights[-1]])
    return weights[::-1]


def passing_windows(check: Check, bases: bytes) -> list[int]:
    """The start of each window that passes and has no unknown base."""
    size, modulus, target = check
    if (count := len(bases) - size + 1) <= 0:
        return []
    codes = np.frombuffer(bases, np.uint8) & 3
    rests = np.zeros(count, np.uint64)
    for place, weights in enumerate(np.array(place_weights(modulus, size), np.uint64)):
        rests ^= weights[codes[place : place + count]]
    windows = {start: bases[start : start + size] for start in np.flatnonzero(rests == target).tolist()}
    return [start for start, window in windows.items() if max(window) < 4 and not LONG_RUN.search(window)]
