"""`recover --bits`. The captures are made from strings of 0 and 1, or by a real modem."""

import json
import random
import shutil
import subprocess
import tracemalloc
import wave
from itertools import product
from pathlib import Path

import pytest
from sherds import COMMAND, noise, read, sherd

from potsherd import DecodeError, files
from potsherd.media.files import captures
from potsherd.media.files.frame import Framing, Geometry

DATA = noise(3000)
FORMS = {
    "high bit first": lambda bits: bytes(int(byte.ljust(8, "0"), 2) for byte in rows(bits, 8)),
    "low bit first": lambda bits: bytes(int(byte[::-1], 2) for byte in rows(bits, 8)),
    "unpacked": lambda bits: bytes(map(int, bits)),
    "flagged": lambda bits: bytes(int(bit) + 2 * (at % 50 == 0) for at, bit in enumerate(bits)),
    "text": lambda bits: "\n".join(rows(bits, 13)).encode(),
    "windows text": lambda bits: "\r\n".join(rows(bits, 8)).encode("utf-16"),
}


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(items, width):
    return [items[at : at + width] for at in range(0, len(items), width)]


def sent(data, low_first=False):
    return "".join(f"{byte:08b}"[:: -1 if low_first else 1] for byte in data)


def inverted(bits):
    return bits.translate(str.maketrans("01", "10"))


def capture(path, bits, form="high bit first"):
    Path(path).write_bytes(FORMS[form](bits))
    return path


def protected(**options):
    made = sherd("sent", DATA, **{"breaks": 10} | options)
    return made, read("sent")


def refusal(paths, **options):
    with pytest.raises(DecodeError) as caught:
        files.recover(paths, check=True, **options)
    return str(caught.value)


@pytest.mark.parametrize(("form", "low_first"), list(product(FORMS, [False, True])))
def test_every_block_is_found_whatever_its_shift_and_polarity(form, low_first, monkeypatch):
    monkeypatch.setattr(captures, "_READ_BYTES", 1009)
    made, written = protected(breaks=20)
    bits, chance = "", random.Random(1)
    bursts = rows(written, 2 * made.block_size)
    assert len(bursts) >= 16
    for number, burst in enumerate(bursts):
        bits += "".join(chance.choices("01", k=8 * chance.randrange(9) + (number - len(bits)) % 8))
        bits += inverted(sent(burst, low_first)) if number // 8 % 2 else sent(burst, low_first)
    (found,) = files.recover(capture("heard", bits, form), "back", bits=True).files
    assert (found.blocks_found, read("back")) == (made.blocks, DATA)


def test_a_slipped_bit_costs_one_block():
    made, written = protected()
    bits, step = sent(written), 8 * made.block_size
    slipped = bits[: step + 300] + bits[step + 301 : 5 * step + 300] + "11" + bits[5 * step + 300 :]
    (found,) = files.recover(capture("heard", slipped), check=True, bits=True).files
    assert (found.blocks_found, found.verified, found.intact) == (made.blocks - 2, True, False)


