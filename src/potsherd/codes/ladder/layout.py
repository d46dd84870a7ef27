"""The shortest ladder for a job. The choice is a part of the format."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

from potsherd.algebra.field import MAX_FIELD_BITS, field
from potsherd.algebra.hash_tree import HashTree

SEED_BITS, TAG_BITS, LABEL_BITS = 8, 48, 8
_MOST_LEAVES = 2**22
_LEAF_SIZES = sorted({8 * digits << shift for digits in range(1, 16) for shift in range(15)})


@dataclass(frozen=True)
class LadderLayout:
    word_bits: int  # m: the seed, the tag and the masked message
    leaf_bits: int  # B
    top: int  # H: the height of the top blocks
    rungs: int  # R
    hash_bits: int  # h
    check_bits: int  # c

    @cached_property
    def tree(self) -> HashTree:
        leaves = -(-self.word_bits // self.leaf_bits)
        return HashTree(field(self.hash_bits), self.leaf_bits, leaves, self.top, self.rungs)

    @property
    def rung_bits(self) -> int:
        return _rung_bits(self.leaf_bits, self.top, self.hash_bits, self.check_bits)

    @property
    def length(self) -> int:
        return self.word_bits + self.rungs * self.rung_bits

    def span(self, height: int, index: int) -> tuple[int, int]:
        """Where a block lies in the word."""
        size = self.leaf_bits << height
        return index * size, min(self.word_bits, (index + 1) * size)


def _rung_bits(leaf_bits: int, top: int, hash_bits: int, check_bits: int) -> int:
    """There are `top` + 1 columns of hashes, but a leaf's own hash stands in for its first bits."""
    return LABEL_BITS + top * hash_bits + leaf_bits + check_bits


def _bits_to_count(things: int) -> int:
    return (things - 1).bit_length()


def _layouts(word_bits: int, leaf_bits: int, breaks: int, loss: int, ways: int) -> Iterator[LadderLayout]:
    leaves = -(-word_bits // leaf_bits)
    shortfall_of_last_leaf = leaves * leaf_bits - word_bits
    spoiled = breaks + (loss - 1 + shortfall_of_last_leaf) // leaf_bits if loss else breaks
    blocks = 0
    for top in range(_bits_to_count(leaves) + 1):
        top_blocks = -(-leaves // 2**top)
        blocks += top_blocks
        rungs = spoiled + top_blocks
        # Hashes and checks are so wide that a seed expects at most one false block and a quarter of a false rung.
        # They lengthen the codeword, which gives more windows, so they grow until they are enough.
        widths, wider = None, (0, 0)
        while wider != widths:
            widths = wider
            windows = ways * (word_bits + rungs * _rung_bits(leaf_bits, top, *widths))
            wider = _bits_to_count(blocks * windows), _bits_to_count(4 * rungs * windows)
        hash_bits, _ = wider
        if max(wider) <= MAX_FIELD_BITS and leaf_bits - hash_bits >= _bits_to_count(leaves + rungs):
            yield LadderLayout(word_bits, leaf_bits, top, rungs, *wider)


@lru_cache(maxsize=256)
def layout_for(bits: int, breaks: int, loss: int, oriented: bool) -> LadderLayout:
    """Of equally short ones, that with the smallest leaf, and then the lowest top."""
    word_bits = SEED_BITS + TAG_BITS + bits
    best: LadderLayout | None = None
    for leaf_bits in _LEAF_SIZES:
        if best and word_bits + (breaks + 1) * leaf_bits >= best.length:
            break  # the leaves' parity alone is too long
        if word_bits <= _MOST_LEAVES * leaf_bits:
            for layout in _layouts(word_bits, leaf_bits, breaks, loss, 1 if oriented else 2):
                best = layout if best is None or layout.length < best.length else best
    assert best
    return best
