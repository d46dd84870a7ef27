"""Identifies an embedded part from the measurements of its pieces."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from bitarray import bitarray

from potsherd.codes.answer import Answer, answer
from potsherd.codes.limited import LimitedCode
from potsherd.codes.refusals import two_messages
from potsherd.errors import AmbiguousError, DecodeError
from potsherd.media.printing.measure.pieces import MeasuredPiece, arrangements
from potsherd.media.printing.results import Doubt, PartRecovery
from potsherd.progress import Progress, silent
from potsherd.stages import logged_stage
from potsherd.wording import counted, listed

from .blanks import every_filling
from .from_layers import DOUBTFUL_BITS, Levels, read_levels
from .guesses import Guess
from .readings import PartReading, part_readings

_MOST_BLANKS_TO_FILL = 6

_log = logging.getLogger(__name__)


def identify_embedded(
    pieces: Sequence[MeasuredPiece], code: LimitedCode, confirmed: bool, progress: Progress
) -> PartRecovery:
    """The pieces may be measured in any unit, and in either direction."""
    recoveries, refusals = [], []
    ways = arrangements(pieces)
    if any(piece.has_loose_ends for piece in ways[0]):
        ways.append([_without_loose_ends(piece) for piece in ways[0]])
    for earlier, measured in enumerate(ways):
        with logged_stage(_log, "tell thin from thick") as counts:
            levels = read_levels([np.split(piece.thicknesses, piece.joints) for piece in measured])
            counts.update({"pieces": len(levels), "doubtful layers": _doubtful_count(levels)})
        names = tuple(piece.name for piece in measured)
        try:
            with logged_stage(_log, "decode the codeword") as counts:
                found = _answer(code, levels, earlier.bit_length(), confirmed, progress)
                counts["misfits"] = len(found.evidence.misfits)
        except AmbiguousError:
            raise
        except DecodeError as error:
            refusals.append(_no_identifier(levels, names, error))
            continue
        assert isinstance(found.reading, PartReading)
        recoveries.append(PartRecovery(found.report(), names, _doubts(levels, found.reading.guess)))
        if not found.evidence.misfits:
            break
    if not recoveries:
        raise refusals[0]
    _require_one([recovery.message for recovery in recoveries])
    return min(recoveries, key=lambda recovery: len(recovery.report.misfits))


def _without_loose_ends(piece: MeasuredPiece) -> MeasuredPiece:
    inner = piece.thicknesses[1:-1]
    if not piece.has_loose_ends or np.isnan(inner).all():
        return piece
    return replace(piece, thicknesses=np.pad(inner, 1, constant_values=np.nan))


def _answer(code: LimitedCode, levels: Sequence[Levels], cost: int, confirmed: bool, progress: Progress) -> Answer:
    """A few blanks are filled in every way, and all the answers must agree.

    One of the ways is the true one. So where the pieces are within the limits, the true message is among the answers.
    Beyond that, blanks are guessed like any doubtful layer.
    """
    blanks = sum(len(piece.blanks) for piece in levels)
    answers = []
    for filled in every_filling(levels) if 0 < blanks <= _MOST_BLANKS_TO_FILL else ():
        try:
            readings = part_readings(code, filled, progress, cost + blanks, briefly=True)
            answers.append(answer(code, readings, silent, confirmed))
        except AmbiguousError:
            raise
        except DecodeError:
            continue
    if not answers:
        return answer(code, part_readings(code, levels, progress, cost), silent, confirmed)
    _require_one([found.evidence.message for found in answers])
    return min(answers, key=lambda found: (len(found.evidence.misfits), found.reading.cost))


def _require_one(messages: Sequence[bitarray]) -> None:
    for message in messages:
        if message != messages[0]:
            raise two_messages(messages[0], message)


def _doubtful_count(levels: Sequence[Levels]) -> int:
    return sum(int((piece.certainty < DOUBTFUL_BITS).sum()) for piece in levels)


def _no_identifier(levels: Sequence[Levels], names: Sequence[str], why: DecodeError) -> DecodeError:
    layers = sum(len(piece.bits) for piece in levels)
    to_measure = [f"{names[doubt.piece]} layer {doubt.layer}" for doubt in _doubts(levels, None)]
    advice = f". Measure these again: {listed(to_measure)}" if to_measure else ""
    return DecodeError(
        f"no identifier in {counted(len(levels), 'piece')} with {counted(layers, 'layer')}, "
        f"{_doubtful_count(levels):,} of them doubtful: {why}{advice}"
    )


def _doubts(levels: Sequence[Levels], guess: Guess | None) -> tuple[Doubt, ...]:
    doubts = []
    for number, piece in enumerate(levels):
        doubts += [Doubt(number, at + 1, "") for at in piece.unread]
        for at in sorted(np.flatnonzero(piece.certainty < DOUBTFUL_BITS).tolist(), key=piece.certainty.item):
            read_as = str(piece.bits[at])
            if at in piece.blanks:
                read_as = ""
            elif guess:
                read_as = guess.changes.get((number, at), read_as) if guess.pieces[number] else ""
            doubts.append(Doubt(number, piece.first + at + 1, read_as))
    return tuple(doubts)
