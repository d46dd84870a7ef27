"""Decides which parts go into which group."""

from collections.abc import Iterable, Iterator, Sequence

from .encoder import Bundle, FileToEncode, PartToEncode
from .manifest import Group, Settings

MOST_PARTS = 100_000
_MOST_PARITY_BYTES = 2**28  # it must fit in memory, for the data to be read once
_SHARE_NEVER_SPLIT = 8


def largest_group(settings: Settings) -> int:
    return min(settings.group_bytes, int(_MOST_PARITY_BYTES / settings.extra))


def cut_into_groups(files: Iterable[FileToEncode], limit: int) -> Iterator[list[Bundle]]:
    """What is left of each file, in order. A large file fills its group, and goes on in the next."""
    group: list[Bundle] = []
    size = 0
    for file in files:
        offset = sum(part.size for part in file.entry.parts)
        while (left := file.entry.size - offset) and not file.failure:
            would_split_a_small_file = limit - size < left <= limit // _SHARE_NEVER_SPLIT
            if size == limit or len(group) == MOST_PARTS or would_split_a_small_file:
                yield group
                group, size = [], 0
                continue
            part = PartToEncode(file, offset, min(left, limit - size))
            group.append([part])
            offset, size = offset + part.size, size + part.size
    if group:
        yield group


def pack(bundles: Iterable[Bundle], limit: int) -> Iterator[list[Bundle]]:
    """In order, and without splitting any."""
    group: list[Bundle] = []
    size = parts = 0
    for bundle in bundles:
        more = sum(part.size for part in bundle)
        if group and (size + more > limit or parts + len(bundle) > MOST_PARTS):
            yield group
            group, size, parts = [], 0, 0
        group.append(bundle)
        size, parts = size + more, parts + len(bundle)
    if group:
        yield group


def worth_merging(groups: Sequence[Group], limit: int) -> list[Group]:
    """Small groups that together fit in one.

    A group joins only those that are together at least half as large. So each merge makes a part's group half as large
    again, and a part is written only a logarithmic number of times. What is left unmerged at least doubles in size
    from one to the next, so the small groups are few.
    """
    small = [group for group in groups if 2 * group.size <= limit and 2 * group.parts <= MOST_PARTS]
    chosen: list[Group] = []
    size = parts = 0
    for group in sorted(small, key=lambda group: (group.size, group.name)):
        if group.size > 2 * size and len(chosen) < 2:
            chosen, size, parts = [], 0, 0
        elif group.size > 2 * size or size + group.size > limit or parts + group.parts > MOST_PARTS:
            break
        chosen.append(group)
        size, parts = size + group.size, parts + group.parts
    return chosen if len(chosen) > 1 else []
