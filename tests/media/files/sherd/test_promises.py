"""What protect chooses, and that what it claims is true."""

import random
import re
from pathlib import Path

import pytest
from sherds import noise, read, recovered, sherd

import potsherd

pytestmark = pytest.mark.usefixtures("cli")
needs_the_kernel = pytest.mark.skipif(potsherd.engine.name() == "python", reason="too slow without the kernel")


def flipped(whole, offsets, rng):
    damaged = bytearray(whole)
    for offset in offsets:
        damaged[offset] ^= 1 << rng.randrange(8)
    return damaged


def shuffled_sectors(whole, sector, lost, rng):
    sectors = [whole[at : at + sector] for at in range(0, len(whole), sector)]
    return b"".join(rng.sample(sectors, len(sectors) - lost))


@needs_the_kernel
def test_ten_megabytes_with_the_defaults():
    data, rng = noise(10**7), random.Random(1)
    made = sherd("a.sherd", data)
    whole = read("a.sherd")
    assert 1.099 * len(data) < len(whole) <= 1.1 * len(data)
    assert made.flipped_bits >= 200
    assert recovered(flipped(whole, rng.sample(range(len(whole)), 200), rng)) == data
    assert recovered(flipped(whole, range(0, len(whole), 100_000), rng)) == data
    run = len(whole) * 3 // 100
    for start in (0, len(data) - 1000):
        assert recovered(whole[:start] + whole[start + run :]) == data


@needs_the_kernel
def test_ten_megabytes_in_shuffled_sectors():
    data = noise(10**7)
    sherd("a.sherd", data, sector=512, breaks=1, loss="1%")
    assert len(read("a.sherd")) < 1.08 * len(data)
    assert recovered(shuffled_sectors(read("a.sherd"), 512, 100, random.Random(1))) == data


@needs_the_kernel
@pytest.mark.parametrize("seed", range(40))
def test_each_claim_holds_against_the_worst_damage(seed):
    rng = random.Random(seed)
    data, sector = noise(int(10 ** rng.uniform(0, 5.7)) - 1), rng.choice([None, None, 512, 4096])
    request = rng.choice([{}, {"extra": "1%"}, {"extra": "35%"}, {"extra": "20kB"}, {"loss": "7%"}, {"loss": 3000}])
    made = sherd("a.sherd", data, sector=sector, **request)
    whole, step = read("a.sherd"), made.block_size
    assert len(whole) == made.protected_size
    if "loss" not in request and not made.is_minimum:
        allowed = {"1%": len(data) // 100, "35%": len(data) * 35 // 100, "20kB": 20_000, None: len(data) // 10}
        assert 0 <= len(data) + allowed[request.get("extra")] - len(whole) < step

    blocks = rng.sample(range(made.blocks), made.flipped_bits)
    assert recovered(flipped(whole, [block * step + rng.randrange(step) for block in blocks], rng)) == data
    assert recovered(whole[: step - 1] + bytes(made.lost_run) + whole[step - 1 + made.lost_run :]) == data
    # One cut frees the loss, and each of the others spoils a block of its own.
    spoilable = range(made.loss // step + 1, made.blocks)
    cuts = [made.loss, *sorted(block * step + 9 for block in rng.sample(spoilable, made.breaks - 1)), len(whole)]
    assert recovered(b"junk".join(whole[cuts[at - 1] : cuts[at]] for at in range(len(cuts) - 1, 0, -1))) == data
    if sector:
        assert recovered(shuffled_sectors(whole, sector, made.blocks - made.blocks_needed, rng)) == data


@pytest.mark.parametrize("size", [0, 1, 3000])
def test_a_small_file_gets_a_minimum_and_is_told(cli, size):
    Path("a").write_bytes(noise(size))
    said = cli("protect a").err
    assert "is small" in said
    assert "minimum" in said
    assert int(re.search(r"(\d+) flipped bits", said)[1]) >= 8


def test_a_large_file_is_not_called_small_and_no_promise_is_rounded_up(cli):
    Path("a").write_bytes(noise(300_000))
    said = cli("protect a --extra 200B").err
    assert "minimum" in said
    assert "file is small" not in said
    assert "minimum" not in cli("protect a --force").err
    assert "19.99 kB lost" in cli("protect a --force --loss 19999").err


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("--loss 0.05", "5%"),
        ("--extra 0.1", "10%"),
        ("--extra 10", "10%"),
        ("--extra 5% --loss 1%", "not both"),
        ("--sector 1000", "512"),
    ],
)
def test_a_doubtful_amount_is_refused(cli, options, advice):
    Path("a").write_bytes(b"data")
    result = cli(f"protect a {options}")
    assert (result.status, advice in result.err, Path("a.sherd").exists()) == (2, True, False)


def test_a_file_cut_finer_than_its_blocks_is_still_recognised():
    sherd("a.sherd", noise(300_000), breaks=1, loss="1%")
    with pytest.raises(potsherd.DecodeError, match=r"parts of a protected file.*--sector"):
        recovered(shuffled_sectors(read("a.sherd"), 512, 0, random.Random(1)))


def test_no_protection_is_called_that(cli):
    assert "survives no loss" in cli("protect - --breaks 0", stdin=b"data").err
