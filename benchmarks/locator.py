"""The locator scheme beside minisketch. Takes the path of minisketch's shared library."""

import ctypes
import random
import tempfile
from array import array
from pathlib import Path

from measure import POTSHERD, describe_machine, on_cores, peer_path, run, seconds, sized

import potsherd
from potsherd.bits import stream
from potsherd.channel.budget import Budget
from potsherd.codes.locator.assembly import assemble
from potsherd.codes.locator.checksums import checksums
from potsherd.engine import kernel
from potsherd.progress import silent

BITS = sized(2**23, 2**14)


def minisketch_times(path: str, capacity: int, differences: int) -> tuple[float, float]:
    """Over its engines: the least seconds for one pair of element and checksum, and for one decode."""
    library = ctypes.CDLL(path)
    library.minisketch_create.restype = ctypes.c_void_p
    elements = [ctypes.c_uint64(value) for value in random.Random(1).sample(range(1, 2**42), 20_000)]

    def sketch(implementation: int, size: int, members: list[ctypes.c_uint64]) -> ctypes.c_void_p:
        handle = ctypes.c_void_p(library.minisketch_create(42, implementation, ctypes.c_size_t(size)))
        for member in members:
            library.minisketch_add_uint64(handle, member)
        return handle

    def times(implementation: int) -> tuple[float, float]:
        calls = seconds(lambda: sketch(implementation, 1, elements))  # ctypes is not the peer's cost
        adding = seconds(lambda: sketch(implementation, capacity, elements)) - calls
        full, found = sketch(implementation, differences, elements[:differences]), (ctypes.c_uint64 * differences)()
        decoding = seconds(lambda: library.minisketch_decode(full, ctypes.c_size_t(differences), found))
        assert set(found) == {element.value for element in elements[:differences]}
        return adding / len(elements) / capacity, decoding

    every = range(library.minisketch_implementation_max() + 1)
    adding, decoding = zip(
        *(times(i) for i in every if library.minisketch_implementation_supported(42, i)), strict=True
    )
    return min(adding), min(decoding)


def beside_minisketch(path: str | None) -> None:
    code, message = potsherd.design(2**20, 8, 0, scheme="locator"), stream("benchmark", 2**20)
    capacity = code._layout.checksums
    pair = seconds(lambda: code.encode(message)) / code._layout.windows / code._layout.checksums

    code = potsherd.design(2**20, 8, 112, scheme="locator")
    layout, z = code._layout, code.encode(message)[: 2**20 + 1]
    stretches = [z[: 2**19], z[2**19 + 1120 - 41 :]]
    sums = array("Q", checksums(layout, [z[2**19 - 41 : 2**19 + 1120]], silent))[1:].tolist()

    def find() -> None:
        locator = kernel.fit_locator(layout.field, layout.points[1:], sums)
        assert assemble(layout, stretches, locator, 1120, Budget(10**9)) == z

    ours = seconds(find)
    print(f"encode, a pair: {pair * 1e9:.3f} ns; 1,120 windows: {ours * 1e3:.1f} ms")
    if path:
        their_pair, their_decode = minisketch_times(path, capacity, 1120)
        print(f"minisketch, a pair: {their_pair * 1e9:.2f} ns; {their_pair / pair:.1f}x")
        print(f"minisketch, 1,120 windows: {their_decode * 1e3:.1f} ms; {their_decode / ours:.1f}x")


def whole_commands(folder: Path, size: int, limits: list[object]) -> list[tuple[float, float, int]]:
    message, word, pieces, back = (folder / name for name in ("message", "word", "pieces", "back"))
    message.write_bytes(random.Random(size).randbytes(size))
    encode = [*POTSHERD, "encode", "--file", message, *limits, "--scheme", "locator", "-o", word, "--force"]
    encoding = min(run(encode) for _ in range(sized(3, 1)))
    run([*POTSHERD, "break", word, *limits, "--seed", 1, "-o", pieces, "--force"])
    decoding = min(run([*POTSHERD, "decode", pieces, "-o", back, "--force"]) for _ in range(sized(3, 1)))
    assert back.read_bytes() == message.read_bytes()
    return [encoding, decoding]


def library_calls(bits: int) -> tuple[float, float]:
    code, message = potsherd.design(bits, 10, 1000, scheme="locator"), stream("benchmark", bits)
    fragments = potsherd.shatter(code.encode(message), 10, 1000, seed=1)
    return seconds(lambda: code.encode(message)), seconds(lambda: code.decode(fragments))


def main() -> None:
    describe_machine()
    with on_cores(1):
        beside_minisketch(peer_path("minisketch"))
    with tempfile.TemporaryDirectory() as folder:
        with on_cores(2):
            commands = whole_commands(Path(folder), BITS // 8, ["--breaks", 10, "--loss", 1000])
            rows = zip(("encode", "decode"), commands, library_calls(BITS), library_calls(BITS // 10), strict=True)
        for name, (elapsed, peak, _), full, tenth in rows:
            print(f"{BITS:,} bits, {name}: command {elapsed:.2f} s, {peak:.0f} MB; call {full / tenth:.1f}x a tenth")
        with on_cores(1):
            print(f"--help: {min(run([*POTSHERD, '--help'])[0] for _ in range(sized(5, 1))):.2f} s")
            print(f"128-bit decode: {whole_commands(Path(folder), 16, ['--breaks', 4, '--loss', 32])[1][0]:.2f} s")


if __name__ == "__main__":
    main()
