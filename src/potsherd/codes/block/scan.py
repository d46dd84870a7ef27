"""Collects the blocks in a heap of pieces, and where they put each piece."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bitarray import bitarray

from potsherd.channel.fragments import Piece
from potsherd.codes.scheme import Sighting

from .framer import Block, Framing
from .layout import Layout

_FIRST_BIT, _LAST_BIT = bitarray("0", "big"), bitarray("1", "big")  # of an unoriented block


class Doubtful(NamedTuple):
    """A piece that would be a block if it lacked just the outer bit at each end. It may be none, or read both ways."""

    block: Block
    sighting: Sighting


@dataclass
class Blocks:
    symbols: dict[int, int] = field(default_factory=dict)
    disputed: set[int] = field(default_factory=set)
    sightings: list[Sighting] = field(default_factory=list)
    doubtful: list[Doubtful] = field(default_factory=list)

    def add(self, index: int, symbol: int) -> None:
        if index not in self.disputed and self.symbols.setdefault(index, symbol) != symbol:
            del self.symbols[index]
            self.disputed.add(index)


def read_pieces(layout: Layout, framing: Framing, pieces: Sequence[Piece], oriented: bool) -> Blocks:
    size, found = layout.block_bits, Blocks()
    long_enough = [piece for piece in pieces if len(piece.bits) + 2 * piece.chip >= size]
    lying = [(piece, way) for piece in long_enough for way in ((False,) if oriented else (False, True))]
    # A block that lacks only an outer bit of its frame is whole once that bit is put back.
    strings = [_FIRST_BIT + piece.lying(way) + _LAST_BIT if piece.chip else piece.lying(way) for piece, way in lying]

    for (piece, way), blocks in zip(lying, framing.read(strings), strict=True):
        if blocks and piece.chip and len(piece.bits) == size - 2:
            sighting = Sighting(piece, blocks[0].number * size + 1, way, piece.lying(way))
            found.doubtful.append(Doubtful(blocks[0], sighting))
        elif blocks:
            _add_piece(found, layout, piece, way, blocks)
    return found


def _add_piece(found: Blocks, layout: Layout, piece: Piece, backwards: bool, blocks: Sequence[Block]) -> None:
    """Each block says where its piece starts. A misread one, or one after a slipped bit, says otherwise."""
    size, bits = layout.block_bits, piece.lying(backwards)
    put_back = len(_FIRST_BIT) if piece.chip else 0
    votes: dict[int, list[Block]] = {}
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
        found.sightings.append(Sighting(piece, start, backwards, bits[start - offset : stop - offset]))


def join_across_cuts(layout: Layout, framing: Framing, found: Blocks) -> bool:
    """Add the blocks that lie across two placed pieces. Returns whether there were any."""
    size = layout.block_bits
    word, seen = bitarray(layout.blocks * size, "big"), bitarray(layout.blocks * size, "big")
    for _, start, _, bits in reversed(found.sightings):  # longer pieces are likelier to belong
        word[start : start + len(bits)] = bits
        seen[start : start + len(bits)] = 1
    unknown = [index for index in range(layout.blocks) if index not in found.symbols]
    indexes = [index for index in unknown if seen[index * size : (index + 1) * size].all()]
    joined = framing.read([word[index * size : (index + 1) * size] for index in indexes])

    known_before = len(found.symbols)
    for index, blocks in zip(indexes, joined, strict=True):
        if blocks and blocks[0].number == index:
            found.symbols[index] = blocks[0].symbol
    return len(found.symbols) > known_before
