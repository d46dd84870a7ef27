"""The arithmetic that the format pages name, written from those pages alone."""

import struct
from functools import cache
from hashlib import sha256, shake_128
from itertools import count

import flint
from support import FlintField
from xxhash import xxh3_64_digest

field = cache(FlintField)


def stream(label, length):
    return "".join(f"{byte:08b}" for byte in shake_128(label.encode()).digest(-(-length // 8)))[:length]


def remainder(number, modulus):
    while number.bit_length() >= modulus.bit_length():
        number ^= modulus << number.bit_length() - modulus.bit_length()
    return number


def is_codeword(symbols, spare, bits):
    """Whether the sum of symbol_i * i^j is 0 for each j below `spare`."""
    gf = field(bits)
    terms, points = [gf(symbol) for symbol in symbols], [gf(index) for index in range(len(symbols))]
    for _ in range(spare):
        if sum(terms[1:], terms[0]) != gf(0):
            return False
        terms = [term * point for term, point in zip(terms, points, strict=True)]
    return True


def hashes(bits, size, modulus):
    """Of blocks of `size` bits, the last filled up with zeros."""
    return [remainder(int(bits[at : at + size].ljust(size, "0"), 2), modulus) for at in range(0, len(bits), size)]


def are_codewords(rows, spare):
    """As for the spare symbols of a .sherd, in the small field."""
    words = [struct.unpack(f"<{len(row) // 2}H", row) for row in rows]
    return all(is_codeword(column, spare, 16) for column in zip(*words, strict=True))


def is_irreducible(modulus):
    return flint.fmpz_mod_poly_ctx(2)([int(digit) for digit in f"{modulus:b}"[::-1]]).is_irreducible()


def listing_of_glue(glue, data, version):
    """Checks every rung against the data. Returns the manifest, or the table of parts."""
    size, shares, rungs = 26 + 8 * int.from_bytes(glue[9:11]), int.from_bytes(glue[11:14]), int.from_bytes(glue[14:17])
    blocks = [glue[at : at + size] for at in range(0, len(glue), size)]
    assert len(blocks) == rungs
    for index, block in enumerate(blocks):
        check = xxh3_64_digest(block[9:])[1:7] if version == 1 else xxh3_64_digest(block[9:])[::-1][:6]
        assert block[:26] == b"\xa7G" + bytes([version]) + check + glue[9:23] + index.to_bytes(3)

    symbols, share = [block[26:] for block in blocks], int.from_bytes(glue[26:30])
    description = b"".join(symbol[:share] for symbol in symbols[:shares])
    assert sha256(glue[:3] + glue[9:17] + description).digest()[:6] == glue[17:23]
    assert are_codewords([symbol[:share] for symbol in symbols], rungs - shares)

    _, leaf, top, listing_bytes = struct.unpack_from(">IIBI", description)
    listing = description[13 : 13 + listing_bytes]
    seed = sha256(listing).hexdigest() if version == 1 else listing[:16].hex()
    drawn = (1 << 64 | int(stream(f"glue{version}/{seed}/{attempt}", 64), 2) | 1 for attempt in count())
    modulus = next(filter(is_irreducible, drawn))
    bits = "".join(f"{byte:08b}" for byte in data)
    tops = b"".join(value.to_bytes(8) for value in hashes(bits, 8 * leaf << top, modulus))
    assert description[13 + listing_bytes :].rstrip(b"\0") == tops.rstrip(b"\0")
    for place, height in enumerate(range(top - 1, -1, -1)):
        parity = [int.from_bytes(symbol[share + 8 * place :][:8]) for symbol in symbols]
        assert is_codeword(hashes(bits, 8 * leaf << height, modulus)[::2] + parity, rungs, 64)
    leaves = [data[at : at + leaf].ljust(leaf, b"\0") for at in range(0, len(data) or 1, leaf)]
    assert are_codewords(leaves + [symbol[-leaf:] for symbol in symbols], rungs)
    return listing
