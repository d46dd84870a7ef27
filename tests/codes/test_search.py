import _thread
import random
import threading
from hashlib import shake_128

import pytest
from bitarray import bitarray
from support import all_words, outcomes, random_bits

import potsherd
from potsherd.channel.attacks import random_attack
from potsherd.codes.search import counts
from potsherd.codes.search.code import SearchCode
from potsherd.engine import kernel


def search(bits, breaks, loss, oriented=True):
    return potsherd.design(bits, breaks, loss, scheme="search", oriented=oriented)


@pytest.mark.parametrize(
    ("job", "lengths"),
    [
        ((64, 3, 16), (134, 136)),
        ((120, 1, 0), (161, 163)),
        ((120, 2, 0), (169, 172)),
        ((120, 3, 0), (177, 181)),
        ((120, 3, 32), (208, 210)),
        ((128, 4, 32), (226, 229)),
        ((128, 6, 32), (245, 250)),
        ((128, 6, 64), (280, 285)),
        ((128, 8, 0), (226, 235)),
        ((256, 4, 64), (389, 392)),
    ],
)
def test_lengths(job, lengths):
    assert (search(*job).length, search(*job, False).length) == lengths


def test_the_documented_format_gives_the_same_codeword():
    code, message = search(20, 2, 3, False), random_bits(random.Random(1), 20)
    drawn = "".join(f"{byte:08b}" for byte in shake_128(b"search1-k20-t2-s3-u/matrix").digest(999))
    word = 0
    for row, chosen in enumerate([1, *message]):
        word ^= chosen * int(drawn[row * code.length :][: code.length], 2)
    assert code.encode(message).to01() == f"{word:0{code.length}b}"


@pytest.mark.parametrize("chip", [0, 1])
def test_the_search_tries_each_arrangement_that_is_counted(engine, chip):
    fragments = [[0, 1], [1], [1, 1, 0]]
    arrangements = kernel.search_placements([[0]] * 11, [0], fragments, True, 5, 5, chip, 10**6)
    assert len({tuple(starts) for starts, _ in arrangements}) == len(arrangements)
    counted = counts.placements(4, 3, 5, True, chip)
    assert counts.placements(4, 3, 5, True) < len(arrangements) <= counted if chip else len(arrangements) == counted


@pytest.mark.parametrize("oriented", [True, False])
def test_a_code_that_is_too_short_answers_exactly_when_one_message_fits(engine, oriented):
    class TooShort(SearchCode):
        length = 10

    def seen(fragments):
        return tuple(sorted(text if oriented else min(text, text[::-1]) for text in fragments))

    code, rng = TooShort(3, 2, 3, oriented), random.Random(2)
    reachable = {m: set(map(seen, outcomes(code.encode(m).to01(), 2, 3))) for m in all_words(3)}
    refusals = 0
    for _ in range(200):
        message = rng.choice(all_words(3))
        fragments = [f.to01() for f in random_attack(10, 2, 3, rng, oriented).apply(code.encode(message))]
        if len(set(seen(fragments))) < len(fragments):
            continue
        if sum(seen(fragments) in found for found in reachable.values()) == 1:
            assert code.decode(fragments).to01() == message
        else:
            refusals += 1
            with pytest.raises(potsherd.DecodeError, match="two different messages"):
                code.decode(fragments)
    assert 10 < refusals < 190


def test_a_search_that_is_cut_short_gives_no_answer(monkeypatch):
    """A second message could lie among the arrangements that it did not reach."""
    code, message = search(40, 4, 0), random_bits(random.Random(3), 40)
    word = code.encode(message)
    start = word.find(bitarray("000"), 1)
    heap = potsherd.Attack((start, start + 1, start + 3)).apply(word)  # 0 and 00 can change places
    assert code.decode(heap) == message
    monkeypatch.setattr("potsherd.codes.search.code._MOST_ARRANGEMENTS", 1)
    with pytest.raises(potsherd.DecodeError, match="too many ways"):
        code.decode(heap)


def test_equal_fragments_may_be_different_pieces():
    code, message = search(40, 4, 0), random_bits(random.Random(3), 40)
    assert code.decode(potsherd.Attack((1, 2, 3, 4)).apply(code.encode(message))) == message


def test_two_more_breaks_are_survived_when_32_bits_confirm():
    code = search(128, 4, 32)
    report = code.recover(potsherd.shatter(code.encode(bitarray(128)), 6, 0, seed=1))
    assert (report.message, report.confirmed) == (bitarray(128), True)


@pytest.mark.parametrize("job", [(128, 10, 128), (128, 100_000, 0), (128, 1, 10**9)])
def test_out_of_reach_names_codes_that_work(job):
    with pytest.raises(potsherd.InputError, match="out of reach") as caught:
        search(*job)
    names = str(caught.value).split(" is ")[-1].split(" or ")
    assert [potsherd.load(name).scheme for name in names] == ["search"] * len(names)


def test_ctrl_c_stops_a_search(engine):
    fragments = [[1] * size for size in range(1, 19)]  # 18! orders: it would never end
    threading.Timer(0.05, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        kernel.search_placements([[0]] * 171, [1], fragments, True, 18, 0, 0, 1)
