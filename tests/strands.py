"""A small seeded channel for DNA, written without the package's help."""

import random
from pathlib import Path
from unittest.mock import patch

from potsherd import dna
from potsherd.media.dna import formats

PRIMERS = {"prefix": "ACACGACGCTCTTCCGAT", "suffix": "AGTCGTGCAGTTACGGAC"}


def reverse_complement(letters):
    return letters.translate(str.maketrans("ACGT", "TGCA"))[::-1]


def make_pool(data, version=formats.DEFAULT[1], **options):
    Path("file").write_bytes(data)
    with patch.object(formats, "DEFAULT", ("dna", version)):
        pool = dna.encode("file", "pool.fasta", force=True, **options)
    return pool, Path("pool.fasta").read_text().splitlines()[1::2]


def misread(letters, rng, rate):
    return "".join(base if rng.random() > rate else rng.choice([*"ACGTACGTN", "", base + "C"]) for base in letters)


def garbled(letters, rng, rate):
    """Substitutions, insertions and deletions in equal parts."""

    def error(base):
        return rng.choice([rng.choice("ACGT".replace(base, "")), rng.choice("ACGT") + base, ""])

    return "".join(error(base) if rng.random() < rate else base for base in letters)


def decayed(oligos, seed=0, reads=24, errors=0.005, tails=True, adapter="AGATCGGAAGAGC"):
    """Pairs of 150 bases from random pieces of either strand, most of them shorter than a block."""
    rng, pairs = random.Random(seed), []
    for oligo in oligos * reads:
        size = rng.randint(30, 110)
        start = rng.randint(20 - size, len(oligo) - 20)
        insert = misread(rng.choice([oligo, reverse_complement(oligo)])[max(0, start) : start + size], rng, errors / 2)
        insert += "".join(rng.choices("CT", k=rng.randint(6, 8) * tails))
        mates = [mate + adapter + "".join(rng.choices("ACGT", k=150)) for mate in (insert, reverse_complement(insert))]
        pairs.append([misread(mate, rng, errors / 2)[:150] for mate in mates])
    rng.shuffle(pairs)
    return [read for pair in pairs for read in pair]


def fastq(reads):
    return "".join(f"@r\n{read}\n+\n{'@' * len(read)}\n" for read in reads)


def recovered(reads, code=None):
    Path("reads").write_bytes(reads if isinstance(reads, bytes) else fastq(reads).encode())
    report = dna.decode("reads", "back", code=code, force=True)
    return Path("back").read_bytes(), report
