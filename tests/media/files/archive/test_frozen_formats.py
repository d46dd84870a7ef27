"""The frozen vectors of .glue 2 and of a store, read by the package, and by their pages in docs/formats alone."""

import os
import re
import struct
import subprocess
import sys
import zlib
from base64 import b64decode
from contextlib import ExitStack
from hashlib import sha256, shake_128
from pathlib import Path

import pytest
from examples import blocks
from formats_by_hand import listing_of_glue
from support import ROOT, needs_program, vectors
from xxhash import xxh3_64_digest

from potsherd import archive, files
from potsherd.media.files.archive.group_file import open_group_file
from potsherd.media.files.glue.format import Shape
from potsherd.media.files.glue.writer import write_glue
from potsherd.media.files.sources import Source
from potsherd.progress import silent

pytestmark = pytest.mark.usefixtures("cli")
needs_any_name = pytest.mark.skipif(sys.platform == "win32", reason="needs links, and control characters in names")
GLUES, (ARCHIVE,) = vectors("glue2"), vectors("archive1")
STORE = {name: b64decode(content) for name, content in ARCHIVE["store"].items()}
CONTENTS = {path: shake_128(b"%d" % file["size"]).digest(file["size"]) for path, file in ARCHIVE["files"].items()}


@pytest.mark.parametrize("vector", GLUES, ids=lambda vector: vector["name"])
def test_frozen_glues(engine, vector):
    if engine == "python" and "glue" not in vector:
        pytest.skip("too slow in Python")
    data, path = shake_128(b"vector").digest(vector["shape"]["size"]), Path("a.glue")
    with path.open("wb") as out:
        write_glue(out, Shape(**vector["shape"]), bytes.fromhex(vector["table"]), lambda: [data], silent)
    assert sha256(path.read_bytes()).hexdigest() == vector["sha256"]
    assert path.read_bytes().hex() == vector.get("glue", path.read_bytes().hex())

    path.write_bytes(path.read_bytes()[1:])
    size = Path("piece").write_bytes(data[:10] + data[11:])
    with ExitStack() as stack:
        glue = open_group_file("a.glue", stack, silent)
        assert glue.label == (bytes.fromhex(vector["archive"]), vector["generation"], vector["is_manifest"])
        assert (glue.text.decode(), [part.size for part in glue.parts]) == (vector["text"], vector["parts"])
        glue.decoder.locate([[Source("piece", size, None)]], silent)
        assert b"".join(piece for n in range(len(glue.parts)) for piece in glue.decoder.contents(n + 1)) == data


@needs_any_name
def test_a_frozen_store_is_read(engine):
    Path("heap").mkdir()
    for name in (name for name in STORE if name.endswith(".glue")):
        Path("heap", name).write_bytes(STORE[name])
    Path("heap/piece").write_bytes(CONTENTS["amphora"][7:])
    files.recover("heap")
    for path, file in ARCHIVE["files"].items():
        status = Path("pots", path).stat()
        assert (status.st_mode & 0o777, status.st_mtime_ns) == (file["mode"], file["modified_ns"])
        assert Path("pots", path).read_bytes() == CONTENTS[path]
    assert {path: os.readlink(f"pots/{path}") for path in ARCHIVE["links"]} == ARCHIVE["links"]
    everything = {path.relative_to("pots").as_posix() for path in Path("pots").rglob("*")}
    assert everything == {*CONTENTS, *ARCHIVE["links"], *ARCHIVE["folders"]}

    Path("pots/.potsherd").mkdir()
    for name, content in STORE.items():
        Path("pots/.potsherd", name).write_bytes(content)
    archive.scrub("pots", strict=True)


def table_by_the_page(glue, data):
    """Returns the label, the parts' sizes and the text."""
    table = listing_of_glue(glue, data, version=2)
    _, identifier, generation, kind, count, text_bytes = struct.unpack_from(">16s16sQBII", table)
    sizes = []
    for size, digest, head in struct.iter_unpack(">Q32s8s", table[49 : 49 + 48 * count]):
        part = data[sum(sizes) :][:size]
        assert (digest, head) == (sha256(part).digest(), xxh3_64_digest(part[:512].ljust(512, b"\0")))
        sizes.append(size)
    text = zlib.decompress(table[49 + 48 * count :])
    assert (sum(sizes), len(text)) == (len(data), text_bytes)
    return (identifier.hex(), generation, kind), sizes, text


@pytest.mark.parametrize("vector", [each for each in GLUES if "glue" in each], ids=lambda vector: vector["name"])
def test_version_2_is_as_the_page_says(vector):
    data = shake_128(b"vector").digest(vector["shape"]["size"])
    label = vector["archive"], vector["generation"], vector["is_manifest"]
    assert table_by_the_page(bytes.fromhex(vector["glue"]), data) == (label, vector["parts"], vector["text"].encode())


