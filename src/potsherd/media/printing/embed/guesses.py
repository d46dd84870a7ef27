"""Ways to read the pieces, likeliest first: doubtful layers, flat pieces, and where plain layers end."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from bitarray import bitarray

from .from_layers import DOUBTFUL_BITS, Levels

_MOST_DOUBTS = 40
_LONGEST_FLAT_IN_A_CODEWORD = 40

End = tuple[int, bool]
"""A piece, and whether this is its far end."""


@dataclass
class Guess:
    pieces: list[bitarray]
    plain_ends: tuple[End, ...]
    changes: dict[tuple[int, int], str]
    """By piece and place, the layers that are not taken as measured."""

    def spans(self) -> list[slice]:
        """What is left of each piece without its plain ends and their guards."""
        spans = [[0, len(bits)] for bits in self.pieces]
        for number, far in self.plain_ends:
            run = _plain_run(self.pieces[number], far) + 1
            spans[number][far] = max(0, len(self.pieces[number]) - run) if far else run
        return [slice(start, stop) for start, stop in spans]


def _plain_run(bits: bitarray, far: bool) -> int:
    if bits.all():
        return len(bits)
    return len(bits) - 1 - bits.find(0, right=True) if far else bits.find(0)


def _cheapest_first(costs: Sequence[Sequence[float]]) -> Iterator[tuple[int, ...]]:
    """One choice from each increasing list, in order of total cost."""
    heap = [(0.0, (0,) * len(costs), 0)]
    while heap:
        total, choices, frozen = heapq.heappop(heap)
        yield choices
        for at in range(frozen, len(costs)):
            if (choice := choices[at] + 1) < len(costs[at]):
                changed = (*choices[:at], choice, *choices[at + 1 :])
                heapq.heappush(heap, (total + costs[at][choice] - costs[at][choice - 1], changed, at))


def guesses(levels: Sequence[Levels], needs_ends: bool) -> Iterator[Guess]:
    """A scheme with markers finds the codeword's ends itself, so it does not need them guessed."""
    doubts = sorted(
        (float(piece.certainty[at]), number, int(at))
        for number, piece in enumerate(levels)
        for at in (piece.certainty < DOUBTFUL_BITS).nonzero()[0]
    )[:_MOST_DOUBTS]
    flats: list[tuple[int, list[tuple[float, bitarray]]]] = []
    for number, piece in enumerate(levels):
        if piece.flat_doubt is not None:
            bits, nothing = piece.bits, bitarray(endian="big")
            # Thick layers alone are likelier to be plain, the more there are.
            options = [
                (len(bits) / 2 if bits.all() else 0, bits),
                (3.0, nothing),
                (piece.flat_doubt + len(bits) / 4, ~bits),
            ]
            flats.append((number, sorted(options) if len(bits) <= _LONGEST_FLAT_IN_A_CODEWORD else [(0, nothing)]))

    # Each thick layer at an end halves the chance that it belongs to the codeword.
    runs = [
        (2 - min(_plain_run(piece.bits, far), 30), (number, far))
        for number, piece in enumerate(levels)
        for far in (False, True)
        if needs_ends and piece.flat_doubt is None
    ]
    ends = sorted(
        (sum(cost for cost, _ in chosen), tuple(end for _, end in chosen))
        for count in range(3)
        for chosen in combinations(sorted(runs)[:24], count)
    )

    costs: list[Sequence[float]] = [
        [cost for cost, _ in ends],
        *([cost for cost, _ in options] for _, options in flats),
    ]
    others = [levels[number].doubles.get(at) or [str(1 - levels[number].bits[at])] for _, number, at in doubts]
    costs += [[0] + [certainty] * len(ways) for (certainty, _, _), ways in zip(doubts, others, strict=True)]
    for end_choice, *choices in _cheapest_first(costs):
        pieces = [piece.bits.copy() for piece in levels]
        chosen = zip(doubts, others, choices[len(flats) :], strict=True)
        changes = {(number, at): ways[choice - 1] for (_, number, at), ways, choice in chosen if choice}
        for (number, at), layers in sorted(changes.items(), reverse=True):
            pieces[number][at : at + 1] = bitarray(layers, "big")
        for (number, options), choice in zip(flats, choices, strict=False):
            if options[choice][1] != levels[number].bits:
                pieces[number] = options[choice][1]
        yield Guess(pieces, ends[end_choice][1], changes)
