"""Pools that name themselves: the format, the count of name blocks, and decoding with no code."""

import hashlib
import json
import random
import re
from functools import partial
from pathlib import Path

import flint
import pytest
from strands import PRIMERS, decayed, fastq, make_pool, recovered, reverse_complement
from support import vectors

import potsherd
from potsherd import dna
from potsherd.algebra.scramble import Scrambler
from potsherd.media.dna import pool_finder
from potsherd.media.dna.alphabet import TO_LETTERS, from_letters
from potsherd.media.dna.design.primers import Primers
from potsherd.media.dna.dna1.blocks import BlockCodec
from potsherd.media.dna.dna1.oligos import first_sound_pool
from potsherd.media.dna.dna2.names import NAME_CODEC
from potsherd.media.dna.dna2.oligos import named_oligos
from potsherd.media.dna.dna2.plan import NamedPlan
from potsherd.media.dna.formats import load
from potsherd.progress import silent

pytestmark = pytest.mark.usefixtures("cli")
DATA = random.Random(3).randbytes(1500)


def remainder(number):
    ring = flint.fmpz_mod_poly_ctx(2)
    block, modulus = (ring([int(bit) for bit in f"{each:b}"[::-1]]) for each in (number, 2**24 | drawn("modulus") | 1))
    return sum(int(bit) << place for place, bit in enumerate((block % modulus).coeffs()))


def drawn(part):
    return int.from_bytes(hashlib.shake_128(f"dna2/{part}".encode()).digest(3))


def names_by_the_format(oligo):
    """The name and the copy in each window of the forward strand, as docs/formats/dna.md says."""
    digits = oligo.translate(str.maketrans("ACGT", "0123"))
    for start in range(len(oligo) - 65):
        block = int(digits[start : start + 66], 4)
        if remainder(block) == drawn("target"):
            bits = f"{Scrambler('dna2/block', 108).one(block >> 24, backward=True):0108b}"
            fields = re.fullmatch("(.{27})(.{8})(.{5})(.{23})(.{32})(.{13})", bits).groups()
            size, bases, crc_bases, spare, identifier, copy = (int(field, 2) for field in fields)
            yield f"dna2-f{size}-b{bases}-c{2 * crc_bases}-r{spare}-{identifier:08x}", copy


@pytest.mark.parametrize("vector", vectors("dna2"), ids=lambda vector: vector["code"])
def test_frozen_vectors(engine, vector):
    data = hashlib.shake_128(b"vector").digest(vector["size"])
    back, report = recovered(vector["oligos"])
    assert (back, report.code) == (data, vector["code"])
    primers = Primers(from_letters(vector["prefix"]), from_letters(vector["suffix"]))
    plan = NamedPlan(load(vector["code"]).layout, vector["slots"], vector["carriers"], (0, 1))
    arrange = partial(named_oligos, plan, primers, silent)
    layout, oligos = first_sound_pool(data, plan.layout, plan.slots, primers, silent, arrange)
    assert layout.name == vector["code"]
    assert [oligo.tobytes().translate(TO_LETTERS).decode() for oligo in oligos] == vector["oligos"]


@pytest.mark.parametrize("vector", vectors("dna2"), ids=lambda vector: vector["code"])
def test_name_blocks_are_as_the_format_describes_and_all_differ(vector):
    found = [list(names_by_the_format(oligo)) for oligo in vector["oligos"]]
    names, copies = zip(*(each for in_oligo in found for each in in_oligo), strict=True)
    assert set(names) == {vector["code"]}
    assert len(set(copies)) == len(copies)
    assert sum(map(bool, found)) == vector["carriers"]


def test_the_worked_example():
    page = (Path(__file__).parents[4] / "docs/formats/dna.md").read_text()
    block, vector = re.search("[ACGT]{66}", page)[0], vectors("dna2")[0]
    [(name, copy)] = names_by_the_format(block)
    assert block in vector["oligos"][0]
    assert f"copy {copy} of `{name}`" in page
    assert f"G = `{2**24 | drawn('modulus') | 1:x}` and T = `{drawn('target'):06x}`" in page


def counts(pool, oligos):
    """For each oligo, how many data blocks and how many name blocks it holds."""

    kinds = BlockCodec(load(pool.code).layout), NAME_CODEC
    return [[len(kind.scan(from_letters(oligo))) for kind in kinds] for oligo in oligos]


def chance_of_losing_more(weights, chance, most):
    """Exactly, with each weight lost on its own. The last state holds every sum above `most`."""
    states = [1.0] + [0.0] * (most + 1)
    for weight in weights:
        moved = [(1 - chance) * state for state in states]
        for lost, state in enumerate(states):
            moved[min(lost + weight, most + 1)] += chance * state
        states = moved
    return states[-1]


