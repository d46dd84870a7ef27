"""What the commands say about a .glue is true, and following their advice works."""

import os
import re
import shlex
import shutil
import tarfile
from pathlib import Path

import pytest
from glues import make_tree, snapshot
from sherds import flip, noise, read

from potsherd import files
from potsherd.media.files import sources

pytestmark = pytest.mark.usefixtures("cli")
DATA = noise(30_000, 1)


def glue(name="f"):
    Path(name).write_bytes(DATA)
    files.protect(name, beside=True)


def advised(result):
    return shlex.split(re.search(r"'potsherd (repair .*?)'", result.out + result.err)[1])


def test_break_cuts_up_a_glue_and_its_data(cli):
    glue()
    assert cli("break f --breaks 3 --loss 300 --seed 1 -o data").status == 0
    assert cli("break f.glue --breaks 3 --seed 1 -o tail").status == 0
    assert cli("recover data tail -o back").status == 0
    assert read("back") == DATA


@pytest.mark.parametrize("name", ["f", "two words", "-f"])
@pytest.mark.parametrize("command", [["--check"], ["-o", "far/data", "--force"]])
def test_the_advised_repair_mends_the_data_that_was_named(cli, name, command):
    glue(name)
    os.mkdir("far")
    os.rename(name, "far/data")
    Path("far/data").write_bytes(DATA + b"more")
    assert cli(*advised(cli("recover", *command, "--data", "far/data", "--", f"{name}.glue"))).status == 0
    assert read("far/data") == DATA
    assert not os.path.exists(name)


@pytest.mark.parametrize("command", ["repair f.glue", "recover --check f.glue", "repair f.glue --data f"])
@pytest.mark.parametrize("size", [0, 500])
def test_a_ruined_glue_says_how_to_make_another(cli, command, size):
    glue()
    os.truncate("f.glue", size)
    result = cli(command)
    assert result.status == 1
    assert "protect --beside --force" in result.err


def test_an_unreadable_glue_is_not_given_up(cli, monkeypatch):
    def refuse(path):
        raise PermissionError(13, "Permission denied")

    glue()
    monkeypatch.setattr(sources, "FileIO", refuse)
    said = cli("recover --check f.glue").err
    assert "permission denied" in said
    assert "--force" not in said


def test_a_file_that_cannot_be_read_is_not_called_changed(cli, monkeypatch):
    def refuse_one(path, opened=sources.FileIO):
        if os.path.basename(path) == "a.txt":
            raise PermissionError(13, "Permission denied")
        return opened(path)

    make_tree()
    files.protect("tree", beside=True)
    monkeypatch.setattr(sources, "FileIO", refuse_one)
    result = cli("recover --check tree.glue")
    said = result.out + result.err
    assert "a.txt is not fully readable" in said
    assert "permission denied" in said
    assert "changed" not in said


def swap():
    os.rename("tree/z", "spare")
    os.rename("tree/a.txt", "tree/z")
    os.rename("spare", "tree/a.txt")


@pytest.mark.parametrize(
    "harm", [swap, lambda: os.unlink("tree/empty"), lambda: os.unlink("tree/sub/link"), lambda: flip("tree/z", 5)]
)
def test_checking_a_folder_of_glues_compares_names_too(cli, harm):
    make_tree()
    files.protect("tree", beside=True)
    assert cli("recover --check --strict .").status == 0
    harm()
    result = cli("recover --check --strict .")
    assert result.status == 1
    assert cli(*advised(result)).status == 0
    assert cli("recover --check --strict .").status == 0


def test_data_that_was_not_looked_for_is_not_called_lost(cli):
    os.mkdir("outer")
    glue("outer/f")
    files.protect("outer", beside=True)
    for said in (cli("recover . --check").out, cli("recover . --check --select other").err):
        assert "not looked for" in said
        assert "too little" not in said
    assert cli("recover . --check --select outer/").status == 0


def test_a_glue_that_a_sherd_made_needless_says_so(cli):
    glue()
    files.protect("f")
    assert "was not needed" in cli("recover f.sherd f.glue -o out/").err
    assert read("out/f") == DATA


def test_repair_leaves_an_archive_that_holds_a_glue_alone(cli):
    make_tree()
    files.protect("tree", beside=True)
    with tarfile.open("all.tar", "w") as archive:
        archive.add("tree")
        archive.add("tree.glue")
    shutil.rmtree("tree")
    before = snapshot(".")
    result = cli("repair all.tar")
    assert (result.status, snapshot(".")) == (2, before)
    assert "potsherd recover" in result.err


def test_repair_says_where_a_link_leads(cli):
    Path("real").write_bytes(DATA)
    os.symlink("real", "f")
    files.protect("f", beside=True)
    Path("real").write_bytes(DATA[1:])
    assert cli("repair", "f.glue", "--data", cli("repair f.glue").err.split("--data ")[1].strip()).status == 0
    assert read("real") == DATA


def test_an_incomplete_file_never_takes_the_name_of_a_lost_one(cli):
    os.mkdir("tree")
    Path("tree/a").write_bytes(DATA)
    Path("tree/a.partial").write_bytes(noise(30_000, 2))
    files.protect("tree", beside=True)
    os.truncate("tree/a", 15_000)
    os.unlink("tree/a.partial")
    assert cli("recover tree.glue --partial -o out").status == 1
    assert os.listdir("out.partial") == ["a.partial.partial"]
