"""The kernel's CRC scan and list decoder, against their reference and against the definitions."""

import random
from itertools import product

from potsherd.engine import kernel, reference

CRC = (12, 0b1_0100_1101, 0b0110_1001)


def passes(window):
    rest = 0
    for bit in "".join(f"{base:02b}" for base in window):
        rest = rest << 1 | int(bit)
        rest ^= CRC[1] * (rest >> 8)
    has_run = any(len(set(window[at : at + 4])) == 1 for at in range(len(window) - 3))
    return max(window) < 4 and rest == CRC[2] and not has_run


def test_passing_windows(engine):
    bases = bytes(random.Random(0).choices(range(5), [30, 30, 30, 30, 1], k=6000))
    expected = [at for at in range(len(bases) - 11) if passes(bases[at : at + 12])]
    assert len(expected) > 9
    assert kernel.passing_windows(CRC, bases) == expected
    assert kernel.passing_windows(CRC, bases[:5]) == []


def test_list_decoding_finds_the_cheapest_change(engine):
    rng, corrected = random.Random(1), 0
    for _ in range(40):
        bases, costs = bytes(rng.choices(range(4), k=15)), bytes(rng.choices(range(5, 9), k=60))
        options = [(0, at, bases[at : at + 12]) for at in range(4)]
        for start, at, base in product(range(4), range(12), range(4)):
            window = bases[start : start + at] + bytes([base]) + bases[start + at + 1 : start + 12]
            options.append((costs[4 * (start + at) + base], start, window))
        expected = min((option for option in options if passes(option[2])), default=None)
        assert kernel.list_decode(CRC, bases, costs, 0, 0, 9, 10**6) == expected
        corrected += bool(expected)
    assert corrected > 9


def test_list_decoding_matches_the_reference(engine):
    rng, crc = random.Random(2), (14, 0b1_0110_0100_1101, 77)
    for _ in range(80):
        bases = bytes(rng.choices(range(4), k=rng.randrange(25)))
        costs = bytes(rng.choices(range(1, 14), k=4 * len(bases)))
        job = (crc, bases, costs, rng.randrange(4), rng.randrange(4), rng.randrange(18), rng.choice([1, 9, 300]))
        assert kernel.list_decode(*job) == reference.list_decode(*job)
