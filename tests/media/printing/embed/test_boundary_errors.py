from itertools import product

import numpy as np

from potsherd.media.printing.embed.boundary_errors import _likelihoods, odds_of_thick
from potsherd.media.printing.embed.from_layers import read_levels

RANDOM = np.random.default_rng(0)
BITS = RANDOM.integers(0, 2, 2000)
HEIGHTS = 0.12 + 0.08 * BITS
IN_BOUNDARIES = HEIGHTS + np.diff(RANDOM.normal(0, 0.02 / np.sqrt(2), len(BITS) + 1))
IN_LAYERS = HEIGHTS + RANDOM.normal(0, 0.02, len(BITS))


def test_misplaced_boundaries_misread_far_fewer_layers_than_a_threshold():
    (levels,) = read_levels([[IN_BOUNDARIES]])
    is_wrong = np.array(levels.bits.tolist()) != BITS
    assert is_wrong.sum() < ((IN_BOUNDARIES > 0.16) != BITS).sum() / 3
    assert is_wrong[levels.certainty > np.log2(100)].mean() < 0.01


def test_layers_measured_one_by_one_are_judged_one_by_one():
    assert odds_of_thick(IN_LAYERS, 0.12, 0.2, 0.02) is None


def test_the_prediction_is_that_of_a_joint_gaussian():
    values = np.array([0.15, 0.17, 0.13])
    covariance = np.eye(3) - 0.42 * (np.eye(3, k=1) + np.eye(3, k=-1))
    first, second, third = _likelihoods(values, 0.12, 0.2, 0.03)[:, 1, 0]
    for a, b, c in product((0, 1), repeat=3):
        errors = (values - 0.12 - 0.08 * np.array([a, b, c])) / 0.03
        density = np.exp(-0.5 * errors @ np.linalg.solve(covariance, errors)) / np.sqrt(np.linalg.det(covariance))
        assert np.isclose(first[0, 0, a] * second[0, a, b] * third[a, b, c], density, atol=0)
