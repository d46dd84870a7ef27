"""A manifest is read a batch of lines at a time."""

from hashlib import sha256

import pytest

from potsherd.media.files.archive import manifest
from potsherd.media.files.archive.entry import Entry, Kind, UnsoundManifestError

PATHS = ["a", "b\tc", "d\\e", "f\ng", "h😀", "i\udcff", "j/k"]


def text_with(*last_paths):
    written = manifest.ArchiveManifest(bytes(16), "folder")
    for path in PATHS:
        written.put(Entry(path, Kind.FOLDER, 0, 1, 0o755, 0))
    body = b"".join(written.text().splitlines(keepends=True)[:-1])
    body += b"".join(b"folder\t-\t0\t1\t755\t0\t-\t%s\n" % path for path in last_paths)
    return body + b"end\t%s\n" % sha256(body).hexdigest().encode()


def test_no_line_is_lost_or_split_where_a_batch_ends(monkeypatch):
    for size in range(1, 200):
        monkeypatch.setattr(manifest, "_BATCH_BYTES", size)
        read = manifest.read_archive_manifest(text_with())
        assert list(read.lines) == [entry.path for entry in read.entries()] == PATHS


@pytest.mark.parametrize("path", [b"a", rb"\x61", b"../a", rb"\x2e./a", b"/a", b""])
def test_a_repeated_or_unsafe_path_is_noticed_in_a_later_batch(monkeypatch, path):
    monkeypatch.setattr(manifest, "_BATCH_BYTES", 1)
    with pytest.raises(UnsoundManifestError, match="twice, or one that leads out"):
        manifest.read_archive_manifest(text_with(path))
