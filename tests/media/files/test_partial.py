"""What --partial saves is never worse than what is on the disk, and its list tells the truth."""

import os
from pathlib import Path

import pytest
from sherds import drop, listed_gaps, noise, read, sherd

from potsherd import files

pytestmark = pytest.mark.usefixtures("cli")
DATA = noise(200_000, 7)


def rotten(data, places):
    data = bytearray(data)
    for place in places:
        data[place] ^= 1
    return bytes(data)


def wrong_places(saved, data=DATA):
    return [at for at, (ours, theirs) in enumerate(zip(saved, data, strict=True)) if ours != theirs]


def all_listed(places, spans):
    return all(any(start <= place < stop for start, stop in spans) for place in places)


@pytest.mark.parametrize("size", [30, 100_000])
def test_a_rotten_file_keeps_its_bytes_when_others_are_lost(cli, size):
    os.mkdir("d")
    for name, data in {"lost": DATA, "rotten": noise(size, 1), "whole": noise(9000, 2)}.items():
        Path("d", name).write_bytes(data)
    files.protect("d", beside=True)
    os.unlink("d/lost")
    Path("d/rotten").write_bytes(rotten(noise(size, 1), [size // 2]))
    assert cli("recover d.glue --partial -o saved").status == 1
    assert sorted(os.listdir("saved.partial")) == ["rotten.partial", "whole"]
    assert read("saved.partial/rotten.partial") == read("d/rotten")
    gaps = listed_gaps("saved.partial.txt")
    assert (gaps["lacks"], all_listed([size // 2], gaps["unverified"])) == ([(0, len(DATA))], True)


@pytest.mark.parametrize(
    ("name", "prefix", "places"),
    [
        ("f", b"", [*range(0, 150_000, 200), 199_999]),
        ("renamed", b"", [*range(0, 150_000, 200), 199_999]),
        ("image", b"junk", range(20_000, 150_000, 200)),
    ],
)
def test_scattered_rot_beyond_a_glue(cli, name, prefix, places):
    Path("f").write_bytes(DATA)
    files.protect("f", beside=True)
    os.unlink("f")
    Path(name).write_bytes(prefix + rotten(DATA, places))
    assert cli(f"recover f.glue {name} --partial -o saved").status == 1
    assert wrong_places(read("saved.partial")) == list(places)
    gaps = listed_gaps("saved.partial.txt")
    assert (list(gaps), all_listed(places, gaps["unverified"])) == (["unverified"], True)


def test_a_file_that_was_cut_short_keeps_its_last_byte(cli):
    Path("f").write_bytes(DATA)
    files.protect("f", beside=True)
    drop("f", 100_001)
    assert cli("recover f.glue --partial -o saved").status == 1
    assert read("saved.partial") == read("f").ljust(len(DATA), b"\0")
    assert listed_gaps("saved.partial.txt")["lacks"] == [(100_001, len(DATA))]


def test_another_protected_file_is_not_taken_for_the_lost_one(cli):
    os.mkdir("d")
    Path("d/a").write_bytes(DATA)
    Path("d/b").write_bytes(noise(len(DATA), 1))
    files.protect("d", beside=True)
    os.replace("d/a", "d/b")
    assert cli("recover d.glue --partial -o saved").status == 1
    assert os.listdir("saved.partial") == ["a"]


@pytest.mark.parametrize(("name", "prefix", "first"), [("a.sherd", b"", 100), ("image", b"junk", 20_000)])
def test_scattered_rot_beyond_a_sherd(cli, name, prefix, first):
    sherd(name, DATA)
    places = range(first, 150_000, 500)
    Path(name).write_bytes(prefix + rotten(read(name), places))
    assert cli(f"recover {name} --partial -o saved").status == 1
    wrong, gaps = wrong_places(read("saved.partial")), listed_gaps("saved.partial.txt")
    assert 0 < len(wrong) <= len(places)
    assert (list(gaps), all_listed(wrong, gaps["unverified"])) == (["unverified"], True)
