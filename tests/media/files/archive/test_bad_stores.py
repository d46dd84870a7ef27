"""A store may be damaged, or say anything at all."""

import hashlib
import os
import re
import shutil
from pathlib import Path

import pytest
from media.files.archive.children import fresh_copies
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
    spoil,
    succeed,
    write,
)
from media.files.archive.truth import STORE, read_contents, read_files

OUTSIDE = Path("outside")


@pytest.fixture
def contents(in_empty_folder):
    contents = fill()
    succeed("update", *SMALL_GROUPS)
    succeed("scrub")
    return contents


def each_file_of_the_store():
    paths = sorted((FOLDER / STORE).iterdir())
    assert len(paths) >= 4
    return (path for path, _ in zip(paths, fresh_copies(), strict=False))


@pytest.mark.parametrize("how", ["flip", "truncate", "empty", "delete"])
def test_damage_to_any_file_of_the_store_is_seen_and_mended(contents, how):
    for path in each_file_of_the_store():
        print(how, path)
        spoil(path, how)
        done = archive("scrub", "--json")
        assert not done.lists
        assert done.status == 1 or not path.name.startswith(("group", "manifest"))
        assert listed() == digests(contents)
        succeed("repair")
        assert_sound(contents)
        rot(FOLDER / "a")
        rot(FOLDER / "d")
        succeed("repair")
        assert read_contents(FOLDER) == contents


def test_with_no_manifest_update_does_not_start_afresh(contents):
    for path in (FOLDER / STORE).glob("manifest*"):
        path.unlink()
    rot(FOLDER / "a")
    (FOLDER / "b/c").rename(FOLDER / "moved")
    (FOLDER / "d").unlink()
    done = archive("update", "--accept-all")
    assert done.status == 1
    assert "repair" in done.err
    archive("repair")
    assert not (FOLDER / "d").exists()
    assert not (FOLDER / "b/c").exists()
    succeed("repair", "a", "d")
    succeed("update")
    contents["moved"] = contents.pop("b/c")
    assert_sound(contents)


def test_a_lost_group_is_not_written_again_from_rot(contents):
    for path in (FOLDER / STORE).glob("group*"):
        path.unlink()
    rot(FOLDER / "a")
    for command in ("update", "repair", "update"):
        assert archive(command).status == 1
        assert listed() == digests(contents)
    assert archive("scrub", "--json").lists == {"damaged": ["a"]}


def rename_in_manifest(old, new):
    for path in (FOLDER / STORE).glob("manifest-*.glue"):
        path.unlink()
    path = FOLDER / STORE / "manifest.txt"
    *lines, last = path.read_text().splitlines(keepends=True)
    text = "".join(lines).replace(f"\t{old}\n", f"\t{new}\n")
    assert text != "".join(lines)
    path.chmod(0o644)
    path.write_text(text + re.sub("[0-9a-f]{64}", hashlib.sha256(text.encode()).hexdigest(), last))


def all_else():
    return [vars(file) for path, file in read_files(Path()).items() if not path.startswith(("photos/", "original/"))]


def try_everything(*names):
    before = all_else()
    for command in (["scrub"], ["repair"], *(["repair", name] for name in (*names, ".")), ["update", "--accept-all"]):
        archive(*command)
        assert all_else() == before, command


def test_a_rewritten_manifest_is_believed(contents):
    rename_in_manifest("d", "z")
    (FOLDER / "d").unlink()
    archive("repair", "z")
    assert (FOLDER / "z").read_bytes() == contents["d"]


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize("name", ["../outside/d", "b/../../outside/d", "{here}/outside/d", "link/d", "z"])
def test_a_manifest_cannot_name_what_is_outside(contents, name, exists):
    OUTSIDE.mkdir()
    (FOLDER / "link").symlink_to("../outside")
    (FOLDER / "z").symlink_to("../outside/d")
    rot((FOLDER / "d").rename(OUTSIDE / "d"))
    if not exists:
        (OUTSIDE / "d").unlink()
    rename_in_manifest("d", name := name.format(here=Path.cwd()))
    try_everything(name)


def test_a_folder_that_became_a_link_is_not_followed(contents):
    shutil.move(FOLDER / "b", OUTSIDE)
    (FOLDER / "b").symlink_to("../outside")
    rot(OUTSIDE / "c")
    (OUTSIDE / "empty").unlink()
    try_everything("b/c", "b/empty", "b")


def test_a_hard_link_from_outside_keeps_its_bytes(contents):
    rot(FOLDER / "a")
    os.link(FOLDER / "a", OUTSIDE)
    try_everything()
    assert (FOLDER / "a").read_bytes() == contents["a"]


@pytest.mark.parametrize("target", ["damaged", "absent"])
def test_links_in_the_store_are_not_written_through(contents, target):
    write(FOLDER / "e", b"new", LONG_AGO + 200 * DAY)
    rot(FOLDER / "a")
    for path in each_file_of_the_store():
        print(path)
        spoil(path.replace(OUTSIDE), "flip" if target == "damaged" else "delete")
        path.symlink_to(OUTSIDE.absolute())
        try_everything()
