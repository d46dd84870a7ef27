"""Runs G-code as one firmware would, a chunk of lines at a time. Each array has an entry for each line."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from potsherd.arrays import Array
from potsherd.engine import kernel
from potsherd.wording import quoted

from .dialects import MOTIONS, WIDTH_COMMENTS, Feature, Kind, command_of, loose_words, meaning
from .firmware import KLIPPER, Firmware, Modes, is_e_disputed
from .modal import before, latest, running

_TELLING_BYTES = 256
_WORDS = "XYZEFIJRP"
_A_AS_E = bytes.maketrans(b"Aa", b"Ee")
_INCH = 25.4


@dataclass(frozen=True)
class Trace:
    """What each line of a chunk says and does. Positions and modes are those after the line, in millimetres."""

    text: bytes
    first_line: int
    starts: Array
    """Also holds the end of the last line."""
    motion: Array
    """1 for a straight move, 2 or 3 for an arc, and 0 for any other line."""
    words: dict[str, Array]
    """NaN where a line lacks the word."""
    kind: Array
    value: Array
    modes: Modes
    is_relative_e: Array
    is_volumetric: Array
    """E, and so `filament`, is in cubic millimetres."""
    x: Array
    y: Array
    z: Array
    x_before: Array
    y_before: Array
    z_before: Array
    e_before: Array
    filament: Array
    feed: Array
    feature: Array
    changes_filament: Array
    bead_height: Array
    """As the last comment gave it, or NaN."""
    stated_z: Array

    @cached_property
    def lines(self) -> Array:
        return np.arange(self.first_line, self.first_line + len(self.kind))

    @cached_property
    def length(self) -> Array:
        """In X and Y. NaN for an arc."""
        straight = np.sqrt((self.x - self.x_before) ** 2 + (self.y - self.y_before) ** 2)
        return np.where(self.motion > 1, np.nan, straight)

    @cached_property
    def extrudes(self) -> Array:
        """Pushes filament while moving in X or Y, outside the machine's own code."""
        moves = (self.motion > 1) | ((self.has("X") | self.has("Y")) & (self.length != 0))
        is_own_code = self.changes_filament | (self.feature == Feature.CUSTOM)
        found: Array = moves & self.pushes & ~is_own_code & ~np.isnan(self.z)
        return found

    @property
    def pushes(self) -> Array:
        found: Array = self.filament > 1e-8
        return found

    @cached_property
    def has_disputed_e(self) -> Array:
        """Has an E that is relative on one firmware and absolute on another."""
        found: Array = is_e_disputed(self.modes) & self.has("E")
        return found

    def line(self, at: int) -> bytes:
        return self.text[self.starts[at] : self.starts[at + 1]]

    def shown(self, at: int) -> str:
        return quoted(self.line(at).strip().decode(errors="replace"))

    def has(self, letter: str) -> Array:
        present: Array = ~np.isnan(self.words[letter])
        return present


class Axis:
    def __init__(self, position: float) -> None:
        self.position = position

    def follow(self, word: Array, is_relative: Array, is_reset: Array, reset: Array) -> tuple[Array, Array]:
        """The position before and after each line."""
        is_given, first = ~np.isnan(word), self.position
        is_set = (is_given & ~is_relative) | is_reset
        values = np.where(is_reset, reset, word) if is_reset.any() else word
        is_step = is_given & is_relative
        if is_step.any():
            after = running(is_set, values, np.where(is_step, word, 0), first).round(9)
        else:
            after = latest(is_set, values, first)
        self.position = after[-1]
        return before(after, first), after


class Extruder:
    def __init__(self, firmware: Firmware, position: float = 0.0) -> None:
        self._firmware, self._axis = firmware, Axis(position)

    def follow(self, word: Array, modes: Modes, kind: Array, value: Array) -> tuple[Array, Array]:
        """E before each line, and the filament that the line pushes."""
        is_relative = self._firmware.is_e_relative(modes)
        counted = word if self._firmware.counts_relative_e else np.where(is_relative, np.nan, word)
        e_before, _ = self._axis.follow(counted, is_relative, kind == Kind.SET_E, value)
        filament = np.where(is_relative, word, word - e_before)
        filament[np.isnan(filament)] = 0
        return e_before, filament


