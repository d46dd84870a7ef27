"""The arithmetic that the format pages name, written from those pages alone."""

from functools import cache
from hashlib import shake_128

from support import FlintField

field = cache(FlintField)


def stream(label, length):
    return "".join(f"{byte:08b}" for byte in shake_128(label.encode()).digest(-(-length // 8)))[:length]


def remainder(number, modulus):
    while number.bit_length() >= modulus.bit_length():
        number ^= modulus << number.bit_length() - modulus.bit_length()
    return number


def is_codeword(symbols, spare, bits):
    """Whether the sum of symbol_i * i^j is 0 for each j below `spare`."""
    gf = field(bits)
    terms, points = [gf(symbol) for symbol in symbols], [gf(index) for index in range(len(symbols))]
    for _ in range(spare):
        if sum(terms[1:], terms[0]) != gf(0):
            return False
        terms = [term * point for term, point in zip(terms, points, strict=True)]
    return True


def hashes(bits, size, modulus):
    """Of blocks of `size` bits, the last filled up with zeros."""
    return [remainder(int(bits[at : at + size].ljust(size, "0"), 2), modulus) for at in range(0, len(bits), size)]
