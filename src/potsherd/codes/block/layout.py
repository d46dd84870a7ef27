"""The shortest block layout for a job."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import isqrt
from typing import NamedTuple

from potsherd.algebra.erasure import spare_blocks
from potsherd.algebra.runs import count_long_strings

MAX_RUN = 20


@dataclass(frozen=True)
class BlockLayout:
    blocks: int  # N
    spare: int
    block_bits: int  # B
    symbol_bits: int  # w
    run: int  # r; 0 where the codeword is never cut, and its one block needs no marker
    head: str
    tail: str

    @cached_property
    def body_bits(self) -> int:
        return self.block_bits - len(self.head) - len(self.tail)


class _Blocks(NamedTuple):
    total: int
    symbol_bits: int
    run: int


def _symbols_for(bits: int, width: int) -> int:
    return -(-bits // width)


def _frame(run: int, oriented: bool) -> tuple[str, str]:
    return ("0" * run + "1", "") if oriented else ("0" * run + "11", "01")


def _capacity(block_bits: int, oriented: bool) -> tuple[int, int, int]:
    """The most values that a block can hold, as a mantissa and a power of two, and the run that gives it."""
    # One more zero in the marker pays once 2^run is under 0.36 of the body.
    size = block_bits.bit_length()
    least_run = 1 if oriented else 2
    runs = range(size - 2, size) if 128 <= block_bits < 2**MAX_RUN else range(least_run, min(size, MAX_RUN) + 1)
    exponent = max(0, block_bits - 600)
    best = best_run = 0
    for run in runs:
        if (body := block_bits - run - (1 if oriented else 4)) > 0:
            count, power = count_long_strings(body, run, not oriented)
            count = count << (power - exponent) if power >= exponent else count >> (exponent - power)
            if body >= 40:
                count = count * (2**38 - body) >> 38  # what truncated weights can lose
            if count > best:
                best, best_run = count, run
    return best, exponent, best_run


@lru_cache(maxsize=256)
def layout_for(bits: int, breaks: int, loss: int, oriented: bool) -> BlockLayout:
    if breaks == 0:
        head, tail = ("", "") if oriented else ("00", "11")
        block_bits = max(bits + len(head + tail), loss + 1)
        return BlockLayout(1, 0, block_bits, block_bits - len(head + tail), 0, head, tail)

    def fewest_blocks(block_bits: int) -> _Blocks:
        """Or zeros, if blocks of this size are too small."""
        count, exponent, run = _capacity(block_bits, oriented)
        spare = spare_blocks(breaks, loss, block_bits)
        blocks = spare + 1
        while True:  # more blocks need a longer index, which leaves narrower symbols, which need more blocks
            width = (count // blocks).bit_length() - 1 + exponent
            if width < (blocks - 1).bit_length():  # the field must have a point for each block
                return _Blocks(0, 0, 0)
            needed = spare + _symbols_for(bits, width)
            if needed <= blocks:
                return _Blocks(blocks, width, run)
            blocks = needed

    def at_least(block_bits: int, to_beat: int) -> int:
        """The fewest blocks, or a quick underestimate where even that is too many."""
        if block_bits >= 128:
            spare = spare_blocks(breaks, loss, block_bits)
            widest = block_bits + 1 - block_bits.bit_length() - (spare + bits // block_bits).bit_length()
            if (blocks := spare + _symbols_for(bits, widest)) * block_bits > to_beat:
                return blocks
        return fewest_blocks(block_bits).total

    # Larger blocks never need to be more. So walk down from a size that is too large to win, and
    # after each size skip those that could not win even with as few blocks.
    best_size = isqrt(24 * bits // breaks) + 80
    shortest = best_size * fewest_blocks(best_size).total
    size = min((shortest - loss) // breaks, shortest // (breaks + 1), 2**MAX_RUN - 1)
    while blocks := at_least(size, shortest):
        if blocks * size <= shortest:
            if fewest_blocks(size - 1).total == blocks:
                size = bisect_left(range(size), True, key=lambda smaller: fewest_blocks(smaller).total == blocks)
            best_size, shortest = size, blocks * size
        size = min(size - 1, shortest // blocks)
    blocks, width, run = fewest_blocks(best_size)
    return BlockLayout(blocks, spare_blocks(breaks, loss, best_size), best_size, width, run, *_frame(run, oriented))
