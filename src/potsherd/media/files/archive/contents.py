"""Reads the files of an archive, which may change or fail meanwhile."""

import os
from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from typing import NamedTuple

from potsherd.media.files.frame import BATCH_BYTES
from potsherd.media.io.folder import Place
from potsherd.media.io.streams import reason
from potsherd.progress import Bytes, Progress, in_threads

from .entry import Entry

_BYTES_IN_A_JOB, _FILES_IN_A_JOB = 2**24, 500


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
    """On every core."""
    total, done, digests = sum(each.size for each in ranges), [0], []
    is_wanted = True

    def digest_of(wanted: FileRange) -> bytes | NotReadError:
        digest = sha256()
        try:
            for data in read_range(folder, wanted):
                digest.update(data)
                done[0] += len(data)
                if not is_wanted:
                    break
        except NotReadError as error:
            return error.with_traceback(None)
        return digest.digest()

    results = in_threads(lambda job: list(map(digest_of, job)), _in_jobs(ranges))
    try:
        for found in results:
            digests += found
            progress(Bytes("Checking SHA-256"), done[0], total)
    finally:
        is_wanted = False  # after an interruption, no thread reads on
    return digests


def _in_jobs(ranges: Iterable[FileRange]) -> Iterator[list[FileRange]]:
    job, size = [], 0
    for each in ranges:
        job.append(each)
        size += each.size
        if size >= _BYTES_IN_A_JOB or len(job) >= _FILES_IN_A_JOB:
            yield job
            job, size = [], 0
    if job:
        yield job
