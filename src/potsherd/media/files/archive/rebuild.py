"""Makes a manifest of what the groups say about themselves. They know nothing of moves, deletions or empty files."""

from collections.abc import Iterable
from contextlib import suppress

from .entry import Entry, Kind, UnsoundManifestError
from .manifest import ArchiveManifest, read_archive_manifest


def manifest_from(texts: Iterable[bytes]) -> ArchiveManifest | None:
    """The texts are of one archive's groups, in any order. None if none is sound.

    It has the newest settings and no `groups`. An entry stays partial if the group with its last part is not given.
    """
    header, entries = history_of(texts)
    if header:
        header.lines = {entry.path: entry.line() for entry in entries}
    return header


def history_of(texts: Iterable[bytes]) -> tuple[ArchiveManifest | None, list[Entry]]:
    """The newest header, and each version of each file. Of those at one path, the last is the one to believe."""
    newest: ArchiveManifest | None = None
    ranked: dict[tuple[str, int, int, bytes], tuple[tuple[int, ...], Entry]] = {}
    for text in texts:
        with suppress(UnsoundManifestError):
            manifest = read_archive_manifest(text)
            for entry in list(manifest.entries()):
                # Groups are written in turn, so a later line has more parts, or more of them in new groups.
                renewed = sum(part.group.startswith(f"{manifest.generation}-") for part in entry.parts)
                rank = manifest.generation, entry.kind != Kind.PARTIAL, renewed
                version = entry.path, entry.size, entry.modified_ns, entry.digest
                if version not in ranked or ranked[version][0] < rank:
                    ranked[version] = rank, entry
            if newest is None or newest.generation < manifest.generation:
                newest = manifest.header()
    entries = [entry for _, entry in sorted(ranked.values())]
    whole = {(entry.path, entry.size, entry.parts[:1]) for entry in entries if entry.kind != Kind.PARTIAL}
    return newest, [
        entry
        for entry in entries
        if entry.kind != Kind.PARTIAL or (entry.path, entry.size, entry.parts[:1]) not in whole
    ]
