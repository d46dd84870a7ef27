"""Tells whether reads come in pairs, from the two ends of each molecule. Only the sequences say which are mates."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from potsherd.engine import kernel
from potsherd.media.dna.alphabet import reverse_complement

_LONGEST_SHORT_OVERLAP = 11  # merging finds any that is longer
_LONGEST_MATE = 600
_SAMPLE_PAIRS = 300
_LEAST_SHARE = 0.2
_KEY = slice(40, 60)  # past any usual primer
_LEAST_RECURRING = 8


class Pairing(NamedTuple):
    """`short_overlap` is set where the molecules are whole oligos, whose mates overlap too little to tell singly."""

    short_overlap: int | None


def _overlapping(firsts: Sequence[bytes], seconds: Sequence[bytes]) -> int:
    no_scores = [b""] * len(firsts)
    molecules, _ = kernel.merge_mates(firsts, no_scores, seconds, no_scores)
    return sum(map(bool, molecules))


def pairing(firsts: Sequence[bytes], seconds: Sequence[bytes]) -> Pairing | None:
    """None unless the two are in step.

    Reads may also overlap because the file is sorted, or the pool tiny. Then they do so out of step as well.
    """
    count = min(len(firsts), len(seconds))
    places = range(0, count - 1, max(1, count // _SAMPLE_PAIRS))
    if not places or any(len(firsts[at]) > _LONGEST_MATE for at in places):
        return None
    sample = [seconds[at] for at in places]
    in_step = _overlapping([firsts[at] for at in places], sample)
    if in_step > _LEAST_SHARE * len(places):
        neighbours = _overlapping([firsts[at + 1] for at in places], sample)
        is_telling = len(places) - in_step < 0.25 * (len(places) - neighbours) or 2 * neighbours < in_step
        return Pairing(None) if is_telling else None
    if not _recur_together(firsts, seconds):
        return None
    same_strand = [(firsts[at], reverse_complement(seconds[at])) for at in places]
    for overlap in range(_LONGEST_SHORT_OVERLAP, 0, -1):
        if sum(first[-overlap:] == second[:overlap] for first, second in same_strand) > 0.7 * len(same_strand):
            return Pairing(overlap)
    return Pairing(0)


def _recur_together(firsts: Sequence[bytes], seconds: Sequence[bytes]) -> bool:
    """Whether first reads that are alike have second reads that are alike too, yet unlike the first."""
    partners: dict[bytes, bytes] = {}
    agrees: Counter[bool] = Counter()
    for first, second in zip(firsts, seconds, strict=False):
        key, partner = first[_KEY], second[_KEY]
        if key in partners:
            agrees[partners[key] == partner != key] += 1
        if key:
            partners[key] = partner
    return agrees[True] >= max(_LEAST_RECURRING, 2 * agrees[False])


def end_to_end(first: bytes, scores: bytes, second: bytes, second_scores: bytes, overlap: int) -> tuple[bytes, bytes]:
    """The molecule and its scores, where the mates are known to overlap by so many bases."""
    joined_scores = scores + second_scores[::-1][overlap:] if scores and second_scores else b""
    return first + reverse_complement(second)[overlap:], joined_scores
