import os
import random
import shutil
import subprocess
import tarfile
import time
from pathlib import Path

import pytest
from sherds import COMMAND, drop, flip, mode, noise, pose_as_a_disk, read, sherd

from potsherd import files


@pytest.fixture
def whole(cli):
    sherd("a.sherd", noise(), extra="30%")
    return read("a.sherd")


@pytest.mark.parametrize(
    "damage",
    [
        lambda: flip("a.sherd", 0, 2, 30_000, -1),
        lambda: drop("a.sherd", 0, 5000),
        lambda: drop("a.sherd", -5000),
        lambda: drop("a.sherd", 59_000, 66_000),
        lambda: Path("a.sherd").write_bytes(read("a.sherd")[:1000] + bytes(4096) + read("a.sherd")[5096:]),
    ],
    ids=["flips", "head", "tail", "trailer", "zeros"],
)
def test_the_very_bytes_come_back(cli, whole, damage):
    damage()
    assert cli("repair a.sherd").status == 0
    assert (read("a.sherd"), os.listdir()) == (whole, ["a.sherd"])


def test_pieces_out_of_order_are_sorted(cli, whole):
    Path("a.sherd").write_bytes(whole[30_001:] + whole[:30_001])
    assert (cli("repair a.sherd").status, read("a.sherd")) == (0, whole)


def test_an_intact_file_is_not_touched(cli, whole):
    before = os.stat("a.sherd")
    assert "intact" in cli("repair a.sherd").err
    assert (os.stat("a.sherd").st_ino, os.stat("a.sherd").st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


def test_a_link_is_followed_and_the_owner_and_mode_are_kept(cli, whole):
    flip("a.sherd", 5)
    owner = (1234, 5678) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    os.chown("a.sherd", *owner)
    os.chmod("a.sherd", 0o440)
    os.mkdir("links")
    os.symlink("../a.sherd", "links/link")
    assert cli("repair links/link").status == 0
    status = os.stat("a.sherd")
    assert (read("a.sherd"), mode("a.sherd"), (status.st_uid, status.st_gid)) == (whole, 0o440, owner)
    assert os.path.islink("links/link")


@pytest.mark.parametrize(("case", "status"), [("another", 2), ("one block", 2), ("device", 2), ("cut", 1), ("junk", 1)])
def test_what_is_refused_is_left_alone(cli, whole, monkeypatch, case, status):
    step = sherd("b.sherd", noise(seed=2)).block_size
    before = {
        "another": whole + read("b.sherd"),
        "one block": whole[:5000] + read("b.sherd")[:step] + whole[5000 + step :],
        "device": whole[1:],
        "cut": whole[:9000],
        "junk": noise(),
    }[case]
    Path("a.sherd").write_bytes(before)
    if case == "device":
        pose_as_a_disk(monkeypatch, "a.sherd")
    assert cli("repair a.sherd").status == status
    assert (read("a.sherd"), len(os.listdir())) == (before, 2)


def test_a_protected_file_that_shows_through_the_damage_is_no_obstacle(cli):
    sherd("inner", b"x", breaks=500)
    sherd("a.sherd", read("inner"), breaks=2)
    whole = read("a.sherd")
    flip("a.sherd", 0)
    assert (cli("repair a.sherd").status, read("a.sherd")) == (0, whole)


@pytest.mark.parametrize("lost", [0, 9000])
@pytest.mark.parametrize("kind", ["tar", "image"])
def test_a_container_is_kept(cli, whole, kind, lost):
    drop("a.sherd", len(whole) - lost)
    if kind == "tar":
        with tarfile.open("box", "w") as tar:
            tar.add("a.sherd")
    else:
        Path("box").write_bytes(read("a.sherd") + noise(20_000, seed=3))
    before = read("box")
    Path("box.old").write_text("mine")
    assert "box.old2" in cli("repair box").err
    assert (read("box"), read("box.old"), read("box.old2")) == (whole, b"mine", before)


def test_a_file_that_changes_meanwhile_is_not_replaced(whole):
    flip("a.sherd", 5)
    with pytest.raises(Exception, match="changed during the repair"):
        files.repair("a.sherd", progress=lambda stage, *_: "SHA" in stage and Path("a.sherd").write_text("new"))
    assert (read("a.sherd"), os.listdir()) == (b"new", ["a.sherd"])


def test_killed_at_random_moments(cli):
    sherd("whole", noise(2_000_000))
    flip(shutil.copy("whole", "damaged"), 5, 1_000_000)
    rng = random.Random(1)
    for attempt in range(6):
        os.mkdir(folder := str(attempt))
        path = shutil.copy("damaged", f"{folder}/a.sherd")
        with subprocess.Popen([*COMMAND, "repair", path], stderr=subprocess.DEVNULL) as process:
            while len(os.listdir(folder)) == 1 and process.poll() is None:  # until the draft appears
                time.sleep(0.001)
            time.sleep(rng.uniform(0, 0.06))
            process.kill()
        assert read(path) in (read("whole"), read("damaged"))
        assert (cli("repair", path).status, read(path)) == (0, read("whole"))
