"""Settles the groups that no manifest accounts for. Each is taken in or set aside, and none is deleted."""

import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from hashlib import sha256
from typing import NamedTuple

from potsherd.media.files.archive.contents import FileRange, digests_of
from potsherd.media.files.archive.entry import Entry, Kind, Part, key_of
from potsherd.media.files.archive.group_file import open_group_file
from potsherd.media.files.archive.manifest import GROUP_NAME, ArchiveManifest, Group
from potsherd.media.files.archive.rebuild import history_of, manifest_from
from potsherd.media.files.archive.resume import group_of
from potsherd.media.files.archive.states import Comparison, State
from potsherd.media.files.archive.store import MANIFEST, Store
from potsherd.media.io.folder import Place
from potsherd.media.io.placement import move_to_free_name
from potsherd.media.io.streams import label, unwritable
from potsherd.progress import Progress, silent
from potsherd.wording import counted, listed

_SET_ASIDE = ".set-aside"


class _Found(NamedTuple):
    """What a group's file says about itself."""

    group: Group
    archive: bytes
    generation: int
    text: bytes
    parts: list[Part]


class Strays:
    def __init__(self, store: Store, progress: Progress) -> None:
        self._store, self._progress = store, progress
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.set_aside: list[str] = []
        self.is_rebuilt = False

    def settle(self, manifest: ArchiveManifest | None) -> ArchiveManifest | None:
        """Returns the manifest that then holds, or None if nothing tells what the archive was."""
        store = self._store
        accounted = {*manifest.groups, *manifest.retired} if manifest else set()
        found = self._read(name for name in store.group_names() if name not in accounted)
        archive = self._likeliest_archive(manifest, found)
        generations = [*store.generations(), manifest.generation if manifest else 0]
        if manifest is None or manifest.archive != archive:
            manifest = None
            self._put_aside([store.file(MANIFEST), *map(store.manifest_glue, store.generations())])
        if ours := [each for each in found if each.archive == archive]:
            generations += [each.generation for each in ours]
            manifest = self._with(manifest, ours, max(generations) + 1)
        self._put_aside(map(store.group_path, store.strays(manifest)))
        if self.set_aside:
            names = listed([label(path) for path in self.set_aside], 3)
            self.notes.append(f"Set aside {counted(len(self.set_aside), 'file')} that the archive cannot use: {names}.")
        return manifest

    def put_aside_strangers(self, lost: Iterable[str]) -> None:
        """What has the name of a lost group is deleted with it. So move what is another group, or no file at all."""
        names = list(lost)
        others = {each.group.name for each in self._read(names)}
        paths = {name: self._store.group_path(name) for name in names}
        self._put_aside(path for name, path in paths.items() if name in others or self._store.size_of(path) is None)

    def _read(self, names: Iterable[str]) -> list[_Found]:
        found, names = [], list(names)
        for done, name in enumerate(names):
            self._progress("Reading groups", done, len(names))
            with ExitStack() as stack:
                file = open_group_file(self._store.group_path(name), stack, silent)
                if file and file.parts:
                    starts = file.decoder.manifest.starts[1:]
                    parts = [
                        Part(name, at, part.size, part.digest) for at, part in zip(starts, file.parts, strict=False)
                    ]
                    found.append(
                        _Found(group_of(name, file), file.label.archive, file.label.generation, file.text, parts)
                    )
        return found

    def _likeliest_archive(self, manifest: ArchiveManifest | None, found: list[_Found]) -> bytes | None:
        """A manifest decides if one of its groups is there. Otherwise, it is the archive that fits the most files."""
        if manifest and manifest.groups.keys() & set(self._store.group_names()):
            return manifest.archive
        candidates = [manifest] if manifest else []
        for archive in dict.fromkeys(each.archive for each in found):
            candidates += filter(None, [manifest_from(each.text for each in found if each.archive == archive)])
        return max(candidates, key=self._files_that_fit).archive if candidates else None

    def _files_that_fit(self, manifest: ArchiveManifest) -> int:
        sizes = (
            (self._store.size_of(os.path.join(self._store.folder, each.path)), each) for each in manifest.entries()
        )
        return sum(size == entry.size for size, entry in sizes)

    def _with(self, old: ArchiveManifest | None, strays: list[_Found], generation: int) -> ArchiveManifest | None:
        """What groups newer than the manifest say outranks it. Older ones only stand in for groups that are lost."""
        newer = [each for each in strays if old is None or each.generation > old.generation]
        header, history = history_of(each.text for each in newer)
        if not (base := header or old):
            return None
        manifest = replace(base.header(), generation=generation, lines=dict(old.lines) if old else {})
        versions = [entry for entry in history if entry.kind == Kind.FILE]
        superseded = []
        for entry in versions:
            superseded += [manifest.entry(entry.path)] if entry.path in manifest.lines else []
            manifest.put(entry)
        if header:
            self._follow_moves(manifest, superseded, versions)
        self._account_for_groups(manifest, old, strays)
        if old and (manifest.lines, manifest.groups.keys()) == (old.lines, old.groups.keys()):
            return old

        self._store.commit(manifest)
        self.is_rebuilt = header is not None
        if self.is_rebuilt:
            why = "was out of date" if old else "was lost"
            self.notes.append(
                f"The manifest {why}, and was rebuilt from {counted(len(newer), 'group')}. "
                "Deletions that had been accepted may be listed as missing again."
            )
        if cut_short := sorted({each.path for each in history if each.kind == Kind.PARTIAL} - manifest.lines.keys()):
            names = listed([label(path) for path in cut_short], 3)
            self.warnings.append(f"No group has the end of {names}. Check such a file: an update will take it as new.")
        return manifest

    def _follow_moves(self, manifest: ArchiveManifest, superseded: list[Entry], versions: list[Entry]) -> None:
        """Groups give the paths that files had when they were encoded. Their contents tell where they are now."""
        comparison = Comparison(self._store, manifest, self._progress)
        comparison.settle(lambda _: True)
        self._store.restrict_like(comparison.walk.statuses)
        changes = comparison.changes
        missing = [each.stored for each in changes if each.stored and each.state == State.MISSING]
        encoded_at = {(each.inode, each.digest): each.path for each in versions if each.inode}
        for entry in missing:
            if encoded_at.get((entry.inode, entry.digest), entry.path) != entry.path:
                del manifest.lines[entry.path]  # it was moved, and then encoded again

        moves = [(each.stored, each.present) for each in changes if each.is_moved and each.state == State.INTACT]
        for stored, _ in moves:
            assert stored
            del manifest.lines[stored.path]
        new = [each.present for each in changes if each.present and each.state == State.NEW]
        for stored, present in [*moves, *self._displaced(superseded, new)]:
            assert stored
            assert present
            manifest.put(stored._replace(path=present.path, inode=present.inode))
        for present in [*new, *comparison.present_folders]:
            if present.path not in manifest.lines and not (present.is_file and present.size):
                manifest.put(present._replace(digest=sha256().digest()) if present.is_file else present)

    def _displaced(self, superseded: list[Entry], new: list[Entry]) -> list[tuple[Entry, Entry]]:
        """The files that moved, and whose old paths other files then took. Their rot must not pass for new contents."""
        old = [entry for entry in superseded if entry.is_file and entry.size]
        by_digest, sizes = {entry.digest: entry for entry in old}, {entry.size for entry in old}
        by_looks = {(entry.size, entry.modified_ns, entry.inode): entry for entry in old}
        files = [file for file in new if file.is_file and file.size in sizes]
        digests = digests_of(self._store.folder, [FileRange(file, 0, file.size) for file in files], self._progress)
        pairs = []
        for file, digest in zip(files, digests, strict=True):
            same = by_digest.get(digest) if isinstance(digest, bytes) else None
            if entry := same or by_looks.get((file.size, file.modified_ns, file.inode)):
                pairs.append((entry, file))
        return pairs

    def _account_for_groups(self, manifest: ArchiveManifest, old: ArchiveManifest | None, strays: list[_Found]) -> None:
        """Point each part at a group that has it, where there is one, and list the groups that are then in use."""
        known = dict(old.groups if old else {}) | {each.group.name: each.group for each in strays}
        usable = known.keys() & set(self._store.group_names())
        in_strays = {key_of(part): part for each in strays for part in each.parts}
        used: dict[str, set[tuple[int, int]]] = defaultdict(set)
        for entry in list(manifest.entries()):
            parts = [part if part.group in usable else in_strays.get(key_of(part), part) for part in entry.parts]
            if not all(GROUP_NAME.fullmatch(part.group) for part in parts):
                del manifest.lines[entry.path]
                continue
            manifest.put(entry._replace(parts=tuple(parts)))
            for part in parts:
                used[part.group].add((part.start, part.size))
        for name, spans in used.items():
            group = known.get(name) or _lost_group(name, spans)
            manifest.groups[name] = group._replace(unused=group.size - sum(size for _, size in spans))

    def _put_aside(self, paths: Iterable[str]) -> None:
        for path in filter(os.path.lexists, paths):
            aside = path + _SET_ASIDE
            while os.path.lexists(aside):
                aside += _SET_ASIDE
            try:
                move_to_free_name(Place.at(path), Place.at(aside))
            except OSError as error:
                raise unwritable(label(aside), error) from None
            self.set_aside.append(aside)


def _lost_group(name: str, spans: set[tuple[int, int]]) -> Group:
    """One that is known only from other groups' texts. No file has this identifier, so it will be encoded again."""
    size = max(start + size for start, size in spans)
    return Group(name, size, len(spans), leaf_bytes=size, rungs=1, file_bytes=0, identifier="-")
