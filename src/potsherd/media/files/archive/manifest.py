"""An archive's manifest, and its text. docs/formats/archive.md is the format."""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from hashlib import sha256
from typing import NamedTuple

from potsherd.errors import InputError
from potsherd.media.files.request import DEFAULT_EXTRA
from potsherd.media.io import system

from .entry import Entry, UnsoundManifestError, escaped, read_entry, unescaped

DEFAULT_GROUP_BYTES = 10**9
GROUP_NAME = re.compile(r"([0-9]{1,18})-[0-9a-f]{12}")
"""The generation that first held the group, and a random number."""

_FIRST_LINE = "potsherd archive manifest\t1"
_COLUMNS = "# kind\tSHA-256\tbytes\tnanoseconds since 1970\tmode\tinode\tparts, or a link's text\tpath"
_END_BYTES = len("end\t") + 64 + 1
_BATCH_BYTES = 2**17


class Settings(NamedTuple):
    extra: Fraction = DEFAULT_EXTRA
    group_bytes: int = DEFAULT_GROUP_BYTES
    exclude: tuple[str, ...] = ()


class Group(NamedTuple):
    name: str
    size: int
    parts: int
    leaf_bytes: int
    rungs: int
    file_bytes: int
    identifier: str
    unused: int = 0
    """The bytes of its parts that no file has any more."""


@dataclass
class ArchiveManifest:
    """Entries are kept as their lines, and read only when needed: most of a million are never looked into."""

    archive: bytes
    name: str
    """Of the folder."""
    generation: int = 0
    settings: Settings = field(default_factory=Settings)
    groups: dict[str, Group] = field(default_factory=dict)
    retired: list[str] = field(default_factory=list)
    """Groups that are to be deleted, and may still be there."""
    lines: dict[str, str] = field(default_factory=dict)
    """By their paths."""

    def entry(self, path: str) -> Entry:
        return read_entry(self.lines[path])

    def entries(self) -> Iterator[Entry]:
        return map(read_entry, self.lines.values())

    def put(self, entry: Entry) -> None:
        self.lines[entry.path] = entry.line()

    def paths_by_group(self) -> dict[str, list[str]]:
        """The files that have a part in each."""
        by_group: dict[str, list[str]] = {name: [] for name in self.groups}
        for path, line in self.lines.items():
            if line.startswith(("file", "doubtful")) and (parts := line.rsplit("\t", 2)[-2]) != "-":
                for name in {part.partition(":")[0] for part in parts.split(",")}:
                    by_group.setdefault(name, []).append(path)
        return by_group

    def entries_in(self, groups: Collection[str]) -> list[Entry]:
        by_group = self.paths_by_group() if groups else {}
        return [self.entry(path) for path in dict.fromkeys(path for name in groups for path in by_group.get(name, ()))]

    def header(self) -> "ArchiveManifest":
        """Without groups and entries."""
        return replace(self, groups={}, retired=[], lines={})

    def text(self) -> bytes:
        settings = self.settings
        rows: list[Iterable[object]] = [
            ("archive", self.archive.hex()),
            ("name", escaped(self.name)),
            ("generation", self.generation),
            ("extra", f"{settings.extra.numerator}/{settings.extra.denominator}"),
            ("group-size", settings.group_bytes),
            *(("exclude", escaped(pattern)) for pattern in settings.exclude),
            *(("group", *group) for group in self.groups.values()),
            *(("retired", name) for name in self.retired),
        ]
        header = [_FIRST_LINE, *("\t".join(map(str, row)) for row in rows), _COLUMNS]
        body = os.fsencode("\n".join([*header, *map(self.lines.__getitem__, sorted(self.lines)), ""]))
        return body + b"end\t%s\n" % sha256(body).hexdigest().encode()


def read_archive_manifest(text: bytes) -> ArchiveManifest:
    """Raises UnsoundManifestError. No path in what it returns can lead out of the folder by itself."""
    body = memoryview(text)[:-_END_BYTES]
    if text[-_END_BYTES:] != b"end\t%s\n" % sha256(body).hexdigest().encode():
        raise UnsoundManifestError("it does not have its SHA-256")
    if text.startswith(_FIRST_LINE[:-1].encode()) and not text.startswith(f"{_FIRST_LINE}\n".encode()):
        raise InputError("a later version of potsherd wrote this archive; upgrade to read it")
    try:
        header_bytes = text.index(columns := f"\n{_COLUMNS}\n".encode())
        manifest = _read_header(os.fsdecode(text[:header_bytes]).split("\n")[1:])
        for lines in _batches_of_lines(text, header_bytes + len(columns), len(body)):
            paths = [line.rsplit("\t", 1)[1] for line in lines]
            paths = list(map(unescaped, paths)) if "\\" in "".join(paths) else paths
            expected = len(manifest.lines) + len(lines)
            manifest.lines.update(zip(paths, lines, strict=True))
            if len(manifest.lines) < expected or not _are_safe(paths):
                raise UnsoundManifestError("it gives a path twice, or one that leads out of the folder")
    except (ValueError, KeyError, IndexError, TypeError, ZeroDivisionError):
        raise UnsoundManifestError("potsherd did not write it") from None
    return manifest


def _batches_of_lines(text: bytes, start: int, stop: int) -> Iterator[list[str]]:
    """Decoded all at once, the whole text would take four bytes a character if a single name had an emoji."""
    while start < stop:
        end = text.index(b"\n", min(start + _BATCH_BYTES, stop - 1), stop)
        yield os.fsdecode(text[start:end]).split("\n")
        start = end + 1


def _read_header(lines: list[str]) -> ArchiveManifest:
    rows: dict[str, list[list[str]]] = {"exclude": [], "group": [], "retired": []}
    for key, *values in (line.split("\t") for line in lines):
        rows.setdefault(key, []).append(values)
    archive, name, generation, extra, group_bytes = (
        rows[key][0][0] for key in ("archive", "name", "generation", "extra", "group-size")
    )
    numerator, denominator = map(int, extra.split("/"))
    exclude = tuple(unescaped(pattern) for (pattern,) in rows["exclude"])
    settings = Settings(Fraction(numerator, denominator), int(group_bytes), exclude)
    groups = {values[0]: _read_group(values) for values in rows["group"]}
    retired = [each for (each,) in rows["retired"]]
    is_sound = len(archive) == 32 and int(generation) >= 0 and 0 < settings.extra <= 50 and settings.group_bytes > 0
    if not is_sound or not all(map(GROUP_NAME.fullmatch, [*groups, *retired])) or groups.keys() & retired:
        raise ValueError
    return ArchiveManifest(bytes.fromhex(archive), unescaped(name), int(generation), settings, groups, retired)


def _read_group(values: list[str]) -> Group:
    name, size, parts, leaf_bytes, rungs, file_bytes, identifier, unused = values
    group = Group(name, int(size), int(parts), int(leaf_bytes), int(rungs), int(file_bytes), identifier, int(unused))
    if min(group.size, group.leaf_bytes, group.rungs) <= 0:
        raise ValueError
    return group


def _are_safe(paths: Collection[str]) -> bool:
    joined = "/" + "/".join(paths) + "/"
    forbidden = ["//", "/./", "/../", "\0", *(["\\", ":"] if system.IS_WINDOWS else [])]
    return not paths or not any(text in joined for text in forbidden)
