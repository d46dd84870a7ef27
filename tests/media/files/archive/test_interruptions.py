"""`update` and `repair` are killed at each of their writes, find the disk full, and meet another writer."""

import errno
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from media.files.archive.children import NEED_ROOM, SYNCS, before_call, die, fresh_copies, in_child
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
from media.files.archive.truth import STORE, read_contents, read_files

pytestmark = [pytest.mark.usefixtures("in_empty_folder"), pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork")]


def is_new_state(seen):
    """Many interruptions leave the same thing, but for the random names in the store."""
    store = [
        (re.sub("[0-9a-f]{12}|journal-[^.]*", "", path.name), path.stat().st_size)
        for path in (FOLDER / STORE).glob("*")
    ]
    state = (*sorted(store), *((file.path, file.content, file.time) for file in read_files(FOLDER).values()))
    is_new = state not in seen
    seen.add(state)
    return is_new


def killed(*command):
    """Stops after each kill, for the caller to look at what is left."""
    seen = set()
    for number in fresh_copies():
        if done := in_child(lambda number=number: (before_call(number, die), archive(*command))[1]):
            assert done.status == 0
            assert number > 3
            return
        print("killed at write", number, sorted(path.name for path in (FOLDER / STORE).glob("*")))
        if is_new_state(seen):
            yield


def out_of_room(*command):
    def refuse():
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    seen = set()
    for number in fresh_copies():
        hits, done = in_child(lambda number=number: (before_call(number, refuse, NEED_ROOM), archive(*command)))
        if not hits:
            assert number > 3
            return
        print("no room at write", number, done)
        assert done.status == 0 or "space" in done.out + done.err
        if is_new_state(seen):
            yield


either_way = pytest.mark.parametrize("interrupted", [killed, out_of_room])


@either_way
def test_a_first_update_is_finished_by_the_next_without_reading_again(interrupted):
    contents = fill(sizes={"a": 32_000, "b": 40_000})  # b starts in the second group, and ends in the third

    def files_read():
        opened = set()
        sys.addaudithook(lambda event, details: event == "open" and opened.add(Path(str(details[0])).name))
        succeed("update", *SMALL_GROUPS)
        return "".join(sorted(opened & contents.keys()))

    seen = set()
    for _ in interrupted("update", *SMALL_GROUPS):
        assert archive("list").status or listed() == digests(contents)
        seen.add(finished := len(list((FOLDER / STORE).glob("group-*.glue"))))
        assert in_child(files_read) == ["ab", "b", "b", ""][finished]
        assert_sound(contents)
    assert seen == {0, 1, 2, 3}


@either_way
def test_an_update_leaves_the_old_archive_or_the_new(interrupted):
    old = fill()
    succeed("update", *SMALL_GROUPS)
    write(FOLDER / "d", b"edited", LONG_AGO + 100 * DAY)
    write(FOLDER / "e", b"new", LONG_AGO + 200 * DAY)
    (FOLDER / "a").rename(FOLDER / "moved")
    new = read_contents(FOLDER)
    for _ in interrupted("update", "--accept-all"):
        assert listed() in (digests(old), digests(new))
        rot(FOLDER / "b/film", 39_000)
        succeed("repair", "b/film")
        succeed("update", "--accept-all")
        assert_sound(new)


@either_way
def test_a_file_that_is_half_mended_is_damaged_and_not_edited(interrupted):
    contents = fill()
    succeed("update", *SMALL_GROUPS)
    times = {path: file.time for path, file in read_files(FOLDER).items()}
    for place in (100, 39_000):
        rot(FOLDER / "b/film", place, 100)
    write(FOLDER / "a", contents["a"][:-100], times["a"])
    for _ in interrupted("repair"):
        unmended = [path for path, content in read_contents(FOLDER).items() if content != contents[path]]
        assert archive("scrub", "--json").lists == ({"damaged": unmended} if unmended else {})
        archive("update", "--accept-all")
        succeed("repair")
        succeed("update")
        assert_sound(contents)
        assert all(read_files(FOLDER)[path].time == times[path] for path in unmended)


@either_way
def test_a_repair_of_the_store_is_finished_by_the_next(interrupted):
    contents = fill(sizes={"a": 9000, "b": 700})
    succeed("update", *SMALL_GROUPS)
    next((FOLDER / STORE).glob("group-*")).unlink()
    (FOLDER / STORE / "manifest.txt").unlink()
    for _ in interrupted("repair"):
        assert listed() == digests(contents)
        succeed("repair")
        succeed("update")
        assert_sound(contents)


@pytest.mark.parametrize("first", ["update", "repair"])
def test_a_second_writer_is_turned_away(first):
    fill()
    succeed("update", *SMALL_GROUPS)
    write(FOLDER / "e", b"new", LONG_AGO + 200 * DAY)
    contents = read_contents(FOLDER)
    if first == "repair":
        rot(FOLDER / "a")

    def two_at_once():
        others = []

        def start_others():
            for command in ("update", "repair"):
                words = [sys.executable, "-m", "potsherd", "archive", command, FOLDER]
                others.append(subprocess.run(words, capture_output=True, text=True, check=False))

        before_call(0, start_others, SYNCS)
        succeed(first)
        return others

    others = in_child(two_at_once)
    assert len(others) == 2
    assert all(other.returncode and "another" in other.stderr.lower() for other in others), others
    succeed("update")
    assert_sound(contents)
