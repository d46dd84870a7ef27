import random
from itertools import pairwise

import pytest
from bitarray import bitarray
from support import random_bits

import potsherd
from potsherd.channel.attacks import every_attack, random_attack

# The redundancy that the construction has when it is counted plainly.
COUNTED = {
    (1024, 10, 128): 2002,
    (8192, 4, 64): 1310,
    (65536, 10, 128): 4664,
    (2**20, 8, 0): 5706,
    (2**20, 100, 10486): 92976,
    (2**23, 10, 1000): 13006,
    (2**26, 10, 0): 12144,
    (2**30, 100, 10**6): 1736868,
}


def is_decoded(code, fragments, message):
    try:
        assert code.decode(fragments) == message
    except potsherd.DecodeError:
        return False
    return True


@pytest.mark.parametrize(("job", "counted"), COUNTED.items())
def test_redundancy(job, counted):
    assert potsherd.design(*job, scheme="ladder").length - job[0] <= 1.05 * counted
    assert potsherd.design(*job).scheme != "ladder"


def test_plan_recommends_it_where_it_is_shortest(cli):
    assert "Take ladder1-k8388608-t10-s1000:" in (out := cli("plan --bits 8388608 --breaks 10 --loss 1000").out)
    assert "--scheme ladder" in out
    assert "Take block1-" in cli("plan --bits 128 --breaks 4").out


@pytest.mark.parametrize("name", ["k1-t0-s0", "k8-t0-s300-u", "k25-t1-s33", "k3-t1-s200-u", "k1-t2-s1"])
def test_every_attack_on_a_small_code(name):
    code = potsherd.load(f"ladder1-{name}")
    message = random_bits(random.Random(name), code.bits)
    word = code.encode(message)
    for attack in every_attack(code.length, code.breaks, code.loss, code.oriented):
        assert code.decode(attack.apply(word)) == message, attack


@pytest.mark.parametrize("bits", range(200, 290, 7))
def test_withholding_the_short_last_leaf_and_what_lies_beside_it(bits):
    """Whatever its length, it costs the attacker less than a leaf, which the count of rungs must allow for."""
    message = random_bits(random.Random(bits), bits)
    for loss in (1, 47, 48, 49, 100):
        code = potsherd.design(bits, 2, loss, scheme="ladder")
        word, seam = code.encode(message), code._layout.word_bits
        for start in range(seam - loss - 1, seam + 2, 1 + loss // 25):
            assert code.decode([word[start + loss :], word[:start]]) == message


def hard_messages(code):
    inner = potsherd.design(code.bits // 4, 2, scheme="ladder").encode(bitarray(code.bits // 4))
    own_tail = code.encode(bitarray(code.bits))[-code.bits :]
    patterns = [bitarray("0"), bitarray("011"), random_bits(random.Random(1), code.bits), inner, own_tail]
    return [(pattern * (code.bits // len(pattern) + 1))[: code.bits] for pattern in patterns]


@pytest.mark.parametrize("name", ["k20000-t6-s0", "k20001-t5-s300-u", "k70001-t12-s2000"])
def test_aimed_attacks_on_hard_messages(name):
    code, rng = potsherd.load(f"ladder1-{name}"), random.Random(name)
    layout = code._layout
    tail, seam = range(layout.word_bits, code.length), range(layout.word_bits - 99, layout.word_bits + 99)
    for message in hard_messages(code):
        word = code.encode(message)
        for aims in (tail, seam, range(0, layout.word_bits, layout.leaf_bits), code._weak_points()) * 2:
            fragments = random_attack(code.length, code.breaks, code.loss, rng, code.oriented, aims).apply(word)
            report = code.recover(fragments)
            assert (report.message, report.within_limits, report.confirming_bits) == (message, True, 40)


def test_a_code_for_fewer_breaks_loses_such_attacks():
    message = random_bits(random.Random(2), 20_000)
    for breaks, survives in ((6, True), (5, False)):
        code = potsherd.design(len(message), breaks, scheme="ladder")
        word, layout = code.encode(message), code._layout
        in_rungs = [layout.word_bits + layout.rung_bits * number + 5 for number in range(6)]
        in_both = [1001, 5001, 9001, 13001, *in_rungs[:3]]
        for cuts in (in_rungs, in_both[: 6 if survives else 7]):
            assert is_decoded(code, [word[a:b] for a, b in pairwise([0, *cuts, len(word)])], message) == survives


def test_the_encoder_returns_only_clear_words():
    """By brute force: no window but a block's own has its remainder."""
    code = potsherd.load("ladder1-k150-t2-s0-u")
    layout, rng = code._layout, random.Random(3)
    modulus = 1 << layout.hash_bits | layout.tree.field.tail

    def remainder(bits):
        number = int(bits, 2)
        while number.bit_length() > layout.hash_bits:
            number ^= modulus << number.bit_length() - layout.hash_bits - 1
        return number

    for _ in range(12):
        word = code.encode(random_bits(rng, code.bits)).to01()
        for height in range(layout.top + 1):
            blocks = [word[slice(*layout.span(height, index))] for index in range(layout.tree.blocks(height))]
            for size in set(map(len, blocks)):
                owners = {remainder(block): block for block in blocks if len(block) == size}
                windows = [text[at : at + size] for text in (word, word[::-1]) for at in range(len(word) - size + 1)]
                assert all(owners.get(remainder(window), window) == window for window in windows)


def test_a_leaf_forged_to_keep_its_hash_is_never_the_answer():
    """Every column of hashes agrees with it, so only the tag can tell."""
    code = potsherd.load("ladder1-k2000-t3-s0")
    layout, message = code._layout, random_bits(random.Random(4), 2000)
    modulus = bitarray(f"{1 << layout.hash_bits | layout.tree.field.tail:b}")
    word, at = code.encode(message), 3 * layout.leaf_bits + 5
    word[at : at + len(modulus)] ^= modulus
    assert not is_decoded(code, [word[:900], word[900:1500], word[1500:-1]], message)


def test_misread_bits_cost_a_break_each():
    code, message = potsherd.load("ladder1-k5000-t6-s0"), random_bits(random.Random(5), 5000)
    word = code.encode(message)
    for at in (7, 2000, 4100, len(word) - 3):
        word.invert(at)
    assert code.decode([word[3000:], word[:3000]], confirmed=True) == message


def test_a_part_is_not_given_a_ladder(cli):
    cli("print example -o pawn.stl")
    result = cli("print embed pawn.stl --hex 00 --scheme ladder --breaks 1 -o pawn.3mf")
    assert result.status == 2
    assert "fracture" in result.err
