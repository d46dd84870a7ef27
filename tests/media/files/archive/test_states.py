"""Files that changed in two ways at once."""

import os
import shutil

import pytest
from media.files.archive.commands import (
    DAY,
    FOLDER,
    LONG_AGO,
    archive,
    assert_sound,
    digests,
    fill,
    listed,
    rot,
    succeed,
    write,
)
from media.files.archive.truth import read_contents

HOUR = 3600 * 10**9


@pytest.fixture
def contents(in_empty_folder):
    contents = fill()
    succeed("update")
    return contents


def move_between_disks(source, target):
    shutil.copy2(source, "on its way")
    os.replace("on its way", target)
    source.unlink()


def assert_never_accepted(content):
    assert archive("update", "--accept-all").status == 1
    assert digests({"": content})[0][1] not in dict(listed()).values()


def test_rot_in_a_file_that_came_from_another_disk_under_a_new_name(contents):
    move_between_disks(FOLDER / "d", FOLDER / "z")
    rot(FOLDER / "z")
    assert archive("scrub", "--json").lists == {"damaged": ["z"], "moved": ["z"]}
    assert_never_accepted((FOLDER / "z").read_bytes())


def test_rot_in_a_file_that_came_from_another_disk_onto_another_file(contents):
    move_between_disks(FOLDER / "d", FOLDER / "a")
    rot(FOLDER / "a")
    assert archive("scrub", "--json").lists == {"damaged": ["a"], "missing": ["a"], "moved": ["a"]}
    assert_never_accepted((FOLDER / "a").read_bytes())


def test_an_edited_file_that_swapped_names_with_an_intact_one(contents):
    write(FOLDER / "d", b"edited", LONG_AGO + 100 * DAY)
    for old, new in (("a", "aside"), ("d", "a"), ("aside", "d")):
        (FOLDER / old).rename(FOLDER / new)
    assert archive("scrub", "--json").lists == {"edited": ["a"], "moved": ["a", "d"]}


@pytest.mark.parametrize(("shifted", "state"), [(["a", "d"], "damaged"), (["a"], "edited")])
def test_a_shifted_time_is_no_sign_of_an_edit_if_an_intact_file_has_it_too(contents, shifted, state):
    rot(FOLDER / "a")
    for name in shifted:
        os.utime(FOLDER / name, ns=(0, (FOLDER / name).stat().st_mtime_ns + HOUR))
    assert archive("scrub", "--json").lists == {state: ["a"]}


def test_status_sees_that_swap_without_inodes(contents):
    write(FOLDER / "d", b"edited", LONG_AGO + 100 * DAY)
    for old, new in (("a", "aside"), ("d", "a"), ("aside", "d")):
        (FOLDER / old).rename(FOLDER / new)
    shutil.copytree(FOLDER, "copy")
    assert archive("status", "--json", folder="copy").lists == {"missing": ["d"], "new": ["a"], "moved": ["d"]}


def test_what_is_listed_as_missing_can_be_accepted_after_a_move_onto_a_duplicate(contents):
    write(FOLDER / "twin", contents["d"], LONG_AGO + 100 * DAY)
    succeed("update")
    (FOLDER / "twin").replace(FOLDER / "d")
    (missing,) = archive("scrub", "--json").lists["missing"]
    succeed("update", "--accept", missing)
    assert listed() == digests(contents)


@pytest.mark.parametrize("then", ["update", "repair"])
@pytest.mark.parametrize("change", ["file to folder", "folder to file", "file to link"])
def test_a_path_that_became_another_kind_of_thing(contents, change, then):
    name = "b" if change == "folder to file" else "d"
    (FOLDER / name).rename("gone")
    if change == "file to link":
        (FOLDER / name).symlink_to("a")
    else:
        write(FOLDER / ("b" if name == "b" else "d/inner"), b"mine", LONG_AGO + 100 * DAY)
    now = read_contents(FOLDER)
    assert archive("update").status == 1
    assert set(digests(contents)) <= set(listed())
    if then == "update":
        succeed("update", "--accept", name)
        assert_sound(now)
    else:
        archive("repair", name)
        assert set(now.values()) <= set(read_contents(FOLDER).values())
        assert name == "b" or (FOLDER / "d").read_bytes() == contents["d"]
