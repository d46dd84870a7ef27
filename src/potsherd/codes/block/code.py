"""The block scheme: each block holds its index and one symbol of an erasure code."""

import logging
from collections.abc import Iterator, Sequence
from functools import cached_property

from bitarray import bitarray

from potsherd.bits import BitsLike
from potsherd.channel.budget import Budget
from potsherd.channel.fragments import Piece
from potsherd.codes.limited import LimitedCode
from potsherd.codes.scheme import Candidate
from potsherd.errors import DecodeError, InputError
from potsherd.progress import Progress
from potsherd.stages import logged_stage
from potsherd.wording import counted

from .framer import Framer
from .layout import BlockLayout, layout_for
from .scan import ScannedBlocks, scan_pieces
from .solver import Solver
from .symbols import Symbols

# Encoding takes some 50 bytes a block besides the codeword, which matters only where blocks are small.
_MOST_SMALL_BLOCKS = 2**22
_SMALL_BLOCK_BITS = 256
_STEPS_ALLOWED_FOR_A_BLOCK = 100
_STEPS_TO_READ = 60
_STEPS_TO_READ_A_PIECE = 6
_STEPS_TO_READ_A_BLOCK = 4

_log = logging.getLogger(__name__)


class BlockCode(LimitedCode):
    scheme = "block"
    _by_default = True

    @cached_property
    def _layout(self) -> BlockLayout:
        return layout_for(self.bits, self.breaks, self.loss, self.oriented)

    @cached_property
    def length(self) -> int:
        return self._layout.blocks * self._layout.block_bits

    @cached_property
    def _framer(self) -> Framer:
        return Framer(self._layout)

    @cached_property
    def _symbols(self) -> Symbols:
        return Symbols(self.name, self.bits, self._layout)

    @cached_property
    def _steps_allowed(self) -> int:
        return super()._steps_allowed + _STEPS_ALLOWED_FOR_A_BLOCK * self._layout.blocks

    def encode(self, message: BitsLike, *, length: int | None = None, progress: Progress | None = None) -> bitarray:
        layout = self._layout
        if layout.blocks > _MOST_SMALL_BLOCKS and layout.block_bits < _SMALL_BLOCK_BITS:
            raise InputError(
                f"{self.name} would take {layout.blocks:,} blocks of {layout.block_bits} bits, and the limit is "
                f"{_MOST_SMALL_BLOCKS:,} blocks that small; ask for less loss"
            )
        return super().encode(message, length=length, progress=progress)

    def _encode(self, message: bitarray, progress: Progress) -> bitarray:
        progress("Computing spare blocks", 0, 0)
        word = bitarray(endian="big")
        for symbols in self._symbols.batches(message):
            word += self._framer.write(symbols)
            progress("Writing blocks", len(word) // self._layout.block_bits, self._layout.blocks)
        return word

    def _solve(self, pieces: Sequence[Piece], budget: Budget, progress: Progress) -> Iterator[Candidate]:
        progress("Reading blocks", 0, 0)
        with logged_stage(_log, "scan for blocks") as counts:
            found = scan_pieces(self._layout, self._framer, pieces, self.oriented)
            counts.update(pieces=len(pieces), blocks=len(found.symbols), needed=self._symbols.erasure.needed)
        blocks = len(found.symbols) + len(found.disputed)
        budget.spend(_STEPS_TO_READ + _STEPS_TO_READ_A_PIECE * len(pieces) + _STEPS_TO_READ_A_BLOCK * blocks)
        yield from Solver(self._layout, self._framer, self._symbols, found, budget).candidates()
        raise self._shortfall(found)

    def _shortfall(self, found: ScannedBlocks) -> DecodeError:
        layout, needed = self._layout, self._symbols.erasure.needed
        arrived = f"{counted(len(found.symbols), 'whole block')} of {layout.blocks:,} arrived"
        if len(found.symbols) < needed:
            disputed = f", apart from {len(found.disputed):,} read in two ways" if found.disputed else ""
            return DecodeError(
                f"{arrived}{disputed}, and {self.name} needs {needed:,}. Look for more fragments of "
                f"over {layout.block_bits:,} bits, and check the code name"
            )
        return DecodeError(
            f"{arrived}, but no message agrees with them well enough. Check for misread bits, for pieces "
            "of two codewords, and the code name"
        )

    def _surplus(self, seen: bitarray) -> int:
        """A body with u unseen bits leaves at most 2^u symbols possible."""
        layout = self._layout
        width, body = layout.symbol_bits, layout.body_bits
        starts = range(len(layout.head), self.length, layout.block_bits)
        return sum([max(0, width - seen.count(0, start, start + body)) for start in starts]) - self.bits

    def _weak_points(self) -> list[int]:
        layout = self._layout
        stride = -(-layout.blocks // 4096)  # a sample, where there are very many blocks
        return [
            min(self.length, index * layout.block_bits + offset)
            for index in range(0, layout.blocks + 1, stride)
            for offset in (0, len(layout.head), layout.block_bits // 2)
        ]
