"""What each line means that is not a move: the commands and comments of each slicer and firmware."""

import codecs
import re
from enum import IntEnum, auto
from functools import lru_cache
from typing import NamedTuple


class Kind(IntEnum):
    NOTHING = 0
    UNKNOWN = auto()
    """A command that may move the machine. The user can vouch for it."""
    UNREADABLE = auto()
    """A move that is not wholly understood, or a change of what coordinates mean."""
    INCHES = auto()
    """G20 has the value 1, and G21 has 0."""
    VOLUMETRIC = auto()
    """M200 has the value 1 if E is to be in cubic millimetres, and 0 if in millimetres of filament."""
    RELATIVE = auto()
    RELATIVE_E = auto()
    SET_E = auto()
    HOME = auto()
    TOOL = auto()
    SERVICE = auto()
    """The machine leaves the part and comes back, as for a pause. The value is the Z that it is sent to, or 0."""
    FILAMENT_CHANGE = auto()
    """Opens or closes the lines in which filament is loaded or unloaded, and nothing is printed."""
    LAYER = auto()
    FEATURE = auto()
    Z_COMMENT = auto()
    BARE_NUMBER = auto()
    """Prusa's profiles write each layer's Z as a comment with no label."""
    HEIGHT_COMMENT = auto()
    SETTING = auto()


class Feature(IntEnum):
    UNTAGGED = 0
    PART = auto()
    SKIN = auto()
    """Cura's tag for solid surfaces, and for ironing."""
    BRIDGE = auto()
    IRONING = auto()
    SUPPORT = auto()
    TOWER = auto()
    CUSTOM = auto()


class Meaning(NamedTuple):
    kind: Kind
    value: float = 0.0


def _numbered(letter: str, numbers: str) -> set[str]:
    return {letter + number for number in numbers.split()}


# A number stands for its subcodes too: M620 for M620.1.
_MOTIONLESS = (
    _numbered("G", "4 10 11 17 22 23")  # dwell, the firmware's own retraction, and the usual plane
    | _numbered("M", "104 105 108 109 116 140 141 142 144 155 190 191 302 568")  # heat
    | _numbered("M", "106 107 126 127 145 710")  # air
    | _numbered("M", "17 201 202 203 204 205 207 208 209 220 221 566 572 593 900 906 907")  # limits and tuning
    | _numbered("M", "27 31 73 74 75 76 77 114 115 117 118 150 300 355 400 412 486 530 531 532 591 862")  # reports
    | _numbered("M", "101 103 200 240 403 404")
    | _numbered("M", "622 623 624 625 960 971 972 973 975 976 977 981 991 993 1002 1003 1004 1006 1007 1015")  # Bambu's
    | {"G392"}
    | {"EXCLUDE_OBJECT_DEFINE", "EXCLUDE_OBJECT_START", "EXCLUDE_OBJECT_END", "RESPOND"}  # Klipper's, from here on
    | {"DEFINE_OBJECT", "START_CURRENT_OBJECT", "END_CURRENT_OBJECT"}
    | {"SET_VELOCITY_LIMIT", "SET_PRESSURE_ADVANCE", "SET_RETRACTION", "SET_INPUT_SHAPER", "SET_PRINT_STATS_INFO"}
    | {"SET_FAN_SPEED", "SET_HEATER_TEMPERATURE", "SET_TEMPERATURE_FAN_TARGET", "TEMPERATURE_WAIT"}
    | {"SET_DISPLAY_TEXT", "SET_LED", "SET_PIN", "SET_GCODE_VARIABLE", "SET_FILAMENT_SENSOR"}
)
_SERVICE_COMMANDS = (
    _numbered("M", "0 1 25 125 226 600 601 602")  # pauses
    | _numbered("M", "18 84 135 701 702 704 705 706 708 709")  # motors let go in a pause, and changes of filament
    | _numbered("M", "620 621 628 629 632 633 640 641 983 1020 9711 9833")  # Bambu's
    | _numbered("G", "12 27 39 60 61 150 280 387 390")  # wiping, parking, probing for a clog, priming
    | _numbered("M", "211 2000 6211 8200")  # soft endstops, and Raise3D's, Snapmaker's, Elegoo's and Creality's changes
    | {"P0", "TX", "TC", "T?"}  # Prusa's parking and choice of tool
    | {"PAUSE", "@PAUSE", "@INFO", "TIMELAPSE_TAKE_FRAME", "ACTIVATE_EXTRUDER", "SYNC"}
)
_SENT_TO_Z = {"M9711"}
"""Bambu's time lapse. In the other service commands, a Z is a lift or a place of the machine's own."""
_MODES = {
    "G20": Meaning(Kind.INCHES, 1),
    "G21": Meaning(Kind.INCHES, 0),
    "G90": Meaning(Kind.RELATIVE, 0),
    "G91": Meaning(Kind.RELATIVE, 1),
    "M82": Meaning(Kind.RELATIVE_E, 0),
    "M83": Meaning(Kind.RELATIVE_E, 1),
}
MOTIONS = {"G0": 1, "G1": 1, "G2": 2, "G3": 3}
_UNREADABLE = _numbered("G", "0 1 2 3 5 18 19 92")

