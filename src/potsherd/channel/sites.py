"""Where fragments occur in a word."""

from collections.abc import Sequence
from typing import NamedTuple

from bitarray import bitarray

from potsherd.engine import kernel
from potsherd.spans import Span

from .fragments import Piece


class PlacedPiece(NamedTuple):
    """A piece at one of its sites: a place in the word that has the same bits."""

    start: int
    stop: int
    backwards: bool
    piece: Piece


Sites = dict[Piece, list[PlacedPiece]]


def placed_at(piece: Piece, start: int, backwards: bool) -> PlacedPiece:
    return PlacedPiece(start, start + len(piece.bits), backwards, piece)


def occurrences(
    word: bitarray, needles: Sequence[bitarray], most: Sequence[int], spans: Sequence[Span] | None = None
) -> list[list[int]]:
    """The first `most[i]` starts of each needle, inside one of the spans if any are given."""
    joined = bitarray(endian="big")
    for needle in needles:
        joined += needle
    spans = [(0, len(word))] if spans is None else spans
    return kernel.find_strings(word, len(word), spans, joined, list(map(len, needles)), most)


def locate(
    word: bitarray, pieces: Sequence[Piece], oriented: bool, spans: Sequence[Span] | None = None, extra: int = 1
) -> Sites:
    """Sites of each piece: one for each copy and `extra` more. So a list no longer than its copies is complete."""
    directed = [(piece, way) for piece in pieces for way in piece.ways(oriented)]
    needles = [piece.bits_in_word(way) for piece, way in directed]
    most = [len(piece.copies) + extra for piece, _ in directed]
    sites: Sites = {piece: [] for piece in pieces}
    for (piece, way), starts in zip(directed, occurrences(word, needles, most, spans), strict=True):
        for start in starts:
            sites[piece].append(PlacedPiece(start, start + len(piece.bits), way, piece))
    return sites
