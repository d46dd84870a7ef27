"""Results go to standard output; notes and progress go to standard error."""

import json
import os
import sys
import time
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from io import TextIOWrapper
from typing import Any, TextIO

from potsherd.engine.notice import telling_of_slow_work
from potsherd.media.io import system
from potsherd.media.io.streams import write_standard_output
from potsherd.progress import Progress

_BAR_AFTER = 0.5
_LINE_EVERY = 5.0


def reserve_closed_descriptors() -> None:
    """Keep files from being opened as a standard stream that is closed, where stray output would land in them.

    The stand-in is a socket that is never connected. Unlike the null device, it cannot be reopened as /dev/stdout.
    """
    if sys.platform == "win32":
        return
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:
            import socket

            socket.socket(socket.AF_UNIX).detach()  # it gets the lowest free descriptor, which is this one


def redirect_as_utf8() -> None:
    """Windows gives files and pipes a code page that lacks most of the world's letters. Its console has them all."""
    if system.IS_WINDOWS and not os.environ.get("PYTHONIOENCODING"):
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def flush_or_discard(stream: TextIO | None) -> None:
    """Python flushes again as it exits, and a failure then would replace the exit status with 120."""
    if stream is None or stream.closed:
        return
    try:
        stream.flush()
    except OSError:
        with suppress(OSError), open(os.devnull, "wb") as null:
            os.dup2(null.fileno(), stream.fileno())
            stream.flush()


def note(*lines: str) -> None:
    """Notes that cannot be shown are dropped: they are not the result, and must not stop the work."""
    if sys.stderr is None:
        return  # print would fall back on standard output
    with suppress(OSError):
        print(*lines, sep="\n", file=sys.stderr)
    flush_or_discard(sys.stderr)


def emit_json(data: Mapping[str, Any]) -> None:
    write_standard_output(json.dumps(data) + "\n")


def finish(options: Namespace, data: Mapping[str, Any], result: str | None = None, notes: Sequence[str] = ()) -> None:
    """Print the JSON object, or else the result and the notes."""
    if options.json:
        emit_json(data)
        return
    if result is not None:
        write_standard_output(result + "\n")
    if notes:
        note(*notes)


def table(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> str:
    """Align columns. Nothing is wrapped or cut, so a code name can always be copied."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = [cell.rjust(widths[at]) if at in right else cell.ljust(widths[at]) for at, cell in enumerate(row)]
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)


@contextmanager
def showing_progress(at_once: bool = False) -> Iterator[Progress]:
    """A bar on a terminal, an occasional line elsewhere, and nothing for quick work."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    bar_after = 0 if at_once else _BAR_AFTER
    due = time.monotonic() + (bar_after if on_terminal else _LINE_EVERY)
    bar: Any = None

    with telling_of_slow_work(note), ExitStack() as stack:

        def report(stage: str, done: int, total: int) -> None:
            nonlocal due, bar
            if time.monotonic() < due:
                return
            if not on_terminal:
                note(f"{stage}: {done / total:.0%}" if total else f"{stage}...")
                due = time.monotonic() + _LINE_EVERY
                return
            if bar is None:
                from rich.console import Console
                from rich.progress import Progress as Bar

                bar = stack.enter_context(Bar(console=Console(stderr=True), transient=True, redirect_stdout=False))
            if not bar.tasks or bar.tasks[0].description != stage:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(stage, total=total or None)
            bar.update(bar.task_ids[0], completed=done)

        yield report
