"""How often the decoder reads the data and the rungs."""

import os
import random
import tracemalloc
from contextlib import ExitStack
from pathlib import Path

import pytest
from sherds import flip, noise, read, watch_reads

from potsherd import engine, files
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.glue.cached_reader import CachedReader
from potsherd.media.files.glue.decoder import GlueDecoder
from potsherd.media.files.scan import BlockIndex
from potsherd.media.files.sources import Source, Sources
from potsherd.progress import silent

pytestmark = [
    pytest.mark.usefixtures("cli"),
    pytest.mark.skipif(engine.name() == "python", reason="too slow in Python"),
]
SIZE = 9_000_001


@pytest.fixture
def data(cli, monkeypatch):
    monkeypatch.setenv("POTSHERD_THREADS", "2")
    Path("f").write_bytes(data := noise(SIZE))
    files.protect("f", beside=True)
    return data


def rot(path, count):
    data = bytearray(read(path))
    for place in random.Random(1).sample(range(len(data)), count):
        data[place] ^= 1
    Path(path).write_bytes(data)


def decoder_of(path, stack, budget=None):
    index = BlockIndex(Sources(path, stack), silent)
    (identity,) = index.runs
    return GlueDecoder(FoundBlocks(index, identity), CachedReader(index.sources, budget), stack)


def test_a_check_of_intact_data_reads_everything_about_once(data, monkeypatch):
    sizes = watch_reads(monkeypatch)
    assert files.recover("f.glue", check=True).intact
    assert SIZE < sum(sizes) < SIZE + 1.3 * os.path.getsize("f.glue")


@pytest.mark.parametrize("faults", [1, 900])
def test_a_repair_reads_the_data_three_times(data, monkeypatch, faults):
    rot("f", faults)
    sizes = watch_reads(monkeypatch)
    files.repair("f.glue")
    assert (read("f") == data, sum(sizes) < 3.3 * SIZE) == (True, True)


@pytest.mark.parametrize(("budget", "most_reads"), [(SIZE, 1), (SIZE // 2, 3.5)])
def test_ranges_of_a_file_are_read_once_within_the_budget(data, monkeypatch, budget, most_reads):
    rot("f", 300)
    Path("image").write_bytes(b"junk" + read("f")[:3_000_000] + b"more junk" + read("f")[3_000_000:])
    ranges = [Source("image", 3_000_000, None, start=4), Source("image", SIZE - 3_000_000, None, start=3_000_013)]
    with ExitStack() as stack:
        sizes = watch_reads(monkeypatch)
        decoder = decoder_of("f.glue", stack, budget)
        sizes.clear()
        decoder.locate([ranges], silent)
        assert b"".join(decoder.contents(0)) == data
    assert sum(sizes) <= most_reads * SIZE + os.path.getsize("f.glue")


def test_a_decoder_frees_its_memory_when_its_stack_closes(data):
    flip("f", 5000)
    tracemalloc.start()
    with ExitStack() as stack:
        decoder = decoder_of("f.glue", stack)
        decoder.locate([[Source("f", SIZE, None)]], silent)
        held, _ = tracemalloc.get_traced_memory()
    left, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert decoder.is_recoverable
    assert held - left > 0.9 * os.path.getsize("f.glue")


def test_files_that_are_hashed_on_several_cores_keep_their_own_verdicts(monkeypatch):
    monkeypatch.setenv("POTSHERD_THREADS", "3")
    os.mkdir("d")
    for name in "abcde":
        Path("d", name).write_bytes(noise(1_200_000, name))
    files.protect("d", beside=True)
    flip("d/d", 1_100_000)
    assert files.repair("d.glue").restored == (os.path.join("d", "d"),)
    assert read("d/d") == noise(1_200_000, "d")


def test_a_rung_that_fails_after_the_scan_is_asked_for_twice_at_most(data, monkeypatch):
    flip("f", 5000)
    bad, failures = [], []
    watch_reads(monkeypatch, bad, failures)
    with ExitStack() as stack:
        index = BlockIndex(Sources("f.glue", stack), silent)
        bad.append(0)
        decoder = GlueDecoder(FoundBlocks(index, *index.runs), CachedReader(index.sources), stack)
        bad.clear()
        decoder.locate([[Source("f", SIZE, None)]], silent)
        assert (b"".join(decoder.contents(0)) == data, len(failures)) == (True, 2)
        assert not decoder.rungs.is_intact
