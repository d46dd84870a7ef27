"""Lists an archive's folder, and passes over all that is just as the manifest has it."""

import os
import stat
from collections.abc import Container, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from hashlib import sha256

from potsherd.errors import InputError
from potsherd.media.files.exclusions import Exclusions
from potsherd.media.io import system
from potsherd.media.io.metadata import PERMISSION_BITS, mode_to_store
from potsherd.media.io.placement import is_hidden_name
from potsherd.media.io.staging import is_staging_name
from potsherd.media.io.streams import StrPath, as_path, label, reason
from potsherd.progress import Progress

from .entry import LOOKS_COLUMN, Entry, Kind, looks_columns
from .manifest import ArchiveManifest
from .store import USUAL_NAME, Store


class Walk:
    """No link is followed. `stored` and `present` hold only the files and links that differ, and all folders."""

    def __init__(self, store: Store, manifest: ArchiveManifest, progress: Progress) -> None:
        self._root = store.folder
        self._store = system.place_key(store.path)
        self.exclusions = Exclusions(manifest.settings.exclude)
        self.stored = dict(manifest.lines)
        self.present: dict[str, Entry] = {}
        self.unchanged = 0
        self.size = 0
        """Of all the files that are there."""
        self.unreadable: dict[str, str] = {}
        """Paths that could not be listed, each with the reason."""
        self.left_out: list[str] = []
        self.excluded: list[str] = []
        root = os.stat(self._root)
        self._by_access = {(root.st_mode, root.st_uid, root.st_gid): root}
        waiting = [""]
        while waiting:
            folder = waiting.pop()
            try:
                waiting += self._list(folder)
            except OSError as error:
                if not folder:
                    raise InputError(f"cannot read {label(self._root)}: {reason(error)}") from None
                self._note_failure(folder, error)
            progress("Listing files", self.unchanged + len(self.present), 0)

    @property
    def statuses(self) -> list[os.stat_result]:
        """One for each mode, owner and group that occurs."""
        return list(self._by_access.values())

    def _list(self, folder: str) -> list[str]:
        """Returns its subfolders. The loop runs for each of a million files, so the usual case comes first."""
        prefix, subfolders = folder and folder + "/", []
        stored, by_access, has_exclusions = self.stored, self._by_access, bool(self.exclusions)
        with _scanning(os.path.join(self._root, folder)) as found:
            for each in found:
                path = prefix + each.name
                if has_exclusions and self.exclusions.excludes(path, each.is_dir(follow_symlinks=False)):
                    self.excluded.append(path)
                    continue
                try:
                    status = os.lstat(each.path) if system.IS_WINDOWS else each.stat(follow_symlinks=False)
                    mode = status.st_mode
                    if stat.S_ISREG(mode) and (line := stored.get(path)) and line.startswith("file"):
                        looks = looks_columns(status.st_size, status.st_mtime_ns, mode & PERMISSION_BITS, status.st_ino)
                        if line.startswith(looks, LOOKS_COLUMN):
                            del stored[path]
                            by_access[mode, status.st_uid, status.st_gid] = status
                            self.unchanged += 1
                            self.size += status.st_size
                            continue
                    if self._add(path, status) == Kind.FOLDER:
                        subfolders.append(path)
                except OSError as error:
                    self._note_failure(path, error)
        return subfolders

    def _add(self, path: str, status: os.stat_result) -> Kind | None:
        name = path.rpartition("/")[2]
        if path == USUAL_NAME or is_hidden_name(name) or is_staging_name(name):
            return None
        full_path = os.path.join(self._root, path)
        entry = Entry(path, Kind.FILE, status.st_size, status.st_mtime_ns, mode_to_store(status), status.st_ino)
        if system.is_link(status):
            text = os.readlink(full_path)
            content = os.fsencode(text)
            entry = entry._replace(kind=Kind.LINK, size=len(content), digest=sha256(content).digest(), link_text=text)
        elif stat.S_ISDIR(status.st_mode):
            if system.file_key(full_path, status) == self._store:
                return None
            entry = entry._replace(kind=Kind.FOLDER, size=0, inode=0)
        elif stat.S_ISREG(status.st_mode):
            self.size += entry.size
        else:
            self.left_out.append(path)
            return None
        if entry.kind != Kind.LINK:
            self._by_access[status.st_mode, status.st_uid, status.st_gid] = status
        self.present[path] = entry
        return entry.kind

    def _note_failure(self, path: str, error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):  # then it has just gone
            self.unreadable[path] = reason(error)


@contextmanager
def _scanning(folder: str) -> Iterator[Iterator[os.DirEntry[str]]]:
    """Through a descriptor, each file's status is found without following its whole path again."""
    with ExitStack() as stack:
        if system.IS_WINDOWS:
            yield stack.enter_context(os.scandir(folder))
        else:
            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            stack.callback(os.close, descriptor)
            yield stack.enter_context(os.scandir(descriptor))


def is_under(path: str, folders: Container[str]) -> bool:
    """Whether it is one of these, or lies in one. The archive's own folder has the empty path."""
    while path not in folders:
        if not path:
            return False
        path = path.rpartition("/")[0]
    return True


def folders_above(path: str) -> list[str]:
    names = path.split("/")
    return ["/".join(names[:depth]) for depth in range(1, len(names))]


def relative_paths(store: Store, given: StrPath | Iterable[StrPath]) -> set[str]:
    """Paths that a user gave, as the manifest would spell them. Each is relative to the folder, or absolute."""
    paths = given if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]
    return {_relative_path(store, as_path(path, "each path in the archive")) for path in paths}


def _relative_path(store: Store, given: str) -> str:
    path = given
    if os.path.isabs(given):
        folder, name = os.path.split(os.path.normpath(given))
        real = os.path.realpath(store.folder)
        path = (
            "."
            if os.path.realpath(given) == real
            else os.path.relpath(os.path.join(os.path.realpath(folder), name), real)
        )
    path = os.path.normpath(path).replace(os.sep, "/")
    if path == ".." or path.startswith("../"):
        raise InputError(f"{label(given)} lies outside {label(store.folder)}; give paths relative to that folder")
    return "" if path == "." else path
