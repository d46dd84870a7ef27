import errno
import json
import os
import random
import shutil
import sys
from pathlib import Path

import pytest
from sherds import watch_reads

from potsherd import DecodeError, InputError, archive
from potsherd.media.files.archive.journal import reading_journal, unfinished_mends
from potsherd.media.files.archive.mend import in_place
from potsherd.media.files.archive.mend.mender import Mender

LONG_AGO = 1_600_000_000_123_456_789
SIZES = {
    "a/one": 30_000,
    "a/small": 900,
    "a/two": 30_001,
    "b/c/film": 330_000,
    "b/c/tiny": 700,
    "empty": 0,
    "z": 20_000,
}


@pytest.fixture
def root(tmp_path):
    root = tmp_path / "photos"
    for number, (name, size) in enumerate(SIZES.items()):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(random.Random(name).randbytes(size))
        os.utime(root / name, ns=(LONG_AGO + number,) * 2)
    (root / "b/hollow").mkdir(0o750)
    (root / "b/link").symlink_to("c/film")
    (root / "b/c/tiny").chmod(0o440)
    archive.update(root, group_size=120_000, extra="20%")
    return root


def tree(root):
    """All that a repair must put back."""
    paths = [path for path in root.rglob("*") if ".potsherd" not in path.parts]
    return {
        path.relative_to(root).as_posix(): (
            os.readlink(path) if path.is_symlink() else path.is_dir() or path.read_bytes(),
            path.lstat().st_mode,
            path.is_dir() or path.lstat().st_mtime_ns,
        )
        for path in paths
    }


def rot(path, change=lambda data: flipped(data, 100)):
    status = path.stat()
    path.chmod(0o600)
    path.write_bytes(change(path.read_bytes()))
    path.chmod(status.st_mode)
    os.utime(path, ns=(status.st_mtime_ns,) * 2)


def flipped(data, start, size=10):
    return data[:start] + bytes(byte ^ 255 for byte in data[start : start + size]) + data[start + size :]


def groups(root):
    return sorted((root / ".potsherd").glob("group-*.glue"))


def group_of(root, path, part=0):
    (line,) = [
        line for line in (root / ".potsherd/manifest.txt").read_text().splitlines() if line.endswith(f"\t{path}")
    ]
    return root / ".potsherd" / f"group-{line.split(chr(9))[6].split(',')[part].split(':')[0]}.glue"


def failed_repair(*arguments):
    with pytest.raises(DecodeError) as caught:
        archive.repair(*arguments)
    return caught.value.report


@pytest.mark.parametrize("named", [[], ["b"]])
@pytest.mark.parametrize(
    "change",
    [
        lambda data: flipped(flipped(data, 5), 300_000, 2000),
        lambda data: data[:-3000],
        lambda data: data + b"more",
        lambda data: data[:999] + data[40_000:40_100] + data[999:],
        lambda data: data[:999] + bytes(50_000) + data[999:],
        lambda data: data[:999] + data[2000:],
    ],
)
def test_damage_is_mended_in_place_and_can_be_undone(root, change, named):
    film, before = root / "b/c/film", tree(root)
    rot(film, change)
    rot(root / "b/c/tiny")
    damaged, inode = film.read_bytes(), film.stat().st_ino
    report = archive.repair(root, named)
    assert report.mended == ("b/c/film", "b/c/tiny")
    assert (tree(root), film.stat().st_ino) == (before, inode)
    archive.scrub(root, strict=True)
    for journal in report.journals:
        archive.undo(root, journal)
    assert (root / "b/c/film.old").read_bytes() == damaged


def test_a_sound_archive_is_not_touched(root):
    before = {path: path.lstat().st_mtime_ns for path in root.rglob("*") if path.name not in ("lock", ".potsherd")}
    assert archive.repair(root) == archive.repair(root, ".") == archive.RepairReport()
    assert {path: path.lstat().st_mtime_ns for path in before} == before


