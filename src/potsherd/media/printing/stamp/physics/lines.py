"""Pairs the lines of stamped G-code with those of the original."""

import re
from functools import reduce
from operator import xor

import numpy as np

from potsherd.arrays import Array
from potsherd.media.printing.gcode.dialects import Kind
from potsherd.media.printing.gcode.interpreter import Trace

_Z_WORD = re.compile(rb"(?<=\s[Zz])[-+]?(?:\d+\.?\d*|\.\d+)")


def paired_lines(trace: Trace) -> Array:
    """All but those that only set E or F. A stamp may add such lines, and the moves after them show their effect."""
    sets_feed = trace.motion == 1
    for letter in "XYZE":
        sets_feed &= ~trace.has(letter)
    return np.flatnonzero(~sets_feed & (trace.kind != Kind.SET_E))


def changed_commands(old: Trace, new: Trace, old_at: Array, new_at: Array) -> Array:
    """Which pairs differ in their bytes, and are neither moves nor both comments."""
    at = np.flatnonzero(old.motion[old_at] == 0)
    at = at[~(_is_comment(old, old_at[at]) & _is_comment(new, new_at[at]))]
    if np.array_equal(_bytes_of(old, old_at[at]), _bytes_of(new, new_at[at])):
        return at[:0]
    return at[[old.line(old_at[each]) != new.line(new_at[each]) for each in at]]


def change_of_z(old: bytes, new: bytes) -> float | None:
    """For a command that takes a height. None if anything else in it has changed."""
    old, new = _without_checksum(old), _without_checksum(new)
    old_z, new_z = _Z_WORD.search(old), _Z_WORD.search(new)
    if old_z and new_z and _Z_WORD.sub(b"", old, count=1) == _Z_WORD.sub(b"", new, count=1):
        return float(new_z[0]) - float(old_z[0])
    return None


def _without_checksum(line: bytes) -> bytes:
    """Only a right one is taken off."""
    found = re.match(rb"([^;*]*)\*(\d{1,3})", line)
    return found[1] + line[found.end() :] if found and reduce(xor, found[1], 0) == int(found[2]) else line


def _is_comment(trace: Trace, at: Array) -> Array:
    found: Array = np.frombuffer(trace.text, np.uint8)[trace.starts[at]] == ord(";")
    for each in np.flatnonzero(
        ~found & np.isin(trace.kind[at], [Kind.Z_COMMENT, Kind.HEIGHT_COMMENT, Kind.BARE_NUMBER])
    ):
        found[each] = trace.line(at[each]).lstrip().startswith(b";")
    return found


def _bytes_of(trace: Trace, at: Array) -> Array:
    sizes = trace.starts[at + 1] - trace.starts[at]
    offsets = np.repeat(trace.starts[at] - (np.cumsum(sizes) - sizes), sizes)
    found: Array = np.frombuffer(trace.text, np.uint8)[offsets + np.arange(len(offsets))]
    return found
