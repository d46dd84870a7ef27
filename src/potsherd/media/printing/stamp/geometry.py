"""What the things on a plate mean for its stamp: reasons to refuse, and to warn."""

import numpy as np

from potsherd.errors import InputError
from potsherd.media.printing.gcode.bodies import MILLIMETRE
from potsherd.media.printing.gcode.chunks import refusal
from potsherd.media.printing.gcode.settings import is_on
from potsherd.media.printing.gcode.survey import Survey
from potsherd.media.printing.gcode.toolpath import Toolpath

from .layer_grid import PLAIN_LAYERS, TOLERANCE, are_among
from .plan import StampPlan
from .short_objects import object_warnings
from .support_gaps import gap_warnings

_THICKEST_LAYER = 1.0  # mm
_MOST_HIDDEN_LEVELS, _MOST_HIDDEN_SHARE = 5, 0.1


def refuse_hidden_layers(toolpath: Toolpath, survey: Survey, name: str) -> None:
    """Heights between those of the outer wall would be given bits that the outside does not show."""
    walls, levels = np.array(sorted(survey.walls.levels)) / MILLIMETRE, toolpath.levels
    if len(walls) < 2:
        return
    levels = levels[(levels > walls[0]) & (levels < walls[-1])]
    wall_heights = np.diff(walls)
    below = np.searchsorted(walls, levels) - 1
    # A layer may have no outer wall, as when it is all bridge, so the walls' usual distance may be several layers.
    height = float(np.quantile(wall_heights, 0.25, method="lower"))
    layers_up = (levels - walls[below]) / height
    is_between = (np.abs(layers_up - layers_up.round()) > TOLERANCE) & ~are_among(levels, walls, height)
    hidden = levels[is_between & (wall_heights[below] < _THICKEST_LAYER)]
    if len(hidden) > max(_MOST_HIDDEN_LEVELS, _MOST_HIDDEN_SHARE * len(walls)):
        reason = (
            f"the inside of the part is printed between the layers of its outer wall, from Z {hidden[0]:g}, so a stamp "
            "could not be read from outside. Turn off brick layers (staggered perimeters)"
        )
        raise refusal(name, toolpath.first_line_at(hidden[0]), reason)


def geometry_warnings(plan: StampPlan, survey: Survey, layers_needed: int) -> tuple[str, ...]:
    objects = survey.labels.objects(survey.walls.finish({}).loops)
    warnings = object_warnings(objects, plan.tops, plan.layer_height, layers_needed)
    may_hide_supports = not plan.toolpath.is_tagged and is_on(plan.settings, "support_material")
    if survey.highest_support > plan.tops[PLAIN_LAYERS - 1] or may_hide_supports:
        warnings += gap_warnings(plan.settings, plan.layer_height, plan.shift)
    if repeats := survey.repeats.lines(plan.toolpath):
        warnings += (f"{_repeats(repeats)}, and every copy has this identifier. {_own_identifiers(repeats)}",)
    return warnings


def with_repeats(error: InputError, toolpath: Toolpath, survey: Survey) -> InputError:
    """Between copies lie end code and start code, which would pass in a file of one copy."""
    repeats = survey.repeats.lines(toolpath)
    if not repeats or "line" not in error.details:
        return error
    message = f"{error}. Note that {_repeats(repeats)}, so all copies would share one identifier. "
    return InputError(message + _own_identifiers(repeats)).with_details(**error.details, copies=len(repeats) + 1)


def _repeats(lines: list[int]) -> str:
    return f"the file prints {len(lines) + 1:,} copies in one place, the second from line {lines[0] + 1}"


def _own_identifiers(lines: list[int]) -> str:
    return f"To give each its own, stamp a file of one copy with --copies {len(lines) + 1}, and join the results"
