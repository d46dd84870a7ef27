"""Saves the blocks that arrived of a file that cannot be recovered."""

import os
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from potsherd.media.io.atomic import writing
from potsherd.progress import Progress
from potsherd.wording import printable

from .destinations import set_attributes
from .names import with_affixes
from .selection import name_of
from .sherd.reader import Candidate

SUFFIX, LIST_SUFFIX = ".partial", ".partial.txt"


class Salvage(NamedTuple):
    path: str
    missing: tuple[tuple[int, int], ...]


def stem_in(folder: str, candidate: Candidate, is_one_of_several: bool) -> str:
    """The path to which the suffixes are added. If the stored name is lost, that of the one input may stand in."""
    name = name_of(candidate)
    if name is None and len(candidate.sources) == 1 and candidate.sources[0].looks_protected:
        name = os.path.splitext(os.path.basename(candidate.sources[0].path))[0]
    prefix = f"{candidate.identifier}-" if is_one_of_several and name else ""
    name = with_affixes(prefix, name or f"recovered-{candidate.identifier}", LIST_SUFFIX)
    return os.path.join(folder, name.removesuffix(LIST_SUFFIX))


def paths_from(stems: Iterable[str]) -> list[str]:
    return [stem + suffix for stem in stems for suffix in (SUFFIX, LIST_SUFFIX)]


def salvage(candidate: Candidate, stem: str, force: bool, progress: Progress) -> Salvage:
    """Each byte that arrived lies where it did in the original, and zeros stand for the rest."""
    width, needed = candidate.geometry.symbol_bytes, candidate.geometry.needed
    # If the trailer is lost, the size is too. The last block or two may then end in padding.
    size = candidate.trailer.size if candidate.trailer else needed * width
    missing, reached = [], 0
    with writing(stem + SUFFIX, force, private=True) as out:
        for index, symbols in candidate.symbols(0, -(-size // width)):
            if index * width > reached:
                missing.append((reached, index * width))
            out.seek(index * width)
            reached = index * width + out.write(symbols[: size - index * width])
            progress("Saving what arrived", reached, size)
        if reached < size:
            missing.append((reached, size))
        out.truncate(size if candidate.trailer else reached)
        set_attributes(out, candidate)
        with writing(stem + LIST_SUFFIX, force) as listing:
            listing.write(missing_ranges(os.path.basename(stem) + SUFFIX, missing, bool(candidate.trailer)).encode())
    return Salvage(stem + SUFFIX, tuple(missing))


def missing_ranges(name: str, missing: Sequence[tuple[int, int]], is_size_known: bool) -> str:
    lines = [f"# The bytes that {printable(name)} lacks: from the first number, up to but not including the second."]
    if not is_size_known:
        lines.append("# The file's size was lost too. It ended somewhere near the last number.")
    return "\n".join([*lines, *(f"{start} {stop}" for start, stop in missing), ""])
