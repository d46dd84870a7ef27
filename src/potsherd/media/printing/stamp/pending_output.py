"""Stamped files wait here until all of them are right, and their rows are in the register."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack

from potsherd.media.io.atomic import AtomicFile, is_stream, write_parts
from potsherd.media.io.metadata import set_mode
from potsherd.media.io.streams import label, scratch_file, unwritable
from potsherd.media.printing.gcode.containers import read_chunks


class PendingOutput:
    """An output that can be read back, and that nobody sees until it is published."""

    def __init__(self, path: str, stack: ExitStack, keep_mode: bool) -> None:
        self._path, self._atomic = path, None
        if is_stream(path):
            self.file = stack.enter_context(scratch_file())
            return
        self._atomic = stack.enter_context(AtomicFile(os.path.dirname(os.path.realpath(path)), label(path)))
        self.file = self._atomic.file
        if keep_mode:
            set_mode(self.file, os.stat(path).st_mode)

    def finish(self) -> str:
        """Its SHA-256. A file is closed, since there may be thousands."""
        digest = hashlib.sha256()
        for chunk in self._chunks():
            digest.update(chunk)
        if self._atomic:
            self._atomic.close()
        return digest.hexdigest()

    def publish(self, force: bool) -> None:
        if not self._atomic:
            write_parts(self._path, self._chunks(), force=True)
            return
        try:
            self._atomic.publish(os.path.realpath(self._path), force)
        except OSError as error:
            raise unwritable(label(self._path), error) from None

    def _chunks(self) -> Iterator[bytes]:
        self.file.seek(0)
        return read_chunks(self.file)
