"""How much each extrusion grows or shrinks when its layer does."""

import numpy as np

from potsherd.arrays import Array
from potsherd.media.printing.gcode.dialects import Feature
from potsherd.media.printing.gcode.interpreter import Trace
from potsherd.media.printing.gcode.settings import numbers

from .layer_grid import TOLERANCE
from .plan import StampPlan

_ON_THE_GRID = [Feature.PART, Feature.SKIN]
_KEPT = [Feature.BRIDGE, Feature.IRONING]
_IRONING_SHARE = 0.2
_PURGE_FACTOR = 8
_LEAST_PURGE = 0.5  # mm of filament


def growth(plan: StampPlan, top: Array, height: Array) -> Array:
    """Of a bead's cross-section. Its neighbours stay where they are, so it fills the same width at its new height."""
    scales: Array = 1 + (plan.lift(top) - plan.lift(top - height)) / height
    return scales


def scales(plan: StampPlan, trace: Trace, prints: Array) -> Array:
    """The factor on each line's filament."""
    at = np.flatnonzero(prints)
    z, feature, stated = trace.z[at], trace.feature[at], trace.bead_height[at]
    height = np.where(stated > 0, stated, plan.layer_height)

    # A scarf seam ends below its layer's top, and is squeezed or stretched with that layer.
    above = plan.tops[np.minimum(np.searchsorted(plan.tops, z - TOLERANCE * plan.layer_height), len(plan.tops) - 1)]
    is_scarf = np.isin(feature, _ON_THE_GRID) & (above - z > TOLERANCE * plan.layer_height) & (z > plan.tops[0])
    found = growth(plan, np.where(is_scarf, above, z), np.where(is_scarf, plan.layer_height, height))

    result = np.ones(len(prints))
    result[at] = np.where(np.isin(feature, _KEPT) | _is_no_bead(plan, trace, at), 1, found.round(6))
    return result


def _is_no_bead(plan: StampPlan, trace: Trace, at: Array) -> Array:
    """What no tag tells, and its flow does: a purge, Cura's ironing, and Slic3r's bridges."""
    filament, length, feature = trace.filament[at], trace.length[at], trace.feature[at]
    typical = plan.toolpath.filament_per_mm * length
    is_purge = (filament > _PURGE_FACTOR * typical) & (filament > _LEAST_PURGE)
    found: Array = is_purge | ((feature == Feature.SKIN) & (filament < _IRONING_SHARE * typical))

    keys = ("bridge_flow_ratio", "bridge_speed", "nozzle_diameter", "filament_diameter", "extrusion_multiplier")
    values = [value for key in keys for value in numbers(plan.settings, key) if value]
    if not plan.toolpath.is_tagged and len(values) == len(keys):
        ratio, speed, nozzle, diameter, multiplier = values
        round_bead = ratio * multiplier * (nozzle / diameter) ** 2 * length
        # Slic3r fattens a bridge's round bead, so that a whole number of them fills the gap.
        is_round = np.abs(filament - round_bead) < 0.002 * round_bead + 1e-4
        is_fattened = (filament > np.maximum(round_bead, 1.15 * typical)) & (filament < 1.6 * round_bead)
        found |= (np.abs(trace.feed[at] - 60 * speed) < 1) & (is_round | is_fattened)
    return found
