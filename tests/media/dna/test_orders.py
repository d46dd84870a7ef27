"""Primers, sheets and channels: what it takes to order a pool."""

import csv
import gzip
import io
import json
import random
import re
import time
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

import openpyxl
import pytest
from strands import PRIMERS, make_pool, recovered

import potsherd
from potsherd import dna
from potsherd.cli import main
from potsherd.media.dna import orders
from potsherd.media.dna.design.channels import CHANNELS, rate_for

pytestmark = pytest.mark.usefixtures("cli")
DATA = random.Random(0).randbytes(1500)


@pytest.mark.parametrize(
    ("prefix", "suffix"),
    [
        ("GTAAAACGACGGCCAGT", "GTCATAGCTGTTTCCTG"),
        ("A" * 30, "T" * 30),
        ("GC" * 10 + "GGGGG", "CCCCC"),
        ("", "A" * 18),
        ("GGCGGCCGCAGGCGCC", ""),
    ],
)
@pytest.mark.parametrize("room", [40, 90, 230])
def test_any_primers_are_taken_and_the_limits_bind_the_rest(prefix, suffix, room):
    pool, oligos = make_pool(DATA, breaks=2, prefix=prefix, suffix=suffix, oligo_length=room + len(prefix + suffix))
    for oligo in oligos:
        inner = re.fullmatch(f"{prefix}([ACGT]+){suffix}", oligo)[1]
        assert 0.45 <= sum(map(inner.count, "GC")) / len(inner) <= 0.55
        assert not re.search(r"(.)\1\1\1", prefix[-3:] + inner + suffix[:3])
    assert recovered(oligos, pool.code)[0] == DATA


def rows_of(name):
    if name.lower().endswith(".xlsx"):
        return [list(row) for row in openpyxl.load_workbook(name).active.values]
    raw = Path(name).read_bytes()
    text = (gzip.decompress(raw) if name.endswith(".gz") else raw).decode("ascii")
    return list(csv.reader(io.StringIO(text), delimiter="\t" if ".tsv" in name else ","))


@pytest.mark.parametrize("name", ["pool.csv", "pool.tsv", "pool.csv.gz", "pool.xlsx", "POOL.XLSX"])
def test_a_sheet_holds_the_pool(name):
    pool, oligos = make_pool(DATA, rate=1.2)
    dna.encode("file", name, rate=1.2)
    heading, *rows = rows_of(name)
    assert heading == ["Name", "Sequence"]
    assert [letters for _, letters in rows] == oligos
    assert len({name for name, _ in rows}) == len(oligos)
    assert all(re.fullmatch(r"[a-z][\w-]*", name) and pool.code in name for name, _ in rows)


def test_a_zip_holds_the_three_columns_that_agilent_takes():
    _, oligos = make_pool(DATA, rate=1.2, oligo_length=230)
    dna.encode("file", "pool.zip", rate=1.2, oligo_length=230)
    with ZipFile("pool.zip") as archive:
        heading, *rows = csv.reader(archive.read("pool.csv").decode().splitlines())
    assert heading == ["SequenceName", "Sequence", "Replication"]
    assert [row[1:] for row in rows] == [[oligo, "1"] for oligo in oligos]


@pytest.mark.parametrize("name", ["pool.txt", "pool", "csv", "xlsx.d/pool"])
def test_other_names_give_fasta(name):
    Path("xlsx.d").mkdir()
    make_pool(DATA, rate=1.2)
    dna.encode("file", name, rate=1.2)
    assert Path(name).read_bytes() == Path("pool.fasta").read_bytes()


