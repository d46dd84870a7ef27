"""Where a fragment with a few misread bits lies in a word."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bitarray import bitarray

from .fragments import Piece
from .sites import PlacedPiece, occurrences, placed_at

_PROBES = 8
_MOST_HITS = 4


class _Probe(NamedTuple):
    """A substring of a piece, which may have been read without a mistake."""

    piece: Piece
    backwards: bool
    offset: int
    bits: bitarray


def _probes(piece: Piece, length: int, oriented: bool) -> Iterator[_Probe]:
    width = min(64, len(piece.bits) // 2)
    if 1 << width <= 4 * length:
        return  # so short a probe would match by chance
    offsets = sorted({(len(piece.bits) - width) * step // (_PROBES - 1) for step in range(_PROBES)})
    for way in piece.ways(oriented):
        bits = piece.bits_in_word(way)
        yield from (_Probe(piece, way, offset, bits[offset : offset + width]) for offset in offsets)


def nearest(word: bitarray, pieces: Sequence[Piece], oriented: bool) -> dict[Piece, PlacedPiece]:
    """Lay each piece where some substring of it matches and under one bit in eight differs."""
    probes = [probe for piece in pieces for probe in _probes(piece, len(word), oriented)]
    hits = occurrences(word, [probe.bits for probe in probes], [_MOST_HITS] * len(probes))
    guesses = dict.fromkeys(
        placed_at(probe.piece, start - probe.offset, probe.backwards)
        for probe, starts in zip(probes, hits, strict=True)
        for start in starts
    )
    best: dict[Piece, PlacedPiece] = {}
    fewest = {piece: len(piece.bits) / 8 for piece in pieces}
    for placed in guesses:
        if placed.start >= 0 and placed.stop <= len(word):
            misread = (word[placed.start : placed.stop] ^ placed.piece.bits_in_word(placed.backwards)).count()
            if misread < fewest[placed.piece]:
                best[placed.piece], fewest[placed.piece] = placed, misread
    return best
