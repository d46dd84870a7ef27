"""Primer sites, and the limits on runs and GC that the bases between them keep."""

import re
from typing import NamedTuple

from potsherd.errors import InputError
from potsherd.media.dna.alphabet import from_letters
from potsherd.wording import quoted

LONGEST_RUN = 3
_LEAST_GC_PERCENT, _MOST_GC_PERCENT = 45, 55
_END_MARKS_AND_SPACES = r"(?i)^\s*5['\u2032]-?|-?3['\u2032]\s*$|\s"


class Primers(NamedTuple):
    prefix: bytes
    suffix: bytes

    @property
    def bases(self) -> int:
        return len(self.prefix) + len(self.suffix)


class GcRange(NamedTuple):
    least: int
    most: int


def read_primer(text: str, what: str) -> bytes:
    letters = re.sub(_END_MARKS_AND_SPACES, "", text)
    if stray := re.search("[^ACGTUacgtu]", letters):
        raise InputError(f"the {what} holds {quoted(stray[0])}; a primer is written with A, C, G and T")
    return from_letters(letters)


def _gc_range(bases: int) -> GcRange:
    return GcRange(least=-(-_LEAST_GC_PERCENT * bases // 100), most=_MOST_GC_PERCENT * bases // 100)


def gc_limits(data_bases: int, primers: Primers) -> list[GcRange]:
    """Ranges for the count of G and C in the data, best first.

    Each keeps the data within 45 to 55%. Where the primers allow it, the first does so for the whole oligo too.
    """
    in_primers = sum(primer.count(from_letters(letter)) for primer in primers for letter in "GC")
    alone = _gc_range(data_bases)
    whole = _gc_range(data_bases + primers.bases)
    both = GcRange(max(alone.least, whole.least - in_primers), min(alone.most, whole.most - in_primers))
    is_wide_enough = both.most - both.least >= max(1, data_bases // 30)
    return [both, alone] if is_wide_enough and both != alone else [alone]
