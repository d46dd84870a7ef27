"""Pools against perfect reads from the two ends of intact oligos."""

import random
import re

import pytest
from strands import PRIMERS, make_pool, recovered, reverse_complement

import potsherd
from potsherd.media.dna.design.primers import Primers
from potsherd.media.dna.dna1.plan import plan_pool
from potsherd.media.dna.pool_code import PoolRequest

pytestmark = pytest.mark.usefixtures("cli")


def read_ends(oligos, length, rng):
    reads = [strand[:length] for oligo in oligos for strand in (oligo, reverse_complement(oligo))]
    return rng.sample(reads, len(reads))


def drawn_pool(rng, **options):
    """Any size, primers and protection. A rate that is out of reach becomes the highest that works."""
    data = rng.randbytes(rng.choice([1, 90, 700, 3000]))
    options |= {end: "".join(rng.choices("ACGT", k=rng.choice([0, 0, 17, 20, 34]))) for end in ("prefix", "suffix")}
    limits = {"breaks": rng.randrange(6), "loss": rng.choice([0, 300])}
    options |= rng.choice([limits, {"rate": rng.uniform(0.7, 1.6)}, {"rate": 2}])
    try:
        return data, options, *make_pool(data, **options)
    except potsherd.InputError as refusal:
        options["rate"] = float(re.search(r"highest that works is ([\d.]+)", str(refusal))[1])
        return data, options, *make_pool(data, **options)


@pytest.mark.parametrize("seed", range(40))
def test_oligos_up_to_300_bases_decode_from_2_x_150(seed):
    rng = random.Random(seed)
    data, _, pool, oligos = drawn_pool(rng, oligo_length=rng.choice([300, 300, rng.randint(150, 300)]))
    assert not any("need reads" in warning for warning in pool.warnings)
    assert recovered(read_ends(oligos, 150, rng), pool.code)[0] == data


@pytest.mark.parametrize("length", [200, 240, 300])
def test_a_pool_with_nothing_to_spare_decodes_from_2_x_150(length):
    rng = random.Random(length)
    pool, oligos = make_pool(data := rng.randbytes(12_000), breaks=0, oligo_length=length, **PRIMERS)
    assert recovered(read_ends(oligos, 150, rng), pool.code)[0] == data


@pytest.mark.parametrize("seed", range(25))
def test_every_block_lies_whole_within_the_read_length(seed):
    rng = random.Random(seed)
    length = rng.choice([75, 100, 150, 250, rng.randint(75, 400)])
    data, options, pool, oligos = drawn_pool(rng, oligo_length=rng.choice([120, 200, 300, 1000]), read_length=length)
    for start in range(len(options["prefix"]), pool.oligo_length - len(options["suffix"]), pool.block_length):
        assert start + pool.block_length <= length or pool.oligo_length - start <= length
    assert not any("need reads" in warning for warning in pool.warnings)
    assert recovered(read_ends(oligos, length, rng), pool.code)[0] == data


@pytest.mark.parametrize("options", [{"oligo_length": 400}, {"oligo_length": 1000, "prefix": "GTAAAACGACGGCCAGT"}])
def test_longer_oligos_name_the_reads_they_need(options):
    rng = random.Random(0)
    pool, oligos = make_pool(data := rng.randbytes(3000), breaks=0, **options)
    needed = int(re.search(r"need reads of at least (\d+)", " ".join(pool.warnings))[1])
    start = len(options.get("prefix", ""))
    blocks = [oligos[-1][at : at + pool.block_length] for at in range(start, pool.oligo_length, pool.block_length)]

    def hold_every_block(length):
        return all(block in oligos[-1][:length] or block in oligos[-1][-length:] for block in blocks)

    assert hold_every_block(needed)
    assert not hold_every_block(needed - 1)
    assert recovered(read_ends(oligos, needed, rng), pool.code)[0] == data


@pytest.mark.parametrize(
    ("size", "primers", "length", "rate", "blocks"),
    [
        (52_000, (0, 0), 300, 1.48, (2, 150)),
        (10**7, (0, 0), 300, 1.42, (2, 150)),
        (52_000, (0, 0), 80, 1.30, (1, 80)),
        (20_000, (0, 0), 150, 1.5, (1, 150)),
        (17_000, (0, 0), 126, 1.35, (1, 126)),
        (52_000, (18, 18), 200, 1.58, (1, 164)),
        (52_000, (17, 20), 300, 1.4, (2, 130)),  # 2 of 131 would fit, but the second would pass the end of a read
    ],
)
def test_suiting_the_usual_reads_keeps_the_long_blocks(size, primers, length, rate, blocks):
    plan = plan_pool(size, PoolRequest(Primers(*map(bytes, primers)), length - sum(primers), rate, 0, 0))
    assert (plan.blocks_in_oligo, plan.layout.block_bases) == blocks
