import random
from itertools import product

import pytest
from bitarray import bitarray
from support import all_words, outcomes, random_bits

from potsherd.channel.arrangements import AttackLimits
from potsherd.channel.attacks import crumbling_attack, random_attack
from potsherd.channel.budget import Budget
from potsherd.channel.fit import FitStatus, check_fit
from potsherd.channel.fragments import Fragment, distinct
from potsherd.channel.sites import locate


def fit(word, fragments, breaks, loss, oriented=True, steps=10**9, chip=0):
    word = bitarray(word)
    pieces = distinct([Fragment(bitarray(bits), chip=chip) for bits in fragments], oriented)
    return check_fit(word, locate(word, pieces, oriented), AttackLimits(breaks, loss), oriented, Budget(steps))


def assert_is_a_legal_cover(word, arrangement, breaks, loss):
    covered = set()
    for start, stop, backwards, piece in arrangement:
        assert bitarray(word)[start:stop] == piece.bits_in_word(backwards)
        assert sum(placed.piece is piece for placed in arrangement) <= len(piece.copies)
        covered.update(range(start, stop))
    gaps = sum(at not in covered and (at == 0 or at - 1 in covered) for at in range(len(word)))
    assert len(arrangement) + gaps <= breaks + 1
    assert len(word) - len(covered) <= loss


@pytest.mark.parametrize(("length", "breaks", "loss"), [(5, 1, 4), (6, 1, 2), (6, 2, 1), (6, 3, 2), (7, 4, 1)])
def test_every_attack_fits_and_every_fit_is_legal(length, breaks, loss):
    words = all_words(length)[:: length - 2]
    near_misses = set().union(*(outcomes(word, breaks + 1, loss + 1) for word in words))
    seen = set()
    for word in words:
        possible = outcomes(word, breaks, loss)
        for fragments in near_misses:
            if all(fragment in word for fragment in fragments):
                found = fit(word, fragments, breaks, loss)
                seen.add(found.status)
                assert found.status is FitStatus.FITS or fragments not in possible, (word, fragments)
                if found.status is FitStatus.FITS:
                    assert_is_a_legal_cover(word, found.arrangement, breaks, loss)
    assert seen == {FitStatus.FITS, FitStatus.CANNOT}


def test_every_attack_fits_with_its_ends_chipped_and_turned():
    rng, hits = random.Random(0), 0
    for _ in range(30):
        word = random_bits(rng, 14)
        attack = random_attack(14, 2, 2, rng, oriented=False)
        fragments = attack.apply(word)
        if min(map(len, fragments)) > 2:
            hits += 1
            for chips in product((0, 1), repeat=2 * len(fragments)):
                heap = [part[chips[2 * n] : len(part) - chips[2 * n + 1]] for n, part in enumerate(fragments)]
                assert fit(word, heap, 2, 2, oriented=False, chip=1).status is FitStatus.FITS
    assert hits >= 15


@pytest.mark.parametrize("oriented", [True, False])
def test_no_budget_makes_a_legal_attack_impossible(oriented):
    rng, seen = random.Random(oriented), set()
    for _ in range(150):
        word, breaks, loss = random_bits(rng, 400), rng.randrange(1, 60), rng.choice([0, 9, 60])
        fragments = rng.choice([random_attack, crumbling_attack])(400, breaks, loss, rng, oriented).apply(word)
        found = fit(word, fragments, breaks, loss, oriented, steps=rng.choice([0, 100, 5000]))
        seen.add(found.status)
        if found.status is FitStatus.FITS:
            assert_is_a_legal_cover(word, found.arrangement, breaks, loss)
    assert seen == {FitStatus.FITS, FitStatus.UNSETTLED}


def test_the_longest_pieces_must_cover_the_word_even_with_no_budget():
    word = "0001011100" * 4
    assert fit(word, ["00", "01", "10", "11", "011"], breaks=4, loss=28, steps=0).status is FitStatus.CANNOT
    assert fit(word, ["00", "01", "10", "11", "011"], breaks=4, loss=29, steps=0).status is FitStatus.UNSETTLED


def test_only_one_more_piece_than_the_breaks_counts_towards_the_cover():
    word, heap = "0001011100" * 4, ["00", "01", "10", "11", "011"]
    assert fit(word, [*heap, "00"], breaks=4, loss=28, steps=0).status is FitStatus.CANNOT


def test_a_piece_counts_no_more_often_than_it_occurs():
    word = "1101" + "0" * 6 + "1101"
    assert fit(word, ["1101"] * 4, breaks=9, loss=5, steps=0).status is FitStatus.CANNOT
    assert fit(word, ["1101"] * 4, breaks=9, loss=6).status is FitStatus.FITS


def test_repeats_and_overlaps_fit():
    word = random_bits(random.Random(1), 300)
    heap = [word[:120], word[:120], word[100:297], word[297:], word[297:], word[40:43]]
    assert fit(word, heap, breaks=2, loss=0).status is FitStatus.FITS
    assert fit(word, heap[:3], breaks=2, loss=2).status is FitStatus.CANNOT
