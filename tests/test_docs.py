"""Runs the examples in the docs, and checks their links."""

import doctest
import re
import subprocess
import sys
from collections import Counter
from functools import cache
from itertools import pairwise, product
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from examples import PAGES, blocks, check_transcript, copy_inputs
from markdown_it import MarkdownIt
from support import ROOT, FlintField, needs_program

import potsherd

PROGRAMS = Path(sys.executable).parent


def pages_with(language):
    return pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, language)], ids=lambda page: page.name)


@pages_with("pycon")
def test_python_examples(page, tmp_path, monkeypatch):
    copy_inputs(tmp_path)
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed == 0


@pages_with("console")
def test_shell_examples(page, tmp_path):
    copy_inputs(tmp_path)
    check_transcript("".join(blocks(page, "console")), tmp_path, PROGRAMS)


@pytest.mark.parametrize(
    "transcript",
    [
        "$ echo shown && false\nshown\n",
        "$ false | cat\n",
        "$ false; true\n",
        "$ false || true\n",
        '$ true; echo "exit $?"\nexit 1\n',
        '$ ls absent; echo "exit $?"\n...\nexit 99\n',
    ],
)
def test_a_status_that_is_not_shown_is_noticed(transcript, tmp_path):
    with pytest.raises(AssertionError, match="status"):
        check_transcript(transcript, tmp_path, PROGRAMS)


def for_this_machine(example, folder):
    return example.replace("/usr/local/bin", str(PROGRAMS)).replace("/srv/photos", str(folder))


def test_the_cron_line_prints_only_when_something_is_wrong(tmp_path):
    (line,) = blocks(ROOT / "docs/archive.md", "crontab")
    assert not re.search(r"(?<!\\)%", line), "cron ends a command at a bare %"
    command = for_this_machine(line, tmp_path).split(maxsplit=5)[5].replace("\\%", "%")
    for name in ("kept", "lost"):
        (tmp_path / name).write_text(name)
    assert subprocess.getstatusoutput(command) == (0, "")
    (tmp_path / "lost").unlink()
    status, mail = subprocess.getstatusoutput(command)
    assert status == 1
    assert "lost" in mail


@needs_program("systemd-analyze")
def test_systemd_takes_the_timer(tmp_path):
    for unit in blocks(ROOT / "docs/archive.md", "ini"):
        (tmp_path / unit.split()[1]).write_text(for_this_machine(unit, tmp_path))
    command = ["systemd-analyze", "verify", tmp_path / "potsherd.service", tmp_path / "potsherd.timer"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


def parsed(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def links_in(page):
    for block in parsed(page):
        for token in [block, *(block.children or [])]:
            if token.type.startswith("html"):
                yield from re.findall(r'\b(?:href|src|srcset)="([^"]*)"', token.content)
            yield from (token.attrs[name] for name in ("href", "src") if name in token.attrs)


@cache
def anchors_in(page):
    """As GitHub makes them from headings: lower case, no punctuation, hyphens for spaces, and a number on a repeat."""
    anchors, seen = set(), Counter()
    for opening, heading in pairwise(parsed(page)):
        if opening.type == "heading_open":
            words = "".join(token.content for token in heading.children if token.type in ("text", "code_inline"))
            anchor = re.sub(r"[^\w\- ]", "", words.lower()).replace(" ", "-")
            anchors.add(f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor)
            seen[anchor] += 1
    return anchors


def broken_links(page):
    for link in links_in(page):
        parts = urlsplit(link)
        if parts.scheme:
            continue
        target = (page.parent / unquote(parts.path)).resolve() if parts.path else page
        has_anchor = parts.fragment and target.suffix == ".md"
        if not target.exists() or (has_anchor and unquote(parts.fragment) not in anchors_in(target)):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert list(broken_links(page)) == []


def test_broken_links_and_anchors_are_noticed(tmp_path):
    (tmp_path / "other.md").write_text("# 1. `a.b`, then c\n## Twice\n## Twice\n```sh\n# comment\n```\n")
    sound = ["#here", "other.md", "other.md#1-ab-then-c", "other.md#twice-1", "https://example.org/#any"]
    broken = ["#gone", "gone.md", "other.md#here", "other.md#twice-2", "other.md#comment"]
    links = " ".join(f"[link]({link})" for link in sound + broken)
    (tmp_path / "page.md").write_text(f'# Here\n{links} `[code](no-link.md)` <img src="gone.png">')
    assert list(broken_links(tmp_path / "page.md")) == [*broken, "gone.png"]


def test_the_table_of_moduli_holds_the_least_irreducible_polynomials():
    rows = re.findall(r"^\| \*\*\d+\*\* \|(.*)\|$", (ROOT / "docs/formats/conventions.md").read_text(), re.MULTILINE)
    tails = [int(cell) for row in rows for cell in row.split("|")]
    assert tails == [FlintField(bits).modulus - 2**bits for bits in range(1, 65)]


def test_the_table_of_lengths_is_current():
    rows = re.findall(r"^\|((?: [\d,]* ?\|){9})$", (ROOT / "docs/choosing.md").read_text(), re.MULTILINE)
    columns = [("locator", True), ("ladder", True), *product(("block", "search"), (True, False))]
    assert len(rows) > 5
    for row in rows:
        cells = [int(cell.replace(",", "")) for cell in row.split("|") if cell.strip()]
        for (scheme, oriented), length in zip(columns, cells[3:], strict=False):
            assert potsherd.design(*cells[:3], scheme=scheme, oriented=oriented).length == length