def unescaped(text):
    return re.sub(r"\\(\\|x..)", lambda found: "\\" if found[1] == "\\" else chr(int(found[1][1:], 16)), text)


def manifest_by_the_page(text):
    """Returns the lines before the entries, and the entries by their paths."""
    *lines, end = [line.split("\t") for line in text.decode().split("\n")[:-1]]
    assert end == ["end", sha256(text[: text.rindex(b"end\t")]).hexdigest()]
    assert lines[0] == ["potsherd archive manifest", "1"]
    keys = [line[0] for line in lines]
    columns = keys.index("# kind")
    assert re.fullmatch(
        "archive name generation extra group-size( exclude)*( group)*( retired)*", " ".join(keys[1:columns])
    )
    return lines[1:columns], {unescaped(line[7]): line[:7] for line in lines[columns + 1 :]}


def parts_by_the_page(entry):
    parts = [] if entry[6] == "-" else [part.split(":") for part in entry[6].split(",")]
    parts = [part if len(part) == 4 else [*part, entry[2], entry[1]] for part in parts]
    return [(group, int(start), int(size), digest) for group, start, size, digest in parts]


def test_a_store_is_as_the_page_says():
    header, entries = manifest_by_the_page(STORE["manifest.txt"])
    identifier, name, generation = (line[1] for line in header[:3])
    label, _, text = table_by_the_page(STORE[f"manifest-{generation}.glue"], b"")
    assert (name, label, text) == ("pots", (identifier, int(generation), 1), STORE["manifest.txt"])
    assert {path: entry[6] for path, entry in entries.items() if entry[0] == "link"} == ARCHIVE["links"]
    assert [path for path, entry in entries.items() if entry[0] == "folder"] == ARCHIVE["folders"]

    by_group = {line[1]: {} for line in header if line[0] == "group"}
    for path, file in ARCHIVE["files"].items():
        content, numbers = CONTENTS[path], [str(file["size"]), str(file["modified_ns"]), f"{file['mode']:o}"]
        assert entries[path][:5] == ["file", sha256(content).hexdigest(), *numbers]
        for group, start, size, digest in parts_by_the_page(entries[path]):
            by_group[group][start], content = content[:size], content[size:]
            assert sha256(by_group[group][start]).hexdigest() == digest
        assert not content

    kinds = set()
    for _, name, size, count, leaf, rungs, file_bytes, glue_identifier, unused in (
        x for x in header if x[0] == "group"
    ):
        glue, parts = STORE[f"group-{name}.glue"], dict(sorted(by_group[name].items()))
        data = b"".join(parts.values())
        label, sizes, text = table_by_the_page(glue, data)
        assert label == (identifier, int(name.partition("-")[0]), 0)
        assert list(map(int, (size, count, file_bytes, unused))) == [len(data), len(sizes), len(glue), 0]
        assert (int(leaf), int(rungs)) == (int.from_bytes(glue[30:34]), int.from_bytes(glue[14:17]))
        assert glue_identifier == glue[17:23].hex()
        own = manifest_by_the_page(text)[1].values()
        assert {part[1] for entry in own for part in parts_by_the_page(entry) if part[0] == name} == set(parts)
        kinds |= {entry[0] for entry in own}
    assert kinds == {"file", "partial"}


@needs_program("awk")
@needs_program("sha256sum")
@pytest.mark.skipif(sys.platform != "linux", reason="needs names that are not UTF-8, and GNU's sha256sum")
def test_the_awk_program_on_the_page_checks_files_of_any_name():
    names = [
        "-",
        " a b ",
        "*star",
        "café",
        "tab\t",
        "line\nend\r",
        "back\\slash\\x41\\",
        os.fsdecode(b"\xff\xe9"),
        "%s&",
    ]
    Path("pots").mkdir()
    for name in names:
        Path("pots", name).write_bytes(os.fsencode(name))
    archive.update("pots")
    Path("sums.awk").write_text(*blocks(ROOT / "docs/formats/archive.md", "awk"))

    def check():
        command = "LC_ALL=C awk -f ../sums.awk .potsherd/manifest.txt | sha256sum -c"
        done = subprocess.run(["sh", "-c", command], cwd="pots", capture_output=True, timeout=60)
        return done.returncode, done.stdout.count(b": OK\n")

    assert check() == (0, len(names))
    Path("pots", names[5]).write_text("rot")
    assert check() == (1, len(names) - 1)
