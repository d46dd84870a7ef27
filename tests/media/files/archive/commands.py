"""Runs `potsherd archive`, and makes and spoils the folders that it is tried on."""

import hashlib
import io
import json
import os
import random
import re
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from media.files.archive.truth import LISTS, STORE, read_contents

from potsherd.cli import main

FOLDER = Path("photos")
LONG_AGO = 1_500_000_000 * 10**9
DAY = 86_400 * 10**9
SIZES = {"a": 9000, "b/c": 9000, "b/empty": 0, "b/film": 40_000, "d": 700}
SMALL_GROUPS = ("--group-size", "32kB", "--extra", "50%")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def lists(self):
        report = json.loads(self.out)
        return {name: report[name] for name in LISTS if report[name]}


def archive(command, *arguments, folder=FOLDER):
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
    with redirect_stdout(out), redirect_stderr(err):
        status = main(["archive", command, str(folder), *map(str, arguments)])
    return Outcome(status, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


def succeed(command, *arguments, folder=FOLDER):
    done = archive(command, *arguments, folder=folder)
    assert done.status == 0, done
    return done


def write(path, content, time):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    os.utime(path, ns=(time, time))


def fill(folder=FOLDER, sizes=SIZES):
    for number, (name, size) in enumerate(sizes.items()):
        write(folder / name, random.Random(name).randbytes(size), LONG_AGO + number * 3 * DAY)
    return read_contents(folder)


def rot(path, place=None, length=1):
    times = path.stat()
    with path.open("r+b") as file:
        place = file.seek(times.st_size // 2 if place is None else place)
        old = file.read(length)
        file.seek(place)
        file.write(bytes(byte ^ 0x55 for byte in old))
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))


def spoil(path, how):
    path.chmod(0o644)
    if how == "delete":
        path.unlink()
    elif how == "flip":
        rot(path)
    else:
        os.truncate(path, path.stat().st_size // 2 if how == "truncate" else 0)


def listed(folder=FOLDER):
    return sorted((line[66:], line[:64]) for line in succeed("list", folder=folder).out.splitlines())


def digests(contents):
    pairs = contents.items() if isinstance(contents, dict) else contents
    return sorted((path, hashlib.sha256(content).hexdigest()) for path, content in pairs if isinstance(content, bytes))


def leftovers(folder=FOLDER):
    """The files of the store that an archive at rest has no use for."""
    names = sorted(os.listdir(folder / STORE))
    manifest = (folder / STORE / "manifest.txt").read_text()
    live = "\n".join(line for line in manifest.splitlines() if line.startswith("group"))
    groups = [name for name in names if name.startswith("group-") and name[6:].removesuffix(".glue") in live]
    copies = [name for name in names if re.fullmatch(r"manifest-\d+\.glue", name)]
    known = {*groups, *copies[-1:], "manifest.txt", "scrubbed.txt", "lock", "README.txt"}
    return [name for name in names if name not in known and not name.startswith("journal-")]


def assert_sound(contents, folder=FOLDER):
    assert read_contents(folder) == contents
    assert listed(folder) == digests(contents)
    succeed("scrub", "--strict", folder=folder)
    assert not leftovers(folder)
