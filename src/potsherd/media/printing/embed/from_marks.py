"""Follows thin and thick layers along a row of marks, of which some are false and some are missing.

There is no lattice to count by. So the Viterbi algorithm picks the marks, the height of each layer and the slowly
changing scale together. Each step from mark to mark scores how much likelier its length is with two heights than by
chance. No step can earn more than a fixed amount, and passing over a clear mark costs, so merged layers never pay.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from potsherd.arrays import Array
from potsherd.media.printing.measure.pictures.straightener import ROWS_A_LAYER


class Model(NamedTuple):
    thin: float
    """As a share of a thick layer."""
    lean: float
    """How far into its layer a mark lies. A groove has 0, and a highlight about a half."""
    cost: float


MODELS = (
    Model(0.6, 0, 0),
    *(Model(thin, 0, 3) for thin in (0.23, 0.29, 0.36, 0.43, 0.51, 0.68, 0.77)),
    *(Model(0.6, lean, 4) for lean in (0.17, 0.33, 0.5, 0.67, 0.83)),
    *(Model(thin, 0.5, 7) for thin in (0.4, 0.5, 0.7)),
)
# Lengths are in steps of a logarithm, so that a change of scale is a shift in a table.
_STEP = 0.01
_SCALES = np.arange(round(np.log(0.65 * ROWS_A_LAYER) / _STEP), round(np.log(2.3 * ROWS_A_LAYER) / _STEP), 3)
_REACH = 200
_MOST_MARKS_A_STEP = 4
_NOISES = ((0.035, 0.6), (0.08, 0.4))
"""Of a step's length, in thick layers, with their weights."""
# Costs are in nats.
_COST_OF_RESCALING = 2.0
_MOVES = abs(np.arange(len(_SCALES))[:, None] - np.arange(len(_SCALES)))
_COSTS_OF_MOVES = np.where(_MOVES <= 1, _COST_OF_RESCALING * _MOVES, np.inf)
"""From each scale to each other."""
_COST_OF_A_MISSED_MARK = 4.0
_COST_OF_A_THIN_LAYER = 0.02
_COST_OF_A_NEW_RUN = 9.0
_FAINTEST_MARKS = 0.4
_EVEN_CHANCE = 0.35
"""A mark this strong, as a share of a typical one, is as likely false as true."""


@dataclass
class Run:
    """Layers that were counted without a break."""

    thicknesses: Array
    """With the drift of the scale taken out, so that a thick layer has about 1. NaN if unread."""
    rows: Array
    """Of each boundary's mark."""
    rows_of_a_thick_layer: float


class Track(NamedTuple):
    score: float
    model: Model
    runs: list[Run]


def _length(model: Model, before: int, after: int) -> float:
    """From the mark of one layer to that of the next, given their bits."""
    return (1 - model.lean) * (model.thin, 1)[before] + model.lean * (model.thin, 1)[after]


@cache
def _step_scores(models: tuple[Model, ...]) -> tuple[Array, Array]:
    """By bit before, length, bit and model: a step's score, and whether it is better taken as two layers."""
    lengths = np.exp(_STEP * np.arange(-_REACH, _REACH + 1))[:, None, None]
    means = np.array([[[[_length(model, a, b) for model in models] for b in (0, 1)]] for a in (0, 1)])

    def score(expected: Array) -> Array:
        density = sum(share * np.exp(-0.5 * ((lengths - expected) / noise) ** 2) / noise for noise, share in _NOISES)
        # By chance, the logarithm of a step's length is spread over about 1. Each bit has an even chance.
        return np.asarray(np.log(density / np.sqrt(2 * np.pi) * lengths / 2 + 1e-9))

    thins = np.array([model.thin for model in models])
    one = score(means) - _COST_OF_A_THIN_LAYER * np.array([[1], [0]])
    two = np.maximum(score(means + thins), score(means + 1)) - _COST_OF_A_MISSED_MARK - np.log(2)
    return np.maximum(one, two).astype(np.float32), two > one


def follow(rows: Array, heights: Array, models: Sequence[Model] = MODELS) -> Track:
    """The likeliest layers, from marks as `counting.peaks` gives them."""
    strengths = heights / max(np.percentile(heights, 75), _FAINTEST_MARKS) if len(heights) else heights
    rows, strengths = rows[strengths > 0.12], strengths[strengths > 0.12]
    if len(rows) < 3:
        return Track(-np.inf, models[0], [])
    belief = (3 * np.log(strengths / _EVEN_CHANCE)).clip(-4, 3)
    scores, _ = _step_scores(tuple(models))
    path = _Paths(rows, belief, scores)
    totals = path.finished[-1] + _COST_OF_A_NEW_RUN - [model.cost for model in models]
    best = int(totals.argmax())
    runs = [_measured(rows, states, models[best]) for states in path.traced(best)]
    return Track(float(totals[best]), models[best], runs)


class _State(NamedTuple):
    mark: int
    scale: int
    bit: int


