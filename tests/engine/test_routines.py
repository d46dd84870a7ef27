import math
import os
import random
import shutil
from array import array

import flint
import pytest
from support import FlintField, random_bits

import potsherd
from potsherd import engine as engines
from potsherd.algebra.field import field
from potsherd.algebra.roots import roots
from potsherd.engine import kernel


@pytest.mark.skipif(not (shutil.which("g++") and os.environ.get("CI")), reason="only CI insists on the kernel")
def test_the_kernel_was_built():
    assert "portable" in engines.available()


def test_an_unknown_engine_is_named(monkeypatch):
    monkeypatch.setenv("POTSHERD_ENGINE", "steam")
    with pytest.raises(potsherd.InputError, match=r"steam.*python"):
        engines.name()


def test_products_agree_with_flint_in_every_field(engine):
    rng = random.Random(1)
    for bits in range(1, 65):
        gf = FlintField(bits)
        assert gf.modulus == 1 << bits | field(bits).tail
        a, b = ([0, 1, 2**bits - 1] + [rng.getrandbits(bits) for _ in range(8)] for _ in range(2))
        assert kernel.multiply(field(bits), a, b) == [gf.number(gf(x) * gf(y)) for x, y in zip(a, b, strict=True)]


@pytest.mark.parametrize(
    ("bits", "elements", "count"), [(5, 9, 1), (14, 67, 8), (42, 700, 16), (64, 37, 64), (9, 0, 4)]
)
def test_sums_agree_with_flint(engine, bits, elements, count):
    rng, gf = random.Random(bits), FlintField(bits)
    values = [rng.getrandbits(bits) | 1 << bits - 1 for _ in range(elements)]
    sums = array("Q", kernel.reciprocal_sums(field(bits), array("Q", values).tobytes(), count, count))
    members = [gf(value) for value in values]
    for point, total in zip(range(count, 2 * count), sums, strict=True):
        assert total == gf.number(sum((1 / (gf(point) - member) for member in members), gf(0)))


@pytest.mark.parametrize(("missing", "spare"), [(0, 3), (1, 0), (2, 0), (7, 0), (8, 5), (21, 1)])
def test_the_locator_is_the_product_that_flint_gives(engine, missing, spare):
    rng, gf = random.Random(missing), FlintField(19)
    ring = flint.fq_default_poly_ctx(gf.context)
    wanted = rng.sample(range(1000, 2**19), missing)
    points = rng.sample(range(1000), missing + spare)
    sums = [gf.number(sum((1 / (gf(point) - gf(root)) for root in wanted), gf(0))) for point in points]
    product = ring([1])
    for root in wanted:
        product *= ring([gf(root), 1])
    locator = kernel.fit_locator(field(19), points, sums)
    assert locator == [gf.number(coefficient) for coefficient in product.coeffs()]
    assert sorted(roots(field(19), locator)) == sorted(wanted)


@pytest.mark.parametrize("forward", [True, False])
def test_roots_are_followed_along_the_string_whose_windows_they_are(engine, forward):
    text, gf = random_bits(random.Random(0), 60).to01(), FlintField(23)
    windows = [int(text[at : at + 23], 2) for at in range(38)]
    ring = flint.fq_default_poly_ctx(gf.context)
    product = math.prod(ring([gf(window), 1]) for window in windows)
    polynomial = [gf.number(coefficient) for coefficient in product.coeffs()]
    start, rest = (windows[0], text[23:]) if forward else (windows[-1], text[:-23][::-1])
    for limit in (0, 5, 100):
        assert kernel.follow_roots(field(23), polynomial, start, forward, limit) == list(map(int, rest[:limit]))


@pytest.mark.parametrize("width", [1, 7, 13, 57, 58, 64])
def test_windows_agree_with_string_slices(engine, width):
    bits = random_bits(random.Random(width), 150)
    bits += bits[33:100]
    text = bits.to01()
    values = [int(text[at : at + width], 2) for at in range(len(text) - width + 1)]
    assert list(array("Q", kernel.windows(bits, len(bits), width))) == values
    wanted = [values[0], values[40], values[-1]]
    assert kernel.find_windows(bits, len(bits), width, wanted) == [x for x in enumerate(values) if x[1] in wanted]
    later = next(at for at, value in enumerate(values) if value in values[:at])
    assert kernel.first_repeat(bits, len(bits), width) == (values.index(values[later]), later)
    assert kernel.first_repeat(bits[:width], width, width) is None


def test_the_kernel_checks_sizes(engine):
    if engine == "python":
        pytest.skip("the reference cannot read out of bounds")
    for call in (
        lambda: kernel.windows(b"ab", 17, 4),
        lambda: kernel.windows(b"ab", 16, 65),
        lambda: kernel.multiply(field(8), [1], [1, 2]),
        lambda: kernel.multiply((65, 1), [1], [1]),
        lambda: kernel.reciprocal_sums(field(8), bytes(7), 4, 4),
        lambda: kernel.reciprocal_sums(field(8), bytes(8), 4, 3),
        lambda: kernel.divide(field(8), [1], []),
    ):
        with pytest.raises(ValueError, match=" "):
            call()