class Interpreter:
    """A strict one, for G-code that will be rewritten, assumes nothing: a line that it does not wholly understand is
    `Kind.UNREADABLE` and moves nothing, and a position is NaN at first and after homing.

    A `tolerant` one, for G-code that is only measured, starts at 0, ignores homing, and makes what it can of such
    lines: moves with other words or a wrong checksum, an extruder on axis A, and any G92.
    """

    def __init__(self, firmware: Firmware = KLIPPER, *, tolerant: bool = False) -> None:
        self._firmware, self._is_tolerant = firmware, tolerant
        self._x, self._y, self._z = (Axis(0 if tolerant else np.nan) for _ in "XYZ")
        self._extruder = Extruder(firmware)
        self._z_origin = 0.0
        """The true height less the one that the G-code states, after a G92."""
        self._flags: dict[str, bool] = {}
        self._values = {"feature": float(Feature.UNTAGGED)}
        self.lines_run = 0

    def run(self, text: bytes) -> Trace:
        """`text` is the next whole lines, and not empty."""
        starts, motion, words = _scan_for_e_or_a(text) if self._is_tolerant else _scan(text)
        kind, value = _meanings(text, starts, np.flatnonzero(motion == 0))
        declared_z = _read_loosely(text, starts, motion, words, kind, value) if self._is_tolerant else {}
        if not self._is_tolerant:
            _set_aside_restoring_moves(motion, words, kind)
        if (in_inches := self._flag("inches", kind == Kind.INCHES, value)).any():
            unit = np.where(in_inches, _INCH, 1)
            words = {letter: word if letter == "P" else word * unit for letter, word in words.items()}
            value = np.where(kind == Kind.SET_E, value * unit, value)
            declared_z = {at: z * unit[at] for at, z in declared_z.items()}

        sets_axes, sets_e = kind == Kind.RELATIVE, kind == Kind.RELATIVE_E
        modes = Modes(
            g91=self._flag("g91", sets_axes, value),
            m83=self._flag("m83", sets_e, value),
            last_is_relative=self._flag("last_is_relative", sets_axes | sets_e, value),
        )
        is_lost, unknown = (kind == Kind.HOME) & (not self._is_tolerant), np.broadcast_to(np.nan, len(kind))
        x_before, x = self._x.follow(words["X"], modes.g91, is_lost, unknown)
        y_before, y = self._y.follow(words["Y"], modes.g91, is_lost, unknown)
        z_before, z = self._z.follow(self._true_z(words["Z"], modes.g91, declared_z), modes.g91, is_lost, unknown)
        e_before, filament = self._extruder.follow(words["E"], modes, kind, value)

        first_line, self.lines_run = self.lines_run, self.lines_run + len(kind)
        return Trace(
            text=text,
            first_line=first_line,
            starts=starts,
            motion=motion,
            words=words,
            kind=kind,
            value=value,
            modes=modes,
            is_relative_e=self._firmware.is_e_relative(modes),
            is_volumetric=self._flag("volumetric", kind == Kind.VOLUMETRIC, value),
            x=x,
            y=y,
            z=z,
            x_before=x_before,
            y_before=y_before,
            z_before=z_before,
            e_before=e_before,
            filament=filament,
            feed=self._value("feed", words["F"] > 0, words["F"]),
            feature=self._features(kind, value),
            changes_filament=self._flag("filament", (kind == Kind.FILAMENT_CHANGE) | (kind == Kind.LAYER), value),
            bead_height=self._value("bead_height", kind == Kind.HEIGHT_COMMENT, value),
            stated_z=self._value("stated_z", kind == Kind.Z_COMMENT, value),
        )

    def _value(self, name: str, is_set: Array, values: Array) -> Array:
        """A number that holds until a line sets it again. At first it is NaN."""
        found = latest(is_set, values, self._values.get(name, np.nan))
        self._values[name] = found[-1]
        return found

    def _flag(self, name: str, is_set: Array, values: Array) -> Array:
        """A mode that holds until a line sets it again. At first it is off."""
        found = latest(is_set, values == 1, self._flags.get(name, False))
        self._flags[name] = found[-1]
        return found

    def _features(self, kind: Array, value: Array) -> Array:
        """A tag lasts until the next, but the machine's own code also ends with the layer."""
        is_tag, is_layer = kind == Kind.FEATURE, kind == Kind.LAYER
        ends_custom = is_layer & (latest(is_tag, value, self._values["feature"]) == Feature.CUSTOM)
        return self._value("feature", is_tag | ends_custom, value).astype(np.uint8)

    def _true_z(self, word: Array, is_relative: Array, declared_z: dict[int, float]) -> Array:
        """The Z words, with the absolute ones measured from the bed. G92 moves nothing, but shifts those after it."""
        if not declared_z and not self._z_origin:
            return word
        word, nozzle = word.copy(), Axis(self._z.position)
        for start, stop in pairwise(sorted({0, *declared_z, len(word)})):
            if start in declared_z:
                self._z_origin = nozzle.position - declared_z[start]
            part, is_step = word[start:stop], is_relative[start:stop]
            part[~is_step] += self._z_origin
            nozzle.follow(part, is_step, np.zeros(len(part), bool), part)
        return word


