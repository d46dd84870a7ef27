"""Takes the plain layers off pieces, once a codeword is known."""

from collections.abc import Iterator, Sequence
from itertools import product

from bitarray import bitarray

from .layout import with_guards


def _ways(word: bitarray, piece: bitarray) -> list[bitarray]:
    """What of a piece may be codeword. A short one can fit in several places, and a long one may be misread."""
    size, part = len(piece), with_guards(word, len(piece), len(piece))
    # Only places that reach a guard matter.
    starts = [*range(size + 1), *range(len(part) - 2 * size, len(part) - size + 1)]
    places = sorted(
        ((part[start : start + size] ^ lying).count(), start, step)
        for step, lying in ((1, piece), (-1, piece[::-1]))
        for start in starts
    )
    is_inside = word.find(piece) >= 0 or word.find(piece[::-1]) >= 0
    tolerated = 0 if is_inside else min(places[0][0], size // 16)
    ways = {piece.to01(): piece} if is_inside or places[0][0] > tolerated else {}
    for misread, start, step in places:
        if misread <= tolerated:
            inside = piece[::step][max(0, size + 1 - start) : max(0, size + 1 + len(word) - start)][::step]
            ways.setdefault(inside.to01(), inside)
    return list(ways.values())


def trimmings(word: bitarray, pieces: Sequence[bitarray]) -> Iterator[list[bitarray]]:
    return map(list, product(*(_ways(word, piece) for piece in pieces)))
