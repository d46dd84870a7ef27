"""Counts right, refused and wrong answers under damage outside the model. Takes the number of trials."""

import random
import sys
from collections import Counter
from itertools import accumulate, pairwise

from bitarray import bitarray
from measure import sized

import potsherd
from potsherd.bits import from_int
from potsherd.channel.attacks import random_attack

CRUMBLED_ROWS = [(8, 4, 0), (8, 4, 64), (8, 12, 64), (16, 30, 0), (16, 30, 200)]
SEARCH_ROWS = [(64, 3, 16), (120, 1, 0), (120, 2, 0), (120, 3, 0), (120, 3, 32), (128, 4, 32), (256, 4, 64)]


def one_block_and_crumbs(code: potsherd.Code, word: bitarray, rng: random.Random) -> list[bitarray]:
    """One whole block with a misread bit. The cuts that remain crumble a stretch or halve a block; the rest is lost."""
    size = code._layout.block_bits
    start = rng.randrange(code.length // size) * size
    block, rest = word[start : start + size], word[:start] + word[start + size :]
    block.invert(rng.randrange(size))
    kept = len(rest) - rng.choice([0, code.loss])
    crumbs = rng.randint(0, max(0, code.breaks - 3))
    cuts = {start, *accumulate(rng.randint(1, 8) for _ in range(crumbs))}
    halves = range(size // 2, kept, size)[::-1]
    cuts.update(halves[: max(0, code.breaks - len(cuts) - 2)])
    edges = [0, *sorted(cut for cut in cuts if 0 < cut < kept), kept]
    return [block, *(rest[before:after] for before, after in pairwise(edges))]


def trial(code: potsherd.Code, damage: str, rng: random.Random) -> str:
    message = from_int(rng.getrandbits(code.bits), code.bits)
    aims = rng.choice([(), code._weak_points()])
    heap = random_attack(code.length, code.breaks, code.loss, rng, code.oriented, aims).apply(code.encode(message))
    if damage == "crumbled":
        heap = one_block_and_crumbs(code, code.encode(message), rng)
    elif damage == "misread":
        fragment = rng.choices(heap, [len(fragment) for fragment in heap])[0]
        fragment.invert(rng.randrange(len(fragment)))
    elif damage == "foreign":
        other = code.encode(from_int(rng.getrandbits(code.bits), code.bits))
        at = rng.randrange(len(heap))
        # The likeliest to pass is a piece from the same place, so half of them are.
        start, size = code.encode(message).find(heap[at]), len(heap[at])
        if start < 0 or rng.random() < 0.5:
            start, size = rng.randrange(code.length), rng.randrange(1, code.bits)
        heap[at] = other[start : start + min(size, code.bits - 1)]
    try:
        if code.decode(heap) == message:
            return "right"
    except potsherd.DecodeError:
        return "refused"
    return "WRONG" if code.recover(heap).confirmed else "wrong, with a caution"


def tally(code: potsherd.Code, damage: str, trials: int) -> None:
    rng = random.Random(code.name + damage)
    print(code.name, damage, dict(Counter(trial(code, damage, rng) for _ in range(trials))), flush=True)


def main(trials: int) -> None:
    for scheme in ("block", "search", "locator"):
        for damage in ("misread", "foreign"):
            for breaks, loss in ((4, 32), (2, 32), (1, 32), (1, 0)):
                tally(potsherd.design(128, breaks, loss, scheme=scheme), damage, trials)
    for job in CRUMBLED_ROWS:
        tally(potsherd.design(*job, scheme="block"), "crumbled", trials // 5)
    for row in SEARCH_ROWS:
        for oriented in (True, False):
            tally(potsherd.design(*row, scheme="search", oriented=oriented), "none", trials)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else sized(10_000, 5))
