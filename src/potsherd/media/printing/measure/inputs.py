"""Reads each input once, and tells pictures from sheets by their content."""

import hashlib
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from io import BytesIO
from itertools import chain
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from potsherd.errors import InputError
from potsherd.extras import needing
from potsherd.media.io.atomic import is_stream
from potsherd.media.io.streams import StrPath, chunks, label, reading, scratch_file
from potsherd.media.io.system import place_key
from potsherd.progress import Progress
from potsherd.stages import logged_stage

from .measurements import ProfileReader, SheetFile, Thicknesses, listed_pieces
from .pieces import MeasuredPiece
from .regions import Region, regions_of
from .wall import Wall, WallFinder

if TYPE_CHECKING:
    from .pictures.views import View

MAX_PICTURE_BYTES = 2**31
MAX_SHEET_BYTES = 2**24

Given = StrPath | Thicknesses
"""A file, or the thicknesses of one piece."""

_HEAD_BYTES = 64
_STARTS = {b"\xff\xd8\xff": "JPEG", b"\x89PNG": "PNG"} | dict.fromkeys([b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"], "TIFF")
_HEIC_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx")
_UNREADABLE_STARTS = {b"GIF87a": "GIF", b"GIF89a": "GIF", b"%PDF-": "PDF", b"8BPS\0": "Photoshop"}
_PICTURE_SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".heic", ".heif")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class InputFile:
    name: str
    kind: str
    """A format of picture, or "sheet" or "register"."""
    size: int
    sha256: str
    same_as: str | None = None
    """An earlier input that it repeats, and so is left out for."""


@dataclass
class PartInputs:
    """All that was given of a part's pieces."""

    files: list[InputFile] = field(default_factory=list)
    measurements: list[SheetFile | Thicknesses] = field(default_factory=list)
    views: list["View"] = field(default_factory=list)

    @property
    def walls(self) -> list[Wall]:
        return [wall for view in self.views for wall in view.walls]

    def pieces(self, columns: Sequence[str], read_profile: ProfileReader) -> list[MeasuredPiece]:
        """Those in sheets and lists, and then the walls. One of which no layer was read is left out."""
        with logged_stage(_log, "gather the pieces") as counts:
            found = [*listed_pieces(self.measurements, columns, read_profile), *(w.as_piece() for w in self.walls)]
            pieces = [piece for piece in found if not np.isnan(piece.thicknesses).all()]
            counts.update(pieces=len(pieces), layers=sum(len(piece.thicknesses) for piece in pieces))
        if not pieces:
            raise InputError("there are no measurements; give a file or a list of thicknesses for each piece")
        return pieces

    @property
    def repeated(self) -> tuple[str, ...]:
        return tuple(file.name for file in self.files if file.same_as)


def read_inputs(
    given: Sequence[Given], regions: Sequence[Region], find_walls: WallFinder, with_previews: bool, progress: Progress
) -> PartInputs:
    paths = [piece for piece in given if isinstance(piece, str | os.PathLike)]
    for region in regions:
        if region.picture is not None and not any(regions_of(path, [region]) for path in paths):
            raise InputError(
                f"the region {region} is for {label(region.picture)}, which is not among the pieces; "
                "give the picture's whole path, with its folder"
            )

    inputs = PartInputs()
    first_names: dict[object, str] = {}
    for number, piece in enumerate(given):
        if not isinstance(piece, str | os.PathLike):
            inputs.measurements.append(piece)
            continue
        with _opened(piece) as (found, file):
            name, kind, own_regions = found.name, found.kind, regions_of(piece, regions)
            # Two short pieces may measure alike, but no two pictures are alike by chance.
            identity = found.sha256, place_key(piece) if kind == "sheet" else tuple(map(str, own_regions))
            inputs.files.append(replace(found, same_as=first_names.get(identity)))
            if identity in first_names:
                continue
            first_names[identity] = name
            if kind == "sheet":
                if any(region.picture is not None for region in own_regions):
                    raise InputError(f"{name} is no picture, so it can have no region")
                inputs.measurements.append(SheetFile(name, file.read()))
            else:
                progress("Reading pictures", number, len(given))
                inputs.views += _views(file, found, own_regions, find_walls, with_previews)
    if regions and not inputs.views:
        raise InputError("a region is a part of a picture, and none of the pieces is a picture; leave it out")
    return inputs


def register_file(path: StrPath) -> InputFile:
    """A pipe cannot be read twice, so it has no hash."""
    if is_stream(path):
        return InputFile(label(path), "register", 0, "")
    with open(path, "rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
        return InputFile(label(path), "register", file.tell(), digest)


@contextmanager
def _opened(path: StrPath) -> Iterator[tuple[InputFile, BinaryIO]]:
    """A sheet is held in memory. A picture on a pipe is copied to a temporary file, since its decoder seeks."""
    name = label(path)
    with reading(path) as file, ExitStack() as stack:
        head = file.read(_HEAD_BYTES)
        kind = _kind(head, name)
        if is_rewound := file.seekable() and file.tell() == len(head):
            file.seek(0)
            head = b""
        most = MAX_SHEET_BYTES if kind == "sheet" else MAX_PICTURE_BYTES
        copy = BytesIO() if kind == "sheet" else None if is_rewound else stack.enter_context(scratch_file())
        digest, size = hashlib.sha256(), 0
        for chunk in chain([head], chunks(file, name, most)):
            digest.update(chunk)
            size += len(chunk)
            if copy:
                copy.write(chunk)
        (copy or file).seek(0)
        yield InputFile(name, kind, size, digest.hexdigest()), copy or file


def _kind(head: bytes, name: str) -> str:
    if kind := next((kind for start, kind in _STARTS.items() if head.startswith(start)), None):
        return kind
    other = next((kind for start, kind in _UNREADABLE_STARTS.items() if head.startswith(start)), None)
    if head[4:8] == b"ftyp":
        if any(brand in head for brand in _HEIC_BRANDS):
            return "HEIC"
        other = "AVIF" if b"avif" in head else "video or raw"
    elif head.startswith(b"RIFF") and head[8:12] == b"WEBP":
        other = "WebP"
    elif head.startswith(b"BM") and head[6:10] == bytes(4):
        other = "BMP"
    if other:
        raise InputError(f"{name} is in {other} format; save the picture as JPEG, PNG, TIFF or HEIC")
    if name.lower().endswith(_PICTURE_SUFFIXES) and not _may_be_a_sheet(head):
        found = "is no JPEG, PNG, TIFF or HEIC picture, whatever its name says" if head else "is empty"
        raise InputError(f"{name} {found}; copy it again from the camera or scanner")
    return "sheet"


def _may_be_a_sheet(head: bytes) -> bool:
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):  # UTF-16
        return True
    is_text = all(byte >= 32 or byte in b"\t\n\r" for byte in head)
    return is_text and not head.lstrip().startswith(b"<") and any(digit in head for digit in b"0123456789")


def _views(
    file: BinaryIO, found: InputFile, regions: Sequence[Region], find_walls: WallFinder, with_previews: bool
) -> list["View"]:
    with needing("print"):
        from .pictures.views import views

    with logged_stage(_log, f"find the walls in {found.name}") as counts:
        seen = list(views(file, found.kind, found.name, regions, find_walls, with_previews))
        walls = [wall for view in seen for wall in view.walls]
        counts.update(walls=len(walls), layers=sum(len(wall.is_read) for wall in walls))
    return seen
