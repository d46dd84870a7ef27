import random
from hashlib import shake_128
from math import comb

import pytest
from bitarray import bitarray
from support import FlintField, all_words, random_bits

import potsherd
from potsherd.bits import from_int
from potsherd.channel.attacks import Attack, every_attack
from potsherd.codes.locator import checksums
from potsherd.codes.locator.classification import classify_fragments
from potsherd.codes.locator.valid import from_valid, to_valid


def locator(bits, breaks, loss):
    return potsherd.design(bits, breaks, loss, scheme="locator")


def windows(text, width):
    return [text[at : at + width] for at in range(len(text) - width + 1)]


@pytest.mark.parametrize(
    ("bits", "breaks", "loss", "width", "length"),
    [
        (79, 1, 0, 14, 1313),
        (127, 1, 20, 16, 2389),
        (128, 4, 32, 17, 8407),
        (1024, 10, 128, 22, 36508),
        (65536, 10, 512, 34, 171280),
        (2**20, 10, 1000, 42, 1240720),
        (2**26, 10, 0, 54, 67285500),
    ],
)
def test_lengths(bits, breaks, loss, width, length):
    code = locator(bits, breaks, loss)
    assert (code._layout.window_bits, code.length) == (width, length)


def encode_from_the_docs(message, t, s):
    """docs/formats/locator.md, followed to the letter on strings."""
    k = len(message)
    for width in range(2, 65):
        m, count = max(k, width) + 1, 3 * width * t + s
        w = m - width + 1
        if 2 * comb(w + 1, 2) + (count + 1) * w <= 2 ** (width - 1):
            options = (
                ["0" * r + "1" + x for x in all_words(width - r - 1) if "0" * r not in x]
                for r in range(width - 1, 0, -1)
            )
            if points := next((found[: count + 1] for found in options if len(found) > count), None):
                break
    pad = "".join(f"{byte:08b}" for byte in shake_128(f"locator1-k{k}-t{t}-s{s}/whiten".encode()).digest(m))

    def whiten(text):
        return "".join(str(int(a) ^ int(b)) for a, b in zip(text, pad, strict=False))

    z = whiten(message.ljust(m - 1, "0")) + "1"
    while True:
        long, short = windows(z, width), windows(z, width - 1)
        if hits := [p for p, window in enumerate(long) if window in points]:
            rank = 2 * comb(w + 1, 2) + points.index(long[hits[0]]) * w + hits[0]
            z = whiten(f"{rank:0{width - 1}b}" + z[: hits[0]] + z[hits[0] + width :]) + "0"
        elif hits := [j for j, window in enumerate(short) if window in short[:j]]:
            rank = comb(hits[0], 2) + short.index(short[hits[0]])
            z = whiten(f"{rank:0{width - 2}b}" + z[: hits[0]] + z[hits[0] + width - 1 :]) + "0"
        else:
            break
    gf = FlintField(width)
    members = [gf(int(window, 2)) for window in long]
    sums = [gf.number(sum((1 / (gf(int(point, 2)) - p) for p in members), gf(0))) for point in points[1:]]
    return z + points[0] + "1" + "".join(f"{c:0{width}b}{p}1" for c, p in zip(sums, points[1:], strict=True))


@pytest.mark.parametrize("numbers", [(1, 0, 0), (3, 1, 2), (40, 0, 3), (79, 1, 0)])
def test_the_documented_format_gives_the_same_codewords(numbers):
    code, rng = locator(*numbers), random.Random(1)
    for message in [random_bits(rng, code.bits) for _ in range(12)] + [code._whitening()[: code.bits]]:
        assert code.encode(message).to01() == encode_from_the_docs(message.to01(), *numbers[1:])


def test_the_one_bit_map_is_a_bijection_onto_valid_words():
    code = locator(13, 0, 2)
    layout, whitening = code._layout, code._whitening()
    points = {f"{point:0{layout.window_bits}b}" for point in layout.points}
    images = {}
    for message in map(bitarray, all_words(13)):
        text = to_valid(layout, message, whitening).to01()
        assert len(set(windows(text, layout.window_bits - 1))) == layout.windows + 1
        assert points.isdisjoint(windows(text, layout.window_bits))
        images[text] = message
    assert len(images) == 2**13
    assert any(text.endswith("0") for text in images)
    for text in all_words(14):
        if text in images or text.endswith("0"):
            assert from_valid(layout, bitarray(text), whitening) == images.get(text)


