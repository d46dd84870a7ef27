import errno
import os

import pytest

import potsherd
from potsherd.media.io.atomic import write_bytes, writing


@pytest.mark.parametrize(
    ("failure", "seen"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), ValueError)]
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, failure, seen):
    (tmp_path / "out").write_bytes(b"old")

    def fail_midway():
        with writing(tmp_path / "out", force=True) as file:
            file.write(b"half")
            raise failure

    with pytest.raises(seen):
        fail_midway()
    assert os.listdir(tmp_path) == ["out"]
    assert (tmp_path / "out").read_bytes() == b"old"


def test_a_name_taken_during_the_work_is_not_replaced(tmp_path):
    with pytest.raises(potsherd.InputError, match="already exists"), writing(tmp_path / "out", force=False):
        (tmp_path / "out").write_bytes(b"theirs")
    assert (tmp_path / "out").read_bytes() == b"theirs"


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_bytes(tmp_path / "pipe", b"data", force=False)
    assert os.read(reader, 10) == b"data"
    os.close(reader)
