"""Whether pieces can come from a word by an attack within the limits.

Deciding that is a packing problem, and hard in general. So the check has three outcomes, and says CANNOT only with a
proof: a count that falls short, or a search of every site that ran to its end.
"""

from collections.abc import Mapping, Sequence
from enum import Enum
from typing import NamedTuple

from bitarray import bitarray

from potsherd.spans import uncovered

from .arrangements import AttackLimits, gaps_and_loss, has_overlaps, holes_in, in_order
from .budget import Budget
from .covering import greedy_cover
from .fragments import Piece
from .sites import PlacedPiece, Sites, locate
from .tiling import BudgetSpent, fill_holes

_STEPS_TO_LOCATE_A_PIECE = 10
_BITS_LOCATED_IN_A_STEP = 64
_MOST_SITES_FOR_A_COVER = 20_000


class FitStatus(Enum):
    FITS = "an arrangement within the limits was found"
    CANNOT = "no attack within the limits leaves these pieces"
    UNSETTLED = "the search found no arrangement, and did not finish"


class Fit(NamedTuple):
    status: FitStatus
    arrangement: Sequence[PlacedPiece] = ()
    is_partial: bool = False
    """Whether the arrangement leaves out pieces that a longer search might have laid beside the others."""


def usable_copies(sites: Sites) -> dict[Piece, int]:
    """How many copies of each piece could be different parts of the word. Any others are repeats."""
    return {piece: min(len(piece.copies), len(at)) for piece, at in sites.items()}


def check_fit(word: bitarray, sites: Sites, limits: AttackLimits, oriented: bool, budget: Budget) -> Fit:
    """Look for an arrangement of pieces that all occur in the word. `sites` is from `locate`.

    Equal fragments may be repeats of one. Overlapping ones fit if some of them, trimmed, would.
    """
    pinned = [at[0] for at in sites.values() if len(at) == 1]
    loose = [piece for piece, at in sites.items() if len(at) > 1]
    if not loose:
        pinned = in_order(pinned)
        is_whole = [0, *[placed.stop for placed in pinned]] == [*[placed.start for placed in pinned], len(word)]
        if is_whole and limits.allow(len(pinned), 0):  # the commonest case, and quick to see
            return Fit(FitStatus.FITS, pinned)
        return fit_of(word, greedy_cover(pinned), limits)
    usable = usable_copies(sites)
    if _most_covered(usable, limits.breaks + 1) < len(word) - limits.loss:
        return Fit(FitStatus.CANNOT)

    if has_overlaps(pinned):
        # Some span was read twice, so any loose piece may be redundant too.
        fit = _search(word, greedy_cover(pinned), dict.fromkeys(loose, 0), usable, limits, oriented, budget)
    else:
        fit = _tile(word, sites, usable, limits, oriented, budget)
    if fit.status is not FitStatus.FITS:
        cover = _cover(word, pinned, loose, limits, oriented, budget)
        if cover.status is FitStatus.FITS:
            return Fit(FitStatus.FITS, cover.arrangement, is_partial=fit.status is FitStatus.UNSETTLED)
    return fit


def fit_of(word: bitarray, arrangement: Sequence[PlacedPiece], limits: AttackLimits) -> Fit:
    """Whether this one arrangement is within the limits."""
    gaps, lost = gaps_and_loss(holes_in(len(word), arrangement))
    return Fit(FitStatus.FITS, arrangement) if limits.allow(len(arrangement) + gaps, lost) else Fit(FitStatus.CANNOT)


def _most_covered(usable: Mapping[Piece, int], parts: int) -> int:
    """The total of the longest pieces, with their chips. No arrangement of `parts` parts covers more."""
    sizes = [len(piece.bits) + 2 * piece.chip for piece, copies in usable.items() for _ in range(copies)]
    return sum(sorted(sizes, reverse=True)[:parts])


def _tile(
    word: bitarray, sites: Sites, usable: Mapping[Piece, int], limits: AttackLimits, oriented: bool, budget: Budget
) -> Fit:
    """Lay every piece side by side: every copy of it, or failing that at least one."""
    if len(sites) > limits.breaks + 1 or sum(len(piece.bits) for piece in sites) > len(word):
        return Fit(FitStatus.CANNOT)
    pinned, loose = _pin(word, sites, oriented, budget)
    if has_overlaps(pinned) or not all(loose.values()):
        return Fit(FitStatus.CANNOT)
    offered = usable_copies(loose)
    fit = _search(word, pinned, offered, offered, limits, oriented, budget)
    if fit.status is FitStatus.CANNOT and any(copies > 1 for copies in offered.values()):
        return _search(word, pinned, dict.fromkeys(offered, 1), offered, limits, oriented, budget)
    return fit


def _pin(word: bitarray, sites: Sites, oriented: bool, budget: Budget) -> tuple[list[PlacedPiece], Sites]:
    """The pieces whose place is forced, and the sites that those leave to the others.

    A piece with one site must lie there. That takes sites from other pieces, which may pin them in turn.
    """
    pinned: list[PlacedPiece] = []
    while True:
        newly_pinned = [at[0] for at in sites.values() if len(at) == 1]
        pinned += newly_pinned
        sites = {piece: at for piece, at in sites.items() if len(at) != 1}
        steps = len(pinned) + _STEPS_TO_LOCATE_A_PIECE * len(sites)
        if not newly_pinned or not sites or steps > budget.left:
            return pinned, sites
        holes = uncovered(len(word), [(placed.start, placed.stop) for placed in pinned])
        room = sum(stop - start for start, stop in holes)
        budget.spend(steps + room // _BITS_LOCATED_IN_A_STEP)
        sites = locate(word, list(sites), oriented, holes)


def _search(
    word: bitarray,
    pinned: Sequence[PlacedPiece],
    required: Mapping[Piece, int],
    usable: Mapping[Piece, int],
    limits: AttackLimits,
    oriented: bool,
    budget: Budget,
) -> Fit:
    if not required:
        return fit_of(word, pinned, limits)
    offered = {piece: usable[piece] for piece in required}
    try:
        found = fill_holes(word, holes_in(len(word), pinned), len(pinned), required, offered, limits, oriented, budget)
    except BudgetSpent:
        return Fit(FitStatus.UNSETTLED)
    return Fit(FitStatus.CANNOT) if found is None else Fit(FitStatus.FITS, [*pinned, *found])


def _cover(
    word: bitarray,
    pinned: Sequence[PlacedPiece],
    loose: Sequence[Piece],
    limits: AttackLimits,
    oriented: bool,
    budget: Budget,
) -> Fit:
    """A quick try that lets pieces overlap or be left over. It sees only some sites, so its failure proves nothing."""
    fit = fit_of(word, greedy_cover(pinned), limits)
    if fit.status is FitStatus.FITS or budget.left < _STEPS_TO_LOCATE_A_PIECE * len(loose):
        return fit
    margin = max(len(piece.bits) for piece in loose)
    far_from_holes = [(placed.start + margin, placed.stop - margin) for placed in pinned]
    near_holes = uncovered(len(word), [(start, stop) for start, stop in far_from_holes if start < stop])
    sites = locate(word, loose, oriented, near_holes, extra=_MOST_SITES_FOR_A_COVER // len(loose))
    everywhere = [placed for at in sites.values() for placed in at]
    budget.spend(len(everywhere))
    return fit_of(word, greedy_cover(pinned, everywhere), limits)
