import random

import pytest

from potsherd.engine import kernel

heatshrink2 = pytest.importorskip("heatshrink2", reason="needs the print extra")


@pytest.mark.parametrize("window_bits", [11, 12])
def test_the_bytes_are_the_librarys(engine, window_bits):
    rng = random.Random(1)
    cases = [bytes(rng.choices(b"\0\1G\xff", k=size)) for size in [*range(40), 4095, 4096, 4097, 9000]]
    cases += [2 * rng.randbytes(2**window_bits + more) for more in (-1, 0, 1)]
    cases += [bytes(5000), b"".join(b"G1 X%.3f E.03\n" % rng.random() for _ in range(1000))]
    for data in cases:
        expected = heatshrink2.compress(data, window_sz2=window_bits, lookahead_sz2=4)
        assert kernel.compress_heatshrink(data, window_bits) == expected
