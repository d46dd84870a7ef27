"""Finds the message of a stream in soft pieces. docs/stream.md proves the bound on a wrong one."""

import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from bitarray import bitarray

from potsherd.arrays import Array
from potsherd.codes.answer import is_confirmed
from potsherd.progress import Progress
from potsherd.stages import logged_stage

from .attempts import Hypothesis, Proposal, attempts, useful
from .generator import PERIOD, PILOT_SPACING, generator_for
from .odds import expected_gain, gain
from .priors import MARGIN_BELOW, PlacementPriors, log2_sum, prior

_WORK_OF_EACH_ROUND = (2**21, 2**25, 2**28, 2**31)
"""In steps of about a nanosecond, shared among the attempts that are left."""
_SURE_OF_A_PLACE = 12
_MARGIN_TO_ADVISE = 6

_log = logging.getLogger(__name__)


class StreamPlacement(NamedTuple):
    """Where a piece lay in the answer's stream."""

    variant: int
    start: int
    """It is negative if the piece begins below the first bit."""
    misread: tuple[int, ...]
    evidence: float
    """log2 of how much better it fits there than noise would."""


def propose(
    hypotheses: Sequence[Hypothesis], piece_sets: Sequence[Sequence[PlacementPriors]], progress: Progress
) -> Proposal | None:
    """The first confirmed message.

    `piece_sets[i]` is the pieces as read for `hypotheses[i]`. The hypotheses' weights sum to at most 1.
    Every attempt gets a little work before any gets much, so an easy answer comes at once.
    """
    assert sum(hypothesis.weight for hypothesis in hypotheses) <= 1 + 1e-9
    waiting = [
        attempt
        for hypothesis, pieces in zip(hypotheses, piece_sets, strict=True)
        for attempt in attempts(hypothesis, pieces)
    ]
    for number, work in enumerate(_WORK_OF_EACH_ROUND):
        progress("Placing the pieces", number, len(_WORK_OF_EACH_ROUND))
        with logged_stage(_log, "search joint placements") as counts:
            counts.update(round=number + 1, attempts=len(waiting))
            for attempt in waiting:
                if attempt.as_chains and number == 0:
                    continue  # laying the chains takes longer than this round
                proposal = attempt.run(work // len(waiting))
                if proposal and is_confirmed(proposal.confirming_bits):
                    return proposal
        waiting = [attempt for attempt in waiting if not attempt.is_exhausted]
    return None


def place_in_stream(piece: PlacementPriors, message: bitarray) -> StreamPlacement | None:
    """With the message known, every bit helps to place a piece. None if it fits nowhere, or is too short to tell."""
    word = generator_for(len(message)).period_of(message)
    scores = np.array([_scores(variant.odds, word) + math.log2(variant.weight) for variant in piece.variants]) + prior()
    variant, start = divmod(int(scores.argmax()), PERIOD)
    odds = piece.variants[variant].odds
    # Another part's piece has the right pilots, so it is the other bits that must agree.
    positions = (start + np.arange(len(odds))) % PERIOD
    agreement = odds * (2.0 * word[positions] - 1)
    if scores.max() < _SURE_OF_A_PLACE or gain(agreement[positions % PILOT_SPACING != 0]).sum() <= 0:
        return None
    if start > PERIOD - MARGIN_BELOW:
        start -= PERIOD
    misread = start + np.flatnonzero(agreement < 0)
    return StreamPlacement(variant, start, tuple(misread[misread >= 0].tolist()), log2_sum(scores))


def _scores(odds: Array, word: Array) -> Array:
    scores: Array = np.correlate(np.resize(word.astype(float), PERIOD + len(odds) - 1), odds) + gain(-odds).sum()
    return scores


def more_bits_needed(hypothesis: Hypothesis, pieces: Sequence[PlacementPriors]) -> int:
    """About how many more bits it would take, in one more piece that is read as well as these."""
    lacking = hypothesis.evidence_needed - sum(piece.information - piece.placement_cost for piece in useful(pieces))
    if lacking <= 0:
        return 0
    odds = np.concatenate([np.zeros(0), *(piece.likeliest.odds for piece in pieces)])
    quality = float(expected_gain(odds[odds != 0]).mean()) if odds.any() else 1.0
    for_each_bit = max(quality, 0.05) * (1 - 1 / PILOT_SPACING)
    return math.ceil((lacking + _MARGIN_TO_ADVISE) / for_each_bit)
