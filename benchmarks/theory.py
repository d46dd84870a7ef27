"""The tables in docs/bounds.md, and the time that `confusable` takes on hard words."""

import math
from functools import partial

from measure import describe_machine, seconds, sized

import potsherd
from potsherd.analysis.largest import largest_code

describe_machine()
HARD = [
    ("0" * 63 + "1", "0" * 32 + "1" * 32),
    ("01" * 32, "01" * 15 + "11" + "01" * 16),
    ("0" * 64, "0" * 31 + "1" * 33),
]
worst = max(
    seconds(partial(potsherd.confusable, x, y, 4, loss), 1) for x, y in HARD for loss in sized((0, 8, 30, 63), (0,))
)
print(f"confusable, 64 bits, t = 4: worst {worst:.1f} s")

for power in (7, 10, 15, 20, 25, 30):
    cells = []
    for breaks, loss in ((4, 0), (4, 32), (10, 1000)):
        code = potsherd.design(2**power, breaks, loss, scheme="locator")
        log = math.log2(code.length)
        cells.append(f"{(code.length - code.bits) / (breaks * log**2 + loss * log):.1f}")
    print(f"| 2^{power} | {' | '.join(cells)} |")

for length in sized((6, 8), (4,)):
    for breaks in range(1, 5):
        codes = [largest_code(length, breaks, loss, seconds=60) for loss in range(5)]
        cells = [str(len(c.words)) + (f" to {c.at_most}" if c.at_most > len(c.words) else "") for c in codes]
        print(f"| {length} | {breaks} | {' | '.join(cells)} |", flush=True)
