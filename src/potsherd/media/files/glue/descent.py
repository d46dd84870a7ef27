"""Closes the gaps in the data, from the top blocks down to the leaves. docs/ladder.md says why that works."""

from collections.abc import Iterator
from contextlib import ExitStack

from potsherd.algebra.hash_tree import HashTree, hash_at, shifted
from potsherd.media.files.sources import Source
from potsherd.progress import Progress
from potsherd.spans import Span

from .extents import Extent, ExtentMap
from .format import Description
from .leaves import bytes_in_a_batch, hash_leaves
from .locate import BlockLocator
from .rungs import RungTable, zeros


class Descent:
    """Invariant: `missing` has the hash of each block of the current height that meets a gap.

    Outside those blocks and `_unhashed`, the data is what was guessed, so the hashes of the guess serve for it.
    """

    def __init__(
        self,
        description: Description,
        tree: HashTree,
        table: RungTable,
        data: ExtentMap,
        guess: ExtentMap,
        guessed_leaves: bytes,
        locator: BlockLocator,
    ) -> None:
        """`guess` agrees with all that is known of the data, and `guessed_leaves` has the hashes of its leaves."""
        self._shape, self._tree, self._table, self._data = description.shape, tree, table, data
        self._guess, self._guessed_levels, self._locator = guess, tree.levels(guessed_leaves, tree.top), locator
        self._rungs_found = tree.rungs - len(table.lost)
        self._leaf_hashes = bytearray(guessed_leaves)
        self._unhashed: list[Span] = []
        self._height = tree.top
        self.missing = self._in_gaps({at: hash_at(description.top_hashes, at) for at in range(tree.blocks(tree.top))})

    def run(self, stack: ExitStack, progress: Progress) -> None:
        """Afterwards the data has gaps only if some column had too few symbols."""
        while self._find_enough() and self.missing:
            if not self._height:
                self._fill_leaves(stack, progress)
                return
            hash_leaves(self._tree, self._data, self._unhashed, self._leaf_hashes, progress)
            self._unhashed = []
            parity = self._table.column(self._shape.word_of_height(self._height))
            halves = self._tree.halves(self._height, self.missing, self._leaf_hashes, parity, self._table.lost)
            self._height -= 1
            self.missing = self._in_gaps(halves)

    def _span(self, index: int) -> Span:
        size = self._shape.leaf_bytes << self._height
        return index * size, min(self._shape.size, (index + 1) * size)

    def _in_gaps(self, hashes: dict[int, int]) -> dict[int, int]:
        return {index: value for index, value in hashes.items() if any(self._data.gaps_in(*self._span(index)))}

    def _take(self, found: dict[int, Extent]) -> None:
        self._unhashed += self._data.add(found.values())
        for index in found:
            del self.missing[index]

    def _take_good_guesses(self) -> None:
        hashes = self._guessed_levels[self._height]
        confirmed = [index for index, value in self.missing.items() if hash_at(hashes, index) == value]
        extents = [extent for index in confirmed for extent in self._guess.extents(*self._span(index))]
        self._data.add(extents)
        for start, stop, source, offset in extents:
            if isinstance(source, Source):
                self._locator.claim(source, offset, offset + stop - start)
        for index in confirmed:
            del self.missing[index]

    def _find_enough(self) -> bool:
        """While the rungs can stand in for all the missing blocks, there is no need to look for any.

        Leaves are always looked for, so that the report counts only real damage.
        """
        self._take({index: Extent(*self._span(index), None) for index, value in self.missing.items() if not value})
        self._take_good_guesses()
        if len(self.missing) > self._rungs_found or not self._height:
            self._find(is_thorough=False)
        if len(self.missing) > self._rungs_found:
            self._find(is_thorough=True)
        return len(self.missing) <= self._rungs_found

    def _find(self, is_thorough: bool) -> None:
        size = self._shape.leaf_bytes << self._height
        whole_blocks, last_bytes = divmod(self._shape.size, size)
        searches = [({index: value for index, value in self.missing.items() if index < whole_blocks}, size)]
        if whole_blocks in self.missing:
            (unpadded,) = shifted(self._tree.field, [self.missing[whole_blocks]], 8 * (last_bytes - size))
            searches.append(({whole_blocks: unpadded}, last_bytes))
        for wanted, width in searches:
            found = self._locator.find(wanted.values(), width, is_thorough)
            self._take({at: Extent(*self._span(at), *found[value]) for at, value in wanted.items() if value in found})

    def _fill_leaves(self, stack: ExitStack, progress: Progress) -> None:
        shape, symbol_bytes = self._shape, self._shape.geometry.symbol_bytes

        def rows() -> Iterator[bytes]:
            step, padded_size = bytes_in_a_batch(shape.leaf_bytes), shape.leaves * shape.leaf_bytes
            for start in range(0, padded_size, step):
                yield self._data.read(start, min(start + step, padded_size))
                progress("Computing blocks", start, padded_size)
            yield from self._table.slices(symbol_bytes - shape.leaf_bytes, symbol_bytes)

        missing = [*self.missing, *(shape.leaves + rung for rung in self._table.lost)]
        filled = zeros(len(missing) * shape.leaf_bytes, stack)
        shape.leaf_erasure.fill_from_stream(rows, missing, filled, shape.working_bytes)
        self._data.add(Extent(*self._span(at), filled, row * shape.leaf_bytes) for row, at in enumerate(self.missing))
