"""Looks for wrong identifiers where there should be none, and tests the bound itself. Takes the number of trials."""

import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from measure import sized
from stamps import Row, measurements, outcome

import potsherd
from potsherd.codes import answer

rng = np.random.default_rng(1)
REGISTER = [rng.bytes(8) for _ in range(1000)]


def of_one_part(row: Row, register: list[bytes] | None = None) -> str:
    identifier = rng.bytes(row.bits // 8)
    return outcome(measurements(identifier, row, rng), [identifier], register or ())


def too_little() -> str:
    return of_one_part(Row(64, int(rng.integers(1, 3)), int(rng.integers(20, 60)), 0.04))


def heavy_noise() -> str:
    return of_one_part(Row(64, 1, int(rng.integers(100, 200)), rng.uniform(0.16, 0.3)))


def unstamped() -> str:
    return outcome(measurements(None, Row(64, 1, int(rng.integers(60, 200)), rng.uniform(0.02, 0.2)), rng), [])


def not_in_the_register() -> str:
    return of_one_part(Row(64, 1, int(rng.integers(60, 100)), rng.uniform(0.03, 0.08)), REGISTER)


def just_short() -> str:
    return of_one_part(Row(64, 3, int(rng.integers(50, 70)), 0.1))


def two_parts() -> str:
    serial, row = int(rng.integers(2**62)), Row(64, 3, 60, 0.04)
    both = [serial.to_bytes(8), (serial + 1).to_bytes(8)]
    heap = [piece for identifier in both for piece in measurements(identifier, row, rng)[: rng.integers(2, 4)]]
    return outcome(heap, both)


SHARES: dict[Callable[[], str], float] = {
    too_little: 0.57,
    not_in_the_register: 0.35,
    unstamped: 0.04,
    heavy_noise: 0.0388,
    just_short: 0.0006,
    two_parts: 0.0006,
}


def wrong_at_eight_bits(trials: int) -> int:
    """A 16-bit message, of which a tenth of the bits are wrong, though all claim odds of 8,000 to 1."""
    answer.CONFIRMING_BITS = 8
    code, wrong = potsherd.load("stream1-k16"), 0
    for _ in range(trials):
        message = rng.bytes(2)
        odds = 18.0 * np.array(code.encode(message, length=120).tolist()) - 9
        is_data = np.arange(120) % 4 > 0
        odds[is_data & (rng.random(120) < 0.1)] *= -1
        odds[is_data & (np.arange(120) >= rng.integers(33, 40))] = 0  # just enough, which favours a wrong answer most
        with suppress(potsherd.DecodeError):
            wrong += code.decode([odds]).tobytes() != message
    return wrong


def main(trials: int) -> None:
    for kind, share in SHARES.items():
        outcomes, slowest = Counter(), 0.0
        for _ in range(max(1, round(share * trials))):
            start = time.process_time()
            outcomes[kind()] += 1
            slowest = max(slowest, time.process_time() - start)
        print(kind.__name__, dict(outcomes), f"slowest {slowest:.1f} s", flush=True)
    print(f"with 8 bits to confirm: {wrong_at_eight_bits(trials // 5)} wrong of {trials // 5}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else sized(100_000, 5))
