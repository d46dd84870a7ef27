"""The verified bytes of a group's parts: from a file that has them, or else from the group's parity."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import cached_property
from hashlib import sha256

from potsherd.errors import DecodeError
from potsherd.media.files.glue.cached_reader import CachedReader
from potsherd.media.files.glue.decoder import GlueDecoder
from potsherd.media.files.glue.writer import write_glue
from potsherd.media.files.sources import Source, Sources
from potsherd.media.io.room import memory_limit
from potsherd.media.io.streams import label
from potsherd.progress import Progress
from potsherd.wording import in_bytes

from .entry import Entry, Part, PartKey, UnsoundManifestError, key_of
from .group_file import GroupFile, open_group_file
from .manifest import Group, read_archive_manifest
from .part_sources import PartSources
from .store import Store

_LARGEST_BUDGET = 2**31
_MEMORY_FOR_THE_REST = 2**27


class GroupData:
    """It reads only when it is asked, and keeps what it reads as far as memory allows."""

    def __init__(
        self,
        store: Store,
        group: Group,
        entries: Sequence[Entry],
        sources: PartSources,
        stack: ExitStack,
        progress: Progress,
        keeps_what_it_reads: bool = True,
    ) -> None:
        """`entries` are those with a part in the group."""
        self._store, self._group, self._entries, self._sources = store, group, entries, sources
        self._stack, self._progress = stack, progress
        self._path = store.group_path(group.name)
        # Half is left to other programs. Decoding takes the group's file three times: as read, as rungs and as blocks.
        room = (memory_limit() or 2 * _LARGEST_BUDGET) // 2 - 3 * group.file_bytes - _MEMORY_FOR_THE_REST
        room = room if keeps_what_it_reads else 0
        self.reader = CachedReader(Sources([], stack), max(0, min(room, _LARGEST_BUDGET)))
        self._holds_the_file = room > 0
        self.was_opened = False

    def has(self, source: Source | None, part: Part) -> bool:
        """Whether the source is just this part, and all of it can be read."""
        if source is None or source.size != part.size:
            return False
        return self.reader.digest(source, self._progress) == part.digest and source not in self.reader.failing

    def contents(self, part: Part) -> Iterator[bytes]:
        """They count only if the iteration ends without a DecodeError."""
        if copy := next((each for each in self._sources.copies(key_of(part)) if self.has(each, part)), None):
            return self.contents_of(copy, part)
        if not self.file or (number := self._numbers.get(key_of(part))) is None:
            raise DecodeError(f"its parity, {label(self._path)}, is lost; restore the file from a backup")
        decoder = self._located
        start = decoder.manifest.starts[number]
        if any(decoder.data.gaps_in(start, start + part.size)):
            raise DecodeError(self._why_past_saving())
        return decoder.contents(number)

    def contents_of(self, source: Source, part: Part) -> Iterator[bytes]:
        digest = sha256()
        for data in self.reader.parts(source):
            digest.update(data)
            yield data
        if digest.digest() != part.digest:
            raise DecodeError(f"{label(source.path)} changed or failed while it was read; try again")

    @cached_property
    def file(self) -> GroupFile | None:
        """None if it is lost."""
        self.was_opened = True
        file = open_group_file(self._path, self._stack, self._progress, in_memory=self._holds_the_file)
        if not file or file.decoder.rungs.identifier != self._group.identifier:
            return None
        self._file_reader, file.decoder.reader = file.decoder.reader, self.reader
        return file

    def blocks_to_spare(self) -> int:
        """Or if negative, those still needed. With its file lost, there are none."""
        return self._located.rungs.found - self._located.leaves_missing if self.file else 0

    def write_file_again(self) -> None:
        """With the very bytes that it had."""
        decoder = self._located
        if not decoder.is_recoverable:
            raise DecodeError(self._why_past_saving())
        assert decoder.description
        shape, table, numbers = decoder.description.shape, decoder.description.packed_manifest, decoder.manifest.files()
        parts = (data for number, _ in numbers for data in decoder.contents(number))
        with self._store.writing(self._path) as out:
            if write_glue(out, shape, table, lambda: parts, self._progress).identity != decoder.rungs.identity:
                raise DecodeError("its hashes are not those of its data")
            self._file_reader.sources.close()  # Windows replaces no file that is open

    @cached_property
    def _numbers(self) -> dict[PartKey, int]:
        assert self.file
        return {(part.size, part.digest): number for number, part in enumerate(self.file.parts, 1)}

    @cached_property
    def _located(self) -> GlueDecoder:
        assert self.file
        decoder, own = self.file.decoder, dict[PartKey, Source]()
        for entry in self._entries:
            for offset, part in entry.parts_with_offsets():
                if part.group == self._group.name and key_of(part) not in own:
                    source = self._sources.own(entry, offset, part.size)
                    own |= {key_of(part): source} if source else {}
        keys = [(part.size, part.digest) for part in self.file.parts]

        def source_lists() -> Iterator[list[Source]]:
            """Other files are read only if the group's own are not enough."""
            yield list(own.values())
            lacking = [key for number, key in enumerate(keys, 1) if number not in decoder.whole]
            self._sources.look_also_for(self._dropped_files(set(lacking) - own.keys()))
            more = [each for key in lacking for each in (*self._sources.copies(key), *self._sources.surroundings(key))]
            if set(more) - set(own.values()):
                yield list(dict.fromkeys([*own.values(), *more]))

        decoder.locate(source_lists(), self._progress, lambda number: own.get(keys[number - 1]) if number else None)
        return decoder

    def _dropped_files(self, keys: set[PartKey]) -> list[Entry]:
        """Those with these parts, as the group itself remembers them."""
        assert self.file
        with suppress(UnsoundManifestError):
            entries = read_archive_manifest(self.file.text).entries() if keys else ()
            return [entry for entry in entries if not keys.isdisjoint(map(key_of, entry.parts))]
        return []

    def _why_past_saving(self) -> str:
        parity = in_bytes(self._located.rungs.found * self._group.leaf_bytes)
        return (
            f"its group has lost more than the {parity} of parity in {label(self._path)} "
            "can make up for. Edited and deleted files count too. Put this file or any of those back from a backup"
        )
