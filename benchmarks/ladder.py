"""The ladder scheme, and a .glue beside par2cmdline-turbo, on one core. Takes the path of par2."""

import filecmp
import os
import random
import shutil
import tempfile
from pathlib import Path

from files import BREAKS, MANY_BREAKS, MB, fastest, par2_times, write_input
from measure import POTSHERD, describe_machine, on_cores, peer_path, run, seconds, sized

import potsherd
from potsherd import files
from potsherd.bits import stream


def bits() -> None:
    codes = [potsherd.design(sized(2**23, 2**14), 10, 1000, scheme=scheme) for scheme in ("ladder", "block")]
    for code in codes:
        encoding, decoding = [], []
        for seed in range(sized(10, 1)):  # the message decides how many seeds the encoder tries
            message = stream(f"benchmark {seed}", code.bits)
            encoding.append(seconds(lambda code=code, message=message: code.encode(message), 1))
            fragments = potsherd.shatter(code.encode(message), code.breaks, code.loss, seed=seed)
            decoding.append(seconds(lambda code=code, fragments=fragments: code.decode(fragments), 1))
            assert code.decode(fragments) == message
        print(f"{code.name}: encode at most {max(encoding):.2f} s, decode at most {max(decoding):.2f} s", flush=True)


def round_trip(label: str, source: Path, breaks: int, loss: int, repeats: int = 3) -> tuple[float, float]:
    """The data and its .glue are cut together."""
    limits = ["--breaks", breaks, "--loss", loss]
    protecting = fastest([*POTSHERD, "protect", source, "--beside", *limits, "-o", "x.glue"], "x.glue", repeats)
    with open(shutil.copy(source, "joined"), "ab") as joined:
        overhead = joined.write(Path("x.glue").read_bytes()) / source.stat().st_size
    files.shatter("joined", "heap", breaks=breaks, loss=loss, seed=1)
    os.unlink("joined")
    recovering = fastest([*POTSHERD, "recover", "heap", "-o", "back"], "back", repeats)
    assert filecmp.cmp(source, "back", shallow=False)
    shutil.rmtree("heap")
    os.unlink("back")
    times = (f"{elapsed:.2f} s in {peak:.0f} MB" for elapsed, peak, _ in (protecting, recovering))
    print(f"{label}: overhead {overhead:.2%}; protect {next(times)}; recover {next(times)}", flush=True)
    return protecting[0], recovering[0]


def repaired(label: str, source: Path, extra: str, flips: int, lost: int) -> tuple[float, float]:
    shutil.copy(source, "data")
    protecting = run([*POTSHERD, "protect", "data", "--beside", "--extra", extra, "--force"])
    with open("data", "r+b") as file:
        file.write(bytes(lost))
        for at in random.Random(1).sample(range(source.stat().st_size), flips):
            os.pwrite(file.fileno(), bytes([os.pread(file.fileno(), 1, at)[0] ^ 4]), at)
    os.sync()
    repairing = run([*POTSHERD, "repair", "data.glue"])
    assert filecmp.cmp(source, "data", shallow=False)
    os.unlink("data.old")
    times = (f"{elapsed:.2f} s in {peak:.0f} MB" for elapsed, peak, _ in (protecting, repairing))
    print(f"{label}: protect {next(times)}; repair {next(times)}", flush=True)
    return protecting[0], repairing[0]


def renamed_folder(source: Path, count: int = sized(10_000, 100)) -> float:
    data = source.read_bytes()
    size, rng = len(data) // count, random.Random(2)
    paths = [Path(f"folder/{number % 100}/file-{number}") for number in range(count)]
    for number, path in enumerate(paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data[number * size : (number + 1) * size])
    protecting = run([*POTSHERD, "protect", "folder", "--beside"])[0]
    deleted = set(rng.sample(paths, count // 100))
    for path in paths:
        path.unlink() if path in deleted else path.rename(path.with_name(rng.randbytes(8).hex()))
    os.sync()
    repairing = run([*POTSHERD, "repair", "folder.glue"])[0]
    assert b"".join(path.read_bytes() for path in paths) == data
    shutil.rmtree("folder")
    os.unlink("folder.glue")
    print(f"{count:,} files, all renamed and 1% deleted: protect {protecting:.2f} s; repair {repairing:.2f} s")
    return repairing


def against_a_folder(source: Path) -> tuple[float, float]:
    """The best times for one file. The two take turns, since the disk's speed drifts."""
    turns = [
        (*repaired("the defaults, 1% lost", source, "10%", 0, MB), renamed_folder(source)) for _ in range(sized(3, 1))
    ]
    protecting, repairing, repairing_folder = map(min, zip(*turns, strict=True))
    print(f"  {repairing_folder / repairing:.1f}x the repair of one file")
    return protecting, repairing


def main(par2: str | None) -> None:
    describe_machine()
    bits()
    source = write_input(Path("random").absolute(), 100)
    base = round_trip("1,000 breaks", source, BREAKS, MB)
    if par2:
        theirs = par2_times(par2, source)
        print(f"against par2: protect {theirs[0] / base[0]:.1f}x, recover {theirs[1] / base[1]:.1f}x")
    round_trip("10,000 breaks", source, MANY_BREAKS, MB)
    repaired("10,000 flipped bits with 5% extra", source, "5%", sized(10_000, 10), 0)
    defaults = against_a_folder(source)
    write_input(source, 1000)
    for small, large in (
        (base, round_trip("1 GB, 1,000 breaks", source, BREAKS, 10 * MB, 1)),
        (defaults, repaired("1 GB, the defaults, 1% lost", source, "10%", 0, 10 * MB)),
    ):
        print(f"  {large[0] / small[0]:.1f}x and {large[1] / small[1]:.1f}x the time for 100 MB")


if __name__ == "__main__":
    program = peer_path("par2")
    with tempfile.TemporaryDirectory() as folder, on_cores(1):
        os.chdir(folder)
        main(program)
