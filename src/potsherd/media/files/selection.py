"""Which of the protected files in a heap the user is asking for."""

import os
from collections.abc import Sequence
from contextlib import suppress

from potsherd.errors import DecodeError
from potsherd.progress import Progress

from .frame import is_glue
from .names import is_called, safe_name
from .scan import Heap
from .sherd.reader import Candidate

_STRAY_SHARE = 10


def candidates_in(heap: Heap) -> list[Candidate]:
    """Those with the most bytes found come first."""
    candidates = [Candidate(heap, identity) for identity in heap.runs if not is_glue(identity)]
    return sorted(candidates, key=lambda candidate: (-_bytes_found(candidate), candidate.identity))


def name_of(candidate: Candidate) -> str | None:
    return safe_name(candidate.trailer.name, candidate.identifier) if candidate.trailer else None


def _bytes_found(candidate: Candidate) -> int:
    return candidate.found * candidate.geometry.block_bytes


def learn_names(candidates: Sequence[Candidate], progress: Progress) -> None:
    """Where the blocks that hold a name are lost, it takes a whole decoding to learn it."""
    for candidate in candidates:
        if candidate.is_recoverable and not candidate.trailer:
            with suppress(DecodeError):
                candidate.verify(progress)


def selected(candidates: Sequence[Candidate], select: str, progress: Progress) -> list[Candidate]:
    if by_identifier := [candidate for candidate in candidates if select.strip().lower() == candidate.identifier]:
        return by_identifier
    learn_names(candidates, progress)
    named = [each for each in candidates if each.trailer and is_called(select, each.trailer.name, each.identifier)]
    if not named:
        return []
    # A file that is cut short loses its name first, and it may be the very version that is wanted.
    nameless = [each for each in candidates if not each.trailer and _may_be_a_version(each, named[0], select)]
    return named + nameless


def _may_be_a_version(nameless: Candidate, known: Candidate, name: str) -> bool:
    """It may, unless it is a stray, or the two lie in protected files whose names tell them apart."""

    def lies_under_the_name(candidate: Candidate) -> bool:
        stem = os.path.splitext(name)[0]
        return any(source.looks_protected and stem in os.path.basename(source.path) for source in candidate.sources)

    if lies_under_the_name(nameless):
        return True
    is_labelled = all(source.looks_protected for source in nameless.sources)
    return not (is_labelled and lies_under_the_name(known)) and not is_stray(nameless, known)


def has_data(candidate: Candidate) -> bool:
    """Whether any block of the file itself arrived, and not only spare ones."""
    return candidate.runs[0].first < candidate.geometry.needed


def outermost(candidates: Sequence[Candidate], progress: Progress) -> list[Candidate]:
    """A broken block lays bare any .sherd that was stored inside a protected file. Leave out those seen only so."""
    # Nothing shows through sound blocks, so only a damaged file can explain another.
    damaged = [outer for outer in candidates if is_damaged(outer)]
    inside = set()
    for outer in damaged:
        suspects = [inner for inner in candidates if inner is not outer and _could_show_through(inner, outer)]
        if suspects:
            with suppress(DecodeError):
                held = outer.holds(progress)
                inside |= {inner for inner in suspects if inner.identity in held}
    return [candidate for candidate in candidates if candidate not in inside] or list(candidates)


def is_damaged(candidate: Candidate) -> bool:
    return candidate.found < candidate.geometry.total or _has_repeats(candidate)


def _has_repeats(candidate: Candidate) -> bool:
    """Then one copy may be damaged where another is not."""
    return sum(run.stop - run.first for run in candidate.every_run) > candidate.found


def _could_show_through(inner: Candidate, outer: Candidate) -> bool:
    if inner.geometry.block_bytes > outer.geometry.symbol_bytes:
        return False
    elsewhere = set(inner.sources) - set(outer.sources)
    if any(source.looks_protected or source.size == inner.geometry.size for source in elsewhere):
        return False  # it is there as a file of its own
    broken_bytes = (outer.geometry.total - outer.found) * outer.geometry.block_bytes
    return _bytes_found(inner) <= broken_bytes or (not elsewhere and _has_repeats(outer))


def are_the_same(one: Candidate, other: Candidate) -> bool:
    """Whether they are one file, protected twice."""
    if not (one.trailer and other.trailer):
        return False
    return (one.trailer.name, one.trailer.digest) == (other.trailer.name, other.trailer.digest)


def is_stray(other: Candidate, main: Candidate) -> bool:
    """Whether a few blocks of some other file may be passed over, with a note, when one output is asked for."""
    if other.is_recoverable or any(source.is_named and source.looks_protected for source in other.sources):
        return False
    if other.trailer and main.trailer:
        return other.trailer.name != main.trailer.name
    # With no name to go by, anything substantial may be another version.
    return other.geometry != main.geometry and _STRAY_SHARE * _bytes_found(other) < _bytes_found(main)
