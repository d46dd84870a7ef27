"""From a message to the symbols of its blocks, and back."""

from collections.abc import Iterator, Mapping

from bitarray import bitarray

from potsherd.algebra.erasure import NumberErasure
from potsherd.algebra.scramble import Scrambler
from potsherd.bits import from_int, join_numbers, split_numbers, to_int

from .layout import BlockLayout

_BLOCKS_IN_A_BATCH = 2**12


class Symbols:
    def __init__(self, name: str, bits: int, layout: BlockLayout) -> None:
        self._bits = bits
        self.erasure = NumberErasure(layout.blocks, layout.spare, layout.symbol_bits)
        # This makes the codewords of related messages, such as serial numbers, unrelated.
        self._message_scrambler = Scrambler(f"{name}/message", self.erasure.needed * layout.symbol_bits)
        # This spreads a misread bit over a whole symbol, so that any part of another block can expose it.
        self._symbol_scrambler = Scrambler(f"{name}/symbol", layout.symbol_bits)

    def batches(self, message: bitarray) -> Iterator[dict[int, int]]:
        """The symbols as they are stored, by index. Python's numbers are large, so they come a batch at a time."""
        erasure, size = self.erasure, (self.erasure.width + 7) // 8
        data = self._message_scrambler.one(to_int(message))
        rows = bytearray().join(
            [number.to_bytes(size) for number in split_numbers(data, erasure.needed, erasure.width)]
        )
        if erasure.spare:
            rows += bytes(erasure.spare * size)
            erasure.fill(rows, range(erasure.needed, erasure.total))
        for first in range(0, erasure.total, _BLOCKS_IN_A_BATCH):
            indexes = range(first, min(first + _BLOCKS_IN_A_BATCH, erasure.total))
            yield self._symbol_scrambler.of_rows(bytes(rows[first * size : indexes.stop * size]), indexes)

    def unscrambled(self, stored: Mapping[int, int]) -> dict[int, int]:
        return self._symbol_scrambler.backward(stored)

    def message(self, known: Mapping[int, int]) -> bitarray | None:
        """The message that enough unscrambled symbols give, or None if they are too few or its padding is wrong."""
        erasure = self.erasure
        if len(known) < erasure.needed:
            return None
        data_indexes = range(erasure.needed)
        if not all(map(known.__contains__, data_indexes)):
            known = {**known, **erasure.restore(known)}
        data = join_numbers([known[index] for index in data_indexes], erasure.width)
        padded = self._message_scrambler.one(data, backward=True)
        return None if padded >> self._bits else from_int(padded, self._bits)
