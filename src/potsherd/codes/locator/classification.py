"""Classifies fragments as segments of z and checksums: the first half of the paper's decoder."""

from collections import defaultdict
from collections.abc import Sequence

from bitarray import bitarray

from potsherd.bits import from_int, to_int
from potsherd.engine import kernel

from .layout import LocatorLayout


def classify_fragments(layout: LocatorLayout, fragments: Sequence[bitarray]) -> tuple[list[bitarray], dict[int, int]]:
    """The segments of z, which share no window, and each checksum that was read one way only."""
    width = layout.window_bits
    segments: list[bitarray] = []
    values_read: dict[int, set[int]] = defaultdict(set)
    usable = [fragment for fragment in fragments if len(fragment) > width]
    for fragment, markers in zip(usable, _find_markers(layout, usable), strict=True):
        for start, number in markers:
            if number == 0:
                # This part is known to be z, so it is kept whole however short it is.
                segments.append(fragment[:start])
            elif start >= width:
                values_read[number].add(to_int(fragment[start - width : start]))
            if number < layout.checksums and start + layout.period <= len(fragment):
                values_read[number + 1].add(to_int(fragment[start + layout.marker_bits : start + layout.period]))
        if not markers and len(fragment) > 3 * width:
            segments.append(_without_marker_prefix(layout, fragment))
    segments = _without_overlaps(width, [segment for segment in segments if len(segment) >= width])
    return segments, {number: min(values) for number, values in sorted(values_read.items()) if len(values) == 1}


def find_in_each(strings: Sequence[bitarray], width: int, wanted: Sequence[int]) -> list[list[tuple[int, int]]]:
    """For each string, the position and value of each wanted window, in one pass over them all."""
    joined = bitarray(endian="big")
    for string in strings:
        joined += string
    found: list[list[tuple[int, int]]] = [[] for _ in strings]
    number = offset = 0
    for start, value in kernel.find_windows(joined, len(joined), width, wanted):
        while start >= offset + len(strings[number]):
            offset += len(strings[number])
            number += 1
        if start + width <= offset + len(strings[number]):
            found[number].append((start - offset, value))
    return found


def _find_markers(layout: LocatorLayout, fragments: Sequence[bitarray]) -> list[list[tuple[int, int]]]:
    """For each fragment, the start and number of each marker: a point, and then a 1."""
    width, markers = layout.window_bits, []
    for fragment, points in zip(fragments, find_in_each(fragments, width, layout.points), strict=True):
        whole = [(start, point) for start, point in points if start + width < len(fragment) and fragment[start + width]]
        markers.append([(start, layout.point_numbers[point]) for start, point in whole])
    return markers


def _without_marker_prefix(layout: LocatorLayout, fragment: bitarray) -> bitarray:
    """A cut inside m_0 leaves its first bits on a fragment that passes for z."""
    marker = from_int(layout.marker(0), layout.marker_bits)
    for size in range(layout.window_bits, 0, -1):
        if fragment[-size:] == marker[:size]:
            return fragment[:-size]
    return fragment


def _without_overlaps(width: int, segments: list[bitarray]) -> list[bitarray]:
    """End each segment where another one takes over, since a window summed twice would cancel.

    No window repeats in z, so a segment is known by its first one.
    """
    by_first_window: dict[int, bitarray] = {}
    for segment in sorted(segments, key=len):
        by_first_window[to_int(segment[:width])] = segment
    segments = list(by_first_window.values())
    if len(segments) < 2:
        return segments

    # Where each segment holds the start of another.
    starts_inside = [
        [(start, other) for start, other in hits if start]
        for hits in find_in_each(segments, width, list(by_first_window))
    ]
    contained = {
        other
        for segment, starts in zip(segments, starts_inside, strict=True)
        for start, other in starts
        if start + len(by_first_window[other]) <= len(segment)
    }
    trimmed = []
    for (first_window, segment), starts in zip(by_first_window.items(), starts_inside, strict=True):
        if first_window not in contained:
            takeovers = [start for start, other in starts if other not in contained]
            trimmed.append(segment[: takeovers[0] + width - 1] if takeovers else segment)
    return trimmed
