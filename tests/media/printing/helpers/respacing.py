"""Gives a photograph of an ordinary print the spacing of a stamp. It uses nothing of the reader's.

Each boundary is tracked across the picture, and the picture is stretched between boundaries. Texture, light, blur and
flaws stay real. The change in the shape of a bead is missing. Layers must lie within about 25 degrees of level, and
count downwards.
"""

import csv
import io
from ast import literal_eval
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage, stats

SHIFT = 0.15
FINE = 4
"""Samples of a profile in each pixel."""
GLOSSY_SKEW = 0.6
"""A profile skewed more than this has thin highlights on a dark ground, and no groove to see."""


def photographs_in(folder):
    """The photographs that the folder's SOURCES.tsv gives a pitch for, by name."""
    with open(Path(folder, "SOURCES.tsv"), newline="", encoding="utf-8") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["pixels a layer"]]
    return {
        Path(row["file"]).stem: Photograph(
            Path(folder, row["file"]), literal_eval(row["wall (x0, y0, x1, y1)"]), float(row["pixels a layer"])
        )
        for row in rows
    }


@dataclass
class Photograph:
    path: Path
    box: tuple[int, int, int, int]
    pitch: float
    only_box: bool = False
    """Whether to leave the picture plain outside the box."""

    @cached_property
    def pixels(self):
        with Image.open(self.path) as picture:
            return np.asarray(picture.convert("RGB"))

    @cached_property
    def boundaries(self):
        """The row of each boundary in each column. Outside the box they are a best guess, so that no part is plain."""
        grey = self.pixels.mean(axis=2, dtype=np.float32)
        left, top, right, bottom = self.box
        columns, tracks = _tracks(grey, (left + right) // 2, self.pitch)

        # Averaged along the tracks, the wall gives a much cleaner profile than any one column.
        inside = (columns >= left) & (columns < right)
        along = ndimage.gaussian_filter1d(grey, self.pitch / 4, axis=1)
        places = np.broadcast_arrays(tracks[:, inside], columns[inside])
        profile = _evened(ndimage.map_coordinates(along, places, order=1, mode="nearest").mean(axis=1), self.pitch)
        fine = ndimage.map_coordinates(profile, [np.arange(FINE * len(profile)) / FINE], mode="nearest")
        fine = ndimage.gaussian_filter1d(fine, FINE * self.pitch / 12)
        if stats.skew(profile[top:bottom]) > GLOSSY_SKEW:
            highlights = _chain_of_peaks(fine, FINE * self.pitch) / FINE
            rows = (highlights[1:] + highlights[:-1]) / 2
        else:
            rows = _chain_of_peaks(-fine, FINE * self.pitch) / FINE

        in_tracks = np.interp(np.arange(grey.shape[1]), columns, np.arange(len(columns)))
        return ndimage.map_coordinates(tracks, np.meshgrid(rows, in_tracks, indexing="ij"), order=1, mode="nearest")

    @cached_property
    def on_wall(self):
        """The numbers of the boundaries that cross the middle of the box."""
        left, top, right, bottom = self.box
        rows = self.boundaries[:, (left + right) // 2]
        return np.flatnonzero((rows >= top) & (rows < bottom))

    def respaced(self, bits):
        """One bit for each boundary. A 1 moves it down."""
        thickness = ndimage.gaussian_filter1d(np.gradient(self.boundaries, axis=0), 4, axis=0)
        moves = SHIFT * (2 * np.asarray(bits)[:, None] - 1) * thickness
        if self.only_box:
            left, _, right, _ = self.box
            columns = np.arange(moves.shape[1])
            moves *= (1 + np.minimum(columns - left, right - columns) / self.pitch).clip(0, 1)
            moves *= np.isin(np.arange(len(moves)), self.on_wall)[:, None]
        rows = np.arange(len(self.pixels))
        back = [np.interp(rows, line + move, move) for line, move in zip(self.boundaries.T, moves.T, strict=True)]
        return Image.fromarray(_rows_at(self.pixels, rows[:, None] - np.array(back, np.float32).T))

    def boundary_at(self, place):
        """How many boundaries down the point x + iy lies, with a fraction."""
        rows = self.boundaries[:, int(np.clip(place.real, 0, self.boundaries.shape[1] - 1))]
        return np.interp(place.imag, rows, np.arange(len(rows)))


def _evened(values, pitch):
    """Detail down the columns, with the same contrast everywhere."""
    detail = values - ndimage.gaussian_filter1d(values, pitch, axis=0)
    return detail / np.sqrt(ndimage.gaussian_filter1d(detail**2, 2 * pitch, axis=0) + 0.1)


def _tracks(grey, start, pitch):
    """Some columns, and the row in each of them of the line that passes through each row of column `start`."""
    step = round(pitch * 0.6)
    columns = np.arange(start % step, grey.shape[1], step)
    strips = _evened(ndimage.uniform_filter1d(grey, step, axis=1)[:, columns], pitch).T
    rows = np.arange(len(grey), dtype=float)
    nudges = np.linspace(-0.4, 0.4, 33) * pitch
    middle, tracks = start // step, np.empty(strips.shape)
    tracks[middle] = rows
    for way, end in ((1, len(columns)), (-1, -1)):
        track, slope, pattern = rows, 0, strips[middle]
        for at in range(middle + way, end, way):
            # Each line goes where it and its neighbours look most as they have so far. With no sign, it runs straight.
            tried = np.interp(track + slope + nudges[:, None], rows, strips[at])
            likeness = ndimage.uniform_filter1d(tried * pattern, round(8 * pitch), axis=1)
            nudge = nudges[(likeness - 0.5 * (nudges[:, None] / pitch) ** 2).argmax(axis=0)]
            trust = likeness.max(axis=0).clip(0.01) ** 2
            total, weight = ndimage.gaussian_filter1d([nudge * trust, trust], 5 * pitch, axis=1)
            nudge = total / (weight + 0.01)
            track = track + slope + nudge
            slope = ndimage.gaussian_filter1d(slope + 0.3 * nudge, 5 * pitch).clip(-0.6 * step, 0.6 * step)
            pattern = 0.8 * pattern + 0.2 * np.interp(track, rows, strips[at])
            tracks[at] = track
    # Off the wall, tracks may cross.
    return columns, np.sort(ndimage.gaussian_filter1d(tracks, 1.5, axis=0, mode="nearest").T, axis=0)


def _chain_of_peaks(profile, pitch):
    """The chain of places, about a pitch apart, with the highest total. It steps evenly over lines that are missing."""
    gaps = np.arange(round(0.7 * pitch), round(1.4 * pitch))
    costs = 20 * np.log(gaps / pitch) ** 2
    total, before = profile.astype(float), np.full(len(profile), -1)
    for at in range(gaps[-1], len(profile)):
        options = total[at - gaps] - costs
        total[at] += options.max()
        before[at] = at - gaps[options.argmax()]
    chain = [len(profile) - gaps[-1] + total[-gaps[-1] :].argmax()]
    while before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return np.array(chain[::-1])


def _rows_at(pixels, rows):
    """Catmull-Rom interpolation down each column. Linear would blur by an amount that depends on the bits."""
    whole = np.floor(rows).astype(int)
    t = (rows - whole).astype(np.float32)[..., None]
    weights = (-t * (1 - t) ** 2, 2 + t * t * (3 * t - 5), t * (1 + t * (4 - 3 * t)), -t * t * (1 - t))
    columns = np.arange(pixels.shape[1])
    taps = (pixels[(whole + tap).clip(0, len(pixels) - 1), columns] for tap in (-1, 0, 1, 2))
    return np.rint(sum(map(np.multiply, weights, taps)) / 2).clip(0, 255).astype(np.uint8)


@dataclass
class Shot:
    """A picture turned anticlockwise, and saved as JPEG."""

    jpeg: bytes
    degrees: float
    upright_size: tuple[int, int]

    @classmethod
    def of(cls, picture, rng):
        degrees, file = rng.uniform(0, 360), io.BytesIO()
        turned = picture.rotate(degrees, Image.Resampling.BICUBIC, expand=True, fillcolor=(128, 128, 128))
        turned.save(file, "JPEG", quality=int(rng.integers(80, 96)))
        return cls(file.getvalue(), degrees, picture.size)

    @cached_property
    def grey(self):
        return np.asarray(Image.open(io.BytesIO(self.jpeg)).convert("L"), np.float32) / 255

    def upright(self, places):
        """Where points x + iy lay before the turn."""
        centre, upright_centre = ((complex(*size) - 1 - 1j) / 2 for size in (self.grey.shape[::-1], self.upright_size))
        return (places - centre) * np.exp(1j * np.radians(self.degrees)) + upright_centre
