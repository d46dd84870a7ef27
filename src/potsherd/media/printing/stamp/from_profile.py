"""Finds stamped layers in a plot of brightness along one line."""

import numpy as np

from potsherd.arrays import Array
from potsherd.media.printing.measure.columns import Profile
from potsherd.media.printing.measure.pictures.line_profiles import (
    LAYERS_OF_A_SAMPLE,
    pitches_to_try,
    resampled,
)
from potsherd.media.printing.measure.pictures.marks import layer_count
from potsherd.media.printing.measure.pictures.straightener import ROWS_A_LAYER
from potsherd.media.printing.measure.pieces import MeasuredPiece

from .from_marks import read_runs

_LEAST_REGULARITY = 0.45


def stamped_pieces(profile: Profile, name: str) -> list[MeasuredPiece]:
    """The layers, read as if they were stamped."""
    brightness = profile.brightness
    fits = [_regular_layers(brightness, pitch) for pitch in pitches_to_try(len(brightness))]
    _, regularity, pitch = max(fits, default=(0, 0, 0))
    if regularity < _LEAST_REGULARITY:
        return []
    rows = resampled(brightness, pitch)
    return [run.as_piece(name) for run in read_runs(rows[None], *layer_count(rows))]


def _regular_layers(brightness: Array, pitch: float) -> tuple[float, float, float]:
    """A merit for layers of about this pitch, their regularity where it is best, and their true pitch."""
    count, regularity = layer_count(resampled(brightness, pitch))
    best = np.argsort(-regularity)[: LAYERS_OF_A_SAMPLE * ROWS_A_LAYER]
    rate = float(np.median(np.gradient(count)[best])) * ROWS_A_LAYER
    typical, layers = float(regularity[best].mean()), len(best) / ROWS_A_LAYER * rate
    # A few waves of anything look regular.
    return typical - 1.5 / np.sqrt(max(layers, 1)), typical, pitch / max(rate, 0.5)