@pytest.mark.parametrize(
    ("size", "options"),
    [
        (200, {"rate": 1.0}),
        (1000, {"rate": 1.2}),
        (1000, {"rate": 0.7, "oligo_length": 80}),
        (500, {"rate": 0.25}),
        (3000, {"rate": 1.4, "oligo_length": 150}),
        (900, {"breaks": 0}),
        (900, {"breaks": 7, "loss": 900, **PRIMERS}),
    ],
)
def test_the_name_fails_less_often_than_the_data(size, options):
    pool, oligos = make_pool(bytes(size), **options)
    data, names = zip(*counts(pool, oligos), strict=True)
    assert sum(data) == pool.blocks
    spare = pool.blocks - pool.blocks_needed
    for loss in (0.001, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95):
        assert loss ** sum(map(bool, names)) <= 1.001 * max(1e-6, chance_of_losing_more(data, loss, spare))
        block_loss = 1 - (1 - loss) ** (pool.block_length / 66)  # the same damage to each base
        assert loss ** sum(names) <= 1.001 * max(1e-6, chance_of_losing_more([1] * pool.blocks, block_loss, spare))


def test_the_name_takes_about_one_part_in_a_hundred_and_the_rate_counts_it():
    pool, oligos = make_pool(bytes(50_000), rate=1.4)
    bases = sum(map(len, oligos))
    assert 8 * 50_000 / bases >= 1.4
    assert 0.008 < 1 - pool.blocks * pool.block_length / bases <= 0.01
    assert len(set(oligos)) == len(oligos)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"rate": 1.0, "oligo_length": 60}, "longer oligos"),
        ({"breaks": 2, "oligo_length": 100, **PRIMERS}, "longer oligos"),
        ({"rate": 1.0, "oligo_length": 100, "read_length": 50}, "longer reads"),
        ({"rate": None}, "lower rate"),
    ],
)
def test_with_no_room_for_a_name_the_pool_is_dna1_and_says_so(options, reason):
    if options == {"rate": None}:
        with pytest.raises(potsherd.InputError) as refusal:
            make_pool(DATA, rate=1.99)
        options = {"rate": float(re.search(r"is ([\d.]+) bits", str(refusal.value))[1])}
    pool, oligos = make_pool(DATA, **options)
    assert pool.code.startswith("dna1-")
    assert re.match(f"keep the code name.*{reason}", pool.warnings[0])
    assert recovered(Path("pool.fasta").read_bytes())[0] == DATA
    with pytest.raises(potsherd.DecodeError, match=r"no code name found.*dna1 pool.*--code"):
        recovered(oligos)


@pytest.mark.parametrize("size", [0, 10, 700])
@pytest.mark.parametrize("length", [66, 80, 131, 300, 2000])
def test_limits_make_room_for_the_name_and_keep_their_spare_blocks(size, length):
    pool, oligos = make_pool(DATA[:size], breaks=5, loss=400, oligo_length=length)
    assert pool.blocks - pool.blocks_needed >= 5 + 400 // pool.block_length
    assert recovered(oligos)[0] == DATA[:size]


def test_a_rate_keeps_oligos_long_enough_for_the_name():
    _, oligos = make_pool(DATA[:600], rate=0.53, oligo_length=104, suffix="AGGATAGTTATAAAGCGCTCGAAAAGATCATGTT")
    assert recovered(oligos)[0] == DATA[:600]


@pytest.mark.parametrize("primers", [{}, PRIMERS], ids=["bare", "primers"])
@pytest.mark.parametrize("length", [150, 230, 300])
@pytest.mark.parametrize("protection", [{"rate": 1.2}, {"breaks": 0}], ids=["rate", "limits"])
def test_perfect_pairs_of_150_bases(protection, length, primers):
    _, oligos = make_pool(DATA, oligo_length=length, **protection, **primers)
    assert recovered([strand[:150] for oligo in oligos for strand in (oligo, reverse_complement(oligo))])[0] == DATA


def printed(oligos, seed=0, depth=25):
    """Like photolithography: many deletions, and both ends shortened."""
    rng = random.Random(seed)

    def copy(oligo):
        kept = oligo[rng.choice([0, 0, 1, 3]) : len(oligo) - rng.choice([0, 0, 1, 3])]
        fates = rng.choices(range(4), [89, 7.5, 2.5, 1], k=len(kept))
        other = partial(rng.choice, "ACGT")
        return "".join((base, "", other(), base + other())[fate] for base, fate in zip(kept, fates, strict=True))

    reads = [copy(oligo) for oligo in oligos * depth]
    return rng.sample([rng.choice([read, reverse_complement(read)]) for read in reads], len(reads))


def in_short_pieces(oligos):
    """No piece is as long as a name block."""
    return [oligo[max(0, start) : start + 60] for oligo in oligos for start in range(-30, len(oligo) - 20, 10)]


