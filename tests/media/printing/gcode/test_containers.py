import hashlib
import io
import struct
import zipfile
import zlib

import heatshrink2
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import sample

from potsherd import InputError
from potsherd.engine import kernel
from potsherd.media.printing.gcode.containers import opened_gcode
from potsherd.progress import silent

TEXT = b"".join(b";Z:%d\nG1 X%d.5 Y-2 E.03\nM117 100%% of Zo\xc3\xab\n" % (n, n) for n in range(4000))
ON, OFF, NO_SPACES = b"\xff\xff\xfb", b"\xff\xff\xfa", b"\xff\xff\xf7"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "part.tmp"


def texts(path):
    with opened_gcode(path, silent) as container:
        return [plate.text.read() for plate in container.plates]


def rewrite(path, change):
    out = io.BytesIO()
    with opened_gcode(path, silent) as container:
        container.write(out, lambda plate, text: text.write(change(plate.text.read())))
    return out.getvalue()


def block(kind, data, compression=0, encoding=0, checksum=1):
    stored = zlib.compress(data) if compression == 1 else data
    if compression in (2, 3):
        stored = heatshrink2.compress(data, window_sz2=9 + compression, lookahead_sz2=4)
    sizes = [len(data), len(stored)] if compression else [len(data)]
    whole = struct.pack(f"<HH{len(sizes)}IH", kind, compression, *sizes, encoding) + stored
    return whole + struct.pack("<I", zlib.crc32(whole))[: 4 * checksum]


def head(checksum=1):
    return b"GCDE" + struct.pack("<IH", 1, checksum) + block(2, b"nozzle_diameter=0.4\n", 1, 0, checksum)


def test_meatpack_by_hand():
    packed = ON + NO_SPACES + b"\x1d\x2e\x3fY\x4b\xcc" + OFF + b";a b\n" + ON + b"\x1fM\x71\xff a\xcc"
    assert kernel.pack_meatpack(b"G1 X2 Y3 E4\n;a b\nM117 a\n") == packed
    assert kernel.unpack_meatpack(packed) == b"G1 X2 Y3 E4\n;a b\nM117 a\n"


@given(st.lists(st.text("GXYEM;%?o_é019.- \t\r", min_size=1)))
def test_meatpack_changes_only_the_spaces_of_moves(lines):
    lines = [line.encode() for line in lines]
    found = kernel.unpack_meatpack(kernel.pack_meatpack(b"".join(line + b"\n" for line in lines))).split(b"\n")[:-1]
    for before, after in zip(lines, found, strict=True):
        assert before == after or (before.startswith(b"G") and before == after.replace(b" ", b""))


@pytest.mark.parametrize("compression", range(4))
@pytest.mark.parametrize(("encoding", "checksum"), [(0, 0), (1, 1), (2, 1)])
def test_binary_gcode_keeps_its_packing(path, compression, encoding, checksum):
    path.write_bytes(head(checksum) + 2 * block(1, b"G28\n", compression, encoding, checksum))
    with opened_gcode(path, silent) as container:
        assert container.plates[0].settings["nozzle_diameter"] == "0.4"
    path.write_bytes(data := rewrite(path, lambda old: old + TEXT + b"M84"))
    assert texts(path) == [b"G28\nG28\n" + TEXT + b"M84\n"]
    assert data.startswith(head(checksum))
    rest = data.removeprefix(head(checksum))
    while rest:
        kind, packing, size, stored = struct.unpack_from("<HHII", rest)
        start = 14 if compression else 10
        end = start + (stored if compression else size)
        assert (kind, packing, rest[start - 2]) == (1, compression, encoding)
        assert not checksum or rest[end : end + 4] == struct.pack("<I", zlib.crc32(rest[:end]))
        rest = rest[end + 4 * checksum :]


def test_prusaslicers_binary_gcode_is_its_text_before_and_after(path):
    binary = sample("gcode", "mini_cube_ps2.8.1.bgcode")
    (text,) = texts(binary)

    def commands(text):
        return [command for line in text.splitlines() if (command := line.partition(b";")[0].strip())]

    assert commands(text) == commands(sample("gcode", "mini_cube_ps2.8.1_ref.gcode").read_bytes())
    path.write_bytes(rewrite(binary, bytes))
    assert texts(path) == [text]


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (head() + block(1, b"G28\n", encoding=3), "unknown encoding"),
        (head() + block(1, b"G28\n", compression=4), "unknown way"),
        (head() + block(1, ON + b"\xffM", encoding=2), "inside a character"),
        (head(2), "unknown kind"),
    ],
)
def test_binary_gcode_that_is_not_understood(path, data, complaint):
    path.write_bytes(data)
    with pytest.raises(InputError, match=complaint):
        texts(path)


def test_an_archive_changes_only_in_its_plates_and_their_digests(path):
    entries = {
        "[Content_Types].xml": b"<Types/>",
        "Metadata/plate_1.gcode.md5": b"0" * 32,
        "Metadata/plate_1.gcode": TEXT,
        "Metadata/Zoë.png": bytes(range(256)),
        "Metadata/plate_2.gcode": b"G28\n",
        "Metadata/plate_2.gcode.md5": b"0" * 32,
        "Auxiliaries/": b"",
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in entries.items():
            archive.writestr(name, data, zipfile.ZIP_STORED if name.endswith("png") else zipfile.ZIP_DEFLATED)
        before = [(entry.filename, entry.compress_type) for entry in archive.infolist()]
    for name in ("Metadata/plate_1.gcode", "Metadata/plate_2.gcode"):
        entries[name] += b"M84\n"
        entries[f"{name}.md5"] = hashlib.md5(entries[name]).hexdigest().upper().encode()
    with zipfile.ZipFile(io.BytesIO(rewrite(path, lambda old: old + b"M84\n"))) as archive:
        assert [(entry.filename, entry.compress_type) for entry in archive.infolist()] == before
        assert {name: archive.read(name) for name in archive.namelist()} == entries


def test_an_unsliced_project_is_refused(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("3D/3dmodel.model", "")
    with pytest.raises(InputError, match="slice it first"):
        texts(path)
