"""Noisy reads whose blocks do not all lie within one cluster's draft."""

import random

import pytest
from strands import PRIMERS, garbled, make_pool, other_strand, recovered

pytestmark = pytest.mark.usefixtures("cli")
DATA = random.Random(12).randbytes(1000)


def molecules(oligos, depth, rng):
    strands = [rng.choice([oligo, other_strand(oligo)]) for oligo in oligos * depth]
    rng.shuffle(strands)
    return strands


@pytest.mark.parametrize("options", [{"oligo_length": 480}, {"oligo_length": 600}, {"oligo_length": 900, **PRIMERS}])
def test_blocks_at_the_ends_of_long_oligos_are_voted_on(options):
    _, oligos = make_pool(DATA, rate=1.3, **options)
    rng = random.Random(0)
    assert recovered([garbled(strand, rng, 0.08) for strand in molecules(oligos, 15, rng)])[0] == DATA
