import hashlib
import os
from pathlib import Path

import pytest
import xxhash
from support import vectors

from potsherd import files
from potsherd.media.files.frame import Geometry
from potsherd.media.files.sherd.format import Attributes, Trailer
from potsherd.media.files.sherd.writer import write_sherd
from potsherd.progress import silent

pytestmark = pytest.mark.usefixtures("cli")


def written(vector, version):
    """The vector's file, with its stored geometry."""
    data, geometry = hashlib.shake_128(b"vector").digest(vector["size"]), Geometry(*vector["geometry"], version)
    attributes = Attributes(vector["mode"], vector["modified_ns"]) if vector.get("mode") is not None else None
    trailer = Trailer(b"vector.bin", len(data), hashlib.sha256(data).digest(), attributes)
    payload = data + trailer.packed(version).rjust(geometry.needed * geometry.symbol_bytes - len(data), b"\0")
    with open("vector.sherd", "w+b") as out:
        write_sherd(out, trailer.framing(geometry), [(0, payload)], silent)
    return data, Path("vector.sherd").read_bytes()


@pytest.mark.parametrize("version", [1, 2])
def test_frozen_vectors_are_written_read_and_repaired(engine, version):
    for vector in vectors(f"sherd{version}"):
        if engine == "python" and vector["size"] >= 10**5:
            continue
        data, whole = written(vector, version)
        assert hashlib.sha256(whole).hexdigest() == vector["sha256"]
        assert whole.hex() == vector.get("sherd", whole.hex())

        Path("vector.sherd").write_bytes(whole[1:])
        files.recover("vector.sherd", force=True)
        assert Path("vector.bin").read_bytes() == data
        if vector.get("mode") is not None:
            status = os.stat("vector.bin")
            assert (status.st_mode & 0o7777, status.st_mtime_ns) == (vector["mode"], vector["modified_ns"])
        files.repair("vector.sherd")
        assert Path("vector.sherd").read_bytes() == whole


@pytest.mark.parametrize(("sector", "header"), [(None, 26), (512, 32)])
def test_the_documented_format_describes_our_files(sector, header):
    data = hashlib.shake_128(b"data").digest(1300)
    Path("n.txt").write_bytes(data)
    os.chmod("n.txt", 0o4751)
    os.utime("n.txt", ns=(0, 1_700_000_000_123_456_789))
    made = files.protect("n.txt", breaks=3, sector=sector)
    whole, size, needed = Path(made.output).read_bytes(), made.block_size - header, made.blocks_needed

    attributes = (0o751).to_bytes(2) + (1_700_000_000).to_bytes(8) + (123_456_789).to_bytes(4)
    trailer = b"n.txt" + (5).to_bytes(2) + attributes + len(data).to_bytes(8) + hashlib.sha256(data).digest()
    geometry = (size // 8).to_bytes(2) + needed.to_bytes(3) + made.blocks.to_bytes(3)
    identifier = hashlib.sha256(b"\xa7S\x02" + geometry + trailer).digest()[:6]
    symbols = [whole[at + header : at + header + size] for at in range(0, len(whole), header + size)]
    assert b"".join(symbols[:needed]) == data.ljust(needed * size - len(trailer), b"\0") + trailer
    checked = [geometry + identifier + n.to_bytes(3) + bytes(header - 26) + symbol for n, symbol in enumerate(symbols)]
    assert whole == b"".join(b"\xa7S\x02" + xxhash.xxh3_64_digest(rest)[2:] + rest for rest in checked)
