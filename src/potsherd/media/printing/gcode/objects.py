"""The objects on a plate: where each stands, the heights of its outer walls, and what the slicer calls it."""

import re
from typing import NamedTuple

import numpy as np

from potsherd.arrays import Array

from .bodies import MILLIMETRE, Box, bodies_of, clustered
from .interpreter import Trace

# Cura's ";MESH:" is left out, since one object may be made of several meshes.
_LABEL = re.compile(
    rb"\n(?:(?:EXCLUDE_OBJECT_START NAME=|; printing object |; start printing object, unique label )(?P<name>[^\r\n]*)"
    rb"|M486 S(?P<number>\d{1,6})|EXCLUDE_OBJECT_END|; stop printing object|M486 S-1)"
)
_NAME_OF_NUMBER = re.compile(rb'\nM486 S(\d{1,6})\s+(?:M486 )?A"?([^\r\n"]*)')
_LONGEST_LABEL = 200
_MOST_LABELS = 1000


class PrintedObject(NamedTuple):
    label: str
    """Empty if the slicer gives none."""
    box: Box
    levels: Array
    """In millimetres, from the lowest."""


class ObjectLabels:
    """Follows the commands and comments by which a printer cancels one object."""

    def __init__(self) -> None:
        self._numbers = {b"": 0}
        self._names: dict[bytes, bytes] = {}
        self._lines, self._labels = [np.array([-1])], [np.array([0])]
        """Where the label changes, and its number from there on."""

    def add(self, trace: Trace) -> None:
        text = b"\n" + trace.text
        if not (found := list(_LABEL.finditer(text))):
            return
        self._lines.append(trace.first_line + np.searchsorted(trace.starts, [each.start() for each in found]))
        self._labels.append(np.array([self._number(each["name"] or each["number"] or b"") for each in found]))
        if any(each["number"] for each in found) and len(self._names) < _MOST_LABELS:
            self._names.update(_NAME_OF_NUMBER.findall(text))

    def _number(self, label: bytes) -> int:
        label = label[:_LONGEST_LABEL].strip()
        if len(self._numbers) < _MOST_LABELS:
            self._numbers.setdefault(label, len(self._numbers))
        return self._numbers.get(label, 0)

    def objects(self, loops: Array) -> list[PrintedObject]:
        """Walls make one object if they have the same label, or none, and their footprints overlap."""
        changes = np.searchsorted(np.concatenate(self._lines), loops["line"], side="right") - 1
        numbers = np.concatenate(self._labels)[changes]
        found = []
        for label, number in self._numbers.items():
            name = self._names.get(label, label).decode(errors="replace")
            for body in clustered(bodies_of(loops[numbers == number])):
                found.append(PrintedObject(name, body.box, np.array(sorted(body.levels)) / MILLIMETRE))
        return found
