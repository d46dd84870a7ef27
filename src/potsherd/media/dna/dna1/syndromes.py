"""Syndromes of many blocks, or parts of blocks, at once. The CRC is linear, so each base adds a weight by XOR."""

import numpy as np

from potsherd.arrays import Array

from .layout import PoolLayout


def body_weights(layout: PoolLayout) -> Array:
    """At [place, base], what that base in a body adds to the block's syndrome."""
    powers = [1]  # of x, modulo the CRC's modulus
    while len(powers) < 2 * layout.block_bases:
        doubled = powers[-1] << 1
        powers.append(doubled ^ layout.crc.modulus if doubled >> layout.crc_bits else doubled)
    of_body_bits = np.array(powers[::-1][: layout.body_bits], np.uint64)
    high, low = of_body_bits[::2], of_body_bits[1::2]
    return np.column_stack([np.zeros_like(low), low, high, low ^ high])


def block_weights(layout: PoolLayout) -> Array:
    """At [place, base], what that base adds to a block's syndrome. The CRC's own bits add themselves."""
    shifts = np.arange(layout.crc_bits - 2, -1, -2, dtype=np.uint64)
    return np.vstack([body_weights(layout), np.arange(4, dtype=np.uint64) << shifts[:, None]])


def partial_syndromes(weights: Array, rows: Array, place: int = 0) -> Array:
    """What each row of bases adds to the syndrome, when it starts at this place in a block."""
    return np.asarray(np.bitwise_xor.reduce(weights[place + np.arange(rows.shape[1]), rows], axis=1))
