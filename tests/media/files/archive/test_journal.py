import os

import pytest

from potsherd.media.files.archive.journal import (
    Record,
    begin_journal,
    finish_journal,
    reading_journal,
    unfinished_mends,
)

RECORDS = [Record("a/line\nbreak \udcff", 10, -5, [(0, 2), (7, 10)], 3), Record("b", 0, 2**62, [], 4)]


def test_a_mend_is_unfinished_until_its_journal_is_finished(tmp_path):
    path = begin_journal(str(tmp_path), RECORDS, [b"\n\n", b"xyz"])
    assert unfinished_mends(str(tmp_path)) == {"a/line\nbreak \udcff": -5, "b": 2**62}
    path = finish_journal(path)
    assert unfinished_mends(str(tmp_path)) == {}
    assert os.listdir(tmp_path) == [os.path.basename(path)]
    with reading_journal(path) as (records, old_bytes):
        assert (records, old_bytes.read()) == (RECORDS, b"\n\nxyz")


@pytest.mark.parametrize(
    "line",
    [
        b"",
        b"[1]\n\n",
        b"\xff\n\n",
        pytest.param(b"[" * 100_000, id="deep"),
        b'{"path": 1, "size": 1, "modified_ns": 1, "mended_ns": 1, "spans": []}\n\n',
        b'{"path": "a", "size": 1, "modified_ns": 1, "mended_ns": 1, "spans": [[0, 2]]}\n\n',
    ],
)
def test_a_damaged_journal_tells_nothing(tmp_path, line):
    (tmp_path / "journal-20260101T000000Z-00.unfinished").write_bytes(b"potsherd journal 1\n" + line)
    assert unfinished_mends(str(tmp_path)) == {}
