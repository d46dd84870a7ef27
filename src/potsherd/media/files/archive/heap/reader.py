"""One archive, as far as a heap holds its store and its files."""

import os
from collections.abc import Collection, Container, Sequence
from contextlib import ExitStack, suppress
from functools import cached_property
from typing import BinaryIO

from potsherd.errors import InputError
from potsherd.media.files.archive.entry import UnsoundManifestError
from potsherd.media.files.archive.manifest import ArchiveManifest
from potsherd.media.files.archive.store import has_a_stores_name
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.found import Found
from potsherd.media.files.glue.cached_reader import CachedReader
from potsherd.media.files.glue.manifest import Kind, UnsoundError
from potsherd.media.files.glue.restore import gaps_by_path, write_tree
from potsherd.media.files.names import safe_name
from potsherd.media.files.partial import Gaps
from potsherd.media.files.results import FoundFile
from potsherd.media.files.scan import BlockIndex
from potsherd.media.files.sources import Source, Sources
from potsherd.media.io.folder import Place
from potsherd.media.io.streams import label
from potsherd.media.io.system import place_key
from potsherd.progress import Progress, silent
from potsherd.wording import counted, in_bytes, listed, printable

from .file_tree import file_tree
from .heap_data import HeapData
from .remains import FoundGroup, Remains, read_contents, remains_in
from .store_files import archive_command, folder_of, how_to_use


def archives_in(index: BlockIndex, stack: ExitStack) -> list[Found]:
    """What is left of a store's files that cannot be read goes with the archives, or else stands for one."""
    archives, unknown = remains_in(index, CachedReader(index.sources, 0))
    if unknown and not archives:
        archives = [Remains(unknown[0].framing.identifier)]
    found: list[Found] = [FoundArchive(remains, unknown, index.sources, stack) for remains in archives]
    return sorted(found, key=lambda each: -each.bulk)


