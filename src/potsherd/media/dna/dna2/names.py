"""Name blocks: each holds the whole of a pool's name, under a CRC that is the same for every pool."""

import math
from collections.abc import Sequence
from functools import cached_property

from potsherd.algebra.erasure import NumberErasure
from potsherd.arrays import Array
from potsherd.media.dna.dna1.blocks import BlockCodec
from potsherd.media.dna.dna1.layout import PoolLayout

VERSION = 2
NAME_BASES = 66
_CRC_BITS = 24
_COPY_BITS = 13
_SIZE_BITS, _SPARE_BITS = 27, 23
_FIELD_BITS = (_SIZE_BITS, 8, 5, _SPARE_BITS, 32)


class _NameLayout(PoolLayout):
    """Like a pool in which every block has the same symbol. The index numbers the copies, so there is no seed."""

    name = "dna2"
    seed_bits = 0
    index_bits = _COPY_BITS

    @cached_property
    def erasure(self) -> NumberErasure:
        return NumberErasure(1 << _COPY_BITS, (1 << _COPY_BITS) - 1, sum(_FIELD_BITS))


NAME_LAYOUT: PoolLayout = _NameLayout(0, NAME_BASES, _CRC_BITS, 0)
NAME_CODEC = BlockCodec(NAME_LAYOUT)


def name_blocks(layout: PoolLayout) -> Array:
    """A row for each copy of the pool's name that has no long run."""
    fields = (layout.size, layout.block_bases, layout.crc_bits // 2, layout.spare, int(layout.identifier, 16))
    symbol = 0
    for field, bits in zip(fields, _FIELD_BITS, strict=True):
        symbol = symbol << bits | field
    return NAME_CODEC.copies(symbol)


def named_layouts(blocks: Sequence[bytes]) -> list[PoolLayout | None]:
    """The pool that each block names, or None if there can be no such pool."""
    return [block and _layout(block.symbol) for block in NAME_CODEC.read(blocks)]


def _layout(symbol: int) -> PoolLayout | None:
    fields: list[int] = []
    for bits in reversed(_FIELD_BITS):
        symbol, field = divmod(symbol, 1 << bits)
        fields.insert(0, field)
    size, block_bases, crc_bases, spare, identifier = fields
    layout = PoolLayout(size, block_bases, 2 * crc_bases, spare, f"{identifier:08x}", VERSION)
    return layout if layout.is_possible else None


def chance_of_so_small(layout: PoolLayout) -> float:
    """A window that passes the CRC by chance has random fields, which are seldom as small as a true pool's."""
    share = (layout.size + 1) * (layout.spare + 1) / (1 << _SIZE_BITS + _SPARE_BITS)
    return share * (1 - math.log(share))  # that two uniform fractions have so small a product
