"""Reads the files of an archive, which may change or fail meanwhile."""

import os
from collections.abc import Iterator, Sequence
from hashlib import sha256
from typing import NamedTuple

from potsherd.media.files.frame import BATCH_BYTES
from potsherd.media.files.glue import digests
from potsherd.media.io.folder import Place
from potsherd.media.io.streams import reason
from potsherd.progress import Bytes, Progress

from .entry import Entry

_WORTH_A_THREAD = 2**15
_BATCH_IN_THE_CACHE = 2**18


class NotReadError(Exception):
    """Its text says why."""


class ChangedMeanwhileError(NotReadError):
    def __init__(self) -> None:
        super().__init__("it changed while it was read")


class FileRange(NamedTuple):
    file: Entry
    """As it was found on the disk."""
    offset: int
    size: int


def read_range(folder: str, wanted: FileRange, batch_bytes: int = BATCH_BYTES, before: int = 0) -> Iterator[bytes]:
    """The bytes count only if the iteration ends without a NotReadError.

    With `before` bytes ahead of them, each batch but the last ends at a multiple of `batch_bytes`.
    """
    file, offset, size = wanted
    try:
        with Place.at(os.path.join(folder, file.path)).open_file() as opened:
            if offset:
                opened.seek(offset)
            done = 0
            while done < size and (data := opened.read(min(size - done, batch_bytes - (before + done) % batch_bytes))):
                done += len(data)
                yield data
            status = os.fstat(opened.fileno())
    except FileNotFoundError:
        raise ChangedMeanwhileError from None
    except OSError as error:
        raise NotReadError(reason(error)) from None
    if done < size or (status.st_size, status.st_mtime_ns) != (file.size, file.modified_ns):
        raise ChangedMeanwhileError


def digests_of(folder: str, ranges: Sequence[FileRange], progress: Progress) -> list[bytes | NotReadError]:
    """Large ranges are read on every core. For small ones, threads would only wait for each other."""
    failures: dict[FileRange, NotReadError] = {}

    def batches_of(wanted: FileRange) -> Iterator[bytes]:
        try:
            yield from read_range(folder, wanted, _BATCH_IN_THE_CACHE)
        except NotReadError as error:
            failures[wanted] = error.with_traceback(None)

    total, large = sum(each.size for each in ranges), [each for each in ranges if each.size >= _WORTH_A_THREAD]
    found = digests.digests_of(large, batches_of, lambda stage, done, _: progress(stage, done, total)) if large else {}
    done, stage = sum(each.size for each in large), Bytes("Checking SHA-256")
    for wanted in ranges:
        if wanted.size < _WORTH_A_THREAD:
            found[wanted] = sha256(b"".join(batches_of(wanted))).digest()
            done += wanted.size
            progress(stage, done, total)
    return [failures.get(wanted) or found[wanted] for wanted in ranges]
