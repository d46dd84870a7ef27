"""The note on slow work, where there is no kernel."""

import sys
import threading
import time
from types import SimpleNamespace

import pytest

from potsherd import engine as engines
from potsherd.engine import kernel, notice

KERNEL = "potsherd.engine._kernel"


@pytest.fixture
def quick_to_tell(monkeypatch):
    monkeypatch.delenv("POTSHERD_ENGINE", raising=False)
    monkeypatch.setattr(notice, "_has_told", threading.Event())
    monkeypatch.setattr(notice, "_LONG", 0.001)
    vars(kernel).clear()
    yield monkeypatch
    vars(kernel).clear()


@pytest.fixture
def no_kernel(quick_to_tell):
    quick_to_tell.setitem(sys.modules, KERNEL, None)
    return quick_to_tell


def notes_during(work, patience=0.05):
    """The work is one step that reports no progress. It goes on until it is told of, or for `patience` seconds."""
    notes, deadline = [], time.monotonic() + patience
    with notice.telling_of_slow_work(notes.append):
        work()
        while not notes and time.monotonic() < deadline:
            time.sleep(0.001)
        return list(notes)


def multiply():
    assert kernel.multiply((8, 0x1B), [2], [3]) == [6]


def test_long_work_is_told_of_while_it_runs_and_only_once(no_kernel):
    [note] = notes_during(multiply, patience=30)
    assert "Python engine, because the kernel was not compiled" in note
    assert "C++20 compiler" in note
    assert notes_during(multiply) == []


def test_short_work_is_not(no_kernel):
    no_kernel.setattr(notice, "_LONG", 1000)
    assert notes_during(multiply) == []


def test_work_that_calls_no_routine_is_not(no_kernel):
    assert notes_during(lambda: None) == []


def test_an_engine_that_was_asked_for_is_not(no_kernel):
    no_kernel.setenv("POTSHERD_ENGINE", " Python")
    assert notes_during(multiply) == []


@pytest.mark.skipif(engines.available() == ["python"], reason="there is no kernel")
def test_work_on_the_kernel_is_not(quick_to_tell):
    assert notes_during(multiply) == []


def test_a_kernel_that_does_not_load_is_told_apart(no_kernel):
    def find_spec(name, *_):
        if name == KERNEL:
            raise ImportError("GLIBCXX_3.4.30 not found")

    no_kernel.delitem(sys.modules, KERNEL)
    # An editable install has a finder of its own, which this must come before.
    no_kernel.setattr(sys, "meta_path", [SimpleNamespace(find_spec=find_spec), *sys.meta_path])
    [note] = notes_during(multiply, patience=30)
    assert "does not load (GLIBCXX_3.4.30 not found)" in note


def test_the_command_line_shows_it_beside_an_unchanged_result(no_kernel, cli):
    command = ["encode", "--code", "locator1-k1024-t4-s32", "--hex", bytes(range(128)).hex()]
    slow = cli(*command)
    again = cli(*command)
    assert (slow.status, slow.out) == (0, again.out)
    assert (slow.err.count("Python engine"), again.err.count("Python engine")) == (1, 0)
