"""Chooses a geometry: the cheapest for given damage, or the most useful for a given size."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from potsherd.algebra.erasure import spare_blocks
from potsherd.errors import InputError
from potsherd.limits import MAX_BREAKS, whole_number
from potsherd.media.files.frame import HEADER_BYTES, MAX_BLOCKS, MAX_SYMBOL_BYTES, SECTOR_HEADER_BYTES, Geometry
from potsherd.media.files.sizes import Amount, in_bytes_of, parse_extra, parse_loss
from potsherd.wording import counted

DEFAULT_EXTRA = Fraction(1, 10)
LEAST_BREAKS, LEAST_LOSS = 8, 512
"""What even a small file survives, unless the damage is spelled out."""

_BYTES_FOR_EACH_BREAK = 100_000
_MOST_BREAKS_UNASKED = 2000
_LARGEST_SECTOR = 2**18
_FAST_BLOCKS, _FAST_BLOCK_BYTES = 2**15, 2**13
_WORDS = range(1, MAX_SYMBOL_BYTES // 8 + 1)


@dataclass(frozen=True)
class Wish:
    """What a user asked for: either `extra`, or `loss` with or without `breaks`."""

    extra: Amount | None
    breaks: int | None
    loss: Amount
    sector: int | None


class Plan(NamedTuple):
    geometry: Geometry
    breaks: int
    loss: int
    is_minimum: bool = False


def parse_wish(extra: int | str | None, breaks: int | None, loss: int | str | None, sector: int | None) -> Wish:
    if sector is not None:
        sector = whole_number("the sector", sector, 512, _LARGEST_SECTOR)
        if sector % 512:
            raise InputError(f"a sector is a multiple of 512 bytes, such as 512 or 4096, not {sector:,}")
    if breaks is None and loss is None:
        return Wish(DEFAULT_EXTRA if extra is None else parse_extra(extra), None, 0, sector)
    if extra is not None:
        raise InputError("give either the extra size to spend, or the breaks and loss to survive, but not both")
    breaks = None if breaks is None else whole_number("breaks", breaks, 0, MAX_BREAKS)
    return Wish(None, breaks, parse_loss(0 if loss is None else loss), sector)


def breaks_for(wish: Wish, size: int) -> int:
    if wish.breaks is None:  # enough for scattered damage too
        return min(max(LEAST_BREAKS, size // _BYTES_FOR_EACH_BREAK), _MOST_BREAKS_UNASKED)
    return max(wish.breaks, int(wish.loss > 0))  # nothing can go missing without a cut


def plan_file(size: int, payload_bytes: int, wish: Wish) -> Plan:
    """`payload_bytes` counts the trailer as well as the file."""
    if wish.extra is None:
        breaks = breaks_for(wish, size)
        geometry = plan_geometry(payload_bytes, breaks, wish.loss, wish.sector)
        return Plan(geometry, breaks, in_bytes_of(wish.loss, geometry.size))

    geometry = _balanced(payload_bytes, size + in_bytes_of(wish.extra, size), wish.sector)
    if wish.sector and geometry.spare < LEAST_BREAKS < geometry.needed // 1000:
        share = SECTOR_HEADER_BYTES / geometry.symbol_bytes
        raise InputError(f"in sectors of {wish.sector:,} bytes the headers alone add {share:.1%}; ask for more extra")
    if geometry.spare < LEAST_BREAKS or (geometry.spare - 1) * geometry.block_bytes < LEAST_LOSS:
        return Plan(plan_geometry(payload_bytes, LEAST_BREAKS, LEAST_LOSS, wish.sector), LEAST_BREAKS, LEAST_LOSS, True)
    # The spare blocks serve for either kind of damage. State the mix that gives half to each.
    breaks = min(geometry.spare // 2, MAX_BREAKS)
    return Plan(_allowed(geometry, wish.sector), breaks, (geometry.spare - breaks + 1) * geometry.block_bytes)


def _balanced(payload_bytes: int, protected_bytes: int, sector: int | None) -> Geometry:
    """The geometry that fills `protected_bytes`. It may have too few blocks.

    Small blocks survive more scattered damage, and large ones leave more bytes for a lost run. Headers get a quarter
    of the extra, or less where so many blocks would be slow.
    """

    def filled(symbol_bytes: int) -> Geometry:
        needed = -(-payload_bytes // symbol_bytes)
        return Geometry(symbol_bytes, needed, protected_bytes // Geometry(symbol_bytes, 0, 0).block_bytes)

    if sector:
        return filled(sector - SECTOR_HEADER_BYTES)
    for_headers = 4 * HEADER_BYTES * payload_bytes // max(1, protected_bytes - payload_bytes)
    for_speed = min(protected_bytes // _FAST_BLOCKS, _FAST_BLOCK_BYTES)
    for_the_small_field = 1 + bisect_left(_WORDS, True, key=lambda words: filled(8 * words).erasure.is_small)
    return filled(8 * min(max(for_headers // 8, for_speed // 8, for_the_small_field), _WORDS[-1]))


def plan_geometry(payload_bytes: int, breaks: int, loss: Amount, sector: int | None = None) -> Geometry:
    """The smallest protected file that survives the damage."""

    def geometry(words: int) -> Geometry:
        needed, block_bytes = -(-payload_bytes // (8 * words)), Geometry(8 * words, 0, 0).block_bytes
        if isinstance(loss, int):
            return Geometry(8 * words, needed, needed + spare_blocks(breaks, loss, block_bytes))
        return Geometry(8 * words, needed, math.ceil((needed + breaks) / (1 - loss)))

    if sector:
        return _allowed(geometry((sector - SECTOR_HEADER_BYTES) // 8), sector)
    for_the_small_field = 1 + bisect_left(_WORDS, True, key=lambda words: geometry(words).erasure.is_small)
    sizes = {_WORDS[-1], min(_WORDS[-1], for_the_small_field)}
    words = 1
    while words in _WORDS:
        sizes.add(words)
        words += 1 + words // 100
    options = [geometry(words) for words in sorted(sizes)]
    allowed = [option for option in options if option.is_allowed] or options[-1:]
    # The small field is several times faster, which is worth a twentieth more overhead.
    best = min(allowed, key=lambda option: (option.size - payload_bytes) * (20 if option.erasure.is_small else 21))
    return _allowed(best, None)


def _allowed(geometry: Geometry, sector: int | None) -> Geometry:
    if sector and geometry.total > MAX_BLOCKS:
        raise InputError(
            f"the protected file would take {counted(geometry.total, 'sector')} of {sector:,} bytes, and the limit is "
            f"{MAX_BLOCKS:,}; give a larger sector, such as the file system's cluster size, or split the file"
        )
    if not geometry.is_allowed:
        raise InputError("the protected file would pass 256 MiB plus 64 times the original, or 2 TB; ask for less")
    return geometry
