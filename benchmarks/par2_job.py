"""par2's usual job, 10% for one large file, and how the time grows with many pieces or sets. Takes the path of par2.

Every program gets two cores, and finds its data in the page cache. Each time is the best of two runs. The files lie in
TMPDIR. To run only some parts, name them after the path: protect, check, repair, pieces or sets.
"""

import filecmp
import os
import random
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from measure import POTSHERD, Cost, chosen_parts, cost, describe_machine, on_cores, peer_path, rot, run, sized

from potsherd import files

MB = sized(10**6, 10**3)
"""A tiny run shrinks the unit, and so every file."""
FEW_PIECES, MANY_PIECES = sized((1000, 10_000), (10, 100))
FEW_SETS, MANY_SETS = sized((1000, 10_000), (2, 20))
SECTOR_BYTES = 4096
ONLY_SHA256 = """
import hashlib, sys
with open(sys.argv[1], "rb") as file:
    hashlib.file_digest(file, "sha256")
"""


def remove(pattern: str) -> None:
    for path in Path().glob(pattern):
        path.unlink()


def write_random(path: str, megabytes: int) -> None:
    with open(path, "wb") as file:
        file.writelines(os.urandom(MB) for _ in range(megabytes))
        file.flush()
        os.fsync(file.fileno())  # or the disk would still be busy with it while a program is timed


def compare(job: str, ours: Cost, theirs: Cost | None) -> None:
    print(f"{job}: {ours}", flush=True)
    if theirs:
        speed, work = theirs.seconds / ours.seconds, theirs.processor_seconds / ours.processor_seconds
        print(f"  par2: {theirs}. We are {speed:.2f} times as fast, with {work:.2f} times less processor time")


def large_file(par2: str | None, parts: set[str]) -> None:
    def of_par2(*arguments: str, prepare: Callable[[], object] = lambda: None) -> Cost | None:
        return cost([par2, *arguments], prepare) if par2 else None

    def with_a_bad_sector() -> None:
        remove("data.1")  # what either program kept of the damaged file
        remove("data.old*")
        rot("data", SECTOR_BYTES)

    write_random("data", 2000)
    ours = cost([*POTSHERD, "protect", "data", "--beside"], lambda: remove("data.glue"))
    compare("protect --beside", ours, of_par2("create", "-q", "-r10", "data", prepare=lambda: remove("*.par2")))
    hashing = cost([sys.executable, "-c", ONLY_SHA256, "data"])
    print(f"  reading and SHA-256 alone: {hashing}. We take {ours.seconds / hashing.seconds:.2f} times as long")
    if "check" in parts:
        ours = cost([*POTSHERD, "recover", "--check", "data.glue"])
        compare("recover --check", ours, of_par2("verify", "-q", "data.par2"))
    if "repair" in parts:
        ours = cost([*POTSHERD, "repair", "data.glue"], with_a_bad_sector)
        run([*POTSHERD, "recover", "--check", "--strict", "data.glue"])
        compare("repair of one sector", ours, of_par2("repair", "-q", "data.par2", prepare=with_a_bad_sector))
    remove("data*")


def pieces() -> None:
    write_random("whole", 100)
    costs = []
    for count in (FEW_PIECES, MANY_PIECES):
        made = files.protect("whole", f"{count}.sherd", breaks=count, loss=MB)
        files.shatter(made.output, f"heap{count}", breaks=count, loss=MB, seed=1)
        costs.append(cost([*POTSHERD, "recover", f"heap{count}", "-o", "back"], lambda: remove("back")))
        assert filecmp.cmp("whole", "back", shallow=False)
    growth("recover a .sherd", f"from {FEW_PIECES:,} pieces", f"from {MANY_PIECES:,}", costs)


def sets() -> None:
    """The few sets lie in a subfolder of the many, so that they are written only once."""
    os.makedirs("many/few")
    rng = random.Random(1)
    paths = [f"many/few/{number}" if number < FEW_SETS else f"many/{number}" for number in range(MANY_SETS)]
    for path in paths:
        Path(path).write_bytes(rng.randbytes(rng.randrange(8000, 18_000)))
        files.protect(path, beside=True)

    def check(state: str) -> None:
        costs = [cost([*POTSHERD, "recover", "--check", folder]) for folder in ("many/few", "many")]
        growth(f"check {state} sets", f"{FEW_SETS:,}", f"{MANY_SETS:,}", costs)

    check("intact")
    for path in paths:
        rot(path, 1)
    check("damaged")


def growth(job: str, few: str, many: str, costs: Sequence[Cost]) -> None:
    print(f"{job}, {few}: {costs[0]}")
    print(f"  {many}: {costs[1]}. That is {costs[1].seconds / costs[0].seconds:.2f} times as long", flush=True)


def main(par2: str | None, parts: set[str]) -> None:
    describe_machine()
    if parts & {"protect", "check", "repair"}:
        large_file(par2, parts)
    if "pieces" in parts:
        pieces()
    if "sets" in parts:
        sets()


if __name__ == "__main__":
    program, chosen = peer_path("par2"), chosen_parts("protect", "check", "repair", "pieces", "sets")
    with tempfile.TemporaryDirectory() as folder, on_cores(2):
        os.chdir(folder)
        main(program, chosen)
