"""Fragments as a decoder sees them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bitarray import bitarray


class Fragment(NamedTuple):
    """Bits that were found together, and what is known about how they were read."""

    bits: bitarray
    certainty: Sequence[float] | None = None
    """For each bit, log2 of the odds that it was read right: 0 if it is unread. None if all are sure."""
    chip: int = 0
    """How many bits each end may lack, at no cost in breaks or loss. A fracture destroys the layer it runs through."""

    def misread_chance(self) -> float:
        """At least the chance that some bit is wrong."""
        if self.certainty is None:
            return 0.0
        return sum(1 / (1 + 2.0 ** min(odds, 1000)) for odds in self.certainty)


class PieceCopy(NamedTuple):
    """A fragment's number among those given, and whether it is its piece reversed."""

    number: int
    is_reversed: bool


@dataclass(eq=False, slots=True)
class Piece:
    """All the fragments that have the same bits."""

    bits: bitarray
    chip: int = 0
    copies: list[PieceCopy] = field(default_factory=list)

    def bits_in_word(self, backwards: bool) -> bitarray:
        return self.bits[::-1] if backwards else self.bits

    def ways(self, oriented: bool) -> tuple[bool, ...]:
        """The values of `backwards` that give different bits."""
        return (False,) if oriented or self.bits == self.bits[::-1] else (False, True)


def distinct(fragments: Sequence[Fragment], oriented: bool) -> list[Piece]:
    """Group equal fragments, longest first, in an order that does not depend on theirs."""
    pieces: dict[tuple[int, bytes], Piece] = {}
    for number, (given, _, chip) in enumerate(fragments):
        if given:
            bits = given if oriented else min(given, given[::-1])
            key = (-len(bits), bits.tobytes())
            piece = pieces.get(key) or pieces.setdefault(key, Piece(bits, chip))
            if chip > piece.chip:
                piece.chip = chip
            piece.copies.append(PieceCopy(number, bits is not given))
    return [pieces[key] for key in sorted(pieces)]


def widest_chip(pieces: Sequence[Piece]) -> int:
    return max([piece.chip for piece in pieces], default=0)
