"""Mends files where they lie, so that their owners, links and attributes stay."""

import errno
import os
import stat
import sys
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import BinaryIO

from potsherd.errors import InputError
from potsherd.media.files.archive.journal import Record, begin_journal, finish_journal
from potsherd.media.files.frame import BATCH_BYTES
from potsherd.media.io import system
from potsherd.media.io.disks import SECTOR_BYTES, read_at
from potsherd.media.io.folder import Folder, Place
from potsherd.media.io.metadata import set_time
from potsherd.media.io.streams import reason
from potsherd.spans import Span, uncovered

_COMPARED_AT_ONCE = 64 * SECTOR_BYTES
_MOST_FILES_SYNCED_SINGLY = 32


@dataclass(eq=False)
class Patch:
    """What is to change in one file. The new bytes wait in a spool, as they may come from the file itself."""

    path: str
    status: os.stat_result
    """From before the file was read."""
    size: int
    modified_ns: int
    spans: list[tuple[int, int, int]] = field(default_factory=list)
    """Each has a start and a stop in the file, and an offset in the spool."""
    other_names: list[str] = field(default_factory=list)
    """Its hard links, whose time changes with it."""

    def records(self) -> list[Record]:
        record = Record(self.path, self.status.st_size, self.status.st_mtime_ns, self.overwritten(), self.modified_ns)
        return [record, *(record._replace(path=path, spans=[]) for path in self.other_names)]

    def only_continues(self, earlier: Sequence[Record]) -> bool:
        """Whether all that is wrong with the file could be left from these mends, which were cut short."""
        sizes = [self.size, *(record.size for record in earlier)]
        planned = [span for record in earlier for span in record.spans]
        sound = uncovered(min(sizes), [(start, stop) for start, stop in planned if start < min(sizes)])
        is_new = (
            max(start, first) < min(stop, last)
            for start, stop, _ in self.spans
            for first, last in sound[max(0, bisect_left(sound, (start, 0)) - 1) : bisect_left(sound, (stop, 0))]
        )
        return min(sizes) <= self.status.st_size <= max(sizes) and not any(is_new)

    def overwritten(self) -> list[Span]:
        old_size = self.status.st_size
        spans = [(start, min(stop, old_size)) for start, stop, _ in sorted(self.spans) if start < old_size]
        return spans + ([(self.size, old_size)] if self.size < old_size else [])


def differences(old: bytes, new: bytes, offset: int, unreadable: set[int]) -> Iterator[Span]:
    """The runs of sectors to write, as ranges of `new`. Both lie at `offset` in the file, and `old` may be shorter."""
    if old == new and not unreadable:
        return
    run: Span | None = None
    for block in range(-(offset % SECTOR_BYTES), len(new), _COMPARED_AT_ONCE):
        whole = slice(max(0, block), block + _COMPARED_AT_ONCE)
        if not unreadable and old[whole] == new[whole]:
            continue
        for sector in range(block, min(len(new), whole.stop), SECTOR_BYTES):
            start, stop = max(0, sector), min(len(new), sector + SECTOR_BYTES)
            if old[start:stop] != new[start:stop] or (offset + start) // SECTOR_BYTES in unreadable:
                if run and run[1] < start:
                    yield run
                    run = None
                run = (run[0] if run else start, stop)
    if run:
        yield run


@contextmanager
def place_of(root: Folder, path: str) -> Iterator[Place]:
    """Where a path of the archive leads, through real folders alone."""
    *folders, name = names = path.split("/")
    if any(map(_leads_elsewhere, names)):
        raise OSError(errno.EINVAL, "it is not a path inside the folder")
    with root.descend(folders) as folder:
        yield Place(folder, name)


def _leads_elsewhere(name: str) -> bool:
    return name in ("", os.curdir, os.pardir) or "\0" in name or (system.IS_WINDOWS and ("\\" in name or ":" in name))


def check_unchanged(now: os.stat_result | None, then: os.stat_result) -> None:
    if not system.is_unchanged(now, then):
        raise OSError(errno.EAGAIN, "it changed during the repair, so it was left alone; try again")


