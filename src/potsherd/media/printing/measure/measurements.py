"""Turns sheets and lists into the layer thicknesses of pieces."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby

import numpy as np

from potsherd.arrays import Array
from potsherd.errors import InputError
from potsherd.extras import needing
from potsherd.media.io.streams import StrPath, label, read_bytes
from potsherd.media.printing.stamp.decoder import StampPiece
from potsherd.wording import printable

from .columns import Profile, pieces_in, spanned_lines
from .sheets import Column, Sheet, read_sheet

MAX_SHEET_BYTES = 2**24

_SERIAL = re.compile(r"(\d+|(?<![a-z])[a-z])\)?(\.\w+)?$", re.IGNORECASE)  # the end of "foot_2.tif" or "3b.png"


@dataclass(frozen=True)
class Measured:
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
    stamp: StampPiece | None = None
    """What a profile shows of a stamp, which is more than its thicknesses tell."""


@dataclass(frozen=True)
class ReadSheet:
    name: str
    data: bytes


Given = StrPath | Sequence[float | None] | ReadSheet | Measured
"""A file, or the thicknesses of one piece."""


def measured_pieces(pieces: Iterable[Given], columns: Sequence[str], stamped: bool = False) -> list[Measured]:
    """The pieces in files and lists, leaving out those of which no layer was read.

    Profiles are read as layers of two heights, or as `stamped` ones.
    """
    measured = [piece for piece in _each_piece(pieces, columns, stamped) if not np.isnan(piece.thicknesses).all()]
    if not measured:
        raise InputError("there are no measurements; give a file or a list of thicknesses for each piece")
    return measured


def arrangements(pieces: Sequence[Measured]) -> list[list[Measured]]:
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


def _photos_joined(pieces: Sequence[Measured], by_series: bool) -> list[Measured]:
    def owner(piece: Measured) -> object:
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
            first = Measured(f"{first.name} to {printable(rest[-1].photo[1])}", np.concatenate(layers), joints=joints)
        joined.append(first)
    return joined


def _each_piece(pieces: Iterable[Given], columns: Sequence[str], stamped: bool) -> Iterator[Measured]:
    for number, piece in enumerate([pieces] if isinstance(pieces, str | os.PathLike) else pieces, 1):
        if isinstance(piece, str | os.PathLike):
            piece = ReadSheet(label(piece), read_bytes(piece, MAX_SHEET_BYTES))
        if isinstance(piece, ReadSheet):
            found = list(_in_sheet(piece, columns, stamped))
        elif isinstance(piece, Measured):
            found = [piece]
        else:
            try:
                found = [Measured(f"piece {number}", np.array(piece, float))]
            except (TypeError, ValueError):
                raise InputError(f"piece {number} must be a file, or a list of thicknesses") from None
        for each in found:
            if each.thicknesses.ndim != 1 or (np.isinf(each.thicknesses) | (each.thicknesses <= 0)).any():
                raise InputError(f"{each.name}: thicknesses must be a list of numbers above 0, with no point twice")
            yield each


def _in_sheet(file: ReadSheet, wanted: Sequence[str], stamped: bool) -> Iterator[Measured]:
    sheet = read_sheet(file.data, file.name)
    groups = _by_label(sheet)
    for group, columns in groups.items():
        title = file.name + f", {printable(group)}" * (len(groups) > 1)
        found = pieces_in(columns, title, wanted)
        if isinstance(found, Profile):
            yield from _in_profile(found, title, stamped)
            continue
        photo = (file.name, group) if sheet.labels_are_photos and len(found) == 1 else None
        for name, thicknesses in found:
            lines = spanned_lines(columns[0]) if sheet.empty_lines else []
            if len(lines) > len(thicknesses):  # heights of boundaries, which show for themselves what is missing
                yield from _between_boundaries(name, columns[0], sheet.empty_lines)
            else:
                empty = tuple(at for at, line in enumerate(lines) if line in sheet.empty_lines)
                yield Measured(name, thicknesses, empty, photo, _margins(columns) if photo else (0, 0))


def _in_profile(profile: Profile, name: str, stamped: bool) -> list[Measured]:
    """Where the count of layers is lost, a new piece begins."""
    with needing("print"):
        from .pictures.line_profiles import embedded_layers, stamped_stretches

    stretches = stamped_stretches(profile.brightness) if stamped else []
    found = [Measured(name, np.diff(stretch.rows), stamp=stretch.piece) for stretch in stretches]
    # If an embedded part is read as a stamped one, the refusal should be that its layers hold no stamp.
    if not found:
        runs = embedded_layers(profile.brightness)
        found = [Measured(name, profile.spacing * layers, has_loose_ends=True) for layers in runs]
    if not found:
        raise InputError(
            f"{name}: the brightness shows no layers. Light the piece from the front, give each layer 6 pixels or "
            "more, and draw a wide line across the layers"
        )
    if len(found) == 1:
        return found
    return [replace(piece, name=f"{name}, stretch {number}") for number, piece in enumerate(found, 1)]


def _margins(columns: list[Column]) -> tuple[int, int]:
    column = min(columns, key=lambda column: column.lines[-1] - column.lines[0])
    return sum(line < column.lines[0] for line in column.unread), sum(line > column.lines[-1] for line in column.unread)


def _between_boundaries(name: str, column: Column, empty_lines: set[int]) -> Iterator[Measured]:
    """Empty lines stand for a boundary only where the step across them is too high for one layer."""
    steps = abs(np.diff(column.values))
    is_double = steps > 1.15 * np.percentile(steps, 90)
    below = np.searchsorted(column.lines, column.unread) - 1
    unread = [
        line
        for line, at in zip(column.unread, below, strict=True)
        if line not in empty_lines or (0 <= at < len(steps) and is_double[at])
    ]
    found = pieces_in([replace(column, unread=unread)], name, ())
    assert not isinstance(found, Profile)  # which takes two columns
    return (Measured(*piece) for piece in found)


def _by_label(sheet: Sheet) -> dict[str, list[Column]]:
    if not 1 < len(set(sheet.labels.values())) <= len(sheet.labels) / 4:
        return {"": sheet.columns}
    groups = {
        text: [Column(c.heading, c.number) for c in sheet.columns] for text in dict.fromkeys(sheet.labels.values())
    }
    for at, column in enumerate(sheet.columns):
        for line, value in zip(column.lines, column.values, strict=True):
            groups[sheet.labels[line]][at].values.append(value)
            groups[sheet.labels[line]][at].lines.append(line)
        for line in column.unread:
            groups[sheet.labels[line]][at].unread.append(line)
    return {text: kept for text, columns in groups.items() if (kept := [c for c in columns if c.values])}
