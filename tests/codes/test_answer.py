"""The rule that accepts an answer, clause by clause."""

import random
from itertools import repeat

import pytest
from bitarray import bitarray
from support import random_bits

import potsherd
from potsherd.channel.fit import Fit, FitStatus
from potsherd.channel.fragments import Fragment
from potsherd.codes import evidence
from potsherd.codes.answer import answer
from potsherd.codes.block.code import BlockCode
from potsherd.codes.readings import Reading, as_given
from potsherd.codes.scheme import Candidate
from potsherd.progress import silent

MESSAGE, OTHER = (random_bits(random.Random(seed), 128) for seed in (1, 2))
ROOMY = potsherd.load("block1-k128-t4-s32")
WORD = ROOMY.encode(MESSAGE)
TIGHT = potsherd.load("block1-k128-t1-s32")
UNCONFIRMED = TIGHT.encode(MESSAGE)[32:]
SCRAPS = [WORD[:50], WORD[50:95], WORD[95:135]]  # more bits than the message has, and too few to confirm it


def solved_by(solve, proved=True):
    """ROOMY with another solver, which takes the pieces and the budget."""

    class Stub(BlockCode):
        _proved = proved

        def _solve(self, pieces, budget, progress):
            return solve(pieces, budget)

    return Stub(128, 4, 32, True)


def report_on(code, *readings, confirmed=False):
    """The readings are those of all the fragments. Any fewer are taken as given."""
    fewer = as_given(readings[0].fragments)
    return answer(code, lambda among: readings if among is None else fewer(among), silent, confirmed).report()


def sure(*heap):
    return [Fragment(bits) for bits in heap]


@pytest.fixture
def unsettled(monkeypatch):
    """Every search for an arrangement spends all that it is given, and settles nothing. Returns what each was given."""
    given = []

    def check_fit(word, sites, limits, oriented, budget):
        given.append(max(0, budget.left))
        budget.spend(given[-1])
        return Fit(FitStatus.UNSETTLED)

    monkeypatch.setattr(evidence, "check_fit", check_fit)
    return given


def test_an_altered_reading_can_only_be_confirmed():
    assert not report_on(TIGHT, Reading(sure(UNCONFIRMED))).confirmed
    with pytest.raises(potsherd.DecodeError, match="only if no bit was misread"):
        report_on(TIGHT, Reading(sure(UNCONFIRMED), altered=True))
    assert report_on(ROOMY, Reading(sure(WORD), altered=True)).message == MESSAGE


def test_the_cost_of_a_reading_comes_off_the_32_bits():
    to_spare = ROOMY.recover([WORD]).confirming_bits - 32
    guessed = [Fragment(WORD, [-9] * len(WORD))]
    assert report_on(ROOMY, Reading(guessed, cost=to_spare), confirmed=True).confirming_bits == 32
    assert report_on(ROOMY, Reading(guessed, cost=to_spare)).confirming_bits == 32
    with pytest.raises(potsherd.DecodeError, match="only 31 of the 32"):
        report_on(ROOMY, Reading(sure(WORD), cost=to_spare + 1), confirmed=True)
    with pytest.raises(potsherd.DecodeError, match="only 0 of the 32"):
        report_on(ROOMY, Reading(sure(WORD), cost=1000), confirmed=True)


def test_a_doubtful_bit_may_leave_a_risk_of_one_in_2_to_the_24():
    cost = ROOMY.recover([WORD]).confirming_bits - 10

    def with_one_bit_at(odds):
        return report_on(ROOMY, Reading([Fragment(WORD, [odds] + [500] * (len(WORD) - 1))], cost))

    assert with_one_bit_at(14.1).message == MESSAGE
    with pytest.raises(potsherd.DecodeError, match="only 10 of the 32"):
        with_one_bit_at(13.9)


def test_a_misfit_takes_away_the_guarantee():
    with pytest.raises(potsherd.DecodeError, match=r"number 2\) did not fit"):
        TIGHT.decode([UNCONFIRMED, bitarray(20)])


def test_a_later_reading_may_stand_and_the_first_is_blamed_if_none_does():
    altered = Reading(sure(UNCONFIRMED), altered=True)
    assert report_on(TIGHT, altered, Reading(sure(UNCONFIRMED))).message == MESSAGE
    with pytest.raises(potsherd.DecodeError, match="only if no bit was misread"):
        report_on(TIGHT, altered, Reading(sure(UNCONFIRMED, bitarray(20))))


