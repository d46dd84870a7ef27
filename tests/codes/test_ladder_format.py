"""Holds the frozen codewords against docs/formats/ladder.md, read without the package's help."""

from hashlib import shake_128

import pytest
from formats_by_hand import field, hashes, is_codeword, remainder, stream
from support import vectors

from potsherd.algebra.scramble import Scrambler


def log(count):
    return (count - 1).bit_length()


def sizes(k, t, s, ways):
    m, options = k + 56, []
    for leaf in {8 * digits << shift for digits in range(1, 16) for shift in range(15)}:
        leaves = -(-m // leaf)
        spoiled = t + (s - 1 + leaves * leaf - m) // leaf if s else t
        for top in range(log(leaves) + 1):
            rungs = spoiled + -(-leaves // 2**top)
            blocks, h, c = sum(-(-leaves // 2**height) for height in range(top + 1)), 0, 0
            for _ in range(9):
                n = m + rungs * (8 + top * h + leaf + c)
                h, c = log(blocks * ways * n), log(4 * rungs * ways * n)
            if leaves <= 2**22 and max(h, c) <= 64 and leaf - h >= log(leaves + rungs):
                options.append((n, leaf, top, rungs, h, c))
    return min(options)


@pytest.mark.parametrize("vector", [each for each in vectors("ladder1") if "codeword" in each], ids=lambda v: v["code"])
def test_a_codeword_is_as_the_page_says(vector):
    name, codeword, message = vector["code"], vector["codeword"], vector["message"]
    k, t, s = (int(part[1:]) for part in name.split("-")[1:4])
    n, leaf, top, count, h, c = sizes(k, t, s, 2 if name.endswith("-u") else 1)
    word, tail = codeword[: k + 56], codeword[k + 56 :]
    assert len(codeword) == n

    packed = int(message + "0" * (-k % 8), 2).to_bytes(-(-k // 8))
    tag = shake_128(f"{name}/tag/{int(word[:8], 2)}/".encode() + packed).digest(6)
    assert int(word[8:56], 2) == int.from_bytes(tag)
    assert int(word[56:], 2) ^ int(stream(f"{name}/mask/{int(word[:56], 2):014x}", k), 2) == int(message, 2)

    size = len(tail) // count
    masks, bodies = stream(f"{name}/rungs", count * (size - c)), []
    for j in range(count):
        rung = int(tail[j * size : (j + 1) * size], 2)
        assert remainder(rung, field(c).modulus) == Scrambler(f"{name}/checks", c).one(j)
        bodies.append(f"{rung >> c ^ int(masks[j * (size - c) : (j + 1) * (size - c)], 2):0{size - c}b}")
    assert {body[:8] for body in bodies} == {word[8:16]}

    levels = [hashes(word, leaf << height, field(h).modulus) for height in range(top, -1, -1)]
    for place, column in enumerate([levels[0], *(level[::2] for level in levels[1:])]):
        assert is_codeword(column + [int(body[8 + place * h :][:h], 2) for body in bodies], count, h)
    rows = [word[at : at + leaf].ljust(leaf, "0")[h:] for at in range(0, len(word), leaf)]
    rows += [body[h - leaf :] for body in bodies]
    columns, at = -(-(leaf - h) // 64), 0
    for number in range(columns):
        width = (leaf - h) // columns + (number < (leaf - h) % columns)
        assert is_codeword([int(row[at : at + width], 2) for row in rows], count, width)
        at += width
