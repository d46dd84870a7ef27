"""Stamp layout 1: the top of each layer moves up for a 1 and down for a 0, by a small share of a layer."""

from potsherd.codes.base import Code
from potsherd.codes.names import load

SIZES = {64: 0.5, 32: 0.25, 128: 0.25}
"""The bits that an identifier may have, and the weight that a decoder gives to each size."""
FIRST_STAMPED_LAYER = 5
"""Counted from 1. Its top carries bit 0 of the stream."""
SHIFT, LEAST_SHIFT = 0.15, 0.10


def stamp_code(bits: int) -> Code:
    return load(f"stream1-k{bits}")
