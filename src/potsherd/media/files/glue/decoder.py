"""Reads the description in a .glue, finds its data, and computes what is not found."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property

from potsherd.algebra.hash_tree import HASH_BYTES, HashTree
from potsherd.engine import name as engine_name
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.sources import Source
from potsherd.progress import Progress, cores
from potsherd.spans import Span

from .cached_reader import CachedReader
from .descent import Descent
from .extents import Extent, ExtentMap
from .format import Description, read_description, share_bytes_in
from .guess import AtOwnPath, guessed, likely_sources, unverified_extents
from .known_data import KnownData
from .leaves import bytes_in_a_batch, hash_leaves, hashed_in_passing
from .locate import BlockLocator
from .manifest import Manifest, UnsoundError
from .rungs import RungTable, read_shares

_TRIES_ON_A_FAILING_DISK = 3
_LARGE_FILE_BYTES = 2**22


class GlueDecoder(KnownData):
    """It is cheap to make. Only damage makes it load the rungs, and the stack frees them."""

    def __init__(self, rungs: FoundBlocks, reader: CachedReader, stack: ExitStack) -> None:
        super().__init__(reader)
        self.rungs, self._stack = rungs, stack
        self.description: Description | None = None
        self.why_unsound: str | None = None
        self.leaves_missing = 0
        self.is_recoverable = False
        self.searched: Sequence[Source] = ()
        self._at_own_path: dict[int, Source] = {}
        if self.rungs.is_recoverable:
            self._read_description()

    def _read_description(self) -> None:
        try:
            start = read_shares(self.rungs, 8)
            if shares := start and read_shares(self.rungs, share_bytes_in(start, self.rungs.geometry)):
                self.description = read_description(shares, self.rungs.framing)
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

    @cached_property
    def _table(self) -> RungTable:
        table = RungTable(self.rungs.geometry, self._stack)
        table.load(self.rungs)
        return table

    def release(self) -> None:
        """Forget what only a search needs, as a heap may hold very many sets."""
        for name in ("_tree", "_table"):
            vars(self).pop(name, None)

    def locate(
        self, source_lists: Iterable[Sequence[Source]], progress: Progress, at_own_path: AtOwnPath | None = None
    ) -> None:
        """Look for the data in each of these in turn, until one is enough."""
        for sources in source_lists if self.description else ():
            leaf_hashes = self._hash_beside_digest(sources, at_own_path, progress)
            for _ in range(_TRIES_ON_A_FAILING_DISK):
                self.reader.find_whole(self.manifest, sources, progress)
                unreadable = sum(len(source.unreadable_sectors) for source in sources)
                self._assemble(sources, at_own_path, leaf_hashes, progress)
                if unreadable == sum(len(source.unreadable_sectors) for source in sources):
                    break
                leaf_hashes = {}  # a block that had been found may since have been lost
            self.searched, self.is_recoverable = sources, not self.data.gaps
            if self.is_recoverable:
                return

    def locate_rest(
        self,
        known: list[Extent],
        guess: list[Extent],
        ranges: Iterable[Mapping[Source, list[Span]]],
        progress: Progress,
    ) -> None:
        """`locate`, for a caller that has found some data itself. It searches each of `ranges` until one is enough."""
        self.data = ExtentMap(self.manifest.size, self.reader)
        self.data.add(known)
        for within in ranges:
            with_guess = self.data.copy()
            with_guess.add(guess)
            locator = BlockLocator(self._tree.field, self.reader, list(within), progress, within)
            self._close_gaps(with_guess, self._hashes_of_leaves(with_guess, progress), locator, progress)
            self.searched, self.is_recoverable = list(within), not self.data.gaps
            if self.is_recoverable:
                return

    def _hash_beside_digest(
        self, sources: Sequence[Source], at_own_path: AtOwnPath | None, progress: Progress
    ) -> dict[Source, bytes]:
        """The SHA-256 of one large file leaves a core idle. It hashes the leaves, to save a pass if there is damage."""
        assert self.description
        shape, hashes = self.description.shape, bytearray()
        if self.manifest.is_folder or shape.size < _LARGE_FILE_BYTES or cores() == 1 or engine_name() == "python":
            return {}
        source = at_own_path(0) if at_own_path else next((each for each in sources if each.size == shape.size), None)
        if not source or source.size != shape.size:
            return {}
        batches = self.reader.parts(source, bytes_in_a_batch(shape.leaf_bytes))
        self.reader.digest(source, progress, hashed_in_passing(self._tree, batches, hashes))
        return {source: bytes(hashes)} if hashes else {}

    def _assemble(
        self,
        sources: Sequence[Source],
        at_own_path: AtOwnPath | None,
        leaf_hashes: dict[Source, bytes],
        progress: Progress,
    ) -> None:
        """`leaf_hashes` has those of any source that was read as all of the data."""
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
        self._at_own_path = self._damaged_at(at_own_path) if at_own_path else {}
        likely = likely_sources(manifest, self.whole, self._at_own_path, sources)
        guess = guessed(self.data, manifest, likely)
        leaves = leaf_hashes[likely[0]] if likely.get(0) in leaf_hashes else self._hashes_of_leaves(guess, progress)
        locator = BlockLocator(self._tree.field, self.reader, sources, progress)
        for source, offset, first, stop in self.rungs.every_run:
            start = offset - source.start
            locator.claim(source, start, start + (stop - first) * self.rungs.framing.block_bytes)
        self._close_gaps(guess, leaves, locator, progress)

    def _close_gaps(self, guess: ExtentMap, leaves: bytes, locator: BlockLocator, progress: Progress) -> None:
        assert self.description
        descent = Descent(self.description, self._tree, self._table, self.data, guess, leaves, locator)
        descent.run(self._stack, progress)
        unknown = sum(stop - start for start, stop in self.data.gaps)
        self.leaves_missing = max(len(descent.missing), -(-unknown // self.description.shape.leaf_bytes))

    def _damaged_at(self, at_own_path: AtOwnPath) -> dict[int, Source]:
        """What lies in the place of each file that is not whole, unless it is another of the files."""
        others = set(self.whole.values())
        found = ((number, at_own_path(number)) for number, _ in self.manifest.files() if number not in self.whole)
        return {number: source for number, source in found if source and source.size and source not in others}

    def _hashes_of_leaves(self, data: ExtentMap, progress: Progress) -> bytes:
        hashes = bytearray(HASH_BYTES * self._tree.leaves)
        hash_leaves(self._tree, data, data.known, hashes, progress)
        return bytes(hashes)

    @cached_property
    def unverified(self) -> ExtentMap:
        found, starts = ExtentMap(self.manifest.size, self.reader), self.manifest.starts
        files = {
            at: (starts[at], starts[at] + entry.size) for at, entry in self.manifest.files() if at not in self.whole
        }
        found.add(
            extent
            for number, file in files.items()
            for extent in unverified_extents(self.data, file, self._at_own_path.get(number))
        )
        return found
