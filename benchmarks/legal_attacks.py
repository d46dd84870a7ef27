"""Legal attacks with many breaks. None may be refused or called beyond the limits. Takes a scheme and a count."""

import random
import sys
import time
from collections import Counter

from measure import sized

import potsherd
from potsherd.bits import from_int
from potsherd.channel.attacks import crumbling_attack, random_attack

MOST_BREAKS = sized({"block": 3000, "locator": 300}, {"block": 30, "locator": 30})
ATTACKS_ON_A_CODE = 10


def random_code(scheme: str, rng: random.Random) -> potsherd.Code:
    breaks = round(30 * (MOST_BREAKS[scheme] / 30) ** rng.random())
    loss = rng.choice([0, rng.randint(1, 10 * breaks)])
    oriented = scheme == "locator" or rng.random() < 0.5
    return potsherd.design(round(128 ** rng.random()), breaks, loss, scheme=scheme, oriented=oriented)


def trial(code: potsherd.Code, rng: random.Random) -> str:
    message = from_int(rng.choice([0, rng.getrandbits(code.bits)]), code.bits)
    kind, aims = rng.choice([random_attack, crumbling_attack]), rng.choice([(), code._weak_points()])
    attack = kind(code.length, code.breaks, code.loss, rng, code.oriented, aims)
    heap = attack.apply(code.encode(message))
    rng.shuffle(heap)
    try:
        report = code.recover(heap)
    except potsherd.DecodeError:
        return "REFUSED"
    if report.message != message:
        return "WRONG"
    if not report.within_limits:
        return "BEYOND THE LIMITS"
    lost = attack.lost(code.length)
    if report.missing_bits != lost or sum(stop - start for start, stop in report.gaps) > lost:
        return "MISCOUNTED"
    return f"right, {'placed' if report.placed else 'unsettled'}, {'confirmed' if report.confirmed else 'unconfirmed'}"


def main(scheme: str, attacks: int) -> None:
    rng, slowest = random.Random(scheme), 0.0
    outcomes: Counter[str] = Counter()
    for _ in range(attacks // ATTACKS_ON_A_CODE):
        code = random_code(scheme, rng)
        for _ in range(ATTACKS_ON_A_CODE):
            start = time.process_time()
            outcomes[trial(code, rng)] += 1
            slowest = max(slowest, time.process_time() - start)
    print(dict(outcomes), f"the slowest took {slowest:.1f} s")


if __name__ == "__main__":
    for scheme in sys.argv[1:2] or MOST_BREAKS:
        main(scheme, int(sys.argv[2]) if sys.argv[2:] else sized(10_000, 10))