CHANNELS = {
    "decayed": (decayed, {"rate": 1.1}),
    "short pieces": (in_short_pieces, {"rate": 1.1}),
    "printed": (printed, {"rate": 0.9, "oligo_length": 80}),
}


@pytest.mark.parametrize("channel", CHANNELS)
def test_noisy_reads_need_no_code(channel):
    sequenced, options = CHANNELS[channel]
    pool, oligos = make_pool(DATA[:800], **options)
    data, report = recovered(sequenced(oligos))
    assert (data, report.code) == (DATA[:800], pool.code)


@pytest.mark.parametrize("channel", CHANNELS)
def test_a_much_smaller_pool_among_the_reads_is_listed_and_can_be_chosen(channel):
    sequenced, options = CHANNELS[channel]
    (large, many), (small, few) = make_pool(DATA * 2, **options), make_pool(DATA[:200], **options | {"rate": 0.6})
    reads = sequenced(many + few)
    with pytest.raises(potsherd.DecodeError, match=r"name 2 pools.*--code") as refusal:
        recovered(reads)
    assert refusal.value.details["pools"] == sorted([large.code, small.code])
    assert not Path("back").exists()
    assert recovered(reads, small.code)[0] == DATA[:200]


def test_a_header_that_names_another_pool_is_listed(cli):
    (other, _), (pool, oligos) = make_pool(DATA[::-1], rate=1.2), make_pool(DATA, rate=1.2)
    Path("reads").write_text("".join(f">{other.code}\n{read}\n" for read in in_short_pieces(oligos)))
    result = cli("dna decode reads -o back")
    assert result.status == 1
    assert f"{other.code} (1,500 bytes, only in headers)" in " ".join(result.err.split())
    assert f"{pool.code} (1,500 bytes)" in " ".join(result.err.split())


@pytest.mark.parametrize("source", ["headers", "strands", "pieces"])
def test_a_mistyped_code_gets_the_right_one(source):
    pool, oligos = make_pool(DATA[:500], version=1 if source == "headers" else 2, rate=1.0)
    reads = {"headers": Path("pool.fasta").read_bytes(), "strands": oligos, "pieces": in_short_pieces(oligos)}[source]
    code = pool.code
    for typed in (code[:-1] + "01"[code[-1] == "0"], code.replace("f500", "f50"), f"dna{3 - int(code[3])}{code[4:]}"):
        with pytest.raises(potsherd.DecodeError, match=f"Did you mean {code}") as refusal:
            recovered(reads, typed)
        assert refusal.value.details["pools"] == [code]
    advice = "With no --code" if source == "pieces" else f"Did you mean {code}"
    for typed in (code[:-1], code.replace("-b", "b"), code.replace("dna", "dna7"), ""):
        with pytest.raises(potsherd.InputError, match=advice):
            recovered(reads, typed)


def test_too_few_reads_name_their_pool_in_the_failure():
    pool, oligos = make_pool(DATA, rate=1.2)
    with pytest.raises(potsherd.DecodeError, match="blocks needed") as refusal:
        recovered(oligos[:5])
    assert refusal.value.details["code"] == pool.code


@pytest.mark.parametrize("held_bases", [10**9, 0], ids=["held", "let go"])
def test_reads_that_come_before_the_name_count(held_bases, monkeypatch):
    monkeypatch.setattr(pool_finder, "_MOST_HELD_BASES", held_bases)
    pool, oligos = make_pool(DATA, rate=1.2)
    carries = [names > 0 for _, names in counts(pool, oligos)]
    for is_carrier in (False, True):
        chosen = [oligo for oligo, flag in zip(oligos, carries, strict=True) if flag == is_carrier]
        Path(f"{is_carrier}.fastq").write_text(fastq(chosen))
    assert dna.decode(["False.fastq", "True.fastq"], "back").blocks_found == pool.blocks


def test_a_window_that_passes_the_check_by_chance_names_no_pool():
    rng, strays = random.Random(0), []
    while len(strays) < 40:
        body = rng.getrandbits(108) << 24
        block = body | remainder(body) ^ drawn("target")
        letters = "".join("ACGT"[block >> shift & 3] for shift in range(130, -1, -2))
        strays += [] if re.search(r"(.)\1\1\1", letters) else [letters]
    _, oligos = make_pool(DATA, rate=1.2)
    assert recovered(oligos + strays * 3)[0] == DATA


def test_the_command_line_needs_no_code(cli):
    pool, oligos = make_pool(DATA, rate=1.2)
    Path("reads").write_text(fastq(oligos))
    assert pool.code in cli("dna decode reads -o back").err
    assert json.loads(cli("dna decode reads -o again --json").out)["code"] == pool.code
    assert cli("dna decode - -o -", stdin=fastq(oligos).encode()).raw == Path("back").read_bytes() == DATA
