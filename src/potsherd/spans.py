"""Ranges of bits or bytes, each from its start up to but not including its stop."""

from collections.abc import Iterable

Span = tuple[int, int]


def uncovered(length: int, spans: Iterable[Span]) -> list[Span]:
    gaps, reached = [], 0
    for start, stop in [*sorted(spans), (length, length)]:
        if start > reached:
            gaps.append((reached, start))
        reached = max(reached, stop)
    return gaps
