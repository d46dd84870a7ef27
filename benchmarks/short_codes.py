"""The speed of the block and search schemes, and of the planner, on one core."""

import random
from functools import partial

from measure import POTSHERD, describe_machine, on_cores, run, seconds, sized

import potsherd
from potsherd.bits import stream
from potsherd.channel.attacks import random_attack


def block_times(bits: int, breaks: int, loss: int, attacks: int) -> tuple[float, float]:
    code, message = potsherd.design(bits, breaks, loss, scheme="block"), stream("benchmark", bits)
    heaps = [potsherd.shatter(code.encode(message), breaks, loss, seed=seed) for seed in range(attacks)]
    assert all(code.decode(heap) == message for heap in heaps)
    encoding = seconds(lambda: [code.encode(message) for _ in heaps], 7)
    return encoding / attacks, seconds(lambda: [code.decode(heap) for heap in heaps], 7) / attacks


def worst_search(name: str, attacks: int) -> float:
    code, rng, worst = potsherd.load(name), random.Random(1), 0.0
    for number in range(attacks):
        word = code.encode(stream(str(number), code.bits))
        heap = random_attack(code.length, code.breaks, code.loss, rng, code.oriented).apply(word)
        worst = max(worst, seconds(partial(code.decode, heap), 1))
    return worst


def main() -> None:
    describe_machine()
    with on_cores(1):
        small = block_times(120, 3, 0, sized(200, 2))
        print(f"block, 120 bits: encode {small[0] * 1e3:.2f} ms, decode {small[1] * 1e3:.2f} ms")
        bits, loss = sized((2**20, 10486), (2**10, 10))
        base = block_times(bits, 100, loss, 3)
        print(f"block, {bits:,} bits: encode {base[0]:.3f} s, decode {base[1]:.3f} s")
        for breaks in (100, 1000):
            large = block_times(10 * bits, breaks, 10 * loss, 2)
            print(f"  ten times k and s, t = {breaks}: {large[0] / base[0]:.1f}x and {large[1] / base[1]:.1f}x")
        for name, attacks in (("search1-k128-t4-s32-u", sized(1000, 2)), ("search1-k128-t6-s64-u", sized(100, 1))):
            print(f"{name}: worst of {attacks} attacks {worst_search(name, attacks):.3f} s")
        jobs = [(2**k, t, s) for k in (7, 20, 30) for t in (1, 3, 30) for s in (0, 2**20, 2**30)]
        jobs = sized(jobs, jobs[:1])
        worst = max(run([*POTSHERD, "plan", "--bits", k, "--breaks", t, "--loss", s])[0] for k, t, s in jobs)
        print(f"plan, whole command: worst of {len(jobs)} sizes {worst:.2f} s")


if __name__ == "__main__":
    main()
