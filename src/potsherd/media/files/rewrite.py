"""Puts a mended .sherd or .glue in the place of the damaged one."""

import filecmp
import os
from contextlib import ExitStack, suppress

from potsherd.errors import InputError
from potsherd.media.io.atomic import AtomicFile
from potsherd.media.io.folder import Place
from potsherd.media.io.metadata import inherit_access
from potsherd.media.io.placement import put_and_keep
from potsherd.media.io.streams import label
from potsherd.media.io.system import is_unchanged


def owner_note(path: str) -> str:
    return f"{label(path)} now has another owner or group, as only root could keep them."


class Rewrite:
    """Write to `file`, then `close` it, and then `publish` it. Its time is new, so that backups notice it."""

    def __init__(self, given: str, status: os.stat_result, stack: ExitStack) -> None:
        """`status` is of the old file, from before it was read. If `given` is a link, what it leads to is mended."""
        self._given, self._status = given, status
        self._target = Place.at(os.path.realpath(given) if os.path.islink(given) else given)
        self._atomic = stack.enter_context(AtomicFile(self._target.folder.path, label(given), private=True))
        self.file, self.path = self._atomic.file, self._atomic.path
        self._has_its_owner = True
        self.notes = ["Its other hard links still name the damaged file."] if status.st_nlink > 1 else []

    def close(self) -> None:
        self._has_its_owner = inherit_access(self.file, self._target, self._status)
        if not self._has_its_owner:
            self.notes.append(owner_note(self._given))
        self._atomic.close()

    def publish(self, keeps_the_old: bool) -> list[str]:
        """Returns the paths of what is kept. That includes anything that took the name at the last moment."""
        if not self._is_as_it_was_read(self._target):
            with suppress(OSError):
                if filecmp.cmp(self.path, self._target.path, shallow=False):  # another repair was quicker
                    return []
            raise InputError(f"{label(self._given)} changed during the repair, so it was left alone; try again")
        kept = put_and_keep(Place.at(self.path), self._target)
        self._target.folder.sync()
        if kept and self._has_its_owner and not keeps_the_old and self._is_as_it_was_read(kept[0]):
            kept.pop(0).remove()
        return [place.path for place in kept]

    def _is_as_it_was_read(self, place: Place) -> bool:
        return is_unchanged(place.status(), self._status)
