"""Where the bytes of damaged files probably lie. A guess saves a search, and counts only once a hash confirms it."""

import os
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping, Sequence

from potsherd.media.files.sources import Source
from potsherd.spans import Span

from .extents import Extent, ExtentMap
from .manifest import Manifest

AtOwnPath = Callable[[int], Source | None]
"""From a file's number in the manifest, what now lies where it should."""

_LIKENESSES: list[Callable[[str, int], object]] = [
    lambda name, size: (name, size),
    lambda name, size: size,
    lambda name, size: name,
]


def likely_sources(
    manifest: Manifest, whole: Mapping[int, Source], at_own_path: Mapping[int, Source], sources: Sequence[Source]
) -> dict[int, Source]:
    """For the files that are not whole: what lies at their paths, or else has their size or name. None serves twice."""
    likely, taken = dict(at_own_path), {*whole.values(), *at_own_path.values()}
    for likeness in _LIKENESSES:
        if not (left := [number for number, _ in manifest.files() if number not in whole and number not in likely]):
            break
        alike: dict[object, deque[Source]] = defaultdict(deque)
        for source in sources:
            if source not in taken:
                alike[likeness(os.path.basename(source.path), source.size)].append(source)
        for number in left:
            if candidates := alike.get(likeness(manifest.names[number], manifest.entries[number].size)):
                likely[number] = candidates.popleft()
                taken.add(likely[number])
    return likely


def guessed(data: ExtentMap, manifest: Manifest, likely: Mapping[int, Source]) -> ExtentMap:
    """The data, if each of these sources held its file from its first byte on."""
    guess, starts = data.copy(), manifest.starts
    guess.add(
        Extent(starts[number], starts[number] + min(source.size, manifest.entries[number].size), source)
        for number, source in likely.items()
    )
    return guess


def unverified_extents(data: ExtentMap, file: Span, at_own_path: Source | None) -> Iterator[Extent]:
    """What the disks hold in the gaps of one file, though no hash vouches for it."""
    origin, end = file
    home = at_own_path or _renamed(data, file)
    for start, stop in data.gaps_in(origin, end):
        before = next(data.extents(start - 1, start)) if start > origin else Extent(start, start, None)
        after = next(data.extents(stop, stop + 1)) if stop < end else Extent(stop, stop, None)
        follows = before.offset + 1
        if before.source and before.source is after.source and after.offset - follows == stop - start:
            yield Extent(start, stop, before.source, follows)  # it fits exactly between two sound blocks
        elif home:
            # If bytes were lost or added, nothing tells where. Those before that place still follow the last sound one.
            offset = follows if before.source is home and home.size != end - origin else start - origin
            limit = after.offset if after.source is home and after.offset >= offset else home.size
            if limit > offset:
                yield Extent(start, min(stop, start + limit - offset), home, offset)


def _renamed(data: ExtentMap, file: Span) -> Source | None:
    """A source of the file's size that holds some of its blocks in their places."""
    origin, end = file
    for start, _, source, offset in data.extents(origin, end):
        if isinstance(source, Source) and (source.size, offset) == (end - origin, start - origin):
            return source
    return None
