"""Uses the fact that a misplaced boundary takes from one layer what it gives to the next.

A layer that looks too thick beside one that looks too thin is less doubtful than it would be alone. So each error is
predicted from the two before it, and the forward-backward algorithm sums over the bits of those two layers.
"""

import numpy as np

from potsherd.arrays import Array

_CORRELATIONS = np.array([0, -0.42])
"""Of neighbouring errors: none if each layer is measured alone, and about this in photographs of real prints."""
_SPREADS = np.array([1, 1.15, 1.3])
"""Misread layers make the noise look smaller than it is."""
_NATS_TO_BELIEVE = 3


def odds_of_thick(values: Array, thin: float, thick: float, spread: float) -> Array | None:
    """log2 of the odds for each layer, or None if the errors do not seem to be shared. NaN is an unread layer."""
    likelihoods = _likelihoods(values, thin, thick, spread)
    state = np.full((len(_CORRELATIONS), len(_SPREADS), 2, 2), 0.25)
    states, totals = [], np.zeros(state.shape[:2])
    for likelihood in likelihoods:
        state = (state[..., None] * likelihood).sum(axis=2)
        sums = state.sum(axis=(2, 3))
        state /= sums[..., None, None]
        totals += np.log(sums)
        states.append(state[1])
    if totals[1].max() < totals[0].max() + _NATS_TO_BELIEVE:
        return None

    best = totals[1].argmax()
    later, chances = np.ones((2, 2)), np.empty((len(values), 2))
    for at in reversed(range(len(values))):
        chances[at] = (states[at][best] * later).sum(axis=0)
        later = (likelihoods[at, 1, best] * later).sum(axis=2)
        later /= later.sum()
    return np.asarray(np.log2(chances[:, 1] / chances[:, 0]))


def _likelihoods(values: Array, thin: float, thick: float, spread: float) -> Array:
    """By layer, correlation and spread, and then by the bits of the two layers before and of this one."""
    errors = np.pad((values[:, None] - [thin, thick]) / spread, [(2, 0), (0, 0)], constant_values=np.nan)
    earliest = errors[:-2, None, None, :, None, None]
    before = errors[1:-1, None, None, None, :, None]
    own = errors[2:, None, None, None, None, :]
    # The best linear prediction from as many of the two as were read.
    correlation = _CORRELATIONS[:, None, None, None, None] * np.isfinite(before)
    has_both = np.isfinite(earliest)
    weight = correlation / (1 - correlation**2 * has_both)
    misses = own - weight * (np.nan_to_num(before) - correlation * np.nan_to_num(earliest))
    deviations = np.sqrt(1 - weight * correlation) * _SPREADS[:, None, None, None]
    densities = np.exp(-0.5 * (misses / deviations) ** 2) / deviations + 1e-30
    return np.asarray(np.nan_to_num(densities, nan=1))