def test_a_proved_first_candidate_stands_unsettled(unsettled):
    report = TIGHT.recover([UNCONFIRMED])
    assert (report.message, report.confirmed, report.within_limits, report.placed) == (MESSAGE, False, True, False)
    assert solved_by(lambda *_: [Candidate(MESSAGE, is_proved=True)]).decode(SCRAPS) == MESSAGE


def test_the_arrangement_that_a_scheme_found_needs_no_second_search(unsettled):
    code = potsherd.load("search1-k128-t4-s32")
    assert code.recover(potsherd.shatter(code.encode(MESSAGE), 4, 32, seed=1)).placed
    assert unsettled == []


def test_an_unproved_candidate_does_not_stand_unsettled(unsettled):
    with pytest.raises(potsherd.DecodeError, match="did not settle"):
        solved_by(lambda *_: [Candidate(MESSAGE)], proved=False).decode(SCRAPS)


def test_a_candidate_from_some_of_the_pieces_does_not_stand_unsettled(unsettled):
    code = solved_by(lambda pieces, _: [Candidate(MESSAGE, is_proved=True)] if len(pieces) < 3 else [])
    with pytest.raises(potsherd.DecodeError, match="past the limits"):
        code.decode(SCRAPS)


def test_a_reading_that_was_one_of_many_does_not_stand_unsettled(unsettled):
    with pytest.raises(potsherd.DecodeError, match="no message"):
        report_on(solved_by(lambda *_: [Candidate(MESSAGE, is_proved=True)]), Reading(sure(*SCRAPS), cost=1))


def test_a_candidate_with_a_misfit_is_not_even_a_guess_while_unsettled(unsettled):
    with pytest.raises(potsherd.DecodeError, match="no message"):
        solved_by(lambda *_: [Candidate(MESSAGE, is_proved=True)]).decode([*SCRAPS, bitarray(20)])


def test_only_a_proved_schemes_first_candidate_is_marked_proved():
    from_all = {}
    for scheme in ("block", "locator", "search"):
        code = potsherd.design(128, 4, 32, scheme=scheme)
        from_all[scheme] = answer(code, as_given(sure(code.encode(MESSAGE))), silent).evidence._candidate.is_proved
    assert from_all == {"block": True, "locator": True, "search": False}
    half_the_blocks_cut = potsherd.Attack(tuple(range(48, 320, 64))).apply(WORD)
    assert not answer(ROOMY, as_given(sure(*half_the_blocks_cut)), silent).evidence._candidate.is_proved


@pytest.mark.parametrize(("proved", "chip", "within_limits"), [(True, 0, False), (True, 1, True), (False, 0, True)])
def test_only_a_proof_puts_an_unsettled_heap_beyond_the_limits(unsettled, proved, chip, within_limits):
    report = report_on(solved_by(lambda *_: [Candidate(MESSAGE)], proved), Reading([Fragment(WORD, chip=chip)]))
    assert (report.confirmed, report.within_limits, report.placed) == (True, within_limits, False)


def test_the_search_is_long_enough_to_expose_a_misread_crumb():
    """Each heap passes the counts, so a search that gave up would let it stand as within the limits."""
    code = potsherd.load("block1-k8-t30-s0")
    for seed in (2, 3, 6, 7):
        rng = random.Random(seed)
        word = code.encode(random_bits(rng, 8))
        cuts = [16 * block + (rng.randrange(1, 5) if block % 2 else rng.randrange(12, 16)) for block in range(30)]
        heap = potsherd.Attack(tuple(cuts)).apply(word)
        assert not code.recover(heap).confirmed
        min(heap, key=len).invert(0)
        assert sum(fragment.count() for fragment in heap) != word.count()
        with pytest.raises(potsherd.DecodeError, match="past the limits"):
            code.decode(heap)


def test_tied_candidates_are_refused_only_if_both_are_supported():
    tie = solved_by(lambda *_: [Candidate(OTHER, ties=[Candidate(MESSAGE)])])
    assert tie.decode([WORD]) == MESSAGE
    with pytest.raises(potsherd.DecodeError, match="two different messages"):
        tie.decode([WORD, ROOMY.encode(OTHER)])


