"""Logs each stage of a job with its name, what it counted and its time. `--verbose` shows these."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def logged_stage(log: logging.Logger, name: str) -> Iterator[dict[str, int]]:
    """Put counts in the dictionary that it gives. A stage that fails is logged too, as far as it got."""
    counts: dict[str, int] = {}
    started = time.perf_counter()
    try:
        yield counts
    finally:
        if log.isEnabledFor(logging.DEBUG):
            figures = [f"{what} {count:,}" for what, count in counts.items()]
            log.debug("%s: %s", name, ", ".join([*figures, f"{time.perf_counter() - started:.3f} s"]))
