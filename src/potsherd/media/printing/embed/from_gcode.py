"""Confirms that sliced G-code holds the whole codeword, or says where and why it does not."""

import logging
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from bitarray import bitarray

from potsherd.codes.base import Code
from potsherd.errors import DecodeError, InputError
from potsherd.media.io.streams import StrPath, label
from potsherd.media.printing.gcode.bodies import MILLIMETRE, Body, clustered
from potsherd.media.printing.gcode.outer_walls import OuterWalls, read_outer_walls
from potsherd.media.printing.gcode.settings import is_vase, numbers
from potsherd.progress import Progress
from potsherd.stages import logged_stage
from potsherd.wording import counted, listed, printable

from .layout import BASE_LAYERS, FIRST_CODE_LAYER, LEAST_RATIO, require_part_code, with_guards

_TOLERANCE = 30  # tenths of a micrometre: Z is rounded to a micrometre, or to 0.0001 inch
_LEAST_LAYER = 100  # smaller steps than 10 micrometres are a spiral
_SLACK_LAYERS = 8

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Check:
    """An embedded codeword that `check` found whole in G-code.

    Attributes:
        code: The code's name.
        message: The message that the codeword carries.
        first_layer: The layer that holds the codeword's first bit, counted from 1 at the bottom of the part.
        layers: The number of layers in the part.
        thin: The height of a layer that means 0, in millimetres.
        thick: The height of a layer that means 1, in millimetres.
    """

    code: str
    message: bitarray
    first_layer: int
    layers: int
    thin: float
    thick: float


def _two_heights(heights: list[int]) -> tuple[int, int]:
    """The commonest height, and the commonest that is clearly another, thinner first. Failing that, one twice."""
    by_frequency = [height for height, _ in Counter(heights).most_common()] or [0]
    commonest = by_frequency[0]
    for height in by_frequency:
        thin, thick = sorted((commonest, height))
        if thick >= 0.98 * LEAST_RATIO * thin:
            return thin, thick
    return commonest, commonest


class _Stack:
    """Layers as bits. The first is left out: rafts and offsets hide its height."""

    def __init__(self, levels: set[int]) -> None:
        self.levels = sorted(levels)
        self.heights = [upper - lower for lower, upper in pairwise(self.levels)]
        self.thin, self.thick = _two_heights(self.heights)
        self.bits = bitarray([2 * height > self.thin + self.thick for height in self.heights], "big")
        self.odd = [at for at, height in enumerate(self.heights) if not self._is_thin_or_thick(height)]

    def _is_thin_or_thick(self, height: int) -> bool:
        return abs(height - self.thin) <= _TOLERANCE or abs(height - self.thick) <= _TOLERANCE

    @property
    def rarer_count(self) -> int:
        """The thin layers or the thick ones, whichever are fewer. A plain part has almost none."""
        return min(self.bits.count(0), self.bits.count(1))

    @property
    def is_plain(self) -> bool:
        return self.thin == self.thick or self.rarer_count < 3

    def describe(self, at: int) -> str:
        z, height = self.levels[at + 1] / MILLIMETRE, self.heights[at] / MILLIMETRE
        return f"layer {at + 2} (Z = {z:g} mm), which is {height:g} mm high"


def read_codeword(gcode: StrPath, code: Code, progress: Progress) -> Check:
    """Read plain G-code, a .gcode.3mf or a .bgcode. Raises `DecodeError` unless the whole codeword is there."""
    require_part_code(code)
    every_plate = read_outer_walls(gcode, progress)
    plates = [plate for plate in every_plate if plate.levels or plate.highest_slope]
    if not plates and any(plate.are_tagged for plate in every_plate):
        raise InputError(
            f"{label(gcode)} marks outer walls, but no move in them extrudes on the E or A axis; "
            "set the slicer's G-code flavour and extrusion axis to those of a filament printer"
        )
    if not plates:
        raise InputError(
            f"{label(gcode)} marks no outer walls, so its layers cannot be read; "
            "it must be G-code with the slicer's ';TYPE:' comments left in"
        )
    with logged_stage(_log, "look for the codeword") as counts:
        counts["plates"] = len(plates)
        return _only_codeword(plates, code, label(gcode))


