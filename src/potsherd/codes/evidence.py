"""Holds fragments against the codeword of a candidate message."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from bitarray import bitarray

from potsherd.channel.arrangements import AttackLimits, holes_in
from potsherd.channel.budget import Budget
from potsherd.channel.fit import Fit, FitStatus, check_fit, fit_of
from potsherd.channel.fragments import Piece, widest_chip
from potsherd.channel.near_matches import nearest
from potsherd.channel.sites import PlacedPiece, locate, placed_at

from .confirmation import confirming_bits
from .placements import least_missing, placements_and_gaps
from .report import CONFIRMING_BITS, Recovery
from .scheme import Candidate, Scheme

_FEW_LOOSE_PIECES = 2
_STEPS_TO_LOOK = 100
_STEPS_TO_LOOK_AT_A_PIECE = 15
_STEPS_TO_PLACE_A_MISFIT = 40
_BITS_LOOKED_AT_IN_A_STEP = 32
_STEPS_TO_FIT_A_PIECE = 40
_STEPS_FOR_A_FIT = 300_000
_STEPS_FOR_A_REPORT = 40_000


class Evidence:
    """Works out only as much as it is asked for: a confirmed answer needs no search for an arrangement."""

    def __init__(
        self, code: Scheme, word: bitarray, candidate: Candidate, pieces: Sequence[Piece], cost: int, budget: Budget
    ) -> None:
        """`cost` is that of the reading which gave the pieces."""
        self._code, self._word, self._candidate, self._pieces = code, word, candidate, pieces
        self._cost, self._budget = cost, budget
        self._chip = widest_chip(pieces)
        self._limits = AttackLimits(code.breaks, code.loss + 2 * self._chip)  # a tiny piece may be chipped away whole
        self._sites = {piece: at for piece, at in locate(word, pieces, code.oriented).items() if at}
        self._fit: Fit | None = None
        self.message = candidate.message
        self.misfits = [piece for piece in pieces if piece not in self._sites]
        budget.spend(_STEPS_TO_LOOK + _STEPS_TO_LOOK_AT_A_PIECE * len(pieces) + len(word) // _BITS_LOOKED_AT_IN_A_STEP)

    @property
    def supports(self) -> bool:
        """Whether the pieces that fit would carry the message on their own. The cheaper test goes first."""
        loose = [at for at in self._sites.values() if len(at) > 1]
        if self._candidate.arrangement or len(loose) <= _FEW_LOOSE_PIECES:
            return self.is_within_limits or self.is_confirmed
        return self.is_confirmed or self.is_within_limits

    @property
    def is_confirmed(self) -> bool:
        return self.confirming_bits >= CONFIRMING_BITS

    @property
    def is_within_limits(self) -> bool:
        """Whether the pieces that fit may be taken for an attack within the limits.

        If the search does not settle that, they are given the benefit of the doubt only where a proof says that such
        an attack gives this very message. `check_fit` has then still found enough long pieces to cover the word.
        """
        status = self._checked_fit(self._budget, _STEPS_FOR_A_FIT).status
        is_guaranteed = self._candidate.is_proved and not self._cost and not self.misfits
        return status is FitStatus.FITS or (status is FitStatus.UNSETTLED and is_guaranteed)

    @cached_property
    def confirming_bits(self) -> int:
        bits = confirming_bits(self._code, self._word, self._candidate, self._places.values(), len(self._pieces))
        return max(0, bits - self._cost)

    @cached_property
    def strays(self) -> list[Piece]:
        """The misfits of which no substring even nearly fits."""
        near = {
            piece
            for piece, start, _, bits in self._candidate.anchors
            if 8 * (self._word[start : start + len(bits)] ^ bits).count() < len(bits)
        }
        return [piece for piece in self.misfits if piece not in self._places and piece not in near]

    @staticmethod
    def numbers(pieces: Iterable[Piece]) -> list[int]:
        """Those of the fragments that the pieces stand for."""
        return sorted(copy.number for piece in pieces for copy in piece.copies)

    def _checked_fit(self, budget: Budget, steps: int) -> Fit:
        if self._fit is None and self._candidate.arrangement:
            fit = fit_of(self._word, self._candidate.arrangement, self._limits)
            self._fit = fit if fit.status is FitStatus.FITS else None
        if self._fit is None:
            self._fit = self._search(self._limits, budget, steps)
        return self._fit

    def _search(self, limits: AttackLimits, budget: Budget, steps: int) -> Fit:
        steps += min(_STEPS_TO_FIT_A_PIECE * len(self._pieces), _STEPS_FOR_A_FIT)
        return check_fit(self._word, self._sites, limits, self._code.oriented, budget.part(steps))

    @cached_property
    def _places(self) -> dict[Piece, PlacedPiece]:
        """The likeliest place of each piece that has one, without a search."""
        self._budget.spend(_STEPS_TO_PLACE_A_MISFIT * len(self.misfits))
        places = nearest(self._word, self.misfits, self._code.oriented) if self.misfits else {}
        places.update({piece: at[0] for piece, at in self._sites.items()})
        for piece, start, backwards, _ in self._candidate.anchors:
            if len(self._sites.get(piece, ())) > 1 and start >= 0:
                placed = placed_at(piece, start, backwards)
                if self._word[start : placed.stop] == piece.bits_in_word(backwards):
                    places[piece] = placed
        return places

    def _fullest_arrangement(self, fit: Fit, budget: Budget) -> Sequence[PlacedPiece]:
        """An arrangement may keep within the limits by leaving crumbs out, whose places are not to be called gaps."""
        length = len(self._word)

        def left_open(arrangement: Sequence[PlacedPiece]) -> int:
            return sum(hole.stop - hole.start for hole in holes_in(length, arrangement))

        if fit.status is FitStatus.FITS and not fit.is_partial:
            lays_every_piece = len({placed.piece for placed in fit.arrangement}) == len(self._sites)
            if lays_every_piece or not left_open(fit.arrangement):
                return fit.arrangement
        no_limits = AttackLimits(breaks=2 * length, loss=length)
        return min(self._search(no_limits, budget, _STEPS_FOR_A_REPORT).arrangement, fit.arrangement, key=left_open)

    def report(self, budget: Budget) -> Recovery:
        fit = self._checked_fit(budget, _STEPS_FOR_A_REPORT)
        # An attack within the limits would have given a proved scheme's first candidate.
        is_ruled_out = self._code._proved and not self._candidate.is_proved and not self._chip
        cannot = fit.status is FitStatus.CANNOT or (fit.status is FitStatus.UNSETTLED and is_ruled_out)
        within_limits = not cannot and not self.misfits
        placed = within_limits and fit.status is FitStatus.FITS and not fit.is_partial

        placements, gaps = placements_and_gaps(self._word, self._places, self._fullest_arrangement(fit, budget))
        missing = least_missing(len(self._word), self._sites, self._places)
        if within_limits and not placed and sum(stop - start for start, stop in gaps) > missing:
            gaps = ()  # they may only be where short fragments were not put back
        return Recovery(
            code=self._code.name,
            message=self.message,
            placements=placements,
            gaps=gaps,
            misfits=tuple(self.numbers(self.misfits)),
            confirming_bits=self.confirming_bits,
            within_limits=within_limits,
            placed=placed,
            missing_bits=missing,
        )
