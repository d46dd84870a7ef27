"""The tail of a ladder codeword. Rung j holds a label, parity symbol j of each column, and a check that tells j."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from bitarray import bitarray

from potsherd.algebra.erasure import NumberErasure
from potsherd.algebra.field import field
from potsherd.algebra.hash_tree import hash_at, matches, pack_hashes
from potsherd.algebra.scramble import Scrambler
from potsherd.bits import from_int, join_numbers, split_numbers, stream, to_int
from potsherd.engine import kernel

from .layout import LABEL_BITS, LadderLayout
from .text import Text

_MOST_COPIES = 255
_MOST_LABELS = 3


class Parity(NamedTuple):
    """What the rungs hold, with zeros for those that are `lost`."""

    hashes: Sequence[bytes]
    """The column of the top blocks, and then those of left halves, from the top down."""
    leaves: bytes
    """A row as long as a leaf for each rung, which ends in its symbol."""
    lost: Sequence[int] = ()


class Rungs:
    def __init__(self, name: str, layout: LadderLayout) -> None:
        self._name, self._layout = name, layout
        self._field = field(layout.check_bits)
        self._body_bits = layout.rung_bits - layout.check_bits
        self._leaf_symbol_bits = layout.leaf_bits - layout.hash_bits
        self.leaf_erasure = NumberErasure(layout.tree.leaves + layout.rungs, layout.rungs, self._leaf_symbol_bits)

    @cached_property
    def _masks(self) -> bitarray:
        """Without them, rungs could repeat each other or the word, whatever the seed."""
        return stream(f"{self._name}/rungs", self._layout.rungs * self._body_bits)

    def _mask(self, number: int) -> int:
        return to_int(self._masks[number * self._body_bits : (number + 1) * self._body_bits])

    @cached_property
    def _remainders(self) -> bytes:
        """The hash of each rung. They are unrelated: were one twice another, a rung would pass again a bit later."""
        scrambler = Scrambler(f"{self._name}/checks", self._layout.check_bits)
        return pack_hashes([scrambler.one(number) for number in range(self._layout.rungs)])

    def written(self, label: int, parity: Parity) -> bitarray:
        layout = self._layout
        leaf_bytes, rung_bytes = layout.leaf_bits // 8, -(-layout.rung_bits // 8)
        unchecked = []
        for number in range(layout.rungs):
            hashes = join_numbers([label, *(hash_at(column, number) for column in parity.hashes)], layout.hash_bits)
            leaf = int.from_bytes(parity.leaves[number * leaf_bytes : (number + 1) * leaf_bytes])
            unchecked.append(((hashes << self._leaf_symbol_bits | leaf) ^ self._mask(number)) << layout.check_bits)
        remainders = kernel.hash_blocks(
            self._field, b"".join(rung.to_bytes(rung_bytes) for rung in unchecked), rung_bytes
        )
        tail = bitarray(endian="big")
        for number, rung in enumerate(unchecked):
            check = hash_at(remainders, number) ^ hash_at(self._remainders, number)
            tail += from_int(rung | check, layout.rung_bits)
        return tail

    def are_alone_in(self, text: Text) -> bool:
        """Whether nothing in a whole codeword passes for a rung but the rungs."""
        return text.has_each_once(self._field, self._layout.rung_bits, self._remainders)

    def read(self, text: Text) -> list[Parity]:
        """One for each label, the fullest first. A rung that was read in two ways counts as lost."""
        bodies: dict[int, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
        for start, number in matches(text.find(self._field, self._layout.rung_bits, self._remainders, _MOST_COPIES)):
            body = to_int(text.bits[start : start + self._body_bits]) ^ self._mask(number)
            label, symbols = divmod(body, 1 << self._body_bits - LABEL_BITS)
            bodies[label][number].add(symbols)
        sure = [{number: ways.pop() for number, ways in each.items() if len(ways) == 1} for each in bodies.values()]
        return [self._parity(each) for each in sorted(sure, key=len, reverse=True)[:_MOST_LABELS]]

    def _parity(self, symbols: dict[int, int]) -> Parity:
        layout = self._layout
        rows = [divmod(symbols.get(number, 0), 1 << self._leaf_symbol_bits) for number in range(layout.rungs)]
        columns = zip(*(split_numbers(hashes, layout.top + 1, layout.hash_bits) for hashes, _ in rows), strict=True)
        return Parity(
            hashes=[pack_hashes(column) for column in columns],
            leaves=b"".join(leaf.to_bytes(layout.leaf_bits // 8) for _, leaf in rows),
            lost=[number for number in range(layout.rungs) if number not in symbols],
        )
