"""A file or folder that is being protected, which must not change meanwhile."""

import os
import stat
from collections.abc import Iterator
from hashlib import sha256

from xxhash import xxh3_64

from potsherd.errors import InputError
from potsherd.media.files.sherd.writer import BATCH_BYTES
from potsherd.media.files.sizes import MAX_FILE_BYTES
from potsherd.media.io.metadata import mode_to_store
from potsherd.media.io.streams import label, reason
from potsherd.media.io.system import is_link
from potsherd.progress import Progress

from .manifest import DIGEST_BYTES, MAX_ENTRIES, Entry, Kind, Listing


class Tree:
    """Links inside it are stored as their text, and never followed. Pipes, sockets and devices are `left_out`."""

    def __init__(self, root: str, name: str, progress: Progress) -> None:
        self.entries: list[Entry] = []
        self.statuses: list[os.stat_result] = []
        self.left_out: list[str] = []
        self._paths: list[str] = []
        self._checks: dict[int, int] = {}
        self.size = 0
        waiting = [(root, name, 0)]
        while waiting:
            path, name, depth = waiting.pop()
            try:
                if self._add(path, name, depth) == Kind.FOLDER:
                    names = sorted(os.listdir(path), key=os.fsencode, reverse=True)
                    waiting += [(os.path.join(path, each), each, depth + 1) for each in names]
                    progress("Listing files", len(self.entries), 0)
            except OSError as error:
                raise InputError(f"cannot read {label(path)}: {reason(error)}") from None
            if self.size > MAX_FILE_BYTES:
                raise InputError(f"{label(root)} is larger than the limit of {MAX_FILE_BYTES:,} bytes")
            if len(self.entries) + len(waiting) > MAX_ENTRIES:
                raise InputError(f"{label(root)} holds more than {MAX_ENTRIES:,} entries; protect its parts one by one")
        if not self.entries:
            raise InputError(f"{label(root)} is a device or a pipe, and --beside takes a file or a folder")

    def _add(self, path: str, name: str, depth: int) -> Kind | None:
        status = os.lstat(path) if depth else os.stat(path)
        if stat.S_ISREG(status.st_mode):
            kind, size, content = Kind.FILE, status.st_size, bytes(DIGEST_BYTES)
        elif stat.S_ISDIR(status.st_mode) and not is_link(status):
            kind, size, content = Kind.FOLDER, 0, b""
        elif is_link(status):
            kind, size, content = Kind.LINK, 0, os.fsencode(os.readlink(path))
        else:
            self.left_out.append(path)
            return None
        mode = mode_to_store(status)
        self.entries.append(Entry(kind, depth, os.fsencode(name), mode, status.st_mtime_ns, size, content))
        self.statuses.append(status)
        self._paths.append(path)
        self.size += size
        return kind

    def listing(self, progress: Progress) -> Listing:
        """Reads every file for its SHA-256."""
        done = 0
        for number, entry in enumerate(self.entries):
            if entry.kind == Kind.FILE:
                digest = sha256()
                for part in self._read(number):
                    digest.update(part)
                    done += len(part)
                    progress("Reading", done, self.size)
                self.entries[number] = entry._replace(content=digest.digest())
        return Listing(self.entries)

    def data(self) -> Iterator[bytes]:
        for number, entry in enumerate(self.entries):
            if entry.size:
                yield from self._read(number)

    def _read(self, number: int) -> Iterator[bytes]:
        """Every reading of a file must agree with the first."""
        path, entry, check, done = self._paths[number], self.entries[number], xxh3_64(), 0
        try:
            with open(path, "rb", buffering=0) as file:
                while done <= entry.size and (part := file.read(min(BATCH_BYTES, entry.size - done + 1))):
                    check.update(part)
                    done += len(part)
                    if done <= entry.size:
                        yield part
                modified_ns = os.fstat(file.fileno()).st_mtime_ns
        except OSError as error:
            raise InputError(f"cannot read {label(path)}: {reason(error)}") from None
        first_check = self._checks.setdefault(number, check.intdigest())
        if (done, modified_ns, check.intdigest()) != (entry.size, entry.modified_ns, first_check):
            raise InputError(f"{label(path)} changed while it was read; try again when nothing is writing to it")
