"""Reads the description in a .glue, finds its data, and computes what is not found."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property
from hashlib import sha256

from potsherd.algebra.hash_tree import HashTree
from potsherd.errors import DecodeError
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.frame import HEADER_BYTES, identities_in
from potsherd.media.files.sources import Source
from potsherd.progress import Progress
from potsherd.wording import printable

from .cached_reader import CachedReader
from .descent import Descent
from .extents import Extent, ExtentMap
from .format import Description, read_description, share_bytes_in
from .locate import BlockLocator
from .manifest import Manifest, UnsoundError
from .rungs import RungTable

_TRIES_ON_A_FAILING_DISK = 3


class GlueDecoder:
    def __init__(self, rungs: FoundBlocks, reader: CachedReader, stack: ExitStack) -> None:
        self.rungs, self.reader, self._stack = rungs, reader, stack
        self.description: Description | None = None
        self.why_unsound: str | None = None
        self.data = ExtentMap(0, reader)
        self.whole: dict[int, Source] = {}
        """The files that were found just as they were, by their numbers in the manifest."""
        self.leaves_missing = 0
        self.is_recoverable = False
        self.searched: Sequence[Source] = ()
        if self.rungs.is_recoverable:
            self._read_description()

    def _read_description(self) -> None:
        self._table = RungTable(self.rungs.geometry, self._stack)
        self._table.load(self.rungs)
        self.rungs.found = self.rungs.geometry.total - len(self._table.lost)
        try:
            if self.rungs.is_recoverable:
                share_bytes = share_bytes_in(self._table.description(8), self.rungs.geometry)
                self.description = read_description(self._table.description(share_bytes), self.rungs.framing)
        except UnsoundError as error:
            self.why_unsound = f"its blocks pass their checks, but potsherd did not write them: {error}"

    @property
    def manifest(self) -> Manifest:
        assert self.description
        return self.description.manifest

    @cached_property
    def _tree(self) -> HashTree:
        assert self.description
        return self.description.shape.tree(self.description.packed_manifest)

    def locate(self, source_lists: Iterable[Sequence[Source]], progress: Progress) -> None:
        """Look for the data in each of these in turn, until one is enough."""
        for sources in source_lists if self.description else ():
            for _ in range(_TRIES_ON_A_FAILING_DISK):
                self.reader.find_whole(self.manifest, sources, progress)
                unreadable = sum(len(source.unreadable_sectors) for source in sources)
                self._assemble(sources, progress)
                if unreadable == sum(len(source.unreadable_sectors) for source in sources):
                    break  # otherwise a block that had been found may since have been lost
            self.searched, self.is_recoverable = sources, not self.data.gaps
            if self.is_recoverable:
                return

    def _assemble(self, sources: Sequence[Source], progress: Progress) -> None:
        assert self.description
        manifest = self.manifest
        self.whole = self.reader.find_whole(
            manifest, [each for each in sources if each not in self.reader.failing], progress
        )
        self.data, self.leaves_missing = ExtentMap(manifest.size, self.reader), 0
        starts = manifest.starts
        self.data.add(Extent(starts[at], starts[at] + source.size, source) for at, source in self.whole.items())
        if not self.data.gaps:
            return
        locator = BlockLocator(self._tree.field, self.reader, sources, progress)
        for source, offset, first, stop in self.rungs.every_run:
            start = offset - source.start
            locator.claim(source, start, start + (stop - first) * self.rungs.framing.block_bytes)
        descent = Descent(self.description, self._tree, self._table, self.data, locator)
        descent.run(self._stack, progress)
        unknown = sum(stop - start for start, stop in self.data.gaps)
        self.leaves_missing = max(len(descent.missing), -(-unknown // self.description.shape.leaf_bytes))

    def contents(self, number: int) -> Iterator[bytes]:
        """A file's bytes. They count only if the iteration ends without an error."""
        if number in self.whole and (verified := self.reader.held(self.whole[number])):
            yield verified
            return
        entry, start, digest = self.manifest.entries[number], self.manifest.starts[number], sha256()
        for part in self.data.parts(start, start + entry.size):
            digest.update(part)
            yield part
        if digest.digest() != entry.content:
            path = printable(self.manifest.path_under(self.manifest.name, number))
            raise DecodeError(
                f"{path} does not have its SHA-256: a piece changed or failed while it was read, or a block was "
                "forged. Try again, and if the disk is failing, copy it first"
            )

    def verify(self, progress: Progress) -> None:
        for number, _ in self.manifest.files():
            done = self.manifest.starts[number]
            for part in () if number in self.whole else self.contents(number):
                done += len(part)
                progress("Checking SHA-256", done, self.manifest.size)

    @cached_property
    def held(self) -> set[bytes]:
        """The identities that block headers in the data claim: those of any .sherd or .glue among the files."""
        identities, end = set(), b""
        for start, stop in self.data.known:
            for part in self.data.parts(start, stop):
                text, end = end + part, part[-HEADER_BYTES:]
                identities |= identities_in(text)
        return identities - {self.rungs.identity}
