"""Bit strings laid end to end, to be searched for windows with given hashes."""

from array import array
from collections.abc import Iterable

from bitarray import bitarray

from potsherd.algebra.field import Field
from potsherd.algebra.hash_tree import HASH_BYTES
from potsherd.engine import kernel


class Text:
    """No window runs from one string into the next. Unless `oriented`, each is also there reversed."""

    def __init__(self, strings: Iterable[bitarray], oriented: bool) -> None:
        self.bits = bitarray(endian="big")
        self._spans = []
        for string in strings:
            self._spans.append((len(self.bits), len(self.bits) + len(string)))
            self.bits += string
        if not oriented:
            end = 2 * len(self.bits)
            self._spans += [(end - stop, end - start) for start, stop in self._spans]
            self.bits += self.bits[::-1]
        self.bits_searched = 0

    def find(self, field: Field, width: int, wanted: bytes, most: int) -> bytes:
        self.bits_searched += len(self.bits)
        return kernel.find_hashes(field, self.bits, self._spans, width, wanted, most)

    def has_each_once(self, field: Field, width: int, hashes: bytes) -> bool:
        """Whether the windows that have these hashes have one each, in this order."""
        places = memoryview(self.find(field, width, hashes, most=2)).cast("Q")[1::2]
        return places == memoryview(array("Q", range(len(hashes) // HASH_BYTES)))