def _scan(text: bytes) -> tuple[Array, Array, dict[str, Array]]:
    """Where each line starts, its motion, and its words."""
    offsets, motion, *columns = np.frombuffer(kernel.scan_moves(text)).reshape(-1, 2 + len(_WORDS)).T.copy()
    return np.append(offsets.astype(np.int64), len(text)), motion, dict(zip(_WORDS, columns, strict=True))


def _scan_for_e_or_a(text: bytes) -> tuple[Array, Array, dict[str, Array]]:
    """Where the extruder is on axis A, this saves reading nearly every line loosely, which is slow."""
    _, _, words = scanned = _scan(text)
    return _scan(text.translate(_A_AS_E)) if np.isnan(words["E"]).all() else scanned


def _meanings(text: bytes, starts: Array, others: Array) -> tuple[Array, Array]:
    for prefix in WIDTH_COMMENTS:
        others = others[~_start_with(text, starts[others], prefix)]
    ends = np.minimum(starts[others + 1], starts[others] + _TELLING_BYTES)
    meanings = [meaning(text[start:end]) for start, end in zip(starts[others].tolist(), ends.tolist(), strict=True)]
    kind, value = np.zeros(len(starts) - 1, np.uint8), np.zeros(len(starts) - 1)
    kind[others], value[others] = np.fromiter(chain.from_iterable(meanings), float).reshape(-1, 2).T
    return kind, value


def _set_aside_restoring_moves(motion: Array, words: dict[str, Array], kind: Array) -> None:
    """With R, RepRapFirmware measures a straight move from a saved point. As after homing, its Z is then unknown."""
    at = np.flatnonzero((motion == 1) & ~np.isnan(words["R"]) & ~np.isnan(words["Z"]))
    motion[at], kind[at] = 0, Kind.HOME
    for letter in "XYZ":
        words[letter][at] = np.nan


def _start_with(text: bytes, starts: Array, prefix: bytes) -> Array:
    data, matches = np.frombuffer(text, np.uint8), np.ones(len(starts), bool)
    for offset, byte in enumerate(prefix):
        matches &= data.take(starts + offset, mode="clip") == byte
    return matches


def _read_loosely(
    text: bytes, starts: Array, motion: Array, words: dict[str, Array], kind: Array, value: Array
) -> dict[int, float]:
    """Fills in the arrays for the unreadable lines. Returns the Z that each G92 declares, by its line."""
    declared_z = {}
    for at in np.flatnonzero(kind == Kind.UNREADABLE).tolist():
        line = text[starts[at] : starts[at + 1]][:_TELLING_BYTES]
        command, found = command_of(line), loose_words(line)
        if command in MOTIONS:
            motion[at] = MOTIONS[command]
            for letter in found.keys() & words.keys():
                words[letter][at] = found[letter]
        elif command == "G92":
            if "E" in found:
                kind[at], value[at] = Kind.SET_E, found["E"]
            if "Z" in found:
                declared_z[at] = found["Z"]
    return declared_z
