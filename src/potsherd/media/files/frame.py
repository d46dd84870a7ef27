"""The blocks of a .sherd or a .glue: all of one size, and each describing itself."""

import re
from functools import lru_cache
from itertools import chain, starmap
from struct import Struct, pack
from typing import NamedTuple

from xxhash import xxh3_64_digest

from potsherd.algebra.erasure import ByteErasure

NEWEST_VERSION = 2
# Each format keeps other bytes of the hash, so that a damaged magic fails the check.
_CHECK_OF_MAGIC = {
    b"\xa7S\x01": slice(0, 6),
    b"\xa7S\x02": slice(2, 8),
    b"\xa7G\x01": slice(1, 7),
    b"\xa7G\x02": slice(7, 1, -1),
}
MAGICS = tuple(_CHECK_OF_MAGIC)
MAGIC = re.compile(b"|".join(map(re.escape, MAGICS)))

# Offsets in a header.
_CHECK, _GEOMETRY, _INDEX = 3, 9, 23
HEADER_BYTES = 26
SECTOR_HEADER_BYTES = 32

MAX_SYMBOL_BYTES = 8 * (2**16 - 1)
LONGEST_BLOCK = SECTOR_HEADER_BYTES + MAX_SYMBOL_BYTES
MAX_BLOCKS = 2**22
BATCH_BYTES = 2**20
_COPY_COSTS_MORE_THAN_A_VIEW = 2**13
_FIRST_BATCH_BYTES = 2**15
_layout = lru_cache(maxsize=256)(Struct)  # very many small sets share a few block sizes

BlockLabel = tuple[bytes, int]
"""A block's identity and index."""