@pytest.mark.parametrize("ending", ["xlsx", "zip", "csv.gz"])
def test_the_bytes_do_not_depend_on_the_time(ending, monkeypatch):
    Path("file").write_bytes(DATA)
    dna.encode("file", f"first.{ending}", rate=1.2)
    tomorrow = time.time() + 86400
    monkeypatch.setattr(time, "time", lambda: tomorrow)
    dna.encode("file", f"second.{ending}", rate=1.2)
    assert Path(f"first.{ending}").read_bytes() == Path(f"second.{ending}").read_bytes()
    if ending == "xlsx":
        with ZipFile("first.xlsx") as book:
            properties = ElementTree.fromstring(book.read("docProps/core.xml"))
        assert properties.find("{*}modified").text.startswith("1980")


def test_too_many_rows_are_refused_before_the_work():
    Path("file").write_bytes(bytes(10**7))
    steps = []
    with pytest.raises(potsherd.InputError, match=r"Excel sheet holds 1,048,575; write a \.csv"):
        dna.encode("file", "pool.xlsx", rate=0.8, oligo_length=80, progress=lambda *step: steps.append(step))
    assert not steps
    assert not Path("pool.xlsx").exists()


def test_the_heading_takes_a_row(monkeypatch):
    pool, _ = make_pool(DATA, rate=1.2)
    monkeypatch.setattr(orders, "EXCEL_ROWS", pool.oligos)
    with pytest.raises(potsherd.InputError, match="Excel sheet holds"):
        dna.encode("file", "pool.xlsx", rate=1.2)
    monkeypatch.setattr(orders, "EXCEL_ROWS", pool.oligos + 1)
    assert dna.encode("file", "pool.xlsx", rate=1.2).oligos == pool.oligos


@pytest.mark.parametrize("name", ["pool.xls", "pool.ods", "pool.xlsx.gz"])
def test_other_kinds_of_sheet_are_refused(name):
    Path("file").write_bytes(DATA)
    with pytest.raises(potsherd.InputError, match=r"end its name in \.xlsx"):
        dna.encode("file", name, rate=1.2)


def test_the_command_says_what_the_order_comes_to(cli):
    said = cli("dna encode - --rate 1.2 -o pool.csv", stdin=DATA).err
    oligos = [letters for _, letters in rows_of("pool.csv")[1:]]
    assert f"{len(oligos)} oligos" in said
    assert f"{sum(map(len, oligos)):,} bases" in said
    assert "Warning: the oligos have no primer sites" in said
    made = json.loads(cli("dna encode - --channel Decay --prefix ACGT -o other.csv --json", stdin=DATA).out)
    assert made["bases"] == sum(len(letters) for _, letters in rows_of("other.csv")[1:])
    assert any("one end only" in warning and "--suffix" in warning for warning in made["warnings"])
    assert not any("primer" in warning for warning in make_pool(DATA, rate=1.2, **PRIMERS)[0].warnings)


def test_the_help_lists_the_channels(capsysbinary):
    with pytest.raises(SystemExit):
        main(["dna", "encode", "--help"])
    shown = capsysbinary.readouterr().out.decode()
    assert all(name in shown for name in CHANNELS)


@pytest.mark.parametrize("name", CHANNELS)
@pytest.mark.parametrize("size", [1, 2000])
@pytest.mark.parametrize("options", [{}, PRIMERS, {"read_length": 75}], ids=["bare", "primers", "short reads"])
def test_a_channel_protects_small_files_too(name, size, options):
    channel = CHANNELS[name]
    pool, oligos = make_pool(data := random.Random(size).randbytes(size), channel=name, **options)
    assert pool.oligo_length <= channel.bases + (36 if options is PRIMERS and not channel.limits_length else 0)
    assert pool.blocks_needed <= 0.85 * pool.blocks
    assert recovered(oligos, pool.code)[0] == data


@pytest.mark.parametrize("channel", CHANNELS.values(), ids=CHANNELS)
def test_a_channel_stays_under_its_measured_rates_and_falls_for_larger_files(channel):
    for size, measured in channel.rates.items():
        assert 0.75 * measured < rate_for(channel, size, channel.bases) < 0.98 * measured
    assert rate_for(channel, 10**8, channel.bases) < rate_for(channel, max(channel.rates), channel.bases)