def test_edits_and_deletions_are_undone_only_when_named(root):
    before = tree(root)
    (root / "a/small").write_bytes(b"my edit")
    for name in ("b/c/tiny", "b/link", "empty"):
        (root / name).unlink()
    (root / "b/hollow").rmdir()
    rot(root / "a/one")
    report = archive.repair(root)
    assert (report.mended, report.edited, report.missing) == (("a/one",), ("a/small",), ("b/c/tiny", "b/link", "empty"))
    assert archive.repair(root, ["a/small", "b", "empty"]).restored == ("a/small", "b/c/tiny", "b/link", "empty")
    assert (root / "a/small.old").read_bytes() == b"my edit"
    (root / "a/small.old").unlink()
    assert tree(root) == before


def test_a_missing_folder_comes_back_with_its_mode_and_time(tmp_path):
    (inner := tmp_path / "x/y").mkdir(parents=True)
    (inner / "file").write_bytes(b"text")
    inner.chmod(0o550)
    os.utime(inner, ns=(LONG_AGO, LONG_AGO))
    archive.update(tmp_path)
    before = tree(tmp_path)
    inner.chmod(0o700)
    shutil.rmtree(tmp_path / "x")
    archive.repair(tmp_path, "x/y/file")
    assert (tree(tmp_path), inner.stat().st_mtime_ns) == (before, LONG_AGO)


@pytest.mark.parametrize("named", [[], ["moved"], ["a/one"], ["."]])
def test_a_moved_file_is_mended_where_it_lies(root, named):
    (root / "a").rename(root / "moved")
    before = tree(root)
    rot(root / "moved/one")
    assert archive.repair(root, named).mended == ("moved/one",)
    assert tree(root) == before


@pytest.mark.parametrize("path", ["nothing", "new", "../outside", "a/on"])
def test_an_unknown_path_is_a_wrong_call(root, path):
    (root / "new").write_text("new")
    with pytest.raises(InputError):
        archive.repair(root, [path])


def test_no_store_is_made_where_there_is_no_archive(tmp_path):
    with pytest.raises(InputError, match="no archive"):
        archive.repair(tmp_path)
    assert not os.listdir(tmp_path)


def test_a_group_past_saving_does_not_stop_the_rest(root):
    film, sound = root / "b/c/film", (root / "b/c/film").read_bytes()
    rot(film, lambda data: flipped(flipped(data, 70_000, 90_000), 320_000))
    rot(root / "a/one")
    report = failed_repair(root)
    assert (report.mended, report.not_mended) == (("a/one",), ("b/c/film",))
    assert film.read_bytes() == flipped(sound, 70_000, 90_000)


def test_a_copy_serves_where_parity_cannot(root):
    before = tree(root)
    shutil.copy(root / "b/c/film", root / "copy")
    archive.update(root)
    (root / "b/c/film").unlink()
    archive.repair(root, "b/c/film")
    assert tree(root)["b/c/film"] == before["b/c/film"]


def test_hard_links_are_mended_together_inside_and_never_outside(root):
    os.link(root / "a/one", root / "twin")
    archive.update(root)
    os.link(root / "z", outside := root.parent / "outside")
    before = tree(root)
    assert not archive.repair(root, "z").mended
    rot(root / "a/one")
    rot(root / "z")
    damaged = outside.read_bytes()
    assert archive.repair(root).mended == ("a/one", "twin", "z")
    assert outside.read_bytes() == (root / "z.old").read_bytes() == damaged
    (root / "z.old").unlink()
    assert tree(root) == before
    assert (root / "a/one").samefile(root / "twin")


def test_doubtful_files_are_mended_only_when_named(root):
    sound = (root / "z").read_bytes()
    rot(root / "z")
    for name in SIZES:
        os.utime(root / name)
    with pytest.raises(DecodeError):
        archive.update(root)
    assert failed_repair(root).doubtful == ("z",)
    assert archive.repair(root, "z").mended == ("z",)
    assert (root / "z").read_bytes() == sound
    archive.status(root)


