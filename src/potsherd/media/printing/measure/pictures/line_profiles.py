"""Prepares a plot of brightness along one line, such as ImageJ's Plot Profile, as a strip that is already straight."""

import numpy as np
from scipy import ndimage

from potsherd.arrays import Array

from .seeds import FINEST_PITCH
from .straightener import ROWS_A_LAYER, evened

MOST_LAYERS = 5000
_PITCH_TO_PITCH = 1.5
LEAST_LAYERS = 3
LAYERS_OF_A_SAMPLE = 40


def pitches_to_try(samples: int) -> Array:
    """Samples a layer, close enough together that one is within reach of any."""
    finest = max(1.3 * FINEST_PITCH, samples / MOST_LAYERS)
    return np.exp(np.arange(np.log(finest), np.log(samples / LEAST_LAYERS), np.log(_PITCH_TO_PITCH)))


def resampled(brightness: Array, pitch: float) -> Array:
    """As a picture's strip has it: on a log scale, resampled and evened."""
    grey = brightness - min(0, brightness.min())
    level = np.log(grey / (grey.max() or 1) + 0.08)
    step = pitch / ROWS_A_LAYER
    if step > 1:
        level = ndimage.gaussian_filter1d(level, 0.4 * step)
    places = np.linspace(0, len(level) - 1, round((len(level) - 1) / step) + 1)
    return evened(ndimage.map_coordinates(level, [places], mode="mirror"))
