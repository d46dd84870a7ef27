"""GF(2^bits) on NumPy arrays. A field is its bits, and its modulus without the leading term."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Field = tuple[int, int]
Elements = NDArray[Any]


def elements(values: ArrayLike) -> Elements:
    return np.atleast_1d(np.asarray(values, dtype=np.uint64))


def times(field: Field, a: ArrayLike, b: ArrayLike) -> Elements:
    """Multiply element by element, with broadcasting."""
    bits, _ = field
    if bits != 16:
        return _shift_and_add(field, a, b)
    powers, logarithms = _logarithms(field)
    return elements(powers[logarithms[elements(a)] + logarithms[elements(b)]])


@cache
def _logarithms(field: Field) -> tuple[Elements, Elements]:
    """Whole files need tables. Zero's logarithm leads past the powers, to zeros."""
    order = 2**16 - 1
    # Find an element whose powers are all the nonzero ones. Each pass nearly doubles the list.
    for generator in range(2, order):
        powers = elements([1, generator])
        while len(powers) < order:
            powers = np.append(powers, _shift_and_add(field, powers[1:], powers[-1]))
        if len(np.unique(powers)) == order:
            break
    logarithms = np.full(order + 1, 2 * order, np.int32)
    logarithms[powers[:order]] = np.arange(order)
    return np.pad(np.tile(powers[:order], 2), (0, 2 * order + 1)), logarithms


def _shift_and_add(field: Field, a: ArrayLike, b: ArrayLike) -> Elements:
    bits, tail = field
    mask = (1 << bits) - 1
    shifted, factor = elements(a), elements(b)
    total = np.zeros(np.broadcast_shapes(shifted.shape, factor.shape), np.uint64)
    for place in range(bits):
        total ^= shifted * (factor >> place & 1)
        overflow = shifted >> (bits - 1)
        shifted = ((shifted << 1) & mask) ^ (overflow * tail)
    return total


def scalar_times(field: Field, a: int, b: int) -> int:
    bits, tail = field
    total = 0
    while b:
        total ^= a * (b & 1)
        b >>= 1
        a <<= 1
        if a >> bits:
            a ^= 1 << bits | tail
    return total


def inverse(field: Field, value: int) -> int:
    """Invert by Euclid's algorithm. Zero gives zero.

    Invariant: a = a_factor * value and b = b_factor * value, in the field. So a_factor is the inverse once a is 1.
    """
    bits, tail = field
    a, a_factor = value, 1
    b, b_factor = 1 << bits | tail, 0
    while a > 1:
        if a.bit_length() < b.bit_length():
            a, b = b, a
            a_factor, b_factor = b_factor, a_factor
        shift = a.bit_length() - b.bit_length()
        a ^= b << shift
        a_factor ^= b_factor << shift
    return a_factor * a


def inverses(field: Field, values: Elements) -> Elements:
    return elements([inverse(field, value) for value in values.tolist()])


def multiply(field: Field, a: Sequence[int], b: Sequence[int]) -> list[int]:
    """The products of two rows, element by element."""
    if len(a) <= 4:  # NumPy does not pay for so few
        return [scalar_times(field, one, other) for one, other in zip(a, b, strict=True)]
    return list(times(field, a, b).tolist())
