"""The sound blocks that a heap holds of one .sherd or .glue."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

from potsherd.media.io.disks import read_at
from potsherd.media.io.placement import is_kept_name
from potsherd.media.io.streams import label
from potsherd.spans import uncovered
from potsherd.wording import listed

from .frame import BlockLabel, framing_of
from .scan import BlockIndex, Run
from .sources import Source


class FoundBlocks:
    def __init__(self, index: BlockIndex, identity: bytes, runs: list[Run] | None = None) -> None:
        framing = framing_of(identity)
        assert framing
        self._sources, self.identity, self.framing, self.geometry = index.sources, identity, framing, framing.geometry
        self.identifier = framing.identifier.hex()
        self._index, self.every_run = index, runs or index.runs[identity]
        self.runs: list[Run] = []
        """In order, and with no block twice."""
        reached = 0
        for run in sorted(self.every_run, key=lambda run: (run.first, -run.stop)):
            if run.first >= reached:
                self.runs.append(run)
            elif run.stop > reached:
                offset = run.offset + (reached - run.first) * framing.block_bytes
                self.runs.append(Run(run.source, offset, reached, run.stop))
            reached = max(reached, run.stop)
        self.found = sum(run.stop - run.first for run in self.runs)

    @property
    def is_recoverable(self) -> bool:
        return self.found >= self.geometry.needed

    @cached_property
    def sources(self) -> list[Source]:
        return list(dict.fromkeys(run.source for run in self.every_run))

    @cached_property
    def copies(self) -> list[Source]:
        """The inputs that are meant to be this very file, by their names or their size. A kept NAME.old is none."""
        return [each for each in self.sources if each.looks_protected or self._has_its_size(each)]

    def _has_its_size(self, source: Source) -> bool:
        return source.size == self.geometry.size and not (source.is_captured or is_kept_name(source.path))

    @cached_property
    def damaged_copies(self) -> list[Source]:
        whole = {run.source for run in self.every_run if run.stop - run.first == self.geometry.total}
        return [source for source in self.copies if source not in whole or source.size != self.geometry.size]

    def labels(self) -> Iterator[BlockLabel]:
        return ((self.identity, index) for run in self.runs for index in range(run.first, run.stop))

    def only_in(self, source: Source) -> "FoundBlocks":
        return FoundBlocks(self._index, self.identity, [run for run in self.every_run if run.source is source])

    @property
    def is_intact(self) -> bool:
        return self.found == self.geometry.total and not self.damaged_copies

    @property
    def is_named(self) -> bool:
        """Whether the user named an input that holds some, and that is called like a protected file."""
        return any(source.is_named and source.looks_protected for source in self.sources)

    @property
    def bytes_found(self) -> int:
        return self.found * self.geometry.block_bytes

    def found_in(self, source: Source) -> int:
        """How many different blocks this one input holds."""
        spans = [(run.first, run.stop) for run in self.every_run if run.source is source]
        return self.geometry.total - sum(stop - first for first, stop in uncovered(self.geometry.total, spans))

    def whereabouts(self) -> str:
        return listed(list(dict.fromkeys(label(source.path) for source in self.damaged_copies or self.sources)), 3)

    def symbols(self, first: int, stop: int) -> Iterator[tuple[int, bytes]]:
        """Batches of the symbols that arrived, each with its first index."""
        step, batch = self.framing.block_bytes, self.framing.blocks_in_a_batch
        for source, offset, run_first, run_stop in self.runs:
            if run_stop <= first or run_first >= stop:
                continue
            for index in range(max(first, run_first), min(stop, run_stop), batch):
                size = min(batch, min(stop, run_stop) - index) * step
                blocks = self._read(source, offset + (index - run_first) * step, size)
                if len(blocks) == size and not source.unreadable_sectors:
                    yield index, self.framing.symbols(blocks)
                else:
                    yield from self._still_sound(blocks, index)

    def broken_symbols(self, stop: int) -> Iterator[tuple[int, bytes]]:
        """Batches of what lies where blocks before `stop` should, but fails their checks. A batch may end short."""
        step, batch, header = self.framing.block_bytes, self.framing.blocks_in_a_batch, self.geometry.header_bytes
        for source, offset, first, last in self._places_of_broken_blocks():
            for index in range(first, min(last, stop), batch):
                start = offset + (index - first) * step
                size = min(min(batch, min(last, stop) - index) * step, source.start + source.size - start)
                blocks = self._read(source, start, max(0, size))
                if symbols := b"".join([blocks[at + header : at + step] for at in range(0, len(blocks), step)]):
                    yield index, symbols

    def _places_of_broken_blocks(self) -> Iterator[Run]:
        """Those that fit exactly between sound ones, and the two ends of a file whose blocks are still in place."""
        step, by_source = self.framing.block_bytes, {source: list[Run]() for source in self.sources}
        for run in self.every_run:
            by_source[run.source].append(run)
        for source, runs in by_source.items():
            if source.looks_protected or source.size == self.geometry.size:
                total = self.geometry.total
                runs = [Run(source, source.start, 0, 0), *runs, Run(source, source.start + total * step, total, total)]
            for before, after in pairwise(runs):
                if after.offset - before.offset == (after.first - before.first) * step:
                    yield Run(source, before.offset + (before.stop - before.first) * step, before.stop, after.first)

    def _read(self, source: Source, offset: int, size: int) -> bytes:
        try:
            return read_at(self._sources.opened(source), offset, size, source.unreadable_sectors)
        except OSError:
            return b""  # it has gone since it was scanned, which the spare blocks may make up for

    def _still_sound(self, blocks: bytes, first: int) -> Iterator[tuple[int, bytes]]:
        """On a failing disk, a sector that could be read a moment ago may now be lost."""
        step, at = self.framing.block_bytes, 0
        while at < len(blocks) // step:
            if count := self.framing.sound_blocks(blocks, at * step, first + at, len(blocks) // step - at):
                yield first + at, self.framing.symbols(blocks[at * step : (at + count) * step])
            at += count + 1
