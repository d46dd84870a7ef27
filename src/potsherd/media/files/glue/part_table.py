"""What version 2 of .glue has in place of a tree: a table of its data's parts, and a text that says what they are."""

import zlib
from struct import Struct
from typing import NamedTuple

from xxhash import xxh3_64_digest

from potsherd.errors import InputError

from .manifest import MAX_ENTRIES, Entry, Kind, Manifest, UnsoundError

SEED_BYTES = 16
HEAD_BYTES = 512
MAX_TEXT_BYTES = 2**30
_START = Struct(f">{SEED_BYTES}s16sQBII")
_PART = Struct(">Q32s8s")
_FASTEST = 1  # hashes in hex make up much of a text, and no level does better on them


class Label(NamedTuple):
    archive: bytes
    generation: int
    is_manifest: bool


class StoredPart(NamedTuple):
    """No part is empty."""

    size: int
    digest: bytes
    head: bytes


def head_of(start: bytes) -> bytes:
    """What tells the sector at which a part may begin. `start` is the part, or at least its first HEAD_BYTES."""
    return xxh3_64_digest(bytes(start[:HEAD_BYTES]).ljust(HEAD_BYTES, b"\0"))


class PartTable(NamedTuple):
    seed: bytes
    label: Label
    parts: list[StoredPart]
    text_bytes: int
    packed_text: bytes

    @classmethod
    def of(cls, seed: bytes, label: Label, parts: list[StoredPart], text: bytes) -> "PartTable":
        if len(text) > MAX_TEXT_BYTES or len(parts) >= MAX_ENTRIES:
            raise InputError("there are too many files for one archive; make an archive of each of its folders")
        return cls(seed, label, parts, len(text), zlib.compress(text, _FASTEST))

    def packed(self) -> bytes:
        start = _START.pack(self.seed, *self.label, len(self.parts), self.text_bytes)
        return b"".join([start, *[_PART.pack(*part) for part in self.parts], self.packed_text])

    def text(self) -> bytes:
        unpacker = zlib.decompressobj()
        try:
            text = unpacker.decompress(self.packed_text, self.text_bytes + 1)
        except zlib.error:
            raise UnsoundError("its text cannot be unpacked") from None
        if len(text) != self.text_bytes or not unpacker.eof or unpacker.unused_data:
            raise UnsoundError("its text does not have its stated length")
        return text

    def as_manifest(self) -> Manifest:
        """A folder in which entry n + 1 is part n."""
        files = [Entry(Kind.FILE, 1, b"part %d" % n, 0, 0, part.size, part.digest) for n, part in enumerate(self.parts)]
        return Manifest([Entry(Kind.FOLDER, 0, b"group", 0, 0), *files])


def table_bytes(parts: int, packed_text_bytes: int) -> int:
    return _START.size + parts * _PART.size + packed_text_bytes


def read_part_table(packed: bytes) -> PartTable:
    if len(packed) < _START.size:
        raise UnsoundError("its table of parts is cut short")
    seed, archive, generation, kind, count, text_bytes = _START.unpack_from(packed)
    stop = table_bytes(count, 0)
    if stop > len(packed) or count >= MAX_ENTRIES or text_bytes > MAX_TEXT_BYTES or kind > 1 or (kind and count):
        raise UnsoundError("its table of parts is not within the limits")
    parts = list(map(StoredPart._make, _PART.iter_unpack(packed[_START.size : stop])))
    if not all(part.size for part in parts):
        raise UnsoundError("it has an empty part")
    return PartTable(seed, Label(archive, generation, bool(kind)), parts, text_bytes, packed[stop:])
