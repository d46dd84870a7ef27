"""The kernel's merging of mates, against the molecules and against its reference."""

import random

import pytest

from potsherd.engine import kernel, reference
from potsherd.media.dna.alphabet import reverse_complement


def random_bases(rng, count):
    return bytes(rng.choices(range(4), k=count))


def test_mates_give_their_molecule_if_they_overlap(engine):
    rng = random.Random(0)
    molecules = [random_bases(rng, length) for length in range(24, 130)]
    firsts = [(molecule + random_bases(rng, 60))[:60] for molecule in molecules]
    seconds = [(reverse_complement(molecule) + random_bases(rng, 60))[:60] for molecule in molecules]
    no_scores = [b""] * len(molecules)
    expected = [molecule if len(molecule) <= 108 else b"" for molecule in molecules]
    assert kernel.merge_mates(firsts, no_scores, seconds, no_scores) == (expected, no_scores)


def test_merging_matches_the_reference(engine):
    rng, pairs = random.Random(1), []

    def read_of(strand):
        bases = (strand + random_bases(rng, 70))[: rng.randrange(70)]
        misread = bytes(base if rng.random() > 0.05 else rng.randrange(5) for base in bases)
        return misread, bytes(rng.choices(range(20, 27), k=len(bases) * (rng.random() < 0.8)))

    for _ in range(600):
        molecule = random_bases(rng, rng.randrange(70))
        pairs.append((*read_of(molecule), *read_of(reverse_complement(molecule))))
    job = [list(column) for column in zip(*pairs, strict=True)]
    molecules, scores = kernel.merge_mates(*job)
    assert (molecules, scores) == reference.merge_mates(*job)
    assert 50 < sum(map(bool, scores)) < sum(map(bool, molecules))


@pytest.mark.parametrize(
    "job",
    [([b"\0"], [b""], [], []), ([b"\0"], [], [b"\0"], [b""]), ([b"\0"], [b"55"], [b"\0"], [b"5"])],
)
def test_sizes_must_agree(engine, job):
    with pytest.raises(ValueError, match=r"no mate|number of scores|zip"):
        kernel.merge_mates(*job)
