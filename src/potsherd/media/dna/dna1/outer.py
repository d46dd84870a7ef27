"""Gathers the blocks that were found, and makes the file of them."""

from collections.abc import Iterator, Sequence
from hashlib import sha256
from typing import NamedTuple

from potsherd.bits import join_numbers
from potsherd.media.dna.pool_code import Found

from .blocks import Blocks
from .layout import HASH_BYTES, Layout

_LIKELY_DOUBT = 10
_SUSPECT_WORK = 2**18  # the symbols solved for, over all the suspects


class _Entry(NamedTuple):
    """Entries are ordered by doubt first."""

    doubt: float
    symbol: int


class Tally:
    """For each index, the symbol in least doubt. Doubt is log2 of the alternatives that were as likely."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.blocks = Blocks(layout)
        self._best: dict[int, _Entry] = {}
        # A true block has the first seed that suited it, and a false one has any.
        self._bits_a_seed = 0.7 * 2 ** (-0.0176 * layout.block_bases)
        self._has_changed = False
        self.clusters_polled = self.clusters_solved = 0
        """Of those with many reads, in the last round of voting."""
        self.tries = 0
        """About how many windows have been checked."""

    def add(self, found: Sequence[tuple[bytes, float]]) -> None:
        for (_, doubt), block in zip(found, self.blocks.read([bases for bases, _ in found]), strict=True):
            if block:
                self._has_changed = True
                entry = _Entry(doubt + block.seed * self._bits_a_seed, block.symbol)
                self._best[block.number] = min(entry, self._best.get(block.number, entry))

    def __contains__(self, number: object) -> bool:
        return number in self._best

    @property
    def count(self) -> int:
        return len(self._best)

    @property
    def sure_count(self) -> int:
        """The blocks in little doubt, less twice as many as chance would give. 0 if chance could give them all."""
        likely = sum(entry.doubt <= _LIKELY_DOUBT for entry in self._best.values())
        by_chance = self.tries / 2**self._layout.check_bits
        return int(likely - 2 * by_chance + 0.5) if likely >= 1 + 8 * by_chance else 0

    def _guesses(self) -> Iterator[dict[int, int]]:
        """The surest blocks, then more and more of the doubtful ones, to outvote any that are false."""
        erasure = self._layout.erasure
        ranked = sorted(self._best, key=self._best.__getitem__)
        surplus = len(ranked) - erasure.needed
        extras = [min(surplus, extra) for extra in (0, 8, 32, surplus // 2, surplus)]
        for extra in dict.fromkeys(extras):
            known = {number: self._best[number].symbol for number in ranked[: erasure.needed + extra]}
            wrong = set(erasure.wrong_symbols(known) or ())
            if extra and not wrong:
                continue  # nothing was outvoted, so there is nothing new to try
            for number in wrong:
                del known[number]
            if len(known) >= erasure.needed:
                yield known
        if surplus == 1:
            # One spare block exposes a false one but cannot place it, so suspect the most doubtful in turn.
            # The first guess has already left out the last.
            suspects = ranked[:-1][::-1]
            for suspect in suspects[: max(1, _SUSPECT_WORK // erasure.total)]:
                yield {number: self._best[number].symbol for number in ranked if number != suspect}

    def solve(self) -> Found | None:
        erasure = self._layout.erasure
        if self.count < erasure.needed or not self._has_changed:
            return None
        self._has_changed = False
        for symbols in self._guesses():
            symbols |= erasure.restore(symbols)
            data = self._checked_file(symbols)
            if data is not None:
                false_blocks = sum(symbols[number] != entry.symbol for number, entry in self._best.items())
                return Found(data, self.count - false_blocks, false_blocks)
        return None

    def _checked_file(self, symbols: dict[int, int]) -> bytes | None:
        """The file in the data symbols, if the hash that follows it is its own."""
        erasure, size = self._layout.erasure, self._layout.size
        number = join_numbers([symbols[index] for index in range(erasure.needed)], erasure.width)
        if number.bit_length() > 8 * (size + HASH_BYTES):
            return None
        payload = number.to_bytes(size + HASH_BYTES)
        data, digest = payload[:size], payload[size:]
        return data if sha256(data).digest() == digest else None
