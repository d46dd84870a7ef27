"""The slicer's settings, which G-code holds in comments."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from .dialects import Kind
from .interpreter import Trace

_MOST_SETTINGS = 5000
_LONGEST_SETTING = 256
_SETTING = re.compile(r"; *([\w.]+)(?: = | ?:|,)(.*)")
_NOZZLE_KEY = re.compile(r"(extruder_train\.\d\.)?nozzle[._]diameter|(extruder|nozzle)diameter")  # Cura, Simplify3D
_NUMBERED_NOZZLE_KEY = re.compile(r"nozzle_(dia|diameter_mm)_\d")  # KISSlicer, IceSL
_CURA_NOZZLE = re.compile(r"machine_nozzle_size = ([\d.]+)")


class SettingsReader:
    def __init__(self) -> None:
        self.settings: dict[str, str] = {}
        self._cura_text = ""

    def add(self, trace: Trace) -> None:
        for at in np.flatnonzero(trace.kind == Kind.SETTING).tolist():
            self._add_line(trace.line(at)[:_LONGEST_SETTING].decode(errors="replace").rstrip("\r\n"))

    def _add_line(self, line: str) -> None:
        if line.startswith(";SETTING_3 "):  # one long text, cut into lines anywhere
            self._cura_text = self._cura_text[-_LONGEST_SETTING:] + line.removeprefix(";SETTING_3 ")
            if nozzles := _CURA_NOZZLE.findall(self._cura_text):
                self.settings["nozzle_diameter"] = nozzles[-1]
        elif (found := _SETTING.search(line)) and len(self.settings) < _MOST_SETTINGS:
            self._add_setting(found[1].lower(), found[2].strip())

    def _add_setting(self, key: str, value: str) -> None:
        """Each slicer has its own name for the nozzle. All are kept as PrusaSlicer's, in the order of the tools."""
        if _NOZZLE_KEY.fullmatch(key):
            key = "nozzle_diameter"
        elif _NUMBERED_NOZZLE_KEY.fullmatch(key):
            self.settings[key] = value
            nozzles = [self.settings[each] for each in sorted(self.settings) if _NUMBERED_NOZZLE_KEY.fullmatch(each)]
            key, value = "nozzle_diameter", ",".join(nozzles)
        elif key == "dimension" and len(sizes := value.split()) > 3:  # ideaMaker: X, Y, Z, and each nozzle
            key, value = "nozzle_diameter", ",".join(sizes[3:])
        self.settings[key] = value


def numbers(settings: Mapping[str, str], key: str, tools: Collection[int] = ()) -> list[float]:
    """A setting has a value for each extruder. Gives those of the tools in use, or else the first."""
    values = [float(each) for each in re.findall(r"(?<![\d.])\d{0,6}\.?\d{1,17}", str(settings.get(key, "")))]
    return [values[tool] for tool in tools if 0 <= tool < len(values)] or values[:1]


def is_on(settings: Mapping[str, str], *keys: str) -> bool:
    return any(any(numbers(settings, key)) for key in keys)


def is_vase(settings: Mapping[str, str]) -> bool:
    return is_on(settings, "spiral_vase", "spiral_mode")
