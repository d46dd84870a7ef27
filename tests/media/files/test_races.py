"""Whenever something else happens during a repair, no edit is lost and nothing outside is touched."""

import os
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from glues import snapshot
from sherds import flip, mode, noise, read, sherd
from timing import each_moment, lack_hard_links, lack_rename_flags

from potsherd import InputError, files

DATA = noise(3000)


FILE_SYSTEMS = {"ext4": [], "nfs": [lack_rename_flags], "fat": [lack_hard_links]}
FILE_SYSTEMS["fuse"] = [lack_rename_flags, lack_hard_links]
# With neither, a name can be reserved only against those who would not replace it.
can_spare_a_name = pytest.mark.parametrize("file_system", ["ext4", "nfs", "fat"], indirect=True)


@pytest.fixture(params=["ext4", "fuse"])
def file_system(request, cli, monkeypatch):
    for lack in FILE_SYSTEMS[request.param]:
        lack(monkeypatch)
    monkeypatch.setattr(os, "fsync", lambda _: None)  # only for speed


def protected_folder():
    os.makedirs("d/sub/inner")
    Path("d/sub/photo").write_bytes(DATA)
    Path("d/sub/inner/note").write_bytes(b"note")
    files.protect("d", beside=True, extra="300%")


def in_plain_sight():
    return [path.read_bytes() for path in Path().rglob("*") if path.is_file() and ".partial" not in str(path)]


def save(path, content):
    """As an editor does."""
    Path("saving").write_bytes(content)
    os.rename("saving", path)


def test_two_repairs_keep_the_edit(file_system):
    protected_folder()
    Path("d/sub/photo").write_bytes(b"my only copy")
    for moment in each_moment():
        with moment.doing(lambda: files.repair("d.glue")):
            files.repair("d.glue")
        assert (read("d/sub/photo"), b"my only copy" in in_plain_sight()) == (DATA, True)
        assert in_plain_sight().count(DATA) == 1


@pytest.mark.parametrize(("target", "given"), [("d/sub/photo", "d.glue"), ("d.glue", "d.glue"), ("a.sherd", "a.sherd")])
@can_spare_a_name
def test_what_is_saved_meanwhile_is_kept(file_system, target, given):
    protected_folder()
    sherd("a.sherd", DATA)
    flip(target, 100)
    for moment in each_moment():
        with moment.doing(lambda: save(target, b"saved meanwhile")), suppress(InputError):
            files.repair(given)
        assert b"saved meanwhile" in in_plain_sight() or not moment.has_come


def test_a_missing_file_that_appears_meanwhile_is_kept(file_system):
    protected_folder()
    os.unlink("d/sub/photo")

    def create():
        with suppress(FileExistsError), open("d/sub/photo", "xb") as file:
            file.write(b"new")
            created.append(b"new")

    for moment in each_moment():
        created = []
        with moment.doing(create):
            files.repair("d.glue")
        assert set(created) <= set(in_plain_sight())


@pytest.mark.parametrize("folder", ["d", "d/sub"])
def test_a_folder_that_becomes_a_link_leads_nowhere(file_system, folder):
    protected_folder()
    flip("d/sub/photo", 100)
    os.rename("d/sub/inner", "elsewhere")
    os.makedirs("outside/sub")
    for path in ("outside/photo", "outside/sub/photo"):
        Path(path).write_text("precious")

    def swap():
        os.rename(folder, "moved")
        os.symlink(os.path.abspath("outside"), folder)

    for moment in each_moment():
        before = snapshot("outside")
        with moment.doing(swap), suppress(InputError):
            files.repair("d.glue")
        assert snapshot("outside") == before


def test_an_interruption_loses_nothing_and_the_next_repair_finishes(file_system):
    protected_folder()
    Path("d/sub/photo").write_bytes(b"my only copy")
    for moment in each_moment():
        with moment.doing(sys.exit), suppress(SystemExit):
            files.repair("d.glue")
        assert b"my only copy" in in_plain_sight()
        files.repair("d.glue")
        assert (read("d/sub/photo"), b"my only copy" in in_plain_sight()) == (DATA, True)


@pytest.mark.parametrize(("target", "given"), [("d/sub/photo", "d.glue"), ("d.glue", "d.glue"), ("a.sherd", "a.sherd")])
def test_both_formats_keep_the_owner_the_mode_and_extended_attributes(cli, target, given):
    protected_folder()
    sherd("a.sherd", DATA)
    owner = (1234, 5678) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    os.chown(target, *owner)
    try:
        os.setxattr(target, "user.tag", b"red")
    except (AttributeError, OSError):
        pytest.skip("this file system has no extended attributes")
    flip(target, 100)
    os.chmod(target, 0o600)
    assert not files.repair(given).intact
    status = os.stat(target)
    assert ((status.st_uid, status.st_gid), mode(target), os.getxattr(target, "user.tag")) == (owner, 0o600, b"red")
