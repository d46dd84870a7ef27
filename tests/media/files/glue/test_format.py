"""The frozen vectors, and docs/formats/glue.md read without the package's help."""

import struct
from hashlib import sha256, shake_128
from pathlib import Path

import pytest
from formats_by_hand import listing_of_glue
from sherds import drop, read
from support import vectors

from potsherd import files
from potsherd.media.files.glue.format import Shape
from potsherd.media.files.glue.writer import write_glue
from potsherd.progress import silent

pytestmark = pytest.mark.usefixtures("cli")
WHOLE = [vector for vector in vectors("glue1") if "glue" in vector]


def data_of(vector):
    return shake_128(b"vector").digest(vector["shape"]["size"])


@pytest.mark.parametrize("vector", vectors("glue1"), ids=lambda vector: vector["name"])
def test_frozen_vectors(engine, vector):
    if engine == "python" and "glue" not in vector:
        pytest.skip("too slow in Python")
    data = data_of(vector)
    with open("a.glue", "wb") as out:
        write_glue(out, Shape(**vector["shape"]), bytes.fromhex(vector["listing"]), lambda: [data], silent)
    assert sha256(read("a.glue")).hexdigest() == vector["sha256"]
    assert read("a.glue").hex() == vector.get("glue", read("a.glue").hex())
    Path("piece").write_bytes(data)
    drop("piece", 10, 11)
    Path("rungs").write_bytes(read("a.glue")[1:])
    files.recover(["piece", "rungs"], "out/")
    assert b"".join(read(f"out/{path}") for path in vector["files"]) == data


@pytest.mark.parametrize("vector", WHOLE, ids=lambda vector: vector["name"])
def test_a_glue_is_as_the_page_says(vector):
    glue, data = bytes.fromhex(vector["glue"]), data_of(vector)
    listing = listing_of_glue(glue, data, version=1)
    at, sizes = 0, []
    while at < len(listing):
        kind, _, _, _, _, length, name_bytes = struct.unpack_from(">BHHqIQH", listing, at)
        at += 27 + name_bytes + (32, 0, length)[kind]
        if kind == 0:
            assert listing[at - 32 : at] == sha256(data[sum(sizes) :][:length]).digest()
            sizes.append(length)
    assert (at, sum(sizes), len(sizes)) == (len(listing), len(data), len(vector["files"]))
