"""What every scheme must do."""

import hashlib
import random

import pytest
from bitarray import bitarray
from support import random_bits, vectors

import potsherd
from potsherd.bits import stream
from potsherd.channel.attacks import every_attack, random_attack
from potsherd.codes.registry import SCHEMES

SMALL = ["locator1-k79-t1-s0", "locator1-k20-t1-s9"]
SMALL += [f"{name}{way}" for name in ("block1-k120-t1-s0", "block1-k6-t2-s9", "search1-k9-t1-s5") for way in ("", "-u")]
SMALL += ["ladder1-k9-t1-s20", "ladder1-k40-t1-s0-u"]
TYPICAL = ["locator1-k128-t4-s32"]
TYPICAL += [f"{scheme}1-k128-t4-s32{way}" for scheme in ("block", "search", "ladder") for way in ("", "-u")]
MANY_BREAKS = [f"{scheme}1-k{40 * t}-t{t}-s{7 * t}" for scheme in ("locator", "block", "ladder") for t in range(2, 11)]
MANY_BREAKS += ["block1-k5000-t3-s400-u", "search1-k64-t5-s0-u"]


def trials(engine, count):
    """The reference engine is about a hundred times slower."""
    return max(1, count // 40) if engine == "python" else count


def attacked(code, rng, extra_breaks=0, extra_loss=0):
    message = random_bits(rng, code.bits)
    aims = rng.choice([(), code._weak_points(), code._weak_points()])
    attack = random_attack(code.length, code.breaks + extra_breaks, code.loss + extra_loss, rng, code.oriented, aims)
    fragments = attack.apply(code.encode(message))
    rng.shuffle(fragments)
    return message, fragments


def is_recovered(code, message, fragments):
    """Right or refused; anything else fails the test."""
    try:
        report = code.recover(fragments)
    except potsherd.DecodeError:
        return False
    assert report.message == message
    assert report.within_limits or report.confirming_bits >= 32
    return True


@pytest.mark.parametrize("name", SMALL)
def test_every_attack_decodes(name):
    code = potsherd.load(name)
    for message in (bitarray(code.bits), ~bitarray(code.bits), random_bits(random.Random(1), code.bits)):
        word = code.encode(message)
        for attack in every_attack(code.length, code.breaks, code.loss, code.oriented):
            assert code.decode(attack.apply(word)) == message, attack


@pytest.mark.parametrize("name", SMALL + TYPICAL + MANY_BREAKS)
def test_seeded_attacks_decode_with_a_true_report(engine, name):
    code, rng = potsherd.load(name), random.Random(name)
    for _ in range(trials(engine, 20)):
        message, fragments = attacked(code, rng)
        report = code.recover(fragments)
        assert (report.message, report.misfits, report.within_limits) == (message, (), True)
        word = code.encode(message) if engine != "python" else None
        for place in report.placements if word else ():
            assert word[place.start : place.stop][:: -1 if place.reversed else 1] == fragments[place.fragment]
        assert sum(stop - start for start, stop in report.gaps) == code.length - sum(map(len, fragments))


@pytest.mark.parametrize("name", SMALL + TYPICAL)
def test_repeated_and_empty_fragments_are_harmless(engine, name):
    code, rng = potsherd.load(name), random.Random(name)
    for _ in range(trials(engine, 30)):
        message, fragments = attacked(code, rng)
        once, twice = code.recover(fragments), code.recover([*fragments, "", *fragments, fragments[0]])
        assert (twice.message, twice.within_limits) == (message, True)
        assert twice.confirming_bits <= once.confirming_bits + 8


@pytest.mark.parametrize("name", TYPICAL)
def test_overlapping_fragments(name):
    code, rng = potsherd.load(name), random.Random(name)
    recovered = 0
    for _ in range(100):
        message = random_bits(rng, code.bits)
        word = code.encode(message)
        attack = random_attack(code.length, code.breaks, 0, rng, aims=code._weak_points())
        fragments = [word[max(0, start - rng.randrange(30)) : stop] for start, stop in attack.spans(code.length)]
        recovered += is_recovered(code, message, fragments)
    assert recovered == 100 or (code.scheme == "search" and recovered > 20)


@pytest.mark.parametrize("name", TYPICAL)
@pytest.mark.parametrize("damage", ["breaks", "loss", "flip", "foreign", "extra"])
def test_past_the_limits_is_right_or_refused(engine, name, damage):
    code, rng = potsherd.load(name), random.Random(name + damage)
    recovered = 0
    for trial in range(trials(engine, 40)):
        # Most damage leaves too little to solve, so every other trial is just past the limits, or starts well within.
        if trial % 2:
            extra = {"breaks": (1, -code.loss), "loss": (-2, rng.randint(1, 8))}.get(damage, (-2, -code.loss))
        else:
            far = {"breaks": (rng.randint(1, 2 * code.breaks), 0), "loss": (0, rng.randrange(code.length))}
            extra = far.get(damage, ())
        message, fragments = attacked(code, rng, *extra)
        other, start = code.encode(random_bits(rng, code.bits)), rng.randrange(code.length - 8)
        foreign = other[start : start + rng.randrange(8, code.bits)]
        if damage == "flip":
            fragment = rng.choice(fragments)
            fragment.invert(rng.randrange(len(fragment)))
        elif damage == "foreign":
            fragments[rng.randrange(len(fragments))] = foreign
        elif damage == "extra":
            fragments.append(foreign)
        recovered += is_recovered(code, message, fragments)
    assert recovered >= (4 if code.scheme == "search" else 10) or engine == "python"


@pytest.mark.parametrize("name", SMALL + TYPICAL)
def test_two_messages_are_refused(name):
    code, rng = potsherd.load(name), random.Random(name)
    first, second = (code.encode(random_bits(rng, code.bits)) for _ in range(2))
    with pytest.raises(potsherd.DecodeError, match="two different messages"):
        code.decode([first, second])
    for _ in range(10):
        with pytest.raises(potsherd.DecodeError):
            code.decode(attacked(code, rng)[1] + attacked(code, rng)[1])


@pytest.mark.parametrize("name", TYPICAL)
def test_rubbish_is_refused(engine, name):
    code, rng = potsherd.load(name), random.Random(name)
    for fragments in (
        [],
        ["1"],
        [bitarray(code.length)],
        [~bitarray(code.length)],
        ["0", "1"] * code.length,
        [random_bits(rng, code.length)],
        [random_bits(rng, 60) for _ in range(200)],
    ):
        with pytest.raises(potsherd.DecodeError):
            code.decode(fragments)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_frozen_vectors(engine, scheme):
    for vector in vectors(f"{scheme}1"):
        code = potsherd.load(vector["code"])
        if engine == "python" and code.length > 20_000:
            continue
        message = stream(vector["seed"], code.bits) if "seed" in vector else bitarray(vector["message"])
        word = code.encode(message)
        assert hashlib.sha256(word.to01().encode()).hexdigest() == vector["sha256"], vector["code"]
        assert word.to01() == vector.get("codeword", word.to01())
        assert code.decode([word]) == message
