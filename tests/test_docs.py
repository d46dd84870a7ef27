"""Runs the examples in the docs, and checks their links."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest
from support import ROOT

import potsherd

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, language)], ids=lambda page: page.name)


@pages_with("pycon")
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed == 0


@pages_with("console")
def test_shell_examples(page, tmp_path):
    shutil.copy(ROOT / "LICENSE", tmp_path)
    shutil.copytree(ROOT / "docs/pieces", tmp_path / "docs/pieces")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for step in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.MULTILINE)[1:]:
        command, _, shown = step.partition("\n")
        if not shutil.which(command.split()[0], path=environment["PATH"]):
            pytest.skip(f"{command.split()[0]} is not installed")
        result = subprocess.run(
            ["bash", "-c", command], cwd=tmp_path, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        printed = re.sub(r"(?m)^[A-Z][a-z ]+: \d+%\n", "", result.stdout.decode())  # a slow machine shows progress
        assert result.returncode == 0 or shown, printed
        assert not shown or doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), (command, printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_the_table_of_lengths_is_current():
    rows = re.findall(r"^\|((?: [\d,]* ?\|){9})$", (ROOT / "docs/choosing.md").read_text(), re.MULTILINE)
    columns = [("locator", True), ("ladder", True), *product(("block", "search"), (True, False))]
    assert len(rows) > 5
    for row in rows:
        cells = [int(cell.replace(",", "")) for cell in row.split("|") if cell.strip()]
        for (scheme, oriented), length in zip(columns, cells[3:], strict=False):
            assert potsherd.design(*cells[:3], scheme=scheme, oriented=oriented).length == length
