"""List decoding: the cheapest substitutions that make some window of bases pass a block's CRC.

Each base has one weight, by its distance from the end of the whole sequence. A change then adds the same amount in
every window that holds it. So the windows are indexed by what they lack, and one look-up tries a set of changes in all.
"""

from itertools import product
from typing import NamedTuple

from .crc import LONG_RUN, CrcSpec, place_weights, shifted

_UNSEEN_COST = 2  # of guessing a base beyond the known ones
_DEEPENING = 4  # the cost that each round of the search adds


class Corrected(NamedTuple):
    cost: int
    start: int
    block: bytes


class _Window(NamedTuple):
    start: int
    filling: dict[int, int]
    """A guess at each of its unseen bases, by place."""


class _Change(NamedTuple):
    cost: int
    at: int
    base: int


def _windows_by_syndrome(
    crc: CrcSpec, padded: bytes, weights: list[list[int]], known: range, limit: int
) -> dict[int, list[_Window]]:
    """Each window and filling, by what changes must add to make it pass."""
    size, modulus, target = crc
    suffixes = [0] * (len(padded) + 1)
    for at in reversed(range(len(padded))):
        suffixes[at] = suffixes[at + 1] ^ weights[at][padded[at]]

    windows: dict[int, list[_Window]] = {}
    for start in reversed(range(len(padded) - size + 1)):
        left = range(start, known.start)
        right = range(known.stop, start + size)
        unseen = [*left, *right]
        if _UNSEEN_COST * len(unseen) <= limit and not (left and right):
            for guess in product(range(4), repeat=len(unseen)):
                filling = dict(zip(unseen, guess, strict=True))
                syndrome = suffixes[start] ^ suffixes[start + size] ^ target
                for at, base in filling.items():
                    syndrome ^= weights[at][base]
                windows.setdefault(syndrome, []).append(_Window(start, filling))
        target = shifted(target, modulus)  # it keeps the weight of the window's last base
    return windows


def list_decode(
    crc: CrcSpec, bases: bytes, costs: bytes, before: int, after: int, limit: int, patience: int
) -> Corrected | None:
    """The cheapest way to make a window pass: its cost, its start and the block.

    `costs` prices each base at each place. A window may reach `before` or `after` the known bases, but not both.
    The search deepens until it has tried `patience` sets of changes at one depth, or the cost passes `limit`.
    A finished round has tried every set within its depth, so an answer that costs no more is the cheapest.
    """
    size, modulus, _ = crc
    padded = bytes(before) + bases + bytes(after)
    known = range(before, before + len(bases))
    weights = place_weights(modulus, len(padded))
    windows = _windows_by_syndrome(crc, padded, weights, known, limit)
    if not windows:
        return None
    changes = sorted(
        _Change(costs[4 * (at - before) + base], at, base)
        for at, base in product(known, range(4))
        if base != padded[at]
    )
    found: list[Corrected] = []
    left_to_try = 0

    def consider(window: _Window, change_cost: int, made: dict[int, int]) -> None:
        places = range(window.start, window.start + size)
        cost = change_cost + _UNSEEN_COST * len(window.filling)
        if cost > limit or any(at not in places for at in made):
            return
        replaced = window.filling | made
        block = bytes(replaced.get(at, padded[at]) for at in places)
        if not LONG_RUN.search(block):
            found.append(Corrected(cost, window.start - before, block))

    def explore(first: int, cost: int, depth: int, syndrome: int, made: dict[int, int]) -> None:
        """Try the changes made, and then each way to add to them from change `first` on."""
        nonlocal left_to_try
        left_to_try -= 1
        for window in windows.get(syndrome, ()):
            consider(window, cost, made)
        for number in range(first, len(changes)):
            price, at, base = changes[number]
            if not left_to_try or cost + price > depth:
                break
            if all(0 < abs(at - other) < size for other in made):  # a new place, which one window can hold too
                added = weights[at][base ^ padded[at]]
                explore(number + 1, cost + price, depth, syndrome ^ added, made | {at: base})

    for depth in range(0, limit + _DEEPENING, _DEEPENING):
        left_to_try = patience
        explore(0, 0, min(depth, limit), 0, {})
        if not left_to_try or (found and min(found).cost <= depth):
            break
    return min(found, default=None)
