"""What long work shows of its progress, by a clock that the tests set."""

import sys
from types import SimpleNamespace

import pytest

from potsherd import files
from potsherd.cli import terminal
from potsherd.progress import Bytes

GB = 10**9


@pytest.fixture
def shown(monkeypatch, capsys):
    def show(*reports):
        clock = SimpleNamespace(monotonic=lambda: 0)
        monkeypatch.setattr(terminal, "time", clock)
        with terminal.logging_to_standard_error(), terminal.showing_progress() as progress:
            for second, *report in reports:
                clock.monotonic = lambda second=second: second
                progress(*report)
        return capsys.readouterr().err

    return show


@pytest.mark.parametrize(
    ("first", "done", "total", "line"),
    [
        (0, GB, 4 * GB, "25%, 1 GB of 4 GB, 100 MB/s, 30 s left"),
        (0, GB, 61 * GB, "1%, 1 GB of 61 GB, 100 MB/s, 10 min left"),
        (0, GB, 1000 * GB, "0%, 1 GB of 1 TB, 100 MB/s, 2 h 46 min left"),
        (2 * GB, 3 * GB, 4 * GB, "75%, 3 GB of 4 GB, 100 MB/s, 10 s left"),
        (0, GB, GB, "100%, 1 GB of 1 GB, 100 MB/s"),
        (0, GB, 0, "1 GB, 100 MB/s"),
        (GB, GB, 4 * GB, "25%, 1 GB of 4 GB"),
        (2 * GB, GB, 4 * GB, "25%, 1 GB of 4 GB"),
    ],
    ids=["seconds", "minutes", "hours", "resumed", "finished", "no total", "stalled", "begun again"],
)
def test_a_line_gives_bytes_speed_and_time_left(shown, first, done, total, line):
    assert shown((0, Bytes("Reading"), first, total), (10, Bytes("Reading"), done, total)) == f"Reading: {line}\n"


def test_other_counts_are_not_called_bytes(shown):
    assert shown((0, "Trying", 0, 8), (10, "Trying", 2, 8), (20, "Listing", 7, 0)) == "Trying: 25%\nListing...\n"


def test_a_stage_keeps_its_speed_while_another_takes_a_turn(shown):
    lines = shown((0, Bytes("Reading"), 0, 2 * GB), (1, "Hashing", 0, 0), (10, Bytes("Reading"), GB, 2 * GB))
    assert lines == "Reading: 50%, 1 GB of 2 GB, 100 MB/s, 10 s left\n"


def test_the_bar_gives_the_same_in_80_columns(shown, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for name, value in {"TTY_COMPATIBLE": "1", "TERM": "xterm", "COLUMNS": "80"}.items():
        monkeypatch.setenv(name, value)
    stage = Bytes("Checking SHA-256")
    bar = shown((0, stage, 0, 987_600_000_000), (1000, stage, 123_400_000_000, 987_600_000_000))
    assert "Checking SHA-256" in bar
    assert "12%, 123.4 GB of 987.6 GB, 123.4 MB/s, 1 h 57 min left" in bar


@pytest.mark.parametrize("beside", [False, True])
def test_protect_and_recover_count_bytes(tmp_path, beside):
    (tmp_path / "data").write_bytes(bytes(range(256)) * 400)
    totals = []

    def progress(stage, done, total):
        if isinstance(stage, Bytes):
            totals.append(total)

    made = files.protect(tmp_path / "data", beside=beside, progress=progress)
    assert totals
    assert all(102_400 <= total < 120_000 for total in totals)
    totals.clear()
    files.recover(made.output, check=True, progress=progress)
    assert (tmp_path / made.output).stat().st_size in totals
