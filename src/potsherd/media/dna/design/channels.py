"""Named ways of making, keeping and reading DNA, and the rate that each bears."""

import math
from typing import NamedTuple

import numpy as np

from potsherd.errors import InputError
from potsherd.wording import listed, quoted


class Channel(NamedTuple):
    """`rates` gives, by the file's bytes, the highest rate that decoded in simulation from oligos of `bases`.

    Where the channel `limits_length`, primers must fit within those bases. Elsewhere they are added.
    """

    bases: int
    limits_length: bool
    rates: dict[int, float]
    margin: float


CHANNELS = {
    "decay": Channel(300, True, {52_000: 1.48, 10**7: 1.42}, margin=0.08),
    "photolithography": Channel(80, True, {52_000: 1.30, 10**6: 1.20, 10**7: 1.10}, margin=0.10),
    "illumina": Channel(126, False, {17_000: 1.35}, margin=0.10),
    "nanopore": Channel(150, False, {20_000: 1.10}, margin=0.10),
}

_FALL_PER_TENFOLD = 0.05  # of the rate, past the largest file measured: the index and the CRC both grow
_OVERHEAD_BASES = 24  # about what a block spends on its index, seed and CRC
_LONG_BLOCK_BASES = 150


def channel_named(name: str) -> Channel:
    if channel := CHANNELS.get(str(name).strip().lower()):
        return channel
    raise InputError(f"there is no channel {quoted(name)}; the channels are {listed(list(CHANNELS))}")


def rate_for(channel: Channel, size: int, room: int) -> float:
    """The rate to write a file of `size` bytes at, with `room` bases between the primers."""
    size = max(1, size)
    sizes, rates = zip(*sorted(channel.rates.items()), strict=True)
    rate = float(np.interp(math.log10(size), np.log10(sizes), rates))
    rate *= (1 - _FALL_PER_TENFOLD) ** max(0, math.log10(size / sizes[-1]))
    rate *= min(1, _share_of_small_pool(size) / _share_of_small_pool(sizes[0]))
    rate *= min(1, _share_of_block(room) / _share_of_block(channel.bases))
    return float(f"{rate * (1 - channel.margin):.3g}")


def _share_of_small_pool(size: int) -> float:
    """A small pool spends more on the hash and on whole oligos, and its losses stray further from their mean."""
    return size / (size + 128 + 8 * math.sqrt(size))


def _share_of_block(room: int) -> float:
    return 1 - _OVERHEAD_BASES / min(room, _LONG_BLOCK_BASES)
