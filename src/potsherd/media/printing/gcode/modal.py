"""Modal state, which holds from line to line, computed for all the lines of a chunk at once."""

import numpy as np

from potsherd.arrays import Array


def latest(is_set: Array, values: Array, first: float) -> Array:
    """At each line, the value at the last line so far that is set. Before any, `first`."""
    places = np.flatnonzero(is_set)
    edges = np.concatenate([[0], places, [len(is_set)]])
    return np.repeat(np.concatenate([[first], values[places]]), edges[1:] - edges[:-1])


def running(is_set: Array, values: Array, steps: Array, first: float) -> Array:
    """A position that some lines set, and others move by a step."""
    travelled = np.cumsum(steps)
    positions: Array = latest(is_set, values - travelled, first) + travelled
    return positions


def before(values: Array, first: float) -> Array:
    """What held before each line, from what holds after it."""
    return np.concatenate([[first], values[:-1]])
