"""Which files a repair works on: all that are damaged, or else all that are named."""

from collections.abc import Iterable

from potsherd.errors import InputError
from potsherd.media.files.archive.entry import Entry
from potsherd.media.files.archive.report import listed_paths
from potsherd.media.files.archive.states import Change, Comparison, State
from potsherd.media.files.archive.store import Store
from potsherd.media.files.archive.walk import folders_above, is_under, relative_paths
from potsherd.media.io.streams import StrPath, label


class Selection:
    def __init__(self, store: Store, paths: StrPath | Iterable[StrPath]) -> None:
        self.named = relative_paths(store, paths)
        self.notes: list[str] = []

    @staticmethod
    def damaged(comparison: Comparison) -> list[Change]:
        """A mend that was cut short may have left only the time to put back."""
        return [
            change
            for change in comparison.changes
            if change.state == State.DAMAGED
            or (change.state == State.INTACT and comparison.is_half_mended(change.path))
        ]

    def settle(self, comparison: Comparison) -> list[Change]:
        """The named files, by their stored or present paths. One that seems intact has not been read yet."""
        manifest, walk = comparison.manifest, comparison.walk
        sizes = {file.size for path, file in walk.present.items() if file.is_file and is_under(path, self.named)}

        def may_read(entry: Entry) -> bool:
            return entry.size in sizes or is_under(entry.path, self.named)

        comparison.settle(may_read)
        changed, excluded = comparison.by_stored_path(), {entry.path for entry in comparison.excluded}
        self._refuse_unknown(comparison, [change.path for change in changed.values()])
        chosen = [
            change
            for path, change in changed.items()
            if is_under(path, self.named) or is_under(change.path, self.named)
        ]
        for path in manifest.lines:
            if is_under(path, self.named) and path not in changed and path not in excluded:
                entry = manifest.entry(path)
                chosen += [Change(State.INTACT, entry, entry)] if entry.is_file else []
        if moved := [change.path for change in chosen if change.is_moved and not is_under(change.path, self.named)]:
            self.notes.append(f"Moved, and not put back: {listed_paths(moved)}.")
        return [change for change in chosen if not _is_verified(change, comparison)]

    def _refuse_unknown(self, comparison: Comparison, present_paths: list[str]) -> None:
        if unknown := self.named - comparison.manifest.lines.keys() - {""}:
            for path in (*comparison.manifest.lines, *present_paths):
                unknown -= {path, *folders_above(path)}
        for path in sorted(unknown):
            is_new = path in comparison.walk.present
            advice = (
                "it is not protected yet" if is_new else f"give a path relative to {label(comparison.store.folder)}"
            )
            raise InputError(f"the archive has no {label(path)} to repair; {advice}")

    def missing_folders(self, comparison: Comparison) -> list[str]:
        """The named ones, unless files have moved out of them: those were renamed."""
        present = {folder.path for folder in comparison.present_folders}
        moved = (change.stored.path for change in comparison.changes if change.stored and change.is_moved)
        renamed = {folder for path in moved for folder in folders_above(path)} - present
        passed_over = renamed | comparison.walk.unreadable.keys()
        missing = (folder.path for folder in comparison.stored_folders if folder.path not in present)
        return [path for path in missing if is_under(path, self.named) and not is_under(path, passed_over)]


def _is_verified(change: Change, comparison: Comparison) -> bool:
    if change.state != State.INTACT or comparison.is_half_mended(change.path):
        return False
    return change.path in comparison.digests or not (change.present and change.present.is_file)
