"""Failing disks, sparse images and real file systems. Every disk here is a plain file."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from sherds import COMMAND, noise, pose_as_a_disk, read, sherd, watch_reads
from support import needs_program

from potsherd import files

pytestmark = pytest.mark.usefixtures("cli")


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=60, **options).stdout


@pytest.mark.parametrize("bad", [[0], [3, 4, 5, 200], [2047, 2048], [2577]])
def test_only_the_unreadable_sectors_are_lost(monkeypatch, bad):
    made = sherd("disk", noise(1_300_000), sector=512)
    watch_reads(monkeypatch, bad)
    report = files.recover("disk", "back")
    assert (report.unreadable_sectors, report.files[0].blocks_found) == (len(bad), made.blocks - len(bad))
    assert (read("back"), report.intact) == (noise(1_300_000), False)


def test_a_sector_that_fails_after_the_scan(monkeypatch):
    sherd("disk", noise())
    bad = []
    watch_reads(monkeypatch, bad)
    report = files.recover("disk", "back", progress=lambda *_: bad or bad.append(7))
    assert (read("back"), report.unreadable_sectors, report.intact) == (noise(), 1, False)


@needs_program("gcc")
@pytest.mark.skipif(sys.platform != "linux", reason="needs LD_PRELOAD")
def test_an_error_from_the_system_call_itself():
    run("gcc", "-shared", "-fPIC", "-o", "mock.so", Path(__file__).with_name("unreadable_sector.c"), "-ldl")
    sherd("bad.img", noise(1_500_000))
    whole, environment = read("bad.img"), os.environ | {"LD_PRELOAD": os.path.abspath("mock.so")}
    report = json.loads(run(*COMMAND, "recover", "bad.img", "--json", env=environment))
    assert (read("data.bin"), report["unreadable_sectors"]) == (noise(1_500_000), 8)
    report = json.loads(run(*COMMAND, "repair", "bad.img", "--json", env=environment))
    assert (read("bad.img"), report["intact"], report["kept"]) == (whole, False, None)


def test_a_device_is_read_and_never_written(cli, monkeypatch):
    sherd("a.sherd", noise())
    Path("disk").write_bytes(before := bytes(5000) + read("a.sherd"))
    pose_as_a_disk(monkeypatch, "disk")
    assert cli("recover disk -o -").raw == noise()
    for command in ("recover a.sherd", "protect a.sherd", "encode --text a --breaks 1"):
        result = cli(f"{command} -o disk --force")
        assert (result.status, "device" in result.err, read("disk")) == (2, True, before)


def write_sparsely(path, data, offset, size):
    with open(path, "wb") as image:
        for at in range(0, len(data), 4096):
            if any(page := data[at : at + 4096]):
                image.seek(offset + at)
                image.write(page)
        image.truncate(size)


@pytest.mark.parametrize("offset", [0, 2**32 + 512, 8 * 10**9 - 100_000])
def test_holes_are_not_read(monkeypatch, offset):
    write_sparsely("image", b"x", 0, 2**24)
    if os.stat("image").st_blocks > 1000:
        pytest.skip("this file system has no holes")
    sherd("a.sherd", noise())
    write_sparsely("image", read("a.sherd"), offset, 8 * 10**9)
    sizes = watch_reads(monkeypatch)
    assert files.recover("image", "back").intact
    assert read("back") == noise()
    assert 0 < sum(sizes) < 4_000_000


def test_zeros_that_were_stored_as_holes_are_data():
    sherd("a.sherd", bytes(3_000_000), breaks=0, sector=2**18)
    write_sparsely("sparse.sherd", read("a.sherd"), 0, len(read("a.sherd")))
    assert files.recover("sparse.sherd", "back").intact
    assert read("back") == bytes(3_000_000)


def fillers(size):
    names = [f"f{number}" for number in range(60)]
    for name in names:
        Path(name).write_bytes(noise(size, name))
    return names


def wipe(start, stop):
    with open("image", "r+b") as image:
        image.seek(start)
        image.write(bytes(stop - start))


FRAGMENTED = pytest.mark.parametrize("options", [{}, {"sector": 512, "breaks": 0}], ids=["defaults", "sectors"])


@FRAGMENTED
@needs_program("mcopy")
def test_a_fragmented_file_on_fat_without_its_tables(options):
    sherd("a.sherd", noise(600_000), **options)
    run("mformat", "-C", "-f", "1440", "-i", "image", "::")
    run("mcopy", "-i", "image", *(names := fillers(5000)), "::")
    run("mdel", "-i", "image", *(f"::{name}" for name in names[::2]))
    run("mcopy", "-i", "image", "a.sherd", "::")
    assert run("mshowfat", "-i", "image", "::a.sherd").count("<") > 25
    wipe(0, 33 * 512)  # the boot sector, both tables and the root folder
    files.recover("image")
    assert read("data.bin") == noise(600_000)


@FRAGMENTED
@needs_program("debugfs")
def test_a_fragmented_file_on_ext4_without_its_tables(options):
    sherd("a.sherd", noise(600_000), **options)
    run("mke2fs", "-q", "-t", "ext4", "-b", "4096", "-O", "^has_journal", "image", "4M")
    names = fillers(8000)
    script = [*(f"write {name} {name}" for name in names), *(f"rm {name}" for name in names[::2]), "write a.sherd a"]
    run("debugfs", "-w", "-f", "-", "image", input="\n".join(script) + "\n")
    assert len(run("debugfs", "-R", "ex a", "image").splitlines()) > 25
    for first, last in re.findall(r" at (\d+)(?:-(\d+))?", run("dumpe2fs", "image")):
        wipe(4096 * int(first), 4096 * (int(last or first) + 1))
    assert subprocess.run(["dumpe2fs", "image"], capture_output=True).returncode
    files.recover("image")
    assert read("data.bin") == noise(600_000)
