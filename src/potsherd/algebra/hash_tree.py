"""The hashes of blocks that halve from level to level, and the parity that gives each level from the one above.

A hash is a block's remainder by the field's modulus, once a short block has been filled up with zeros. It is linear:
hash(block) = hash(left half) * x^(bits in a half) + hash(right half). So parity is needed for left halves alone.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import count

from potsherd.bits import stream, to_int
from potsherd.engine import kernel

from .erasure import NumberErasure
from .field import Field

HASH_BYTES = 8
"""Lists of hashes are packed, highest byte first."""


def pack_hashes(hashes: Sequence[int]) -> bytes:
    return b"".join([value.to_bytes(HASH_BYTES) for value in hashes])


def hash_at(hashes: bytes | bytearray, index: int) -> int:
    return int.from_bytes(hashes[HASH_BYTES * index : HASH_BYTES * (index + 1)])


def matches(found: bytes) -> Iterator[tuple[int, int]]:
    """What the kernel's searches return: each window's start, and its place in the wanted list."""
    numbers = memoryview(found).cast("Q")
    return zip(numbers[::2], numbers[1::2], strict=True)


@lru_cache(maxsize=256)
def power_of_x(field: Field, exponent: int) -> int:
    """The exponent may be negative."""
    power = [1]
    for digit in f"{exponent % (2**field.bits - 1):b}":
        power = kernel.multiply(field, power, power)
        if digit == "1":
            power = kernel.multiply(field, power, [0b10])
    return power[0]


def shifted(field: Field, hashes: Sequence[int], bits: int) -> list[int]:
    """The hashes once that many zeros have been appended, or if negative, taken off."""
    return kernel.multiply(field, hashes, [power_of_x(field, bits)] * len(hashes))


def field_drawn_from(label: str) -> Field:
    """GF(2^64) by a modulus that the label picks, so that no data is likely to be bad for its hash."""
    candidates = (Field(64, to_int(stream(f"{label}/{attempt}", 64)) | 1) for attempt in count())
    return next(filter(_is_irreducible, candidates))


def _is_irreducible(ring: Field) -> bool:
    """x^(2^d) = x just when the modulus has no repeated factor, and each factor's degree divides d.

    So if that holds for 64 and fails for 32, some factor has degree 64.
    """
    squares = [0b10]
    for _ in range(64):
        squares += kernel.multiply(ring, squares[-1:], squares[-1:])
    return squares[64] == squares[0] != squares[32]


@dataclass(frozen=True)
class HashTree:
    """A block of height 0 is a leaf, and one of height `top` has no parent. Each column has `rungs` parity symbols."""

    field: Field
    leaf_bits: int
    leaves: int
    top: int
    rungs: int

    def blocks(self, height: int) -> int:
        return -(-self.leaves // (1 << height))

    def levels(self, leaf_hashes: bytes | bytearray, up_to: int) -> list[bytes]:
        """The hashes of the blocks of each height."""
        levels = [bytes(leaf_hashes)]
        for height in range(up_to):
            levels.append(kernel.join_hashes(self.field, levels[-1], power_of_x(self.field, self.leaf_bits << height)))
        return levels

    def parity(self, column: bytes) -> bytes:
        symbols = len(column) // HASH_BYTES
        rows = bytearray(column) + bytes(HASH_BYTES * self.rungs)
        self._erasure(symbols).fill(rows, range(symbols, symbols + self.rungs))
        return bytes(rows[len(column) :])

    def parities_of_left_halves(self, levels: Sequence[bytes]) -> list[bytes]:
        """For the blocks of each height from `top` down to 1."""
        return [self.parity(_left_halves(levels[height - 1])) for height in range(self.top, 0, -1)]

    def restored(self, column: bytes, missing: Sequence[int], parity: bytes, lost_rungs: Sequence[int]) -> list[int]:
        """The missing hashes of a column. `parity` has zeros for the lost rungs. Both lists increase."""
        symbols, rows = len(column) // HASH_BYTES, bytearray(column) + parity
        for index in missing:
            rows[HASH_BYTES * index : HASH_BYTES * (index + 1)] = bytes(HASH_BYTES)
        self._erasure(symbols).fill(rows, [*missing, *(symbols + rung for rung in lost_rungs)])
        return [hash_at(rows, index) for index in missing]

    def halves(
        self,
        height: int,
        missing: Mapping[int, int],
        leaf_hashes: bytes | bytearray,
        parity: bytes,
        lost_rungs: Sequence[int],
    ) -> dict[int, int]:
        """From the hashes of the blocks that are missing, those of their halves. Indexes increase in both.

        `leaf_hashes` need be right only outside the missing blocks.
        """
        column = _left_halves(self.levels(leaf_hashes, height - 1)[-1])
        lefts = self.restored(column, list(missing), parity, lost_rungs)
        shares = shifted(self.field, lefts, self.leaf_bits << height - 1)
        halves = {}
        for (index, whole), left, share in zip(missing.items(), lefts, shares, strict=True):
            halves[2 * index], halves[2 * index + 1] = left, whole ^ share
        halves.pop(self.blocks(height - 1), None)  # the last block may have no right half
        return halves

    def _erasure(self, symbols: int) -> NumberErasure:
        return NumberErasure(symbols + self.rungs, self.rungs, self.field.bits)


def _left_halves(hashes: bytes) -> bytes:
    return memoryview(hashes).cast("Q")[::2].tobytes()
