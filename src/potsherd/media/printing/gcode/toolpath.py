"""A first pass over G-code: where it prints, where it leaves the part, and what the slicer says of itself."""

import re
from dataclasses import dataclass
from typing import IO

import numpy as np

from potsherd.arrays import Array
from potsherd.progress import Progress

from .dialects import Feature, Kind
from .firmware import FIRMWARES, Firmware
from .interpreter import Block, before, blocks, refusal

SPIRAL = "the wall is one spiral (vase mode), which has no layer tops to move. Slice it with one wall and no spiral"
_RUN = np.dtype([("first", int), ("last", int), ("z_before", float), ("z", float), ("feature", np.uint8)])
_OF_THE_PART = [Feature.UNTAGGED, Feature.PART, Feature.SKIN, Feature.BRIDGE]
_ERRANDS = [Kind.ERRAND, Kind.TOOL, Kind.SERVICE, Kind.UNKNOWN, Kind.HOME]
_MOST_RUNS = 1_000_000
_MOST_SETTINGS = 5000
_LONGEST_SETTING = 256
_TALLEST_RAMP = _LEAST_EXCURSION = 2.0  # mm
_SETTING = re.compile(r"; *([\w.]+)(?: = |:)(.*)")
_CURA_NOZZLE = re.compile(r"machine_nozzle_size = ([\d.]+)")


@dataclass(frozen=True)
class Survey:
    runs: Array
    """Stretches of printing at one Z, in order, with their first and last lines."""
    errands: Array
    """Rows of a first line and an end: from one printing move to the next, around a tool change, pause or purge."""
    first_layer_line: int | None
    is_tagged: bool
    settings: dict[str, str]
    tools: frozenset[int]
    last_absolute_e: int
    last_absolute_bead: dict[Firmware, int]
    """The last line at which each firmware takes the E of a printing move as absolute, or -1."""
    filament_per_mm: float
    """Of a typical bead."""
    z_offset: float
    """The real Z, less the one that comments state."""

    @property
    def levels(self) -> Array:
        """Each Z at which the part is printed, from the lowest. Without tags, those of its supports too."""
        return np.unique(self.runs["z"][np.isin(self.runs["feature"], _OF_THE_PART)])

    def first_line_at(self, z: float) -> int:
        return int(self.runs["first"][np.argmax(self.runs["z"] == z)])


