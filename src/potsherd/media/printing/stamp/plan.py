"""Decides where each layer's top goes, or why the part cannot be stamped."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from potsherd.arrays import Array
from potsherd.errors import InputError
from potsherd.media.printing.gcode.chunks import refusal
from potsherd.media.printing.gcode.dialects import Feature
from potsherd.media.printing.gcode.firmware import FIRMWARES, Firmware
from potsherd.media.printing.gcode.settings import is_on, is_vase
from potsherd.media.printing.gcode.toolpath import MOST_LEVELS, SPIRAL, Toolpath
from potsherd.wording import counted

from .layer_grid import PLAIN_LAYERS, are_among, plain_grid, stamped_grid
from .layout import stamp_code
from .options import NO_OPTIONS, StampOptions
from .printer_limits import choose_shift, printer_limits

_MOST_UNEVEN_LAYERS = 5
_SURELY_A_STAMP = 32  # layers


@dataclass(frozen=True)
class StampPlan:
    toolpath: Toolpath
    settings: Mapping[str, str]
    tops: Array
    """Of the evenly spaced layers, before stamping."""
    signs: Array
    layer_height: float
    shift: float
    """In millimetres."""
    body_start: int
    """The first line after the start code."""
    firmwares: tuple[Firmware, ...]
    """Those that the file may be meant for. The result must be right on each."""
    warnings: tuple[str, ...]
    options: StampOptions = NO_OPTIONS

    def lift(self, z: Array) -> Array:
        """How far each Z moves. It is linear between tops. The shift is under half a layer, so Z keeps its order."""
        lifts = np.pad(self.signs * self.shift, (PLAIN_LAYERS, 1))
        found: Array = np.interp(z, self.tops, lifts).round(4)
        return found


def signs_of(identifier: bytes, count: int) -> Array:
    word = stamp_code(8 * len(identifier)).encode(identifier, length=count)
    return np.where(word.tolist(), 1, -1)


def count_layers(toolpath: Toolpath, foot: float, top: float, between: int) -> int:
    """Untagged heights below the grid may be a raft or a purge line, so they do not count."""
    levels = toolpath.levels
    return between + int((levels > top).sum()) + (int((levels < foot).sum()) if toolpath.is_tagged else 0)


def make_plan(
    toolpath: Toolpath,
    identifier: bytes,
    outer_settings: Mapping[str, str],
    name: str,
    options: StampOptions = NO_OPTIONS,
) -> StampPlan:
    settings = {**outer_settings, **toolpath.settings}
    tops = _layer_tops(toolpath, settings, name)
    height = round(float(tops[-1] - tops[0]) / (len(tops) - 1), 5)
    body_start = toolpath.first_layer_line
    if body_start is None:  # a purge line may share the first layer's Z, so only the second is surely printing
        body_start = int(toolpath.runs["first"][max(0, int(np.argmax(toolpath.runs["z"] == tops[2])) - 1)])
    limits = printer_limits(settings, toolpath.tools, toolpath.filament_per_mm, height, options, toolpath.is_volumetric)
    shift, warnings = choose_shift(limits, height, name), limits.warnings
    supports = toolpath.runs["z"][np.isin(toolpath.runs["feature"], [Feature.SUPPORT, Feature.UNTAGGED])]
    if _strays(supports, tops, height).size:
        warnings += (f"supports have layer heights of their own, and each changes by up to {2 * shift:.3g} mm",)
    signs = signs_of(identifier, len(tops) - PLAIN_LAYERS - 1)
    firmwares = options.firmwares or _firmwares(toolpath, settings, body_start)
    return StampPlan(toolpath, settings, tops, signs, height, shift, body_start, firmwares, warnings, options)


def _firmwares(toolpath: Toolpath, settings: Mapping[str, str], body_start: int) -> tuple[Firmware, ...]:
    """If the slicer says that E is relative, a firmware that takes it as absolute cannot print even the original."""
    if not is_on(settings, "use_relative_e_distances"):
        return FIRMWARES
    return tuple(each for each in FIRMWARES if toolpath.last_absolute_bead[each] < body_start) or FIRMWARES


def _strays(levels: Array, tops: Array, height: float) -> Array:
    """The levels that lie between stamped tops."""
    levels = levels[(levels > tops[PLAIN_LAYERS - 1]) & (levels < tops[-1])]
    strays: Array = levels[~are_among(levels, tops, height)]
    return strays


def _layer_tops(toolpath: Toolpath, settings: Mapping[str, str], name: str) -> Array:
    levels = toolpath.levels
    if not levels.size:
        raise InputError(f"{name} prints nothing: no move in it pushes filament at a known Z. Give the slicer's G-code")
    if len(levels) > MOST_LEVELS:
        raise InputError(f"{name} prints at {len(levels):,} heights, and the limit is {MOST_LEVELS:,}")
    if is_vase(settings):
        raise refusal(name, toolpath.first_line_at(levels[-1]), SPIRAL)
    stamp = stamped_grid(levels.tolist())
    if stamp and (stamp.has_plain_top or min(stamp.signs.count(1), stamp.signs.count(-1)) >= _SURELY_A_STAMP):
        reason = "the layers are already stamped, from here on. Stamp the file that the slicer made"
        raise refusal(name, toolpath.first_line_at(stamp.tops[PLAIN_LAYERS]), reason)

    tops = np.array(plain_grid(levels.tolist()))
    if len(tops) < PLAIN_LAYERS + 2 and len(levels) - len(tops) <= _MOST_UNEVEN_LAYERS:
        raise InputError(
            f"{name} is too short to stamp: it has {counted(len(levels), 'layer')}. Try standing it on end"
        )
    height = (tops[-1] - tops[0]) / max(1, len(tops) - 1)
    has_no_supports = "support_material" in settings and not is_on(
        settings, "support_material", "raft_layers", "support_material_enforce_layers"
    )
    below, above = levels[levels < tops[0]], levels[levels > tops[-1]]
    uneven = above[:1] if len(above) > _MOST_UNEVEN_LAYERS or len(tops) < PLAIN_LAYERS + 2 else above[:0]
    if len(tops) < PLAIN_LAYERS + 2:
        uneven = np.append(uneven, tops[0])
    elif toolpath.is_tagged or has_no_supports:
        uneven = np.concatenate([uneven, below[_MOST_UNEVEN_LAYERS:][-1:], _strays(levels, tops, height)])
    if uneven.size == 1 and toolpath.first_line_at(uneven[0]) < toolpath.first_line_at(tops[0]):
        reason = (
            f"the part starts at Z {uneven[0]:g}, above layers that follow it and that a stamp would move. Lower the "
            "raft's air gap or the first layer's Z overlap, or use thicker layers"
        )
        raise refusal(name, toolpath.first_line_at(uneven[0]), reason)
    if uneven.size:
        reason = (
            f"the layer at Z {uneven.min():g} is out of step with those of {height:.3g} mm, and a stamp needs one "
            "layer height throughout. Turn off variable layer height, and give all objects the same layers"
        )
        raise refusal(name, toolpath.first_line_at(uneven.min()), reason).with_details(layer_height=float(height))
    return tops
