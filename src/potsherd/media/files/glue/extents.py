"""The protected data, as far as it is known: a map from each range to where its bytes lie. Nothing is copied."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from mmap import mmap
from operator import attrgetter
from typing import NamedTuple

from potsherd.media.files.frame import BATCH_BYTES
from potsherd.media.files.sources import Source
from potsherd.spans import Span, uncovered

from .cached_reader import CachedReader


class Extent(NamedTuple):
    """Bytes `start` to `stop` of the data lie from `offset` in an input, or in memory. With no source, zeros."""

    start: int
    stop: int
    source: Source | bytearray | mmap | None
    offset: int = 0


class ExtentMap:
    def __init__(self, size: int, reader: CachedReader) -> None:
        self.size, self._reader = size, reader
        self.gaps: list[Span] = uncovered(size, [])
        self._extents: list[Extent] = []
        self._starts: list[int] = []

    @property
    def known(self) -> list[Span]:
        return uncovered(self.size, self.gaps)

    def sources(self) -> set[Source]:
        return {extent.source for extent in self._extents if isinstance(extent.source, Source)}

    def gaps_in(self, start: int, stop: int) -> Iterator[Span]:
        at = max(0, bisect_right(self.gaps, (start, self.size + 1)) - 1)
        while at < len(self.gaps) and self.gaps[at][0] < stop:
            first, last = self.gaps[at]
            if max(first, start) < min(last, stop):
                yield max(first, start), min(last, stop)
            at += 1

    def add(self, found: Iterable[Extent]) -> list[Span]:
        """Take the parts that lie in gaps, and return their ranges. The extents given must not overlap."""
        new: list[Extent] = []
        for start, stop, source, offset in sorted(found, key=attrgetter("start")):
            for first, last in self.gaps_in(start, stop):
                extent = Extent(first, last, source, offset + first - start)
                if new and _continues(new[-1], extent):
                    new[-1] = new[-1]._replace(stop=last)
                else:
                    new.append(extent)
        if new:
            self._extents = sorted(self._extents + new, key=attrgetter("start"))
            self._starts = [extent.start for extent in self._extents]
            self.gaps = uncovered(self.size, [(extent.start, extent.stop) for extent in self._extents])
        return [(extent.start, extent.stop) for extent in new]

    def extents(self, start: int, stop: int) -> Iterator[Extent]:
        """Those that make up a range, cut to fit it. What is unknown has no source."""
        at = max(0, bisect_right(self._starts, start) - 1)
        while start < stop:
            while at < len(self._extents) and self._extents[at].stop <= start:
                at += 1
            extent = self._extents[at] if at < len(self._extents) else Extent(stop, stop, None)
            if start < extent.start:
                extent = Extent(start, extent.start, None)
            yield Extent(start, min(extent.stop, stop), extent.source, extent.offset + start - extent.start)
            start = extent.stop

    def parts(self, start: int, stop: int) -> Iterator[bytes]:
        """A range of the data, with zeros for what is unknown."""
        for first, last, source, offset in self.extents(start, stop):
            for done in range(0, last - first, BATCH_BYTES):
                yield self._read(source, offset + done, min(last - first - done, BATCH_BYTES))

    def read(self, start: int, stop: int) -> bytes:
        return b"".join(self.parts(start, stop))

    def copy(self) -> "ExtentMap":
        twin = ExtentMap(self.size, self._reader)
        twin.add(self._extents)
        return twin

    def _read(self, source: Source | bytearray | mmap | None, offset: int, size: int) -> bytes:
        if isinstance(source, Source):
            return self._reader.read(source, offset, size)
        return bytes(size) if source is None else bytes(source[offset : offset + size])


def _continues(before: Extent, after: Extent) -> bool:
    is_next_in_source = after.source is None or after.offset == before.offset + before.stop - before.start
    return before.stop == after.start and before.source is after.source and is_next_in_source
