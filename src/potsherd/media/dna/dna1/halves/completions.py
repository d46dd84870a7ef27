"""Completes a block whose far end no read has reached, where it lies beside a block that was found.

The check is linear, so it can be solved for as many unknown bases as it has itself. That leaves it nothing to verify
them with. But neighbours have consecutive indexes, and a wrong base anywhere in a body unscrambles to any index at all.
"""

from collections.abc import Container, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from potsherd.arrays import Array
from potsherd.media.dna.dna1.blocks import Blocks, block_weights, has_long_run
from potsherd.media.dna.dna1.inner import Stretch
from potsherd.media.dna.dna1.layout import Layout

_MOST_GUESSED = 4  # bases, beyond those that the check gives
_SPARED_BITS = 4  # of the index
_BATCH_BLOCKS = 2**15


class _Part(NamedTuple):
    """Bases from the neighbour outwards, and the index that their block must have."""

    bases: bytes
    number: int


def completed_blocks(layout: Layout, stretches: Sequence[Stretch], held: Container[int]) -> list[tuple[bytes, float]]:
    """Each with its doubt. The indexes in `held` are not looked for."""
    shortest = layout.block_bases - layout.check_bits // 2 - _MOST_GUESSED
    hopeful = [stretch for stretch in stretches if stretch.neighbour and len(stretch.bases) >= shortest]
    heads, tails = [], []
    for stretch, neighbour in zip(hopeful, Blocks(layout).read([each.neighbour for each in hopeful]), strict=True):
        if neighbour and stretch.open_end:
            heads.append(_Part(stretch.bases, neighbour.number + 1))
        elif neighbour:
            tails.append(_Part(stretch.bases[::-1], neighbour.number - 1))
    return [
        block
        for parts, are_tails in ((heads, False), (tails, True))
        for block in _Completer(layout, are_tails).complete([part for part in parts if part.number not in held])
    ]


class _Completer:
    """A row is a block from the neighbour outwards: bases that were read, then guessed ones, then solved ones."""

    def __init__(self, layout: Layout, of_tails: bool) -> None:
        self._layout, self._blocks = layout, Blocks(layout)
        self._step = -1 if of_tails else 1
        self._unsolved = layout.body_bits // 2
        weights, target = block_weights(layout), np.array([layout.check.target], np.uint64)
        if of_tails:
            # Once the whole check is divided by the weight of the first bases, they add themselves, as the last did.
            weights, target = (_divided(each, layout.body_bits, layout.check.modulus) for each in (weights, target))
        self._weights, self._target = weights[:: self._step], target
        self._shifts = np.arange(layout.check_bits - 2, -1, -2, dtype=np.uint64)[:: self._step]

    def complete(self, parts: Sequence[_Part]) -> Iterator[tuple[bytes, float]]:
        """With more and more guesses, which also take the place of any junk at a part's end."""
        layout = self._layout
        done: set[int] = set()
        for guessed in range(min(_MOST_GUESSED, (layout.index_bits - _SPARED_BITS) // 2) + 1):
            kept = self._unsolved - guessed
            cut = (_Part(bases[:kept], number) for bases, number in parts if len(bases) >= kept and number not in done)
            waiting = list(dict.fromkeys(cut))
            guesses = np.array(list(product(range(4), repeat=guessed)), np.uint8)
            batch = _BATCH_BLOCKS // len(guesses)
            for start in range(0, len(waiting), batch):
                for bases, number in self._with_their_index(waiting[start : start + batch], guesses):
                    done.add(number)
                    yield bases, layout.check_bits - layout.index_bits + 2 * guessed

    def _with_their_index(self, parts: Sequence[_Part], guesses: Array) -> Iterator[tuple[bytes, int]]:
        read = np.frombuffer(b"".join(part.bases for part in parts), np.uint8).reshape(len(parts), -1)
        lacking = self._remainders(read, 0)[:, None] ^ self._remainders(guesses, read.shape[1]) ^ self._target
        solved = ((lacking.reshape(-1, 1) >> self._shifts) & np.uint64(3)).astype(np.uint8)
        rows = np.hstack([np.repeat(read, len(guesses), axis=0), np.tile(guesses, (len(parts), 1)), solved])
        possible = np.flatnonzero(~has_long_run(rows))
        candidates = [row.tobytes() for row in rows[possible, :: self._step]]
        for at, bases, block in zip(possible.tolist(), candidates, self._blocks.read(candidates), strict=True):
            if block and block.number == parts[at // len(guesses)].number:
                yield bases, block.number

    def _remainders(self, rows: Array, place: int) -> Array:
        return np.asarray(np.bitwise_xor.reduce(self._weights[place + np.arange(rows.shape[1]), rows], axis=1))


def _divided(remainders: Array, power: int, modulus: int) -> Array:
    """By x to this power. The modulus is odd, so adding it to an odd remainder makes that a multiple of x."""
    one = np.uint64(1)
    for _ in range(power):
        remainders = (remainders ^ (remainders & one) * np.uint64(modulus)) >> one
    return remainders