@pytest.mark.parametrize("is_written", [False, True])
def test_a_mend_that_is_cut_short_is_no_edit(root, monkeypatch, is_written):
    before, write = tree(root), in_place._write
    rot(root / "z")

    def stop(file, *arguments):
        write(file, *arguments) if is_written else file.write(b"half")
        os.utime(root / "z")
        raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patched.setattr(in_place, "_write", stop)
        archive.repair(root)
    assert archive.repair(root).mended == ("z",)
    assert (tree(root), unfinished_mends(str(root / ".potsherd"))) == (before, {})


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("meanwhile", ["edit", "link", "folder link"])
def test_what_changes_meanwhile_is_left_alone(root, monkeypatch, meanwhile, named):
    (root / "a/small").write_bytes(b"edit") if named else rot(root / "a/small")
    outside, finish, seen = root.parent / "outside", Mender._finish, []

    def interfere(self, jobs):
        if jobs and not seen:
            if meanwhile == "edit":
                (root / "a/small").write_bytes(b"newer")
            else:
                (moved := root / ("a/small" if meanwhile == "link" else "a")).rename(outside)
                moved.symlink_to(outside)
            seen.append((root / "a/small").read_bytes())
        finish(self, jobs)

    monkeypatch.setattr(Mender, "_finish", interfere)
    assert failed_repair(root, ["a/small"] * named).not_mended == ("a/small",)
    assert [(root / "a/small").read_bytes()] == seen


def test_nothing_is_restored_through_a_link(root):
    (outside := root.parent / "outside").mkdir()
    shutil.rmtree(root / "a")
    (root / "a").symlink_to(outside)
    assert "a/small" in failed_repair(root, "a").not_mended
    assert not os.listdir(outside)


def test_nothing_is_overwritten_without_a_journal(root, monkeypatch):
    rot(root / "z")
    before = tree(root)

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert failed_repair(root).not_mended == ("z",)
    assert tree(root) == before


def test_a_damaged_group_file_gets_its_bytes_back_though_a_file_is_edited(root):
    group = group_of(root, "a/small")
    sound = group.read_bytes()
    rot(group, lambda data: flipped(data, 3000)[:-100])
    (root / "a/small").write_bytes(b"my edit")
    assert archive.repair(root).store_mended == (group.name,)
    assert group.read_bytes() == sound


@pytest.mark.parametrize("spoil", [Path.unlink, lambda path: path.write_bytes(b"ruined"), rot])
def test_each_file_of_the_store_is_mended(root, spoil):
    listing = archive.stored_hashes(root)
    for find in (
        lambda: root / ".potsherd/manifest.txt",
        lambda: next(root.glob(".potsherd/manifest-*.glue")),
        lambda: group_of(root, "b/c/film", 1),
    ):
        spoil(find())
        assert archive.repair(root).store_mended
        archive.scrub(root, strict=True)
    assert archive.stored_hashes(root) == listing


def test_a_lost_group_never_seals_in_rot(root):
    group_of(root, "a/one").unlink()
    rot(root / "a/one")
    assert failed_repair(root).not_mended == ("a/one",)
    rot(root / "a/two")
    report = failed_repair(root)
    assert (report.mended, report.not_mended) == (("a/two",), ("a/one",))


def remove_manifests(root):
    for path in root.glob(".potsherd/manifest*"):
        path.unlink()


@pytest.mark.parametrize("loses_a_group", [False, True])
def test_a_lost_manifest_is_rebuilt(root, loses_a_group):
    (root / "a").rename(root / "moved")
    (root / "z").rename(root / "y")
    (root / "z").write_bytes(b"another file")
    archive.update(root)
    listing, before = archive.stored_hashes(root), tree(root)
    rot(root / "y")
    if loses_a_group:
        group_of(root, "b/c/film", 1).unlink()
    remove_manifests(root)
    assert archive.repair(root).mended == ("y",)
    assert tree(root) == before
    archive.update(root)
    assert archive.stored_hashes(root) == listing
    archive.scrub(root, strict=True)


def test_a_rebuilt_manifest_restores_nothing_unasked(root):
    (root / "a/small").unlink()
    remove_manifests(root)
    assert archive.repair(root).missing == ("a/small",)
    assert archive.repair(root, "a/small").restored == ("a/small",)


def test_a_manifest_that_was_rolled_back_does_not_undo_an_accepted_edit(root):
    old = {path: path.read_bytes() for path in root.glob(".potsherd/manifest*")}
    rot(root / "z")
    (root / "new").write_text("new")
    archive.update(root, accept="z")
    listing, before = archive.stored_hashes(root), tree(root)
    remove_manifests(root)
    for path, data in old.items():
        path.write_bytes(data)
    archive.repair(root)
    assert (archive.stored_hashes(root), tree(root)) == (listing, before)
    archive.update(root)
    archive.scrub(root, strict=True)


