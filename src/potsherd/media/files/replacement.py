"""Puts a mended file in the place of the old one, and keeps the old one where that is called for."""

import os
import shutil
import sys
from collections.abc import Container
from contextlib import suppress
from itertools import count

from potsherd.errors import InputError
from potsherd.media.io.atomic import AtomicFile
from potsherd.media.io.streams import label

from .names import with_affixes


def take_over(draft: AtomicFile, path: str, old: os.stat_result) -> None:
    """Give the draft the old file's owner, mode and extended attributes. Its time is new, so that backups notice it."""
    draft.file.flush()
    new = os.fstat(draft.file.fileno())
    if sys.platform != "win32" and (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
        try:
            os.fchown(draft.file.fileno(), old.st_uid, old.st_gid)
        except PermissionError:
            raise InputError(f"cannot keep the owner of {label(path)}; repair it as that user, or a copy") from None
    with suppress(OSError):  # not every file system has modes
        shutil.copystat(path, draft.path)
        os.utime(draft.path)


def require_unchanged(given: str, real: str, status: os.stat_result) -> None:
    now = os.stat(real)
    if not os.path.samestat(now, status) or (now.st_mtime_ns, now.st_size) != (status.st_mtime_ns, status.st_size):
        raise InputError(f"{label(given)} changed during the repair, so it was left alone; try again")


def name_for_the_old(path: str, reserved: Container[str] = ()) -> str:
    folder, name = os.path.split(path)
    suffixes = (".old" if number == 1 else f".old{number}" for number in count(1))
    paths = (os.path.join(folder, with_affixes("", name, suffix)) for suffix in suffixes)
    return next(kept for kept in paths if not os.path.lexists(kept) and kept not in reserved)


def keep(path: str, kept: str) -> str:
    """Give the old file a second name, before the new one takes its first."""
    try:
        os.link(path, kept)
    except OSError:  # the file system has no links
        with AtomicFile(os.path.dirname(kept), label(kept), private=True) as copy, open(path, "rb") as old:
            shutil.copyfileobj(old, copy.file)
            copy.publish(kept, force=False)
    return kept
