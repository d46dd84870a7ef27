"""A string's hash is its remainder by a field's modulus, where the first bit is the highest coefficient.

Lists of hashes are packed in 8 bytes each, highest byte first. A match is two 64-bit numbers in the machine's order:
the window's start, and the first place in the wanted list that has its hash.
"""

from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import zip_longest

from bitarray import bitarray

from .field import Field, scalar_times


def _unpacked(hashes: bytes) -> list[int]:
    return [int.from_bytes(hashes[at : at + 8]) for at in range(0, len(hashes), 8)]


def _places(wanted: bytes) -> dict[int, int]:
    return {value: place for place, value in reversed(list(enumerate(_unpacked(wanted))))}


@cache
def _overflows(field: Field, digit_bits: int) -> list[int]:
    """For each digit that a shift pushes out of the field, what cancels it and adds its remainder."""
    bits, tail = field
    return [digit << bits ^ scalar_times(field, tail, digit) for digit in range(1 << digit_bits)]


def _hash(field: Field, digits: Sequence[int] | bitarray, digit_bits: int) -> int:
    value, overflows = 0, _overflows(field, digit_bits)
    for digit in digits:
        value = value << digit_bits | digit
        value ^= overflows[value >> field[0]]
    return value


def _windows(
    field: Field, digits: Sequence[int] | bitarray, digit_bits: int, leaving: list[int], width: int
) -> Iterator[int]:
    """The hash of each window. `leaving` has each digit's share of the hash once the window has passed it."""
    if len(digits) < width:
        return
    value, overflows = _hash(field, digits[:width], digit_bits), _overflows(field, digit_bits)
    yield value
    for start in range(len(digits) - width):
        value = value << digit_bits | digits[start + width]
        value ^= overflows[value >> field[0]] ^ leaving[digits[start]]
        yield value


def _leaving(field: Field, digit_bits: int, width: int) -> list[int]:
    power = _hash(field, [1] + [0] * width, digit_bits)
    return [scalar_times(field, power, digit) for digit in range(1 << digit_bits)]


def hash_blocks(field: Field, data: bytes | bytearray | memoryview, block_bytes: int) -> bytes:
    """The last block is filled up with zeros."""
    blocks = (bytes(data[at : at + block_bytes]).ljust(block_bytes, b"\0") for at in range(0, len(data), block_bytes))
    return b"".join(_hash(field, block, 8).to_bytes(8) for block in blocks)


def join_hashes(field: Field, hashes: bytes | bytearray, factor: int) -> bytes:
    """left * factor + right, for each pair. A last hash without a partner has 0 for one."""
    halves = _unpacked(bytes(hashes))
    pairs = zip_longest(halves[::2], halves[1::2], fillvalue=0)
    return b"".join((scalar_times(field, left, factor) ^ right).to_bytes(8) for left, right in pairs)


def find_hashes(
    field: Field, bits: bitarray, spans: Sequence[tuple[int, int]], width: int, wanted: bytes, most: int
) -> bytes:
    """The first `most` windows of `width` bits for each wanted hash, in order. A window lies within one span."""
    places, leaving, matches = _places(wanted), _leaving(field, 1, width), array("Q")
    counts: Counter[int] = Counter()
    for first, stop in spans:
        for start, value in enumerate(_windows(field, bits[first:stop], 1, leaving, width), first):
            if value in places and counts[value] < most:
                counts[value] += 1
                matches.extend((start, places[value]))
    return matches.tobytes()


class ByteFinder:
    def __init__(self, field: Field, width: int, wanted: bytes) -> None:
        self._field, self._width, self._places, self._leaving = field, width, _places(wanted), _leaving(field, 8, width)

    def find(self, data: bytes, leaps: bool) -> bytes:
        """With `leaps`, every match, where the next window starts after it. Without, the first match of each hash."""
        matches, found, next_start = array("Q"), set(), 0
        for start, value in enumerate(_windows(self._field, data, 8, self._leaving, self._width)):
            if value in self._places and (start >= next_start if leaps else value not in found):
                matches.extend((start, self._places[value]))
                found.add(value)
                next_start = start + self._width
        return matches.tobytes()


def byte_finder(field: Field, width: int, wanted: bytes) -> ByteFinder:
    """Slides a window of `width` bytes over one buffer after another. The field has 64 bits."""
    return ByteFinder(field, width, wanted)
