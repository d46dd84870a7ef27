"""Where Windows and macOS differ from Linux: which file a name means, and how one is saved, replaced or removed."""

import errno
import os
import stat
import sys
import time
import unicodedata
from contextlib import suppress
from enum import Enum
from functools import cache
from typing import Any, BinaryIO

IS_WINDOWS = sys.platform == "win32"
IS_MACOS = sys.platform == "darwin"

_JUNCTION = 0xA0000003  # IO_REPARSE_TAG_MOUNT_POINT
_START_WRITING = 2  # SYNC_FILE_RANGE_WRITE
_WAITS_FOR_A_BUSY_FILE = (0.01, 0.05, 0.2, 0.75)
_CURRENT_FOLDER = -2 if sys.platform == "darwin" else -100  # AT_FDCWD


class Rename(Enum):
    """The flags of Linux's renameat2, and of macOS's renameatx_np."""

    TO_FREE_NAME = 4 if sys.platform == "darwin" else 1
    SWAP = 2


def file_key(path: str | os.PathLike[str], status: os.stat_result) -> object:
    """The same for every name of a file. Some network and cloud drives number every file 0, so the path stands in."""
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))


def folded(name: str) -> str:
    """The same for names that differ only in letter case, or in how their accents are composed."""
    return unicodedata.normalize("NFD", name).casefold()


def name_key(name: str) -> str:
    """The same for names that this system's usual disks take for one."""
    return folded(name) if IS_WINDOWS or IS_MACOS else name


def place_key(path: str | os.PathLike[str]) -> object:
    """The same for paths that lead to one file, or would once it is written."""
    try:
        return file_key(path, os.stat(path))
    except OSError:
        return name_key(os.path.realpath(path))


def is_link(status: os.stat_result) -> bool:
    """Windows reports a junction, its other kind of link, as a folder."""
    return stat.S_ISLNK(status.st_mode) or getattr(status, "st_reparse_tag", 0) == _JUNCTION


def is_real_folder(status: os.stat_result) -> bool:
    return stat.S_ISDIR(status.st_mode) and not is_link(status)


def is_unchanged(now: os.stat_result | None, then: os.stat_result) -> bool:
    """Whether it is still the same file, with the same size and time."""
    if now is None or (now.st_size, now.st_mtime_ns) != (then.st_size, then.st_mtime_ns):
        return False
    return os.path.samestat(now, then)


def is_refused_name(error: OSError) -> bool:
    return error.errno in (errno.EINVAL, errno.EILSEQ, errno.ENAMETOOLONG)


def stored_name(stored: bytes) -> str:
    """Bytes that are not UTF-8 can be in a name on Linux. On Windows, even decoding them fails."""
    return stored.decode(errors="replace") if IS_WINDOWS else os.fsdecode(stored)


def save_and_close(file: BinaryIO) -> None:
    """Put a named file's contents on the disk. It keeps any time that it was given."""
    file.flush()
    modified_ns = os.fstat(file.fileno()).st_mtime_ns
    os.fsync(file.fileno())
    if sys.platform == "darwin":  # there, fsync leaves the data in the drive's own cache
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(file, fcntl.F_FULLFSYNC)
    file.close()
    if IS_WINDOWS:  # it may set the time as late as the closing
        with suppress(OSError):
            os.utime(file.name, ns=(modified_ns, modified_ns))


def save_file_system(file: BinaryIO) -> bool:
    """Put all that was written to this file's file system on the disk, in one wait. False if that cannot be asked."""
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            from ctypes import CDLL

            return bool(CDLL(None).syncfs(file.fileno()) == 0)
    return False


def start_saving(file: BinaryIO, start: int, size: int) -> None:
    """Have Linux start writing a range to the disk, without waiting. It is only a hint: fsync reports any failure."""
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            from ctypes import CDLL, c_int64

            CDLL(None).sync_file_range(file.fileno(), c_int64(start), c_int64(size), _START_WRITING)


def rename(source: str, target: str, source_folder: int | None, target_folder: int | None, how: Rename) -> bool:
    """In one step. Returns False, with nothing done, if this system or this file system cannot do that."""
    if IS_WINDOWS or not (call := _rename_with_flags()):
        return False
    folders = [_CURRENT_FOLDER if folder is None else folder for folder in (source_folder, target_folder)]
    sys.audit("os.rename", source, target, *folders)
    if call(folders[0], os.fsencode(source), folders[1], os.fsencode(target), how.value) == 0:
        return True

    from ctypes import get_errno

    if (number := get_errno()) in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
        return False
    raise OSError(number, os.strerror(number), source, None, target)


@cache
def _rename_with_flags() -> Any:
    try:
        from ctypes import CDLL

        return getattr(CDLL(None, use_errno=True), "renameatx_np" if sys.platform == "darwin" else "renameat2", None)
    except (ImportError, OSError):
        return None


def replace(source: str, target: str, source_folder: int | None, target_folder: int | None) -> None:
    """Windows replaces no file that is read-only, nor one that is open, as it briefly is to a virus scanner."""
    if not IS_WINDOWS:
        os.replace(source, target, src_dir_fd=source_folder, dst_dir_fd=target_folder)
        return
    was_read_only = _make_writable(target)
    try:
        for wait in _WAITS_FOR_A_BUSY_FILE:
            with suppress(PermissionError):
                os.replace(source, target)
                return
            time.sleep(wait)
        os.replace(source, target)
    except OSError:
        if was_read_only:
            os.chmod(target, stat.S_IREAD)
        raise


def remove(path: str, folder: int | None = None) -> None:
    """Windows removes no file that is read-only."""
    if IS_WINDOWS:
        _make_writable(path)
    os.unlink(path, dir_fd=folder)


def _make_writable(path: str) -> bool:
    """Returns whether it was a read-only file."""
    with suppress(OSError):
        mode = os.lstat(path).st_mode
        if stat.S_ISREG(mode) and not mode & stat.S_IWRITE:
            os.chmod(path, mode | stat.S_IWRITE)
            return True
    return False
