"""Reads a plot of brightness along one line, such as ImageJ's Plot Profile, as a wall that is already straight."""

import numpy as np
from scipy import ndimage

from potsherd.arrays import Array
from potsherd.media.printing.embed.from_marks import MODELS
from potsherd.media.printing.embed.from_picture import COSTS_OF_KINDS, best_track, track_of
from potsherd.media.printing.stamp.from_marks import Stretch, read_stretches

from .marks import layer_count
from .seeds import FINEST_PITCH
from .straightener import ROWS_A_LAYER, evened, smoothed

MOST_LAYERS = 5000
_PITCH_TO_PITCH = 1.5
_LEAST_LAYERS = 3
_LAYERS_OF_A_SAMPLE = 40
_MODELS_FOR_A_SAMPLE = [model for model in MODELS if model.lean == 0 or model[:2] == (0.6, 0.5)]
_SURE_SCORE = 14
_SCORE_OF_A_CLEAR_LAYER = 0.7
_LEAST_REGULARITY = 0.45
_ROWS_MIRRORED = 2
"""Any more, and the image of a mark further in could pass for another mark."""


def embedded_layers(brightness: Array) -> list[Array]:
    """The thicknesses, in samples, of each run of thin and thick layers."""
    score, runs = _two_heights(brightness)
    if pitch := _pitch_of_steps(brightness):
        slopes = abs(ndimage.gaussian_filter1d(brightness, max(0.5, pitch / 12), order=1))
        stepped_score, stepped = _two_heights(slopes.max() - slopes / 2)
        if stepped_score > score:
            return stepped
    return runs


def stamped_stretches(brightness: Array) -> list[Stretch]:
    """The layers, read as if they were stamped."""
    guesses = [_regular_layers(brightness, pitch) for pitch in _pitches(len(brightness))]
    _, regularity, pitch = max(guesses, default=(0, 0, 0))
    if regularity < _LEAST_REGULARITY:
        return []
    profile = _profile(brightness, pitch)
    return read_stretches(profile[None], *layer_count(profile))


def _two_heights(brightness: Array) -> tuple[float, list[Array]]:
    """A score, and the runs. A sample at each pitch shows which two pitches are worth reading whole."""
    profiles = {pitch: _profile(brightness, pitch) for pitch in _pitches(len(brightness))}
    promising = sorted(profiles, key=lambda pitch: -_promise(profiles[pitch]))[:2]
    tracks = {pitch: best_track(_with_ends(profiles[pitch])[None]).track for pitch in promising}
    if not tracks:
        return 0, []
    pitch = max(tracks, key=lambda pitch: tracks[pitch].score)
    score, _, runs = tracks[pitch]
    # A short piece cannot score much. It is believed if its layers fill most of the line.
    covered = sum(np.ptp(run.rows) for run in runs) / len(profiles[pitch])
    layers = sum(len(run.thicknesses) for run in runs)
    if score < _SURE_SCORE and (covered < 0.5 or score < _SCORE_OF_A_CLEAR_LAYER * layers):
        return 0, []
    return score, [run.thicknesses * run.rows_of_a_thick_layer * pitch / ROWS_A_LAYER for run in runs]


def _pitch_of_steps(brightness: Array) -> float | None:
    """If layers are light and dark in turn, the shades last equally long and change quickly. Grooves do neither."""
    dark, light = np.percentile(brightness, [3, 97])
    shades = np.digitize(brightness, np.linspace(dark, light, 4)[1:3])
    plain = np.flatnonzero(shades != 1)
    steps = plain[np.flatnonzero(np.diff(shades[plain]))]
    if len(steps) <= _LEAST_LAYERS or np.mean(shades[steps[0] : steps[-1]] == 1) > 0.15:
        return None
    odd, even = np.diff(steps)[::2].mean(), np.diff(steps)[1::2].mean()
    return float(odd + even) / 2 if 0.75 < odd / even < 1 / 0.75 else None


def _pitches(samples: int) -> Array:
    """Samples a layer, close enough together that one is within reach of any."""
    finest = max(1.3 * FINEST_PITCH, samples / MOST_LAYERS)
    return np.exp(np.arange(np.log(finest), np.log(samples / _LEAST_LAYERS), np.log(_PITCH_TO_PITCH)))


def _profile(brightness: Array, pitch: float) -> Array:
    """As a picture's strip has it: on a log scale, resampled and evened."""
    grey = brightness - min(0, brightness.min())
    level = np.log(grey / (grey.max() or 1) + 0.08)
    step = pitch / ROWS_A_LAYER
    if step > 1:
        level = ndimage.gaussian_filter1d(level, 0.4 * step)
    places = np.linspace(0, len(level) - 1, round((len(level) - 1) / step) + 1)
    return evened(ndimage.map_coordinates(level, [places], mode="mirror"))


def _promise(profile: Array) -> float:
    """How well two heights fit a sample, taken where the line has most detail."""
    rows = _LAYERS_OF_A_SAMPLE * ROWS_A_LAYER
    # Noise is evened to the same contrast as layers, but it changes faster.
    likeness = smoothed(profile * np.roll(profile, 1), rows / 4)
    start = int(np.clip(likeness.argmax() - rows // 2, 0, max(0, len(profile) - rows)))
    sample = profile[start : start + rows]
    return max(track_of(sample, kind, models=_MODELS_FOR_A_SAMPLE).score for kind in COSTS_OF_KINDS)


def _with_ends(profile: Array) -> Array:
    """A line that starts or stops right on a mark is mirrored there, so that the mark has two sides."""
    darkest, brightest = 0.75 * np.percentile(profile, [4, 96])
    before, after = (0 if darkest < end < brightest else _ROWS_MIRRORED for end in profile[[0, -1]])
    return np.pad(profile, (before, after), mode="reflect")


def _regular_layers(brightness: Array, pitch: float) -> tuple[float, float, float]:
    """A merit for layers of about this pitch, their regularity where it is best, and their true pitch."""
    count, regularity = layer_count(_profile(brightness, pitch))
    best = np.argsort(-regularity)[: _LAYERS_OF_A_SAMPLE * ROWS_A_LAYER]
    rate = float(np.median(np.gradient(count)[best])) * ROWS_A_LAYER
    typical, layers = float(regularity[best].mean()), len(best) / ROWS_A_LAYER * rate
    # A few waves of anything look regular.
    return typical - 1.5 / np.sqrt(max(layers, 1)), typical, pitch / max(rate, 0.5)
