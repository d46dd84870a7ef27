"""Placements, gaps and missing bits, against the attack that was made."""

import random

import pytest
from support import random_bits

import potsherd
from potsherd.channel.attacks import crumbling_attack
from potsherd.channel.fit import Fit, FitStatus
from potsherd.codes import evidence

CODE = potsherd.load("block1-k128-t4-s32")
WORD = CODE.encode(random_bits(random.Random(1), 128))


def spans(report):
    return [(place.start, place.stop) for place in report.placements]


@pytest.mark.parametrize("name", ["block1-k64-t12-s20", "block1-k64-t12-s20-u"])
def test_crumbs_are_placed_side_by_side_and_the_loss_is_exact(name):
    code, rng, with_loose_crumbs = potsherd.load(name), random.Random(name), 0
    for _ in range(25):
        word = code.encode(random_bits(rng, 64))
        attack = crumbling_attack(code.length, code.breaks, code.loss, rng, code.oriented)
        heap = attack.apply(word)
        rng.shuffle(heap)
        report = code.recover(heap)
        assert (report.within_limits, report.placed, report.missing_bits) == (True, True, attack.lost(code.length))
        assert spans(report) == sorted(spans(report))
        parts = sorted([*spans(report), *report.gaps])
        assert [start for start, _ in parts] + [code.length] == [0] + [stop for _, stop in parts]
        for place in report.placements:
            assert word[place.start : place.stop][:: -1 if place.reversed else 1] == heap[place.fragment]
        with_loose_crumbs += any(word.count(fragment) > 1 for fragment in heap)
    assert with_loose_crumbs > 15


@pytest.mark.parametrize(("loss", "within_limits"), [(32, True), (0, False)])
def test_crumbs_from_too_many_cuts_are_put_back(loss, within_limits):
    """Where the crumbs could have been withheld, the two long pieces are within the limits on their own."""
    code = potsherd.design(128, 4, loss, scheme="block")
    report = code.recover(potsherd.Attack((40, 42, 45, 49, 54, 60)).apply(code.encode(bytes(16))))
    assert (report.within_limits, report.gaps, report.missing_bits) == (within_limits, (), 0)


def test_overlapping_pieces_do_not_hide_missing_bits():
    report = CODE.recover([WORD[:200], WORD[100:300]])
    assert (report.gaps, report.missing_bits) == (((300, 320),), 20)


def test_a_misfit_is_placed_if_under_one_bit_in_eight_is_misread():
    for wrong, is_placed in ((7, True), (8, False)):
        misread = WORD[10:74]
        misread[:wrong] = ~misread[:wrong]
        report = CODE.recover([WORD, misread])
        assert (report.misfits, report.within_limits, report.placed) == ((1,), False, False)
        assert [place.misread for place in report.placements[1:]] == [tuple(range(10, 10 + wrong))] * is_placed


@pytest.mark.parametrize("found", [Fit(FitStatus.UNSETTLED), Fit(FitStatus.FITS, is_partial=True)])
def test_gaps_that_are_only_guesses_are_not_reported(monkeypatch, found):
    monkeypatch.setattr(evidence, "check_fit", lambda *_: found)
    report = CODE.recover([WORD[:100], WORD[100:102], WORD[102:300]])
    assert (report.within_limits, report.placed, report.gaps, report.missing_bits) == (True, False, (), 20)
    assert CODE.recover([WORD[:100], WORD[100:300]]).gaps == ((300, 320),)


def test_a_partial_arrangement_is_completed_for_the_report(monkeypatch):
    first, check_fit = [Fit(FitStatus.FITS, is_partial=True)], evidence.check_fit
    monkeypatch.setattr(evidence, "check_fit", lambda *given: first.pop() if first else check_fit(*given))
    assert spans(CODE.recover([WORD[:100], WORD[100:102], WORD[102:]])) == [(0, 100), (100, 102), (102, 320)]
