"""Reads the files in which data is looked for, which may be very many, or on a failing disk."""

from collections.abc import Iterable, Iterator
from hashlib import sha256
from threading import Lock

from potsherd.media.files.frame import BATCH_BYTES
from potsherd.media.files.sources import Source, Sources
from potsherd.media.io.disks import extents_with_data, read_at
from potsherd.media.io.streams import reason
from potsherd.progress import Bytes, Lanes, Progress

from .digests import digests_of
from .manifest import Manifest

_SMALL_FILE_BYTES = 2**18
_ROOM_FOR_SMALL_FILES = 2**25


class CachedReader:
    """Offsets count from an input's own start. What cannot be read gives zeros, which no hash will mistake."""

    def __init__(self, sources: Sources, budget: int | None = None) -> None:
        """The first `budget` bytes that are read are kept, and never read again.

        With no budget, only some small files are kept, as they cost more to open than to read.
        """
        self.sources = sources
        self.whole_files: set[Source] = set()
        """Those known to be a protected file, just as it was."""
        self.failing: set[Source] = set()
        self._gone: set[Source] = set()
        self._digests: dict[Source, bytes] = {}
        self._held: dict[tuple[Source, int], bytes] = {}  # batches, by their offsets
        self._room = _ROOM_FOR_SMALL_FILES if budget is None else budget
        self._largest_held = _SMALL_FILE_BYTES if budget is None else None
        self._one_read_at_a_time = Lock()

    def read(self, source: Source, offset: int, size: int) -> bytes:
        """Any thread may call it."""
        with self._one_read_at_a_time:
            if self._largest_held and source.size > self._largest_held:
                return self._from_disk(source, offset, size)
            stop = offset + size
            batches = range(offset - offset % BATCH_BYTES, stop, BATCH_BYTES)
            return b"".join(
                [self._in_batch(source, at, max(at, offset), min(at + BATCH_BYTES, stop)) for at in batches]
            )

    def _in_batch(self, source: Source, batch: int, start: int, stop: int) -> bytes:
        if (source, batch) not in self._held:
            size = min(BATCH_BYTES, source.size - batch)
            if size > self._room:
                return self._from_disk(source, start, stop - start)
            self._held[source, batch] = self._from_disk(source, batch, size)
            self._room -= size
        return self._held[source, batch][start - batch : stop - batch]

    def parts(self, source: Source, step: int = BATCH_BYTES) -> Iterator[bytes]:
        return (self.read(source, at, min(step, source.size - at)) for at in range(0, source.size, step))

    def held(self, source: Source) -> bytes | None:
        """All of a small file, just as it was when its digest was taken."""
        return self._held.get((source, 0)) if source.size <= BATCH_BYTES else None

    def _from_disk(self, source: Source, offset: int, size: int) -> bytes:
        if source in self._gone:
            return bytes(size)
        try:
            data = read_at(self.sources.opened(source), source.start + offset, size, source.unreadable_sectors)
        except OSError as error:
            self.sources.skip(source.path, reason(error))
            self._gone.add(source)
            data = b""
        if source.unreadable_sectors or source in self._gone:
            self.failing.add(source)
        return data.ljust(size, b"\0")

    def ranges_with_data(self, source: Source, start: int, stop: int, margin: int) -> list[tuple[int, int]]:
        """The parts of a range that are not holes in a sparse file, with `margin` bytes around each."""
        if stop - start <= max(4 * margin, BATCH_BYTES) or source.spool or source in self._gone:
            return [(start, stop)]
        try:
            origin = source.start
            found = extents_with_data(self.sources.opened(source), origin + start, origin + stop, margin)
            return [(max(start, first - origin - margin), last - origin) for first, last in found]
        except OSError:
            return [(start, stop)]  # reading it will report the cause

    def digest(self, source: Source, progress: Progress, parts: Iterable[bytes] | None = None) -> bytes:
        """A caller that has its own use for the bytes gives them as `parts`. They are not taken a second time."""
        if source not in self._digests:
            digest, done = sha256(), 0
            with Lanes(source.size) as lanes:
                for part in parts or self.parts(source):
                    if done:
                        progress(Bytes("Checking SHA-256"), done, source.size)
                    lanes.start(0, digest.update, part)
                    done += len(part)
            self._digests[source] = digest.digest()
        return self._digests[source]

    def find_whole(self, manifest: Manifest, sources: Iterable[Source], progress: Progress) -> dict[int, Source]:
        """For each file that is among the sources under any name, its number and its source."""
        wanted = {(entry.size, entry.content) for _, entry in manifest.files()}
        sizes = {size for size, _ in wanted}
        alike = [source for source in sources if source.size in sizes]
        large = [source for source in alike if source.size > _SMALL_FILE_BYTES and source not in self._digests]
        if len(large) > 1:
            self._digests |= digests_of(large, self.parts, progress)
        found: dict[tuple[int, bytes], Source] = {}
        for done, source in enumerate(alike):
            if len(alike) > 1:
                progress("Checking files", done, len(alike))
            if (key := (source.size, self.digest(source, progress))) in wanted:
                found.setdefault(key, source)
                self.whole_files.add(source)
        keys = ((number, (entry.size, entry.content)) for number, entry in manifest.files())
        return {number: found[key] for number, key in keys if key in found}
