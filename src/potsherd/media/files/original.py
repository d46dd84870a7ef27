"""A file that is being protected, which must not change meanwhile."""

import os
import stat
from collections.abc import Iterator
from functools import partial
from hashlib import sha256
from typing import TYPE_CHECKING, BinaryIO

from xxhash import xxh3_64

from potsherd.errors import InputError
from potsherd.media.io.streams import label, reason
from potsherd.progress import Bytes, Lanes, Progress

from .frame import BATCH_BYTES

if TYPE_CHECKING:
    from hashlib import _Hash as Digest

_WORTH_A_LANE = 2**18
_READ_ONLY = os.O_RDONLY | getattr(os, "O_BINARY", 0)


class UnreadableError(InputError):
    """Leaving the file out would help."""


class Original:
    """It is read more than once, because both formats depend on its SHA-256 throughout. All readings must agree."""

    __slots__ = ("_file", "_first_check", "_start", "path", "size", "status")

    def __init__(self, path: str, size: int, status: os.stat_result | None, file: BinaryIO | None = None) -> None:
        """`status` is of what the user gave. `file`, if it is open already, may be a copy of a pipe."""
        self.path, self.size, self.status = path, size, status
        self._file, self._start = file, file.tell() if file else 0
        self._first_check: bytes | None = None

    @property
    def is_small(self) -> bool:
        """Whether it is hashed at once, because handing it to a lane would cost more."""
        return self.size < _WORTH_A_LANE

    def read_and_hash(
        self, digest: "Digest", lanes: Lanes, lane: int, batch_bytes: int = BATCH_BYTES, offset: int = 0
    ) -> Iterator[bytes]:
        """`read`, with the hashing beside whatever the caller does. The digest is complete when the lanes are."""
        for data in self.read(batch_bytes, offset):
            if self.is_small:
                digest.update(data)
            else:
                lanes.start(lane, digest.update, data)
            yield data

    def digest(self, progress: Progress) -> bytes:
        digest, done = sha256(), 0
        with Lanes(self.size) as lanes:
            for data in self.read_and_hash(digest, lanes, 0):
                done += len(data)
                progress(Bytes("Reading"), done, self.size)
        return digest.digest()

    def read(self, batch_bytes: int = BATCH_BYTES, offset: int = 0) -> Iterator[bytes]:
        """All of it. With `offset` bytes before the file, each batch but the last ends at a multiple of its size."""
        check = xxh3_64()
        try:
            # A bare descriptor, since setting up a file object costs as much as reading a small file.
            descriptor = self._file.fileno() if self._file else os.open(self.path, _READ_ONLY)
            try:
                if self._file:
                    self._file.seek(self._start)
                read, done = self._file.read if self._file else partial(_read_fully, descriptor), 0
                while wanted := min(self.size - done, batch_bytes - (offset + done) % batch_bytes):
                    data = read(wanted)
                    if len(data) < wanted:
                        raise self._changed()
                    done += wanted
                    check.update(data)
                    yield data
                has_changed = bool(read(1)) or self._was_written_to(os.fstat(descriptor))
            finally:
                if not self._file:
                    os.close(descriptor)
        except OSError as error:
            raise UnreadableError(f"cannot read {label(self.path)}: {reason(error)}") from None
        self._first_check = self._first_check or check.digest()
        if has_changed or check.digest() != self._first_check:
            raise self._changed()

    def _was_written_to(self, now: os.stat_result) -> bool:
        if self.status is None or (self._file and not os.path.samestat(now, self.status)):  # we read a copy
            return False
        return stat.S_ISREG(now.st_mode) and now.st_mtime_ns != self.status.st_mtime_ns

    def _changed(self) -> InputError:
        return InputError(f"{label(self.path)} changed while it was read; try again when nothing is writing to it")


def _read_fully(descriptor: int, size: int) -> bytes:
    """Short only at the end of the file."""
    data = os.read(descriptor, size)
    while 0 < len(data) < size and (more := os.read(descriptor, size - len(data))):
        data += more
    return data