class _Paths:
    """The best score of a path that ends at each mark, by scale, bit and model."""

    def __init__(self, rows: Array, belief: Array, scores: Array) -> None:
        self.scores = scores
        # By mark, and then by each of the marks just before it. The first marks have fewer of those.
        marks = np.arange(len(rows))[:, None]
        earlier = (marks + np.arange(-_MOST_MARKS_A_STEP, 0)).clip(min=0)
        lengths = np.where(earlier < marks, rows[marks] - rows[earlier], 1)
        self.places = _places_in_table(lengths[..., None], _SCALES)
        passing = np.append(0, np.cumsum(belief.clip(min=0)))
        self.passed = (passing[marks] - passing[earlier + 1]).astype(np.float32)
        self.ending = np.empty((len(rows), len(_SCALES), 2, scores.shape[-1]), np.float32)
        self.leaving = np.empty_like(self.ending)
        """As `ending`, after a change of scale if that pays."""
        self.finished = np.zeros((len(rows) + 1, scores.shape[-1]), np.float32)
        """By how many marks may be used: the best score of whole runs."""
        for mark in range(len(rows)):
            best = self._steps_to(mark).max(axis=(0, 1), initial=-np.inf)
            here = self.ending[mark] = np.maximum(best, self._starting(mark)) + min(belief[mark], 0)
            leaving, rescaled = self.leaving[mark], here - _COST_OF_RESCALING
            leaving[:] = here
            np.maximum(leaving[1:], rescaled[:-1], out=leaving[1:])
            np.maximum(leaving[:-1], rescaled[1:], out=leaving[:-1])
            self.finished[mark + 1] = np.maximum(self.finished[mark], here.max(axis=(0, 1)))
        # Even a piece too short to pay for a run has its best one.
        is_empty = self.finished[-1] == 0
        self.finished[-1, is_empty] = self.ending.max(axis=(0, 1, 2))[is_empty]

    def _starting(self, mark: int) -> Array:
        return np.asarray(self.finished[mark] - _COST_OF_A_NEW_RUN)

    def _steps_to(self, mark: int) -> Array:
        """By bit before, mark before, scale, bit and model."""
        earlier, own = _marks_before(mark)
        steps = self.scores.take(self.places[mark, own], axis=1)
        before = self.leaving[earlier] - self.passed[mark, own, None, None, None]
        return np.asarray(steps + before.transpose(2, 0, 1, 3)[:, :, :, None])

    def _steps_to_state(self, state: _State, model: int) -> Array:
        """The part of `_steps_to` that tracing needs: by bit before and mark before."""
        earlier, own = _marks_before(state.mark)
        steps = self.scores[:, self.places[state.mark, own, state.scale], state.bit, model]
        return np.asarray(steps + (self.leaving[earlier, state.scale, :, model].T - self.passed[state.mark, own]))

    def traced(self, model: int) -> list[list[_State]]:
        runs: list[list[_State]] = []
        ending, stop = self.ending[..., model], len(self.ending)
        while stop and (not runs or self.finished[stop, model] > 0):
            last = np.unravel_index(ending[:stop].argmax(), ending[:stop].shape)
            states = [_State(*map(int, last))]
            while states[-1].mark:
                mark, scale, _ = states[-1]
                steps = self._steps_to_state(states[-1], model)
                if steps.max() <= self._starting(mark)[model]:
                    break
                bit, back = divmod(int(steps.argmax()), steps.shape[1])
                mark += back - steps.shape[1]
                options = ending[mark, :, bit] - _COSTS_OF_MOVES[scale]
                states.append(_State(mark, int(options.argmax()), bit))
            runs.append(states[::-1])
            stop = states[-1].mark
        return [states for states in reversed(runs) if len(states) > 1]


def _marks_before(mark: int) -> tuple[slice, slice]:
    """Those that a step may come from: among all the marks, and among this mark's own entries."""
    count = min(mark, _MOST_MARKS_A_STEP)
    return slice(mark - count, mark), slice(_MOST_MARKS_A_STEP - count, None)


def _places_in_table(lengths: Array, scales: Array) -> Array:
    return np.asarray(np.clip(np.rint(np.log(lengths) / _STEP).astype(int) - scales + _REACH, 0, 2 * _REACH))


def _measured(all_rows: Array, states: Sequence[_State], model: Model) -> Run:
    marks, scales, bits = np.array(states).T
    rows = all_rows[marks]
    steps = np.diff(rows)
    expected = np.array([_length(model, before, after) for before, after in pairwise(bits)])
    is_double = _step_scores((model,))[1][bits[:-1], _places_in_table(steps, _SCALES[scales[1:]]), bits[1:], 0]
    # Sums over many layers give the scale more finely than the path does.
    sums = [ndimage.gaussian_filter1d(each * ~is_double, 8, mode="constant") + 1e-9 for each in (steps, expected)]
    scale = sums[0] / sums[1]
    # A step keeps its own error, so a doubtful layer still looks doubtful.
    own_bits = bits[1:] if model.lean > 0.5 else bits[:-1]
    thicknesses = (np.where(own_bits, 1, model.thin) + steps / scale - expected).clip(min=0.05)
    layers = 1 + is_double
    numbers = np.append(0, np.cumsum(layers))
    return Run(
        np.repeat(np.where(is_double, np.nan, thicknesses), layers),
        np.interp(np.arange(numbers[-1] + 1), numbers, rows),
        float(np.median(scale)),
    )
