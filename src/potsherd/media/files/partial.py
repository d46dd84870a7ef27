"""The names and the list of gaps for what is saved of a file or folder that cannot be recovered."""

import os
from collections.abc import Mapping
from typing import NamedTuple

from potsherd.spans import Span, uncovered
from potsherd.wording import printable

SUFFIX, LIST_SUFFIX = ".partial", ".partial.txt"


class Gaps(NamedTuple):
    """The ranges of a file for which no check vouches."""

    unsound: list[Span]
    lacking: list[Span]
    """Those parts of them for which nothing was found. The rest keep the bytes that were on the disk."""

    @property
    def unverified(self) -> list[Span]:
        end = self.unsound[-1][1] if self.unsound else 0
        return uncovered(end, uncovered(end, self.unsound) + self.lacking)


def list_of_gaps(name: str, gaps: Mapping[str, Gaps], is_size_known: bool) -> bytes:
    lines, ranges = [], "from the first number, up to but not including the second."
    for path, each in gaps.items():
        shown = printable(os.path.join(name, path) if path else name)
        if not is_size_known:
            lines.append("# The file's size was lost too. It ended somewhere near the largest number.")
        for heading, spans in (
            (f"The bytes of {shown} that are unverified, kept as they were found, and may be wrong", each.unverified),
            (f"The bytes that {shown} lacks", each.lacking),
        ):
            if spans:
                lines += [f"# {heading}: {ranges}", *(f"{start} {stop}" for start, stop in spans)]
    return "\n".join([*lines, ""]).encode()
