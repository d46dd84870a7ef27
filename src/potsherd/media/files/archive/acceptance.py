"""Which edits and deletions an update may take."""

from collections.abc import Iterable

from potsherd.errors import DecodeError, InputError
from potsherd.media.io.streams import StrPath, label

from .states import Change, Comparison, State
from .walk import is_under, relative_paths


class Acceptance:
    def __init__(self, comparison: Comparison, paths: StrPath | Iterable[StrPath], takes_all: bool) -> None:
        self._comparison, self._takes_all = comparison, takes_all
        self.named = relative_paths(comparison.store, paths)
        for path in self.named:
            if path and path not in comparison.manifest.lines and path not in comparison.walk.present:
                folder = label(comparison.store.folder)
                raise InputError(f"the archive has no {label(path)} to accept; give a path relative to {folder}")

    def refuse_mass_deletion(self) -> None:
        """An empty mount point looks just like one."""
        changes = self._comparison.changes
        missing = sum(change.state == State.MISSING for change in changes)
        stored = self._comparison.unchanged + sum(change.stored is not None for change in changes)
        if self._takes_all and 2 * missing > stored:
            raise DecodeError(
                f"{missing:,} of {stored:,} files are missing, so --accept-all is refused and nothing was changed. "
                "Is the disk mounted? If you did delete them, name them or their folders with --accept"
            )

    def takes(self, change: Change) -> bool:
        paths = {change.path, *([change.stored.path] if change.stored else [])}
        if change.state == State.DAMAGED:  # some programs edit a file and keep its time
            return change.present is not None and not paths.isdisjoint(self.named)
        is_named = any(is_under(path, self.named) for path in paths)
        return is_named if change.state == State.DOUBTFUL else is_named or self._takes_all
