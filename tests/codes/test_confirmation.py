"""Confirming bits, against counts made with whole numbers."""

import math
import random
from types import SimpleNamespace

import pytest
from support import random_bits

import potsherd
from potsherd.channel.fragments import Piece
from potsherd.channel.sites import placed_at
from potsherd.codes.confirmation import _log_choose, confirming_bits
from potsherd.codes.scheme import Anchor, Candidate

WORD = random_bits(random.Random(1), 1024)  # so a place costs 10 bits


def count(anchored=(), searched=(), foreign=0, alternatives=1, oriented=True, misread=()):
    """For a code whose every bit is surplus. The pieces are given as spans."""
    read = WORD.copy()
    for offset in misread:
        read.invert(offset)
    code = SimpleNamespace(oriented=oriented, _surplus=lambda seen: seen.count())
    places = [placed_at(Piece(read[start:stop]), start, False) for start, stop in (*anchored, *searched)]
    anchors = [Anchor(piece, start, False, piece.bits) for start, _, _, piece in places[: len(anchored)]]
    return confirming_bits(code, WORD, Candidate(WORD, anchors, alternatives), places, len(places) + foreign)


def test_choices_are_never_undercounted_and_not_much_overcounted():
    for total in range(1, 70):
        for chosen in range(total + 1):
            exact = math.log2(sum(math.comb(total, some) for some in range(chosen + 1)))
            slack = 0.3 if 4 * chosen <= total else 3
            assert exact - 1e-9 <= _log_choose(total, chosen) <= exact + slack, (total, chosen)


def test_a_bit_counts_once():
    assert count([(0, 100), (200, 300)]) == 200
    assert count([(0, 100), (50, 150)]) == 150


def test_each_freedom_is_paid_for():
    assert count([(0, 100)], alternatives=8) == 97
    assert count([(0, 100)], searched=[(200, 300)]) == 190
    assert count([(0, 100)], searched=[(200, 300)], oriented=False) == 189
    assert count([(0, 100)], misread=[7]) == 99 - math.ceil(math.log2(1 + 100))
    assert count([(0, 100), (200, 300), (400, 500)], foreign=1) == 300 - math.ceil(math.log2(1 + 4))


def test_a_piece_that_costs_about_what_it_adds_is_left_out():
    assert count([(0, 100)], searched=[(200, 221)]) == 111
    assert count([(0, 100)], searched=[(200, 220)]) == 98
    assert count([(0, 100)], searched=[(20, 120)]) == 98
    assert count([(0, 100), (200, 300)], misread=range(200, 300, 3)) == 98


@pytest.mark.parametrize(("name", "surplus"), [("block1-k128-t4-s32", 10 * 22 - 128), ("search1-k128-t4-s32", 98)])
def test_a_whole_word_confirms_by_at_most_its_surplus(name, surplus):
    code = potsherd.load(name)
    assert surplus - 1 <= code.recover([code.encode(bytes(16))]).confirming_bits <= surplus
