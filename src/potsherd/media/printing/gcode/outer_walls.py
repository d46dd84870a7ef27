"""Finds the heights at which G-code extrudes outer walls."""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import IO

from potsherd.errors import InputError
from potsherd.media.io.streams import StrPath, label, reading_sized
from potsherd.media.io.text import encoding_of
from potsherd.media.printing.zip_files import ZIP_MAGIC, opened_archive
from potsherd.progress import Progress

from . import bgcode
from .bodies import MILLIMETRE, Body, Loops

MAX_GCODE_BYTES = 2**33
MOST_HEIGHTS = 200_000
_CHUNK = 2**20
_WALLS = (b"EXTERNAL PERIMETER", b"OUTER WALL", b"WALL-OUTER", b"OVERHANG PERIMETER", b"OVERHANG WALL")

_NUMBER = rb" *([-+]?(?:\d+\.?\d*|\.\d+))"
_LINE_START = rb"\n[ \t]*(?:N\d+ *)?"  # with any line number
_MOVE = rb"G0?[0-3](?![\d.])"

# The few lines that change how the others are read. Most lines match none, and are never seen from Python.
_HEIGHT = _MOVE + rb"[^Z;\n]*+Z" + _NUMBER
_FEATURE = rb"; *(?:TYPE|FEATURE) *: *([^\n]*)"
_MODE = rb"(G9[012]|G2[01]|M8[23])(?![\d.])([^;\n]*)"
_SETTING = (
    rb"; *(FIRST_LAYER_HEIGHT|MIN_LAYER_HEIGHT|RAFT_LAYERS|SPIRAL_VASE|SPIRAL_MODE|SUPPORT_MATERIAL_STYLE"
    rb"|FILAMENT_SHRINKAGE_COMPENSATION_Z) *= *([^\n]*)"
)
_EVENT = re.compile(_LINE_START + rb"(?:%s)" % b"|".join([_HEIGHT, _FEATURE, _MODE, _SETTING]))

_TRAVEL = re.compile(_LINE_START + _MOVE + rb"(?=[^XY;\n]*+[XY])[^EA;\n]*+(?![EA])")
_ANY_EXTRUSION = re.compile(_LINE_START + _MOVE + rb"[^EA;\n]*+[EA]")
_PAUSE = re.compile(_TRAVEL.pattern + rb"|[EA] *-|; *(?:LAYER|CHANGE_LAYER|WIPE)")
_SET_Z = re.compile(rb"Z" + _NUMBER)
_UNKNOWN_E = float("inf")  # no move can be seen to advance from it
_SHORT_RUN_BYTES = 100
_SHORT_FLAT_BYTES = 400


class _Extruder:
    """The patterns for one letter of the extruder's axis."""

    def __init__(self, axis: bytes) -> None:
        up_to_axis = rb"[^%s;\n]*+" % axis
        self.extrusion = re.compile(_LINE_START + _MOVE + rb"(?=[^XYIJ;\n]*+[XYIJ])" + up_to_axis + axis + _NUMBER)
        self.point = re.compile(rb"X" + _NUMBER + rb" *Y" + _NUMBER + up_to_axis + rb"(%s?)" % axis)


_EXTRUDERS = (_Extruder(b"E"), _Extruder(b"A"))  # Slic3r and its heirs write A for Mach3 and Machinekit


@dataclass
class Walls:
    levels: set[int] = field(default_factory=set)
    """The heights of level walls, in tenths of a micrometre."""
    loops: Loops = field(default_factory=Loops)
    settings: dict[str, str] = field(default_factory=dict)
    are_marked: bool = False
    """Whether any comment announces an outer wall."""
    highest_slope: int = 0
    """How high walls are extruded while Z changes, as in a scarf seam or a vase."""

    @cached_property
    def bodies(self) -> list[Body]:
        from .body_finder import joined  # late, since it brings in NumPy

        return joined(self.loops)


def read_plates(path: StrPath, progress: Progress) -> list[Walls]:
    """Plain G-code and .bgcode hold one plate, and a .gcode.3mf may hold several."""
    name = label(path)
    with reading_sized(path, MAX_GCODE_BYTES) as (file, size):

        def reported(chunks: Iterable[bytes]) -> Iterator[bytes]:
            for chunk in chunks:
                progress("Reading G-code", file.tell(), size)
                yield chunk

        start = file.read(4)
        if start == bgcode.MAGIC:
            return [_walls(reported(bgcode.text_chunks(file, name)), name)]
        if not start.startswith(ZIP_MAGIC):
            chunks = chain([start + file.read(_CHUNK)], _chunks(file))
            return [_walls(reported(chunks), name)]
        with opened_archive(file, name) as archive:
            plates = []
            for entry in sorted(entry for entry in archive.namelist() if entry.lower().endswith(".gcode")):
                with archive.open(entry) as plate:
                    plates.append(_walls(reported(_chunks(plate)), name))
    if not plates:
        raise InputError(f"{name} holds no G-code; slice it first, and check what the slicer exports")
    return plates


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    while chunk := file.read(_CHUNK):
        yield chunk


