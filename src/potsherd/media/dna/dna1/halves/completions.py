"""Completes a block whose far end no read has reached, where it lies beside a block that was found.

The CRC is linear, so it can be solved for as many unknown bases as it has itself. That leaves it nothing to verify
them with. But neighbours have consecutive indexes, and a wrong base anywhere in a body unscrambles to any index at all.
"""

from collections.abc import Container, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from potsherd.arrays import Array
from potsherd.media.dna.dna1.blocks import BlockCodec, has_long_run
from potsherd.media.dna.dna1.layout import PoolLayout
from potsherd.media.dna.dna1.soft_sequence import SoftSequence
from potsherd.media.dna.dna1.syndromes import block_weights, partial_syndromes

_MOST_GUESSED = 4  # bases, beyond those that the CRC gives
_SPARED_BITS = 4  # of the index
_BATCH_BLOCKS = 2**15


class _Half(NamedTuple):
    """Bases from the neighbour outwards, and the index that their block must have."""

    bases: bytes
    number: int


def completed_blocks(
    layout: PoolLayout, sequences: Sequence[SoftSequence], held: Container[int]
) -> list[tuple[bytes, float]]:
    """Each with its cost in bits. The indexes in `held` are not looked for."""
    shortest = layout.block_bases - layout.crc_bits // 2 - _MOST_GUESSED
    hopeful = [sequence for sequence in sequences if sequence.neighbour and len(sequence.bases) >= shortest]
    heads, tails = [], []
    for sequence, neighbour in zip(hopeful, BlockCodec(layout).read([each.neighbour for each in hopeful]), strict=True):
        if neighbour and sequence.open_end:
            heads.append(_Half(sequence.bases, neighbour.number + 1))
        elif neighbour:
            tails.append(_Half(sequence.bases[::-1], neighbour.number - 1))
    return [
        block
        for parts, are_tails in ((heads, False), (tails, True))
        for block in _Completer(layout, are_tails).complete([part for part in parts if part.number not in held])
    ]


class _Completer:
    """A row is a block from the neighbour outwards: bases that were read, then guessed ones, then solved ones."""

    def __init__(self, layout: PoolLayout, of_tails: bool) -> None:
        self._layout, self._codec = layout, BlockCodec(layout)
        self._step = -1 if of_tails else 1
        self._unsolved = layout.body_bits // 2
        weights, target = block_weights(layout), np.array([layout.crc.target], np.uint64)
        if of_tails:
            # Once the whole syndrome is divided by the weight of the first bases, they add themselves, as the last did.
            weights, target = (_divided(each, layout.body_bits, layout.crc.modulus) for each in (weights, target))
        self._weights, self._target = weights[:: self._step], target
        self._shifts = np.arange(layout.crc_bits - 2, -1, -2, dtype=np.uint64)[:: self._step]

    def complete(self, parts: Sequence[_Half]) -> Iterator[tuple[bytes, float]]:
        """With more and more guesses, which also take the place of any junk at a part's end."""
        layout = self._layout
        done: set[int] = set()
        for guessed in range(min(_MOST_GUESSED, (layout.index_bits - _SPARED_BITS) // 2) + 1):
            kept = self._unsolved - guessed
            cut = (_Half(bases[:kept], number) for bases, number in parts if len(bases) >= kept and number not in done)
            waiting = list(dict.fromkeys(cut))
            guesses = np.array(list(product(range(4), repeat=guessed)), np.uint8)
            batch = _BATCH_BLOCKS // len(guesses)
            for start in range(0, len(waiting), batch):
                for bases, number in self._with_their_index(waiting[start : start + batch], guesses):
                    done.add(number)
                    yield bases, layout.crc_bits - layout.index_bits + 2 * guessed

    def _with_their_index(self, parts: Sequence[_Half], guesses: Array) -> Iterator[tuple[bytes, int]]:
        read = np.frombuffer(b"".join(part.bases for part in parts), np.uint8).reshape(len(parts), -1)
        of_guesses = partial_syndromes(self._weights, guesses, read.shape[1])
        lacking = partial_syndromes(self._weights, read)[:, None] ^ of_guesses ^ self._target
        solved = ((lacking.reshape(-1, 1) >> self._shifts) & np.uint64(3)).astype(np.uint8)
        rows = np.hstack([np.repeat(read, len(guesses), axis=0), np.tile(guesses, (len(parts), 1)), solved])
        possible = np.flatnonzero(~has_long_run(rows))
        candidates = [row.tobytes() for row in rows[possible, :: self._step]]
        for at, bases, block in zip(possible.tolist(), candidates, self._codec.read(candidates), strict=True):
            if block and block.number == parts[at // len(guesses)].number:
                yield bases, block.number


def _divided(syndromes: Array, power: int, modulus: int) -> Array:
    """By x to this power. The modulus is odd, so adding it to an odd syndrome makes that a multiple of x."""
    one = np.uint64(1)
    for _ in range(power):
        syndromes = (syndromes ^ (syndromes & one) * np.uint64(modulus)) >> one
    return syndromes
