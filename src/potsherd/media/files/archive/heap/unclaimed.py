"""The ranges of a heap that nothing has accounted for yet."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from operator import itemgetter

from potsherd.media.files.sources import Source
from potsherd.spans import Span, uncovered

Ranges = dict[Source, list[Span]]


class Unclaimed:
    def __init__(self, sources: Iterable[Source]) -> None:
        self.ranges: Ranges = {source: [(0, source.size)] for source in sources if source.size}

    def claim(self, source: Source, start: int, stop: int) -> None:
        spans, meeting = self._meeting(source, start, stop)
        if met := spans[meeting]:
            spans[meeting] = [(low, high) for low, high in ((met[0][0], start), (stop, met[-1][1])) if low < high]

    def within(self, windows: Iterable[tuple[Source, int, int]]) -> Ranges:
        by_source, found = defaultdict[Source, list[Span]](list), defaultdict[Source, list[Span]](list)
        for source, start, stop in windows:
            by_source[source].append((start, min(stop, source.size)))
        for source, overlapping in by_source.items():
            for start, stop in uncovered(source.size, uncovered(source.size, overlapping)):
                spans, meeting = self._meeting(source, start, stop)
                found[source] += [(max(low, start), min(high, stop)) for low, high in spans[meeting]]
        return {source: spans for source, spans in found.items() if spans}

    def _meeting(self, source: Source, start: int, stop: int) -> tuple[list[Span], slice]:
        spans = self.ranges.get(source, [])
        return spans, slice(bisect_right(spans, start, key=itemgetter(1)), bisect_left(spans, stop, key=itemgetter(0)))
