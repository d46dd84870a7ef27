"""Decides where each layer's top goes, or why the part cannot be stamped."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from potsherd.arrays import Array
from potsherd.errors import InputError
from potsherd.media.printing.gcode.dialects import Feature
from potsherd.media.printing.gcode.firmware import FIRMWARES, Firmware
from potsherd.media.printing.gcode.interpreter import refusal
from potsherd.media.printing.gcode.toolpath import SPIRAL, Survey
from potsherd.wording import counted

from .layer_grid import PLAIN_LAYERS, TOLERANCE, plain_ladder, stamped_ladder
from .layout import stamp_code
from .printer_limits import choose_shift, is_on, printer_limits

_MOST_UNEVEN_LAYERS = 5
_SURELY_A_STAMP = 32  # layers
_MOST_LEVELS = 200_000


@dataclass(frozen=True)
class Plan:
    survey: Survey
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
    notes: tuple[str, ...]

    def lift(self, z: Array) -> Array:
        """How far each Z moves. It is linear between tops. The shift is under half a layer, so Z keeps its order."""
        lifts = np.pad(self.signs * self.shift, (PLAIN_LAYERS, 1))
        found: Array = np.interp(z, self.tops, lifts).round(4)
        return found


def signs_of(identifier: bytes, count: int) -> Array:
    word = stamp_code(8 * len(identifier)).encode(identifier, length=count)
    return np.where(word.tolist(), 1, -1)


def count_layers(survey: Survey, foot: float, top: float, between: int) -> int:
    """Untagged heights below the ladder may be a raft or a purge line, so they do not count."""
    levels = survey.levels
    return between + int((levels > top).sum()) + (int((levels < foot).sum()) if survey.is_tagged else 0)


def make_plan(survey: Survey, identifier: bytes, outer_settings: Mapping[str, str], name: str) -> Plan:
    settings = {**outer_settings, **survey.settings}
    tops = _layer_tops(survey, settings, name)
    height = round(float(tops[-1] - tops[0]) / (len(tops) - 1), 5)
    body_start = survey.first_layer_line
    if body_start is None:  # a purge line may share the first layer's Z, so only the second is surely printing
        body_start = int(survey.runs["first"][max(0, int(np.argmax(survey.runs["z"] == tops[2])) - 1)])
    limits = printer_limits(settings, survey.tools, survey.filament_per_mm, height)
    shift, notes = choose_shift(limits, height, name), limits.notes
    supports = survey.runs["z"][np.isin(survey.runs["feature"], [Feature.SUPPORT, Feature.UNTAGGED])]
    if _strays(supports, tops, height).size:
        notes += (f"supports have layer heights of their own, and each changes by up to {2 * shift:.3g} mm",)
    signs = signs_of(identifier, len(tops) - PLAIN_LAYERS - 1)
    return Plan(
        survey, settings, tops, signs, height, shift, body_start, _firmwares(survey, settings, body_start), notes
    )


def _firmwares(survey: Survey, settings: Mapping[str, str], body_start: int) -> tuple[Firmware, ...]:
    """If the slicer says that E is relative, a firmware that takes it as absolute cannot print even the original."""
    if not is_on(settings, "use_relative_e_distances"):
        return FIRMWARES
    return tuple(each for each in FIRMWARES if survey.last_absolute_bead[each] < body_start) or FIRMWARES


def _strays(levels: Array, tops: Array, height: float) -> Array:
    """The levels that lie between stamped tops."""
    levels = levels[(levels > tops[PLAIN_LAYERS - 1]) & (levels < tops[-1])]
    above = np.searchsorted(tops, levels)
    strays: Array = levels[np.minimum(tops[above] - levels, levels - tops[above - 1]) > TOLERANCE * height]
    return strays


def _layer_tops(survey: Survey, settings: Mapping[str, str], name: str) -> Array:
    levels = survey.levels
    if not levels.size:
        raise InputError(f"{name} prints nothing: no move in it pushes filament at a known Z. Give the slicer's G-code")
    if len(levels) > _MOST_LEVELS:
        raise InputError(f"{name} prints at {len(levels):,} heights, and the limit is {_MOST_LEVELS:,}")
    if is_on(settings, "spiral_vase", "spiral_mode"):
        raise refusal(name, survey.first_line_at(levels[-1]), SPIRAL)
    stamp = stamped_ladder(levels.tolist())
    if stamp and (stamp.has_plain_top or min(stamp.signs.count(1), stamp.signs.count(-1)) >= _SURELY_A_STAMP):
        reason = "the layers are already stamped, from here on. Stamp the file that the slicer made"
        raise refusal(name, survey.first_line_at(stamp.tops[PLAIN_LAYERS]), reason)

    tops = np.array(plain_ladder(levels.tolist()))
    if len(levels) < PLAIN_LAYERS + 2:
        raise InputError(f"{name} is too short to stamp: it has {counted(len(levels), 'layer')}")
    height = (tops[-1] - tops[0]) / max(1, len(tops) - 1)
    has_no_supports = "support_material" in settings and not is_on(
        settings, "support_material", "raft_layers", "support_material_enforce_layers"
    )
    below, above = levels[levels < tops[0]], levels[levels > tops[-1]]
    uneven = above[:1] if len(above) > _MOST_UNEVEN_LAYERS or len(tops) < PLAIN_LAYERS + 2 else above[:0]
    if len(tops) < PLAIN_LAYERS + 2:
        uneven = np.append(uneven, tops[0])
    elif survey.is_tagged or has_no_supports:
        uneven = np.concatenate([uneven, below[_MOST_UNEVEN_LAYERS:][-1:], _strays(levels, tops, height)])
    if uneven.size:
        reason = (
            f"the layer at Z {uneven.min():g} is out of step with those of {height:.3g} mm, and a stamp needs one "
            "layer height throughout. Turn off variable layer height, and give all objects the same layers"
        )
        raise refusal(name, survey.first_line_at(uneven.min()), reason)
    return tops
