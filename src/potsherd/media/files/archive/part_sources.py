"""Where on the disk each part of an archive may be found."""

import os
import stat
from collections import defaultdict
from collections.abc import Iterable, Sequence

from potsherd.media.files.sources import Source
from potsherd.media.io.folder import Folder

from .entry import Entry, PartKey, key_of
from .manifest import ArchiveManifest
from .mend.in_place import place_of
from .states import Comparison, State


class PartSources:
    """A source is only a place to look. Its bytes count once a hash has confirmed them."""

    def __init__(self, root: Folder, comparison: Comparison, wanted: Iterable[Entry]) -> None:
        """It will be asked about the parts of the `wanted` files."""
        self._root, self._changes = root, comparison.by_stored_path()
        self._sources: dict[tuple[str, int, int], Source] = {}
        self._statuses: dict[str, os.stat_result | None] = {}
        self.mended: set[str] = set()
        """The stored paths of the files that have been written at `Change.path`."""
        self._manifest = comparison.manifest
        self._holders = _holders_of(wanted, comparison.manifest)
        self._new_by_size: dict[int, list[str]] = defaultdict(list)
        for change in comparison.changes:
            if change.state == State.NEW and change.present and change.present.is_file:
                self._new_by_size[change.present.size].append(change.path)

    def forget(self) -> None:
        """Files may have been written since."""
        self._sources, self._statuses = {}, {}

    def look_also_for(self, dropped: Sequence[Entry]) -> None:
        """Files whose loss was accepted still count in their group, and may have been put back since."""
        for key, holders in _holders_of(dropped, self._manifest).items():
            self._holders[key] += [holder for holder in holders if holder not in self._holders[key]]
        for entry in dropped:
            for offset, key in _cut_of(entry):
                self._holders[key].append((entry, offset))

    def own(self, entry: Entry, offset: int, size: int) -> Source | None:
        """This range of the file, or as much of it as there is."""
        path = self._present_path(entry)
        return None if path is None else self._range(path, offset, offset + size)

    def copies(self, key: PartKey) -> list[Source]:
        """Its range in each file that should have it, and in each new file of such a file's size."""
        found = []
        for entry, offset in self._holders[key]:
            found.append(self.own(entry, offset, key[0]))
        for size, offset in dict.fromkeys((entry.size, offset) for entry, offset in self._holders[key]):
            found += [self._range(path, offset, offset + key[0]) for path in self._new_by_size.get(size, ())]
        return [source for source in dict.fromkeys(found) if source]

    def surroundings(self, key: PartKey) -> list[Source]:
        """In a file that has grown or shrunk, the part may have shifted by as much."""
        found = []
        for entry, offset in self._holders[key]:
            path = self._present_path(entry)
            if path is not None and (status := self.status(path)) and (shift := status.st_size - entry.size):
                found.append(self._range(path, max(0, offset + min(0, shift)), offset + key[0] + max(0, shift)))
        return [source for source in found if source]

    def status(self, path: str) -> os.stat_result | None:
        """That of a regular file, from before it is read."""
        if path not in self._statuses:
            try:
                with place_of(self._root, path) as place:
                    status = place.status()
            except OSError:
                status = None
            self._statuses[path] = status if status and stat.S_ISREG(status.st_mode) else None
        return self._statuses[path]

    def _present_path(self, entry: Entry) -> str | None:
        if change := self._changes.get(entry.path):
            return change.path if change.present or entry.path in self.mended else None
        return entry.path

    def _range(self, path: str, start: int, stop: int) -> Source | None:
        if not (status := self.status(path)) or (stop := min(stop, status.st_size)) <= start:
            return None
        if (path, start, stop) not in self._sources:
            self._sources[path, start, stop] = Source(
                os.path.join(self._root.path, path), stop - start, status, start=start
            )
        return self._sources[path, start, stop]


def _holders_of(wanted: Iterable[Entry], manifest: ArchiveManifest) -> dict[PartKey, list[tuple[Entry, int]]]:
    """For each part of these files, the files that have it, and where. A copy of a file may be cut at other places."""
    cuts: dict[bytes, set[tuple[int, PartKey]]] = defaultdict(set)
    for entry in wanted:
        cuts[entry.digest] |= _cut_of(entry)
    digests = {*map(bytes.hex, cuts), *(digest.hex() for cut in cuts.values() for _, (_, digest) in cut)}
    holders = defaultdict(list)
    for path, line in manifest.lines.items() if digests else ():
        if not digests.isdisjoint(line.replace(",", "\t").replace(":", "\t").split("\t")):
            entry = manifest.entry(path)
            for offset, key in _cut_of(entry).union(cuts.get(entry.digest, ())):
                holders[key].append((entry, offset))
    return holders


def _cut_of(entry: Entry) -> set[tuple[int, PartKey]]:
    return {(offset, key_of(part)) for offset, part in entry.parts_with_offsets()}
