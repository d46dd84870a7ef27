"""Takes the SHA-256s of many files on every core."""

from collections.abc import Callable, Iterable, Sequence
from hashlib import sha256
from threading import Event
from typing import Protocol, TypeVar

from potsherd.progress import Bytes, Progress, cores

_SECONDS_BETWEEN_REPORTS = 0.1
_SHARE_THAT_GOES_FIRST = 16


class _Readable(Protocol):
    @property
    def size(self) -> int: ...


Readable = TypeVar("Readable", bound=_Readable)


def digests_of(
    sources: Sequence[Readable], parts_of: Callable[[Readable], Iterable[bytes]], progress: Progress
) -> dict[Readable, bytes]:
    """Each core takes one file after another. This thread only reports, and stops them if it is interrupted.

    The few largest go first, so that no core is left with one at the end. The rest keep their order on the disk.
    """
    from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

    bytes_done, total = [0] * min(cores(), len(sources)), sum(source.size for source in sources)
    waiting = iter(sorted(sources, key=lambda each: -each.size if each.size * _SHARE_THAT_GOES_FIRST > total else 0))
    stopped = Event()
    digests: dict[Readable, bytes] = {}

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
