"""Where each fragment lay and what is missing, for a report."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from bitarray import bitarray

from potsherd.channel.fragments import Piece
from potsherd.channel.sites import PlacedPiece, Sites
from potsherd.spans import Span, uncovered

from .report import Placement


def placements_and_gaps(
    word: bitarray, places: Mapping[Piece, PlacedPiece], arrangement: Iterable[PlacedPiece]
) -> tuple[tuple[Placement, ...], tuple[Span, ...]]:
    """Each copy of a piece goes where the arrangement has one, or else to the piece's likeliest place."""
    in_arrangement: dict[Piece, list[PlacedPiece]] = defaultdict(list)
    for placed in arrangement:
        in_arrangement[placed.piece].append(placed)
    placements = []
    for piece, place in places.items():
        differences = word[place.start : place.stop] ^ piece.bits_in_word(place.backwards)
        misread = tuple(place.start + offset for offset in differences.search(1)) if differences.any() else ()
        spots = in_arrangement.get(piece, [place])
        for count, copy in enumerate(piece.copies):
            placed = spots[min(count, len(spots) - 1)]
            placements.append(
                Placement(copy.number, placed.start, placed.stop, placed.backwards != copy.is_reversed, misread)
            )
    placements.sort(key=lambda placement: (placement.start, placement.fragment))
    gaps = uncovered(len(word), [(placement.start, placement.stop) for placement in placements])
    return tuple(placements), tuple(gaps)


def least_missing(length: int, sites: Sites, places: Mapping[Piece, PlacedPiece]) -> int:
    """The bits that pieces with only one place leave open, less all that the others could fill.

    For the fragments of an attack, each given once, that is exactly the bits withheld.
    """
    loose = {piece: at for piece, at in sites.items() if len(at) > 1}
    fixed = [(placed.start, placed.stop) for piece, placed in places.items() if piece not in loose]
    left_open = sum(stop - start for start, stop in uncovered(length, fixed))
    could_fill = sum(len(piece.bits) * min(len(piece.copies), len(at)) for piece, at in loose.items())
    return max(0, left_open - could_fill)
