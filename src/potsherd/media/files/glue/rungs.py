"""The symbols of all the rungs, a row for each. A large table lies in a temporary file."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from mmap import mmap

from potsherd.algebra.erasure import ByteErasure
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.frame import BATCH_BYTES, Geometry
from potsherd.media.io.atomic import mapped, write_zeros
from potsherd.media.io.streams import scratch_file

_MOST_BYTES_IN_MEMORY = 2**27


def temporary_bytes(geometry: Geometry) -> int:
    """The temporary space that a table takes."""
    size = geometry.total * geometry.symbol_bytes
    return size if size > _MOST_BYTES_IN_MEMORY else 0


def zeros(size: int, stack: ExitStack) -> bytearray | mmap:
    if size <= _MOST_BYTES_IN_MEMORY:
        return bytearray(size)
    file = stack.enter_context(scratch_file())
    write_zeros(file, size)
    return stack.enter_context(mapped(file))


class RungTable:
    def __init__(self, geometry: Geometry, stack: ExitStack) -> None:
        self._geometry, self._stride = geometry, geometry.symbol_bytes
        self.rows = zeros(geometry.total * self._stride, stack)
        self.lost: list[int] = []

    def load(self, blocks: FoundBlocks) -> None:
        reached = 0
        for first, symbols in blocks.symbols(0, self._geometry.total):
            self.lost += range(reached, first)
            reached = first + len(symbols) // self._stride
            self.rows[first * self._stride : reached * self._stride] = symbols
        self.lost += range(reached, self._geometry.total)

    def column(self, word: int) -> bytes:
        """The same 8 bytes of every row."""
        return memoryview(self.rows).cast("Q")[word :: self._stride // 8].tobytes()

    def set_column(self, word: int, column: bytes) -> None:
        memoryview(self.rows).cast("Q")[word :: self._stride // 8] = memoryview(column).cast("Q")

    def slices(self, start: int, stop: int) -> Iterator[bytes]:
        """Batches of those bytes of every row."""
        rows, step = range(0, len(self.rows), self._stride), max(1, BATCH_BYTES // (stop - start))
        for first in range(0, len(rows), step):
            yield b"".join([self.rows[at + start : at + stop] for at in rows[first : first + step]])

    def description(self, share_bytes: int) -> bytes:
        """What the first bytes of the first rows hold, whichever rows are lost."""
        shares = bytearray().join(self.slices(0, share_bytes))
        if self.lost and self.lost[0] < self._geometry.needed:
            self._fill(shares, self.lost)
        return bytes(shares[: self._geometry.needed * share_bytes])

    def set_description(self, description: bytes) -> None:
        needed, total = self._geometry.needed, self._geometry.total
        share_bytes = len(description) // needed
        shares = bytearray(description).ljust(total * share_bytes, b"\0")
        self._fill(shares, range(needed, total))
        for row in range(total):
            start = row * self._stride
            self.rows[start : start + share_bytes] = shares[row * share_bytes : (row + 1) * share_bytes]

    def _fill(self, shares: bytearray, missing: Sequence[int]) -> None:
        total = self._geometry.total
        ByteErasure(total, self._geometry.spare, len(shares) // total).fill(shares, missing)
