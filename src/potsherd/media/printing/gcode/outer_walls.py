"""Finds the heights at which G-code extrudes outer walls, and the loops that they make."""

import logging
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from potsherd.arrays import Array
from potsherd.media.io.streams import StrPath
from potsherd.progress import Progress
from potsherd.stages import logged_stage

from .bodies import LOOP, MILLIMETRE, Body, bodies_of
from .chunks import tolerant_chunks
from .containers import Plate, opened_gcode
from .dialects import Kind, tags_outer_wall
from .interpreter import Interpreter, Trace
from .modal import before, latest
from .settings import SettingsReader
from .toolpath import MOST_LEVELS

_MOST_LOOPS = 2_000_000
_MOST_FLAT_BEADS = 16
_MOST_BEADS_HELD = 4096

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class OuterWalls:
    levels: set[int]
    """The heights of level walls, in tenths of a micrometre."""
    loops: Array
    settings: dict[str, str]
    are_tagged: bool
    """Whether any comment announces an outer wall."""
    highest_slope: int
    """How high walls are extruded while Z changes, as in a scarf seam or a vase."""

    @cached_property
    def bodies(self) -> list[Body]:
        return bodies_of(self.loops)


def read_outer_walls(path: StrPath, progress: Progress) -> list[OuterWalls]:
    """Those of each plate, in the order of the plates' names."""
    with opened_gcode(path, progress) as container:
        return [_of_plate(plate, progress) for plate in sorted(container.plates, key=lambda plate: plate.name)]


def _of_plate(plate: Plate, progress: Progress) -> OuterWalls:
    interpreter, builder, reader = Interpreter(tolerant=True), OuterWallsBuilder(), SettingsReader()
    with logged_stage(_log, "find outer walls") as counts:
        for text in tolerant_chunks(plate.text, plate.name, "Reading G-code", progress):
            trace = interpreter.run(text)
            builder.add(trace)
            reader.add(trace)
            if len(builder.levels) > MOST_LEVELS:
                break
        walls = builder.finish({**plate.settings, **reader.settings})
        counts.update(lines=interpreter.lines_run, heights=len(walls.levels), loops=len(walls.loops))
    return walls


class _Beads(NamedTuple):
    """Moves that extrude outer wall, in order."""

    x_before: Array
    y_before: Array
    x: Array
    y: Array
    level: Array
    slopes: Array
    follows_gap: Array
    """A travel, a retraction, another feature or a change of layer came since the bead before."""
    line: Array


class OuterWallsBuilder:
    def __init__(self) -> None:
        self.levels: set[int] = set()
        self._loops = [np.zeros(0, LOOP)]
        self._loop_count = self._highest_slope = 0
        self._are_tagged = self._in_wall = False
        self._in_gap = True
        self._held: _Beads | None = None
        """The last loop so far, which the next chunk may continue."""

    def add(self, trace: Trace) -> None:
        beads = self._beads(trace)
        if not beads.level.size:
            return
        self._highest_slope = int(beads.level[beads.slopes].max(initial=self._highest_slope))
        if self._held:
            beads = _Beads(*map(np.concatenate, zip(self._held, beads, strict=True)))
        firsts = _firsts(beads)
        self._held = None
        if len(beads.level) - firsts[-1] < _MOST_BEADS_HELD:
            self._held = _Beads(*(column[firsts[-1] :] for column in beads))
        self._add_loops(beads, firsts, but_last=self._held is not None)

    def finish(self, settings: dict[str, str]) -> OuterWalls:
        if self._held:
            self._add_loops(self._held, _firsts(self._held), but_last=False)
        return OuterWalls(self.levels, np.concatenate(self._loops), settings, self._are_tagged, self._highest_slope)

    def _beads(self, trace: Trace) -> _Beads:
        moves = trace.has("X") | trace.has("Y") | (trace.motion > 1)
        in_wall = self._in_outer_wall(trace) & trace.has("E")
        at = np.flatnonzero(moves & in_wall & trace.pushes)
        at = at[~np.isnan(trace.x_before[at] + trace.y_before[at] + trace.z_before[at])]  # as after homing
        gaps = np.flatnonzero((moves & ~in_wall) | (trace.filament < 0) | (trace.kind == Kind.LAYER))
        has_gap = np.zeros(len(at) + 1, bool)  # before each bead, and after the last
        has_gap[np.searchsorted(at, gaps)] = True
        has_gap[0] |= self._in_gap
        self._in_gap = bool(has_gap[-1])
        level, level_before = (np.rint(z[at] * MILLIMETRE).astype(np.int64) for z in (trace.z, trace.z_before))
        ends = (column[at] for column in (trace.x_before, trace.y_before, trace.x, trace.y))
        return _Beads._make([*ends, level, level != level_before, has_gap[:-1], trace.first_line + at])

    def _in_outer_wall(self, trace: Trace) -> Array:
        is_tag, is_wall = np.zeros((2, len(trace.kind)), bool)
        for at in np.flatnonzero(trace.kind == Kind.FEATURE).tolist():
            if (tag := tags_outer_wall(trace.line(at))) is not None:
                is_tag[at], is_wall[at] = True, tag
        in_wall = latest(is_tag, is_wall, self._in_wall)
        self._in_wall = bool(in_wall[-1])
        self._are_tagged |= bool(is_wall.any())
        return in_wall

    def _add_loops(self, beads: _Beads, firsts: Array, but_last: bool) -> None:
        # Some of a slope's moves are too short to change its rounded Z. So a few level beads that lead straight into a
        # slope are a part of it.
        leads_into_slope = np.append((beads.slopes & ~beads.follows_gap)[firsts[1:]], False)
        is_short = np.diff(firsts, append=len(beads.level)) <= _MOST_FLAT_BEADS
        is_level = ~beads.slopes[firsts] & ~(leads_into_slope & is_short)
        is_level[-1] &= not but_last
        self.levels.update(beads.level[firsts[is_level]].tolist())
        if self._loop_count < _MOST_LOOPS:
            self._loops.append(_measured(beads, firsts)[is_level])
            self._loop_count += len(self._loops[-1])


def _firsts(beads: _Beads) -> Array:
    """Where each loop starts. A bead that slopes stands alone."""
    differs = beads.level != before(beads.level, np.nan)
    return np.flatnonzero(differs | beads.follows_gap | beads.slopes | before(beads.slopes, False))


def _measured(beads: _Beads, firsts: Array) -> Array:
    """Each loop is closed by a straight line. Its area is by the shoelace formula."""
    x0, y0, x1, y1 = beads.x_before, beads.y_before, beads.x, beads.y
    lasts = np.append(firsts[1:], len(x1)) - 1
    start_x, start_y, end_x, end_y = x0[firsts], y0[firsts], x1[lasts], y1[lasts]
    loops = np.zeros(len(firsts), LOOP)
    loops["level"], loops["line"] = beads.level[firsts], beads.line[firsts]
    loops["box"] = np.column_stack(
        [
            extreme(extreme.reduceat(ends, firsts), start)
            for extreme in (np.minimum, np.maximum)
            for ends, start in ((x1, start_x), (y1, start_y))
        ]
    )
    sides = np.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2)
    loops["length"] = np.add.reduceat(sides, firsts) + np.hypot(end_x - start_x, end_y - start_y)
    loops["area"] = np.abs(np.add.reduceat(x0 * y1 - x1 * y0, firsts) + end_x * start_y - start_x * end_y) / 2
    return loops
