"""The files of a store that are .glue, version 2."""

import random
import zlib
from contextlib import ExitStack
from fractions import Fraction
from hashlib import sha256

import pytest

from potsherd.media.files.archive.group_file import (
    Label,
    StoredPart,
    head_of,
    open_group_file,
    plan_group,
    write_group,
    write_manifest_glue,
)
from potsherd.media.files.glue.manifest import UnsoundError
from potsherd.media.files.glue.part_table import MAX_TEXT_BYTES, PartTable, read_part_table
from potsherd.media.files.sources import Source
from potsherd.progress import silent

LABEL = Label(bytes(range(16)), 7, False)
TENTH = Fraction(1, 10)


@pytest.mark.parametrize("text_bytes", [0, 900, 50_000])
def test_a_group_is_written_in_one_pass_and_mends_its_parts(tmp_path, text_bytes):
    rng = random.Random(1)
    contents, text = [rng.randbytes(size) for size in (1, 300_000, 700, 90_000)], rng.randbytes(text_bytes)
    parts = [StoredPart(len(each), sha256(each).digest(), head_of(each)) for each in contents]
    shape, path = plan_group(sum(map(len, contents)), len(parts), 2000, TENTH), tmp_path / "group.glue"
    with path.open("wb") as out:
        framing = write_group(out, shape, LABEL, iter(contents), lambda: (parts, text), silent)
    assert (path.stat().st_size == shape.geometry.size) == (text_bytes < 2000)
    assert framing.geometry.total == shape.rungs

    damaged = b"".join(contents)
    damaged = damaged[:5000] + bytes(4096) + damaged[9096:]
    (tmp_path / "data").write_bytes(damaged)
    with ExitStack() as stack:
        assert open_group_file(str(path), stack, silent).is_intact
        path.write_bytes(path.read_bytes()[3000:])
        group = open_group_file(str(path), stack, silent)
        assert (group.label, group.text, group.parts, group.is_intact) == (LABEL, text, parts, False)
        group.decoder.locate([[Source(str(tmp_path / "data"), len(damaged), None)]], silent)
        assert [b"".join(group.decoder.contents(n + 1)) for n in range(len(parts))] == contents


@pytest.mark.parametrize("size", [10**6, 10**7, 3 * 10**8, 10**9, 2**30])
@pytest.mark.parametrize("percent", [2, 10, 50, 200])
def test_a_group_fits_its_extra_and_the_fast_field(size, percent):
    files = size // 10**6
    shape = plan_group(size, files, 400 + 170 * files, Fraction(percent, 100))
    assert shape.geometry.size <= size * percent // 100
    assert shape.leaf_erasure.is_small
    assert shape.parity_passes == 1


@pytest.mark.parametrize("size", [0, 300_000])
def test_a_manifest_survives_the_loss_of_a_third_of_its_file(tmp_path, size):
    text, path, label = random.Random(2).randbytes(size), tmp_path / "m.glue", LABEL._replace(is_manifest=True)
    with path.open("wb") as out:
        write_manifest_glue(out, label, text)
    whole = path.read_bytes()
    assert len(whole) < 22_000 + 1.7 * size
    with ExitStack() as stack:
        path.write_bytes(whole[len(whole) * 33 // 100 :])
        found = open_group_file(str(path), stack, silent)
        assert (found.label, found.text, found.parts) == (label, text, [])
        path.write_bytes(whole[:300])
        assert open_group_file(str(path), stack, silent) is None


@pytest.mark.parametrize(
    "change",
    [
        {"text_bytes": 2},
        {"text_bytes": 4},
        {"text_bytes": MAX_TEXT_BYTES + 1},
        {"packed_text": b"not zlib"},
        {"packed_text": zlib.compress(b"abc")[:-1]},
        {"packed_text": zlib.compress(b"abc") + b"x"},
        {"parts": [StoredPart(0, bytes(32), bytes(8))]},
        {"label": LABEL._replace(is_manifest=2)},
    ],
)
def test_a_table_that_contradicts_itself_is_refused(change):
    table = PartTable.of(bytes(16), LABEL, [], b"abc")
    assert read_part_table(table.packed()).text() == b"abc"
    with pytest.raises(UnsoundError):
        read_part_table(table._replace(**change).packed()).text()
