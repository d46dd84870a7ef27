"""Finds where a print starts again in the same place, as when a farm's file ejects each copy and repeats."""

import numpy as np

from .dialects import Feature
from .interpreter import Trace
from .modal import before
from .toolpath import Toolpath

_LEAST_DROP = 2.0  # mm
_MOST_FIRST_BEADS = 5000


class Repeats:
    """Objects that are printed one after another go back to the bed too, but each to a place of its own."""

    def __init__(self) -> None:
        self._first_beads: dict[tuple[float, ...], int] = {}
        """The line that first printed to each of the file's first points."""
        self._z = np.nan
        self._returns: list[int] = []

    def add(self, trace: Trace) -> None:
        at = np.flatnonzero(trace.extrudes)
        if not at.size:
            return

        def point(line: int) -> tuple[float, ...]:
            return float(trace.x[line]), float(trace.y[line]), float(trace.z[line])

        for line in at[: _MOST_FIRST_BEADS - len(self._first_beads)].tolist():
            self._first_beads.setdefault(point(line), trace.first_line + line)
        z = trace.z[at]
        for line in at[before(z, self._z) - z > _LEAST_DROP].tolist():
            if self._first_beads.get(point(line), np.inf) < trace.first_line + line:
                self._returns.append(trace.first_line + line)
        self._z = z[-1]

    def lines(self, toolpath: Toolpath) -> list[int]:
        """Where each copy but the first starts to print. A purge returns to one place too, but the part goes on up."""
        runs = toolpath.runs[~np.isin(toolpath.runs["feature"], [Feature.TOWER, Feature.SUPPORT])]
        found = []
        for at in np.flatnonzero(np.diff(runs["z"]) < -_LEAST_DROP).tolist():
            later = int(np.searchsorted(self._returns, runs["last"][at], side="right"))
            found += [line for line in self._returns[later : later + 1] if line <= runs["first"][at + 1]]
        return found
