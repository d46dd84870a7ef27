"""Takes the SHA-256s of many files on every core."""

from collections.abc import Callable, Iterable, Sequence
from hashlib import sha256
from threading import Event

from potsherd.media.files.sources import Source
from potsherd.progress import Bytes, Progress, cores

_SECONDS_BETWEEN_REPORTS = 0.1


def digests_of(
    sources: Sequence[Source], parts_of: Callable[[Source], Iterable[bytes]], progress: Progress
) -> dict[Source, bytes]:
    """Each core takes one file after another. This thread only reports, and stops them if it is interrupted."""
    from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

    waiting, stopped = iter(sources), Event()
    digests: dict[Source, bytes] = {}
    bytes_done, total = [0] * min(cores(), len(sources)), sum(source.size for source in sources)

    def work(worker: int) -> None:
        for source in waiting:
            digest = sha256()
            for part in parts_of(source):
                if stopped.is_set():
                    return
                digest.update(part)
                bytes_done[worker] += len(part)
            digests[source] = digest.digest()

    with ThreadPoolExecutor(len(bytes_done)) as pool:
        try:
            running = {pool.submit(work, worker) for worker in range(len(bytes_done))}
            while running:
                ended, running = wait(running, _SECONDS_BETWEEN_REPORTS, FIRST_EXCEPTION)
                for each in ended:
                    each.result()
                progress(Bytes("Checking SHA-256"), sum(bytes_done), total)
        finally:
            stopped.set()
    return digests
