"""Writes symbols as framed blocks, and finds them again in fragments."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from bitarray import bitarray

from potsherd.bits import from_bytes, from_int, to_int
from potsherd.engine import kernel

from .layout import BlockLayout


class FramedBlock(NamedTuple):
    start: int  # in its fragment
    symbol: int
    number: int  # its index in the codeword


class Framer:
    """A block's value is `symbol * blocks + index`. Its body is the string of that rank among those allowed."""

    def __init__(self, layout: BlockLayout) -> None:
        self._layout = layout
        self._head, self._tail = bitarray(layout.head, "big"), bitarray(layout.tail, "big")
        self._allowed_bodies = (layout.body_bits, layout.run, bool(layout.tail))
        self._rank_bytes = layout.body_bits // 8 + 1

    def write(self, symbols: Mapping[int, int]) -> bitarray:
        """The blocks of these symbols, by index, end to end."""
        layout, size = self._layout, self._layout.body_bits
        if not layout.run:
            return self._head + from_int(symbols[0], size) + self._tail
        values = [symbol * layout.blocks + index for index, symbol in symbols.items()]
        ranks = b"".join([value.to_bytes(self._rank_bytes) for value in values])
        bodies = from_bytes(kernel.unrank_strings(ranks, *self._allowed_bodies))
        word = bitarray(endian="big")
        for start in range(0, len(values) * size, size):
            word += self._head
            word += bodies[start : start + size]
            word += self._tail
        return word

    def read(self, fragments: Sequence[bitarray]) -> list[list[FramedBlock]]:
        """The whole blocks in each fragment."""
        layout = self._layout
        if not layout.run:
            return [self._read_uncut(fragment) for fragment in fragments]

        joined = bitarray(endian="big")
        places, bodies = [], []
        for number, fragment in enumerate(fragments):
            first_body = len(joined) + len(self._head)
            for start in self._starts(fragment):
                places.append((number, start))
                bodies.append(first_body + start)
            joined += fragment
        ranks, step = kernel.rank_strings(joined, bodies, *self._allowed_bodies), self._rank_bytes

        found: list[list[FramedBlock]] = [[] for _ in fragments]
        for at, (number, start) in enumerate(places):
            symbol, index = divmod(int.from_bytes(ranks[at * step : (at + 1) * step]), layout.blocks)
            if not symbol >> layout.symbol_bits:
                found[number].append(FramedBlock(start, symbol, index))
        return found

    def _starts(self, fragment: bitarray) -> list[int]:
        """The markers that a whole body and a tail follow."""
        size, tail = self._layout.block_bits, self._tail
        markers = [*fragment.search(self._head), len(fragment)]
        starts = [start for start, next_marker in pairwise(markers) if start + size <= next_marker]
        if not tail:
            return starts
        return [start for start in starts if fragment[start + size - len(tail) : start + size] == tail]

    def _read_uncut(self, fragment: bitarray) -> list[FramedBlock]:
        """A codeword that is never cut is one block, with no marker."""
        size = self._layout.block_bits
        body = fragment[len(self._head) : size - len(self._tail)]
        is_whole = len(fragment) == size and fragment == self._head + body + self._tail
        return [FramedBlock(0, to_int(body), 0)] if is_whole else []
