"""The frozen vectors, and docs/formats/glue.md read without the package's help."""

import struct
from hashlib import sha256, shake_128
from itertools import count
from pathlib import Path

import flint
import pytest
from formats_by_hand import hashes, is_codeword, stream
from sherds import drop, read
from support import vectors
from xxhash import xxh3_64_digest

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


def are_codewords(rows, spare):
    """As for the spare symbols of a .sherd, in the small field."""
    words = [struct.unpack(f"<{len(row) // 2}H", row) for row in rows]
    return all(is_codeword(column, spare, 16) for column in zip(*words, strict=True))


def is_irreducible(modulus):
    return flint.fmpz_mod_poly_ctx(2)([int(digit) for digit in f"{modulus:b}"[::-1]]).is_irreducible()


@pytest.mark.parametrize("vector", WHOLE, ids=lambda vector: vector["name"])
def test_a_glue_is_as_the_page_says(vector):
    glue, data = bytes.fromhex(vector["glue"]), data_of(vector)
    size, shares, rungs = 26 + 8 * int.from_bytes(glue[9:11]), int.from_bytes(glue[11:14]), int.from_bytes(glue[14:17])
    blocks = [glue[at : at + size] for at in range(0, len(glue), size)]
    assert len(blocks) == rungs
    for index, block in enumerate(blocks):
        assert block[:26] == b"\xa7G\x01" + xxh3_64_digest(block[9:])[1:7] + glue[9:23] + index.to_bytes(3)

    symbols, share = [block[26:] for block in blocks], int.from_bytes(glue[26:30])
    description = b"".join(symbol[:share] for symbol in symbols[:shares])
    assert sha256(glue[:3] + glue[9:17] + description).digest()[:6] == glue[17:23]
    assert are_codewords([symbol[:share] for symbol in symbols], rungs - shares)

    _, leaf, top, listing_bytes = struct.unpack_from(">IIBI", description)
    listing = description[13 : 13 + listing_bytes]
    drawn = (1 << 64 | int(stream(f"glue1/{sha256(listing).hexdigest()}/{attempt}", 64), 2) | 1 for attempt in count())
    modulus = next(filter(is_irreducible, drawn))
    bits = "".join(f"{byte:08b}" for byte in data)
    tops = b"".join(value.to_bytes(8) for value in hashes(bits, 8 * leaf << top, modulus))
    assert description[13 + listing_bytes :].rstrip(b"\0") == tops.rstrip(b"\0")
    for place, height in enumerate(range(top - 1, -1, -1)):
        parity = [int.from_bytes(symbol[share + 8 * place :][:8]) for symbol in symbols]
        assert is_codeword(hashes(bits, 8 * leaf << height, modulus)[::2] + parity, rungs, 64)
    leaves = [data[at : at + leaf].ljust(leaf, b"\0") for at in range(0, len(data), leaf)]
    assert are_codewords(leaves + [symbol[-leaf:] for symbol in symbols], rungs)

    at, sizes = 0, []
    while at < len(listing):
        kind, _, _, _, _, length, name_bytes = struct.unpack_from(">BHHqIQH", listing, at)
        at += 27 + name_bytes + (32, 0, length)[kind]
        if kind == 0:
            assert listing[at - 32 : at] == sha256(data[sum(sizes) :][:length]).digest()
            sizes.append(length)
    assert (at, sum(sizes), len(sizes)) == (len(listing), len(data), len(vector["files"]))
