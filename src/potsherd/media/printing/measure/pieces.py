"""A broken piece as the thicknesses of its layers, and the ways in which several may belong together."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby

import numpy as np

from potsherd.arrays import Array
from potsherd.wording import printable

_SERIAL = re.compile(r"(\d+|(?<![a-z])[a-z])\)?(\.\w+)?$", re.IGNORECASE)  # the end of "foot_2.tif" or "3b.png"


@dataclass(frozen=True)
class MeasuredPiece:
    name: str
    thicknesses: Array
    """NaN for a layer that was not read."""
    empty_lines: tuple[int, ...] = ()
    """The places of the NaNs that come from empty lines, and so may be no layers at all."""
    photo: tuple[str, str] | None = None
    """The sheet and the image, where only the image's name sets these layers apart from those before them."""
    margins: tuple[int, int] = (0, 0)
    """How many rows of that image are unread before these layers, and after them."""
    joints: tuple[int, ...] = ()
    """The places at which a further photo begins, perhaps at another scale."""
    has_loose_ends: bool = False
    """Whether a program found the layers, and so may have taken the piece's outline for a boundary."""


def arrangements(pieces: Sequence[MeasuredPiece]) -> list[list[MeasuredPiece]]:
    """What the sheets may mean, starting with the pieces as they are. A decoder must pay for each that it tries.

    Empty lines may be no layers. Photos may show one piece each, or one for each series of names, or one in all.
    """
    ways = [list(pieces)]
    if any(piece.empty_lines for piece in pieces):
        ways.append([replace(p, thicknesses=np.delete(p.thicknesses, p.empty_lines), empty_lines=()) for p in pieces])
    for way in ways[:]:
        by_series, by_sheet = _photos_joined(way, by_series=True), _photos_joined(way, by_series=False)
        if len(by_series) < len(way):
            ways.append(by_series)
        if len(by_sheet) < len(by_series):
            ways.append(by_sheet)
    return ways


def _photos_joined(pieces: Sequence[MeasuredPiece], by_series: bool) -> list[MeasuredPiece]:
    def owner(piece: MeasuredPiece) -> object:
        if piece.photo is None:
            return id(piece)
        sheet, image = piece.photo
        return sheet, _SERIAL.sub("", image) if by_series else ""

    joined = []
    for _, group in groupby(pieces, owner):
        first, *rest = photos = list(group)
        if rest and rest[-1].photo:
            layers = [np.pad(photo.thicknesses, photo.margins, constant_values=np.nan) for photo in photos]
            joints = tuple(accumulate(map(len, layers[:-1])))
            first = MeasuredPiece(
                f"{first.name} to {printable(rest[-1].photo[1])}", np.concatenate(layers), joints=joints
            )
        joined.append(first)
    return joined
