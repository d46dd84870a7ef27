"""What a heap holds of each archive's store, and the manifest that this gives."""

import os
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from potsherd.media.files.archive.entry import Entry, Kind, UnsoundManifestError
from potsherd.media.files.archive.manifest import ArchiveManifest, read_archive_manifest
from potsherd.media.files.archive.rebuild import manifest_from
from potsherd.media.files.archive.store import MANIFEST
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.frame import is_of_an_archive
from potsherd.media.files.glue.cached_reader import CachedReader
from potsherd.media.files.glue.decoder import GlueDecoder
from potsherd.media.files.glue.format import Description, Shape
from potsherd.media.files.glue.manifest import UnsoundError
from potsherd.media.files.glue.part_table import MAX_TEXT_BYTES, PartTable
from potsherd.media.files.scan import BlockIndex
from potsherd.media.files.sources import Source
from potsherd.wording import counted


class FoundGroup(NamedTuple):
    rungs: FoundBlocks
    shape: Shape
    table: PartTable


@dataclass
class Remains:
    """A disk image also holds the manifests of earlier generations, and groups that were retired."""

    archive: bytes
    groups: list[FoundGroup] = field(default_factory=list)
    manifest_glues: list[tuple[int, FoundBlocks]] = field(default_factory=list)
    """Each with its generation."""

    @property
    def blocks(self) -> list[FoundBlocks]:
        return [*(rungs for _, rungs in self.manifest_glues), *(group.rungs for group in self.groups)]


class Contents(NamedTuple):
    """What an archive held at last, as far as its remains tell."""

    header: ArchiveManifest
    entries: list[Entry]
    is_manifest_intact: bool
    doubts: list[str]


def remains_in(index: BlockIndex, reader: CachedReader) -> tuple[list[Remains], list[FoundBlocks]]:
    """Also the files of a store of which too little is left to tell whose they are."""
    archives: dict[bytes, Remains] = {}
    unknown = []
    for identity in sorted(filter(is_of_an_archive, index.runs)):
        rungs = FoundBlocks(index, identity)
        description = _description(rungs, reader)
        if not (description and (table := description.table)):
            unknown.append(rungs)
            continue
        remains = archives.setdefault(table.label.archive, Remains(table.label.archive))
        if table.label.is_manifest:  # its text is read again if it is needed, as there may be very many
            remains.manifest_glues.append((table.label.generation, rungs))
        else:
            remains.groups.append(FoundGroup(rungs, description.shape, table))
    return list(archives.values()), unknown


def _description(rungs: FoundBlocks, reader: CachedReader) -> Description | None:
    with ExitStack() as stack:
        return GlueDecoder(rungs, reader, stack).description


def read_contents(remains: Remains, reader: CachedReader) -> Contents | None:
    """The newest sound manifest wins. Groups that are newer still add their files to it."""
    newest, is_intact, doubts = _newest_manifest(remains, reader)
    generation = newest.generation if newest else -1
    later = [group.table for group in remains.groups if group.table.label.generation > generation]
    rebuilt = manifest_from(map(_text_of, later))
    if not (manifest := newest or rebuilt):
        return None
    if rebuilt:
        unfinished = {entry.path for entry in rebuilt.entries() if entry.kind == Kind.PARTIAL} & manifest.lines.keys()
        manifest.lines |= {path: line for path, line in rebuilt.lines.items() if path not in unfinished}
        doubts.append(_LATER_GROUPS.format(counted(len(later), "group")) if newest else _NO_MANIFEST)
    return Contents(replace(manifest, lines={}), list(manifest.entries()), is_intact and not rebuilt, doubts)


_NO_MANIFEST = (
    "No manifest was found, so its files are those that the groups found list, at the paths that they had then. "
    "Deleted files may be back. Links, empty files and folders, and the files of any lost group, are not known"
)
_LATER_GROUPS = (
    "The files of {} that came after its newest manifest are included. An update did not finish, or a later manifest "
    "is lost, with the moves and deletions that it recorded"
)


def _newest_manifest(remains: Remains, reader: CachedReader) -> tuple[ArchiveManifest | None, bool, list[str]]:
    """Also whether it is intact in each form that was found, and any doubt about it."""
    folders = {os.path.dirname(source.path) for rungs in remains.blocks for source in rungs.copies}
    beside = {os.path.join(folder, MANIFEST) for folder in folders}
    plain = [_plain_text(source, reader, remains) for source in reader.sources.all if source.path in beside]
    found = [(manifest, False) for manifest in plain if manifest]
    for generation, rungs in sorted(remains.manifest_glues, key=lambda glue: -glue[0]):
        if generation < max((manifest.generation for manifest, _ in found), default=0):
            break
        description = _description(rungs, reader)
        if manifest := description and description.table and _sound(_text_of(description.table), remains):
            found.append((manifest, rungs.is_intact))
    if not found:
        return None, False, []
    newest = max((manifest for manifest, _ in found), key=lambda manifest: manifest.generation)
    is_intact = any(is_whole for manifest, is_whole in found if manifest == newest) and all(plain)
    rivals = any(manifest.generation == newest.generation and manifest != newest for manifest, _ in found)
    doubt = "Its newest manifests differ, as those of two copies that were updated apart do. One of them was taken"
    return newest, is_intact and not rivals, [doubt] * rivals


def _plain_text(source: Source, reader: CachedReader, remains: Remains) -> ArchiveManifest | None:
    return _sound(reader.read(source, 0, source.size), remains) if source.size <= MAX_TEXT_BYTES else None


def _text_of(table: PartTable) -> bytes:
    with suppress(UnsoundError):
        return table.text()
    return b""


def _sound(text: bytes, remains: Remains) -> ArchiveManifest | None:
    with suppress(UnsoundManifestError):
        manifest = read_archive_manifest(text)
        return manifest if manifest.archive == remains.archive else None
    return None
