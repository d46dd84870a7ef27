"""Gives a finished file or folder its name. Every output gets its name here, and only `replace` destroys anything."""

import errno
import os
import re
import sys
from collections.abc import Callable, Container
from contextlib import suppress
from itertools import count

from . import system
from .folder import Folder, Place
from .system import Rename

LONGEST_NAME = 255
_HIDDEN_NAME = re.compile(r"\.potsherd-[0-9a-f]{12}\.partial")


def hidden_name() -> str:
    """A new name for unfinished work. Nothing of the user's ever lies under one."""
    return f".potsherd-{os.urandom(6).hex()}.partial"


def is_hidden_name(name: str) -> bool:
    """Whether `hidden_name` may have given it."""
    return _HIDDEN_NAME.fullmatch(name) is not None


def is_kept_name(path: str) -> bool:
    """Whether `put_and_keep` may have given it."""
    return re.search(r"\.old[0-9]*$", path) is not None


def shortened(name: str, room: int = LONGEST_NAME) -> str:
    name = name[:room]
    while len(os.fsencode(name)) > room:
        name = name[:-1]
    return name


def with_affixes(prefix: str, name: str, suffix: str = "") -> str:
    return prefix + shortened(name, LONGEST_NAME - len(prefix + suffix)) + suffix


def replace(source: Place, target: Place) -> None:
    system.replace(source.relative, target.relative, source.folder.descriptor, target.folder.descriptor)


def move_to_free_name(source: Place, target: Place) -> None:
    """For unfinished work of our own. Raises FileExistsError if the name is taken, however lately."""
    if _rename(source, target, Rename.TO_FREE_NAME):
        return
    if not system.IS_WINDOWS:
        try:
            folders = {"src_dir_fd": source.folder.descriptor, "dst_dir_fd": target.folder.descriptor}
            os.link(source.relative, target.relative, **folders, follow_symlinks=False)
        except FileExistsError:
            raise
        except OSError:
            pass  # it is a folder, or this file system has no links
        else:
            system.remove(source.relative, source.folder.descriptor)
            return
    _rename_to_free_name(source, target)


def put_and_keep(new: Place, target: Place, reserved: Container[str] = ()) -> list[Place]:
    """Move `new` to `target`, and return where what lay there now is: NAME.old, NAME.old2 or the like.

    Nothing is lost, whatever else runs meanwhile and wherever this is killed, because no step removes or replaces
    anything but our own files. The new file takes a free NAME.old, and then swaps names with the old one in one step.
    Where a file system cannot swap, the old one is first renamed, so that for a moment nothing has the name.

    `reserved` holds paths that must stay free.
    """
    kept: list[Place] = []
    while True:
        with suppress(FileExistsError):
            move_to_free_name(new, target)
            return kept
        old = _move_beside(move_to_free_name, new, target, reserved)
        with suppress(OSError):  # renaming will fail too if the cause is lasting, and then say why
            if _rename(old, target, Rename.SWAP):
                return [*kept, old]
        replace(old, new)
        with suppress(FileNotFoundError):
            kept.append(_move_beside(_rename_to_free_name, target, target, reserved))


def put_beside(new: Place, target: Place) -> Place:
    """Move `new` to a free NAME.old, NAME.old2 or the like, beside `target`."""
    return _move_beside(move_to_free_name, new, target, ())


def can_move(source: Folder, target: Folder) -> bool:
    """Whether a rename can lead from one to the other. Linux refuses between two mounts even of one disk, and says so
    before it looks for the file."""
    if source.status().st_dev != target.status().st_dev:
        return False
    try:
        replace(Place(source, hidden_name()), Place(target, hidden_name()))
    except OSError as error:
        return error.errno != errno.EXDEV
    return True


def _move_beside(move: Callable[[Place, Place], None], source: Place, target: Place, reserved: Container[str]) -> Place:
    numbers = count(1)
    while True:
        number = next(numbers)
        old = Place(target.folder, with_affixes("", target.name, ".old" if number == 1 else f".old{number}"))
        if old.path not in reserved:
            with suppress(FileExistsError):
                move(source, old)
                return old


def _rename_to_free_name(source: Place, target: Place) -> None:
    if sys.platform == "win32":  # there, a rename never replaces
        os.rename(source.path, target.path)
        return
    if _rename(source, target, Rename.TO_FREE_NAME):
        return
    # Creating the name keeps out another run of ours. Nothing can keep out a program that replaces it in this moment.
    if source.is_folder():
        target.make_folder()
    else:
        target.open_file("xb").close()
    try:
        replace(source, target)
    except OSError:
        target.remove()
        raise


def _rename(source: Place, target: Place, how: Rename) -> bool:
    return system.rename(source.relative, target.relative, source.folder.descriptor, target.folder.descriptor, how)
