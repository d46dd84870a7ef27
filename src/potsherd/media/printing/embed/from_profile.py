"""Finds thin and thick layers in a plot of brightness along one line."""

import numpy as np
from scipy import ndimage

from potsherd.arrays import Array
from potsherd.media.printing.measure.columns import Profile
from potsherd.media.printing.measure.pictures.line_profiles import (
    LAYERS_OF_A_SAMPLE,
    LEAST_LAYERS,
    pitches_to_try,
    resampled,
)
from potsherd.media.printing.measure.pictures.straightener import ROWS_A_LAYER, smoothed
from potsherd.media.printing.measure.pieces import MeasuredPiece

from .from_marks import MODELS
from .from_picture import COSTS_OF_KINDS, best_track, track_of

_MODELS_FOR_A_SAMPLE = [model for model in MODELS if model.lean == 0 or model[:2] == (0.6, 0.5)]
_SURE_SCORE = 14
_SCORE_OF_A_CLEAR_LAYER = 0.7
_ROWS_MIRRORED = 2
"""Any more, and the image of a mark further in could pass for another mark."""


def embedded_pieces(profile: Profile, name: str) -> list[MeasuredPiece]:
    return [MeasuredPiece(name, profile.spacing * run, has_loose_ends=True) for run in _runs(profile.brightness)]


def _runs(brightness: Array) -> list[Array]:
    """The thicknesses, in samples, of each run of thin and thick layers."""
    score, runs = _two_heights(brightness)
    if pitch := _pitch_of_steps(brightness):
        slopes = abs(ndimage.gaussian_filter1d(brightness, max(0.5, pitch / 12), order=1))
        stepped_score, stepped = _two_heights(slopes.max() - slopes / 2)
        if stepped_score > score:
            return stepped
    return runs


def _two_heights(brightness: Array) -> tuple[float, list[Array]]:
    """A score, and the runs. A sample at each pitch shows which two pitches are worth reading whole."""
    profiles = {pitch: resampled(brightness, pitch) for pitch in pitches_to_try(len(brightness))}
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
    if len(steps) <= LEAST_LAYERS or np.mean(shades[steps[0] : steps[-1]] == 1) > 0.15:
        return None
    odd, even = np.diff(steps)[::2].mean(), np.diff(steps)[1::2].mean()
    return float(odd + even) / 2 if 0.75 < odd / even < 1 / 0.75 else None


def _promise(profile: Array) -> float:
    """How well two heights fit a sample, taken where the line has most detail."""
    rows = LAYERS_OF_A_SAMPLE * ROWS_A_LAYER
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
