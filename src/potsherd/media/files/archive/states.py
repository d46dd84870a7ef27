"""Tells what became of each file since the manifest was written: nothing, a move, an edit, damage or loss."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Set
from enum import Enum, auto
from typing import NamedTuple

from potsherd.progress import Progress

from .contents import ChangedMeanwhileError, FileRange, NotReadError, digests_of
from .entry import Entry, Kind, read_entry
from .journal import unfinished_mends
from .manifest import ArchiveManifest
from .store import Store
from .walk import Walk, is_under

_SECOND = 10**9
_COARSEST_TICK, _FINEST_COARSE_TICK = 2 * _SECOND, _SECOND // 100  # of FAT, and of exFAT
_TIME_ZONE_STEP, _LARGEST_SHIFT = 900 * _SECOND, 26 * 3600 * _SECOND


class State(Enum):
    INTACT = auto()
    """As far as is known. It may have moved, or have another time."""
    NEW = auto()
    DAMAGED = auto()
    DOUBTFUL = auto()
    EDITED = auto()
    MISSING = auto()


class Change(NamedTuple):
    state: State
    stored: Entry | None
    present: Entry | None
    """None for what is missing, and for what lies in a folder that cannot be read."""

    @property
    def path(self) -> str:
        """Its present one, or else its last."""
        entry = self.present or self.stored
        assert entry
        return entry.path

    @property
    def is_moved(self) -> bool:
        return self.stored is not None and self.stored.path != self.path


class Comparison:
    """`changes` has each file and link that differs from its entry in any way. `settle` fills it in."""

    def __init__(self, store: Store, manifest: ArchiveManifest, progress: Progress) -> None:
        self.store, self.manifest, self._progress = store, manifest, progress
        self.walk = walk = Walk(store, manifest, progress)
        entries = list(map(read_entry, walk.stored.values()))
        excluded = set(walk.excluded)
        self.excluded = [entry for entry in entries if excluded and is_under(entry.path, excluded)]
        entries = [entry for entry in entries if not (excluded and is_under(entry.path, excluded))]
        self.stored_folders = [entry for entry in entries if entry.kind == Kind.FOLDER]
        self.present_folders = [entry for entry in walk.present.values() if entry.kind == Kind.FOLDER]
        self._stored = {entry.path: entry for entry in entries if entry.kind != Kind.FOLDER}
        self._present = {path: entry for path, entry in walk.present.items() if entry.kind != Kind.FOLDER}
        self.unchanged = walk.unchanged
        self.digests: dict[str, bytes] = {}
        """Of the files that were read whole, by their present paths."""
        self.not_read: dict[str, NotReadError] = {}
        self._suspects: set[str] = set()
        mends = unfinished_mends(store.path).items()
        self._half_mended = {path: time for path, time in mends if not _was_accepted_since(manifest, path, time)}
        self._may_read: Callable[[Entry], bool] = lambda _: False
        self.changes: list[Change] = []
        self.have_most_times_changed = False
        self._shifts: set[int | None] = set()
        """Those that intact files have had."""
        self.suspect(self._half_mended)

    def suspect(self, paths: Collection[str]) -> None:
        """Have the next `settle` trust nothing but the contents of the files at these present paths."""
        for path in paths:
            if path not in self._present and path in self.manifest.lines and path not in self.walk.stored:
                self._stored[path] = entry = self.manifest.entry(path)
                self._present[path] = entry._replace(digest=b"", parts=())
                self.unchanged -= 1
            if path in self._present and self._present[path].is_file:
                self._suspects.add(path)

    def settle(self, may_read: Callable[[Entry], bool]) -> None:
        """Reads a file only if its looks leave doubt, and it has the size of an entry for which it `may_read`."""
        self._may_read = may_read
        pairs = _Pairs(self._stored, self._present)
        self._pair_by_looks(pairs)
        self._read_those_in_doubt(pairs)
        self._pair_by_contents(pairs)
        unreadable = self.walk.unreadable
        changes = pairs.changes + [Change(State.NEW, None, file) for file in pairs.files.values()]
        changes += [
            Change(State.DAMAGED if unreadable and is_under(path, unreadable) else State.MISSING, entry, None)
            for path, entry in pairs.entries.items()
        ]
        times = [
            each.stored.modified_ns == self._time(each.present) for each in changes if each.stored and each.present
        ]
        self.have_most_times_changed = times.count(False) > self.unchanged + times.count(True)
        self._shifts = {_shift(old, new) for state, old, new in changes if state == State.INTACT and old and new}
        self.changes = sorted(map(self._allowing_for_lost_times, changes), key=lambda change: change.path)

    def by_stored_path(self) -> dict[str, Change]:
        return {change.stored.path: change for change in self.changes if change.stored}

    def is_half_mended(self, path: str) -> bool:
        return path in self._half_mended

    def _time(self, file: Entry) -> int:
        """A mend that was cut short has given the file a new time, but no edit."""
        return self._half_mended.get(file.path, file.modified_ns)

    def _pair_by_looks(self, pairs: "_Pairs") -> None:
        """The stored size and time are believed, at the stored path or with the stored inode."""
        by_inode = {(each.inode, *_looks(each)): each for each in pairs.entries.values() if each.inode}
        for file in list(pairs.files.values()):
            if file.path in self._suspects or file.kind == Kind.LINK:
                continue
            of_inode, at_path = by_inode.get((file.inode, *_looks(file))), pairs.entries.get(file.path)
            if at_path and _looks(at_path) == _looks(file):
                # Names may have been swapped, or a copy may have been given the same inode by chance.
                entry = at_path if of_inode in (None, at_path) or not self._may_read(at_path) else None
            else:
                entry = of_inode if of_inode and not self._is_still_in_place(of_inode) else None
            if entry and entry.path in pairs.entries and entry.kind == Kind.FILE:
                pairs.add(State.INTACT, entry, file)

    def _is_still_in_place(self, entry: Entry) -> bool:
        """Then another file with its inode is a new hard link."""
        file = self._present.get(entry.path)
        return file is not None and file.inode == entry.inode

    def _read_those_in_doubt(self, pairs: "_Pairs") -> None:
        sizes = {entry.size for entry in pairs.entries.values() if entry.is_file and self._may_read(entry)}
        files = [file for file in pairs.files.values() if file.is_file and file.size in sizes]
        files = [file for file in files if file.path not in self.digests and file.path not in self.not_read]
        ranges = [FileRange(file, 0, file.size) for file in files]
        for file, found in zip(files, digests_of(self.store.folder, ranges, self._progress), strict=True):
            if isinstance(found, bytes):
                self.digests[file.path] = found
            else:
                self.not_read[file.path] = found

    def _key(self, file: Entry) -> Hashable:
        """What a file shares with the entries that it may be: its digest if that is known, and otherwise its looks."""
        if digest := file.digest or self.digests.get(file.path):
            return file.is_file, digest
        is_unknown = file.path in self._suspects or file.path in self.not_read
        return None if is_unknown else _looks(file)

    def _pair_by_contents(self, pairs: "_Pairs") -> None:
        """A file that is like no entry is taken for a changed one before any entry is taken to have moved.

        Otherwise a rotten file with a sound copy elsewhere would be called new, and its rot be protected.
        """
        alike: dict[Hashable, list[Entry]] = defaultdict(list)
        for entry in pairs.entries.values():
            alike[entry.is_file, entry.digest].append(entry)
            if entry.kind == Kind.FILE:
                alike[_looks(entry)].append(entry)
        keys = {path: self._key(file) for path, file in pairs.files.items()}
        for entry, file in pairs.by(_inode_and_time):  # as `_pair_by_looks` does, had the file not been a suspect
            at_path = pairs.entries.get(file.path)
            looks_moved = at_path and _looks(at_path) != _looks(file) and not self._is_still_in_place(entry)
            if looks_moved and entry.kind == Kind.FILE and keys[file.path] == (True, entry.digest):
                pairs.add(State.INTACT, entry, file)
        for entry, file in pairs.by(_path):
            if keys[file.path] == (entry.is_file, entry.digest) or (
                entry.kind == Kind.FILE and keys[file.path] == _looks(entry)
            ):
                pairs.add(State.INTACT, entry, file)

        def is_like_none(file: Entry) -> bool:
            return not any(entry.path in pairs.entries for entry in alike.get(keys[file.path], ()))

        strangers = {path for path, file in pairs.files.items() if is_like_none(file)}
        in_anothers_place = {keys[path] for path in pairs.files if path in pairs.entries}
        self._pair_changed(pairs, strangers, claimed=in_anothers_place)
        for entries, files in _both_by_key(alike, pairs, keys):
            moves = _Pairs({each.path: each for each in entries}, {each.path: each for each in files})
            for likeness in (_inode, _name, lambda _: True):
                for entry, file in moves.by(likeness, must_be_unique=False):
                    moves.add(State.INTACT, entry, file)
                    pairs.add(State.INTACT, entry, file)
        self._pair_changed(pairs, set(pairs.files))

    def _pair_changed(self, pairs: "_Pairs", paths: Collection[str], claimed: Set[Hashable] = frozenset()) -> None:
        """A stored time says more than a path does, or rot in a file that took another's name would be an edit.

        The path alone does not give a file an entry whose key is `claimed` by a file with the contents.
        """

        def candidates(key: Callable[[Entry], Hashable]) -> Iterator[tuple[Entry, Entry]]:
            for entry, file in pairs.by(key):
                if file.path in paths and (entry.path == file.path or not self._is_still_in_place(entry)):
                    yield entry, file

        for key in (_inode_and_time, _path_and_time):
            for entry, file in candidates(key):
                pairs.add(self._state_of_changed(entry, file), entry, file)
        # A move between disks gives a new inode. A whole second is weak evidence, as many files may share it.
        for key in (_name_and_looks, _looks):
            for entry, file in candidates(key):
                if entry.is_file and entry.size:
                    is_sure = key is _name_and_looks and entry.modified_ns % _SECOND
                    pairs.add(self._state_of_changed(entry, file) if is_sure else State.DOUBTFUL, entry, file)
        for entry, file in candidates(_inode):
            if self._have_swapped_names(entry, file):
                pairs.add(self._state_of_changed(entry, file), entry, file)
        for entry, file in candidates(_path):
            if entry.inode == file.inode or claimed.isdisjoint([(entry.is_file, entry.digest), _looks(entry)]):
                pairs.add(self._state_of_changed(entry, file), entry, file)

    def _have_swapped_names(self, entry: Entry, file: Entry) -> bool:
        """One inode may have been freed and used again, but hardly two, crosswise."""
        other_entry, other_file = self._stored.get(file.path), self._present.get(entry.path)
        return other_entry is not None and other_file is not None and other_entry.inode == other_file.inode

    def _state_of_changed(self, entry: Entry, file: Entry) -> State:
        failure = self.not_read.get(file.path)
        if isinstance(failure, ChangedMeanwhileError):
            return State.EDITED
        if entry.kind == Kind.DOUBTFUL:
            return State.DOUBTFUL
        has_its_time = entry.is_file == file.is_file and entry.modified_ns == self._time(file)
        return State.DAMAGED if has_its_time else State.DOUBTFUL if failure else State.EDITED

    def _allowing_for_lost_times(self, change: Change) -> Change:
        state, entry, file = change
        if not (state == State.EDITED and entry and file and entry.is_file and file.is_file):
            return change
        shift = _shift(entry, file)
        if not (self.have_most_times_changed or (shift is not None and shift in self._shifts)):
            return change
        if entry.size != file.size or file.path in self.digests:
            return change._replace(state=State.DOUBTFUL)
        # It was not read, so only its time is known to differ.
        return change._replace(state=State.INTACT) if shift is not None else change


class _Pairs:
    """The entries and files that are not yet paired, and the pairs so far."""

    def __init__(self, entries: dict[str, Entry], files: dict[str, Entry]) -> None:
        self.entries, self.files = dict(entries), dict(files)
        self.changes: list[Change] = []

    def add(self, state: State, entry: Entry, file: Entry) -> None:
        self.changes.append(Change(state, self.entries.pop(entry.path), self.files.pop(file.path)))

    def by(self, key: Callable[[Entry], Hashable], must_be_unique: bool = True) -> list[tuple[Entry, Entry]]:
        """Those that agree in a key that is not empty."""
        sides: dict[Hashable, tuple[list[Entry], list[Entry]]] = defaultdict(lambda: ([], []))
        for entry in self.entries.values():
            sides[key(entry)][0].append(entry)
        for file in self.files.values() if sides else ():
            if (value := key(file)) in sides:
                sides[value][1].append(file)
        return [
            pair
            for value, (entries, files) in sides.items()
            if value and (len(entries) == len(files) == 1 or not must_be_unique)
            for pair in zip(entries, files, strict=False)
        ]


def _both_by_key(
    alike: dict[Hashable, list[Entry]], pairs: _Pairs, keys: dict[str, Hashable]
) -> Iterator[tuple[list[Entry], list[Entry]]]:
    """The files that share a key, with the entries that are still unpaired when their turn comes."""
    files_by_key = defaultdict(list)
    for path, file in pairs.files.items():
        if keys[path] in alike:
            files_by_key[keys[path]].append(file)
    for key, files in files_by_key.items():
        yield [entry for entry in alike[key] if entry.path in pairs.entries], files


def _was_accepted_since(manifest: ArchiveManifest, path: str, time_before_a_mend: int) -> bool:
    entry = manifest.entry(path) if path in manifest.lines else None
    return entry is not None and entry.kind != Kind.DOUBTFUL and entry.modified_ns != time_before_a_mend


def _looks(entry: Entry) -> tuple[bool, int, int]:
    return entry.is_file, entry.size, entry.modified_ns


def _path(entry: Entry) -> str:
    return entry.path


def _path_and_time(entry: Entry) -> Hashable:
    return entry.path, entry.modified_ns


def _inode_and_time(entry: Entry) -> Hashable:
    return entry.inode and (entry.inode, entry.is_file, entry.modified_ns)


def _name_and_looks(entry: Entry) -> Hashable:
    return _name(entry), _looks(entry)


def _name(entry: Entry) -> str:
    return entry.path.rpartition("/")[2]


def _inode(entry: Entry) -> int:
    return entry.inode


def _shift(entry: Entry, file: Entry) -> int | None:
    """In quarters of an hour, if the time has changed as by a copy to FAT, whose times are coarse and local."""
    change = file.modified_ns - entry.modified_ns
    steps = round(change / _TIME_ZONE_STEP)
    rounding = _COARSEST_TICK if file.modified_ns % _FINEST_COARSE_TICK == 0 else 0
    return steps if 0 < abs(change) <= _LARGEST_SHIFT and abs(change - steps * _TIME_ZONE_STEP) <= rounding else None
