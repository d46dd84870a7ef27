"""Joins segments of z, and the roots of the locator polynomial, into z."""

from collections.abc import Sequence

from bitarray import bitarray

from potsherd.algebra.roots import roots
from potsherd.bits import from_int, to_int
from potsherd.channel.budget import Budget
from potsherd.engine import kernel

from .classification import find_in_each
from .layout import LocatorLayout

_MOST_ROOTS_TO_REPAIR = 2048
_STEPS_TO_SPLIT_OFF_A_ROOT = 10
_PRODUCTS_IN_A_STEP = 50


def assemble(
    layout: LocatorLayout, segments: Sequence[bitarray], locator: list[int], checksums: int, budget: Budget
) -> bitarray | None:
    """The word whose windows are those of the segments, with each root added or taken away."""
    width, degree = layout.window_bits, len(locator) - 1
    is_checked = degree < checksums  # some checksum was spare, and agreed
    steps_for_roots = width * degree * (_STEPS_TO_SPLIT_OFF_A_ROOT + degree // _PRODUCTS_IN_A_STEP)
    if not segments:
        if degree < layout.windows or not (is_checked or degree == layout.windows):
            return None
        budget.spend(steps_for_roots)
        first = next((root for root in roots(layout.field, locator) if root not in layout.point_numbers), None)
        return None if first is None else _chain(layout, [from_int(first, width)], locator)

    missing = layout.windows - sum(len(segment) - width + 1 for segment in segments)
    if degree == missing and (word := _chain(layout, segments, locator)):
        return word
    if not is_checked or degree > _MOST_ROOTS_TO_REPAIR or budget.is_spent:
        return None
    budget.spend(steps_for_roots)
    return _chain(layout, _repaired(layout, segments, locator), [1])


def _repaired(layout: LocatorLayout, segments: Sequence[bitarray], locator: list[int]) -> list[bitarray]:
    """Cut the roots out of the segments that hold them, and add each other root as a segment of its own.

    A misread or foreign window is a root just as a missing one is, since adding and taking away are the same here.
    """
    width = layout.window_bits
    unseen = set(roots(layout.field, locator)) - set(layout.points)
    sound: list[bitarray] = []
    for segment, wrong in zip(segments, find_in_each(segments, width, list(unseen)), strict=True):
        start = 0
        for at, value in wrong:
            sound.append(segment[start : at + width - 1])
            start = at + 1
            unseen.discard(value)
        sound.append(segment[start:])
    return [segment for segment in sound if len(segment) >= width] + [from_int(root, width) for root in sorted(unseen)]


def _chain(layout: LocatorLayout, segments: Sequence[bitarray], locator: list[int]) -> bitarray | None:
    """Grow the longest segment both ways, by roots of the locator and by the other segments.

    No window of a valid word shares all but its last bit with another, so at most one continues any other.
    """
    if not segments:
        return None
    width = layout.window_bits
    overlap, roots_left = width - 1, len(locator) - 1
    word = max(segments, key=len).copy()

    by_head = {to_int(segment[:overlap]): segment for segment in segments}
    while len(word) < layout.word_bits:
        more = kernel.follow_roots(layout.field, locator, to_int(word[-width:]), True, roots_left)
        word.extend(more)
        roots_left -= len(more)
        if (following := by_head.pop(to_int(word[-overlap:]), None)) is None:
            break
        word += following[overlap:]

    by_tail = {to_int(segment[-overlap:]): segment for segment in segments}
    word.reverse()  # so that growing it at the front is an append
    while len(word) < layout.word_bits:
        more = kernel.follow_roots(layout.field, locator, to_int(word[-width:][::-1]), False, roots_left)
        word.extend(more)
        roots_left -= len(more)
        if (preceding := by_tail.pop(to_int(word[-overlap:][::-1]), None)) is None:
            break
        word += preceding[:-overlap][::-1]
    word.reverse()
    return word if len(word) == layout.word_bits else None
