"""Mends files a group at a time. A file is touched only once all that can be had of it has been verified."""

import logging
import os
import stat
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, cast

from potsherd.errors import PotsherdError
from potsherd.media.files.archive.contents import FileRange, digests_of
from potsherd.media.files.archive.entry import Entry, Kind, Part
from potsherd.media.files.archive.group_data import GroupData
from potsherd.media.files.archive.journal import Record, unfinished_journals
from potsherd.media.files.archive.part_sources import PartSources
from potsherd.media.files.archive.states import Change, Comparison, State
from potsherd.media.files.frame import BATCH_BYTES
from potsherd.media.files.sources import Source
from potsherd.media.io.folder import Folder, Place
from potsherd.media.io.streams import reason
from potsherd.progress import Progress
from potsherd.stages import logged_stage

from .in_place import Patch, check_unchanged, differences, mend_in_place, place_of
from .replacements import Replacements

_SPOOL_IN_MEMORY = 2**27
_log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Job:
    """One file. With a patch it is mended in place, and otherwise built anew at `staged`."""

    change: Change
    entry: Entry
    groups_left: set[str]
    status: os.stat_result | None = None
    patch: Patch | None = None
    staged: Place | None = None
    is_needless: bool = False
    failure: str | None = None


class Mender:
    def __init__(
        self, root: Folder, comparison: Comparison, are_named: bool, stack: ExitStack, progress: Progress
    ) -> None:
        """Only files that `are_named` may lose an edit."""
        self._are_named = are_named
        self._root, self._comparison, self._progress = root, comparison, progress
        self._store, self._manifest = comparison.store, comparison.manifest
        self._replacements = Replacements(root, self._manifest, stack)
        spool = SpooledTemporaryFile(_SPOOL_IN_MEMORY, dir=self._store.path)  # noqa: SIM115
        self._spool = cast(BinaryIO, stack.enter_context(spool))
        self._waiting: set[_Job] = set()
        """Those that may have bytes in the spool."""
        self._stored_at = {change.path: change.stored for change in comparison.changes if change.present}
        self._cut_short: dict[str, list[Record]] = defaultdict(list)
        for records in unfinished_journals(self._store.path).values():
            for record in records:
                self._cut_short[record.path].append(record)
        self._names_by_inode: dict[int, list[str]] | None = None
        self.mended: list[str] = []
        self.restored: list[str] = []
        self.failures: dict[str, str] = {}
        """Why each was not mended. These three go by present paths."""
        self.kept: list[str] = []
        self.journals: list[str] = []
        self.groups_mended: list[str] = []
        self.groups_lost: list[str] = []
        self.group_failures: dict[str, str] = {}

    def run(self, changes: Sequence[Change], groups: Collection[str]) -> None:
        """Give each of these files its stored contents, if it lacks them, and see to the files of these groups."""
        stored = [change.stored for change in changes if change.stored]
        names = {*groups, *(part.group for entry in stored for part in entry.parts)} & self._manifest.groups.keys()
        paths = self._manifest.paths_by_group() if names else {}
        members = (self._manifest.entry(path) for name in names for path in paths[name])
        self._sources = PartSources(self._root, self._comparison, members)
        jobs = self._jobs_for(changes)
        by_group = defaultdict(list)
        for job in jobs:
            if not job.groups_left <= names:
                job.failure, job.groups_left = "the manifest names a group for it that it does not list", set()
            for name in job.groups_left:
                by_group[name].append(job)
        self._finish([job for job in jobs if not job.groups_left])
        for done, name in enumerate(name for name in self._manifest.groups if name in names):
            self._progress("Mending groups", done, len(names))
            with logged_stage(_log, f"mending group {name}") as counts, ExitStack() as stack:
                entries = list(map(self._manifest.entry, paths[name]))
                data = GroupData(
                    self._store, self._manifest.groups[name], entries, self._sources, stack, self._progress
                )
                for job in by_group[name]:
                    self._take_parts(job, name, data)
                if name in groups or data.was_opened:
                    self._mend_group_file(name, data)
                counts["files"] = len(by_group[name])
            del data  # it holds the group in memory
            self._finish([job for job in by_group[name] if not job.groups_left])

    def make_folder(self, path: str) -> None:
        try:
            self._replacements.make_folder(path)
        except OSError as error:
            self.failures[path] = reason(error)

    def _jobs_for(self, changes: Sequence[Change]) -> list[_Job]:
        jobs, by_file = [], dict[tuple[int, int], Patch]()
        for change in changes:
            assert change.stored
            job = _Job(change, change.stored, {part.group for part in change.stored.parts})
            with self._noting_failure(job):
                self._choose_a_way(job)
            if job.patch and (status := job.patch.status).st_nlink > 1:
                first = by_file.setdefault((status.st_dev, status.st_ino), job.patch)
                if first is not job.patch:
                    first.other_names.append(change.path)
                    continue
            if not job.is_needless:
                jobs.append(job)
        return jobs

    def _choose_a_way(self, job: _Job) -> None:
        (state, _, present), entry = job.change, job.entry
        if entry.kind == Kind.PARTIAL or "\0" in entry.link_text:
            raise PotsherdError("potsherd did not write its line of the manifest")
        if present is None and state != State.MISSING:
            raise PotsherdError("it lies in a folder that cannot be read")
        if present is None or not (present.is_file and entry.is_file):
            return
        with place_of(self._root, present.path) as place:
            job.status = status = place.status()
            if not status or (status.st_size, status.st_mtime_ns) != (present.size, present.modified_ns):
                raise PotsherdError("it changed during the repair, so it was left alone; try again")
            if state != State.EDITED and entry.mode & ~status.st_mode & stat.S_IRUSR and not _can_read(place):
                _set_mode(place, stat.S_IMODE(status.st_mode) | entry.mode & stat.S_IRWXU)
                self.mended.append(present.path)
        if state != State.EDITED and (status.st_nlink == 1 or self._all_its_names_are_ours(entry, status)):
            job.patch = Patch(present.path, status, entry.size, entry.modified_ns)
        elif state == State.INTACT:  # nothing is staged for a file that may well be sound
            (digest,) = digests_of(self._store.folder, [FileRange(present, 0, present.size)], self._progress)
            job.is_needless = digest == entry.digest

    def _all_its_names_are_ours(self, entry: Entry, status: os.stat_result) -> bool:
        """Whether each hard link lies in the folder, and is not meant to have other contents."""
        if self._names_by_inode is None:
            walk, self._names_by_inode = self._comparison.walk, defaultdict(list)
            unchanged = (self._manifest.entry(path) for path in self._manifest.lines if path not in walk.stored)
            for file in (*unchanged, *walk.present.values()):
                self._names_by_inode[file.inode].append(file.path)
        statuses = {path: self._sources.status(path) for path in self._names_by_inode[status.st_ino]}
        names = [path for path, other in statuses.items() if other and os.path.samestat(other, status)]
        meant = [self._stored_at[path] if path in self._stored_at else self._manifest.entry(path) for path in names]
        return len(names) == status.st_nlink and all(other.digest == entry.digest for other in meant if other)

    @contextmanager
    def _noting_failure(self, job: _Job) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            job.failure = job.failure or reason(error)
        except PotsherdError as error:
            job.failure = job.failure or str(error)

    def _take_parts(self, job: _Job, group: str, data: GroupData) -> None:
        job.groups_left.remove(group)
        for offset, part in job.entry.parts_with_offsets():
            if part.group != group or (job.failure and not job.patch):
                continue
            own = self._sources.own(job.entry, offset, part.size)
            with self._noting_failure(job):
                if job.patch and not data.has(own, part):
                    self._waiting.add(job)
                    job.patch.spans += self._spool_differences(data, part, own, offset)
                elif not job.patch:
                    job.staged = job.staged or self._replacements.stage(job.change.path)
                    self._replacements.write(job.staged, offset, data.contents(part))

    def _spool_differences(
        self, data: GroupData, part: Part, own: Source | None, offset: int
    ) -> list[tuple[int, int, int]]:
        spans, done = [], 0
        self._spool.seek(0, os.SEEK_END)
        for new in _in_aligned_batches(data.contents(part), offset):
            size = min(len(new), own.size - done) if own else 0
            old = data.reader.read(own, done, size) if own and size > 0 else b""
            for start, stop in differences(old, new, offset + done, own.unreadable_sectors if own else set()):
                spans.append((offset + done + start, offset + done + stop, self._spool.tell()))
                self._spool.write(new[start:stop])
            done += len(new)
        return spans

    def _mend_group_file(self, name: str, data: GroupData) -> None:
        if data.file is None:
            self.groups_lost.append(name)
        elif not data.file.is_intact:
            try:
                data.write_file_again()
            except PotsherdError as error:
                self.group_failures[name] = str(error)
            else:
                self.groups_mended.append(name)

    def _finish(self, jobs: list[_Job]) -> None:
        self._patch([job for job in jobs if job.patch])
        for job in (each for each in jobs if not each.patch):
            with self._noting_failure(job):
                if not job.failure:
                    self._replace(job)
            if job.staged:
                job.staged.remove_tree()
        for job in (each for each in jobs if each.failure):
            names = [job.change.path, *(job.patch.other_names if job.patch else ())]
            self.failures |= dict.fromkeys(names, job.failure or "")
        self._waiting -= set(jobs)
        if not self._waiting:
            with suppress(OSError):
                self._spool.truncate(0)
        self._sources.forget()

    def _patch(self, jobs: list[_Job]) -> None:
        patches: dict[_Job, Patch] = {}
        for job in jobs:
            assert job.patch
            patch, old = job.patch, job.patch.status
            if job.failure:
                if job.change.state == State.DOUBTFUL:
                    continue  # it may be an edit, which half a mend would only spoil
                patch.size = max(patch.size, old.st_size)
            is_half_mended = self._comparison.is_half_mended(patch.path) and old.st_mtime_ns != patch.modified_ns
            earlier = [record for path in (patch.path, *patch.other_names) for record in self._cut_short[path]]
            if is_half_mended and not (self._are_named or patch.only_continues(earlier)):
                job.failure = "it has changed since its mend was cut short, and may be edited; name it to restore it"
            elif patch.spans or patch.size < old.st_size or is_half_mended:
                patches[job] = patch
        journals, failures = mend_in_place(self._root, self._store.path, list(patches.values()), self._spool)
        self.journals += journals
        for job, patch in patches.items():
            if job.failure and patch.spans and patch.path not in failures:
                job.failure += ". Its other parts were mended"
            job.failure = job.failure or failures.get(patch.path)
            if not job.failure:
                self.mended += [patch.path, *patch.other_names]

    def _replace(self, job: _Job) -> None:
        state, entry, path = job.change.state, job.entry, job.change.path
        if not job.staged:
            job.staged = self._replacements.stage(path)
            if entry.is_file:
                self._replacements.write(job.staged, 0, [])
        if job.status:
            with place_of(self._root, path) as place:
                check_unchanged(place.status(), job.status)
        is_damage = state not in (State.EDITED, State.MISSING)
        self.kept += self._replacements.put(job.staged, entry, path, is_damage)
        self._sources.mended.add(entry.path)
        (self.mended if is_damage else self.restored).append(path)


def _in_aligned_batches(contents: Iterable[bytes], offset: int) -> Iterator[bytes]:
    """No sector is split, wherever its bytes came from: a disk can replace a bad one only whole."""
    waiting = bytearray()
    for data in contents:
        waiting += data
        while len(waiting) >= (size := BATCH_BYTES - offset % BATCH_BYTES):
            yield bytes(waiting[:size])
            del waiting[:size]
            offset += size
    yield bytes(waiting)


def _can_read(place: Place) -> bool:
    with suppress(PermissionError), place.open_file():
        return True
    return False


def _set_mode(place: Place, mode: int) -> None:
    """An unreadable file counts as damaged, and this may be all that it needs."""
    try:
        os.chmod(place.relative, mode, dir_fd=place.folder.descriptor, follow_symlinks=False)
    except (NotImplementedError, ValueError):
        raise PotsherdError("its owner may not read it; allow that with chmod u+r") from None
