"""How long the proved schemes take to refuse, and to decode very many breaks, on one core."""

import random
import time
from collections.abc import Iterator

from bitarray import bitarray
from measure import describe_machine, on_cores, seconds, sized

import potsherd
from potsherd.bits import stream
from potsherd.channel.attacks import crumbling_attack

UNDER_100_000_BITS = [
    "block1-k128-t10-s32-u",
    "block1-k128-t50-s0",
    "block1-k128-t500-s0",
    "block1-k8-t2500-s0-u",
    "block1-k20000-t1000-s1000-u",
    "block1-k64-t2-s90000",
    "locator1-k128-t38-s100",
    "locator1-k20000-t5-s300",
    "locator1-k80000-t1-s0",
]


def hopeless_heaps(code: potsherd.Code, rng: random.Random) -> Iterator[tuple[str, list[bitarray]]]:
    word, other = (code.encode(stream(label, code.bits)) for label in ("one", "other"))
    both = {"seed": 1, "oriented": code.oriented}
    for factor in (2, 8, 30):
        breaks = min(code.length // 3, factor * code.breaks + 60)
        yield f"{factor} times the breaks", potsherd.shatter(word, breaks, code.length // 4, **both)
        yield "crumbled", crumbling_attack(code.length, breaks, code.loss, rng, code.oriented).apply(word)
    yield "noise", potsherd.shatter(stream("noise", code.length), code.breaks, **both)
    halves = word[: code.length // 2] + other[code.length // 2 :]
    yield "two codewords", potsherd.shatter(halves, code.breaks, **both)
    for share in (0.001, 0.01, 0.03):
        misread = word ^ bitarray([rng.random() < share for _ in word])
        yield f"{share:.1%} misread", potsherd.shatter(misread, code.breaks, **both)


def slowest_refusal(code: potsherd.Code) -> tuple[float, str]:
    slowest = (0.0, "nothing was refused")
    for damage, heap in hopeless_heaps(code, random.Random(code.name)):
        start = time.process_time()
        try:
            code.recover(heap)
        except potsherd.DecodeError:
            slowest = max(slowest, (time.process_time() - start, damage))
    return slowest


def many_breaks(breaks: int) -> float:
    code = potsherd.design(8, breaks)
    heap = potsherd.shatter(code.encode(b"a"), breaks, seed=1)
    return seconds(lambda: code.recover(heap), 2)


if __name__ == "__main__":
    describe_machine()
    with on_cores(1):
        for name in sized(UNDER_100_000_BITS, ["block1-k128-t4-s32", "locator1-k128-t2-s0"]):
            code = potsherd.load(name)
            elapsed, damage = slowest_refusal(code)
            print(f"{name}, {code.length:,} bits: {elapsed:.2f} s ({damage})", flush=True)
        breaks = sized(10_000, 100)
        fewer, more = many_breaks(breaks), many_breaks(10 * breaks)
        print(f"k = 8, t = {10 * breaks:,}: {more:.1f} s, {more / fewer:.1f} times t = {breaks:,}")
