"""Logs each stage of a job with its name, what it counted and its time. `--verbose` shows these."""

import logging
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

_is_muted = ContextVar("is_muted", default=False)


def logged_stage(log: logging.Logger, name: str) -> AbstractContextManager[dict[str, int]]:
    """Put counts in the dictionary that it gives. A stage that fails is logged too, as far as it got."""
    if _is_logged(log):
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
        _report(log, name, counts, time.perf_counter() - started)


class InterleavedStage:
    """A stage that takes many turns between those of others, such as one for each batch. Their sum is logged once."""

    def __init__(self, log: logging.Logger, name: str) -> None:
        self._log, self._name = log, name
        self._counts: Counter[str] = Counter()
        self._seconds = 0.0

    @contextmanager
    def turn(self) -> Iterator[Counter[str]]:
        """Add to the counts that it gives."""
        started = time.perf_counter()
        try:
            yield self._counts
        finally:
            self._seconds += time.perf_counter() - started

    def report(self) -> None:
        """A stage that counted nothing did not run, and is not logged."""
        if self._counts and _is_logged(self._log):
            _report(self._log, self._name, self._counts, self._seconds)


def _is_logged(log: logging.Logger) -> bool:
    return log.isEnabledFor(logging.DEBUG) and not _is_muted.get()


def _report(log: logging.Logger, name: str, counts: dict[str, int], seconds: float) -> None:
    figures = [f"{what} {count:,}" for what, count in counts.items()]
    log.debug("%s: %s", name, ", ".join([*figures, f"{seconds:.3f} s"]))
