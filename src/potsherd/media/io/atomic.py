"""Writing outputs whole or not at all, and never over an input or a device."""

import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from mmap import mmap
from typing import BinaryIO

from potsherd.errors import InputError
from potsherd.progress import Lanes

from . import system
from .folder import PRIVATE_FILE, Folder, Place
from .placement import hidden_name, move_to_free_name, put_and_keep, replace
from .streams import (
    CHUNK_BYTES,
    StrPath,
    as_path,
    label,
    scratch_file,
    standard_output,
    unwritable,
    write_standard_output,
)

_WORTH_A_THREAD = 2**24
_ZEROS_AT_ONCE = 2**20


def is_stream(path: StrPath) -> bool:
    return path == "-" or (os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path))


def status_of(path: StrPath, standard_stream: object) -> os.stat_result | None:
    """That of a file, where `-` means this standard stream."""
    try:
        return os.fstat(standard_stream.fileno()) if path == "-" else os.stat(path)  # type: ignore[attr-defined]
    except (AttributeError, OSError, ValueError):
        return None


def _is_device(path: StrPath, status: os.stat_result) -> bool:
    """Whether it is a disk, a tape or the like. The null device and the user's own terminal hold nothing."""
    if not stat.S_ISCHR(status.st_mode):
        return stat.S_ISBLK(status.st_mode)
    if sys.platform == "win32":  # its devices have no numbers
        return os.fspath(path).rpartition("\\")[2].lower() not in ("nul", "con", "conout$")
    harmless = [status_of(os.devnull, None), status_of("/dev/tty", None)]
    harmless += [status_of("-", stream) for stream in (sys.stdout, sys.stderr)]
    return status.st_rdev not in [other.st_rdev for other in harmless if other and stat.S_ISCHR(other.st_mode)]


def _is_the_input(output: StrPath, status: os.stat_result, source: StrPath) -> bool:
    if not (other := status_of(source, sys.stdin)):
        return False
    if "-" in (output, source):  # there is no path to go by
        return os.path.samestat(status, other)
    return system.file_key(output, status) == system.file_key(source, other)


def check_output(path: StrPath, force: bool, inputs: Iterable[StrPath] = ()) -> None:
    """Refuse an output path before any work is spent on it."""
    as_path(path, "the output")
    status = status_of(path, standard_output() if path == "-" else None)
    if status and path != "-" and _is_device(path, status):
        raise InputError(f"cannot write {label(path)}: it is a device, and potsherd never writes to one")
    if status and stat.S_ISREG(status.st_mode) and any(_is_the_input(path, status, other) for other in inputs):
        shown = "standard output" if path == "-" else f"the output {label(path)}"
        raise InputError(f"{shown} is also an input; choose another name")
    if is_stream(path):
        return
    if os.path.isdir(path) or not os.path.basename(path):
        raise InputError(f"the output '{label(path)}' is a folder; give a file name")
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise InputError(f"cannot write {label(path)}: its folder does not exist")
    if os.path.lexists(path) and not force:
        raise _taken(path)


def _taken(path: StrPath) -> InputError:
    return InputError(f"{label(path)} already exists; choose another name, or replace it with --force")


class AtomicFile:
    """A file under a hidden name in a folder. It is removed unless it is published."""

    def __init__(self, folder: StrPath, shown: str, private: bool = False) -> None:
        """A `private` one starts readable by its owner alone."""
        self.path = os.path.join(folder, hidden_name())
        self._shown, self._mode = shown, PRIVATE_FILE if private else 0o666

    def __enter__(self) -> "AtomicFile":
        try:
            self.file = open(self.path, "x+b", 2**18, opener=lambda path, flags: os.open(path, flags, self._mode))
        except OSError as error:
            raise unwritable(self._shown, error) from None
        return self

    def close(self) -> None:
        """Put the contents on the disk."""
        if not self.file.closed:
            system.save_and_close(self.file)

    def publish(self, path: StrPath, force: bool) -> None:
        self.close()
        target = Place.at(path)
        try:
            (replace if force else move_to_free_name)(Place.at(self.path), target)
        except FileExistsError:
            raise _taken(path) from None
        target.folder.sync()

    def publish_and_keep(self, path: StrPath) -> list[str]:
        """Returns where what lay at `path` now is."""
        self.close()
        target = Place.at(path)
        kept = put_and_keep(Place.at(self.path), target)
        target.folder.sync()
        return [place.path for place in kept]

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        with suppress(OSError):
            self.file.close()
        with suppress(FileNotFoundError):
            system.remove(self.path)
        if isinstance(error, OSError) and error.filename in (None, self.path):
            raise unwritable(self._shown, error) from None


