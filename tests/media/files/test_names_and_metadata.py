"""Names, times and permissions are kept, and nothing is left half done."""

import io
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from sherds import COMMAND, flip, mode, noise, read, sherd
from support import vectors

import potsherd
from potsherd import files

DATA = noise()
pytestmark = pytest.mark.usefixtures("cli")


@pytest.mark.parametrize("output", ["out/a", "out/"])
@pytest.mark.parametrize("given", [0o600, 0o400, 0o640, 0o755, 0o6755, 0o1777], ids=oct)
def test_time_and_permissions_come_back_but_never_setuid(given, output):
    Path("a").write_bytes(DATA)
    os.chmod("a", given)
    os.utime("a", ns=(0, 1_234_567_890_123_456_000))
    made = files.protect("a")
    pieces = files.shatter("a.sherd", "pieces", breaks=1, seed=1)
    assert not any(mode(path) & ~(given | 0o600) & 0o7777 for path in ["a.sherd", *pieces])
    os.chmod("a.sherd", 0o644)
    flip("a.sherd", made.blocks_needed * made.block_size - 45)  # the stored time itself
    os.mkdir("out")
    files.recover("a.sherd", output)
    assert (mode("out/a"), os.stat("out/a").st_mtime_ns) == (given & 0o777, 1_234_567_890_123_456_000)


def test_version_1_is_no_more_readable_than_its_protected_file():
    Path("a.sherd").write_bytes(bytes.fromhex(next(each["sherd"] for each in vectors("sherd1") if "sherd" in each)))
    os.chmod("a.sherd", 0o6700)
    files.recover("a.sherd", "back")
    assert mode("back") == 0o600


def test_a_private_file_is_private_while_it_is_written():
    Path("a").write_bytes(DATA)
    os.chmod("a", 0o600)
    modes = set()
    files.protect("a", progress=lambda *_: modes.update(map(mode, os.listdir())))
    files.recover("a.sherd", "back", progress=lambda *_: modes.update(map(mode, os.listdir())))
    assert modes == {0o600}


@pytest.mark.parametrize("name", ["12:30.txt", "9\u202fAM.png", "a\u3000b", "caf\udce9", "a\\b", "dot.", "e\u0301"])
def test_names_are_kept_and_can_be_selected(cli, name):
    sherd("a.sherd", DATA, name)
    assert cli("recover", "a.sherd", "--select", name, "-o", "new/folder/", "--json").status == 0
    assert os.listdir("new/folder") == [name]


@pytest.mark.parametrize("new", [noise(seed=2), DATA + b"x", DATA[:-1]], ids=["same size", "longer", "shorter"])
def test_a_source_that_changes_is_an_error_even_if_its_time_does_not(new):
    def rewrite(stage, *_):
        if stage == "Reading":
            Path("a").write_bytes(new)
            os.utime("a", (1, 1))

    Path("a").write_bytes(DATA)
    os.utime("a", (1, 1))
    with pytest.raises(potsherd.InputError, match="changed"):
        files.protect("a", progress=rewrite)
    assert os.listdir() == ["a"]


@pytest.mark.parametrize("command", ["protect", "recover"])
def test_standard_input_is_not_replaced(command):
    sherd("c", DATA)
    before = read("c")
    with open("c", "rb") as source:
        result = subprocess.run([*COMMAND, command, "-", "-o", "c", "--force"], stdin=source, capture_output=True)
    assert (result.returncode, b"also an input" in result.stderr, read("c")) == (2, True, before)


@pytest.mark.parametrize("is_name_lost", [False, True])
def test_a_taken_name_is_known_before_anything_is_written(cli, is_name_lost):
    sherd("a.sherd", DATA, "a")
    made = sherd("b.sherd", DATA[:9000], "b")
    flip("b.sherd", *[made.blocks_needed * made.block_size - 1] * is_name_lost)
    os.mkdir("out")
    Path("out/b").write_text("mine")
    result = cli("recover a.sherd b.sherd -o out")
    assert (result.status, "nothing was written" in result.err, os.listdir("out")) == (2, True, ["b"])


def test_protect_makes_its_folder_and_a_failure_leaves_none(cli):
    Path("a").write_bytes(DATA)
    assert (cli("protect a -o new/").status, os.listdir("new")) == (0, ["a.sherd"])
    os.truncate("new/a.sherd", 9000)
    assert (cli("protect absent -o other/").status, cli("recover new -o other/").status) == (2, 1)
    assert not os.path.exists("other")


def test_an_idle_pipe_among_the_inputs_is_skipped():
    sherd("a.sherd", DATA)
    os.mkfifo("pipe")
    result = subprocess.run([*COMMAND, "recover", "pipe", "a.sherd"], capture_output=True, timeout=30)
    assert (result.returncode, b"Skipped pipe" in result.stderr, read("data.bin")) == (0, True, DATA)


@pytest.mark.parametrize("command", ["protect a.sherd", "recover a.sherd -o new/", "repair a.sherd"])
def test_a_hangup_leaves_nothing(command):
    flip(sherd("a.sherd", DATA).output, 5)
    script = (
        "import os, signal, sys, potsherd.cli; signal.signal(signal.SIGHUP, signal.SIG_DFL); "
        "os.fsync = lambda _: signal.raise_signal(signal.SIGHUP); potsherd.cli.main()"
    )
    assert subprocess.run([sys.executable, "-c", script, *command.split()]).returncode == 128 + signal.SIGHUP
    assert os.listdir() == ["a.sherd"]


def test_other_commands_know_a_protected_file(cli):
    sherd("a.sherd", DATA)
    assert "potsherd recover" in cli("decode a.sherd").err
    assert "potsherd recover" in cli("decode -", stdin=read("a.sherd")).err
    assert cli("break - --breaks 3 -o pieces", stdin=read("a.sherd")).status == 0
    assert cli("recover pieces -o -").raw == DATA


def test_a_full_disk_under_check_is_named(tmp_path):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    flip(sherd("a.sherd", DATA).output, 5)
    command, environment = [*COMMAND, "recover", "a.sherd", "--check"], os.environ | {"TMPDIR": str(tmp_path)}
    result = subprocess.run(command, preexec_fn=limit_file_size, env=environment, capture_output=True, text=True)
    assert (result.returncode, str(tmp_path) in result.stderr) == (2, True)


@pytest.mark.parametrize("wrong", [io.BytesIO(b"data"), 7, "", "a\0b"], ids=["stream", "number", "empty", "null"])
def test_what_is_not_a_path_is_an_input_error(wrong):
    sherd("a.sherd", DATA)
    for call in (files.protect, files.recover, files.repair, lambda path: files.shatter(path, "out", breaks=1)):
        with pytest.raises(potsherd.InputError):
            call(wrong)
    for call in (files.protect, files.recover):
        with pytest.raises(potsherd.InputError):
            call("a.sherd", wrong)