class Surveyor:
    def __init__(self, name: str) -> None:
        self._name = name
        self._runs: list[Array] = []
        self._open_run = np.zeros(0, _RUN)
        self._highest = -np.inf
        self._errands: list[Array] = []
        self._after_printing, self._on_errand = 0, False
        self._first_layer_line: int | None = None
        self._is_tagged = False
        self._settings: dict[str, str] = {}
        self._cura_settings = ""
        self._tools: set[int] = set()
        self._last_absolute_e = -1
        self._last_absolute_bead = dict.fromkeys(FIRMWARES, -1)
        self._beads: list[float] = []
        self._z_offsets: list[float] = []

    def add(self, block: Block) -> None:
        lines, printing = block.lines, np.flatnonzero(block.extrudes)
        if (inches := lines[block.kind == Kind.INCHES]).size:
            raise refusal(self._name, inches[0], "G20 sets inches, and only millimetres are understood")
        if self._first_layer_line is None and (layers := lines[block.kind == Kind.LAYER]).size:
            self._first_layer_line = int(layers[0])
        self._is_tagged |= bool((block.feature[printing] == Feature.PART).any())
        self._tools.update(block.value[block.kind == Kind.TOOL].astype(int).tolist())
        self._last_absolute_e = int(lines[block.has("E") & ~block.is_relative_e].max(initial=self._last_absolute_e))
        for firmware, last in self._last_absolute_bead.items():
            is_absolute_bead = block.extrudes & ~firmware.is_e_relative(block.modes)
            self._last_absolute_bead[firmware] = int(lines[is_absolute_bead].max(initial=last))
        for at in np.flatnonzero(block.kind == Kind.SETTING).tolist():
            self._add_setting(block.line(at)[:_LONGEST_SETTING].decode(errors="replace").rstrip("\r\n"))
        self._add_errands(block, lines[printing])
        if printing.size:
            self._add_runs(block, printing)
        if (long := printing[block.length[printing] > 0.2]).size:
            self._beads.append(float(np.median(block.filament[long] / block.length[long])))
        if (stated := printing[~np.isnan(block.stated_z[printing])]).size:
            self._z_offsets.append(float(np.median(block.z[stated] - block.stated_z[stated])))

    def _add_setting(self, line: str) -> None:
        if line.startswith(";SETTING_3 "):  # one long text, cut into lines anywhere
            self._cura_settings = self._cura_settings[-_LONGEST_SETTING:] + line.removeprefix(";SETTING_3 ")
            if nozzles := _CURA_NOZZLE.findall(self._cura_settings):
                self._settings["nozzle_diameter"] = nozzles[-1]
        elif (found := _SETTING.search(line)) and len(self._settings) < _MOST_SETTINGS:
            key = found[1].lower()
            is_nozzle = re.fullmatch(r"(extruder_train\.\d\.)?nozzle[._]diameter", key)
            self._settings["nozzle_diameter" if is_nozzle else key] = found[2].strip()

    def _add_errands(self, block: Block, printing: Array) -> None:
        is_custom = (block.kind == Kind.FEATURE) & (block.value == Feature.CUSTOM)
        signs = block.lines[np.isin(block.kind, _ERRANDS) | is_custom]
        has_sign = np.zeros(len(printing) + 1, bool)  # for the gap before each printing move, and after the last
        has_sign[np.searchsorted(printing, signs)] = True
        has_sign[0] |= self._on_errand
        firsts = np.append(self._after_printing, printing + 1)
        self._errands.append(np.column_stack([firsts[:-1], printing])[has_sign[:-1]])
        self._after_printing, self._on_errand = int(firsts[-1]), bool(has_sign[-1])

    def _add_runs(self, block: Block, printing: Array) -> None:
        z, feature = block.z[printing].round(6), block.feature[printing]
        firsts = np.flatnonzero((z != before(z, np.nan)) | (feature != before(feature, -1)))
        runs = np.zeros(len(firsts), _RUN)
        runs["first"] = block.first_line + printing[firsts]
        runs["last"] = block.first_line + printing[np.append(firsts[1:], len(z)) - 1]
        runs["z_before"], runs["z"] = block.z_before[printing[firsts]].round(6), z[firsts]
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
            raise refusal(self._name, runs["first"][is_spiral][0], SPIRAL).with_details(spiral=True)
        self._runs.append(runs[~is_step])
        if sum(map(len, self._runs)) > _MOST_RUNS:
            raise refusal(self._name, block.first_line, f"the height or feature changes over {_MOST_RUNS:,} times")

    def finish(self) -> Survey:
        runs = np.concatenate([*self._runs, self._open_run])
        runs = runs[runs["last"] >= (self._first_layer_line or 0)]
        signed = np.concatenate([np.zeros((0, 2), int), *self._errands])
        is_purge = runs["feature"] != Feature.TOWER  # a wipe tower may lag far below the part
        is_purge[is_purge] = _purges(runs[is_purge], signed[:, 1])
        purges, runs = runs[is_purge], runs[~is_purge]
        gaps = np.column_stack([np.append(0, runs["last"] + 1), np.append(runs["first"], np.iinfo(int).max)])
        with_purge = gaps[np.searchsorted(runs["first"], purges["first"])]
        errands = np.concatenate([signed, with_purge, gaps[-1:]])
        return Survey(
            runs=runs,
            errands=_merged(errands),
            first_layer_line=self._first_layer_line,
            is_tagged=self._is_tagged,
            settings=self._settings,
            tools=frozenset(self._tools),
            last_absolute_e=self._last_absolute_e,
            last_absolute_bead=self._last_absolute_bead,
            filament_per_mm=float(np.median(self._beads or [np.nan])),
            z_offset=round(float(np.median(self._z_offsets or [0])), 4),
        )


def _purges(runs: Array, errand_ends: Array) -> Array:
    """Runs far above both neighbours, or far below. Straight after a tool change or pause, any distance counts."""
    z = runs["z"]
    if len(z) < 3:
        return np.zeros(len(z), bool)
    earlier, later = before(z, 0), np.append(z[1:], z[-2])
    distance = np.maximum(z - np.maximum(earlier, later), np.minimum(earlier, later) - z)
    least = np.where(np.isin(runs["first"], errand_ends), 0, _LEAST_EXCURSION)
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


def take_survey(source: IO[bytes], name: str, progress: Progress) -> Survey:
    surveyor = Surveyor(name)
    for block in blocks(source, name, "reading", progress):
        surveyor.add(block)
    return surveyor.finish()