def _whole_lines(chunks: Iterable[bytes], name: str) -> Iterator[bytes]:
    """Upper-case text, in which a newline comes before each line."""
    rest, decoder = b"\n", None
    for number, chunk in enumerate(chunks):
        if number == 0 and encoding_of(chunk) != "utf-8":
            decoder = codecs.getincrementaldecoder(encoding_of(chunk))("replace")
        chunk = decoder.decode(chunk).encode() if decoder else chunk.removeprefix(codecs.BOM_UTF8)
        text = rest + chunk.replace(b"\r", b"\n").upper()
        end = text.rfind(b"\n")
        rest = text[end:]
        if len(rest) > 8 * _CHUNK:
            raise InputError(f"{name} is not G-code: it has a line of over 8 MB")
        yield text[:end]
    yield rest


class _Printer:
    """As much of a printer's state as tells at what height it lays outer walls."""

    def __init__(self) -> None:
        self.walls = Walls()
        self._z = 0.0
        self._z_shift = 0.0  # the true height less the one that the G-code states, after a G92
        self._in_wall = False
        self._relative = False
        self._relative_e = False
        self._last_e = _UNKNOWN_E
        self._unit = 1.0  # in millimetres
        self._extruders: tuple[_Extruder, ...] = _EXTRUDERS  # until one is seen to extrude

    def run(self, text: bytes) -> None:
        done = 0
        for event in _EVENT.finditer(text):
            height, feature, mode, arguments, key, value = event.groups()
            start, done = done, event.start()  # a line that restates the height may extrude too
            z = float(height) * self._unit + (self._z if self._relative else self._z_shift) if height else self._z
            if self._in_wall:
                slope = z != self._z and self._extrusion_at(text, done)
                if not (slope and _is_part_of_slope(text, start, done)):
                    self._follow(text, start, done)
                if slope:
                    self.walls.highest_slope = max(self.walls.highest_slope, round(z * MILLIMETRE))
                    done, self._last_e = slope.end(), float(slope[1])
            if height:
                self._z = z
            elif feature is not None:
                self._in_wall = feature.startswith(_WALLS)
                self.walls.are_marked |= self._in_wall
                self._last_e = _UNKNOWN_E
            elif mode:
                self._set_mode(mode, arguments)
            else:
                self.walls.settings[key.decode().lower()] = value.decode("ascii", "replace").strip().lower()
        if self._in_wall:
            self._follow(text, done, len(text))

    def _set_mode(self, mode: bytes, arguments: bytes) -> None:
        if mode == b"G92":
            self._last_e = _UNKNOWN_E
            if declared := _SET_Z.search(arguments):
                self._z_shift = self._z - float(declared[1]) * self._unit
        elif mode in (b"G20", b"G21"):
            self._unit = 25.4 if mode == b"G20" else 1.0
        elif mode in (b"G90", b"G91"):
            self._relative = mode == b"G91"
        else:
            self._relative_e = mode == b"M83"

    def _extrusion_at(self, text: bytes, start: int) -> re.Match[bytes] | None:
        for extruder in self._extruders:
            if move := extruder.extrusion.match(text, start):
                return move
        return None

    def _follow(self, text: bytes, start: int, stop: int) -> None:
        """Moves at one height, of which one that extrudes is enough. Wiping also moves with E, but backwards."""
        for extruder in self._extruders:
            for move in extruder.extrusion.finditer(text, start, stop):
                self._extruders = (extruder,)
                e = float(move[1])
                before = 0 if self._relative or self._relative_e else self._last_e
                self._last_e = e
                if e > before:
                    self._add(extruder.point.findall(text, start, stop))
                    if stop - start > _SHORT_RUN_BYTES:
                        self._last_e = _UNKNOWN_E  # the moves that are skipped have changed it
                    return
            if len(self._extruders) == 1:
                return

    def _add(self, moves: list[tuple[bytes, bytes, bytes]]) -> None:
        """Note a wall at this height. Each move has its X, its Y, and the extruder's letter unless it is a travel."""
        level = round(self._z * MILLIMETRE)
        self.walls.levels.add(level)
        if not moves or self.walls.loops.is_full:
            return
        x_words, y_words, extrudes = zip(*moves, strict=True)
        xs, ys = list(map(float, x_words)), list(map(float, y_words))
        if self._unit != 1:
            xs, ys = [x * self._unit for x in xs], [y * self._unit for y in ys]
        # A travel may lead to another object, so it starts a new loop.
        ends, start = (*extrudes, b""), 0
        while start < len(moves):
            stop = ends.index(b"", start + 1)
            if ends[stop - 1]:
                self.walls.loops.add(level, xs[start:stop], ys[start:stop])
            start = stop


def _is_part_of_slope(text: bytes, start: int, stop: int) -> bool:
    """Whether level moves lead straight into a slope. Some of a slope's moves are too short to change its rounded Z."""
    if stop - start > _SHORT_FLAT_BYTES:
        return False
    first = _ANY_EXTRUSION.search(text, start, stop)
    return not (first and _PAUSE.search(text, first.end(), stop))


def _walls(chunks: Iterable[bytes], name: str) -> Walls:
    printer = _Printer()
    for text in _whole_lines(chunks, name):
        printer.run(text)
        if len(printer.walls.levels) > MOST_HEIGHTS:
            break
    return printer.walls