class FoundArchive(Found):
    kind = "archive"

    def __init__(self, remains: Remains, unknown: list[FoundBlocks], sources: Sources, stack: ExitStack) -> None:
        self._remains, self._unknown, self._store = remains, unknown, [*remains.blocks, *unknown]
        super().__init__(self._store[0])
        self.identifier, self._sources = remains.archive.hex(), sources
        self._header: ArchiveManifest | None = None
        self._is_manifest_intact = self._is_located = False
        reader = CachedReader(sources, 0)
        self._tree = file_tree(b"unknown", ())
        try:
            self._read_manifest(reader)
        except (UnsoundError, UnsoundManifestError, InputError) as error:
            self.fault = f"its manifest cannot be used: {error}"
        self._found = HeapData(self._tree, reader, stack)
        self.notes += [
            f"{label(store or os.curdir)} is an archive's store: {how_to_use(store)}." for store in self._stores
        ]

    def _read_manifest(self, reader: CachedReader) -> None:
        if not (contents := read_contents(self._remains, reader)):
            return
        name = safe_name(os.fsencode(contents.header.name), self.identifier)
        self._tree = file_tree(os.fsencode(name), contents.entries)
        self._header, self._is_manifest_intact = contents.header, contents.is_manifest_intact
        self.notes += [
            f"The archive {printable(name)} may not be as it last was. {doubt}." for doubt in contents.doubts
        ]
        if strays := [rungs for rungs in self._unknown if rungs.identifier not in self._listed_groups]:
            self.notes.append(
                f"Too little is left of {counted(len(strays), 'file')} of a store to read. Deleted ones leave such "
                f"traces, but one may have recorded changes after update {self._header.generation}."
            )

    @cached_property
    def _listed_groups(self) -> set[str]:
        return {group.identifier for group in self._header.groups.values()} if self._header else set()

    @cached_property
    def _stores(self) -> list[str]:
        """The folders that hold its store's files under their own names."""
        return sorted({os.path.dirname(each.path) for each in self.block_sources if has_a_stores_name(each.path)})

    @cached_property
    def _folders(self) -> dict[str, str]:
        """The archive's own folders that are among the inputs, each with its store."""
        inputs = {place_key(folder) for folder in self._sources.folders} if self._stores else set()
        return {folder: store for store in self._stores if (folder := folder_of(store)) and place_key(folder) in inputs}

    @cached_property
    def _groups(self) -> list[FoundGroup]:
        """Those that were not retired."""
        if not self._header:
            return []
        named, generation = self._listed_groups, self._header.generation
        return [
            group
            for group in self._remains.groups
            if not named or group.rungs.identifier in named or group.table.label.generation > generation
        ]

    @property
    def _groups_lost(self) -> int:
        return len(self._listed_groups - {group.rungs.identifier for group in self._groups})

    @property
    def block_sources(self) -> list[Source]:
        return list(dict.fromkeys(source for rungs in self._store for source in rungs.sources))

    @property
    def stored_name(self) -> bytes | None:
        return os.fsencode(self._header.name) if self._header else None

    @property
    def content_id(self) -> bytes | None:
        return self._remains.archive if self._header else None

    @property
    def bulk(self) -> int:
        return sum(rungs.bytes_found for rungs in self._store) + self._tree.manifest.size

    @property
    def is_folder(self) -> bool:
        return True

    @property
    def is_recoverable(self) -> bool:
        return self._is_located and not (self._found.data.gaps or self._tree.left_out)

    @property
    def has_data(self) -> bool:
        return self._is_located and bool(self._found.data.known or self._found.unverified.known or self._tree.left_out)

    @property
    def sources_read(self) -> Sequence[Source]:
        return self._sources.all if self._is_located else ()

    @property
    def sources_held(self) -> Collection[Source]:
        manifest = self._tree.manifest
        named = {name for name, entry in zip(manifest.names, manifest.entries, strict=True) if entry.kind == Kind.FILE}
        return {
            *self._found.reader.whole_files,
            *(at for at in self.sources_read if os.path.basename(at.path) in named),
        }

    @property
    def stands_in_place(self) -> bool:
        return bool(self._folders)

    def locate(self, progress: Progress) -> None:
        if self._header and not self._is_located:
            self._found.locate(self._remains.groups, self._store, progress)
            self._is_located = True

    def learn_name(self, progress: Progress) -> None:
        """The manifest gave it at once, if it could."""

    def enclosed(self, others: Collection[Found], progress: Progress) -> list[Found]:
        if not (self.is_recoverable and others):
            return []
        return self._found.among_the_files(others, {*self._found.data.sources(), *self.sources_held})

    def verify(self, progress: Progress) -> None:
        self._found.verify(progress)
        self.is_verified = True

    def write(self, out: BinaryIO, progress: Progress) -> None:
        raise TypeError(f"{self.identifier} is a folder")

    def write_folder(self, place: Place, shown: str, progress: Progress) -> list[str]:
        links_refused = write_tree(self._found, place, shown, self.notes, progress)
        self.is_verified = self.is_recoverable
        return links_refused

    def gaps(self) -> dict[str, Gaps]:
        return gaps_by_path(self._found)

    def hashes(self) -> dict[str, str]:
        manifest = self._tree.manifest
        files = [(at, entry.content) for at, entry in enumerate(manifest.entries) if entry.kind == Kind.FILE]
        roots = list(self._folders) or [manifest.name]
        return {manifest.path_under(root, at): digest.hex() for root in roots for at, digest in files if digest}

    def repair_command_for(self, path: str) -> str | None:
        key = place_key(path) if os.path.exists(path) else None
        stores = (store for store in self._stores if (folder := folder_of(store)) and place_key(folder) == key)
        return next((archive_command("repair", store) for store in stores), None)

    @cached_property
    def _damaged_paths(self) -> list[str]:
        """In the archive's own folder, what is not in its place. Elsewhere, what was not found in one piece."""
        manifest = self._tree.manifest
        if self._folders:
            paths = (
                (manifest.path_under(root, at), at) for root in self._folders for at in range(1, len(manifest.names))
            )
            return [path for path, number in paths if not self._lies_at(number, path)]
        lacking = [number for number in self._tree.parts if not self._found.was_found_whole(number)]
        return [manifest.path_under(manifest.name, number) for number in lacking]

    def _lies_at(self, number: int, path: str) -> bool:
        entry = self._tree.manifest.entries[number]
        with suppress(OSError):
            if entry.kind != Kind.FILE:
                return (
                    os.path.isdir(path)
                    if entry.kind == Kind.FOLDER
                    else os.readlink(os.fsencode(path)) == entry.content
                )
            source = self._sources.known_file_at(path, os.lstat(path))
            if source and source.size == entry.size:
                return self._found.reader.digest(source, silent) == entry.content
        return False

    @property
    def _is_store_intact(self) -> bool:
        return self._is_manifest_intact and not self._groups_lost and all(each.rungs.is_intact for each in self._groups)

    def _leaves_missing(self, group: FoundGroup) -> int:
        return self._found.leaves_missing.get(
            group.rungs, -(-self._found.bytes_lacking(group) // group.shape.leaf_bytes)
        )

    def described(self) -> FoundFile:
        """The counts are of all its groups, and its margin is that of the weakest."""
        groups, damaged = self._groups, self._damaged_paths if self._is_located else []
        margins = [group.rungs.found - self._leaves_missing(group) for group in groups]
        found = sum(group.shape.leaves for group in groups) + sum(margins)
        margin = 0 if self._groups_lost else min(margins, default=0)
        margin = max(0, margin) if self.is_recoverable else min(-1, margin)
        return FoundFile(
            identifier=self.identifier,
            name=self.name,
            size=self._tree.manifest.size if self._header else None,
            sha256=None,
            block_size=groups[margins.index(min(margins))].shape.leaf_bytes if groups else 0,
            blocks=sum(group.shape.leaves + group.shape.rungs for group in groups),
            blocks_needed=found - margin,
            blocks_found=found,
            verified=self.is_back,
            output=self.output,
            intact=self.is_back and self._is_store_intact and not damaged,
            partial=self.partial,
            missing=tuple(self._found.data.gaps) if self.partial else (),
            kind=self.kind,
            damaged=tuple(damaged),
            searched=self._is_located or not self._header,
        )

    def how_to_mend(self, shared: Container[Source]) -> list[str]:
        if not self._folders or (self._is_store_intact and not self._damaged_paths):
            return []
        differing = listed([label(path) for path in self._damaged_paths])
        what = f"These differ from the manifest: {differing}" if differing else "The store is damaged"
        return [
            f"{what}. '{archive_command('scrub', store)}' tells damage from edits" for store in self._folders.values()
        ]

    def whereabouts(self) -> str:
        return listed([label(store or os.curdir) for store in self._stores], 3) or super().whereabouts()

    def why_too_little(self) -> str:
        use = "".join(f". If the archive is still in use, {how_to_use(store)}" for store in self._stores[:1])
        if not self._header:
            return f"too little is left of an archive's store, in {self.whereabouts()}, to tell what it protects{use}"
        name, inputs = printable(self.name), {source for source in self._sources.all if source.size}
        if not self.has_data and all(os.path.dirname(source.path) in self._stores for source in inputs):
            return f"only the store of the archive {name} was given; to rebuild it, give its files too{use}"
        return f"cannot recover all of the archive {name} ({self.identifier}): {self._what_is_lost()}{use}"

    def _what_is_lost(self) -> str:
        manifest, sentences = self._tree.manifest, []
        if lost := [label(os.path.join(manifest.name, path)) for path in self.gaps()]:
            unknown = in_bytes(sum(stop - start for start, stop in self._found.data.gaps))
            files = counted(sum(entry.kind == Kind.FILE for entry in manifest.entries), "file")
            sentences.append(f"{unknown} is lost, in {len(lost):,} of its {files}: {listed(lost)}")
        if self._groups_lost:
            sentences.append(f"The recovery data of {counted(self._groups_lost, 'group')} was not found")
        if left_out := listed([label(path) for path in self._tree.left_out]):
            sentences.append(
                f"Its manifest gives paths that cannot be made, such as inside a link or a file: {left_out}"
            )
        if self.partial:
            sentences.append(
                f"Wrote the rest as {printable(self.partial)}; {printable(self.partial)}.txt lists the gaps"
            )
        elif self.has_data:
            sentences.append("Save the rest with 'potsherd recover --partial'")
        return ". ".join(sentences)
