"""Folders that are held open, so that a link which takes their place meanwhile cannot lead anywhere else.

Windows cannot look a name up in an open folder. There, each step goes by path, and is checked just before it is taken.
"""

import errno
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, NamedTuple, Self

from . import system

PRIVATE_FILE = 0o600
# O_PATH needs no right to list the folder.
_AS_FOLDER = getattr(os, "O_PATH", os.O_RDONLY) | getattr(os, "O_DIRECTORY", 0)
_NOT_THROUGH_A_LINK = getattr(os, "O_NOFOLLOW", 0)
_BUFFER_BYTES = 2**13  # stating it spares a system call for each file


class Folder:
    """With no descriptor, it is whatever its path leads to at each moment."""

    def __init__(self, path: str, descriptor: int | None = None) -> None:
        self.path, self.descriptor = path, descriptor

    @classmethod
    def open(cls, path: str) -> "Folder":
        """For a path that the user gave, which may pass through links."""
        return cls(path, None if system.IS_WINDOWS else os.open(path or os.curdir, _AS_FOLDER))

    def descend(self, names: Iterable[str]) -> "Folder":
        """The folder that these names lead to, through real folders alone."""
        reached = Folder(self.path, None if self.descriptor is None else os.dup(self.descriptor))
        for name in names:
            with reached as outer:
                reached = Place(outer, name).open_folder()
        return reached

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.descriptor is not None:
            os.close(self.descriptor)

    @property
    def _itself(self) -> str:
        return self.path if self.descriptor is None and self.path else os.curdir

    def status(self) -> os.stat_result:
        return os.stat(self._itself) if self.descriptor is None else os.fstat(self.descriptor)

    def names(self) -> list[str]:
        if self.descriptor is None:
            return os.listdir(self._itself)
        with self.readable() as descriptor:
            return os.listdir(descriptor)

    def set_mode(self, mode: int) -> None:
        with suppress(OSError):  # not every file system has modes
            os.chmod(self._itself, mode, dir_fd=self.descriptor)

    def set_time(self, modified_ns: int) -> None:
        with suppress(OSError, OverflowError):  # a file system may have no such date
            os.utime(self._itself, ns=(modified_ns, modified_ns), dir_fd=self.descriptor)

    def sync(self) -> None:
        """A new name survives a power cut only once its folder is on the disk. Some systems cannot be asked."""
        with suppress(OSError), self.readable() as descriptor:
            os.fsync(descriptor)

    @contextmanager
    def writable(self) -> Iterator[None]:
        """Lets its owner change a read-only folder meanwhile."""
        mode = stat.S_IMODE(self.status().st_mode)
        if mode & stat.S_IWUSR:
            yield
            return
        try:
            self.set_mode(mode | stat.S_IWUSR)
            yield
        finally:
            self.set_mode(mode)

    @contextmanager
    def readable(self) -> Iterator[int]:
        descriptor = os.open(self._itself, os.O_RDONLY, dir_fd=self.descriptor)
        try:
            yield descriptor
        finally:
            os.close(descriptor)


class Place(NamedTuple):
    """A name in a folder. If a link has that name, nothing here follows it."""

    folder: Folder
    name: str

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> "Place":
        folder, name = os.path.split(path)
        return cls(Folder(folder), name)

    @property
    def path(self) -> str:
        return os.path.join(self.folder.path, self.name)

    @property
    def relative(self) -> str:
        """What to give a system call, together with the folder's descriptor."""
        return self.path if self.folder.descriptor is None else self.name

    def status(self) -> os.stat_result | None:
        try:
            return os.lstat(self.relative, dir_fd=self.folder.descriptor)
        except FileNotFoundError:
            return None

    def is_folder(self) -> bool:
        return (status := self.status()) is not None and system.is_real_folder(status)

    def open_folder(self) -> Folder:
        if not system.IS_WINDOWS:
            flags = _AS_FOLDER | _NOT_THROUGH_A_LINK
            return Folder(self.path, os.open(self.relative, flags, dir_fd=self.folder.descriptor))
        if not self.is_folder():
            raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR), self.path)
        return Folder(self.path)

    def open_file(self, how: str = "rb") -> BinaryIO:
        """A file that it creates is private. A pipe under this name cannot make it wait."""

        def opener(_: str, flags: int) -> int:
            flags |= _NOT_THROUGH_A_LINK | getattr(os, "O_NONBLOCK", 0)
            return os.open(self.relative, flags, PRIVATE_FILE, dir_fd=self.folder.descriptor)

        return open(self.path, how, _BUFFER_BYTES, opener=opener)  # type: ignore[return-value]

    def make_folder(self) -> None:
        """It is private, except on Windows, where what is moved out of it would stay so."""
        os.mkdir(self.relative, 0o777 if system.IS_WINDOWS else stat.S_IRWXU, dir_fd=self.folder.descriptor)

    def make_link(self, text: str, modified_ns: int) -> None:
        os.symlink(text, self.relative, dir_fd=self.folder.descriptor)
        with suppress(OSError, OverflowError, NotImplementedError):
            times = (modified_ns, modified_ns)
            os.utime(self.relative, ns=times, dir_fd=self.folder.descriptor, follow_symlinks=False)

    def remove(self) -> None:
        """A file, a link or an empty folder."""
        if self.is_folder():
            os.rmdir(self.relative, dir_fd=self.folder.descriptor)
        else:
            system.remove(self.relative, self.folder.descriptor)

    def remove_tree(self) -> None:
        """Remove unfinished work, as far as that can be done. It does not recurse, as a tree may be of any depth."""
        trail = [self.name]
        with suppress(OSError):
            while trail:
                with self.folder.descend(trail[:-1]) as outer:
                    last = Place(outer, trail[-1])
                    if last.is_folder() and (subfolder := last._empty_up_to_a_subfolder()):
                        trail.append(subfolder)
                    else:
                        last.remove()
                        trail.pop()

    def _empty_up_to_a_subfolder(self) -> str | None:
        with self.open_folder() as folder:
            folder.set_mode(stat.S_IRWXU)
            for name in folder.names():
                if Place(folder, name).is_folder():
                    return name
                Place(folder, name).remove()
        return None
