"""Noisy reads whose blocks do not all lie within one cluster's draft."""

import random

import pytest
from strands import PRIMERS, garbled, make_pool, recovered, reverse_complement

pytestmark = pytest.mark.usefixtures("cli")
DATA = random.Random(12).randbytes(1000)


def molecules(oligos, depth, rng):
    strands = [rng.choice([oligo, reverse_complement(oligo)]) for oligo in oligos * depth]
    rng.shuffle(strands)
    return strands


@pytest.mark.parametrize("options", [{"oligo_length": 480}, {"oligo_length": 600}, {"oligo_length": 900, **PRIMERS}])
def test_blocks_at_the_ends_of_long_oligos_get_a_consensus(options):
    _, oligos = make_pool(DATA, rate=1.3, **options)
    rng = random.Random(0)
    assert recovered([garbled(strand, rng, 0.08) for strand in molecules(oligos, 15, rng)])[0] == DATA


@pytest.mark.parametrize(
    ("options", "read_length", "block_length"),
    [
        ({"oligo_length": 300, "rate": 1.1}, 150, 100),
        ({"oligo_length": 300, "rate": 0.95, **PRIMERS}, 150, 88),
        ({"oligo_length": 200, "rate": 1.55}, 125, 200),
        ({"oligo_length": 236, "rate": 1.55, **PRIMERS}, 150, 200),
    ],
    ids=["mates that meet", "mates that meet, with primers", "a short overlap", "a short overlap, with primers"],
)
def test_a_block_that_neither_noisy_mate_holds_is_made_from_two_clusters(options, read_length, block_length):
    data = random.Random(13).randbytes(2000)
    pool, oligos = make_pool(data, **options)
    assert pool.block_length == block_length
    rng = random.Random(0)
    mates = [mate for strand in molecules(oligos, 15, rng) for mate in (strand, reverse_complement(strand))]
    assert recovered([garbled(mate, rng, 0.045)[:read_length] for mate in mates])[0] == data
