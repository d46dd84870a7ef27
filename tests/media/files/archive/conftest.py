import os
import tempfile

import pytest


@pytest.fixture
def in_empty_folder(monkeypatch):
    """In memory if possible, as syncs would take most of the time. Unlike `tmp_path`, it can be given to any user."""
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None) as folder:
        monkeypatch.chdir(folder)
        yield
        monkeypatch.undo()
