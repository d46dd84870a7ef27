"""Whole files beside par2cmdline-turbo and reed-solomon-leopard, on one core. Takes the path of par2."""

import filecmp
import os
import random
import shutil
import sys
import tempfile
from pathlib import Path

from measure import POTSHERD, describe_machine, on_cores, peer_module, peer_path, run, seconds, sized

from potsherd import files
from potsherd.algebra.erasure import ByteErasure
from potsherd.channel.attacks import Attack

MB = sized(10**6, 10**4)
"""A tiny run shrinks the unit, and so every file."""
BREAKS, MANY_BREAKS = sized((1000, 10_000), (100, 200))
FEW_BREAKS = BREAKS // 10
PLAIN_COPY = """
import hashlib, os, sys
digest = hashlib.sha256()
with open(sys.argv[1], "rb") as source, open("copy", "wb") as copy:
    while data := source.read(2**20):
        digest.update(data)
        copy.write(data)
    copy.flush()
    os.fsync(copy.fileno())
"""


def write_input(path: Path, megabytes: int, zeros: bool = False) -> Path:
    rng = random.Random(1)
    with path.open("wb") as file:
        for _ in range(megabytes):
            file.write(bytes(MB) if zeros else rng.randbytes(MB))
    return path


def fastest(command: list[object], output: str, repeats: int = 5) -> tuple[float, float, int]:
    """Each run starts with no output, because removing one takes time too."""
    runs = []
    for _ in range(sized(repeats, 1)):
        Path(output).unlink(missing_ok=True)
        runs.append(run(command))
    return min(runs)


def against_a_copy(source: Path) -> float:
    copying = fastest([sys.executable, "-c", PLAIN_COPY, source], "copy")[0]
    protecting = fastest([*POTSHERD, "protect", source, "-o", "x.sherd"], "x.sherd")[0]
    recovering = fastest([*POTSHERD, "recover", "x.sherd", "-o", "back"], "back")[0]
    print(f"copy {copying:.2f} s; with the defaults, protect {protecting:.2f} s and recover {recovering:.2f} s")
    for name in ("copy", "x.sherd", "back"):
        os.unlink(name)
    return copying


def sparse_image() -> None:
    made = files.protect(write_input(Path("small"), 1))
    with open("image", "wb") as image:
        image.truncate(8000 * MB)
        image.seek(5000 * MB)
        image.write(Path(made.output).read_bytes())
    print(f"a sparse image of 8 GB: {fastest([*POTSHERD, 'recover', 'image', '-o', 'back'], 'back')[0]:.2f} s")


def round_trip(label: str, source: Path, breaks: int, loss: int, repeats: int = 5) -> tuple[float, float]:
    limits = ["--breaks", breaks, "--loss", loss]
    protecting = fastest([*POTSHERD, "protect", source, *limits, "-o", "x.sherd"], "x.sherd", repeats)
    files.shatter("x.sherd", "heap", breaks=breaks, loss=loss, seed=1)
    overhead = os.path.getsize("x.sherd") / source.stat().st_size - 1
    recovering = fastest([*POTSHERD, "recover", "heap", "-o", "back"], "back", repeats)
    assert filecmp.cmp(source, "back", shallow=False)
    shutil.rmtree("heap")
    os.unlink("back")
    os.unlink("x.sherd")
    times = (f"{elapsed:.2f} s in {peak:.0f} MB" for elapsed, peak, _ in (protecting, recovering))
    print(f"{label}: overhead {overhead:.2%}; protect {next(times)}; recover {next(times)}", flush=True)
    return protecting[0], recovering[0]


