"""Reads from the two ends of a molecule."""

import random
from pathlib import Path

import pytest
from strands import PRIMERS, fastq, recovered, reverse_complement

from potsherd.media.dna.alphabet import TO_LETTERS, from_letters
from potsherd.media.dna.design.primers import Primers
from potsherd.media.dna.dna1.layout import PoolLayout
from potsherd.media.dna.dna1.oligos import write_pool
from potsherd.media.dna.dna1.plan import PoolPlan
from potsherd.media.dna.reads.batches import SequencingRun
from potsherd.progress import silent

pytestmark = pytest.mark.usefixtures("cli")
ADAPTER = "AGATCGGAAGAGC" + "G" * 150


def molecules(lengths):
    rng = random.Random(1)
    return ["".join(rng.choices("ACGT", k=length)) for length in lengths]


def ends(molecule):
    return [(strand + ADAPTER)[:150] for strand in (molecule, reverse_complement(molecule))]


def batches(*files):
    for number, text in enumerate(files):
        Path(str(number)).write_text(text if isinstance(text, str) else fastq(text))
    return list(SequencingRun([str(number) for number in range(len(files))], silent).batches())


def letters(*files):
    return [read.translate(TO_LETTERS).decode() for batch in batches(*files) for read in batch.reads]


def test_mates_that_overlap_become_their_molecule():
    wanted = molecules(range(20, 289))
    firsts, seconds = zip(*map(ends, wanted), strict=True)
    assert letters(firsts, seconds) == wanted
    assert letters([read for molecule in wanted for read in ends(molecule)]) == wanted
    assert letters(firsts, ["ACGTACGT"], seconds) == [*wanted, "ACGTACGT"]


def test_files_out_of_step_lose_nothing():
    firsts, seconds = map(list, zip(*map(ends, molecules([200] * 100)), strict=True))
    assert letters(firsts, seconds[::-1]) == firsts + seconds[::-1]
    later = letters(firsts, seconds[:80] + seconds[81:])
    assert sorted(later[80:]) == sorted(firsts[80:] + seconds[81:])


@pytest.mark.parametrize(("score", "wins"), [("#", "true"), ("K", "false"), ("?", "neither")])
def test_the_better_base_wins(score, wins):
    wanted = molecules([150] * 20)
    false = [molecule[:70] + reverse_complement(molecule[70]) + molecule[71:] for molecule in wanted]
    firsts = "".join(f"@\n{read}\n+\n5{'?' * 69}{score}{'?' * 79}\n" for read in false)
    seconds = "".join(f"@\n{reverse_complement(read)}\n+\n5{'?' * 149}\n" for read in wanted)
    unknown = [molecule[:70] + "N" + molecule[71:] for molecule in wanted]
    assert letters(firsts, seconds) == {"true": wanted, "false": false, "neither": unknown}[wins]
    assert from_letters(false[0]) in batches(firsts, seconds)[0].mates


@pytest.mark.parametrize("length", [291, 299, 300])
def test_mates_that_barely_meet_are_also_laid_end_to_end(length):
    wanted = molecules([length] * 30)
    firsts, seconds = zip(*map(ends, random.Random(2).choices(wanted, k=300)), strict=True)
    assert set(letters(firsts, seconds)) == {*wanted, *firsts, *seconds}


def both_ends(data, block, count, primers):
    """The layout is set here, since the planner avoids a block that no read spans."""
    layouts = (PoolLayout(len(data), block, 24, spare) for spare in range(20))
    plan = PoolPlan(next(layout for layout in layouts if layout.erasure.total % count == 0), count)
    layout, rows = write_pool(
        data, plan, Primers(*(from_letters(primers.get(end, "")) for end in Primers._fields)), silent
    )
    reads = [read for row in rows for read in ends(row.tobytes().translate(TO_LETTERS).decode())]
    return layout.name, reads


PURINES = {"prefix": "GAGAAGGACTCTTCCGAT", "suffix": "AGTCGTGCAGTTCCTCTC"}
LONG = {"prefix": molecules([50])[0].replace("AAA", "ACA"), "suffix": reverse_complement(PRIMERS["prefix"] * 3)[:50]}


@pytest.mark.parametrize("size", [20, 3000])
@pytest.mark.parametrize(
    ("block", "count", "primers"),
    [
        (100, 3, {}),
        (99, 3, {}),
        (60, 5, {}),
        (88, 3, PRIMERS),
        (88, 3, PURINES),
        (141, 2, {"prefix": PRIMERS["prefix"]}),
        (141, 2, {"suffix": PRIMERS["suffix"]}),
        (200, 1, {}),
        (200, 1, PRIMERS),
        (200, 1, LONG),
    ],
)
def test_perfect_reads_of_each_end_decode_unpaired(block, count, primers, size):
    data = random.Random(size).randbytes(size)
    name, reads = both_ends(data, block, count, primers)
    random.Random(0).shuffle(reads)
    assert recovered(reads, name)[0] == data


def test_ends_with_errors_are_piled_and_then_joined():
    rng = random.Random(4)
    data = rng.randbytes(1000)
    name, reads = both_ends(data, 100, 3, {})
    noisy = ["".join(rng.choice("ACGT") if rng.random() < 0.03 else base for base in read) for read in reads * 12]
    assert recovered(rng.sample(noisy, len(noisy)), name)[0] == data
