"""Finds the parts that lie in one piece in a heap, in one scan of its sectors for all the groups."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from hashlib import sha256
from itertools import compress, count, starmap
from struct import Struct
from typing import NamedTuple

from xxhash import xxh3_64_digest

from potsherd.media.files.archive.entry import PartKey
from potsherd.media.files.frame import BATCH_BYTES
from potsherd.media.files.glue.cached_reader import CachedReader
from potsherd.media.files.glue.part_table import HEAD_BYTES, StoredPart
from potsherd.media.files.sources import Source
from potsherd.progress import Bytes, Progress

from .unclaimed import Unclaimed

_SECTOR = Struct(f"{HEAD_BYTES}s")
_LEAST_READ_BYTES = 2**14
_FALSE_STARTS_FOR_A_PART = 3
_MANY_SIZES = 16


class Position(NamedTuple):
    source: Source
    offset: int


@dataclass
class _Candidates:
    """The parts that have one head.

    A common head, such as zeros, must not make each sector cost a long hash. So once the false starts have cost a few
    times the parts' own size, the longest parts are given up, and left to their groups' search.
    """

    missing: set[PartKey] = field(default_factory=set)
    sizes: list[int] = field(default_factory=list)
    patience: int = 0
    false_starts: list[Position] = field(default_factory=list)

    def keep_up_to(self, longest: float) -> None:
        self.sizes = sorted({size for size, _ in self.missing if size <= longest})
        costs = (max(size, _LEAST_READ_BYTES) for size, _ in self.missing if size <= longest)
        self.patience = _FALSE_STARTS_FOR_A_PART * sum(costs)


class WholeParts:
    def __init__(self, reader: CachedReader, unclaimed: Unclaimed, following: Mapping[PartKey, PartKey]) -> None:
        """`following` has the next part of a split file. That one need not begin at a sector."""
        self._reader, self._unclaimed, self._following = reader, unclaimed, following
        self.found: dict[PartKey, Position] = {}
        """Each has its SHA-256."""
        self.likely: dict[PartKey, Position] = {}
        """Where others seem to begin."""

    def try_at(self, key: PartKey | None, position: Position) -> int:
        """Look there for a part, and then for those that follow it. Returns the offset that this reached."""
        source, offset = position
        while key and key not in self.found and offset < source.size:
            self.likely[key] = Position(source, offset)
            if key not in self._keys_at(self.likely[key], [key[0]]):
                break
            offset = self._take(key, self.likely[key])
            key = self._following.get(key)
        return offset

    def _take(self, key: PartKey, position: Position) -> int:
        self.found.setdefault(key, position)
        self._unclaimed.claim(position.source, position.offset, position.offset + key[0])
        return position.offset + key[0]

    def scan(self, parts: Iterable[StoredPart], progress: Progress) -> None:
        """A file begins at a sector, in a disk image as in a file of its own."""
        every, by_head = set[PartKey](), defaultdict[bytes, _Candidates](_Candidates)
        for size, digest, head in parts:
            every.add((size, digest))
            if (size, digest) not in self.found:
                by_head[head].missing.add((size, digest))
        for candidates in by_head.values():
            candidates.keep_up_to(float("inf"))
        wanted, sources = dict(by_head), list(self._unclaimed.ranges)
        done, total = 0, sum(source.size for source in sources)
        for source in sources:
            for reached in self._scan(source, wanted, every):
                progress(Bytes("Finding files"), done + reached, total)
            done += source.size
        for candidates in by_head.values():
            lacking = sorted(key for key in candidates.missing if key not in self.found and key not in self.likely)
            self.likely.update(zip(lacking, candidates.false_starts, strict=False))

    def _scan(self, source: Source, wanted: dict[bytes, _Candidates], every: set[PartKey]) -> Iterator[int]:
        reached = 0
        for start, stop in self._reader.ranges_with_data(source, 0, source.size, HEAD_BYTES) if wanted else ():
            reached = max(reached, start - start % HEAD_BYTES)
            while wanted and (origin := reached + -reached % HEAD_BYTES) < stop:
                data = self._reader.read(source, origin, min(BATCH_BYTES, source.size - origin))
                heads = list(starmap(xxh3_64_digest, _SECTOR.iter_unpack(data + bytes(-len(data) % HEAD_BYTES))))
                for sector in compress(count(), map(wanted.__contains__, heads)):
                    if (offset := origin + sector * HEAD_BYTES) >= reached:
                        candidates = wanted[heads[sector]]
                        reached = self._try_each(candidates, Position(source, offset), every)
                        if not (candidates.missing and candidates.sizes):
                            del wanted[heads[sector]]
                reached = max(reached, origin + len(data))
                yield reached

    def _try_each(self, candidates: _Candidates, position: Position, every: set[PartKey]) -> int:
        """Returns the offset up to which the source is accounted for."""
        source, reached = position
        sizes = candidates.sizes
        if len(sizes) > _MANY_SIZES:  # such as texts that begin alike
            sizes = [
                key[0] for key in self._keys_at(position, [self._size_by_slack(position)]) if key in every
            ] or sizes
        for key in filter(every.__contains__, self._keys_at(position, sizes)):
            candidates.missing.discard(key)
            stop = self._take(key, position)
            reached = self.try_at(self._following.get(key), Position(source, stop))
            # If the sector goes on, this may be only the start of a longer part.
            if reached > stop or stop % HEAD_BYTES == 0 or stop == source.size or self._is_zero(source, stop):
                return reached
        if reached == position.offset and len(candidates.false_starts) < len(candidates.missing):
            candidates.false_starts.append(position)
        candidates.patience -= max(_LEAST_READ_BYTES, min(sizes[-1], source.size - position.offset))
        if candidates.patience < 0:
            candidates.keep_up_to(candidates.sizes[-1] / 2)
        return reached

    def _is_zero(self, source: Source, offset: int) -> bool:
        return self._reader.read(source, offset, 1) == b"\0"

    def _size_by_slack(self, position: Position) -> int:
        """Most file systems fill a file's last sector with zeros."""
        source, offset = position
        data = self._reader.read(source, offset, min(4 * _LEAST_READ_BYTES, source.size - offset))
        sectors = data[HEAD_BYTES - 1 :: HEAD_BYTES].find(0) + 1
        return len(data[: sectors * HEAD_BYTES or None].rstrip(b"\0"))

    def _keys_at(self, position: Position, sizes: list[int]) -> Iterator[PartKey]:
        """Of what begins there, for each of these sizes, which increase. It reads each byte once."""
        source, offset = position
        digest, done, unhashed = sha256(), 0, memoryview(b"")
        for size in sizes:
            if offset + size > source.size:
                return
            while done < size:
                if not unhashed:
                    step = min(BATCH_BYTES, max(size - done, _LEAST_READ_BYTES), sizes[-1] - done)
                    unhashed = memoryview(
                        self._reader.read(source, offset + done, min(step, source.size - offset - done))
                    )
                taken, unhashed = unhashed[: size - done], unhashed[size - done :]
                digest.update(taken)
                done += len(taken)
            yield size, digest.digest()
