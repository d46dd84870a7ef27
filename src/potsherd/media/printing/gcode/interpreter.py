"""Follows a printer through G-code, a block of lines at a time. Each array has an entry for each line."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import IO

import numpy as np

from potsherd.arrays import Array
from potsherd.engine import kernel
from potsherd.errors import InputError
from potsherd.progress import Progress
from potsherd.wording import in_bytes, quoted

from .dialects import Feature, Kind, meaning
from .firmware import KLIPPER, Firmware, Modes, is_e_disputed

BLOCK_BYTES = 2**19
_LONGEST_LINE = 2**22
_MOST_LINES = 2**16
_TELLING_BYTES = 256
_WORDS = "XYZEFIJRP"
_LONE_RETURN = re.compile(rb"\r[^\r\n]")


def refusal(name: str, line: int, reason: str) -> InputError:
    """`line` counts from 0."""
    return InputError(f"{name}, line {line + 1}: {reason}").with_details(line=int(line) + 1)


def latest(is_set: Array, values: Array, first: float) -> Array:
    """At each line, the value at the last line so far that is set. Before any, `first`."""
    places = np.flatnonzero(is_set)
    return np.repeat(np.append(first, values[places]), np.diff(places, prepend=0, append=len(is_set)))


def running(is_set: Array, values: Array, steps: Array, first: float) -> Array:
    """A position that some lines set, and others move by a step."""
    travelled = np.cumsum(steps)
    positions: Array = latest(is_set, values - travelled, first) + travelled
    return positions


def before(values: Array, first: float) -> Array:
    """What held before each line, from what holds after it."""
    return np.append(first, values[:-1])


@dataclass(frozen=True)
class Block:
    """Positions and modes are those after each line."""

    text: bytes
    first_line: int
    starts: Array
    """Also holds the end of the last line."""
    shape: Array
    """1 for a straight move, 2 or 3 for an arc, and 0 for any other line."""
    words: dict[str, Array]
    """NaN where a line lacks the word."""
    kind: Array
    value: Array
    modes: Modes
    is_relative_e: Array
    has_disputed_e: Array
    """Has an E that is relative on one firmware and absolute on another."""
    z: Array
    z_before: Array
    e_before: Array
    filament: Array
    length: Array
    """In X and Y. NaN for an arc."""
    feed: Array
    extrudes: Array
    """Pushes filament while moving in X or Y, outside the machine's own code."""
    feature: Array
    bead_height: Array
    """As the last comment gave it, or NaN."""
    stated_z: Array

    @property
    def lines(self) -> Array:
        return np.arange(self.first_line, self.first_line + len(self.kind))

    def line(self, at: int) -> bytes:
        return self.text[self.starts[at] : self.starts[at + 1]]

    def shown(self, at: int) -> str:
        return quoted(self.line(at).strip().decode(errors="replace"))

    def has(self, letter: str) -> Array:
        present: Array = ~np.isnan(self.words[letter])
        return present


class Axis:
    def __init__(self, position: float = np.nan) -> None:
        self._position = position

    def follow(self, word: Array, is_relative: Array, is_reset: Array, reset: Array) -> tuple[Array, Array]:
        """The position before and after each line."""
        is_given, first = ~np.isnan(word), self._position
        is_set, values = (is_given & ~is_relative) | is_reset, np.where(is_reset, reset, word)
        is_step = is_given & is_relative
        if is_step.any():
            after = running(is_set, values, np.where(is_step, word, 0), first).round(9)
        else:
            after = latest(is_set, values, first)
        self._position = after[-1]
        return before(after, first), after


class Extruder:
    def __init__(self, firmware: Firmware, position: float = 0.0) -> None:
        self._firmware, self._axis = firmware, Axis(position)

    def follow(self, word: Array, modes: Modes, kind: Array, value: Array) -> tuple[Array, Array]:
        """E before each line, and the filament that the line pushes."""
        is_relative = self._firmware.is_e_relative(modes)
        e_before, _ = self._axis.follow(word, is_relative, kind == Kind.SET_E, value)
        filament = np.where(is_relative, word, word - e_before)
        filament[np.isnan(filament)] = 0
        return e_before, filament


