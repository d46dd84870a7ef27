import random

from potsherd.engine import kernel, reference


def unpacked(engine, data):
    try:
        return engine.unpack_meatpack(data)
    except ValueError:
        return None


def test_engines_agree_on_garbled_text(engine):
    rng = random.Random(1)
    parts = [*"GXEM;%.- 0\r\n\xff", "\nG1", "\nG1", " X1.5", "Y-2", " E.03", "\n;", "\n\n"]
    for _ in range(2000):
        text = "".join(rng.choices(parts, k=rng.randrange(16))).encode("latin-1")
        packed = reference.pack_meatpack(text)
        assert kernel.pack_meatpack(text) == packed
        assert unpacked(kernel, packed) == unpacked(reference, packed)


def test_engines_agree_on_garbled_data(engine):
    rng = random.Random(2)
    commands = [b"\xff\xff" + bytes([command]) for command in (0xFB, 0xFB, 0xFA, 0xF9, 0xF7, 0xF6, 0)]
    parts = [*commands, *(bytes([byte]) for byte in b"\xff\xfc\xcf\xcc\x1d\x1f\xf1\xb1\n%G1X")]
    for _ in range(2000):
        data = b"".join(rng.choice([*parts, rng.randbytes(1)]) for _ in range(rng.randrange(16)))
        assert unpacked(kernel, data) == unpacked(reference, data)
