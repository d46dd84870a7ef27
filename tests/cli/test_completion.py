"""Types into real shells, and presses Tab."""

import json
import os
import select
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from support import needs_program

pty = pytest.importorskip("pty")

COMPLETED = {
    "potsherd prot": "protect",
    "potsherd print sta": "print stamp",
    "potsherd dna encode --oli": "dna encode --oligo-length",
    "potsherd encode --scheme lad": "encode --scheme ladder",
    "potsherd decode pie": "decode pieces.txt",
    "potsherd recover --qui": "recover --quiet",
    "potsherd print check --verb": "print check --verbose",
    "potsherd decode pieces.txt --as te": "decode pieces.txt --as text",
    "potsherd print decode pieces.txt sha": "print decode pieces.txt shard.jpg",
    "potsherd print stamp --register par": "print stamp --register parts.csv",
}
ECHO = 'potsherd() { echo "<""$*"">"; }'
SHELLS = {
    "bash": (["bash", "--norc", "-i"], f"source ./_potsherd; {ECHO}"),
    "zsh": (["zsh", "-f", "-i"], f"fpath=($PWD $fpath); autoload -U compinit; compinit -u -D; {ECHO}"),
}


@pytest.fixture(autouse=True)
def _files(cli):
    for name in ("pieces.txt", "shard.jpg", "parts.csv"):
        Path(name).touch()


@contextmanager
def terminal_running(command):
    """Gives a function that types a line, and returns what is printed between angle brackets."""
    ours, theirs = pty.openpty()
    environment = os.environ | {"HOME": os.getcwd(), "TERM": "xterm", "PS1": "$ "}
    shell = subprocess.Popen(
        command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment, start_new_session=True
    )

    def enter(line):
        os.write(ours, line.encode() + b"\n")
        shown, deadline = b"", time.monotonic() + 30
        while b">\r\n" not in shown:
            assert select.select([ours], [], [], max(0, deadline - time.monotonic()))[0], shown
            shown += os.read(ours, 4096)
        return shown.partition(b">\r\n")[0].rpartition(b"<")[2].decode()

    try:
        yield enter
    finally:
        shell.kill()
        shell.wait()
        os.close(ours)
        os.close(theirs)


@pytest.mark.parametrize("shell", [pytest.param(name, marks=needs_program(name)) for name in SHELLS])
def test_tab_completes_commands_options_choices_and_files(cli, shell):
    Path("_potsherd").write_bytes(cli("completion", shell).raw)
    command, setup = SHELLS[shell]
    with terminal_running(command) as enter:
        assert enter(f"{setup}; potsherd ready") == "ready"
        assert {typed: enter(typed + "\t") for typed in COMPLETED} == COMPLETED


@needs_program("fish")
def test_fish_offers_the_same(cli):
    Path("script").write_bytes(cli("completion fish").raw)
    questions = "".join(f"; complete -C '{typed}'" for typed in COMPLETED)
    command = ["fish", "--no-config", "-c", "function potsherd; end; source ./script" + questions]
    offers = subprocess.check_output(command, env=os.environ | {"HOME": os.getcwd()}, text=True).splitlines()
    assert [offer.split("\t")[0] for offer in offers] == [line.split()[-1] for line in COMPLETED.values()]


def test_json_and_an_unknown_shell(cli):
    assert json.loads(cli("completion zsh --json").out)["script"] == cli("completion zsh").out
    refused = cli("completion csh")
    assert refused.status == 2
    assert "fish" in refused.err
