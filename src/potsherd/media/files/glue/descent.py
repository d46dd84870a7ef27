"""Closes the gaps in the data, from the top blocks down to the leaves. docs/ladder.md says why that works."""

from collections.abc import Iterator
from contextlib import ExitStack

from potsherd.algebra.hash_tree import HASH_BYTES, HashTree, hash_at, shifted
from potsherd.engine import kernel
from potsherd.media.files.frame import BATCH_BYTES
from potsherd.progress import Progress
from potsherd.spans import Span

from .extents import Extent, ExtentMap
from .format import Description
from .locate import BlockLocator
from .rungs import RungTable, zeros
from .writer import in_whole_leaves


class Descent:
    """Invariant: `missing` has the hash of each block of the current height that meets a gap."""

    def __init__(
        self, description: Description, tree: HashTree, table: RungTable, data: ExtentMap, locator: BlockLocator
    ) -> None:
        self._shape, self._tree, self._table, self._data = description.shape, tree, table, data
        self._locator = locator
        self._rungs_found = tree.rungs - len(table.lost)
        self._leaf_hashes = bytearray(HASH_BYTES * tree.leaves)
        self._unhashed: list[Span] = data.known
        self._height = tree.top
        self.missing = self._in_gaps({at: hash_at(description.top_hashes, at) for at in range(tree.blocks(tree.top))})

    def run(self, stack: ExitStack, progress: Progress) -> None:
        """Afterwards the data has gaps only if some column had too few symbols."""
        while self._find_enough() and self.missing:
            if not self._height:
                self._fill_leaves(stack, progress)
                return
            self._hash_new_leaves(progress)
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

    def _find_enough(self) -> bool:
        """While the rungs can stand in for all the missing blocks, there is no need to look for any.

        Leaves are always looked for, so that the report counts only real damage.
        """
        self._take({index: Extent(*self._span(index), None) for index, value in self.missing.items() if not value})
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

    def _hash_new_leaves(self, progress: Progress) -> None:
        leaf_bytes, done = self._shape.leaf_bytes, 0
        step, runs = max(1, BATCH_BYTES // leaf_bytes), _runs_of_leaves(self._unhashed, leaf_bytes)
        total = sum(map(len, runs))
        for run in runs:
            for first in run[::step]:
                stop = min(first + step, run.stop)
                leaves = b"".join(self._data.parts(first * leaf_bytes, stop * leaf_bytes))
                hashes = kernel.hash_blocks(self._tree.field, leaves, leaf_bytes)
                self._leaf_hashes[HASH_BYTES * first : HASH_BYTES * stop] = hashes
                done += stop - first
                progress("Hashing data", done, total)
        self._unhashed = []

    def _fill_leaves(self, stack: ExitStack, progress: Progress) -> None:
        shape, symbol_bytes = self._shape, self._shape.geometry.symbol_bytes

        def rows() -> Iterator[bytes]:
            yield from in_whole_leaves(self._data.parts(0, shape.size), shape, "Computing blocks", progress)
            yield from self._table.slices(symbol_bytes - shape.leaf_bytes, symbol_bytes)

        missing = [*self.missing, *(shape.leaves + rung for rung in self._table.lost)]
        filled = zeros(len(missing) * shape.leaf_bytes, stack)
        shape.leaf_erasure.fill_from_stream(rows, missing, filled, shape.working_bytes)
        self._data.add(Extent(*self._span(at), filled, row * shape.leaf_bytes) for row, at in enumerate(self.missing))


def _runs_of_leaves(spans: list[Span], leaf_bytes: int) -> list[range]:
    """The leaves that meet the spans, which do not overlap."""
    runs: list[range] = []
    for start, stop in sorted(spans):
        first = start // leaf_bytes
        if runs and runs[-1].stop >= first:
            first = runs.pop().start
        runs.append(range(first, -(-stop // leaf_bytes)))
    return runs