def _only_codeword(plates: list[OuterWalls], code: Code, name: str) -> Check:
    found: dict[bytes, Check] = {}
    of_plates = [_whole_codeword(_Stack(plate.levels), code) for plate in plates]
    for plate, of_plate in zip(plates, of_plates, strict=True):
        # The part may be the whole plate, or one body among others that have their own layers.
        of_bodies = () if of_plate else {frozenset(body.levels) for body in _bodies_and_clusters(plate)}
        for result in [of_plate, *(_whole_codeword(_Stack(set(levels)), code) for levels in of_bodies)]:
            if result:
                found[result.message.tobytes()] = result
    if len(found) > 1:
        raise DecodeError(f"{name} holds {len(found)} different codewords; slice each part alone to check it")
    if not found:
        raise DecodeError(f"no codeword of {code.name} is whole in {name}. {_diagnosis(plates[0], code)}")
    if not all(of_plates) and (copies := _plain_copies(plates, code)):
        raise DecodeError(
            f"{name} holds the codeword, but also {counted(len(copies), 'plain copy', 'plain copies')} "
            f"of the part: {listed(copies)}. Remove what is plain, "
            "or add copies in the slicer as instances of the marked object"
        )
    return found.popitem()[1]


def _bodies_and_clusters(plate: OuterWalls) -> list[Body]:
    return plate.bodies + clustered(plate.bodies)


def _plain_copies(plates: list[OuterWalls], code: Code) -> list[str]:
    """Where the objects stand that have the marked one's shape, and no code."""
    bodies = [(number, body, _Stack(body.levels)) for number, plate in enumerate(plates, 1) for body in plate.bodies]
    marked = [body for _, body, stack in bodies if not stack.is_plain and _whole_codeword(stack, code)]
    places = []
    for number in range(1, len(plates) + 1):
        plain = [body for plate, body, stack in bodies if plate == number and stack.is_plain]
        copies = [body for body in plain if any(map(body.is_copy_of, marked))]
        for box in (copy.box for copy in clustered(copies)):  # the wall of a hole is a body too
            place = f"at X = {(box.left + box.right) / 2:.0f}, Y = {(box.front + box.back) / 2:.0f} mm"
            places.append(place + f" on plate {number}" * (len(plates) > 1))
    return places


def _whole_codeword(stack: _Stack, code: Code) -> Check | None:
    start = stack.bits.find(0) + 1  # the first thin layer is the guard below the codeword
    stop = start + code.length
    if not start or stop > len(stack.bits) or any(start <= at < stop for at in stack.odd):
        return None
    bits = stack.bits[start:stop]
    try:
        message = code.decode([bits])
    except DecodeError:
        return None
    if code.encode(message) != bits:
        return None
    thin, thick = (round(height / MILLIMETRE, 3) for height in (stack.thin, stack.thick))
    return Check(code.name, message, start + 2, len(stack.levels), thin, thick)


def _wrong_layers(stack: _Stack, code: Code) -> list[int]:
    """Layers of an odd height, or that differ from the base or from the codeword that the layers decode to."""
    # The plain layers below the guard may have any height that reads as thick.
    wrong = [at for at in stack.odd if BASE_LAYERS - 1 <= at <= code.length + _SLACK_LAYERS]
    base = bitarray("1" * (BASE_LAYERS - 1) + "0")
    wrong += (stack.bits[:BASE_LAYERS] ^ base).search(1)
    with suppress(DecodeError):
        message = code.decode([stack.bits[BASE_LAYERS : BASE_LAYERS + code.length]])
        expected = with_guards(code.encode(message), BASE_LAYERS - 1, 0)
        shared = min(len(expected), len(stack.bits))
        wrong += (expected[:shared] ^ stack.bits[:shared]).search(1)
    return wrong


