"""`potsherd archive` beside par2cmdline-turbo, SnapRAID, SHA-256 and find. Takes the path of par2.

To run only some parts, name them after the path: update, scrub, add, rename, mend, scattered, large or status.

Every program gets two cores, and finds its data in the page cache. The data lies in TMPDIR. Every program writes its
recovery data to STOREDIR, by default /dev/shm, since SnapRAID needs a second file system. So no time is a disk's.
"""

import hashlib
import os
import random
import shutil
import sys
import tempfile
from pathlib import Path

from measure import (
    POTSHERD,
    Cost,
    chosen_parts,
    cost,
    cost_of_one_run,
    describe_machine,
    on_cores,
    peer_path,
    rot,
    sized,
)

MB = sized(10**6, 10**3)
"""A tiny run shrinks the unit, and so every file and group."""
GB = 1000 * MB
PHOTO_BYTES = 5 * MB
SECTOR_BYTES = 4096
BAD_SECTORS = sized(10_000, 5)
MANY_FILES = sized(10**6, 1000)
SHA256_ON_TWO_CORES = """
import hashlib, os, sys
from concurrent.futures import ThreadPoolExecutor

def digest(path, start):
    state, buffer = hashlib.sha256(), memoryview(bytearray(2**18))
    with open(path, "rb", buffering=0) as file:
        file.seek(start)
        while file.tell() < start + 2**26 and (count := file.readinto(buffer)):
            state.update(buffer[:count])

paths = [os.path.join(folder, name) for folder, _, names in os.walk(sys.argv[1]) for name in names]
ranges = [(path, start) for path in paths for start in range(0, os.path.getsize(path), 2**26)]
with ThreadPoolExecutor(2) as pool:
    list(pool.map(digest, *zip(*ranges)))
"""


def files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def bytes_in(folder: Path) -> int:
    return sum(path.stat().st_size for path in files_in(folder))


def emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    return folder


def digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def write(path: Path, size: int, is_sparse: bool = False) -> None:
    """Random bytes. A sparse file has a few of them in each 5 MB, so that no two files or parts are alike."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        for start in range(0, size, PHOTO_BYTES):
            file.seek(start)
            file.write(os.urandom(64 if is_sparse else PHOTO_BYTES))
        file.truncate(size)


def show(job: str, spent: Cost, *remarks: str) -> None:
    read = f"read {spent.bytes_read / 1e6:,.0f} MB"
    print(f"{job}: {spent}, {read}, load {os.getloadavg()[0]:.1f}", *remarks, sep="\n  ", flush=True)


class Archive:
    def __init__(self, folder: Path, stores: Path) -> None:
        self.folder, self.store = folder, stores / f"{folder.name}-store"

    def command(self, name: str, *arguments: object) -> list[object]:
        return [*POTSHERD, "archive", name, self.folder, *arguments, "--store", self.store]

    def fill(self, size: int, is_sparse: bool = False) -> None:
        """Half in photographs, and half in one film."""
        for number in range(size // 2 // PHOTO_BYTES):
            write(self.folder / f"photos/{number // 100:03}/{number:05}.jpg", PHOTO_BYTES, is_sparse)
        write(self.folder / "film.mkv", size // 2, is_sparse)

    def first_update(self) -> Cost:
        shutil.rmtree(self.store, ignore_errors=True)
        return cost_of_one_run(self.command("update", *sized((), ("--group-size", GB))))

    def describe(self) -> str:
        return f"{bytes_in(self.folder) / GB:.0f} GB"


def update(archive: Archive, ours: Cost, par2: str | None) -> None:
    size = bytes_in(archive.folder)
    remark = f"reads the data {ours.bytes_read / size:.2f} times; the store is {bytes_in(archive.store) / size:.2%}"
    show("first update of 3 GB", ours, remark)
    if par2:
        output = emptied(archive.store.with_name("par2"))
        options = ["-q", "-r10", "-R", f"-B{archive.folder}"]
        theirs = cost_of_one_run([par2, "create", *options, output / "set.par2", archive.folder])
        remark = f"we are {theirs.seconds / ours.seconds:.2f} times as fast; it stores {bytes_in(output) / size:.2%}"
        show("par2 create -r10", theirs, remark)
        shutil.rmtree(output)


def scrub(archive: Archive) -> Cost:
    ours = cost(archive.command("scrub"))
    hashing = cost([sys.executable, "-c", SHA256_ON_TWO_CORES, archive.folder])
    show("scrub", ours)
    show("SHA-256 of the data alone", hashing, f"we take {ours.seconds / hashing.seconds:.2f} times as long")
    return ours


def snapraid(archive: Archive, our_update: Cost, our_scrub: Cost | None) -> None:
    """With one data disk, its parity is as large as the data. It is made for several."""
    if not shutil.which("snapraid") or archive.folder.stat().st_dev == archive.store.stat().st_dev:
        print("SnapRAID is left out: it is not installed, or TMPDIR and STOREDIR are on one file system")
        return
    output = emptied(archive.store.with_name("snapraid"))
    settings = output / "snapraid.conf"
    contents = f"content {output}/content\ncontent {archive.folder}.content\n"
    settings.write_text(f"parity {output}/parity\n{contents}data d1 {archive.folder}\n")
    for job, ours in ((["sync"], our_update), (["scrub", "-p", "full"], our_scrub)):
        if ours:
            theirs = cost_of_one_run(["snapraid", "-c", settings, *job])
            show(f"snapraid {job[0]}", theirs, f"we take {ours.seconds / theirs.seconds:.2f} times as long")
    print(f"  it stores {bytes_in(output) / bytes_in(archive.folder):.0%}")
    shutil.rmtree(output)


def show_in_groups(job: str, archive: Archive, spent: Cost) -> None:
    show(f"{job}, in {archive.describe()}", spent, f"reads {spent.bytes_read / GB:.2f} of a full group's data")


def add(archive: Archive) -> None:
    for number in range(4):
        write(archive.folder / f"photos/001/new-{number}.jpg", PHOTO_BYTES)
    show_in_groups("adding 20 MB", archive, cost_of_one_run(archive.command("update")))


def rename(archive: Archive) -> None:
    idle = cost_of_one_run(archive.command("update"))
    (archive.folder / "photos").rename(archive.folder / "pictures")
    spent = cost_of_one_run(archive.command("update"))
    more = f"reads {(spent.bytes_read - idle.bytes_read) / 1e6:.2f} MB more than an update with nothing to do"
    show(f"renaming a folder of {bytes_in(archive.folder / 'pictures') / GB:.1f} GB", spent, more)


def mend(archive: Archive) -> None:
    for path in (files_in(archive.folder)[150], archive.folder / "film.mkv"):
        before = digest(path)
        rot(path, SECTOR_BYTES)
        spent = cost_of_one_run(archive.command("repair", path.relative_to(archive.folder)))
        assert digest(path) == before
        show_in_groups(f"mending a sector of {path.name}", archive, spent)


def scattered(archive: Archive) -> None:
    before = {path: digest(path) for path in files_in(archive.folder)}
    sectors = [(path, start) for path in before for start in range(0, path.stat().st_size, SECTOR_BYTES)]
    for path, start in random.Random(1).sample(sectors, BAD_SECTORS):
        rot(path, SECTOR_BYTES, [start])
    spent = cost_of_one_run(archive.command("repair"), may_fail=True)
    unmended = sum(digest(path) != right for path, right in before.items())
    show(f"repair of {BAD_SECTORS:,} bad sectors", spent, f"exit status {spent.status}; {unmended} files still differ")
    assert not unmended


def three_gigabytes(archive: Archive, par2: str | None, parts: set[str]) -> None:
    archive.fill(3 * GB)
    updating = archive.first_update()
    if "update" in parts:
        updating = min(updating, archive.first_update())
        update(archive, updating, par2)
    scrubbing = scrub(archive) if "scrub" in parts else None
    if parts & {"update", "scrub"}:
        snapraid(archive, updating, scrubbing)
    for part in (mend, scattered, add, rename):
        if part.__name__ in parts:
            part(archive)
    shutil.rmtree(archive.folder)
    shutil.rmtree(archive.store)


def large(stores: Path, parts: set[str]) -> None:
    """Sparse files stand in for 20 GB, so it is compared with 3 GB of the same kind. Every hole must be read."""
    speeds = []
    for size in (3 * GB, 20 * GB):
        archive = Archive(emptied(stores / "sparse"), stores)
        archive.fill(size, is_sparse=True)
        spent = archive.first_update()
        assert spent.bytes_read >= size
        speeds.append(size / spent.seconds)
        show(f"first update of {archive.describe()}, sparse", spent, f"{speeds[-1] / 1e6:.0f} MB/s")
    print(f"  {speeds[1] / speeds[0]:.2f} times the speed of 3 GB; the store is {bytes_in(archive.store) / size:.2%}")
    for part in (mend, add):
        if part.__name__ in parts:
            part(archive)
    shutil.rmtree(archive.store)


def status(stores: Path) -> None:
    """The files lie in STOREDIR, where they are quick to make."""
    archive = Archive(emptied(stores / "many"), stores)
    for number in range(MANY_FILES):
        folder = f"{archive.folder}/{number // 10_000:03}/{number // 100 % 100:02}"
        if number % 100 == 0:
            os.makedirs(folder)
        with open(f"{folder}/IMG_{number:07}.jpg", "wb", buffering=0) as file:
            file.write(os.urandom(32))
    show(f"first update of {MANY_FILES:,} files", archive.first_update())
    ours, finding = cost(archive.command("status")), cost(["find", archive.folder, "-printf", "%s %T@"])
    show("status", ours)
    show("find", finding, f"we take {ours.seconds / finding.seconds:.2f} times as long")


def main(par2: str | None, parts: set[str], data: Path, stores: Path) -> None:
    describe_machine()
    if parts - {"large", "status"}:
        three_gigabytes(Archive(data / "data", stores), par2, parts)
    if "large" in parts:
        large(stores, parts)
    if "status" in parts:
        status(stores)


if __name__ == "__main__":
    program = peer_path("par2")
    chosen = chosen_parts("update", "scrub", "add", "rename", "mend", "scattered", "large", "status")
    with (
        tempfile.TemporaryDirectory() as for_data,
        tempfile.TemporaryDirectory(dir=os.environ.get("STOREDIR", "/dev/shm")) as for_stores,
        on_cores(2),
    ):
        main(program, chosen, Path(for_data), Path(for_stores))