def test_repair_1_a_point_without_its_marker_is_a_violation():
    code = locator(79, 1, 0)
    layout = code._layout
    planted = random_bits(random.Random(3), 79)
    planted[20:35] = from_int(layout.marker(5) ^ 1, 15)
    z = code.encode(planted ^ code._whitening())[:80]
    assert z.find(from_int(layout.points[5], 14)) == -1


def test_repair_2_a_cut_inside_the_first_marker_adds_no_window():
    code = locator(79, 1, 0)
    word = code.encode(random_bits(random.Random(1), 79))
    for cut in range(81, 95):
        segments, _ = classify_fragments(code._layout, [word[:cut], word[cut:]])
        assert len(segments) == 1
        assert word[:80].find(segments[0]) == 0


def test_repair_3_the_part_before_the_first_marker_is_kept_at_any_length():
    code = locator(79, 1, 0)
    message = random_bits(random.Random(1), 79)
    word = code.encode(message)
    for cut in range(38, 43):  # both halves of z are shorter than 3M + 1
        segments, _ = classify_fragments(code._layout, [word[:cut], word[cut:]])
        assert segments == [word[cut:80]]
        assert code.decode([word[:cut], word[cut:]]) == message


@pytest.mark.parametrize("numbers", [(1, 1, 0), (79, 1, 0), (128, 4, 32)])
def test_repair_4_markers_are_uncorrelated_and_have_distinct_points(numbers):
    layout = locator(*numbers)._layout
    markers = [f"{layout.marker(number):0{layout.marker_bits}b}" for number in range(layout.checksums + 1)]
    assert len({marker[:-1] for marker in markers}) == len(markers)
    for size in range(1, layout.marker_bits):
        assert {marker[:size] for marker in markers}.isdisjoint(marker[-size:] for marker in markers)


@pytest.mark.parametrize("numbers", [(79, 1, 0), (127, 1, 20), (2, 1, 3)])
def test_windows_and_checksums_are_always_enough(numbers):
    code = locator(*numbers)
    layout, word = code._layout, code.encode(random_bits(random.Random(2), code.bits))
    for attack in every_attack(code.length, 1, code.loss):
        segments, read = classify_fragments(layout, attack.apply(word))
        assert sum(len(segment) - layout.window_bits + 1 for segment in segments) + len(read) >= layout.windows


def test_no_window_survives(engine):
    code = locator(30, 1, 31)
    message = random_bits(random.Random(4), 30)
    assert code.decode(Attack((31,), frozenset({0})).apply(code.encode(message))) == message


def test_a_misread_bit_in_z_or_in_a_checksum_is_repaired_and_reported():
    code = locator(128, 4, 32)
    message = random_bits(random.Random(5), 128)
    for offset in (0, 60, 128, 150, 5000):
        word = code.encode(message)
        word.invert(offset)
        report = code.recover([word[3000:], word[:3000]])
        assert report.message == message
        assert [placement.misread for placement in report.placements if placement.misread] == [(offset,)]


def test_batches_and_threads_do_not_change_the_codeword(monkeypatch):
    code, message = locator(20_000, 1, 0), random_bits(random.Random(6), 20_000)
    whole, calls = code.encode(message), []
    monkeypatch.setattr(checksums, "_BATCH", 777)
    monkeypatch.setenv("POTSHERD_THREADS", "3")
    assert code.encode(message, progress=lambda *call: calls.append(call)) == whole
    assert len(calls) > 3
    assert calls[-1][1] == calls[-1][2]


def test_reversed_fragments_are_refused_with_the_reason():
    with pytest.raises(potsherd.InputError, match="which way it reads"):
        potsherd.design(128, 4, 32, scheme="locator", oriented=False)
