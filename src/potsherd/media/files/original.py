"""A file that is being protected, which must not change meanwhile."""

import os
import stat
from collections.abc import Iterator
from hashlib import sha256
from typing import BinaryIO

from xxhash import xxh3_64

from potsherd.errors import InputError
from potsherd.media.io.metadata import mode_to_store
from potsherd.media.io.streams import label, reason
from potsherd.progress import Progress

from .sherd.format import Attributes
from .sherd.writer import BATCH_BYTES


class Source:
    """It is read twice, because every block's header depends on its SHA-256. The two readings must agree."""

    def __init__(self, path: str, file: BinaryIO, size: int, status: os.stat_result | None) -> None:
        """`status` is of what the user gave. `file` may be a copy of that, if it is a pipe."""
        self._path, self._file, self._start = path, file, file.tell()
        self.size, self.status = size, status
        self._first_reading: bytes | None = None

    @property
    def attributes(self) -> Attributes | None:
        if self.status is None or not stat.S_ISREG(self.status.st_mode):
            return None
        return Attributes(mode_to_store(self.status), self.status.st_mtime_ns)

    def digest(self, progress: Progress) -> bytes:
        digest, done = sha256(), 0
        for data in self.read(BATCH_BYTES):
            digest.update(data)
            done += len(data)
            progress("Reading", done, self.size)
        return digest.digest()

    def read(self, batch_bytes: int) -> Iterator[bytes]:
        """All of it, in batches of which only the last may be short."""
        check = xxh3_64()
        try:
            self._file.seek(self._start)
            for left in range(self.size, 0, -batch_bytes):
                data = self._file.read(min(left, batch_bytes))
                if len(data) < min(left, batch_bytes):
                    raise self._changed()
                check.update(data)
                yield data
            has_grown = bool(self._file.read(1))
        except OSError as error:
            raise InputError(f"cannot read {label(self._path)}: {reason(error)}") from None
        self._first_reading = self._first_reading or check.digest()
        if has_grown or check.digest() != self._first_reading or self._was_written_to():
            raise self._changed()

    def _was_written_to(self) -> bool:
        now = os.fstat(self._file.fileno())
        if self.status is None or not stat.S_ISREG(now.st_mode) or not os.path.samestat(now, self.status):
            return False
        return now.st_mtime_ns != self.status.st_mtime_ns

    def _changed(self) -> InputError:
        return InputError(f"{label(self._path)} changed while it was read; try again when nothing is writing to it")