def _diagnosis(plate: OuterWalls, code: Code) -> str:
    stacks = [_Stack(body.levels) for body in plate.bodies] or [_Stack(plate.levels)]
    stack = max(stacks, key=lambda stack: (stack.rarer_count, len(stack.levels)))
    settings = plate.settings
    count = counted(len(stack.levels), "layer")
    tops = sorted({0, plate.highest_slope, *plate.levels})
    only_slopes = any(lower + 2 * MILLIMETRE < upper <= plate.highest_slope for lower, upper in pairwise(tops))
    if (
        is_vase(settings)
        or (only_slopes and len(plate.levels) < code.length)
        or (stack.heights and median(stack.heights) < _LEAST_LAYER)
    ):
        return "Its height rises without steps, as in vase mode. Turn vase mode off."
    if len(stack.levels) < FIRST_CODE_LAYER:
        return f"It has only {count}: the part is too short."
    if stack.is_plain:
        cause = "it was sliced from the plain model, or by a slicer such as Cura that takes no height ranges"
        if settings.get("support_material_style", "").lower() == "organic":
            cause = "organic supports, which refuse variable layer heights"
        return (
            f"There is none: its {count} are {median(stack.heights) / MILLIMETRE:g} mm high, so the first wrong one "
            f"is layer {BASE_LAYERS + 1}, which should be thin. Likely cause: {cause}. "
            "Slice the 3MF from 'print embed'."
        )

    wrong = _wrong_layers(stack, code)
    missing = BASE_LAYERS + code.length - len(stack.bits)
    if not wrong and missing > 0:
        return (
            f"It ends after layer {len(stack.levels)}, {counted(missing, 'layer')} early. Likely cause: the part is "
            "too short for the codeword, because it was scaled, cut or turned; or this is another code's name."
        )
    where = f"The first wrong one is {stack.describe(min(wrong))}. " if wrong else ""
    return f"It has {count}. {where}Likely cause: {_cause(stack, settings, bool(wrong))}."


def _cause(stack: _Stack, settings: dict[str, str], has_wrong_layer: bool) -> str:
    def setting(key: str) -> float:
        """In tenths of a micrometre. A share of another setting counts as absent."""
        return 0 if "%" in settings.get(key, "") else sum(numbers(settings, key)) * MILLIMETRE

    first = setting("first_layer_height")
    if setting("raft_layers"):
        return "on a raft the part's first layer takes the plain layer height, so set that to the thick height"
    has_many_heights = len(set(stack.heights)) > 40 and len(stack.odd) > len(stack.heights) / 2
    if has_many_heights and not _alternates(stack):
        return "a variable layer height profile overrides the height ranges, or several objects overlap; remove it"
    if setting("min_layer_height") >= stack.thin - _TOLERANCE:
        return f"the thin layers are below the printer's minimum of {setting('min_layer_height') / MILLIMETRE:g} mm"
    if first and abs(first - stack.thick) > _TOLERANCE:
        return (
            f"the slicer's first layer height, {printable(settings['first_layer_height'])} mm, is not one that the "
            "3MF suits; open the 3MF as a project, with its settings, or embed again with --first-layer"
        )
    # PrusaSlicer states the shrinkage, and OrcaSlicer what is left. Both scale the ranges, but not the layers in them.
    shrinkage = settings.get("filament_shrinkage_compensation_z", "0").split(",")[0]
    if shrinkage.rstrip("%") not in ("0", "100"):
        return (
            f"the filament's Z shrinkage compensation, {printable(shrinkage)}, moves the height ranges; "
            "turn it off, or save it in the project and embed into that"
        )
    if has_wrong_layer:
        return (
            "the layers were shifted by another first layer height, a variable layer height profile, or other objects"
        )
    return "the code name is not this part's, or a shift in the first layer height changed the bits"


def _alternates(stack: _Stack) -> bool:
    """A codeword jumps between heights, where a smoothed profile glides."""
    return sum(abs(a - b) > 200 for a, b in pairwise(stack.heights)) > len(stack.heights) / 8
