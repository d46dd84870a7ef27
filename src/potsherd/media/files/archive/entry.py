"""One file, link or folder of an archive, and its line in the manifest."""

import os
import re
from enum import StrEnum
from typing import NamedTuple

from potsherd.errors import DecodeError
from potsherd.media.io.metadata import PERMISSION_BITS
from potsherd.wording import quoted

_NEEDS_AN_ESCAPE = re.compile("[\\\\\x00-\x1f\x7f\udc80-\udcff]")
_ESCAPE = re.compile(rb"\\(?:x([0-9a-f]{2})|\\)")
_NOTHING = "-"
LOOKS_COLUMN = len("file\t") + 64 + 1
"""Where the size, time, mode and inode start, in the line of an ordinary file."""


class UnsoundManifestError(DecodeError):
    pass


class Kind(StrEnum):
    FILE = "file"
    DOUBTFUL = "doubtful"
    """A file that had other contents when most times had changed, so that nobody can tell an edit from rot."""
    PARTIAL = "partial"
    """Only in a group's own text: a file whose later parts had not been read yet."""
    LINK = "link"
    FOLDER = "folder"


class Part(NamedTuple):
    """A file is its parts, end to end. This one lies from `start` in its group's data."""

    group: str
    start: int
    size: int
    digest: bytes


PartKey = tuple[int, bytes]
"""Parts with the same size and SHA-256 are the same."""


def key_of(part: Part) -> PartKey:
    return part.size, part.digest


class Entry(NamedTuple):
    """What was found on the disk has no digest and no parts, except that a link's digest is that of its text."""

    path: str
    """Relative to the archive's folder, with "/" on every system."""
    kind: Kind
    size: int
    modified_ns: int
    mode: int
    inode: int
    digest: bytes = b""
    parts: tuple[Part, ...] = ()
    link_text: str = ""

    @property
    def is_file(self) -> bool:
        return self.kind not in (Kind.LINK, Kind.FOLDER)

    def parts_with_offsets(self) -> list[tuple[int, Part]]:
        """Each with where it lies in the file."""
        placed, offset = [], 0
        for part in self.parts:
            placed.append((offset, part))
            offset += part.size
        return placed

    def with_part(self, offset: int, new: Part) -> "Entry":
        """With `new` in place of the part that lies at this offset in the file."""
        return self._replace(parts=tuple(new if at == offset else part for at, part in self.parts_with_offsets()))

    def line(self) -> str:
        if self.kind == Kind.LINK:
            where = escaped(self.link_text)
        elif len(self.parts) == 1 and self.kind != Kind.PARTIAL:
            where = f"{self.parts[0].group}:{self.parts[0].start}"
        else:
            where = ",".join(f"{part.group}:{part.start}:{part.size}:{part.digest.hex()}" for part in self.parts)
        looks = looks_columns(self.size, self.modified_ns, self.mode, self.inode)
        return f"{self.kind}\t{self.digest.hex() or _NOTHING}\t{looks}{where or _NOTHING}\t{escaped(self.path)}"


def looks_columns(size: int, modified_ns: int, mode: int, inode: int) -> str:
    return f"{size}\t{modified_ns}\t{mode:o}\t{inode}\t"


def read_entry(line: str) -> Entry:
    try:
        kind, digest, size, modified_ns, mode, inode, where, path = line.split("\t")
        numbers = int(size), int(modified_ns), int(mode, 8) & PERMISSION_BITS, int(inode)
        entry = Entry(unescaped(path), Kind(kind), *numbers, b"" if digest == _NOTHING else bytes.fromhex(digest))
        if entry.kind == Kind.LINK:
            return entry._replace(link_text=unescaped(where))
        parts = () if where == _NOTHING else tuple(_read_part(text, entry) for text in where.split(","))
        if entry.kind == Kind.PARTIAL or sum(part.size for part in parts) == entry.size:
            return entry._replace(parts=parts)
    except ValueError:
        pass
    raise UnsoundManifestError(f"potsherd did not write this line of the manifest: {quoted(line, 200)}")


def _read_part(text: str, file: Entry) -> Part:
    group, start, *own = text.split(":")
    size, digest = own or (str(file.size), file.digest.hex())
    if int(start) < 0 or int(size) <= 0:
        raise ValueError(text)
    return Part(group, int(start), int(size), bytes.fromhex(digest))


def escaped(text: str) -> str:
    """Control characters, and bytes that are not UTF-8, become \\xNN."""
    return _NEEDS_AN_ESCAPE.sub(lambda found: "\\\\" if found[0] == "\\" else f"\\x{ord(found[0]) & 255:02x}", text)


def unescaped(text: str) -> str:
    if "\\" not in text:
        return text
    plain = _ESCAPE.sub(lambda found: bytes.fromhex(found[1].decode()) if found[1] else b"\\", os.fsencode(text))
    return os.fsdecode(plain)
