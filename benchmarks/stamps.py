"""How often a stamped part is named from simulated measurements. Takes the trials for each row."""

import sys
import time
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from measure import sized

import potsherd
from potsherd.media.printing.stamp.decoder import measured_piece, name_part
from potsherd.media.printing.stamp.layout import SHIFT, stamp_code

LAYERS, DRIFT = 600, 0.06


class Row(NamedTuple):
    bits: int
    pieces: int
    layers: int
    noise: float
    register: int = 0
    neighbours: bool = False


ROWS = [
    Row(64, 1, 145, 0.04),
    Row(64, 3, 55, 0.04),
    Row(64, 3, 70, 0.075),
    Row(64, 3, 90, 0.10),
    Row(128, 4, 65, 0.04),
    Row(64, 1, 70, 0.04, register=1000),
    Row(64, 1, 85, 0.04, register=sized(10**6, 2000)),
    Row(64, 8, 30, 0.04, neighbours=True),
]


def measurements(identifier: bytes | None, row: Row, rng: np.random.Generator) -> list[np.ndarray]:
    """Pieces from anywhere, each in its own unit, either way up, and with a scale that drifts from end to end."""
    tops = np.arange(LAYERS + 1.0)
    if identifier:
        tops += SHIFT * (2.0 * np.array(stamp_code(row.bits).encode(identifier, length=LAYERS + 1).tolist()) - 1)
    slack = np.sort(rng.integers(0, LAYERS - row.pieces * row.layers + 1, 1 if row.neighbours else row.pieces))
    pieces = []
    for start in slack + row.layers * np.arange(row.pieces):
        thicknesses = np.diff(tops[start : start + row.layers + 1] + rng.normal(0, row.noise, row.layers + 1))
        scale = np.exp(rng.uniform(-3, 6)) * np.linspace(1, 1 + rng.choice([-DRIFT, DRIFT]), row.layers)
        pieces.append((abs(thicknesses) * scale)[:: rng.choice([1, -1])])
    return [pieces[at] for at in rng.permutation(row.pieces)]


def outcome(pieces: list[np.ndarray], right: Collection[bytes], register: Collection[bytes] = ()) -> str:
    try:
        found = name_part([measured_piece(piece) for piece in pieces], register)
    except potsherd.DecodeError:
        return "refused"
    return "named" if all(each.message.tobytes() in right for each in (found.report, *found.others)) else "WRONG"


def run(row: Row, trials: int) -> None:
    rng = np.random.default_rng([row.bits, row.pieces, row.layers])
    register = [rng.bytes(row.bits // 8) for _ in range(row.register)]
    outcomes, times = Counter(), []
    for _ in range(trials):
        identifier = register[rng.integers(len(register))] if register else rng.bytes(row.bits // 8)
        pieces, start = measurements(identifier, row, rng), time.process_time()
        outcomes[outcome(pieces, [identifier], register)] += 1
        times.append(time.process_time() - start)
    print(row, dict(outcomes), f"median {np.median(times):.3f} s, slowest {max(times):.2f} s", flush=True)


if __name__ == "__main__":
    for each in ROWS:
        run(each, int(sys.argv[1]) if sys.argv[1:] else sized(1000, 1))