_FEATURES = {
    "IRONING": Feature.IRONING,
    "CUSTOM": Feature.CUSTOM,
    "TOWER": Feature.TOWER,
    **dict.fromkeys(["SUPPORT", "RAFT", "SKIRT", "BRIM", "SHIELD"], Feature.SUPPORT),
    **dict.fromkeys(["BRIDGE", "OVERHANG"], Feature.BRIDGE),  # an overhanging wall has the flow of a bridge
    "SKIN": Feature.SKIN,
}
_SIMPLIFY3D_TAG = re.compile(
    r"FEATURE [A-Z ]+|(OUTER|INNER) PERIMETER|((EX|IN)TERNAL )?SINGLE EXTRUSION|(DENSE )?SUPPORT"
    r"|SOLID LAYER|INFILL|GAP FILL|SKIRT|RAFT|PRIME PILLAR|OOZE SHIELD|LAYER \d+, Z = [\d.]+"
)
"""These end a bridge. Its supports share the part's layers, and count among them."""
_OUTER_WALLS = ("EXTERNAL PERIMETER", "OUTER WALL", "WALL-OUTER", "OVERHANG PERIMETER", "OVERHANG WALL")
WIDTH_COMMENTS = (b";WIDTH:", b"; LINE_WIDTH:")
"""These mean nothing here. Walls of varying width have one for nearly every move, so the interpreter skips them."""
_COMMENTS = {
    **dict.fromkeys(["LAYER_CHANGE", "CHANGE_LAYER"], Meaning(Kind.LAYER)),
    **dict.fromkeys(["PAUSE_PRINT", "PAUSE_PRINTING", "COLOR_CHANGE", "CUSTOM_GCODE"], Meaning(Kind.SERVICE)),
    **dict.fromkeys(
        ["CP TOOLCHANGE UNLOAD", "CP TOOLCHANGE LOAD", "NOZZLE_CHANGE_START"], Meaning(Kind.FILAMENT_CHANGE, 1)
    ),
    **dict.fromkeys(["CP TOOLCHANGE WIPE", "CP TOOLCHANGE END", "NOZZLE_CHANGE_END"], Meaning(Kind.FILAMENT_CHANGE, 0)),
    "CP_TOOLCHANGE_WIPE": Meaning(Kind.FILAMENT_CHANGE, 0),
    **dict.fromkeys(["BRIDGE", "FEATURE BRIDGE"], Meaning(Kind.FEATURE, Feature.BRIDGE)),
    "FEATURE IRONING": Meaning(Kind.FEATURE, Feature.IRONING),
}
_NUMBER = r"[-+]?(?:\d{1,9}(?:\.\d*)?|\.\d+)"
_LINE = re.compile(r"\s*(?:N\d+\s*)?(?:([GMT])0*(\d+(?:\.\d+)?|-1)|([^\s;*]+))?([^;*]*)[^;]*(?:;(.*))?", re.DOTALL)
_LOOSE_WORD = re.compile(rf"([A-Z]) *({_NUMBER})")
_MEASURE = re.compile(rf"(?:(Z|Z_HEIGHT|HEIGHT|LAYER_HEIGHT) ?: *)?({_NUMBER})")
_MEASURES = {None: Kind.BARE_NUMBER, "Z": Kind.Z_COMMENT, "Z_HEIGHT": Kind.Z_COMMENT}
_SETTING = re.compile(r"\w+ = |SETTING_3 |[\w.]*NOZZLE[._]DIAMETER\w* ?:|(EXTRUDER|NOZZLE)DIAMETER,|DIMENSION:|FLAVOR:")
_NOTHING = Meaning(Kind.NOTHING)


