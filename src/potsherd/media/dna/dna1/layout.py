"""The numbers that a pool's code name fixes."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from potsherd.algebra.erasure import NumberErasure
from potsherd.bits import stream, to_int
from potsherd.errors import InputError
from potsherd.media.dna.pool_code import MAX_FILE_BYTES

SCHEME, VERSION = "dna", 1
MAX_BLOCKS = 2**23
BLOCK_BASES = range(24, 201)
CRC_BITS = range(16, 63, 2)
HASH_BYTES = 32
_NUMBER = "(0|[1-9][0-9]{0,11})"
_NAME = re.compile(rf"{SCHEME}{_NUMBER}-f{_NUMBER}-b{_NUMBER}-c{_NUMBER}-r{_NUMBER}-([0-9a-f]{{8}})")


class Crc(NamedTuple):
    """A block's bits, as a polynomial over GF(2), have a remainder by the modulus: its syndrome.

    It passes if that is the target.
    """

    block_bases: int
    modulus: int
    target: int


@dataclass(frozen=True)
class PoolLayout:
    """A block is a scrambled body and a CRC. The body holds a symbol, its index, and a seed."""

    size: int
    block_bases: int
    crc_bits: int
    spare: int
    identifier: str = "0" * 8
    version: int = VERSION
    """Later formats keep these blocks, under their own names."""

    @property
    def name(self) -> str:
        numbers = f"f{self.size}-b{self.block_bases}-c{self.crc_bits}-r{self.spare}"
        return f"{SCHEME}{self.version}-{numbers}-{self.identifier}"

    def in_version(self, version: int) -> "PoolLayout":
        return replace(self, version=version)

    @property
    def is_possible(self) -> bool:
        is_in_range = self.size <= MAX_FILE_BYTES and self.block_bases in BLOCK_BASES and self.crc_bits in CRC_BITS
        return is_in_range and self.index_bits > 0

    @property
    def seed_bits(self) -> int:
        return 6 + (self.block_bases + 16) // 64

    @property
    def body_bits(self) -> int:
        return 2 * self.block_bases - self.crc_bits

    @cached_property
    def index_bits(self) -> int:
        """The fewest that can number the blocks, or 0 if a block has no room for them."""
        for bits in range(1, (self.body_bits - self.seed_bits) // 2 + 1):
            width = self.body_bits - self.seed_bits - bits
            if self.needed_at(width) + self.spare <= min(1 << bits, MAX_BLOCKS):
                return bits
        return 0

    def needed_at(self, width: int) -> int:
        """The symbols of this width that the file and its hash fill."""
        return -(-8 * (self.size + HASH_BYTES) // width)

    @cached_property
    def erasure(self) -> NumberErasure:
        width = self.body_bits - self.seed_bits - self.index_bits
        return NumberErasure(self.needed_at(width) + self.spare, self.spare, width)

    @cached_property
    def crc(self) -> Crc:
        drawn = to_int(stream(f"{self.name}/modulus", self.crc_bits))
        modulus = (1 << self.crc_bits) | drawn | 1
        target = to_int(stream(f"{self.name}/target", self.crc_bits))
        return Crc(self.block_bases, modulus, target)


def read_name(name: str) -> PoolLayout | None:
    match = _NAME.fullmatch(name)
    if not match:
        return None
    version, size, block_bases, crc_bits, spare = map(int, match.groups()[:5])
    layout = PoolLayout(size, block_bases, crc_bits, spare, match[6], version)
    if not layout.is_possible:
        raise InputError(f"no pool can have the code name {layout.name}; check it against the pool's FASTA")
    return layout
