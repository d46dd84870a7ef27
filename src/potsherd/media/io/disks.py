"""Reads disks and their images: past unreadable sectors, and without reading holes."""

import errno
import os
import sys
from collections.abc import Iterator
from typing import BinaryIO

from . import system

SECTOR_BYTES = 512
_BAD_SECTOR = {errno.EIO, errno.EBADMSG, errno.EILSEQ, errno.ENXIO, getattr(errno, "ENODATA", errno.EIO)}
_BAD_SECTOR_ON_WINDOWS = {errno.EACCES, errno.EINVAL}  # its C library's words for a CRC error and a device error


def _is_bad_sector(error: OSError) -> bool:
    return error.errno in _BAD_SECTOR or (system.IS_WINDOWS and error.errno in _BAD_SECTOR_ON_WINDOWS)


def read_at(file: BinaryIO, offset: int, size: int, unreadable: set[int]) -> bytes:
    """Up to `size` bytes. A sector that cannot be read gives zeros, and its number joins `unreadable`.

    A failed read is tried again a sector at a time, and a sector in `unreadable` is passed over. So each bad sector is
    asked for twice at most, which matters on a dying disk.
    """
    if not unreadable:
        return _read_or_retry(file, offset, size, unreadable)
    parts, stop = [], offset + size
    for sector in sorted(unreadable.intersection(range(offset // SECTOR_BYTES, -(-stop // SECTOR_BYTES)))):
        first, last = max(offset, sector * SECTOR_BYTES), min(stop, (sector + 1) * SECTOR_BYTES)
        parts.append(_read_or_retry(file, offset, first - offset, unreadable).ljust(last - offset, b"\0"))
        offset = last
    return b"".join([*parts, _read_or_retry(file, offset, stop - offset, unreadable)])


def _read_or_retry(file: BinaryIO, offset: int, size: int, unreadable: set[int]) -> bytes:
    if not size:
        return b""
    try:
        file.seek(offset)
        if len(start := file.read(size)) == size:
            return start
    except OSError as error:
        if not _is_bad_sector(error):
            raise
        start = b""
    parts, stop = [start], offset + size
    offset += len(start)
    while offset < stop:
        wanted = min(SECTOR_BYTES - offset % SECTOR_BYTES, stop - offset)
        try:
            file.seek(offset)
            part = file.read(wanted)
        except OSError as error:
            if not _is_bad_sector(error):
                raise
            unreadable.add(offset // SECTOR_BYTES)
            part = bytes(wanted)
        if not part:
            break
        parts.append(part)
        offset += len(part)
    return b"".join(parts)


def extents_with_data(file: BinaryIO, start: int, stop: int, margin: int) -> Iterator[tuple[int, int]]:
    """The parts of a sparse file that are not holes. Each takes in `margin` bytes more, as zeros may end its data."""
    # On macOS, SEEK_DATA can pass over data.
    if sys.platform == "win32" or system.IS_MACOS or stop - start <= margin or not hasattr(os, "SEEK_DATA"):
        yield start, stop
        return
    first = reached = start
    try:
        while reached < stop:
            data = file.seek(reached, os.SEEK_DATA)
            if data > reached + margin:
                yield first, reached + margin
                first = data
            reached = max(data + 1, file.seek(data, os.SEEK_HOLE))
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None) != errno.ENXIO:  # which means that only a hole is left
            reached = stop
    yield first, min(stop, reached + margin)