def mend_in_place(
    root: Folder, store_path: str, patches: Sequence[Patch], spool: BinaryIO
) -> tuple[list[str], dict[str, str]]:
    """Returns the paths of the journals, and for each file that was not mended, why."""
    failures: dict[str, str] = {}
    ready = []
    for patch in patches:
        try:
            with _opened(root, patch):
                ready.append(patch)
        except OSError as error:
            failures[patch.path] = reason(error)
    if not ready:
        return [], failures

    records = [record for patch in ready for record in patch.records()]
    try:
        journal = begin_journal(store_path, records, _old_bytes(root, ready, failures))
    except InputError as error:
        if len(ready) == 1:
            return [], failures | {ready[0].path: str(error)}
        singly = [mend_in_place(root, store_path, [patch], spool) for patch in ready]  # there may be room for some
        failures |= {path: why for _, failed in singly for path, why in failed.items()}
        return [journal for journals, _ in singly for journal in journals], failures
    begun: list[Patch] = []
    saves_each = len(ready) <= _MOST_FILES_SYNCED_SINGLY or system.IS_WINDOWS
    for patch in (each for each in ready if each.path not in failures):
        try:
            with _opened(root, patch) as file:
                begun.append(patch)
                _write(file, patch, spool)
                if saves_each:
                    system.save_and_close(file)
        except OSError as error:
            failures[patch.path] = reason(error)
    if not saves_each:
        failures |= _save_together(root, [patch for patch in begun if patch.path not in failures])
    if not any(patch.path in failures for patch in begun):
        with suppress(OSError):  # the next repair tries again
            journal = finish_journal(journal)
    return [journal], failures


def _save_together(root: Folder, patches: Iterable[Patch]) -> dict[str, str]:
    """One wait for each disk, where the system allows that. Returns the failures."""
    failures, saved_devices = {}, set[int]()
    for patch in (each for each in patches if each.status.st_dev not in saved_devices):
        try:
            with place_of(root, patch.path) as place, place.open_file() as file:
                if system.save_file_system(file):
                    saved_devices.add(patch.status.st_dev)
                else:
                    system.save_and_close(file)
        except OSError as error:
            failures[patch.path] = reason(error)
    return failures


def _old_bytes(root: Folder, patches: Iterable[Patch], failures: dict[str, str]) -> Iterator[bytes]:
    """Zeros stand for what cannot be read, and for a file that fails, which is then not touched."""
    for patch in patches:
        left = sum(stop - start for start, stop in patch.overwritten())
        try:
            with place_of(root, patch.path) as place, place.open_file() as file:
                check_unchanged(os.fstat(file.fileno()), patch.status)
                for at, size in (batch for span in patch.overwritten() for batch in batches_of(*span)):
                    yield read_at(file, at, size, set()).ljust(size, b"\0")
                    left -= size
        except OSError as error:
            failures[patch.path] = reason(error)
            yield from (bytes(size) for _, size in batches_of(0, left))


def batches_of(start: int, stop: int) -> Iterator[tuple[int, int]]:
    """The offset and size of each."""
    return ((at, min(BATCH_BYTES, stop - at)) for at in range(start, stop, BATCH_BYTES))


def _write(file: BinaryIO, patch: Patch, spool: BinaryIO) -> None:
    for start, stop, offset in sorted(patch.spans):
        file.seek(start)
        spool.seek(offset)
        file.writelines(spool.read(size) for _, size in batches_of(start, stop))
    if patch.size < patch.status.st_size:
        file.truncate(patch.size)
    set_time(file, patch.modified_ns)


@contextmanager
def _opened(root: Folder, patch: Patch) -> Iterator[BinaryIO]:
    with place_of(root, patch.path) as place:
        check_unchanged(place.status(), patch.status)
        with _open_to_write(place, patch.status) as file:
            now = os.fstat(file.fileno())
            check_unchanged(now, patch.status)
            if now.st_nlink > patch.status.st_nlink:
                raise OSError(errno.EAGAIN, "it got another name during the repair, so it was left alone; try again")
            yield file


def _open_to_write(place: Place, status: os.stat_result) -> BinaryIO:
    """A read-only file is writable only for as long as it takes to open it."""
    try:
        return place.open_file("r+b")
    except PermissionError as refusal:
        with place.open_file() as file:
            now = os.fstat(file.fileno())
            check_unchanged(now, status)
            target, mode = file.name if sys.platform == "win32" else file.fileno(), stat.S_IMODE(now.st_mode)
            try:
                os.chmod(target, mode | stat.S_IWUSR)
            except OSError:
                raise refusal from None
            try:
                return place.open_file("r+b")
            finally:
                os.chmod(target, mode)
