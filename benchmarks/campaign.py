"""100,000 attacks across the three schemes, and the gain from a second worker."""

import json
import subprocess
import time

from measure import POTSHERD, describe_machine, sized

CAMPAIGN = {
    "block1-k128-t4-s32": 40_000,
    "block1-k128-t4-s32-u": 20_000,
    "search1-k128-t4-s32": 15_000,
    "search1-k128-t4-s32-u": 15_000,
    "locator1-k128-t4-s32": 10_000,
}


def verify(name: str, attacks: int, jobs: int) -> float:
    start = time.perf_counter()
    counts = ["--attacks", str(sized(attacks, 10)), "--messages", sized("1000", "2")]
    options = ["--code", name, *counts, "--jobs", str(jobs), "--json"]
    data = json.loads(subprocess.run([*POTSHERD, "verify", *options], capture_output=True).stdout)
    elapsed = time.perf_counter() - start
    print(
        name, {key: data[key] for key in ("right", "refused", "wrong")}, f"{jobs} workers, {elapsed:.0f} s", flush=True
    )
    return elapsed


if __name__ == "__main__":
    describe_machine()
    one, two = (min(verify("block1-k128-t4-s32", 30_000, jobs) for _ in range(2)) for jobs in (1, 2))
    print(f"two workers are {one / two:.2f} times as fast as one", flush=True)
    for name, attacks in CAMPAIGN.items():
        verify(name, attacks, 2)
