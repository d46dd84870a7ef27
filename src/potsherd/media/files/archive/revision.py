"""The next manifest, while it is being made: new files are protected, and old groups encoded again and retired."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from hashlib import sha256

from potsherd.progress import Progress

from .contents import NotReadError
from .encoder import Bundle, Encoder, FileToEncode, OtherContentsError, PartToEncode
from .entry import Entry, Kind, Part
from .grouping import cut_into_groups, largest_group, pack, worth_merging
from .manifest import ArchiveManifest, Settings
from .resume import UnfinishedWork
from .store import Store

_OF_NOTHING = sha256().digest()


class SoundFiles:
    """Where the files of a manifest are, as far as they are believed to be intact."""

    def __init__(self, unsound: Collection[str], elsewhere: dict[str, Entry]) -> None:
        """Both go by the paths in the manifest. `elsewhere` has the files whose entries do not describe them."""
        self.unsound, self._elsewhere = unsound, elsewhere

    def present(self, entry: Entry) -> Entry | None:
        return None if entry.path in self.unsound else self._elsewhere.get(entry.path, entry)


class Revision:
    def __init__(self, store: Store, old: ArchiveManifest, settings: Settings, progress: Progress) -> None:
        self._store, self._old = store, old
        self.manifest = replace(
            old.header(),
            generation=old.generation + 1,
            settings=settings,
            groups=dict(old.groups),
            lines=dict(old.lines),
        )
        self._unfinished = UnfinishedWork(store, self.manifest, store.unfinished_groups(old), progress)
        self._encoder = Encoder(store, self.manifest, progress)
        self._shrunk = self.manifest.groups.keys() - old.groups.keys()
        """The groups that may have gained unused parts."""
        self.failures: dict[str, NotReadError] = {}
        """By present paths."""

    @property
    def bytes_read(self) -> int:
        return self._encoder.done

    def failures_to_read(self) -> dict[str, NotReadError]:
        return {path: why for path, why in self.failures.items() if not isinstance(why, OtherContentsError)}

    def drop(self, entry: Entry, keeps_its_parts: bool = False) -> None:
        """If it `keeps_its_parts`, the caller puts it in again."""
        del self.manifest.lines[entry.path]
        if not keeps_its_parts:
            self._shrunk |= {part.group for part in entry.parts}

    def files_for(self, present: Iterable[Entry]) -> list[FileToEncode]:
        """Those that need no parity are complete at once."""
        files = []
        for entry in present:
            if entry.kind == Kind.FILE and entry.size:
                files.append(self._unfinished.file_for(entry))
            else:
                files.append(FileToEncode(entry, entry._replace(digest=entry.digest or _OF_NOTHING)))
        return files

    def protect(self, files: Sequence[FileToEncode]) -> None:
        """Afterwards each has a complete entry or a failure. The caller puts the entries in."""
        before = set(self.manifest.groups)
        self._encoder.total += bytes_left(files)
        waiting = (file for file in files if file.entry.kind == Kind.PARTIAL)
        for bundles in cut_into_groups(waiting, largest_group(self.manifest.settings)):
            self._encoder.encode(bundles)
        self.failures |= {file.present.path: file.failure for file in files if file.failure}
        if self.failures:
            self._shrunk |= self.manifest.groups.keys() - before

    def regroup(self, sound: SoundFiles, lost: Collection[str], merges: bool = True) -> None:
        """Encode again the groups that are lost, have unused parts or are small, as far as their files are sound.

        A group is retired only if all of its files are verified. Of a lost one, each file that is sound is saved.
        """
        self._count_unused()
        groups, limit = self.manifest.groups, largest_group(self.manifest.settings)
        blocked = {part.group for path in sound.unsound for part in self._parts_at(path)}
        names = [name for name in groups if name in lost or (groups[name].unused and name not in blocked)]
        if merges:
            others = [group for name, group in groups.items() if name not in blocked and name not in lost]
            live = [group._replace(size=group.size - group.unused) for group in others]
            names += [group.name for group in worth_merging(live, limit) if group.name not in names]

        files = [
            FileToEncode(present, entry)
            for entry in self.manifest.entries_in(names)
            if (present := sound.present(entry))
        ]
        by_group: dict[str, list[PartToEncode]] = {name: [] for name in names}
        for file in files:
            for offset, part in file.entry.parts_with_offsets():
                by_group.get(part.group, []).append(PartToEncode(file, offset, part.size, part))
        bundles: list[Bundle] = []
        for name, parts in by_group.items():
            bundles += [[part] for part in parts] if name in lost else [parts] * bool(parts)
        bundles = [bundle for bundle in bundles if not self._was_encoded_before(bundle)]

        self._encoder.total += sum(part.size for bundle in bundles for part in bundle)
        for together in pack(bundles, limit):
            self._encoder.encode(together)
        for file in files:
            self.manifest.put(file.entry)
        self.failures |= {file.present.path: file.failure for file in files if file.failure}
        self._shrunk |= set(names)

    def _parts_at(self, path: str) -> Iterable[Part]:
        return self.manifest.entry(path).parts if path in self.manifest.lines else ()

    def _was_encoded_before(self, bundle: Bundle) -> bool:
        """If an interrupted update did it, its parts are taken over."""
        done = [self._unfinished.parts.get((part.size, part.old.digest)) for part in bundle if part.old]
        if not all(
            new and new.group in self.manifest.groups and new != part.old
            for new, part in zip(done, bundle, strict=True)
        ):
            return False
        for new, part in zip(done, bundle, strict=True):
            assert new
            part.file.entry = part.file.entry.with_part(part.offset, new)
        return True

    def _count_unused(self) -> None:
        used: dict[str, set[tuple[int, int]]] = {name: set() for name in self._shrunk & self.manifest.groups.keys()}
        for entry in self.manifest.entries_in(used):
            for part in (each for each in entry.parts if each.group in used):
                used[part.group].add((part.start, part.size))
        for name, spans in used.items():
            group = self.manifest.groups[name]
            self.manifest.groups[name] = group._replace(unused=group.size - sum(size for _, size in spans))

    def commit(self) -> bool:
        """Returns False, and writes nothing, if nothing has changed."""
        self._count_unused()
        manifest, old = self.manifest, self._old
        for name in [name for name, group in manifest.groups.items() if group.unused == group.size]:
            del manifest.groups[name]
            manifest.retired.append(name)
        is_same = (manifest.lines, manifest.groups, manifest.settings) == (old.lines, old.groups, old.settings)
        if is_same and old.generation and not manifest.retired:
            self.manifest = old
            self._store.tidy(old)
            return False
        self._encoder.begin()
        self._store.commit(manifest)
        return True


def bytes_left(files: Iterable[FileToEncode]) -> int:
    return sum(file.entry.size - sum(part.size for part in file.entry.parts) for file in files if file.entry.is_file)
