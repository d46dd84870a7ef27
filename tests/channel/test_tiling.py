"""The search for an arrangement, against trying every arrangement."""

import random
from collections import Counter
from itertools import groupby, product

import pytest
from bitarray import bitarray
from support import random_bits

from potsherd.channel.arrangements import AttackLimits, gaps_and_loss, has_overlaps, holes_in
from potsherd.channel.attacks import random_attack
from potsherd.channel.budget import Budget
from potsherd.channel.fit import FitStatus, check_fit
from potsherd.channel.fragments import Fragment, Piece, distinct
from potsherd.channel.sites import locate, placed_at
from potsherd.channel.tiling import BudgetSpent, fill_holes


def cost(length, arrangement):
    """The parts and the loss, bit by bit. None if two pieces overlap."""
    covered = Counter(at for placed in arrangement for at in range(placed.start, placed.stop))
    if any(times > 1 for times in covered.values()):
        return None
    chip_at = {at: placed.piece.chip for placed in arrangement for at in range(placed.start, placed.stop)}
    holes = [list(run) for is_covered, run in groupby(range(length), covered.__contains__) if not is_covered]
    losses = [len(hole) - chip_at.get(hole[0] - 1, 0) - chip_at.get(hole[-1] + 1, 0) for hole in holes]
    return len(arrangement) + sum(loss > 0 for loss in losses), sum(loss for loss in losses if loss > 0)


def every_cost(word, pinned, required, offered, oriented):
    choices = []
    for piece, copies in offered.items():
        sites = [
            [placed_at(piece, at, way)] for way in piece.ways(oriented) for at in word.search(piece.bits_in_word(way))
        ]
        choices += [sites if copy < required[piece] else [*sites, []] for copy in range(copies)]
    arrangements = (pinned + [placed for some in chosen for placed in some] for chosen in product(*choices))
    return {cost(len(word), arrangement) for arrangement in arrangements} - {None}


@pytest.mark.parametrize("oriented", [True, False])
def test_an_arrangement_is_found_exactly_when_there_is_one(oriented):
    rng, seen = random.Random(oriented), Counter()
    for _ in range(70):
        word = random_bits(rng, 13)
        spans = random_attack(13, 4, 0, rng).spans(13)
        rng.shuffle(spans)
        start, stop = spans.pop()
        pinned = [placed_at(Piece(word[start:stop], rng.randrange(2)), start, False)]
        loose = [Fragment(word[start:stop], chip=rng.randrange(2)) for start, stop in spans[: rng.randint(2, 3)]]
        offered = {piece: len(piece.copies) for piece in distinct(loose, oriented)}
        required = {piece: rng.choice([copies, rng.randint(0, copies)]) for piece, copies in offered.items()}
        costs = every_cost(word, pinned, required, offered, oriented)
        # A mistake in the counting shows only at the edge of what is possible.
        edge = {(parts - fewer, lost - less) for parts, lost in costs for fewer, less in ((0, 0), (0, 1), (1, 0))}
        for parts, lost in sorted(each for each in edge if each[1] >= 0):
            limits = AttackLimits(parts - 1, lost)
            found = fill_holes(word, holes_in(13, pinned), 1, required, offered, limits, oriented, Budget(10**9))
            assert (found is not None) == any(each[0] <= parts and each[1] <= lost for each in costs)
            seen[found is None] += 1
            if found is not None:
                assert all(
                    word[placed.start : placed.stop] == placed.piece.bits_in_word(placed.backwards) for placed in found
                )
                assert all(required[p] <= sum(placed.piece is p for placed in found) <= offered[p] for p in offered)
                gaps, loss = gaps_and_loss(holes_in(13, pinned + found))
                assert cost(13, pinned + found) == (1 + len(found) + gaps, loss)
                assert 1 + len(found) + gaps <= parts
                assert loss <= lost
    assert min(seen[True], seen[False]) > 100


def test_a_hopeless_search_stops_when_its_budget_is_spent():
    word = bitarray(61)  # pieces of even length cannot fill it, but every order looks hopeful
    offered = {Piece(bitarray(size)): 1 for size in range(2, 20, 2)}
    whole = Budget(10**6)
    with pytest.raises(BudgetSpent):
        fill_holes(
            word, holes_in(61, []), 0, dict.fromkeys(offered, 0), offered, AttackLimits(20, 0), True, whole.part(5000)
        )
    assert 5000 <= 10**6 - whole.left < 5100


def test_a_part_of_a_budget_is_no_more_than_what_is_left():
    whole = Budget(10)
    part = whole.part(99).part(99)
    part.spend(9)
    assert (part.left, whole.left, part.is_spent) == (1, 1, False)
    part.spend(1)
    assert part.is_spent
    assert whole.is_spent


def test_pieces_that_touch_do_not_overlap():
    piece = Piece(bitarray(3))
    assert not has_overlaps([placed_at(piece, 3, False), placed_at(piece, 0, False)])
    assert has_overlaps([placed_at(piece, 2, False), placed_at(piece, 0, False)])


def test_a_repeated_crumb_is_laid_once_beside_the_others():
    word = bitarray("1110001" + "01" * 3 + "1001111")
    heap = [word[:7], word[13:], "01", "01", "01", "0101"]
    pieces = distinct([Fragment(bitarray(bits)) for bits in heap], True)
    found = check_fit(word, locate(word, pieces, True), AttackLimits(3, 0), True, Budget(10**6))
    assert (found.status, found.is_partial, cost(20, found.arrangement)) == (FitStatus.FITS, False, (4, 0))
