"""Arithmetic on log-odds, which are to base 2."""

import numpy as np

from potsherd.arrays import Array


def chance_of_error(odds: Array) -> Array:
    """For each bit, the probability that its likelier value is wrong."""
    return np.asarray(np.exp2(-np.logaddexp2(0, abs(odds))))
