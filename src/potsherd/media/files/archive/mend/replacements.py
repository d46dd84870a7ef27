"""Puts whole files, links and folders into an archive's folder. What lay there is kept, and no link is followed."""

import errno
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count

from potsherd.media.files.archive.entry import Entry, Kind
from potsherd.media.files.archive.manifest import ArchiveManifest
from potsherd.media.files.archive.walk import folders_above
from potsherd.media.io import system
from potsherd.media.io.folder import Folder, Place
from potsherd.media.io.metadata import inherit_access, owner_to_give, set_mode, set_owner, set_time
from potsherd.media.io.placement import can_move, put_and_keep
from potsherd.media.io.staging import staging_in
from potsherd.media.io.streams import label

from .in_place import place_of


class Replacements:
    """Each is built in a hidden folder first. Whatever fails raises OSError."""

    def __init__(self, root: Folder, manifest: ArchiveManifest, stack: ExitStack) -> None:
        self._root, self._manifest, self._stack = root, manifest, stack
        self._staging: list[Folder] = []
        self._numbers = count()
        self._written_in: set[str] = set()
        self._made: set[str] = set()
        stack.callback(self._finish_folders)  # after the hidden folders have gone, as that changes times

    def stage(self, path: str) -> Place:
        """A free hidden place, from which a rename leads to the path. Another disk may be mounted on the way."""
        nearest = _parent(path)
        while nearest and not self._is_folder(nearest):
            nearest = _parent(nearest)
        with self._opened(nearest) as folder:
            staging = next((each for each in self._staging if can_move(each, folder)), None)
            if staging is None:
                is_root_fit = can_move(self._root, folder) and os.access(self._root.path, os.W_OK)
                held = self._stack.enter_context(self._opened("" if is_root_fit else nearest))
                self._stack.enter_context(held.writable())
                self._written_in.add("" if is_root_fit else nearest)
                self._staging.append(staging := self._stack.enter_context(staging_in(held)))
        return Place(staging, str(next(self._numbers)))

    def write(self, staged: Place, offset: int, contents: Iterable[bytes]) -> None:
        with staged.open_file("r+b" if staged.status() else "xb") as out:
            out.seek(offset)
            out.writelines(contents)

    def put(self, staged: Place, entry: Entry, path: str, is_damage: bool) -> list[str]:
        """Returns where what lay there now is. A file gets its stored mode, unless it only had damage."""
        self.make_folder(_parent(path))
        with place_of(self._root, path) as target, target.folder.writable():
            old = status if (status := target.status()) and stat.S_ISREG(status.st_mode) else None
            if entry.kind == Kind.LINK:
                staged.make_link(entry.link_text, entry.modified_ns)
            if owner := owner_to_give(target.folder.status()):
                set_owner(staged, owner)
            if entry.is_file:
                with staged.open_file("r+b") as out:
                    if old:
                        inherit_access(out, target, old)
                    if not (old and is_damage):
                        set_mode(out, entry.mode)
                    set_time(out, entry.modified_ns)
                    system.save_and_close(out)
            self._written_in.add(_parent(path))
            kept = put_and_keep(staged, target, _StoredPaths(self._root, self._manifest))
            return [place.path for place in kept]

    def make_folder(self, path: str) -> None:
        """With those above it. They stay private until all is in place."""
        for inner in [*folders_above(path), path] if path else ():
            with place_of(self._root, inner) as place:
                if place.is_folder():
                    continue
                if place.status():
                    raise OSError(errno.ENOTDIR, f"{label(inner)} is no longer a real folder; move it out of the way")
                with place.folder.writable():
                    place.make_folder()
                if owner := owner_to_give(place.folder.status()):
                    set_owner(place, owner)
                self._made.add(inner)
                self._written_in |= {inner, _parent(inner)}

    def _is_folder(self, path: str) -> bool:
        with suppress(OSError), place_of(self._root, path) as place:
            return place.is_folder()
        return False

    @contextmanager
    def _opened(self, path: str) -> Iterator[Folder]:
        with self._root.descend(path.split("/") if path else []) as folder:
            yield folder

    def _finish_folders(self) -> None:
        for path in sorted(self._written_in, reverse=True):  # each before the one that it lies in
            with suppress(OSError), self._opened(path) as folder:
                folder.sync()
                entry = self._manifest.entry(path) if path in self._manifest.lines else None
                if entry and entry.kind == Kind.FOLDER:
                    folder.set_time(entry.modified_ns)
                    if path in self._made:
                        folder.set_mode(entry.mode)


class _StoredPaths:
    """What is kept must not take the name of a protected file that is missing, for which it would pass."""

    def __init__(self, root: Folder, manifest: ArchiveManifest) -> None:
        self._root, self._manifest = root, manifest

    def __contains__(self, path: object) -> bool:
        return os.path.relpath(str(path), self._root.path).replace(os.sep, "/") in self._manifest.lines


def _parent(path: str) -> str:
    return path.rpartition("/")[0]
