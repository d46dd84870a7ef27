"""Erasure decoding on rows of bytes, in the two layouts that the formats use.

The routines fill the missing rows of a buffer in place. Those increase, and start as zeros.
"""

from collections.abc import Sequence
from mmap import mmap

import numpy as np

from .erasure import restored
from .field import Field


def fill_columns(
    field: Field, rows: bytearray | mmap, stride: int, first_bit: int, columns: int, missing: Sequence[int]
) -> None:
    """Each row holds `columns` elements side by side from `first_bit`, highest bit first."""
    width, _ = field
    table = np.frombuffer(rows, np.uint8).reshape(-1, stride)
    bits = np.unpackbits(table, axis=1)
    span = slice(first_bit, first_bit + columns * width)
    places = np.arange(width, dtype=np.uint64)[::-1]
    values = (bits[:, span].reshape(len(bits), columns, -1) << places).sum(axis=2)
    found = restored(field, values, list(missing))
    bits[list(missing), span] = (found[:, :, None] >> places & 1).reshape(len(missing), -1)
    table[:] = np.packbits(bits, axis=1)


def fill_words(
    field: Field, rows: bytearray | mmap, stride: int, start: int, stop: int, missing: Sequence[int], threads: int
) -> None:
    """Bytes `start` to `stop` of each row are little-endian elements of 16 or 64 bits. Only the kernel uses threads."""
    width, _ = field
    table = np.frombuffer(rows, np.uint8).reshape(-1, stride)
    words = table[:, start:stop].view(f"<u{width // 8}")
    words[list(missing)] = restored(field, words, list(missing))