class Geometry(NamedTuple):
    symbol_bytes: int
    needed: int
    total: int
    version: int = NEWEST_VERSION
    is_glue: bool = False

    @property
    def header_bytes(self) -> int:
        """From version 2 of .sherd, a header is padded where that makes the block a whole number of sectors."""
        fills_sectors = self.version > 1 and (SECTOR_HEADER_BYTES + self.symbol_bytes) % 512 == 0
        return SECTOR_HEADER_BYTES if fills_sectors and not self.is_glue else HEADER_BYTES

    @property
    def block_bytes(self) -> int:
        return self.header_bytes + self.symbol_bytes

    @property
    def size(self) -> int:
        return self.total * self.block_bytes

    @property
    def spare(self) -> int:
        return self.total - self.needed

    @property
    def erasure(self) -> ByteErasure:
        return ByteErasure(self.total, self.spare, self.symbol_bytes)

    @property
    def is_allowed(self) -> bool:
        """Bounds the work that the needed blocks can ask for, whoever made them."""
        in_range = 0 < self.symbol_bytes <= MAX_SYMBOL_BYTES and 0 < self.needed <= self.total <= MAX_BLOCKS
        return in_range and self.size <= 2**28 + 64 * self.needed * self.block_bytes

    @property
    def magic(self) -> bytes:
        return (b"\xa7G" if self.is_glue else b"\xa7S") + bytes([self.version])

    def packed(self) -> bytes:
        return (self.symbol_bytes // 8).to_bytes(2) + self.needed.to_bytes(3) + self.total.to_bytes(3)


class Framing:
    """Writes and checks the blocks of one protected file.

    A large file has too many blocks for Python to loop over. So their parts are cut out by `struct`, and their headers
    are made a column of bytes at a time, with strided slices.
    """

    def __init__(self, geometry: Geometry, identifier: bytes) -> None:
        self.geometry, self.identifier = geometry, identifier
        self.block_bytes = step = geometry.block_bytes
        self.identity = geometry.magic + geometry.packed() + identifier
        """What blocks that belong together have in common."""
        self.blocks_in_a_batch = max(1, BATCH_BYTES // step)
        self._blank_header = bytearray(geometry.magic + bytes(_GEOMETRY - _CHECK) + self.identity[_CHECK:] + bytes(3))
        self._check_bytes = range(8)[_CHECK_OF_MAGIC[geometry.magic]]
        self._header = _layout(f"{HEADER_BYTES}s{step - HEADER_BYTES}x")
        self._checked = _layout(f"{_GEOMETRY}x{step - _GEOMETRY}s")
        self._symbol = _layout(f"{geometry.header_bytes}x{geometry.symbol_bytes}s")

    def framed(self, symbols: bytes | memoryview, first: int) -> bytearray:
        """The blocks that hold these symbols, from index `first`."""
        if not symbols:
            return bytearray()
        width, step, view = self.geometry.symbol_bytes, self.block_bytes, memoryview(symbols)
        header = self._blank_header.ljust(step - width, b"\0")
        blocks = header.join([b"", *[view[at : at + width] for at in range(0, len(view), width)]])
        _write_indexes(blocks, step, first)
        self._write_checks(blocks, step, memoryview(blocks))
        return blocks

    def symbols(self, blocks: bytes) -> bytes:
        return b"".join(chain.from_iterable(self._symbol.iter_unpack(blocks)))

    def sound_blocks(self, data: bytes, start: int, first: int, most: int) -> int:
        """How many blocks, from index `first`, follow one another from `start` just as they were written."""
        step, count = self.block_bytes, 0
        while count < most:
            # Batches double, so that a short run costs little more than its own length.
            batch = min(most - count, max(1, count, _FIRST_BATCH_BYTES // step))
            blocks = memoryview(data)[start + count * step : start + (count + batch) * step]
            found = b"".join(chain.from_iterable(self._header.iter_unpack(blocks)))
            expected = self._blank_header * batch
            _write_indexes(expected, HEADER_BYTES, first + count)
            self._write_checks(expected, HEADER_BYTES, blocks)
            if found != expected:
                from_first_difference = (int.from_bytes(found) ^ int.from_bytes(expected)).bit_length()
                return count + (8 * len(found) - from_first_difference) // (8 * HEADER_BYTES)
            count += batch
        return count

    def _write_checks(self, headers: bytearray, stride: int, blocks: memoryview) -> None:
        if (step := self.block_bytes) < _COPY_COSTS_MORE_THAN_A_VIEW:
            digests = b"".join(starmap(xxh3_64_digest, self._checked.iter_unpack(blocks)))
        else:
            digests = b"".join(
                [xxh3_64_digest(blocks[at + _GEOMETRY : at + step]) for at in range(0, len(blocks), step)]
            )
        for offset, place in enumerate(self._check_bytes, _CHECK):
            headers[offset::stride] = digests[place::8]


def _write_indexes(headers: bytearray, stride: int, first: int) -> None:
    count = len(headers) // stride
    indexes = pack(f">{count}I", *range(first, first + count))
    for place in (1, 2, 3):
        headers[_INDEX + place - 1 :: stride] = indexes[place::4]


def identity_at(data: bytes, start: int) -> bytes:
    """The identity that the header at `start` claims."""
    return data[start : start + _CHECK] + data[start + _GEOMETRY : start + _INDEX]


def index_at(data: bytes, start: int) -> int:
    return int.from_bytes(data[start + _INDEX : start + HEADER_BYTES])


def is_glue(identity: bytes) -> bool:
    return identity[1:2] == b"G"


def is_of_an_archive(identity: bytes) -> bool:
    return identity[1:3] == b"G\x02"


@lru_cache(maxsize=1024)
def framing_of(identity: bytes) -> Framing | None:
    """None if no reader should take up a block that claims this."""
    words, needed, total = map(int.from_bytes, (identity[3:5], identity[5:8], identity[8:11]))
    geometry = Geometry(8 * words, needed, total, version=identity[2], is_glue=is_glue(identity))
    return Framing(geometry, identity[11:]) if geometry.is_allowed else None


def labels_in(data: bytes) -> set[BlockLabel]:
    """Those that anything like a header claims."""
    return {(identity_at(data, magic.start()), index_at(data, magic.start())) for magic in MAGIC.finditer(data)}
