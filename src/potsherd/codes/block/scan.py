"""Collects the blocks in the pieces, and where they put each piece."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bitarray import bitarray

from potsherd.channel.fragments import Piece
from potsherd.codes.scheme import Anchor

from .framer import FramedBlock, Framer
from .layout import BlockLayout

_FIRST_BIT, _LAST_BIT = bitarray("0", "big"), bitarray("1", "big")  # of an unoriented block


class DoubtfulBlock(NamedTuple):
    """A piece that would be a block if it lacked just the outer bit at each end. It may be none, or read both ways."""

    block: FramedBlock
    anchor: Anchor


@dataclass
class ScannedBlocks:
    symbols: dict[int, int] = field(default_factory=dict)
    disputed: set[int] = field(default_factory=set)
    anchors: list[Anchor] = field(default_factory=list)
    doubtful: list[DoubtfulBlock] = field(default_factory=list)

    def add(self, index: int, symbol: int) -> None:
        if index not in self.disputed and self.symbols.setdefault(index, symbol) != symbol:
            del self.symbols[index]
            self.disputed.add(index)


def scan_pieces(layout: BlockLayout, framer: Framer, pieces: Sequence[Piece], oriented: bool) -> ScannedBlocks:
    size, found = layout.block_bits, ScannedBlocks()
    long_enough = [piece for piece in pieces if len(piece.bits) + 2 * piece.chip >= size]
    directed = [(piece, way) for piece in long_enough for way in ((False,) if oriented else (False, True))]
    # A block that lacks only an outer bit of its frame is whole once that bit is put back.
    strings = [
        _FIRST_BIT + piece.bits_in_word(way) + _LAST_BIT if piece.chip else piece.bits_in_word(way)
        for piece, way in directed
    ]

    for (piece, way), blocks in zip(directed, framer.read(strings), strict=True):
        if blocks and piece.chip and len(piece.bits) == size - 2:
            anchor = Anchor(piece, blocks[0].number * size + 1, way, piece.bits_in_word(way))
            found.doubtful.append(DoubtfulBlock(blocks[0], anchor))
        elif blocks:
            _add_piece(found, layout, piece, way, blocks)
    return found


def _add_piece(
    found: ScannedBlocks, layout: BlockLayout, piece: Piece, backwards: bool, blocks: Sequence[FramedBlock]
) -> None:
    """Each block says where its piece starts. A misread one, or one after a slipped bit, says otherwise."""
    size, bits = layout.block_bits, piece.bits_in_word(backwards)
    put_back = len(_FIRST_BIT) if piece.chip else 0
    votes: dict[int, list[FramedBlock]] = {}
    for block in blocks:
        votes.setdefault(block.number * size - block.start + put_back, []).append(block)
    if len(votes) > 1:
        votes = {offset: voters for offset, voters in votes.items() if len(voters) > 1} or votes

    for number, (offset, voters) in enumerate(votes.items()):
        for block in voters:
            found.add(block.number, block.symbol)
        # The first group of voters speaks for the piece's start too, and the last for its end.
        start = 0 if number == 0 else voters[0].number * size
        stop = layout.blocks * size if number == len(votes) - 1 else (voters[-1].number + 1) * size
        start, stop = max(start, offset), min(stop, offset + len(bits))
        found.anchors.append(Anchor(piece, start, backwards, bits[start - offset : stop - offset]))


def join_across_cuts(layout: BlockLayout, framer: Framer, found: ScannedBlocks) -> bool:
    """Add the blocks that lie across two placed pieces. Returns whether there were any."""
    size = layout.block_bits
    word, seen = bitarray(layout.blocks * size, "big"), bitarray(layout.blocks * size, "big")
    for _, start, _, bits in reversed(found.anchors):  # longer pieces are likelier to belong
        word[start : start + len(bits)] = bits
        seen[start : start + len(bits)] = 1
    unknown = [index for index in range(layout.blocks) if index not in found.symbols]
    indexes = [index for index in unknown if seen[index * size : (index + 1) * size].all()]
    joined = framer.read([word[index * size : (index + 1) * size] for index in indexes])

    known_before = len(found.symbols)
    for index, blocks in zip(indexes, joined, strict=True):
        if blocks and blocks[0].number == index:
            found.symbols[index] = blocks[0].symbol
    return len(found.symbols) > known_before
