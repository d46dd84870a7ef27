"""Reads the files in which data is looked for, which may be very many, or on a failing disk."""

from collections.abc import Iterable, Iterator
from hashlib import sha256

from potsherd.media.files.frame import BATCH_BYTES
from potsherd.media.files.sources import Source, Sources
from potsherd.media.io.disks import SECTOR_BYTES, extents_with_data, read_at
from potsherd.media.io.streams import reason
from potsherd.progress import Progress

from .manifest import Manifest

_SMALL_FILE_BYTES = 2**18
_MOST_BYTES_HELD = 2**27


class CachedReader:
    """Offsets count from an input's own start. What cannot be read gives zeros, which no hash will mistake."""

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.whole_files: set[Source] = set()
        """Those known to be a protected file, just as it was."""
        self.failing: set[Source] = set()
        self._gone: set[Source] = set()
        self._digests: dict[Source, bytes] = {}
        self._held: dict[Source, bytes] = {}  # small files, which cost more to open than to read
        self._room = _MOST_BYTES_HELD

    def read(self, source: Source, offset: int, size: int) -> bytes:
        if source not in self._held:
            if source.size > min(_SMALL_FILE_BYTES, self._room):
                return self._from_disk(source, offset, size)
            self._held[source] = self._from_disk(source, 0, source.size)
            self._room -= source.size
        return self._held[source][offset : offset + size]

    def held(self, source: Source) -> bytes | None:
        """All of a small file, just as it was when its digest was taken."""
        return self._held.get(source)

    def _from_disk(self, source: Source, offset: int, size: int) -> bytes:
        if source in self._gone:
            return bytes(size)
        try:
            file, start = self.sources.opened(source), source.start + offset
            parts = [
                read_at(file, first, stop - first, source.unreadable_sectors) if is_readable else bytes(stop - first)
                for first, stop, is_readable in _around(source.unreadable_sectors, start, start + size)
            ]
        except OSError as error:
            self.sources.skip(source.path, reason(error))
            self._gone.add(source)
            parts = []
        if source.unreadable_sectors or source in self._gone:
            self.failing.add(source)
        return b"".join(parts).ljust(size, b"\0")

    def ranges_with_data(self, source: Source, start: int, stop: int, margin: int) -> list[tuple[int, int]]:
        """The parts of a range that are not holes in a sparse file, with `margin` bytes around each."""
        if stop - start <= max(4 * margin, BATCH_BYTES) or source.spool or source in self._gone:
            return [(start, stop)]
        try:
            found = extents_with_data(self.sources.opened(source), start, stop, margin)
            return [(max(start, first - margin), last) for first, last in found]
        except OSError:
            return [(start, stop)]  # reading it will report the cause

    def digest(self, source: Source, progress: Progress) -> bytes:
        if source not in self._digests:
            digest = sha256()
            for offset in range(0, source.size, BATCH_BYTES):
                digest.update(self.read(source, offset, min(BATCH_BYTES, source.size - offset)))
                if offset:
                    progress("Checking SHA-256", offset, source.size)
            self._digests[source] = digest.digest()
        return self._digests[source]

    def find_whole(self, manifest: Manifest, sources: Iterable[Source], progress: Progress) -> dict[int, Source]:
        """For each file that is among the sources under any name, its number and its source."""
        wanted = {(entry.size, entry.content) for _, entry in manifest.files()}
        sizes = {size for size, _ in wanted}
        alike = [source for source in sources if source.size in sizes]
        found: dict[tuple[int, bytes], Source] = {}
        for done, source in enumerate(alike):
            if len(alike) > 1:
                progress("Checking files", done, len(alike))
            if (key := (source.size, self.digest(source, progress))) in wanted:
                found.setdefault(key, source)
                self.whole_files.add(source)
        keys = ((number, (entry.size, entry.content)) for number, entry in manifest.files())
        return {number: found[key] for number, key in keys if key in found}


def _around(bad_sectors: set[int], start: int, stop: int) -> Iterator[tuple[int, int, bool]]:
    """A range in parts, so that a sector that has failed is not asked for again."""
    if bad_sectors:
        for sector in sorted(bad_sectors.intersection(range(start // SECTOR_BYTES, -(-stop // SECTOR_BYTES)))):
            first, last = max(start, sector * SECTOR_BYTES), min(stop, (sector + 1) * SECTOR_BYTES)
            yield start, first, True
            yield first, last, False
            start = last
    yield start, stop, True
