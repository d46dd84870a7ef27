"""One .glue and its data, as far as a heap holds them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property
from hashlib import sha256

from potsherd.algebra.hash_tree import HashTree
from potsherd.errors import DecodeError
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.frame import HEADER_BYTES, MAGIC, identity_at
from potsherd.media.files.scan import Heap
from potsherd.media.files.sources import Input
from potsherd.progress import Progress
from potsherd.wording import printable

from .cached_reader import Shelf
from .descent import Descent
from .extents import Assembly, Extent
from .format import Description, read_description, share_bytes_in
from .locate import Searcher
from .manifest import Listing, UnsoundError
from .rungs import Table

_TRIES_ON_A_FAILING_DISK = 3


class Glued:
    def __init__(self, heap: Heap, identity: bytes, shelf: Shelf, stack: ExitStack) -> None:
        self.rungs, self.shelf, self._stack = FoundBlocks(heap, identity), shelf, stack
        self.identity, self.identifier = identity, self.rungs.identifier
        self.description: Description | None = None
        self.fault: str | None = None
        """What went wrong, if it was not that too little arrived."""
        self.data = Assembly(0, shelf)
        self.whole: dict[int, Input] = {}
        """The files that were found just as they were, by their numbers in the listing."""
        self.leaves_missing = 0
        self.is_recoverable = self.is_verified = False
        self.searched: Sequence[Input] = ()
        if self.rungs.is_recoverable:
            self._read_description()

    def _read_description(self) -> None:
        self._table = Table(self.rungs.geometry, self._stack)
        self._table.load(self.rungs)
        self.rungs.found = self.rungs.geometry.total - len(self._table.lost)
        try:
            if self.rungs.is_recoverable:
                share_bytes = share_bytes_in(self._table.description(8), self.rungs.geometry)
                self.description = read_description(self._table.description(share_bytes), self.rungs.framing)
        except UnsoundError as error:
            self.fault = f"its blocks pass their checks, but potsherd did not write them: {error}"

    @property
    def listing(self) -> Listing:
        assert self.description
        return self.description.listing

    @cached_property
    def _tree(self) -> HashTree:
        assert self.description
        return self.description.shape.tree(self.description.packed_listing)

    def solve(self, heaps: Iterable[Sequence[Input]], progress: Progress) -> None:
        """Look for the data in each of these in turn, until one is enough."""
        for sources in heaps if self.description else ():
            for _ in range(_TRIES_ON_A_FAILING_DISK):
                self.shelf.find_whole(self.listing, sources, progress)
                unreadable = sum(len(source.unreadable_sectors) for source in sources)
                self._assemble(sources, progress)
                if unreadable == sum(len(source.unreadable_sectors) for source in sources):
                    break  # otherwise a block that had been found may since have been lost
            self.searched, self.is_recoverable = sources, not self.data.gaps
            if self.is_recoverable:
                return

    def _assemble(self, sources: Sequence[Input], progress: Progress) -> None:
        assert self.description
        listing = self.listing
        self.whole = self.shelf.find_whole(
            listing, [each for each in sources if each not in self.shelf.failing], progress
        )
        self.data, self.leaves_missing = Assembly(listing.size, self.shelf), 0
        starts = listing.starts
        self.data.add(Extent(starts[at], starts[at] + source.size, source) for at, source in self.whole.items())
        if not self.data.gaps:
            return
        searcher = Searcher(self._tree.field, self.shelf, sources, progress)
        for source, offset, first, stop in self.rungs.every_run:
            start = offset - source.start
            searcher.claim(source, start, start + (stop - first) * self.rungs.framing.block_bytes)
        descent = Descent(self.description, self._tree, self._table, self.data, searcher)
        descent.run(self._stack, progress)
        unknown = sum(stop - start for start, stop in self.data.gaps)
        self.leaves_missing = max(len(descent.missing), -(-unknown // self.description.shape.leaf_bytes))

    def contents(self, number: int) -> Iterator[bytes]:
        """A file's bytes. They count only if the iteration ends without an error."""
        if number in self.whole and (verified := self.shelf.held(self.whole[number])):
            yield verified
            return
        entry, start, digest = self.listing.entries[number], self.listing.starts[number], sha256()
        for part in self.data.parts(start, start + entry.size):
            digest.update(part)
            yield part
        if digest.digest() != entry.content:
            path = printable(self.listing.path_under(self.listing.name, number))
            self.fault = (
                f"{path} does not have its SHA-256: a piece changed or failed while it was read, or a block was "
                "forged. Try again, and if the disk is failing, copy it first"
            )
            raise DecodeError(f"cannot recover {self.identifier}: {self.fault}")

    def verify(self, progress: Progress) -> None:
        for number, _ in self.listing.files():
            done = self.listing.starts[number]
            for part in () if number in self.whole else self.contents(number):
                done += len(part)
                progress("Checking SHA-256", done, self.listing.size)
        self.is_verified = True

    @cached_property
    def held(self) -> set[bytes]:
        """The identities that block headers in the data claim: those of any .sherd or .glue among the files."""
        identities, end = set(), b""
        for start, stop in self.data.known:
            for part in self.data.parts(start, stop):
                text, end = end + part, part[-HEADER_BYTES:]
                identities |= {identity_at(text, magic.start()) for magic in MAGIC.finditer(text)}
        return identities - {self.identity}
