"""`fill_words` for rows that pass by once, in order. The kernel keeps only their syndromes."""

from collections.abc import Sequence
from mmap import mmap

import numpy as np

from .field import Field
from .fill import fill_words


class Filler:
    def __init__(self, field: Field, total: int, missing: Sequence[int], size: int) -> None:
        self._field, self._missing, self._size = field, list(missing), size
        self._stripe = bytearray(total * size)
        self._table = np.frombuffer(self._stripe, np.uint8).reshape(total, size)
        self._taken = 0

    def take(self, rows: bytes | bytearray | memoryview, stride: int, start: int) -> None:
        """The next rows, whose stripes begin at `start`. What a missing row holds is ignored."""
        batch = np.frombuffer(rows, np.uint8).reshape(-1, stride)
        self._table[self._taken : self._taken + len(batch)] = batch[:, start : start + self._size]
        self._taken += len(batch)

    def finish(self, out: bytearray | mmap, stride: int, start: int) -> None:
        """Write the stripe of each missing row into the next row of `out`. Rows that were not taken count as zeros."""
        self._table[self._missing] = 0
        fill_words(self._field, self._stripe, self._size, 0, self._size, self._missing, 1)
        np.frombuffer(out, np.uint8).reshape(-1, stride)[:, start : start + self._size] = self._table[self._missing]


def start_filling(
    field: Field, total: int, missing: Sequence[int], size: int, buffer_rows: int, threads: int
) -> Filler:
    """For a stripe of `size` bytes, in a code of `total` rows.

    The kernel gathers `buffer_rows` at a time, a power of two, and shares them among `threads`. Neither changes a byte.
    """
    return Filler(field, total, missing, size)
