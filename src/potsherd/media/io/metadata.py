"""Who may read what is written. A copy of private data stays private."""

import os
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import BinaryIO

from . import system

PERMISSION_BITS = 0o777  # without setuid, setgid and sticky
_OWNER_READ_WRITE, _GROUP, _OTHERS = 0o600, 0o070, 0o007
_OTHERS_WRITE = 0o022  # the group too


def _usual_mode() -> int:
    """What a new file gets. The umask can only be read by setting it, so it is set to the safest value meanwhile."""
    umask = os.umask(0o077)
    os.umask(umask)
    return 0o666 & ~umask


def mode_to_store(status: os.stat_result) -> int:
    """Windows calls whatever its owner may change writable by all, which would come true on another system."""
    return status.st_mode & PERMISSION_BITS & ~(_OTHERS_WRITE if system.IS_WINDOWS else 0)


def set_mode(file: BinaryIO, mode: int) -> None:
    if sys.platform != "win32":  # there, a file takes its folder's access list
        with suppress(OSError):  # not every file system has modes
            os.fchmod(file.fileno(), mode & PERMISSION_BITS)


def restrict_like(file: BinaryIO, sources: Iterable[os.stat_result]) -> None:
    """Give a new file the usual permissions, less any that one of its sources withholds."""
    mode, group = _usual_mode(), os.fstat(file.fileno()).st_gid
    for source in sources:
        if stat.S_IFMT(source.st_mode) in (stat.S_IFREG, stat.S_IFBLK, stat.S_IFDIR):
            mode &= source.st_mode | _OWNER_READ_WRITE
            if source.st_gid != group:  # to the source, this file's group are just others
                mode &= ~_GROUP | (source.st_mode & _OTHERS) << 3
    set_mode(file, mode)


def set_time(file: BinaryIO, modified_ns: int) -> None:
    file.flush()
    with suppress(OSError, OverflowError):  # a file system may have no such date
        os.utime(file.fileno() if os.utime in os.supports_fd else file.name, ns=(modified_ns, modified_ns))
