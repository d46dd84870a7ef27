"""Who may read what is written. A copy of private data stays private."""

import os
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import BinaryIO

from . import system
from .folder import Place

Owner = tuple[int, int]
"""A user and a group."""

PERMISSION_BITS = 0o777  # without setuid, setgid and sticky
_OWNER_READ_WRITE, _GROUP, _OTHERS = 0o600, 0o070, 0o007
_OTHERS_WRITE = 0o022  # the group too
_ACCESS_LIST = "system.posix_acl_access"
_PRIVILEGES = "security.capability"  # like setuid, never given to contents that we wrote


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
    set_mode(file, mode_like(sources, os.fstat(file.fileno()).st_gid))


def mode_like(sources: Iterable[os.stat_result], group: int) -> int:
    """The mode that `restrict_like` gives a file of this group."""
    mode = _usual_mode()
    for source in sources:
        if stat.S_IFMT(source.st_mode) in (stat.S_IFREG, stat.S_IFBLK, stat.S_IFDIR):
            mode &= source.st_mode | _OWNER_READ_WRITE
            if source.st_gid != group:  # to the source, this file's group are just others
                mode &= _group_like_others(source.st_mode)
    return mode


def set_time(file: BinaryIO, modified_ns: int) -> None:
    file.flush()
    with suppress(OSError, OverflowError):  # a file system may have no such date
        os.utime(file.fileno() if os.utime in os.supports_fd else file.name, ns=(modified_ns, modified_ns))


def _group_like_others(mode: int) -> int:
    """A mask that leaves the group only what this mode gives to everyone."""
    return ~_GROUP | (mode & _OTHERS) << 3


def owner_to_give(folder: os.stat_result) -> Owner | None:
    """What root puts back into a user's folder should be that user's. Nobody else can give a file away."""
    if sys.platform == "win32" or os.geteuid() != 0 or (folder.st_uid, folder.st_gid) == (0, os.getegid()):
        return None
    return folder.st_uid, folder.st_gid


def set_owner(place: Place, owner: Owner) -> None:
    if sys.platform != "win32":
        with suppress(OSError):  # not every file system has owners
            os.chown(place.relative, *owner, dir_fd=place.folder.descriptor, follow_symlinks=False)


def inherit_access(file: BinaryIO, old: Place, status: os.stat_result) -> bool:
    """Give a new file the owner, group, permissions and extended attributes of the old one, whose status this is.

    Returns whether it has that owner and group. What cannot be kept never leaves it open to more people.
    """
    if sys.platform == "win32":  # there, a file takes its folder's access list, and has only a read-only flag
        os.chmod(file.name, status.st_mode)
        return True
    descriptor, mode = file.fileno(), status.st_mode
    for owner in ((-1, status.st_gid), (status.st_uid, -1)):
        with suppress(OSError):
            os.fchown(descriptor, *owner)
    new = os.fstat(descriptor)
    if not _copy_extended_attributes(old, descriptor) or new.st_gid != status.st_gid:
        mode &= _group_like_others(mode)
    set_mode(file, mode)
    return (new.st_uid, new.st_gid) == (status.st_uid, status.st_gid)


def _copy_extended_attributes(old: Place, descriptor: int) -> bool:
    """Returns False if an access list was lost, as the mode's group bits then mean something else."""
    if sys.platform != "linux":
        return True
    with suppress(OSError):
        os.removexattr(descriptor, _ACCESS_LIST)  # one that came from its folder
    left: set[str] = set()
    with suppress(OSError):
        left = set(os.listxattr(old.path, follow_symlinks=False)) - {_PRIVILEGES}
        with old.open_file() as source:
            for name in sorted(left):
                with suppress(OSError):
                    os.setxattr(descriptor, name, os.getxattr(source.fileno(), name))
                    left.remove(name)
    return _ACCESS_LIST not in left
