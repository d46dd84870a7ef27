"""Protecting, checking and mending data that lies beside its .glue."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from glues import make_tree, snapshot
from sherds import drop, flip, mode, noise, read, watch_reads

import potsherd
from potsherd import files
from potsherd.media.files import sources
from potsherd.media.io.atomic import AtomicFile

pytestmark = pytest.mark.usefixtures("cli")


@pytest.fixture
def before(cli):
    found = make_tree()
    assert cli("protect tree/ --beside --extra 30%").status == 0
    return found


def without(found, *names):
    return {name: value for name, value in found.items() if name not in names}


def test_intact_data_is_left_alone(cli, before):
    Path("tree/added").write_text("new")
    os.chmod("tree/z", 0o400)
    now = snapshot(".")
    assert "Intact" in cli("recover --check --strict tree.glue").out
    assert "intact" in cli("repair tree.glue").err
    assert snapshot(".") == now


def test_every_kind_of_damage_at_once(cli, before):
    written = read("tree.glue")
    flip("tree/a.txt", 10, 20_000)
    edited = read("tree/a.txt")
    os.rename("tree/sub/deep", "tree/moved")
    for name in ("z", "empty", "sub/link"):
        os.unlink(f"tree/{name}")
    os.rmdir("tree/hollow")
    Path("tree/added").write_text("new")
    flip("tree.glue", 0, 5000)

    check = cli("recover --check tree.glue --json")
    report = json.loads(check.out)
    assert (check.status, report["intact"], cli("recover --check --strict tree.glue").status) == (0, False, 1)
    assert {"tree/a.txt", "tree/z", "tree/sub/deep/c"} < set(report["files"][0]["damaged"])
    result = cli("repair tree.glue")
    assert (result.status, "kept as tree/a.txt.old" in result.err) == (0, True)
    assert without(snapshot("tree"), "a.txt.old", "added", "moved", "moved/c") == before
    assert (read("tree/a.txt.old"), read("tree/added"), read("tree/moved/c")) == (
        edited,
        b"new",
        read("tree/sub/deep/c"),
    )
    assert (read("tree.glue"), sorted(os.listdir())) == (written, ["tree", "tree.glue"])
    assert cli("recover --check --strict tree.glue").status == 0


def test_two_files_that_swapped_names(before):
    os.rename("tree/a.txt", "spare")
    os.rename("tree/sub/deep/c", "tree/a.txt")
    os.rename("spare", "tree/sub/deep/c")
    assert len(files.repair("tree.glue").kept_files) == 2
    assert without(snapshot("tree"), "a.txt.old", "sub/deep/c.old") == before


@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_folder_that_was_moved_is_copied_back(before, is_damaged):
    os.mkdir("attic")
    os.rename("tree", "attic/other")
    if is_damaged:
        drop("attic/other/sub/deep/c", 100, 150)
    moved = snapshot("attic")
    files.repair("tree.glue")
    assert (snapshot("tree"), snapshot("attic")) == (before, moved)


def test_one_file_and_what_it_replaces():
    Path("f").write_bytes(noise())
    files.protect("f", beside=True)
    for kept in ("f.old", "f.old2"):
        Path("f").write_bytes(edited := noise()[:500] + kept.encode() + noise()[500:])
        assert (files.repair("f.glue").kept, read("f"), read(kept)) == (kept, noise(), edited)


def test_which_data_is_meant(cli, before):
    shutil.copytree("tree", "copy", symlinks=True)
    shutil.copy("tree.glue", "copy.glue")
    os.unlink("copy/z")
    assert "--data" in cli("repair copy.glue").err
    assert cli("repair copy.glue --data copy").status == 0
    os.unlink("copy/z")
    shutil.rmtree("tree")
    assert (cli("repair copy.glue").status, snapshot("copy"), os.path.exists("tree")) == (0, before, False)
    assert "copy.glue" in cli("repair copy").err
    assert "copy.glue" in cli("recover --check copy").err


def test_nothing_is_written_through_a_link(cli, before):
    os.mkdir("outside")
    os.rename("tree/sub", "outside/sub")
    os.symlink("../outside/sub", "tree/sub")
    os.rename("tree/z", "outside/z")
    os.symlink("../outside/z", "tree/z")
    os.link("tree/a.txt", "outside/a")
    for name in ("z", "a", "sub/b"):
        flip(f"outside/{name}", 3)
    outside = snapshot("outside")
    files.repair("tree.glue")
    assert (without(snapshot("tree"), "sub.old", "z.old", "a.txt.old"), snapshot("outside")) == (before, outside)
    assert os.readlink("tree/sub.old") == "../outside/sub"

    os.rename("tree", "real")
    os.symlink("real", "tree")
    os.unlink("real/z")
    assert (cli("repair tree.glue").status, os.path.exists("real/z")) == (2, False)


def test_too_much_damage_changes_nothing(cli, before):
    os.unlink("tree/sub/deep/c")
    flip("tree/z", 1)
    now = snapshot(".")
    for command in ("repair tree.glue", "recover --check tree.glue"):
        result = cli(command)
        assert (result.status, "tree/sub/deep/c is missing" in result.err) == (1, True)
    assert snapshot(".") == now
    drop("tree.glue", 600)
    assert "even to tell what it protects" in cli("repair tree.glue").err


def test_a_glue_with_more_in_it_is_kept(before):
    written = read("tree.glue")
    Path("tree.glue").write_bytes(written + b"a note")
    assert (files.repair("tree.glue").kept, read("tree.glue")) == ("tree.glue.old", written)


def test_unreadable_sectors_are_asked_for_twice_at_most(monkeypatch):
    Path("f").write_bytes(noise(900_000))
    files.protect("f", beside=True)
    failures = []
    watch_reads(monkeypatch, [1000, 1500], failures)
    done = files.repair("f.glue")
    assert (done.unreadable_sectors, done.restored, read("f")) == (2, ("f",), noise(900_000))
    assert len(failures) <= 4


def test_a_source_that_changes_is_refused(before):
    def edit(stage, *_):
        if stage == "Reading":
            with open("tree/a.txt", "ab") as file:
                file.write(b"more")

    with pytest.raises(potsherd.InputError, match=r"a\.txt changed while"):
        files.protect("tree", "new.glue", beside=True, progress=edit)
    assert sorted(os.listdir()) == ["tree", "tree.glue"]


def test_a_piece_that_changes_gives_no_output():
    Path("f").write_bytes(noise(900_000))
    files.protect("f", beside=True)
    flip("f", 5)
    with pytest.raises(potsherd.DecodeError, match="does not have its SHA-256"):
        files.recover("f.glue", "back", progress=lambda stage, *_: stage == "Writing" and drop("f", 9, 10))
    assert not os.path.exists("back")


@pytest.mark.parametrize(
    "call",
    [
        "protect('tree', 'out', beside=True, progress=kill)",
        "recover('tree.glue', 'out', progress=kill)",
        "repair('tree.glue', progress=kill)",
    ],
)
def test_a_kill_leaves_nothing_half_done(before, call):
    flip("tree/z", 1)
    damaged = read("tree/z")
    kill = "kill = lambda stage, *_: stage.startswith('Writing') and os.kill(os.getpid(), 9)"
    script = f"import os; from potsherd import files; {kill}; files.{call}"
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert (os.path.exists("out"), read("tree/z")) == (False, damaged)
    files.repair("tree.glue")
    assert snapshot("tree")["z"] == before["z"]


def test_a_glue_is_as_private_as_its_data(cli):
    os.mkdir("private", 0o700)
    Path("private/open").write_text("x")
    os.mkfifo("private/pipe")
    assert "Left out pipes, sockets and devices: private/pipe" in cli("protect private --beside").err
    assert mode("private.glue") == 0o600


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("protect tree", "--beside"),
        ("protect tree --beside", "already exists"),
        ("protect tree --beside -o tree/sub/x.glue", "would lie in the folder"),
        ("protect tree/z --beside -o tree/z --force", "also an input"),
        ("protect tree --beside --sector 512", "--sector"),
        ("protect - --beside", "a file or a folder"),
        ("protect nothing --beside", "no such file"),
        ("repair tree.glue --data tree/z", "protects a folder"),
    ],
)
def test_wrong_calls(cli, before, command, cause):
    result = cli(command)
    assert (result.status, cause in result.err, snapshot("tree")) == (2, True, before)


def test_the_current_folder_gets_its_glue_beside_it(monkeypatch):
    make_tree()
    monkeypatch.chdir("tree")
    files.protect(".", beside=True)
    assert files.recover("../tree.glue", check=True).intact


def test_a_file_that_its_owner_cannot_read_is_mended_once(before, monkeypatch):
    def as_a_user(path, opened=sources.FileIO):
        if not mode(path) & 0o400:
            raise PermissionError(13, "Permission denied")
        return opened(path)

    os.chmod("tree/z", 0)
    monkeypatch.setattr(sources, "FileIO", as_a_user)
    assert (files.repair("tree.glue").restored, mode("tree/z")) == (("tree/z",), 0o700)
    assert files.repair("tree.glue").intact


def test_the_data_is_mended_though_the_glue_cannot_be(cli, before, monkeypatch):
    def refuse(self):
        raise potsherd.InputError("cannot write tree.glue: permission denied")

    flip("tree.glue", 5)
    flip("tree/z", 5)
    monkeypatch.setattr(AtomicFile, "__enter__", refuse)
    result = cli("repair tree.glue")
    assert (result.status, "Restored tree/z" in result.err, "tree/z.old" in result.err) == (2, True, True)
    assert snapshot("tree")["z"] == before["z"]


def test_the_copy_of_a_moved_file_is_as_private_as_that_file(cli):
    Path("d/sub").mkdir(parents=True)
    for name, number in {"diary": 1, "sub/letter": 2, "private": 3, "twin": 3}.items():
        Path("d", name).write_bytes(noise(3000, number))
        Path("d", name).chmod(0o600 if name == "private" else 0o644)
    cli("protect d --beside")
    os.rename("d/diary", "d/secret")
    os.rename("d/sub", "d/moved")
    os.chmod("d/secret", 0o600)
    os.chmod("d/moved/letter", 0o640)
    os.remove("d/twin")
    assert cli("repair d.glue").status == 0
    assert [mode(f"d/{name}") for name in ("diary", "sub/letter", "twin")] == [0o600, 0o640, 0o644]