def _split(line: bytes) -> tuple[str, str, str]:
    """The command, its arguments and the comment, in capitals."""
    found = _LINE.match(line.removeprefix(codecs.BOM_UTF8).upper().decode("latin-1"))
    assert found
    letter, number, word, arguments, comment = found.groups("")
    return word or letter + number, arguments.strip(), comment.strip()


def command_of(line: bytes) -> str:
    return _split(line)[0]


def loose_words(line: bytes) -> dict[str, float]:
    """The first number after each letter. Slic3r and its heirs write A in place of E for Mach3 and Machinekit."""
    words = {letter: float(number) for letter, number in reversed(_LOOSE_WORD.findall(_split(line)[1]))}
    return {"E": words["A"]} | words if "A" in words else words


@lru_cache(maxsize=64)
def tags_outer_wall(line: bytes) -> bool | None:
    """For a line of `Kind.FEATURE`. None for Cura's mark of a bridge, within which a wall goes on, and Simplify3D's."""
    _, colon, feature = _split(line)[2].partition(":")
    return feature.lstrip().startswith(_OUTER_WALLS) if colon else None


@lru_cache(maxsize=8192)
def meaning(line: bytes) -> Meaning:
    command, arguments, comment = _split(line)
    return _command(command, arguments) if command else _comment(comment)


def _command(command: str, arguments: str) -> Meaning:
    family = command.partition(".")[0]
    if command in _MODES:
        return _MODES[command]
    if command == "G92" and re.fullmatch(f"E{_NUMBER}", arguments):
        return Meaning(Kind.SET_E, float(arguments[1:]))
    if command == "M200" and (switches := re.findall(f"[DS] *({_NUMBER})", arguments)):
        return Meaning(Kind.VOLUMETRIC, all(float(each) > 0 for each in switches))
    if command == "G28":
        return Meaning(Kind.SERVICE if re.fullmatch(r"([XY][0. ]*)+", arguments) else Kind.HOME)
    if command in ("M620", "M621") and arguments.startswith("S"):
        return Meaning(Kind.FILAMENT_CHANGE, command == "M620")
    if re.fullmatch(r"T(\d{1,5}|-1)", command):
        return Meaning(Kind.TOOL, int(command[1:]))
    if command in _SENT_TO_Z and (z := re.search(f"Z({_NUMBER})", arguments)):
        return Meaning(Kind.SERVICE, float(z[1]))
    is_pause = (command == "M400" and "U" in arguments) or (command == "G5" and not arguments)  # Bambu's and Dremel's
    if family in _SERVICE_COMMANDS or is_pause:
        return Meaning(Kind.SERVICE)
    if family in _UNREADABLE or (command == "G10" and re.search("[LXYZ]", arguments)):
        return Meaning(Kind.UNREADABLE)
    return _NOTHING if family in _MOTIONLESS else Meaning(Kind.UNKNOWN)


def _comment(comment: str) -> Meaning:
    label, colon, rest = comment.partition(":")
    if colon and label.rstrip() in ("TYPE", "FEATURE"):
        return Meaning(Kind.FEATURE, next((each for word, each in _FEATURES.items() if word in rest), Feature.PART))
    if label == "LAYER" and rest.strip().lstrip("-").isdecimal():
        return Meaning(Kind.LAYER)
    if measure := _MEASURE.fullmatch(comment):
        return Meaning(_MEASURES.get(measure[1], Kind.HEIGHT_COMMENT), float(measure[2]))
    if comment.startswith(("NOZZLE_CHANGE_", "CP_TOOLCHANGE_")):  # these have arguments
        comment = comment.split()[0]
    if comment not in _COMMENTS and _SIMPLIFY3D_TAG.fullmatch(comment):
        return Meaning(Kind.FEATURE, Feature.UNTAGGED)
    return Meaning(Kind.SETTING) if _SETTING.match(comment) else _COMMENTS.get(comment, _NOTHING)
