"""What stands on a plate, gathered in the same pass as its toolpath."""

import numpy as np

from .dialects import Feature, Kind
from .interpreter import Trace
from .modal import latest
from .objects import ObjectLabels
from .outer_walls import OuterWallsBuilder
from .repeats import Repeats


class Survey:
    def __init__(self) -> None:
        self.walls, self.labels, self.repeats = OuterWallsBuilder(), ObjectLabels(), Repeats()
        self.highest_support = -np.inf
        """`Feature.SUPPORT` takes in skirts and shields too, and this does not."""
        self._in_support = False

    def add(self, trace: Trace) -> None:
        self.walls.add(trace)
        self.labels.add(trace)
        self.repeats.add(trace)
        is_tag, is_support = trace.kind == Kind.FEATURE, np.zeros(len(trace.kind), bool)
        for at in np.flatnonzero(is_tag & (trace.value == Feature.SUPPORT)).tolist():
            is_support[at] = b"support" in trace.line(at).lower()
        in_support = latest(is_tag, is_support, self._in_support)
        self._in_support = bool(in_support[-1])
        self.highest_support = trace.z[in_support & trace.extrudes].max(initial=self.highest_support)