class AtomicFolder:
    """A hidden `place` at which to build a folder. What is there is removed unless it is published."""

    def __init__(self, folder: str, shown: str) -> None:
        self._folder, self._shown = folder, shown

    def __enter__(self) -> "AtomicFolder":
        try:
            self.place = Place(Folder.open(self._folder), hidden_name())
        except OSError as error:
            raise unwritable(self._shown, error) from None
        return self

    def publish(self, path: StrPath, force: bool) -> None:
        """`path` lies in the same folder. Nothing is replaced, even with `force`."""
        try:
            move_to_free_name(self.place, Place(self.place.folder, os.path.basename(path)))
        except FileExistsError:
            raise InputError(f"{label(path)} appeared meanwhile, and a folder is never replaced") from None
        self.place.folder.sync()

    def __exit__(self, *_: object) -> None:
        with self.place.folder:
            self.place.remove_tree()


@contextmanager
def writing(
    path: StrPath,
    force: bool,
    private: bool = False,
    publish: Callable[[AtomicFile, str, bool], None] = AtomicFile.publish,
) -> Iterator[BinaryIO]:
    """A seekable file whose contents reach `path` only if the block ends without an error."""
    check_output(path, force)
    if not is_stream(path):
        with AtomicFile(os.path.dirname(os.path.realpath(path)), label(path), private) as atomic:
            yield atomic.file
            publish(atomic, os.path.realpath(path), force)
        return
    with scratch_file() as spool:
        yield spool
        spool.seek(0)
        _copy_to_stream(iter(lambda: spool.read(CHUNK_BYTES), b""), path)


def _copy_to_stream(parts: Iterable[bytes], path: StrPath) -> None:
    if path == "-":
        for part in parts:
            write_standard_output(part)
        return
    try:
        with open(path, "wb") as device:
            device.writelines(parts)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise unwritable(label(path), error) from None


def write_bytes(path: StrPath, data: bytes, force: bool) -> None:
    write_parts(path, [data], force)


def write_parts(path: StrPath, parts: Iterable[bytes], force: bool) -> None:
    if path == "-":
        _copy_to_stream(parts, path)
    else:
        with writing(path, force) as file:
            file.writelines(parts)


@contextmanager
def syncing_meanwhile(file: BinaryIO) -> Iterator[None]:
    """Let the disk take what has been written while the processor does something else."""
    status = os.fstat(file.fileno())
    if status.st_size < _WORTH_A_THREAD or not status.st_nlink:  # a file with no name is never synced
        yield
        return

    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as pool:
        syncing = pool.submit(os.fsync, file.fileno())
        yield
        syncing.result()


@contextmanager
def writing_meanwhile(file: BinaryIO, size: int) -> Iterator[Callable[[bytes | bytearray], None]]:
    """Gives a `write` that returns at once, for about `size` bytes in all. The disk starts on them early."""
    unsynced = 0

    def write(data: bytes | bytearray) -> None:
        nonlocal unsynced
        unsynced += file.write(data)
        if unsynced >= _WORTH_A_THREAD and os.fstat(file.fileno()).st_nlink:
            system.start_saving(file, file.tell() - unsynced, unsynced)
            unsynced = 0

    with Lanes(size) as lanes:
        yield partial(lanes.start, 0, write)


@contextmanager
def mapped(file: BinaryIO) -> Iterator[mmap]:
    """What has been written to a file, to be changed in place."""
    file.flush()
    memory = mmap(file.fileno(), 0)
    try:
        yield memory
        if system.IS_WINDOWS:  # elsewhere, syncing the file covers its mappings
            memory.flush()
    finally:
        with suppress(BufferError):  # an exception on its way out may still hold a view
            memory.close()


def write_zeros(out: BinaryIO, size: int) -> None:
    """Really write them: a hole that is later filled through a mapping could fail unseen on a full disk."""
    zeros = memoryview(bytes(min(size, _ZEROS_AT_ONCE)))
    for left in range(size, 0, -_ZEROS_AT_ONCE):
        out.write(zeros[:left])
