"""Takes SHA-256s on other cores, while the data is read or written."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from hashlib import sha256
from threading import Event

from potsherd.media.files.sources import Source
from potsherd.progress import Progress, cores, in_order

WORTH_A_THREAD = 2**22
_PARTS_WAITING = 4
_SECONDS_BETWEEN_REPORTS = 0.1


def passed_to(update: Callable[[bytes], None], parts: Iterable[bytes], size: int) -> Iterator[bytes]:
    """Each part, once `update` has seen it. There are `size` bytes in all."""

    def pass_on(part: bytes) -> bytes:
        update(part)
        return part

    if size < WORTH_A_THREAD or cores() == 1:
        yield from map(pass_on, parts)
        return

    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as pool:
        yield from in_order(pool, pass_on, parts, _PARTS_WAITING)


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
                progress("Checking SHA-256", sum(bytes_done), total)
        finally:
            stopped.set()
    return digests
