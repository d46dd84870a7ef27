"""The random generator of a search code, and linear algebra on it. Bit vectors are ints."""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import compress
from operator import xor

from bitarray import bitarray

from potsherd.bits import from_int, split_numbers, stream, to_int


def combine(vectors: Sequence[int], chosen: Iterable[int]) -> int:
    return reduce(xor, compress(vectors, chosen), 0)


class LinearSpan:
    """Vectors in echelon form, each remembering which of the originals add up to it.

    A row is a vector in its high bits and that record in its low bits, so one XOR updates both. No two rows have
    the same highest bit.
    """

    def __init__(self, vectors: Sequence[int]) -> None:
        self._size = len(vectors)
        self._rows: dict[int, int] = {}
        self.dependencies: list[int] = []
        for at, vector in enumerate(vectors):
            record = 1 << (self._size - 1 - at)
            row = self._reduced(vector << self._size | record)
            if row >> self._size:
                self._rows[row.bit_length()] = row
            else:
                self.dependencies.append(row)

    def _reduced(self, row: int) -> int:
        while row.bit_length() in self._rows:
            row ^= self._rows[row.bit_length()]
        return row

    def express(self, vector: int) -> int:
        """Which of the originals add up to a vector in their span; the first is the highest bit."""
        return self._reduced(vector << self._size)


class Matrix:
    """codeword = pad + the rows that the message selects."""

    def __init__(self, name: str, bits: int, length: int) -> None:
        drawn = stream(f"{name}/matrix", (bits + 1) * length)
        self._pad, *self._rows = (to_int(drawn[at : at + length]) for at in range(0, len(drawn), length))
        self._bits, self._length = bits, length
        self._row_span = LinearSpan(self._rows)

        # A dependency among the generator's columns is a parity check.
        checks = LinearSpan([to_int(drawn[length + at :: length]) for at in range(length)]).dependencies
        joined = bitarray(endian="big")
        for check in checks:
            joined += from_int(check, length)
        self._columns = [to_int(joined[at::length]) for at in range(length)]
        self._target = combine(self._columns, drawn[:length])
        words = -(-len(checks) // 64)
        columns = [split_numbers(column, words, 64) for column in self._columns]
        self.in_words = (columns, split_numbers(self._target, words, 64))  # as the kernel takes them

    def encode(self, message: bitarray) -> bitarray:
        return from_int(self._pad ^ combine(self._rows, message), self._length)

    def message_of(self, word: bitarray) -> bitarray:
        return from_int(self._row_span.express(to_int(word) ^ self._pad), self._bits)

    def complete(self, placed: Sequence[tuple[int, bitarray]], oriented: bool) -> list[bitarray]:
        """A codeword that holds the fragments at these starts, and a second one if there is more than one.

        Start from the fragments as given, with zeros between them. Turning a fragment round, or setting an unseen
        bit, XORs a fixed change into the word. So the changes that satisfy the parity checks solve a linear system.
        """
        word, seen = bitarray(self._length, "big"), bitarray(self._length, "big")
        changes = []
        for start, bits in placed:
            word[start : start + len(bits)] = bits
            seen[start : start + len(bits)] = 1
            if not oriented and bits != bits[::-1]:
                changes.append(to_int(bits ^ bits[::-1]) << (self._length - start - len(bits)))
        effects = [combine(self._columns, from_int(change, self._length)) for change in changes]
        for position in seen.search(0):
            changes.append(1 << (self._length - 1 - position))
            effects.append(self._columns[position])
        span = LinearSpan(effects)
        choice = span.express(combine(self._columns, word) ^ self._target)
        choices = [choice, *(choice ^ dependency for dependency in span.dependencies[:1])]
        totals = [combine(changes, from_int(chosen, len(changes))) for chosen in choices]
        return [word ^ from_int(total, self._length) for total in totals]
