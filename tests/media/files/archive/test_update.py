"""The everyday life of an archive."""

import json
import os
import shutil
from hashlib import sha256
from pathlib import Path

import pytest
from sherds import flip, noise, read, rot

from potsherd import archive

STATES = ("damaged", "missing", "edited", "new", "moved")
FILES = {"a/1": 30_000, "a/2": 30_001, "b/film": 250_000, "b/tiny": 5, "empty": 0, "odd\t\\\n\udce9": 70}


@pytest.fixture(autouse=True)
def _an_archive(cli):
    for name, size in FILES.items():
        Path("d", name).parent.mkdir(parents=True, exist_ok=True)
        Path("d", name).write_bytes(noise(size, size))
    os.symlink("a/1", "d/link")
    assert cli("archive update d --group-size 100kB --extra 80%").status == 0


def look(cli, command):
    result = cli(f"archive {command} --json")
    told = json.loads(result.out)
    return result.status, {state: told[state] for state in STATES if told[state]}


def groups():
    return set(Path("d/.potsherd").glob("group-*.glue"))


def test_all_is_well_and_a_second_update_writes_nothing(cli):
    before = {path: read(path) for path in Path("d/.potsherd").iterdir()}
    assert cli("archive update d").status == 0
    assert {path: read(path) for path in Path("d/.potsherd").iterdir()} == before
    for command in ("status", "scrub"):
        result = cli(f"archive {command} d --strict --quiet")
        assert (result.status, result.out, result.err) == (0, "", "")
    assert dict(archive.stored_hashes("d")) == {name: sha256(read(f"d/{name}")).hexdigest() for name in FILES}


def test_each_state(cli):
    rot("d/b/film")
    flip("d/a/1", 5)
    os.rename("d/a/2", "d/a/3")
    os.unlink("d/b/tiny")
    Path("d/c").write_text("new")
    seen = {"missing": ["b/tiny"], "edited": ["a/1"], "new": ["c"], "moved": ["a/3"]}
    assert look(cli, "status d") == (1, seen)
    assert look(cli, "scrub d") == (1, {"damaged": ["b/film"], **seen})
    assert look(cli, "update d") == (1, {"missing": ["b/tiny"], "edited": ["a/1"]})
    cli("archive update d --accept-all")
    assert look(cli, "scrub d --strict") == (1, {"damaged": ["b/film"]})
    assert (cli("archive update d --accept b/film").status, look(cli, "scrub d --strict")) == (0, (0, {}))


def test_renaming_a_folder_reads_nothing_and_writes_no_parity():
    before = groups()
    os.rename("d/b", "d/renamed")
    assert (archive.update("d").bytes_read, groups()) == (0, before)
    assert not archive.scrub("d", strict=True).moved


def test_a_group_with_rot_is_not_retired(cli):
    before = groups()
    good = rot("d/a/2")
    os.unlink("d/a/1")
    assert look(cli, "update d --accept a") == (1, {"damaged": ["a/2"]})
    assert before <= groups()
    Path("d/a/2").write_bytes(good)
    assert (cli("archive update d").status, len(before - groups())) == (0, 1)


def test_rot_is_not_called_new_because_a_sound_copy_lies_elsewhere(cli):
    shutil.copy2("d/a/1", "d/copy")
    rot("d/a/1")
    assert look(cli, "scrub d") == (1, {"damaged": ["a/1"], "new": ["copy"]})


def test_a_copy_that_lost_its_times(cli):
    shutil.copytree("d", "e", symlinks=True, copy_function=shutil.copy)
    rot("e/a/1")
    for _ in range(2):
        assert look(cli, "update e --accept-all") == (1, {"damaged": ["a/1"]})
    assert look(cli, "update e --accept a") == (0, {})


def test_a_file_moved_onto_another_waits_for_that_loss_to_be_accepted(cli):
    os.replace("d/a/1", "d/a/2")
    assert look(cli, "update d") == (1, {"missing": ["a/2"], "moved": ["a/2"]})
    assert (look(cli, "update d --accept a/2"), look(cli, "scrub d --strict")) == ((0, {}), (0, {}))


def test_small_groups_are_merged_as_they_add_up():
    before = len(groups())
    for number in range(30):
        Path(f"d/{number}").write_bytes(noise(1000, number))
        archive.update("d")
    assert len(groups()) <= before + 5
    archive.scrub("d", strict=True)


def test_shares_cover_everything():
    assert sum(archive.scrub("d", share="34%").bytes_read for _ in range(3)) >= sum(FILES.values())
    assert archive.scrub("d", share="10%").bytes_read <= 100_000


def test_an_empty_mount_point_is_no_deletion(cli):
    os.rename("d/.potsherd", "store")
    os.mkdir("empty")
    result = cli("archive update empty --store store --accept-all")
    assert (result.status, "mounted" in result.err, cli("archive scrub d --store store").status) == (1, True, 0)


def test_exclusions_are_remembered(cli):
    assert cli("archive update d --exclude /a").status == 0
    Path("d/a/3").write_text("x")
    assert look(cli, "scrub d --strict") == (0, {})
    assert "a/1" not in dict(archive.stored_hashes("d"))


@pytest.mark.parametrize("is_protected_again", [False, True])
def test_a_dropped_file_that_is_put_back_helps_to_mend_its_neighbour(cli, is_protected_again):
    os.mkdir("e")
    for name, size in (("a", 20_000), ("film", 250_000)):
        Path("e", name).write_bytes(noise(size, size))
    archive.update("e", group_size="100kB")
    os.rename("e/film", "film")
    good = rot("e/a")
    assert (cli("archive update e --accept film").status, cli("archive repair e").status) == (1, 1)
    os.rename("film", "e/film")
    if is_protected_again:
        cli("archive update e")
    assert (cli("archive repair e").status, read("e/a")) == (0, good)


def test_what_update_mends_in_the_store_is_told_even_under_quiet(cli):
    min(groups()).unlink()
    result = cli("archive update d --quiet")
    assert (result.status, "is missing" in result.err) == (0, True)


def test_status_recalls_damage_until_it_is_repaired(cli):
    rot("d/a/1")
    cli("archive scrub d")
    assert "earlier scrub found damage" in cli("archive status d").err
    cli("archive repair d")
    assert "earlier scrub" not in cli("archive status d").err


def test_files_that_no_group_knows_after_a_rebuild_are_named(cli):
    for path in (*Path("d/.potsherd").glob("manifest*"), *sorted(groups())[:-1]):
        path.unlink()
    assert "cannot be verified" in cli("archive repair d --quiet").err
