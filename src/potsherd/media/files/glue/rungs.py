"""The symbols of all the rungs, a row for each. A large table lies in a temporary file."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import chain
from mmap import ACCESS_COPY, mmap

from potsherd.algebra.erasure import ByteErasure
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.frame import BATCH_BYTES, Geometry
from potsherd.media.io.atomic import mapped, write_zeros
from potsherd.media.io.streams import scratch_file

_MOST_BYTES_IN_MEMORY = 2**27


def temporary_bytes(geometry: Geometry, spare_memory: int = 0) -> int:
    """The temporary space that a table takes."""
    size = geometry.total * geometry.symbol_bytes
    return size if size > max(_MOST_BYTES_IN_MEMORY, spare_memory) else 0


def zeros(size: int, stack: ExitStack, spare_memory: int = 0) -> bytearray | mmap:
    """They are freed when the stack closes. Up to `spare_memory` of them need no temporary file."""
    if size <= _MOST_BYTES_IN_MEMORY:
        stack.callback(_free, memory := bytearray(size))
        return memory
    if size <= spare_memory:
        stack.callback(_free, pages := mmap(-1, size, access=ACCESS_COPY))  # a page takes no memory until it is written
        return pages
    file = stack.enter_context(scratch_file())
    write_zeros(file, size)
    return stack.enter_context(mapped(file))


def _free(memory: bytearray | mmap) -> None:
    with suppress(BufferError):  # an exception on its way out may still hold a view
        if isinstance(memory, mmap):
            memory.close()
        else:
            memory.clear()


def read_shares(blocks: FoundBlocks, share_bytes: int) -> bytes | None:
    """What the first bytes of the first rungs hold, whichever are lost. It reads no more rungs than that takes.

    None if too few can still be read. `blocks.found` then says how many.
    """
    needed, total, stride = blocks.geometry.needed, blocks.geometry.total, blocks.geometry.symbol_bytes
    shares: dict[int, bytes] = {}
    for first, symbols in chain(blocks.symbols(0, needed), blocks.symbols(needed, total)):
        shares.update(enumerate([symbols[at : at + share_bytes] for at in range(0, len(symbols), stride)], first))
        if len(shares) >= needed:
            break
    else:
        blocks.found = len(shares)
        return None
    if max(shares) < needed:
        return b"".join(shares.values())
    rows = bytearray(total * share_bytes)
    for index, share in shares.items():
        rows[index * share_bytes : (index + 1) * share_bytes] = share
    ByteErasure(total, total - needed, share_bytes).fill(rows, [at for at in range(total) if at not in shares])
    return bytes(rows[: needed * share_bytes])


class RungTable:
    def __init__(self, geometry: Geometry, stack: ExitStack, spare_memory: int = 0) -> None:
        self._geometry, self._stride = geometry, geometry.symbol_bytes
        self.rows = zeros(geometry.total * self._stride, stack, spare_memory)
        self.lost: list[int] = []

    def reshape(self, geometry: Geometry, stack: ExitStack) -> None:
        """Change the shares, before they are set. A wider one makes room at the start of each row."""
        old, new = self._stride, geometry.symbol_bytes
        if new != old:
            rows = zeros(geometry.total * new, stack)
            for row in range(1, geometry.total + 1):
                rows[row * new - old : row * new] = self.rows[(row - 1) * old : row * old]
            self.rows = rows
        self._geometry, self._stride = geometry, new

    def load(self, blocks: FoundBlocks) -> None:
        reached = 0
        for first, symbols in blocks.symbols(0, self._geometry.total):
            self.lost += range(reached, first)
            reached = first + len(symbols) // self._stride
            self.rows[first * self._stride : reached * self._stride] = symbols
        self.lost += range(reached, self._geometry.total)
        blocks.found = self._geometry.total - len(self.lost)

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
