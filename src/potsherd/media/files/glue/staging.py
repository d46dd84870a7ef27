"""Builds files and trees under a hidden name, so that each appears whole or not at all."""

import os
import shutil
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress

from potsherd.errors import InputError
from potsherd.media.io import system
from potsherd.media.io.atomic import hidden_path
from potsherd.media.io.metadata import set_mode, set_time
from potsherd.media.io.streams import label, unwritable
from potsherd.progress import Progress

from .decoder import Glued
from .manifest import Entry, Kind

_MOST_FILES_SYNCED_SINGLY = 32
_BUFFER_BYTES = 4096  # stating it spares a system call for each file
_FOLDER_MODE = 0o777 if system.IS_WINDOWS else 0o700  # there, what is moved out would stay private


class Stage:
    """A private folder, which is removed with whatever was not moved out of it.

    Everything in it is newly made, and nothing is ever opened through a link. So no listing can lead out of it.
    """

    def __init__(self, glued: Glued, folder: str, root: str) -> None:
        """`root` is where the tree is meant to go."""
        self._glued, self._listing, self._root = glued, glued.listing, root
        self.path = hidden_path(folder)
        self.staged: dict[int, str] = {}
        self.links_refused: list[str] = []

    def __enter__(self) -> "Stage":
        try:
            os.mkdir(self.path, _FOLDER_MODE)
        except OSError as error:
            raise unwritable(label(self._root), error) from None
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self.path, ignore_errors=True)

    def require_distinct_names(self) -> None:
        """Where two entries are one file, mending either would spoil the other."""
        folder, name = os.path.split(self.path)
        if not os.path.exists(os.path.join(folder, name.upper())):  # this file system heeds letter case
            return
        first_paths: dict[str, str] = {}
        for path in self._listing.paths:
            if (first := first_paths.setdefault(system.folded(path), path)) != path:
                raise InputError(
                    f"cannot mend {label(self._root)} here: this file system takes {label(first)} and {label(path)} "
                    "for one name, so nothing was changed"
                )

    def path_for(self, number: int) -> str:
        """An entry goes into its folder if that is staged too."""
        parent = self.staged.get(self._listing.parents[number])
        return (
            os.path.join(parent, os.path.basename(self._listing.paths[number]))
            if parent
            else f"{self.path}{os.sep}{number}"
        )

    def build(self, numbers: Iterable[int], progress: Progress) -> list[int]:
        """Write these entries, which increase, and put them on the disk. Returns the outermost."""
        entries = {number: self._listing.entries[number] for number in numbers}
        syncs_singly = len(entries) <= _MOST_FILES_SYNCED_SINGLY or system.IS_WINDOWS
        done, total = 0, sum(entry.size for entry in entries.values())
        for number, entry in entries.items():
            path = self.staged[number] = self.path_for(number)
            try:
                if entry.kind == Kind.FOLDER:
                    os.mkdir(path, _FOLDER_MODE)
                elif entry.kind == Kind.LINK:
                    self._link(number, entry, path)
                else:
                    with open(path, "xb", _BUFFER_BYTES) as out:
                        for part in self._glued.contents(number):
                            done += out.write(part)
                            progress("Writing", done, total)
                        set_mode(out, entry.mode)
                        set_time(out, entry.modified_ns)
                        if syncs_singly:
                            system.save_and_close(out)
            except FileExistsError:
                shown = label(self._listing.path_under(self._root, number))
                raise InputError(
                    f"cannot write {shown}: this file system takes it for another name in its folder"
                ) from None
            except OSError as error:
                raise unwritable(label(self._listing.path_under(self._root, number)), error) from None
        if sys.platform != "win32" and not syncs_singly:
            os.sync()  # one wait for the disk in place of thousands
        return [number for number in self.staged if self._listing.parents[number] not in self.staged]

    def _link(self, number: int, entry: Entry, path: str) -> None:
        try:
            os.symlink(system.stored_name(entry.content), path)
        except FileExistsError:
            raise
        except OSError:  # not every system has links, or lets everyone make them
            self.links_refused.append(self._listing.path_under(self._root, number))
            del self.staged[number]
            return
        with suppress(OSError, OverflowError, NotImplementedError):
            os.utime(path, ns=(entry.modified_ns, entry.modified_ns), follow_symlinks=False)

    def finish_folders(self) -> None:
        """Once they are in place, since a folder that may not be written to can be neither filled nor moved."""
        for number in reversed(self.staged):
            entry, path = self._listing.entries[number], self._listing.path_under(self._root, number)
            if entry.kind == Kind.FOLDER and is_real_folder(path):
                with suppress(OSError, OverflowError):
                    os.utime(path, ns=(entry.modified_ns, entry.modified_ns))
                with suppress(OSError):
                    os.chmod(path, entry.mode)


def is_real_folder(path: str) -> bool:
    try:
        status = os.lstat(path)
    except OSError:
        return False
    return stat.S_ISDIR(status.st_mode) and not system.is_link(status)
