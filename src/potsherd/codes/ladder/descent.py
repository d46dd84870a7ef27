"""Gets the word back from the rungs and the fragments, from the top blocks down to the leaves."""

from bitarray import bitarray

from potsherd.algebra.hash_tree import HASH_BYTES, hash_at, matches, pack_hashes, shifted
from potsherd.bits import from_bytes, from_int
from potsherd.engine import kernel
from potsherd.progress import Progress

from .layout import LadderLayout
from .rungs import Parity, Rungs
from .text import Text


class LadderDescent:
    """Invariant: the word is right outside the blocks in `missing`, and those blocks' hashes are known."""

    def __init__(self, layout: LadderLayout, rungs: Rungs, text: Text, parity: Parity) -> None:
        self._layout, self._tree, self._rungs, self._text, self._parity = layout, layout.tree, rungs, text, parity
        self._word = bitarray(self._tree.leaves * layout.leaf_bits, "big")
        self.rungs_found = layout.rungs - len(parity.lost)
        self.height = layout.top
        self.missing: dict[int, int] = {}

    def word(self, progress: Progress) -> bitarray | None:
        """None if some column has too few symbols."""
        tree, parity = self._tree, self._parity
        tops = range(tree.blocks(tree.top))
        if self.rungs_found < len(tops):
            return None
        self.missing = dict(
            enumerate(tree.restored(bytes(HASH_BYTES * len(tops)), tops, parity.hashes[0], parity.lost))
        )
        for column in parity.hashes[1:]:
            progress("Finding blocks", tree.top - self.height, tree.top + 1)
            if not self._find_enough():
                return None
            leaf_hashes = self._leaf_hashes(self._word.tobytes())
            self.missing = tree.halves(self.height, self.missing, leaf_hashes, column, parity.lost)
            self.height -= 1
        if not self._find_enough():
            return None
        self._fill_leaves()
        return self._word[: self._layout.word_bits]

    def _leaf_hashes(self, leaves: bytes) -> bytes:
        return kernel.hash_blocks(self._tree.field, leaves, self._layout.leaf_bits // 8)

    def _find_enough(self) -> bool:
        """While the rungs can stand in for all the missing blocks, there is no need to look for any."""
        size = self._layout.leaf_bits << self.height
        whole_blocks, last_bits = divmod(self._layout.word_bits, size)
        if len(self.missing) > self.rungs_found:
            self._find({index: value for index, value in self.missing.items() if index < whole_blocks}, size)
        if len(self.missing) > self.rungs_found and whole_blocks in self.missing:
            (unpadded,) = shifted(self._tree.field, [self.missing[whole_blocks]], last_bits - size)
            self._find({whole_blocks: unpadded}, last_bits)
        return len(self.missing) <= self.rungs_found

    def _find(self, wanted: dict[int, int], width: int) -> None:
        indexes = list(wanted)
        for at, place in matches(self._text.find(self._tree.field, width, pack_hashes(list(wanted.values())), most=1)):
            start, stop = self._layout.span(self.height, indexes[place])
            self._word[start:stop] = self._text.bits[at : at + width]
            del self.missing[indexes[place]]

    def _fill_leaves(self) -> None:
        """The rungs give all of a leaf but its head. The head's share of the hash is what the rest leaves over."""
        if not self.missing:
            return
        tree, leaf_bits, head_bits = self._tree, self._layout.leaf_bits, self._layout.hash_bits
        rows = bytearray(self._word.tobytes() + self._parity.leaves)
        self._rungs.leaf_erasure.fill(rows, [*self.missing, *(tree.leaves + rung for rung in self._parity.lost)])
        self._word = from_bytes(bytes(rows[: len(self._word) // 8]))
        headless = self._leaf_hashes(self._word.tobytes())
        shares = [value ^ hash_at(headless, index) for index, value in self.missing.items()]
        for index, head in zip(self.missing, shifted(tree.field, shares, head_bits - leaf_bits), strict=True):
            self._word[index * leaf_bits : index * leaf_bits + head_bits] = from_int(head, head_bits)