@pytest.mark.parametrize("heap", [SCRAPS, [WORD[at : at + 16] for at in range(0, 320, 16)]])
@pytest.mark.parametrize("trim", [None, lambda word: repeat(sure(*SCRAPS), 1000)])
def test_solving_has_one_budget_for_all_readings_and_subsets(heap, trim):
    attempts = []

    def solve(pieces, budget):
        attempts.append(pieces)
        budget.spend(ROOMY._steps_allowed // 10)
        return [Candidate(OTHER)]

    with pytest.raises(potsherd.DecodeError):
        report_on(solved_by(solve), *[Reading(sure(*heap), trim=trim)] * 1000)
    assert 5 <= len(attempts) <= 10


def test_searches_for_an_arrangement_share_that_budget(unsettled):
    with pytest.raises(potsherd.DecodeError):
        report_on(solved_by(lambda *_: [Candidate(MESSAGE)]), *[Reading(sure(*SCRAPS))] * 100)
    assert max(unsettled) < ROOMY._steps_allowed // 4
    assert ROOMY._steps_allowed // 2 < sum(unsettled) <= ROOMY._steps_allowed


def test_a_rival_is_sought_with_what_was_held_back():
    given = []

    def solve(pieces, budget):
        given.append(budget.left)
        budget.spend(budget.left)
        return [Candidate(MESSAGE)]

    assert solved_by(solve).decode([WORD, bitarray(200)]) == MESSAGE
    assert len(given) == 2
    assert given[1] > ROOMY._steps_allowed // 10
    assert sum(given) < ROOMY._steps_allowed


def test_the_first_attempt_runs_with_no_budget(monkeypatch):
    monkeypatch.setattr(BlockCode, "_steps_allowed", 0)
    assert TIGHT.decode([UNCONFIRMED]) == MESSAGE
    with pytest.raises(potsherd.DecodeError, match="two different messages"):
        solved_by(lambda pieces, _: [Candidate(MESSAGE if len(pieces) > 1 else OTHER)]).decode(
            [WORD, ROOMY.encode(OTHER)]
        )


@pytest.mark.parametrize(("heap", "enough"), [([WORD, ~WORD], [WORD]), ([*SCRAPS, WORD[135:], ~WORD[:9]], None)])
def test_a_piece_that_spoils_the_solving_is_left_out(heap, enough):
    enough = sorted(enough or heap[:-1])
    code = solved_by(lambda pieces, _: [Candidate(MESSAGE)] if sorted(p.bits for p in pieces) == enough else [])
    report = code.recover(heap)
    assert (report.message, report.misfits) == (MESSAGE, (len(heap) - 1,))


def test_a_refusal_speaks_of_all_the_pieces_and_not_of_a_subset():
    with pytest.raises(potsherd.DecodeError, match="5 whole blocks of 10 arrived"):
        ROOMY.decode([WORD[:64], WORD[64:128], WORD[128:160]])
    with pytest.raises(potsherd.DecodeError, match="hold 127 bits, fewer than the message's 128"):
        ROOMY.decode([WORD[:127]])
    with pytest.raises(potsherd.DecodeError, match="4 whole blocks"):
        ROOMY.decode([WORD[:128]])
    with pytest.raises(potsherd.DecodeError, match="1 fragment with 128 bits missing is past the limits"):
        ROOMY.decode([WORD[:192]])


def test_pieces_are_trimmed_for_the_codeword_of_each_candidate():
    padded = UNCONFIRMED + bitarray("1" * 9)

    def trim(word):
        ways = [sure(padded[:-1]), sure(UNCONFIRMED, bitarray(20)), sure(UNCONFIRMED)]
        return ways if word == TIGHT.encode(MESSAGE) else []

    report = report_on(TIGHT, Reading(sure(padded), trim=trim))
    assert (report.message, report.misfits, report.within_limits) == (MESSAGE, (), True)


@pytest.mark.parametrize("own_trimming_agrees", [True, False])
def test_a_message_must_come_from_pieces_trimmed_for_its_own_codeword(own_trimming_agrees):
    other_word = ROOMY.encode(OTHER)
    reading = Reading(sure(other_word), trim=lambda word: [sure(WORD)] * (own_trimming_agrees or word == other_word))
    if own_trimming_agrees:
        assert report_on(ROOMY, reading).message == MESSAGE
    else:
        with pytest.raises(potsherd.DecodeError):
            report_on(ROOMY, reading)