class Machine:
    def __init__(self, firmware: Firmware = KLIPPER) -> None:
        self._firmware, self._extruder = firmware, Extruder(firmware)
        self._axes = {letter: Axis() for letter in "XYZ"}
        self._lines = 0
        self._state = dict.fromkeys(["g91", "m83", "last_is_relative", "service", "feature"], 0.0)

    def _last(self, name: str) -> float:
        return self._state.get(name, np.nan)

    def _mode(self, name: str, is_set: Array, values: Array) -> Array:
        modes = latest(is_set, values, self._last(name))
        self._state[name] = modes[-1]
        return modes

    def _features(self, kind: Array, value: Array) -> Array:
        """A tag lasts until the next, but the machine's own code also ends with the layer."""
        is_tag, is_layer = kind == Kind.FEATURE, kind == Kind.LAYER
        ends_custom = is_layer & (latest(is_tag, value, self._last("feature")) == Feature.CUSTOM)
        return self._mode("feature", is_tag | ends_custom, value).astype(np.uint8)

    def run(self, text: bytes) -> Block:
        """`text` is the next whole lines, and not empty."""
        offsets, shape, *columns = np.frombuffer(kernel.scan_moves(text)).reshape(-1, 2 + len(_WORDS)).T.copy()
        words = dict(zip(_WORDS, columns, strict=True))
        starts = np.append(offsets.astype(np.int64), len(text))
        kind, value = _meanings(text, starts, np.flatnonzero(shape == 0))

        sets_axes, sets_e = kind == Kind.RELATIVE, kind == Kind.RELATIVE_E
        modes = Modes(
            g91=self._mode("g91", sets_axes, value) == 1,
            m83=self._mode("m83", sets_e, value) == 1,
            last_is_relative=self._mode("last_is_relative", sets_axes | sets_e, value) == 1,
        )
        is_lost, unknown = kind == Kind.HOME, np.full(len(kind), np.nan)
        (x_before, x), (y_before, y), (z_before, z) = (
            axis.follow(words[letter], modes.g91, is_lost, unknown) for letter, axis in self._axes.items()
        )
        e_before, filament = self._extruder.follow(words["E"], modes, kind, value)
        length = np.where(shape > 1, np.nan, np.sqrt((x - x_before) ** 2 + (y - y_before) ** 2))
        travels = (shape > 1) | (~(np.isnan(words["X"]) & np.isnan(words["Y"])) & (length != 0))

        feature = self._features(kind, value)
        in_service = self._mode("service", (kind == Kind.SERVICE) | (kind == Kind.LAYER), value) == 1
        first_line, self._lines = self._lines, self._lines + len(kind)
        return Block(
            text=text,
            first_line=first_line,
            starts=starts,
            shape=shape,
            words=words,
            kind=kind,
            value=value,
            modes=modes,
            is_relative_e=self._firmware.is_e_relative(modes),
            has_disputed_e=is_e_disputed(modes) & ~np.isnan(words["E"]),
            z=z,
            z_before=z_before,
            e_before=e_before,
            filament=filament,
            length=length,
            feed=self._mode("F", words["F"] > 0, words["F"]),
            extrudes=travels & (filament > 1e-8) & ~in_service & (feature != Feature.CUSTOM) & ~np.isnan(z),
            feature=feature,
            bead_height=self._mode("bead_height", kind == Kind.HEIGHT_COMMENT, value),
            stated_z=self._mode("stated_z", kind == Kind.Z_COMMENT, value),
        )


def _meanings(text: bytes, starts: Array, others: Array) -> tuple[Array, Array]:
    ends = np.minimum(starts[others + 1], starts[others] + _TELLING_BYTES)
    meanings = [meaning(text[start:end]) for start, end in zip(starts[others].tolist(), ends.tolist(), strict=True)]
    kind, value = np.zeros(len(starts) - 1, np.uint8), np.zeros(len(starts) - 1)
    kind[others], value[others] = np.fromiter(chain.from_iterable(meanings), float).reshape(-1, 2).T
    return kind, value


def blocks(source: IO[bytes], name: str, stage: str, progress: Progress) -> Iterator[Block]:
    size, machine, lines = source.seek(0, io.SEEK_END), Machine(), 0
    source.seek(0)
    while text := source.read(BLOCK_BYTES):
        if text.count(b"\n") > _MOST_LINES:  # memory goes by lines
            source.seek(_MOST_LINES - len(text), io.SEEK_CUR)
            text = text[:_MOST_LINES]
        rest = source.readline(_LONGEST_LINE)
        text += rest
        if (at := text.find(b"\0")) >= 0:
            reason = "a zero byte, so this is not plain G-code. If it was saved as UTF-16, save it as UTF-8"
            raise refusal(name, lines + text.count(b"\n", 0, at), reason)
        if lone := _LONE_RETURN.search(text):
            reason = "a lone carriage return, at which only some printers end a line. Save it with LF or CRLF endings"
            raise refusal(name, lines + text.count(b"\n", 0, lone.start()), reason)
        if len(rest) == _LONGEST_LINE:
            reason = f"a line of over {in_bytes(_LONGEST_LINE)}, so this is not G-code"
            raise refusal(name, lines + text.count(b"\n", 0, -1), reason)
        block = machine.run(text)
        lines += len(block.kind)
        yield block
        progress(stage, source.tell(), size)
