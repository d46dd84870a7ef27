"""Finds the examples in the docs, and runs those for the shell."""

import doctest
import os
import re
import shutil
import subprocess

import pytest
from support import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
SHOW_STATUS = '; echo "exit $?"'
STRICT_SHELL = ["bash", "-e", "-o", "pipefail", "-c"]
PROGRESS_LINE = r"(?m)^[A-Z][\w -]+: \d+%(, .*)?\n"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def copy_inputs(folder):
    shutil.copy(ROOT / "LICENSE", folder)
    shutil.copytree(ROOT / "docs/pieces", folder / "docs/pieces")


def steps(transcript):
    """Each command, its output and its status. That is 0, unless the example ends by showing another."""
    for step in re.split(r"^\$ ", transcript, flags=re.MULTILINE)[1:]:
        command, _, shown = step.partition("\n")
        assert "||" not in command, f"this hides an exit status: {command}"
        if command.endswith(SHOW_STATUS):
            shown, _, status = shown.rpartition("exit ")
            yield command.removesuffix(SHOW_STATUS), shown, int(status)
        else:
            yield command, shown, 0


def check_transcript(transcript, folder, programs):
    """Runs it in `folder`, with the folder `programs` first on the path."""
    environment = os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    for command, shown, status in steps(transcript):
        if command.startswith("prusa-slicer") and not shutil.which("prusa-slicer"):
            pytest.skip("prusa-slicer is not installed")
        result = subprocess.run(
            [*STRICT_SHELL, command], cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        printed = re.sub(PROGRESS_LINE, "", result.stdout.decode())  # a slow machine shows progress
        assert result.returncode == status, f"{command} gave status {result.returncode}, not {status}:\n{printed}"
        is_as_shown = not shown or doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS)
        assert is_as_shown, f"{command} printed:\n{printed}"
