"""Looks through files for blocks that have given hashes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from potsherd.algebra.field import Field
from potsherd.algebra.hash_tree import matches, pack_hashes
from potsherd.engine import kernel
from potsherd.media.files.sources import Source
from potsherd.progress import Bytes, Progress
from potsherd.spans import Span, uncovered

from .cached_reader import CachedReader

_LEAST_BATCH_BYTES = 2**22


class BlockLocator:
    """A quick search passes over the bytes that earlier matches have claimed.

    That misses a block whose bytes a repeat of another block has claimed. So only a thorough search is sure.
    """

    def __init__(
        self,
        field: Field,
        reader: CachedReader,
        sources: Sequence[Source],
        progress: Progress,
        within: Mapping[Source, list[Span]] | None = None,
    ) -> None:
        """Even a thorough search keeps `within` any ranges that are given for a source."""
        self._outside = {source: uncovered(source.size, spans) for source, spans in (within or {}).items()}
        self._field, self._reader, self._sources, self._progress = field, reader, sources, progress
        self._claimed: dict[Source, list[Span]] = defaultdict(list)

    def claim(self, source: Source, start: int, stop: int) -> None:
        spans = self._claimed[source]
        if spans and spans[-1][1] == start:
            start = spans.pop()[0]
        spans.append((start, stop))

    def find(self, hashes: Iterable[int], width: int, is_thorough: bool) -> Mapping[int, tuple[Source, int]]:
        """For each hash that was found, a window of `width` bytes that has it."""
        wanted = list(dict.fromkeys(hashes))
        found: dict[int, tuple[Source, int]] = {}
        if not wanted:
            return found
        finder = kernel.byte_finder(self._field, width, pack_hashes(wanted))
        ranges_with_data = list(self._ranges_with_data(width, is_thorough))
        done, total = 0, sum(stop - start for _, start, stop in ranges_with_data)
        for source, start, stop in ranges_with_data:
            while stop - start >= width:
                size = min(stop - start, max(_LEAST_BATCH_BYTES, 4 * width))
                next_start = start + size - width + 1
                for at, place in matches(finder.find(self._reader.read(source, start, size), not is_thorough)):
                    found.setdefault(wanted[place], (source, start + at))
                    self.claim(source, start + at, start + at + width)
                    if not is_thorough:
                        next_start = max(next_start, start + at + width)
                if len(found) == len(wanted):
                    return found
                done, start = done + next_start - start, next_start
                self._progress(Bytes("Finding data"), done, total)
        return found

    def _ranges_with_data(self, width: int, is_thorough: bool) -> Iterator[tuple[Source, int, int]]:
        for source in self._sources:
            if source.size >= width and (is_thorough or source not in self._reader.whole_files):
                claimed = [] if is_thorough else self._claimed.get(source, [])
                for start, stop in uncovered(source.size, claimed + self._outside.get(source, [])):
                    if stop - start >= width:
                        yield from (
                            (source, *span) for span in self._reader.ranges_with_data(source, start, stop, width)
                        )