@pytest.mark.parametrize("has_a_manifest", [False, True])
def test_groups_that_do_not_belong_are_set_aside(root, has_a_manifest):
    (other := root.parent / "other").mkdir()
    (other / "file").write_text("text")
    archive.update(other)
    listing = archive.stored_hashes(root)
    shutil.copy(groups(other)[0], root / ".potsherd")
    (root / ".potsherd/group-7-000000000000.glue").write_bytes(b"ruined")
    if not has_a_manifest:
        remove_manifests(root)
    kept = archive.repair(root).kept_files
    assert {Path(path).read_bytes() for path in kept} == {groups(other)[0].read_bytes(), b"ruined"}
    archive.update(root)
    assert archive.stored_hashes(root) == listing


def test_an_update_can_start_afresh_after_a_store_is_ruined(root):
    for path in root.glob(".potsherd/*.*"):
        path.write_bytes(b"ruined")
    assert failed_repair(root).kept_files
    archive.update(root)
    archive.scrub(root, strict=True)


def cut_a_mend_short(root, monkeypatch):
    def stop(*_):
        os.utime(root / "z")
        raise KeyboardInterrupt

    rot(root / "z")
    with monkeypatch.context() as patched:
        patched.setattr(in_place, "_write", stop)
        with pytest.raises(KeyboardInterrupt):
            archive.repair(root)


@pytest.mark.parametrize("edit", [lambda data: flipped(data, 9000), lambda data: data + b"!", lambda data: data[:-1]])
def test_an_edit_after_a_mend_was_cut_short_is_not_undone_unasked(root, monkeypatch, edit):
    before = tree(root)
    cut_a_mend_short(root, monkeypatch)
    (root / "z").write_bytes(edited := edit((root / "z").read_bytes()))
    assert failed_repair(root).not_mended == ("z",)
    assert (root / "z").read_bytes() == edited
    archive.repair(root, "z")
    assert tree(root) == before


def test_a_half_mended_file_that_is_accepted_is_like_any_other(root, monkeypatch):
    cut_a_mend_short(root, monkeypatch)
    archive.update(root, accept="z")
    archive.status(root, strict=True)
    rot(root / "z")
    assert archive.repair(root).mended == ("z",)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can sync one file system")
def test_many_damaged_files_share_their_syncs(tmp_path, monkeypatch):
    for number in range(100):
        (tmp_path / str(number)).write_bytes(random.Random(number).randbytes(500))
    archive.update(tmp_path, extra="200%")
    before, syncs = tree(tmp_path), []
    for number in range(100):
        rot(tmp_path / str(number))
    monkeypatch.setattr(os, "fsync", syncs.append)
    archive.repair(tmp_path)
    assert tree(tmp_path) == before
    assert len(syncs) < 10


def test_the_command_takes_paths_after_an_option(root, cli):
    (root / ".potsherd").rename(store := root.parent / "store")
    (root / "a/small").unlink()
    result = cli("archive", "repair", str(root), "--store", str(store), "a/small", "--json")
    assert (result.status, json.loads(result.out)["restored"]) == (0, ["a/small"])


def test_an_unreadable_sector_is_written_whole_though_it_held_zeros(tmp_path, monkeypatch):
    (tmp_path / "file").write_bytes(sound := random.Random(1).randbytes(50_000) + bytes(10_000))
    archive.update(tmp_path)
    watch_reads(monkeypatch, bad_sectors=[110, 111])
    (journal,) = archive.repair(tmp_path, "file").journals
    with reading_journal(journal) as ((record,), _):
        assert record.spans == [(110 * 512, 112 * 512)]
    assert (tmp_path / "file").read_bytes() == sound


def test_a_named_file_costs_one_reading_of_its_group(root, monkeypatch):
    rot(root / "a/one")
    sizes = watch_reads(monkeypatch)
    assert archive.repair(root, "a/one").mended == ("a/one",)
    assert sum(sizes) == 120_000 + group_of(root, "a/one").stat().st_size
