"""Finds where a picture has fine parallel lines, with their direction and pitch."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from potsherd.arrays import Array

TILE = 64
FINEST_PITCH = 3.2
_PITCHES_OF_A_LEVEL = (4.3, 9.6)
_MOST_TILES = 2500
_LEAST_SHARE = 0.16
_LEAST_AMPLITUDE = 0.004


class Seed(NamedTuple):
    """In the pixels of the whole picture."""

    x: float
    y: float
    angle: float
    """Of the direction across the layers, in radians from the x axis."""
    pitch: float
    score: float
    patch: Array
    """The x and y of each tile that seems to be of the same wall."""
    tile: float


def pyramid(grey: Array) -> list[Array]:
    """The picture at full size, half size and so on. On a log scale, shadows count as much as light."""
    levels = [grey]
    while min(levels[-1].shape) >= TILE and max(levels[-1].shape) >= 4 * TILE:
        last = levels[-1]
        rows = (last[0:-1:2] + last[1::2]) / 2
        levels.append((rows[:, 0:-1:2] + rows[:, 1::2]) / 2)
    return [np.log(level + np.float32(0.08)) for level in levels]


def find_seeds(levels: Sequence[Array]) -> list[Seed]:
    """The most promising first."""
    seeds = [seed for number, level in enumerate(levels) for seed in _seeds_in(level, 2**number)]
    return sorted(seeds, key=lambda seed: -seed.score)


@cache
def _frequencies() -> tuple[Array, Array, Array]:
    down, across = np.meshgrid(fft.fftshift(fft.fftfreq(TILE)), fft.rfftfreq(TILE), indexing="ij")
    return across, down, np.hypot(across, down)


def _strongest_waves(level: Array, stride: int, finest: float) -> tuple[Array, Array]:
    """For each tile, its strongest wave as a complex frequency, and that wave's share of the tile's fine detail."""
    across, down, radius = _frequencies()
    # Pictures have far more coarse detail than fine. Weighing by frequency keeps a lone edge from passing for a wave.
    emphasis = np.where((radius > 1 / 22) & (radius < 0.42), radius, 0).astype(np.float32)
    allowed = (radius >= 1 / _PITCHES_OF_A_LEVEL[1]) & (radius <= 1 / finest)
    window = np.outer(np.hanning(TILE), np.hanning(TILE)).astype(np.float32)
    waves, shares = [], []
    for row in sliding_window_view(level, (TILE, TILE))[::stride, ::stride]:
        spectra = fft.rfft2((row - row.mean(axis=(1, 2), keepdims=True)) * window)
        power = fft.fftshift(spectra.real**2 + spectra.imag**2, axes=1) * emphasis
        nearby = ndimage.uniform_filter(power, (1, 3, 3), mode="constant").reshape(len(row), -1) * 9
        best = np.where(allowed, power, 0).reshape(len(row), -1).argmax(axis=1)
        peak = nearby[np.arange(len(row)), best]
        amplitude = np.sqrt(np.maximum(peak, 0) / radius.ravel()[best].clip(1e-3)) / window.sum()
        is_a_peak = peak > 0.6 * nearby.max(axis=1)
        share = peak / (power.sum(axis=(1, 2)) + 1e-12)
        shares.append(np.where(is_a_peak & (amplitude > _LEAST_AMPLITUDE / 2), share, 0))
        waves.append(across.ravel()[best] + 1j * down.ravel()[best])
    return np.array(waves), np.array(shares)


def _are_alike(one: Array, other: Array) -> Array:
    alike: Array = np.minimum(abs(one - other), abs(one + other)) < 0.27 * abs(one)
    return alike


def _seeds_in(level: Array, scale: int) -> list[Seed]:
    level = np.pad(level, [(0, max(0, TILE - size)) for size in level.shape], mode="edge")
    stride = int(np.clip(np.sqrt(level.size / _MOST_TILES), TILE // 4, 2 * TILE))
    waves, shares = _strongest_waves(level, stride, FINEST_PITCH if scale == 1 else _PITCHES_OF_A_LEVEL[0])

    # A tile counts for more if the tiles around it have the same wave.
    reach = max(1, TILE // stride)
    padded_waves, padded_shares = np.pad(waves, reach), np.pad(shares, reach)
    support, neighbours = np.zeros(shares.shape), np.zeros(shares.shape, complex)
    for row in range(0, 2 * reach + 1, max(1, reach // 2)):
        for column in range(0, 2 * reach + 1, max(1, reach // 2)):
            there = np.s_[row : row + len(waves), column : column + waves.shape[1]]
            weight = padded_shares[there] * _are_alike(waves, padded_waves[there])
            support += weight
            neighbours += weight * padded_waves[there] * np.sign((padded_waves[there] * waves.conj()).real)
    count = len(range(0, 2 * reach + 1, max(1, reach // 2))) ** 2
    scores = np.where(shares >= _LEAST_SHARE, np.sqrt(shares * support / count), 0)

    seeds = []
    centres = (np.moveaxis(np.indices(shares.shape)[::-1], 0, -1) * stride + TILE / 2) * scale
    is_local_best = (scores == ndimage.maximum_filter(scores, 2 * reach + 1)) & (scores >= _LEAST_SHARE)
    for row, column in sorted(np.argwhere(is_local_best).tolist(), key=lambda at: -scores[at[0], at[1]])[:200]:
        wave = neighbours[row, column] / support[row, column]
        similar = np.minimum(abs(waves - wave), abs(waves + wave)) < 0.45 * abs(wave)
        labels = ndimage.label(ndimage.binary_dilation(similar & (shares >= _LEAST_SHARE * 0.7)), np.ones((3, 3)))[0]
        patch = centres[labels == labels[row, column]]
        x, y = centres[row, column]
        seeds.append(Seed(x, y, float(np.angle(wave)), scale / abs(wave), scores[row, column], patch, TILE * scale))
    return seeds
