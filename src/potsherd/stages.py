"""Logs each stage of a job with its name, what it counted and its time. `--verbose` shows these."""

import logging
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

_is_muted = ContextVar("is_muted", default=False)


def logged_stage(log: logging.Logger, name: str) -> AbstractContextManager[dict[str, int]]:
    """Put counts in the dictionary that it gives. A stage that fails is logged too, as far as it got."""
    if log.isEnabledFor(logging.DEBUG) and not _is_muted.get():
        return _timed(log, name)
    return nullcontext({})  # far cheaper than a generator, which matters to a short code


@contextmanager
def stages_muted() -> Iterator[None]:
    """For work that repeats a job thousands of times, and would bury the log. Other threads still log theirs."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)


@contextmanager
def _timed(log: logging.Logger, name: str) -> Iterator[dict[str, int]]:
    counts: dict[str, int] = {}
    started = time.perf_counter()
    try:
        yield counts
    finally:
        figures = [f"{what} {count:,}" for what, count in counts.items()]
        log.debug("%s: %s", name, ", ".join([*figures, f"{time.perf_counter() - started:.3f} s"]))
