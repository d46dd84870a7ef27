"""Finds the sound blocks in a heap of files."""

import logging
from collections.abc import Iterator
from typing import NamedTuple

from potsherd.media.io.disks import extents_with_data, read_at
from potsherd.media.io.streams import reason
from potsherd.progress import Bytes, Progress
from potsherd.stages import logged_stage

from .frame import HEADER_BYTES, LONGEST_BLOCK, MAGIC, framing_of, identity_at, index_at
from .sources import Source, Sources

_READ_BYTES = 2**20
_log = logging.getLogger(__name__)


class Run(NamedTuple):
    """Blocks `first` to `stop` - 1, one after another from `offset` in an input."""

    source: Source
    offset: int
    first: int
    stop: int


class _FalseHeadersError(Exception):
    pass


class BlockIndex:
    """`runs` maps each protected file's identity to where its blocks lie."""

    def __init__(self, sources: Sources, progress: Progress) -> None:
        self.sources = sources
        self.runs: dict[bytes, list[Run]] = {}
        total = sum(source.size for source in sources.all)
        with logged_stage(_log, "scanning for blocks") as counts:
            self._scan_all(total, progress)
            counts |= {"inputs": len(sources.all), "bytes": total, "protected files": len(self.runs)}

    def _scan_all(self, total: int, progress: Progress) -> None:
        sources, done = self.sources, 0
        for source in sources.all:
            try:
                for reached in self._scan(source):
                    progress(Bytes("Finding blocks"), done + reached, total)
            except OSError as error:
                sources.skip(source.path, reason(error))
            except _FalseHeadersError as error:
                sources.skip(source.path, f"full of false block headers from byte {error.args[0]:,}")
            done += source.size

    def _scan(self, source: Source) -> Iterator[int]:
        """Note each sound block, and yield how far the reading has come."""
        file, end = self.sources.opened(source), source.start + source.size
        # Broken blocks cost about their own size to check. Only forged headers can cost much more.
        self._patience = 4 * source.size + 16 * min(source.size, 4 * _READ_BYTES)
        for offset, stop in extents_with_data(file, source.start, end, LONGEST_BLOCK):
            wanted = _READ_BYTES
            while True:
                data = read_at(file, offset, min(wanted, stop - offset), source.unreadable_sectors)
                is_last = len(data) < wanted or offset + len(data) == stop
                settled = self._note_blocks(source, data, offset, is_last)
                yield offset + len(data) - source.start
                if is_last:
                    break
                offset += settled
                wanted = _READ_BYTES if settled else 2 * wanted

    def _note_blocks(self, source: Source, data: bytes, offset: int, is_last: bool) -> int:
        """Returns how many bytes are settled. The rest may hold the start of a block, and must be read again."""
        at, last_start = 0, len(data) - HEADER_BYTES
        while (magic := MAGIC.search(data, at)) and (start := magic.start()) <= last_start:
            at = start + 1
            identity, index = identity_at(data, start), index_at(data, start)
            framing = framing_of(identity)
            if framing is None or index >= framing.geometry.total:
                continue
            step = framing.block_bytes
            room = (len(data) - start) // step
            if not room:
                if is_last:
                    continue
                return start
            if count := framing.sound_blocks(data, start, index, min(room, framing.geometry.total - index)):
                self._add(identity, Run(source, offset + start, index, index + count), step)
                at = start + count * step
            else:
                self._patience -= step
                if self._patience < 0:
                    raise _FalseHeadersError(offset + start)
        return max(at, last_start + 1, 0)

    def _add(self, identity: bytes, run: Run, step: int) -> None:
        runs = self.runs.setdefault(identity, [])
        if runs and runs[-1].source is run.source and runs[-1].stop == run.first:
            last = runs[-1]
            if last.offset + (last.stop - last.first) * step == run.offset:
                runs[-1] = last._replace(stop=run.stop)
                return
        runs.append(run)
