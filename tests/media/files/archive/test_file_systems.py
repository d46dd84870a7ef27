"""An archive on real file systems, and for a user who is not root."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from media.files.archive.children import in_child
from media.files.archive.commands import (
    DAY,
    FOLDER,
    LONG_AGO,
    SMALL_GROUPS,
    archive,
    assert_sound,
    digests,
    fill,
    listed,
    rot,
    succeed,
    write,
)
from media.files.archive.truth import STORE, read_contents

pytestmark = pytest.mark.usefixtures("in_empty_folder")
DISK = Path("disk")
ON_DISK = DISK / FOLDER
NOBODY = 65534
EDITED = b"edited" * 200  # longer than before, since fusefat does not cut a file short
MOUNTS = {
    "ext4": ["mount", "-o", "loop"],
    "vfat": ["fusefat", "-o", "rw+"],
    "exfat": ["mount", "-t", "exfat-fuse", "-o", "loop"],
}


def run_or_skip(*words):
    if not shutil.which(words[0]):
        pytest.skip(f"{words[0]} is not installed")
    if (done := subprocess.run(words, capture_output=True, text=True, check=False)).returncode:
        pytest.skip(f"{words[0]} fails here: {done.stderr.strip()}")


@contextmanager
def mounted(*command):
    DISK.mkdir(exist_ok=True)
    place = DISK.absolute()
    run_or_skip(*command, place)
    try:
        yield
    finally:
        if subprocess.run(["umount", place], check=False).returncode:
            subprocess.run(["umount", "--lazy", place], check=False)
            pytest.fail("a file was left open")


def new_disk(kind):
    with open("image", "wb") as image:
        image.truncate(16 << 20)
    run_or_skip(f"mkfs.{kind}", "image")
    return mounted(*MOUNTS[kind], "image")


def live_through_changes(folder):
    contents = fill(folder)
    succeed("update", *SMALL_GROUPS, folder=folder)
    assert_sound(contents, folder)
    rot(folder / "b/film")
    write(folder / "d", EDITED, LONG_AGO + 100 * DAY)
    write(folder / "e", b"new", LONG_AGO + 200 * DAY)
    (folder / "a").rename(folder / "moved")
    found = {"damaged": ["b/film"], "edited": ["d"], "new": ["e"], "moved": ["moved"]}
    assert archive("scrub", "--json", folder=folder).lists == found
    succeed("repair", folder=folder)
    succeed("update", "--accept", "d", folder=folder)
    (folder / "e").unlink()
    succeed("repair", "e", folder=folder)
    contents |= {"moved": contents.pop("a"), "d": EDITED, "e": b"new"}
    assert_sound(contents, folder)


@pytest.mark.parametrize("kind", MOUNTS)
def test_an_archive_lives_on(kind):
    with new_disk(kind):
        live_through_changes(ON_DISK)


@pytest.mark.parametrize("kind", ["vfat", "exfat"])
def test_rot_is_told_from_an_edit_after_a_copy_to_coarse_times(kind):
    contents = fill()
    for path, content in contents.items():
        write(FOLDER / path, content, (FOLDER / path).stat().st_mtime_ns + 1_987_654_321)
    succeed("update", *SMALL_GROUPS)
    with new_disk(kind):
        for path in (path for path in FOLDER.rglob("*") if path.is_file()):
            write(DISK / path, path.read_bytes(), path.stat().st_mtime_ns)
        succeed("status", "--strict", folder=ON_DISK)
        succeed("update", folder=ON_DISK)
        rot(ON_DISK / "a")
        write(ON_DISK / "d", EDITED, LONG_AGO + 100 * DAY)
        assert archive("scrub", "--json", folder=ON_DISK).lists == {"damaged": ["a"], "edited": ["d"]}
        succeed("repair", folder=ON_DISK)
        assert read_contents(ON_DISK) == contents | {"d": EDITED}


def test_a_read_only_mount_can_be_checked():
    contents = fill(Path("source") / FOLDER)
    succeed("update", *SMALL_GROUPS, folder="source" / FOLDER)
    with mounted("mount", "-o", "bind,ro", "source"):
        assert_sound(contents, ON_DISK)
        succeed("status", "--strict", folder=ON_DISK)
        succeed("scrub", "--share", "50%", folder=ON_DISK)
        succeed("update", "--store", "elsewhere", folder=ON_DISK)
        rot("source" / FOLDER / "a")
        assert archive("scrub", "--json", folder=ON_DISK).lists == {"damaged": ["a"]}
        for command in (["update"], ["repair"], ["repair", "--store", "elsewhere"]):
            done = archive(*command, folder=ON_DISK)
            assert done.status
            assert "read-only" in (done.out + done.err).lower()


def test_a_disk_that_is_really_full():
    with mounted("mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs"):
        contents = fill(ON_DISK)
        ballast = DISK / "ballast"
        ballast.write_bytes(bytes(shutil.disk_usage(DISK).free))
        for command in (["update", *SMALL_GROUPS], ["repair"]):
            refusals = 0
            while (done := archive(*command, folder=ON_DISK)).status:
                assert any(word in done.out + done.err for word in ("space", "free")), done
                os.truncate(ballast, ballast.stat().st_size - 4096)
                refusals += 1
            assert refusals
            assert read_contents(ON_DISK) == contents
            assert listed(ON_DISK) == digests(contents)
            rot(ON_DISK / "a")
            os.truncate(ballast, 0)
            ballast.write_bytes(bytes(shutil.disk_usage(DISK).free))


def as_an_ordinary_user(work):
    def drop_root_and_work():
        if os.getuid() == 0:
            os.setgroups([])
            os.setgid(NOBODY)
            os.setuid(NOBODY)
        work()
        return True

    live_through_changes(Path("first"))  # Loads every module, from where that user may not be able to read.
    if os.getuid() == 0:
        os.chown(".", NOBODY, NOBODY)
    assert in_child(drop_root_and_work)


def test_an_ordinary_user_keeps_an_archive():
    as_an_ordinary_user(lambda: live_through_changes(FOLDER))


def test_what_a_user_cannot_read_or_write_does_not_stop_the_rest():
    def work():
        contents = fill()
        (FOLDER / "a").chmod(0)
        assert archive("update", *SMALL_GROUPS).status == 1
        assert listed() == digests({path: content for path, content in contents.items() if path != "a"})
        (FOLDER / "a").chmod(0o644)
        succeed("update")
        (FOLDER / "b").chmod(0)
        assert archive("scrub").status == 1
        assert archive("update", "--accept-all").status
        assert listed() == digests(contents), "a folder that cannot be read was taken for deleted"
        (FOLDER / "b").chmod(0o755)
        rot(FOLDER / "d")
        rot(FOLDER / "b/c")
        (FOLDER / "b/c").chmod(0o444)
        (FOLDER / "a").chmod(0)
        assert archive("scrub", "--json").lists == {"damaged": ["a", "b/c", "d"]}
        archive("repair")
        assert (FOLDER / "d").read_bytes() == contents["d"]
        assert (FOLDER / "b/c").stat().st_mode & 0o777 == 0o444

    as_an_ordinary_user(work)


def test_rot_in_a_copy_that_lost_its_times_is_neither_sealed_in_nor_undone_unasked():
    contents = fill(Path("source"))
    succeed("update", *SMALL_GROUPS, folder="source")
    rot(Path("source/b/c"))
    run_or_skip("cp", "-r", "source", FOLDER)
    assert (FOLDER / STORE).is_dir()
    spoilt = read_contents(FOLDER)
    for command in (["update", "--accept-all"], ["update", "--accept-all"], ["repair"]):
        assert archive(*command).status == 1
        assert archive("scrub", "--json").lists == {"damaged": ["b/c"]}
        assert (listed(), read_contents(FOLDER)) == (digests(contents), spoilt)
    succeed("repair", "b")
    succeed("update")
    assert_sound(contents)