def worst_cuts(source: Path, breaks: int) -> None:
    made = files.protect(source, "x.sherd", breaks=breaks, loss=MB)
    data, size = Path("x.sherd").read_bytes(), made.block_size
    cuts = (MB, *(size * (MB // size + 1 + step * (made.blocks // breaks - 7)) + 13 for step in range(breaks - 1)))
    os.mkdir("heap")
    for start, stop in Attack(cuts).spans(len(data))[1:]:
        Path(f"heap/{start}").write_bytes(data[start:stop])
    (found,) = files.recover("heap", check=True).files
    print(f"the worst {breaks} cuts: verified {found.verified}, margin {found.margin}")
    shutil.rmtree("heap")
    os.unlink("x.sherd")


def par2_times(par2: str, source: Path) -> tuple[float, float]:
    """The input as 100 files, joined with the recovery data, cut 1,000 times, each piece under two names."""
    os.mkdir("par")
    os.chdir("par")
    data = source.read_bytes()
    names = [f"part{number:03}" for number in range(100)]
    for number, name in enumerate(names):
        Path(name).write_bytes(data[number * MB : (number + 1) * MB])
    creating = run([par2, "create", "-q", "-t1", "-s5000", "-c1260", "-n1", "set.par2", *names])[0]
    Path("../joined").write_bytes(data + b"".join(path.read_bytes() for path in sorted(Path().glob("*.par2"))))
    print(f"par2: overhead {os.path.getsize('../joined') / len(data) - 1:.1%}")
    for path in Path().iterdir():
        path.unlink()
    pieces = files.shatter("../joined", ".", breaks=BREAKS, loss=MB, seed=1)
    for piece in pieces:
        os.link(piece, piece + ".par2")
    repairing, _, status = run([par2, "repair", "-q", "-t1", *(p + ".par2" for p in pieces), *pieces], may_fail=True)
    repaired = status == 0 and b"".join(Path(name).read_bytes() for name in names) == data
    print(f"par2: create {creating:.2f} s; repair {repairing:.2f} s; repaired {repaired}")
    os.chdir("..")
    return creating, repairing


def transforms(needed: int, spare: int, size: int = 3328) -> None:
    rng, code = random.Random(2), ByteErasure(needed + spare, spare, size)
    shards = [rng.randbytes(size) for _ in range(needed)]
    lost = sorted(rng.sample(range(needed), spare))
    rows = bytearray(b"".join(shards) + bytes(spare * size))
    encoding = seconds(lambda: code.fill(rows, range(needed, needed + spare)))
    for index in lost:
        rows[index * size : (index + 1) * size] = bytes(size)
    decoding = seconds(lambda: code.fill(rows, lost))
    assert rows.startswith(b"".join(shards))
    print(f"transform: encode {encoding:.3f} s; decode {decoding:.3f} s", flush=True)
    if leopard := peer_module("reed_solomon_leopard"):
        recovery = dict(enumerate(leopard.encode(shards, spare)))
        kept = {index: shards[index] for index in set(range(needed)) - set(lost)}
        theirs = seconds(lambda: leopard.encode(shards, spare))
        print(f"leopard, encode: {theirs:.3f} s; {theirs / encoding:.1f}x")
        theirs = seconds(lambda: leopard.decode(needed, spare, kept, recovery))
        print(f"leopard, decode: {theirs:.3f} s; {theirs / decoding:.1f}x", flush=True)


def main(par2: str | None) -> None:
    describe_machine()
    transforms(*sized((30_000, 1300), (300, 13)))
    source = write_input(Path("random").absolute(), 100)
    sparse_image()
    copying = against_a_copy(source)
    round_trip("100 breaks", source, FEW_BREAKS, MB)
    base = round_trip("1,000 breaks", source, BREAKS, MB)
    print(f"against the copy: protect {base[0] / copying:.1f}x, recover {base[1] / copying:.1f}x")
    if par2:
        theirs = par2_times(par2, source)
        print(f"against par2: protect {theirs[0] / base[0]:.1f}x, recover {theirs[1] / base[1]:.1f}x")
    worst_cuts(source, FEW_BREAKS)
    worst_cuts(source, BREAKS)
    for label, job in (
        ("10,000 pieces", lambda: (source, MANY_BREAKS, MB)),
        ("zeros", lambda: (write_input(source, 100, zeros=True), BREAKS, MB)),
        ("1 GB", lambda: (write_input(source, 1000), BREAKS, 10 * MB, 2)),
    ):
        times = round_trip(label, *job())
        print(f"  {times[0] / base[0]:.1f}x and {times[1] / base[1]:.1f}x the ordinary case")


if __name__ == "__main__":
    program = peer_path("par2")
    with tempfile.TemporaryDirectory() as folder, on_cores(1):
        os.chdir(folder)
        main(program)
