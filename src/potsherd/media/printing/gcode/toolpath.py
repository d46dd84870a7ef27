"""A first pass over G-code: where it prints, where it leaves the part, and what the slicer says of itself."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO

import numpy as np

from potsherd.arrays import Array
from potsherd.errors import InputError
from potsherd.progress import Progress
from potsherd.stages import logged_stage

from .chunks import exact_chunks, refusal
from .dialects import Feature, Kind, command_of
from .firmware import FIRMWARES, KLIPPER, Firmware
from .interpreter import Interpreter, Trace
from .modal import before
from .settings import SettingsReader

SPIRAL = "the wall is one spiral (vase mode), which has no layer tops to move. Slice it with one wall and no spiral"
_RUN = np.dtype([("first", int), ("last", int), ("z_before", float), ("z", float), ("feature", np.uint8)])
_OF_THE_PART = [Feature.UNTAGGED, Feature.PART, Feature.SKIN, Feature.BRIDGE]
_SIGNS_OF_SERVICE = [Kind.SERVICE, Kind.TOOL, Kind.FILAMENT_CHANGE, Kind.UNKNOWN, Kind.HOME]
MOST_LEVELS = 200_000
_MOST_RUNS = 1_000_000
_MOST_UNKNOWN_COMMANDS = _MOST_USES = 1000
_TALLEST_RAMP = _LEAST_EXCURSION = 2.0  # mm

_log = logging.getLogger(__name__)


class VaseError(InputError):
    """The wall is one spiral, so there are no layers."""


@dataclass(frozen=True)
class Toolpath:
    runs: Array
    """Printing at one Z and of one feature, in order, with their first and last lines."""
    service_moves: Array
    """Rows of a first line and an end: from one printing move to the next, around a tool change, pause or purge."""
    first_layer_line: int | None
    is_tagged: bool
    settings: dict[str, str]
    tools: frozenset[int]
    unknown_commands: dict[str, list[int]]
    """The first lines on which each is used. Homing counts as one."""
    last_absolute_e: int
    last_absolute_bead: dict[Firmware, int]
    """The last line at which each firmware takes the E of a printing move as absolute, or -1."""
    filament_per_mm: float
    """Of a typical bead, in the unit of E."""
    is_volumetric: bool
    z_offset: float
    """The real Z, less the one that comments state."""

    @property
    def levels(self) -> Array:
        """Each Z at which the part is printed, from the lowest. Without tags, those of its supports too."""
        return np.unique(self.runs["z"][np.isin(self.runs["feature"], _OF_THE_PART)])

    def first_line_at(self, z: float) -> int:
        return int(self.runs["first"][np.argmax(self.runs["z"] == z)])


class ToolpathBuilder:
    def __init__(self, name: str) -> None:
        self._name = name
        self._runs: list[Array] = []
        self._open_run = np.zeros(0, _RUN)
        self._highest = -np.inf
        self._service_moves: list[Array] = []
        self._after_printing, self._in_service = 0, False
        self._first_layer_line: int | None = None
        self._is_tagged = False
        self._settings = SettingsReader()
        self._tools: set[int] = set()
        self._unknown_commands: dict[str, list[int]] = {}
        self._last_absolute_e = -1
        self._last_absolute_bead = dict.fromkeys(FIRMWARES, -1)
        self._beads: list[float] = []
        self._is_volumetric = False
        self._z_offsets: list[float] = []

    def add(self, trace: Trace) -> None:
        lines, printing = trace.lines, np.flatnonzero(trace.extrudes)
        if (inches := lines[(trace.kind == Kind.INCHES) & (trace.value == 1)]).size:
            raise refusal(self._name, inches[0], "G20 sets inches, and only millimetres are understood")
        if self._first_layer_line is None and (layers := lines[trace.kind == Kind.LAYER]).size:
            self._first_layer_line = int(layers[0])
        self._is_tagged |= bool((trace.feature[printing] == Feature.PART).any())
        self._tools.update(trace.value[trace.kind == Kind.TOOL].astype(int).tolist())
        self._last_absolute_e = int(lines[trace.has("E") & ~trace.is_relative_e].max(initial=self._last_absolute_e))
        for firmware, last in self._last_absolute_bead.items():
            is_absolute_bead = trace.extrudes & ~firmware.is_e_relative(trace.modes)
            self._last_absolute_bead[firmware] = int(lines[is_absolute_bead].max(initial=last))
        self._settings.add(trace)
        self._add_unknown_commands(trace)
        self._add_service_moves(trace, lines[printing])
        if printing.size:
            self._add_runs(trace, printing)
            self._is_volumetric |= bool(trace.is_volumetric[printing].any())
        if (long := printing[trace.length[printing] > 0.2]).size:
            self._beads.append(float(np.median(trace.filament[long] / trace.length[long])))
        if (stated := printing[~np.isnan(trace.stated_z[printing])]).size:
            self._z_offsets.append(float(np.median(trace.z[stated] - trace.stated_z[stated])))

    def _add_unknown_commands(self, trace: Trace) -> None:
        for at in np.flatnonzero((trace.kind == Kind.UNKNOWN) | (trace.kind == Kind.HOME)).tolist():
            if len(self._unknown_commands) >= _MOST_UNKNOWN_COMMANDS:
                break
            uses = self._unknown_commands.setdefault(command_of(trace.line(at)), [])
            if len(uses) < _MOST_USES:
                uses.append(trace.first_line + at)

    def _add_service_moves(self, trace: Trace, printing: Array) -> None:
        is_custom = (trace.kind == Kind.FEATURE) & (trace.value == Feature.CUSTOM)
        signs = trace.lines[np.isin(trace.kind, _SIGNS_OF_SERVICE) | is_custom]
        has_sign = np.zeros(len(printing) + 1, bool)  # for the gap before each printing move, and after the last
        has_sign[np.searchsorted(printing, signs)] = True
        has_sign[0] |= self._in_service
        firsts = np.append(self._after_printing, printing + 1)
        self._service_moves.append(np.column_stack([firsts[:-1], printing])[has_sign[:-1]])
        self._after_printing, self._in_service = int(firsts[-1]), bool(has_sign[-1])

    def _add_runs(self, trace: Trace, printing: Array) -> None:
        z, feature = trace.z[printing].round(6), trace.feature[printing]
        firsts = np.flatnonzero((z != before(z, np.nan)) | (feature != before(feature, -1)))
        runs = np.zeros(len(firsts), _RUN)
        runs["first"] = trace.first_line + printing[firsts]
        runs["last"] = trace.first_line + printing[np.append(firsts[1:], len(z)) - 1]
        runs["z_before"], runs["z"] = trace.z_before[printing[firsts]].round(6), z[firsts]
        runs["feature"] = feature[firsts]
        if self._open_run.size and self._open_run[0][["z", "feature"]] == runs[0][["z", "feature"]]:
            self._open_run["last"], runs = runs["last"][0], runs[1:]
        runs = np.concatenate([self._open_run, runs])
        runs, following, self._open_run = runs[:-1], runs[1:], runs[-1:]

        # A run from which the bead goes on climbing is a step of a scarf seam or a spiral, and no layer's top.
        is_step = (following["z_before"] == runs["z"]) & (following["z"] > runs["z"])
        highest = np.maximum.accumulate(np.append(self._highest, np.where(is_step, -np.inf, runs["z"])))
        self._highest = highest[-1]
        is_spiral = is_step & (runs["z"] > highest[:-1] + _TALLEST_RAMP) & (runs["z_before"] < runs["z"])
        if is_spiral.any():
            raise refusal(self._name, runs["first"][is_spiral][0], SPIRAL, VaseError).with_details(spiral=True)
        self._runs.append(runs[~is_step])
        if sum(map(len, self._runs)) > _MOST_RUNS:
            raise refusal(self._name, trace.first_line, f"the height or feature changes over {_MOST_RUNS:,} times")

    def finish(self) -> Toolpath:
        runs = np.concatenate([*self._runs, self._open_run])
        runs = runs[runs["last"] >= (self._first_layer_line or 0)]
        signed = np.concatenate([np.zeros((0, 2), int), *self._service_moves])
        is_purge = runs["feature"] != Feature.TOWER  # a wipe tower may lag far below the part
        is_purge[is_purge] = _purges(runs[is_purge], signed[:, 1])
        purges, runs = runs[is_purge], runs[~is_purge]
        gaps = np.column_stack([np.append(0, runs["last"] + 1), np.append(runs["first"], np.iinfo(int).max)])
        with_purge = gaps[np.searchsorted(runs["first"], purges["first"])]
        service_moves = np.concatenate([signed, with_purge, gaps[-1:]])
        return Toolpath(
            runs=runs,
            service_moves=_merged(service_moves),
            first_layer_line=self._first_layer_line,
            is_tagged=self._is_tagged,
            settings=self._settings.settings,
            tools=frozenset(self._tools),
            unknown_commands=self._unknown_commands,
            last_absolute_e=self._last_absolute_e,
            last_absolute_bead=self._last_absolute_bead,
            filament_per_mm=float(np.median(self._beads or [np.nan])),
            is_volumetric=self._is_volumetric,
            z_offset=round(float(np.median(self._z_offsets or [0])), 4),
        )


def _purges(runs: Array, service_ends: Array) -> Array:
    """Runs far above both neighbours, or far below. Straight after a tool change or pause, any distance counts."""
    z = runs["z"]
    if len(z) < 3:
        return np.zeros(len(z), bool)
    earlier, later = before(z, 0), np.append(z[1:], z[-2])
    distance = np.maximum(z - np.maximum(earlier, later), np.minimum(earlier, later) - z)
    least = np.where(np.isin(runs["first"], service_ends), 0, _LEAST_EXCURSION)
    least[[0, -1]] = _LEAST_EXCURSION
    is_far = distance > least
    is_far[1:-1] &= np.abs(earlier - later)[1:-1] < _LEAST_EXCURSION

    # A layer between two purges is as far from them as they are from it, but it is longer.
    spans = np.pad(np.where(is_far, runs["last"] - runs["first"], np.inf), 1, constant_values=np.inf)
    found: Array = is_far & (spans[1:-1] < np.minimum(spans[:-2], spans[2:]))
    return found


def _merged(spans: Array) -> Array:
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    ends = np.maximum.accumulate(spans[:, 1])
    is_new = spans[:, 0] > before(ends, -1)
    return np.column_stack([spans[is_new, 0], ends[np.append(is_new[1:], True)]])


def read_toolpath(
    source: IO[bytes],
    name: str,
    progress: Progress,
    firmware: Firmware = KLIPPER,
    observe: Callable[[Trace], None] | None = None,
) -> Toolpath:
    interpreter, builder = Interpreter(firmware), ToolpathBuilder(name)
    with logged_stage(_log, "read the toolpath") as counts:
        for text in exact_chunks(source, name, "reading", progress):
            builder.add(trace := interpreter.run(text))
            if observe:
                observe(trace)
        toolpath = builder.finish()
        counts.update(
            {"lines": interpreter.lines_run, "runs": len(toolpath.runs), "service moves": len(toolpath.service_moves)}
        )
    return toolpath
