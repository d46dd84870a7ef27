import bz2
import gzip
import lzma
import random
import struct
import subprocess
import textwrap
from pathlib import Path

import pytest
from strands import PRIMERS, decayed, fastq, make_pool, recovered
from support import needs_program, sample

import potsherd
from potsherd import dna
from potsherd.media.dna.alphabet import TO_LETTERS
from potsherd.media.dna.design.primers import GcRange, Primers
from potsherd.media.dna.dna1.blocks import BlockCodec
from potsherd.media.dna.dna1.layout import read_name
from potsherd.media.dna.dna1.oligos import write_oligos
from potsherd.media.dna.reads.batches import SequencingRun
from potsherd.progress import silent

pytestmark = pytest.mark.usefixtures("cli")
DATA = random.Random(7).randbytes(1500)


def test_decayed_reads_on_every_engine(engine):
    pool, oligos = make_pool(DATA[:300], rate=1.0)
    assert recovered(decayed(oligos), pool.code)[0] == DATA[:300]


@pytest.mark.parametrize(
    ("options", "channel"),
    [
        ({}, {}),
        ({}, {"tails": False, "adapter": "CTGTCTCTTATACACATCT"}),
        ({}, {"errors": 0.02, "reads": 60}),
        ({}, {"reads": 400}),
        ({"oligo_length": 200, **PRIMERS}, {}),
        ({"oligo_length": 2000}, {"reads": 200}),
    ],
    ids=["decay", "nextera", "many errors", "deep", "primers", "long"],
)
def test_overlapping_reads_are_joined(options, channel):
    pool, oligos = make_pool(DATA, rate=1.3, **options)
    reads = decayed(oligos, **channel)
    foreign = decayed(["".join(random.Random(0).choices("ACGT", k=3000))], reads=200, tails=channel.get("tails", True))
    data, report = recovered(random.Random(1).sample(reads + foreign, len(reads + foreign)), pool.code)
    assert (data, report.reads) == (DATA, len(reads + foreign))


@needs_program("art_illumina")
def test_reads_from_art():
    pool, _ = make_pool(DATA, rate=1.3, **PRIMERS)
    art = "art_illumina -ss HS20 -i pool.fasta -p -l 100 -f 25 -m 170 -s 40 -rs 1 -na -o art"
    subprocess.run(art.split(), check=True, capture_output=True)
    dna.decode(["art1.fq", "art2.fq"], "back", code=pool.code)
    assert Path("back").read_bytes() == DATA


def bam(reads):
    """From the SAM specification, section 4.2."""
    records = [b"BAM\1" + struct.pack("<ii", 0, 0)]
    for read in reads:
        packed = bytes.fromhex("".join(f"{'=ACMGRSVTWYHKDBN'.index(base):x}" for base in read) + "0" * (len(read) % 2))
        body = struct.pack("<iiBBHHHiiii", -1, -1, 2, 0, 4680, 0, 4, len(read), -1, -1, 0)
        body += b"r\0" + packed + b"\x1e" * len(read)
        records.append(struct.pack("<i", len(body)) + body)
    return b"".join(map(gzip.compress, [b"".join(records[:9]), b"".join(records[9:])]))


def wrapped(text):
    return "\n".join(textwrap.wrap(text, 37))


FORMS = {
    "gzip": lambda reads: gzip.compress(fastq(reads).encode()),
    "bzip2": lambda reads: bz2.compress(fastq(reads).encode()),
    "xz": lambda reads: lzma.compress(fastq(reads).encode()),
    "bam": bam,
    "lower case RNA": lambda reads: fastq(reads).replace("T", "U").lower().encode(),
    "CRLF and a mark": lambda reads: fastq(reads).replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda reads: fastq(reads).replace("\n", "\r").encode("utf-16"),
    "wrapped FASTQ": lambda reads: "".join(f"@\n{wrapped(r)}\n+\n{wrapped('+' * len(r))}\n\n" for r in reads).encode(),
    "wrapped FASTA": lambda reads: "".join(f">é\n;note\n{wrapped(read)}\n" for read in reads).encode("cp1252"),
    "bare": lambda reads: "\n".join(reads).encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_a_file_changes_nothing(form):
    pool, oligos = make_pool(DATA[:400], rate=1.0)
    reads = decayed(oligos)
    assert recovered(FORMS[form](reads), pool.code) == recovered(reads, pool.code)


@pytest.mark.parametrize("form", ["gzip", "xz", "bam"])
def test_a_truncated_file_gives_up_the_reads_before_the_damage(form):
    pool, oligos = make_pool(DATA[:400], rate=1.0)
    reads = decayed(oligos, reads=80)
    packed = FORMS[form](reads)
    data, report = recovered(packed[: len(packed) // 2], pool.code)
    assert data == DATA[:400]
    assert 0.45 < report.reads / len(reads) < 0.55
    assert "truncated" in report.warnings[0]


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("example.fastq.gz", 3),
        ("example_dos.fastq", 3),
        ("f002", 3),
        ("interleaved.fastq", 4),
        ("misc_dna_original_sanger.fastq", 4),
        ("simple.unaligned.bam", 3),
        ("with_comment.fasta", 2),
        ("wrapping_original_sanger.fastq", 3),
        ("zero_length.fastq", 4),
    ],
)
def test_public_samples_hold_no_blocks(cli, name, count):
    path = sample("reads", name)
    run = SequencingRun([path], silent)
    list(run.batches())
    assert (run.count, run.warnings) == (count, [])
    for code in ("dna1-f51632-b150-c24-r289-0914c301", "dna1-f100-b40-c24-r28-0914c301"):
        result = cli("dna", "decode", path, "--code", code, "-o", "back")
        assert (result.status, "no blocks found" in result.err) == (1, True)


def test_what_is_not_reads_is_named():
    with pytest.raises(potsherd.InputError, match="line 3: 'L' is not a base"):
        recovered(b"ACGT\nACGT\nALL\n", "dna1-f9-b99-c24-r1-00000000")


def test_a_wrong_name_and_mixed_pools():
    (first, ours), (second, theirs) = make_pool(DATA, rate=1.2), make_pool(DATA[::-1], rate=1.2)
    reads = decayed(ours + theirs)
    assert (recovered(reads, first.code)[0], recovered(reads, second.code)[0]) == (DATA, DATA[::-1])
    for wrong in (second.code, first.code.replace("f1500", "f1501")):
        with pytest.raises(potsherd.DecodeError, match="no blocks found"):
            recovered(decayed(ours), wrong)


@pytest.mark.parametrize(("false", "dropped", "succeeds"), [(1, 0, True), (5, 0, True), (1, 11, True), (9, 3, False)])
def test_false_blocks_never_end_in_a_wrong_file(false, dropped, succeeds):
    pool, oligos = make_pool(DATA, version=1, breaks=12, oligo_length=100)
    assert (pool.block_length, pool.blocks - pool.blocks_needed) == (100, 12)
    forged = write_oligos(
        BlockCodec(read_name(pool.code)), range(false), [12345] * false, 1, Primers(b"", b""), GcRange(45, 55)
    )
    reads = [row.tobytes().translate(TO_LETTERS).decode() for row in forged] * 3 + oligos[false + dropped :]
    if succeeds:
        data, report = recovered(reads, pool.code)
        assert (data, report.false_blocks) == (DATA, false)
    else:
        with pytest.raises(potsherd.DecodeError, match="not all are true"):
            recovered(reads, pool.code)
        assert not Path("back").exists()
