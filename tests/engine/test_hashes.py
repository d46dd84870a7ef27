"""The rolling hash against long division, and the streaming filler against the one that holds every row."""

import random
from functools import cache

import flint
import pytest
from support import random_bits

from potsherd.algebra.erasure import ByteErasure
from potsherd.algebra.field import field
from potsherd.algebra.hash_tree import field_drawn_from, matches, pack_hashes, power_of_x
from potsherd.engine import kernel, reference


def remainder(number, gf):
    while number.bit_length() > gf.bits:
        number ^= (1 << gf.bits | gf.tail) << number.bit_length() - gf.bits - 1
    return number


@pytest.mark.parametrize("bits", [1, 7, 8, 19, 33, 63, 64])
def test_hashes_are_remainders_and_join(engine, bits):
    gf, rng = field(bits), random.Random(bits)
    for size in (1, 5, 8, 21, 48, 79, 256, 411):
        data = rng.randbytes(4 * size + 3)

        def expected(size, data=data):
            blocks = [data[at : at + size].ljust(size, b"\0") for at in range(0, len(data), size)]
            return pack_hashes([remainder(int.from_bytes(block), gf) for block in blocks])

        assert kernel.hash_blocks(gf, data, size) == expected(size)
        assert kernel.join_hashes(gf, expected(size), remainder(1 << 8 * size, gf)) == expected(2 * size)
        assert bits == 1 or power_of_x(gf, 8 * size) == remainder(1 << 8 * size, gf)


@pytest.mark.parametrize(("bits", "width"), [(5, 1), (5, 9), (9, 70), (64, 64), (64, 65)])
def test_windows_of_bits(engine, bits, width):
    gf, text = field(bits), random_bits(random.Random(width), 400)
    spans = [(3, 200), (200, 200), (205, 400)]
    starts = [at for first, stop in spans for at in range(first, stop - width + 1)]
    hashes = {at: remainder(int(text[at : at + width].to01(), 2), gf) for at in starts}
    wanted = [hashes[3], hashes[starts[-1]], hashes[3], hashes[40]]
    expected = {(at, wanted.index(value)) for value in wanted for at in [s for s in starts if hashes[s] == value][:2]}
    assert list(matches(kernel.find_hashes(gf, text, spans, width, pack_hashes(wanted), 2))) == sorted(expected)


def test_windows_of_bytes(engine):
    gf, data = field_drawn_from("test"), b"-abcabcabcabcabc-0123456789"
    blocks = [b"abcabcabc", b"cabcabcab", b"123456789", b"elsewhere"]
    finder = kernel.byte_finder(gf, 9, pack_hashes([remainder(int.from_bytes(block), gf) for block in blocks]))
    assert list(matches(finder.find(data, True))) == [(1, 0), (18, 2)]
    assert list(matches(finder.find(data, False))) == [(1, 0), (3, 1), (18, 2)]
    assert finder.find(b"short", True) == b""


def test_drawn_moduli_are_irreducible():
    fields = {field_drawn_from(str(label)) for label in range(20)}
    assert len(fields) == 20
    for gf in fields:
        assert (
            flint.nmod_poly([int(digit) for digit in f"{gf.tail:064b}"[::-1]] + [1], 2).factor()[1][0][0].degree() == 64
        )


@pytest.mark.parametrize(("total", "lost"), [(2, 1), (9, 2), (16, 16), (100, 8), (300, 37), (65_540, 3)])
def test_filling_from_a_stream(engine, total, lost):
    if engine == "python" and total > 300:
        pytest.skip("too slow in Python")
    rng, size = random.Random(total), 136
    code, missing = ByteErasure(total, lost, size), sorted(rng.sample(range(total), lost))
    rows = rng.randbytes(total * size)
    expected = bytearray(rows)
    for row in missing:
        expected[row * size : (row + 1) * size] = bytes(size)
    code.fill(expected, missing)
    for memory in (1, 2**30):
        out = bytearray(lost * (size + 8))
        code.fill_from_stream(lambda: [rows[:size], rows[size:]], missing, out, memory)
        assert out == b"".join(bytes(8) + expected[row * size : (row + 1) * size] for row in missing)


@pytest.mark.parametrize("bits", [16, 64])
@pytest.mark.parametrize(("total", "lost"), [(5, 1), (70, 3), (300, 37), (300, 64), (130, 129)])
def test_buffers_and_threads_change_no_byte(engine, bits, total, lost):
    if engine == "python":
        pytest.skip("it has neither")
    gf, size = field(bits), 200
    missing, rows, expected = filled_by_reference(gf, total, lost, size)
    for buffer_rows, threads in [(1, 1), (8, 3), (32, 2), (1024, 5)]:
        assert filled(kernel, gf, rows, size, missing, threads) == expected
        filler, out = kernel.start_filling(gf, total, missing, size, buffer_rows, threads), bytearray(lost * size)
        reused = memoryview(bytearray(7 * size))
        for start in range(0, len(rows), len(reused)):
            batch = rows[start : start + len(reused)]
            reused[: len(batch)] = batch
            filler.take(reused[: len(batch)], size, 0)
        filler.finish(out, size, 0)
        assert out == expected


@cache
def filled_by_reference(gf, total, lost, size):
    rng = random.Random(total + lost)
    missing, rows = sorted(rng.sample(range(total), lost)), rng.randbytes(total * size)
    return missing, rows, filled(reference, gf, rows, size, missing, 1)


def filled(routines, gf, rows, size, missing, threads):
    table = bytearray(rows)
    for row in missing:
        table[row * size : (row + 1) * size] = bytes(size)
    routines.fill_words(gf, table, size, 0, size, missing, threads)
    return b"".join(table[row * size : (row + 1) * size] for row in missing)


@pytest.mark.parametrize("memory", [1, 20_000, 60_000, 2**30])
def test_the_passes_are_as_foretold(memory):
    code, read = ByteErasure(100, 20, 520), []
    code.fill_from_stream(lambda: read.append(1) or [bytes(80 * 520)], range(80, 100), bytearray(20 * 520), memory)
    assert len(read) == code.passes(20, memory)


def test_one_pass_takes_little_more_than_the_parity():
    code = ByteErasure(133_000, 12_000, 16_512)
    least = code.memory_for_one_pass(code.spare)
    assert least < 1.4 * code.spare * code.size
    assert (code.passes(code.spare, least), code.passes(code.spare, least - 1)) == (1, 2)
