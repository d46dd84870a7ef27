"""Simulated pieces of printed parts, laid out from the format's description."""

import random
from itertools import pairwise

import potsherd

MESSAGE = bytes.fromhex("c0ffee00d15ea5e5")
BLOCK, SEARCH = (potsherd.design(64, 3, 16, scheme=scheme, oriented=False) for scheme in ("block", "search"))


def layers_of(code, message=MESSAGE, above=20):
    return [0.2 if bit == "1" else 0.12 for bit in "11110" + code.encode(message).to01() + "0" + "1" * above]


def pieces_of(layers, cuts, lost=(), noise=0.004, seed=0):
    """Every fracture takes a layer from both sides."""
    rng, pieces = random.Random(seed), []
    for number, (start, stop) in enumerate(pairwise((-1, *cuts, len(layers) + 1))):
        if number not in lost:
            piece = [max(0.001, rng.gauss(height, noise)) for height in layers[start + 1 : stop - 1]]
            pieces.append(piece[:: rng.choice((1, -1))])
    return rng.sample(pieces, len(pieces))
