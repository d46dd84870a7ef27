"""Protected files under imitations of Windows and macOS."""

import errno
import io
import os
from pathlib import Path

import pytest
from glues import forge
from sherds import flip, mode, noise, pose_as_a_disk, read, sherd
from systems import be_macos, be_windows, needs_proc, number_no_files, with_fields

from potsherd import DecodeError, InputError, files
from potsherd.media.files.names import made_folder, portable_name
from potsherd.media.io import system
from potsherd.media.io.disks import extents_with_data, read_at

pytestmark = pytest.mark.usefixtures("cli")
DATA = noise(5000)


@needs_proc
@pytest.mark.parametrize("permissions", [0o644, 0o444])
def test_a_sherd_is_repaired_on_windows(monkeypatch, permissions):
    sherd("box", DATA)
    sound = read("box")
    flip("box", 300)
    os.chmod("box", permissions)
    be_windows(monkeypatch)
    files.repair("box")
    assert (os.listdir(), read("box"), mode("box")) == (["box"], sound, permissions)


@needs_proc
@pytest.mark.parametrize("damaged", [["data"], ["data.glue"], ["data", "data.glue"]])
def test_a_glue_and_its_data_are_repaired_on_windows(monkeypatch, damaged):
    Path("data").write_bytes(DATA)
    files.protect("data", beside=True)
    sound = read("data"), read("data.glue")
    for name in damaged:
        flip(name, 300)
        os.chmod(name, 0o444)
    be_windows(monkeypatch)
    files.repair("data.glue")
    assert (read("data"), read("data.glue")) == sound


@pytest.mark.parametrize("beside", [False, True])
def test_a_file_from_windows_does_not_come_back_writable_by_all(monkeypatch, beside):
    Path("data").write_bytes(DATA)
    os.chmod("data", 0o666)
    with monkeypatch.context() as patch:
        patch.setattr(system, "IS_WINDOWS", True)
        made = files.protect("data", beside=beside)
    files.recover(made.output, "back")
    assert mode("back") == 0o644


@pytest.mark.parametrize("name", ["NUL", "aux.c", "con .txt", "COM²", "conin$", "a" * 254 + ".b"])
def test_names_that_windows_reserves_or_alters_are_changed(name):
    given = portable_name(name.encode(), "id")
    assert given == ("a" * 254 if name.startswith("aa") else "_" + name)


@pytest.mark.parametrize("flag", ["IS_WINDOWS", "IS_MACOS"])
def test_a_name_that_is_not_utf8_comes_back_as_one_that_is(monkeypatch, flag):
    forge("tree.glue", (0, b"tree", None), (1, b"caf\xe9", b"coffee"))
    monkeypatch.setattr(system, flag, True)
    files.recover("tree.glue", "back")
    assert read("back/caf_") == b"coffee"


def test_a_missing_drive_is_an_error_and_no_endless_search(monkeypatch):
    def absent(path, **_):
        raise FileNotFoundError(errno.ENOENT, "No such drive")

    with monkeypatch.context() as patch:
        patch.setattr(os, "lstat", absent)
        patch.setattr(os, "makedirs", absent)
        with pytest.raises(InputError, match="no such drive"), made_folder("out"):
            pass


def test_repair_does_not_write_through_a_junction(monkeypatch):
    forge("tree.glue", (0, b"tree", None), (1, b"sub", None), (2, b"a", b"ours"))
    Path("tree/sub").mkdir(parents=True)
    Path("tree/sub/a").write_bytes(b"what the junction leads to")
    junction, real = os.lstat("tree/sub").st_ino, os.lstat

    def lstat(path, **options):
        status = real(path, **options)
        return with_fields(status, st_reparse_tag=0xA0000003) if status.st_ino == junction else status

    monkeypatch.setattr(os, "lstat", lstat)
    files.repair("tree.glue")
    assert (read("tree/sub/a"), os.listdir("tree/sub.old")) == (b"ours", ["a"])


def test_repair_refuses_names_that_the_disk_takes_for_one(monkeypatch):
    forge("tree.glue", (0, b"tree", None), (1, b"README", b"upper"), (1, b"readme", b"lower"))
    Path("tree").mkdir()
    Path("tree/readme").write_bytes(b"lower")
    be_macos(monkeypatch)
    with pytest.raises(InputError, match="README and readme for one name"):
        files.repair("tree.glue")
    assert os.listdir("tree") == ["readme"]


def test_two_glues_whose_names_differ_in_case_both_come_back(monkeypatch):
    Path("heap").mkdir()
    forge("heap/1", (0, b"README", b"upper"))
    forge("heap/2", (0, b"readme", b"lower"))
    be_macos(monkeypatch)
    files.recover("heap", "back/", force=True)
    assert sorted({name.lower(): read(f"back/{name}") for name in os.listdir("back")}.values()) == [b"lower", b"upper"]


def test_a_glue_is_kept_out_of_its_folder_however_that_is_spelled(monkeypatch):
    Path("tree").mkdir()
    be_macos(monkeypatch)
    with pytest.raises(InputError, match="in the folder that it protects"):
        files.protect("tree", "TREE/x.glue", beside=True)


def test_a_blank_sherd_is_noticed_where_files_have_no_numbers(monkeypatch):
    sherd("sound.sherd", DATA)
    Path("blank.sherd").write_bytes(bytes(1000))
    number_no_files(monkeypatch)
    with pytest.raises(DecodeError, match=r"blank\.sherd"):
        files.recover(["sound.sherd", "blank.sherd"], check=True)


def test_files_keep_their_names_and_a_glue_finds_its_data_where_files_have_no_numbers(monkeypatch):
    for seed, name in enumerate("ab"):
        sherd(f"{name}.sherd", noise(2000, seed), name)
        Path(name).touch()
    number_no_files(monkeypatch)
    files.recover(["a.sherd", "b.sherd"], force=True)
    assert (read("a"), read("b")) == (noise(2000, 0), noise(2000, 1))
    files.protect("a", beside=True)
    assert files.repair("a.glue").intact


def test_a_disk_of_unknown_size_is_not_taken_for_empty(monkeypatch):
    Path("disk").touch()
    pose_as_a_disk(monkeypatch, "disk")
    with pytest.raises(InputError, match="copy it to an image file"):
        files.recover("disk")


def test_a_crc_error_on_windows_costs_one_sector(monkeypatch):
    class Disk(io.BytesIO):
        def read(self, size):
            if self.tell() <= 512 < self.tell() + size:
                raise PermissionError(errno.EACCES, "Permission denied")
            return super().read(size)

    monkeypatch.setattr(system, "IS_WINDOWS", True)
    assert read_at(Disk(DATA), 0, 2000, unreadable := set()) == DATA[:512] + bytes(512) + DATA[1024:2000]
    assert unreadable == {1}


def test_macos_is_not_asked_for_holes(monkeypatch):
    """Its SEEK_DATA gives the next stretch of data, and passes over the one that it starts in."""

    class File:
        def seek(self, offset, whence):
            return offset + 5000

    monkeypatch.setattr(system, "IS_MACOS", True)
    assert list(extents_with_data(File(), 0, 9000, 100)) == [(0, 9000)]
