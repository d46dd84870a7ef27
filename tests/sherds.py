"""Protected files to test with, and damage to do to them."""

import errno
import io
import os
import random
import stat
import sys
from pathlib import Path

from potsherd import files
from potsherd.media.files import sources

COMMAND = [sys.executable, "-B", "-m", "potsherd"]


def noise(size=60_000, seed=1):
    return random.Random(seed).randbytes(size)


def sherd(path, data, name="data.bin", **options):
    """Protect `data` under a stored name, and leave only the protected file."""
    Path(name).write_bytes(data)
    made = files.protect(name, path, **options)
    os.unlink(name)
    return made


def read(path):
    return Path(path).read_bytes()


def flip(path, *offsets):
    data = bytearray(read(path))
    for offset in offsets:
        data[offset] ^= 1
    Path(path).write_bytes(data)


def rot(path):
    """Flip one bit, and keep the time. Returns the bytes as they were."""
    before, good = os.stat(path), read(path)
    flip(path, len(good) // 2)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    return good


def drop(path, start, stop=None):
    data = bytearray(read(path))
    del data[start:stop]
    Path(path).write_bytes(data)


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


def recovered(data):
    Path("damaged").write_bytes(data)
    files.recover("damaged", "back", force=True)
    return read("back")


def listed_gaps(path):
    """The ranges in a .partial.txt, under "unverified" and "lacks"."""
    gaps = {}
    for line in Path(path).read_text().splitlines():
        if line.startswith("#"):
            kind = "unverified" if "unverified" in line else "lacks"
        else:
            gaps.setdefault(kind, []).append(tuple(map(int, line.split())))
    return gaps


def pose_as_a_disk(monkeypatch, name):
    """Make a plain file pass for a block device."""
    real = os.stat

    def disguised(path, **options):
        status = real(path, **options)
        return os.stat_result((stat.S_IFBLK | 0o660, *status[1:6], 0, *status[7:])) if path == name else status

    monkeypatch.setattr(os, "stat", disguised)


def watch_reads(monkeypatch, bad_sectors=(), failures=None):
    """Inputs fail on these sectors, and `failures` notes where. Returns the sizes of the reads that succeed."""
    sizes = []

    class Disk(io.FileIO):
        def read(self, size):
            if any(self.tell() < 512 * (sector + 1) and 512 * sector < self.tell() + size for sector in bad_sectors):
                if failures is not None:
                    failures.append(self.tell())
                raise OSError(errno.EIO, os.strerror(errno.EIO))
            sizes.append(len(data := super().read(size)))
            return data

    monkeypatch.setattr(sources, "FileIO", Disk)
    return sizes
