"""Runs a campaign's chunks on local processes or on a Dask cluster."""

import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor

from potsherd.errors import InputError, PotsherdError
from potsherd.extras import needing
from potsherd.progress import in_order
from potsherd.wording import printable, quoted

from .campaign import Campaign, Tally

_CLUSTER_BACKLOG = 512
_MOST_WORKERS_ON_WINDOWS = 61  # ProcessPoolExecutor refuses more


def _settle_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["POTSHERD_THREADS"] = "1"


def run_chunks(campaign: Campaign, first: int, jobs: int, scheduler: str | None = None) -> Iterator[Tally]:
    """Each chunk's tally, in order, so that any prefix can be saved and resumed."""
    chunks = range(first, campaign.chunks)
    if sys.platform == "win32":
        jobs = min(jobs, _MOST_WORKERS_ON_WINDOWS)
    try:
        if scheduler is not None:
            yield from _on_cluster(campaign, chunks, scheduler)
        elif min(jobs, len(chunks)) <= 1:
            yield from map(campaign.run_chunk, chunks)
        else:
            with ProcessPoolExecutor(min(jobs, len(chunks)), initializer=_settle_worker) as pool:
                yield from in_order(pool, campaign.run_chunk, chunks, 4 * jobs)
    except (BrokenExecutor, CancelledError):
        raise PotsherdError("the workers were lost; run the campaign again, with --state to resume it") from None


def _on_cluster(campaign: Campaign, chunks: range, scheduler: str) -> Iterator[Tally]:
    with needing("cluster"):
        from distributed import Client

    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {quoted(scheduler)}: {printable(error)}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(f"the scheduler at {quoted(scheduler)} has had no worker for a minute") from None
        yield from in_order(client.get_executor(pure=False), campaign.run_chunk, chunks, _CLUSTER_BACKLOG)
