"""Fits two levels to a list of numbers."""

import numpy as np

from potsherd.arrays import Array


def fit_two_levels(values: Array) -> tuple[float, float, float]:
    """The low and high levels, and the spread about them, with little regard for outliers."""
    low, high = np.percentile(values, [3, 97])
    for _ in range(12):
        is_high = values > (low + high) / 2
        if is_high.all() or not is_high.any():
            break
        low, high = np.median(values[~is_high]), np.median(values[is_high])
    misses = np.minimum(abs(values - low), abs(values - high))
    usual = misses[misses <= max(5 * np.median(misses), 0.45 * (high - low))]
    return float(low), float(high), float(np.sqrt(np.mean(usual**2)))


def two_level_misfit(values: Array) -> float:
    """How far values lie from two levels, as a share of the gap between those."""
    low, high, _ = fit_two_levels(values)
    gap = max(high - low, 1e-12)
    return float(np.sqrt(np.mean(np.minimum(abs(values - low), abs(values - high)) ** 2)) / gap)
