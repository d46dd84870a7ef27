"""Fills in the layers that were not read."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from bitarray import bitarray

from .from_layers import Levels
from .layout import with_guards


def every_filling(pieces: Sequence[Levels]) -> Iterator[list[Levels]]:
    """The pieces with each choice of thin or thick for their blanks, as if that had been measured."""
    for choices in product(*(list(product((1, 0), repeat=len(piece.blanks))) for piece in pieces)):
        yield [_filled(piece, choice) for piece, choice in zip(pieces, choices, strict=True)]


def _filled(piece: Levels, choice: Sequence[int]) -> Levels:
    bits, certainty = piece.bits.copy(), piece.certainty.copy()
    for at, bit in zip(piece.blanks, choice, strict=True):
        bits[at], certainty[at] = bit, np.inf
    return replace(piece, bits=bits, certainty=certainty, blanks=[])


def filled_from(word: bitarray, bits: bitarray, blanks: Sequence[int]) -> bitarray:
    """A piece with its blanks taken from a codeword's part, at the place where its other layers agree best."""
    if not blanks:
        return bits
    size, part = len(bits), with_guards(word, len(bits), len(bits))
    is_read = ~bitarray(size, "big")
    is_read[list(blanks)] = 0
    places = (way[start : start + size] for way in (part, part[::-1]) for start in range(len(part) - size + 1))
    best = min(places, key=lambda layers: ((layers ^ bits) & is_read).count())
    return (bits & is_read) | (best & ~is_read)
