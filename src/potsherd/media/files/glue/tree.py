"""Lists and reads a file or folder that is being protected."""

import os
import stat
from collections.abc import Iterator

from potsherd.errors import InputError
from potsherd.media.files.original import Original
from potsherd.media.files.sizes import MAX_FILE_BYTES
from potsherd.media.io.metadata import mode_to_store
from potsherd.media.io.streams import label, reason
from potsherd.media.io.system import is_link, is_real_folder
from potsherd.progress import Progress

from .manifest import DIGEST_BYTES, MAX_ENTRIES, Entry, Kind, Manifest


class Tree:
    """Links inside it are stored as their text, and never followed. Pipes, sockets and devices are `left_out`."""

    def __init__(self, root: str, progress: Progress) -> None:
        self.entries: list[Entry] = []
        self.statuses: list[os.stat_result] = []
        self.left_out: list[str] = []
        self._files: dict[int, Original] = {}
        self.size = 0
        waiting = [(root, os.path.basename(root), 0)]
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
            self._files[len(self.entries)] = Original(path, size, status)
        elif is_real_folder(status):
            kind, size, content = Kind.FOLDER, 0, b""
        elif is_link(status):
            kind, size, content = Kind.LINK, 0, os.fsencode(os.readlink(path))
        else:
            self.left_out.append(path)
            return None
        mode = mode_to_store(status)
        self.entries.append(Entry(kind, depth, os.fsencode(name), mode, status.st_mtime_ns, size, content))
        self.statuses.append(status)
        self.size += size
        return kind

    def manifest(self, progress: Progress) -> Manifest:
        """Reads every file for its SHA-256."""
        done = 0
        for number, original in self._files.items():
            self.entries[number] = self.entries[number]._replace(content=original.digest(progress, done, self.size))
            done += original.size
        return Manifest(self.entries)

    def data(self) -> Iterator[bytes]:
        for original in self._files.values():
            if original.size:
                yield from original.read()
