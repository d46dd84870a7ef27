"""Finds an archive's data in a heap: whole files, then whole parts, and then the rest, a group at a time."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import cached_property
from itertools import accumulate, chain, pairwise

from potsherd.errors import DecodeError
from potsherd.media.files.archive.entry import PartKey, key_of
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.glue.cached_reader import CachedReader
from potsherd.media.files.glue.decoder import GlueDecoder
from potsherd.media.files.glue.extents import Extent, ExtentMap
from potsherd.media.files.glue.guess import likely_sources, unverified_extents
from potsherd.media.files.glue.known_data import KnownData
from potsherd.media.files.glue.manifest import Manifest
from potsherd.media.files.sources import Source
from potsherd.media.io.streams import scratch_file
from potsherd.progress import Progress
from potsherd.spans import uncovered
from potsherd.stages import logged_stage

from .file_tree import FileTree
from .remains import FoundGroup
from .unclaimed import Ranges, Unclaimed
from .whole_parts import Position, WholeParts

_NEARBY_BYTES = 2**24
_log = logging.getLogger(__name__)


class HeapData(KnownData):
    """It holds only one group's parity at a time. What that computes goes to a temporary file."""

    def __init__(self, tree: FileTree, reader: CachedReader, stack: ExitStack) -> None:
        super().__init__(reader)
        self._tree, self._stack = tree, stack
        self._unclaimed = Unclaimed(reader.sources.all)
        files = (map(key_of, parts) for parts in tree.parts.values() if len(parts) > 1)
        self._following = dict(chain.from_iterable(map(pairwise, files)))
        self._whole_parts = WholeParts(reader, self._unclaimed, self._following)
        self._needed = {key_of(part): None for parts in tree.parts.values() for part in parts}
        self._mended: dict[PartKey, list[Extent]] = {}
        """Like the next two, its extents count from the start of their part."""
        self._incomplete: dict[PartKey, list[Extent]] = {}
        self._unverified: dict[PartKey, list[Extent]] = {}
        self.leaves_missing: dict[FoundBlocks, int] = {}
        """For each group that was searched."""

    @property
    def manifest(self) -> Manifest:
        return self._tree.manifest

    def locate(self, groups: Sequence[FoundGroup], store: Iterable[FoundBlocks], progress: Progress) -> None:
        for rungs in store:
            for source, offset, first, stop in rungs.every_run:
                start = offset - source.start
                self._unclaimed.claim(source, start, start + (stop - first) * rungs.framing.block_bytes)
        with logged_stage(_log, "finding whole parts") as counts:
            self._find_files(progress)
            if not all(map(self._is_known, self._needed)):
                self._whole_parts.scan((part for group in groups for part in group.table.parts), progress)
            counts |= {"needed": len(self._needed), "found": len(self._whole_parts.found)}
        with logged_stage(_log, "searching for the rest") as counts:
            self._search_each(groups, progress)
            counts["groups"] = len(self.leaves_missing)
        self.data = ExtentMap(self.manifest.size, self.reader)
        self.data.add(extent for key, start in self._parts_in_place() for extent in _moved(self._extents(key), start))

    def was_found_whole(self, number: int) -> bool:
        return number in self.whole or all(key_of(part) in self._whole_parts.found for part in self._tree.parts[number])

    def bytes_lacking(self, group: FoundGroup) -> int:
        return sum(part.size for part in group.table.parts if part[:2] not in self._whole_parts.found)

    @cached_property
    def unverified(self) -> ExtentMap:
        found = ExtentMap(self.manifest.size, self.reader)
        lacking = [(key, start) for key, start in self._parts_in_place() if not self._is_known(key)]
        found.add(extent for key, start in lacking for extent in _moved(self._unverified.get(key, ()), start))
        # Where a hash confirmed some of a part, the search knows better than its first sector.
        unsearched = [(key, start) for key, start in lacking if not self._incomplete.get(key)]
        found.add(extent for key, start in unsearched for extent in _moved(self._guess(key), start))
        return found

    def _parts_in_place(self) -> Iterator[tuple[PartKey, int]]:
        for number, parts in self._tree.parts.items():
            yield from _end_to_end(map(key_of, parts), self.manifest.starts[number])

    def _is_known(self, key: PartKey) -> bool:
        return key in self._whole_parts.found or key in self._mended

    def _extents(self, key: PartKey) -> list[Extent]:
        if position := self._whole_parts.found.get(key):
            return [Extent(0, key[0], *position)]
        return self._mended.get(key) or self._incomplete.get(key, [])

    def _guess(self, key: PartKey) -> list[Extent]:
        at = self._whole_parts.likely.get(key)
        return [Extent(0, min(key[0], at.source.size - at.offset), *at)] if at else []

    def _find_files(self, progress: Progress) -> None:
        """In a heap of files, most are whole, and the others have their old name or size."""
        sources, parts = self.reader.sources.all, self._tree.parts
        self.whole = self.reader.find_whole(self.manifest, sources, progress)
        for source in self.reader.whole_files:
            self._unclaimed.ranges.pop(source, None)
        for number, source in self.whole.items():
            for key, offset in _end_to_end(map(key_of, parts[number])):
                self._whole_parts.found[key] = Position(source, offset)
        others = [source for source, spans in self._unclaimed.ranges.items() if spans]
        for number, source in likely_sources(self.manifest, self.whole, {}, others).items():
            for key, offset in _end_to_end(map(key_of, parts[number])):
                self._whole_parts.try_at(key, Position(source, offset))

    def _search_each(self, groups: Sequence[FoundGroup], progress: Progress) -> None:
        """In the order of the files, so that each part of a split one tells where the next begins.

        A group is searched again only if another, such as a retired one, has since given some of its parts.
        """
        ranks = {key: rank for rank, key in enumerate(self._needed)}

        def first_need(group: FoundGroup) -> int:
            lacking = (part[:2] for part in group.table.parts if not self._is_known(part[:2]))
            return min((ranks.get(key, len(ranks)) for key in lacking), default=len(ranks))

        def known_in(group: FoundGroup) -> int:
            return sum(self._is_known(part[:2]) for part in group.table.parts)

        known_then: dict[FoundBlocks, int] = {}
        while waiting := [
            group
            for group in groups
            if first_need(group) < len(ranks) and known_in(group) != known_then.get(group.rungs)
        ]:
            for group in sorted(waiting, key=lambda group: (first_need(group), -group.table.label.generation)):
                if first_need(group) < len(ranks):
                    self._search(group, progress)
                known_then[group.rungs] = known_in(group)

    def _search(self, group: FoundGroup, progress: Progress) -> None:
        placed = list(_end_to_end(part[:2] for part in group.table.parts))
        lacking = {number: place for number, place in enumerate(placed, 1) if not self._is_known(place[0])}
        with ExitStack() as stack:
            decoder = GlueDecoder(group.rungs, self.reader, stack)
            if not decoder.description:  # the disk has failed since
                return
            known = [extent for key, start in placed for extent in _moved(self._extents(key), start)]
            guess = [extent for key, start in lacking.values() for extent in _moved(self._guess(key), start)]
            decoder.locate_rest(known, guess, self._where_to_search(guess), progress)
            self.leaves_missing[group.rungs] = decoder.leaves_missing
            for number, (key, start) in lacking.items():
                if not self._is_known(key):
                    self._keep(decoder, number, key, start)

    def _where_to_search(self, guess: list[Extent]) -> Iterator[Ranges]:
        """A fragmented file mostly goes on near where it began. That spares each group a pass over the whole disk."""
        windows = [(at.source, at.offset, at.offset + 2 * (at.stop - at.start) + _NEARBY_BYTES) for at in guess]
        nearby = self._unclaimed.within(
            (source, start, stop) for source, start, stop in windows if isinstance(source, Source)
        )
        everywhere = {source: spans for source, spans in self._unclaimed.ranges.items() if spans}
        if guess and nearby != everywhere:
            yield nearby
        yield everywhere

    def _keep(self, decoder: GlueDecoder, number: int, key: PartKey, start: int) -> None:
        """Take what the search found of one part, before its group's memory is freed."""
        data, stop = decoder.data, start + key[0]
        gaps = [(low - start, high - start) for low, high in data.gaps_in(start, stop)]
        if not (gaps or _has_its_digest(decoder, number)):
            return
        spans = [(start + low, start + high) for low, high in uncovered(key[0], gaps)]
        extents = _moved((extent for span in spans for extent in data.extents(*span)), -start)
        in_heap = [(each.source, each) for each in extents if isinstance(each.source, Source)]
        for source, extent in in_heap:
            self._unclaimed.claim(source, extent.offset, extent.offset + extent.stop - extent.start)
        (self._incomplete if gaps else self._mended)[key] = list(map(self._on_a_disk, extents))
        if gaps:
            likely = self._whole_parts.likely.get(key)
            own_file = likely.source if likely and (likely.offset, likely.source.size) == (0, key[0]) else None
            self._unverified[key] = _moved(unverified_extents(data, (start, stop), own_file), -start)
        if in_heap:
            source, last = in_heap[-1]
            self._whole_parts.try_at(self._following.get(key), Position(source, last.offset + key[0] - last.start))

    def _on_a_disk(self, extent: Extent) -> Extent:
        start, stop, memory, offset = extent
        if memory is None or isinstance(memory, Source):
            return extent
        computed = self._computed
        assert computed.spool
        computed.spool.seek(computed.size)
        computed.size += computed.spool.write(memory[offset : offset + stop - start])
        return Extent(start, stop, computed, computed.size - (stop - start))

    @cached_property
    def _computed(self) -> Source:
        return Source("a temporary file", 0, None, spool=self._stack.enter_context(scratch_file()))


def _end_to_end(keys: Iterable[PartKey], start: int = 0) -> Iterator[tuple[PartKey, int]]:
    listed = list(keys)
    return zip(listed, accumulate((size for size, _ in listed), initial=start), strict=False)


def _moved(extents: Iterable[Extent], by: int) -> list[Extent]:
    return [Extent(start + by, stop + by, source, offset) for start, stop, source, offset in extents]


def _has_its_digest(decoder: GlueDecoder, number: int) -> bool:
    with suppress(DecodeError):
        for _ in decoder.contents(number):
            pass
        return True
    return False