def test_receivers_combine_with_a_piece_and_standard_input():
    made, written = protected(breaks=3)
    first, second, third, fourth = rows(written, -(-made.blocks // 4) * made.block_size)
    paths = [capture("a", "101" + sent(first)), capture("b", inverted(sent(second, True)), "unpacked"), "c"]
    Path("c").write_bytes(third)
    assert "cannot recover" in refusal(paths, bits=True)
    command = [*COMMAND, "recover", "--bits", *paths, "-", "-o", "-"]
    assert subprocess.run(command, input=FORMS["text"](sent(fourth)), capture_output=True, check=True).stdout == DATA


def test_a_glue_from_a_capture_mends_its_data():
    Path("data").write_bytes(data := noise())
    glue = files.protect("data", beside=True).output
    capture("heard", "1" + inverted(sent(read(glue), True)), "low bit first")
    Path(glue).unlink()
    Path("data").write_bytes(data[:500] + data[600:])
    files.recover(["heard", "data"], "back", bits=True)
    assert read("back") == data


def test_blocks_of_the_first_version_are_found():
    vector = json.loads((Path(__file__).parents[2] / "vectors/sherd1.json").read_text())[0]
    heard = capture("heard", "10" + inverted(sent(bytes.fromhex(vector["sherd"]))))
    (found,) = files.recover(heard, check=True, bits=True).files
    assert (found.name, found.size, found.intact) == ("vector.bin", vector["size"], True)


def test_ordinary_inputs_give_the_same_report():
    sherd("data.sherd", DATA)
    assert files.recover("data.sherd", check=True, bits=True) == files.recover("data.sherd", check=True)


@pytest.mark.parametrize("path", ["heap", "heap/data.sherd"])
def test_a_capture_named_like_a_sherd_is_neither_blank_nor_for_repair(path):
    Path("heap").mkdir()
    capture("heap/data.sherd", inverted(sent(protected()[1]))[5:])
    assert files.recover(path, check=True, bits=True).notes == ()


@pytest.mark.parametrize("change", [lambda bits: "101" + bits, inverted])
@pytest.mark.parametrize("form", ["high bit first", "text"])
def test_bits_is_suggested_when_nothing_is_found(change, form):
    assert "Add --bits: data.sherd" in refusal(capture("data.sherd", change(sent(protected()[1])), form))


def test_bits_is_suggested_for_too_few_blocks_only_if_it_finds_others():
    written = protected()[1]
    Path("stump").write_bytes(written[:1500])
    capture("same", inverted(sent(written[:1500])))
    capture("rest", inverted(sent(written[1000:])))
    capture("short", inverted(sent(written[1000:2000])))
    assert "Add --bits: rest" in refusal(["stump", "same", "rest"])
    assert "--bits" not in refusal(["stump", "same"])
    assert "--bits" not in refusal(["stump", "short"], bits=True)


def test_bits_is_not_suggested_for_junk_or_for_bursts_shorter_than_a_block():
    made, written = protected()
    Path("junk").write_bytes(noise(500_000))
    capture("short", "1".join(sent(block[:-9]) for block in rows(written, made.block_size)))
    assert "--bits" not in refusal("junk") + refusal("short")
    assert "more --breaks" in refusal("short", bits=True)


def test_false_headers_are_given_up_on():
    header = Framing(Geometry(2**18, 1, 2), b"abcdef").framed(bytes(2**18), 0)[:26]
    Path("forged").write_bytes(bytes(byte ^ 255 for byte in header) * 15_000)
    assert "false block headers" in refusal("forged", bits=True)


def test_memory_does_not_grow_with_the_capture():
    heard = FORMS["high bit first"]("1" + sent(protected()[1]))
    Path("long").write_bytes(noise(2**20) * 24 + heard)
    files.recover(capture("warm", "1" + sent(read("sent"))), check=True, bits=True)
    tracemalloc.start()
    try:
        files.recover("long", "back", bits=True)
        assert tracemalloc.get_traced_memory()[1] < 8 * 2**20
    finally:
        tracemalloc.stop()
    assert read("back") == DATA


@pytest.mark.skipif(not shutil.which("minimodem"), reason="minimodem is not installed")
def test_two_receivers_of_a_real_modem_make_up_for_each_others_dropouts():
    def modem(*options, data=None):
        command = ["minimodem", *options, "-q", "--startbits", "0", "--stopbits", "0", "1200"]
        return subprocess.run(command, input=data, capture_output=True, check=True).stdout

    def receive(path, dropouts, *options):
        with wave.open("sent.wav") as sound:
            layout, samples = sound.getparams(), bytearray(sound.readframes(sound.getnframes()))
        for start, stop in dropouts:
            first, last = (2 * int(share * layout.nframes) for share in (start, stop))
            samples[first:last] = noise(last - first)
        with wave.open("heard.wav", "wb") as sound:
            sound.setparams(layout)
            sound.writeframes(samples)
        Path(path).write_bytes(modem("--rx", "-f", "heard.wav", *options))

    modem("--tx", "-f", "sent.wav", data=protected(breaks=20)[1])
    receive("north.txt", [(0, 0.213), (0.5, 0.741)], "--binary-raw", "8")
    receive("south.bin", [(0.25, 0.467), (0.77, 0.983)], "--inverted")
    assert "cannot recover" in refusal("north.txt", bits=True)
    assert "cannot recover" in refusal("south.bin", bits=True)
    assert "--bits" in refusal(["north.txt", "south.bin"])
    files.recover(["north.txt", "south.bin"], "back", bits=True)
    assert read("back") == DATA
