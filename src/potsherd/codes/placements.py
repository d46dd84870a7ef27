"""Where each fragment lay and what is missing, for a report."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from bitarray import bitarray

from potsherd.channel.fragments import Piece
from potsherd.channel.sites import Laid, Sites
from potsherd.spans import Span, uncovered

from .report import Placement


def placements_and_gaps(
    word: bitarray, places: Mapping[Piece, Laid], layout: Iterable[Laid]
) -> tuple[tuple[Placement, ...], tuple[Span, ...]]:
    """Each copy of a piece goes where the layout has one, or else to the piece's likeliest place."""
    in_layout: dict[Piece, list[Laid]] = defaultdict(list)
    for laid in layout:
        in_layout[laid.piece].append(laid)
    placements = []
    for piece, place in places.items():
        differences = word[place.start : place.stop] ^ piece.lying(place.backwards)
        misread = tuple(place.start + offset for offset in differences.search(1)) if differences.any() else ()
        spots = in_layout.get(piece, [place])
        for count, copy in enumerate(piece.copies):
            laid = spots[min(count, len(spots) - 1)]
            placements.append(Placement(copy.number, laid.start, laid.stop, laid.backwards != copy.turned, misread))
    placements.sort(key=lambda placement: (placement.start, placement.fragment))
    gaps = uncovered(len(word), [(placement.start, placement.stop) for placement in placements])
    return tuple(placements), tuple(gaps)


def least_missing(length: int, sites: Sites, places: Mapping[Piece, Laid]) -> int:
    """The bits that pieces with only one place leave open, less all that the others could fill.

    For the fragments of an attack, each given once, that is exactly the bits withheld.
    """
    loose = {piece: at for piece, at in sites.items() if len(at) > 1}
    fixed = [(laid.start, laid.stop) for piece, laid in places.items() if piece not in loose]
    left_open = sum(stop - start for start, stop in uncovered(length, fixed))
    could_fill = sum(len(piece.bits) * min(len(piece.copies), len(at)) for piece, at in loose.items())
    return max(0, left_open - could_fill)
