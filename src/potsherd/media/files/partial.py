"""The names and the list of gaps for what is saved of a file or folder that cannot be recovered."""

import os
from collections.abc import Mapping, Sequence

from potsherd.spans import Span
from potsherd.wording import printable

SUFFIX, LIST_SUFFIX = ".partial", ".partial.txt"


def list_of_gaps(name: str, gaps: Mapping[str, Sequence[Span]], is_size_known: bool) -> bytes:
    lines = []
    for path, spans in gaps.items():
        shown = printable(os.path.join(name, path) if path else name)
        lines.append(f"# The bytes that {shown} lacks: from the first number, up to but not including the second.")
        if not is_size_known:
            lines.append("# The file's size was lost too. It ended somewhere near the last number.")
        lines += [f"{start} {stop}" for start, stop in spans]
    return "\n".join([*lines, ""]).encode()
