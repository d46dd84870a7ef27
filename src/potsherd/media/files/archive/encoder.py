"""Writes groups. The one pass that encodes a part also hashes it, and verifies it if it was protected before."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from typing import TYPE_CHECKING, NamedTuple

from potsherd.media.files.glue.writer import batch_bytes
from potsherd.memory import keep_freed_batches
from potsherd.progress import Bytes, Lanes, Progress, silent
from potsherd.stages import logged_stage

from .contents import FileRange, NotReadError, read_range
from .entry import Entry, Kind, Part
from .group_file import HEAD_BYTES, Label, StoredPart, head_of, plan_group, write_group
from .manifest import ArchiveManifest, Group
from .store import Store

if TYPE_CHECKING:
    from hashlib import _Hash as Digest

_WORTH_A_LANE = 2**17
_LINE_BYTES = 130  # besides the path

_log = logging.getLogger(__name__)


class OtherContentsError(NotReadError):
    def __init__(self) -> None:
        super().__init__("it does not have its SHA-256")


@dataclass(eq=False, slots=True)
class FileToEncode:
    present: Entry
    """As it was found on the disk."""
    entry: Entry
    """With the parts that it has so far. It is partial until all of a new file has been read."""
    so_far: "Digest | None" = None
    """Of those parts, while it is partial."""
    failure: NotReadError | None = None

    @classmethod
    def new(cls, present: Entry) -> "FileToEncode":
        return cls(present, present._replace(kind=Kind.PARTIAL))


class PartToEncode(NamedTuple):
    file: FileToEncode
    offset: int
    size: int
    old: Part | None = None
    """What it replaces, and must equal."""


Bundle = Sequence[PartToEncode]
"""Parts that go into a group together or not at all."""


class _AbandonedError(Exception):
    pass


@dataclass
class _Reading:
    """What one pass found out about each part. The digests are complete once the lanes are."""

    digests: list["Digest"] = field(default_factory=list)
    heads: list[bytes] = field(default_factory=list)
    so_far: dict[FileToEncode, "Digest"] = field(default_factory=dict)


class Encoder:
    def __init__(self, store: Store, manifest: ArchiveManifest, progress: Progress) -> None:
        """`manifest` is the next one. It gains each group, but the caller puts the entries in."""
        self._store, self._manifest, self._progress = store, manifest, progress
        self._has_begun = False
        self.done = self.total = 0

    def begin(self) -> None:
        if not self._has_begun:
            self._store.begin(self._manifest)
            self._has_begun = True

    def encode(self, bundles: Sequence[Bundle]) -> list[Bundle]:
        """Write one group, of those bundles that can be read and are as they should be. Returns those.

        Parity that has taken in a bad part is worthless, so the group is then begun again without it.
        """
        while bundles := [bundle for bundle in bundles if not any(part.file.failure for part in bundle)]:
            parts = [part for bundle in bundles for part in bundle]
            try:
                self._write(parts)
            except _AbandonedError:
                self.total += sum(part.size for part in parts if not part.file.failure)
            else:
                return bundles
        return []

    def _write(self, parts: list[PartToEncode]) -> None:
        manifest, size = self._manifest, sum(part.size for part in parts)
        self.begin()
        name = f"{manifest.generation}-{os.urandom(6).hex()}"
        text_bytes = sum(_LINE_BYTES + len(part.file.entry.path) for part in parts)
        shape, reading = plan_group(size, len(parts), text_bytes, manifest.settings.extra), _Reading()
        entries: dict[FileToEncode, Entry] = {}

        def describe() -> tuple[list[StoredPart], bytes]:
            entries.update(_entries_after(name, parts, reading))
            text = manifest.header()
            for entry in entries.values():
                text.put(entry)
            found = zip(parts, reading.digests, reading.heads, strict=True)
            return [StoredPart(part.size, digest.digest(), head) for part, digest, head in found], text.text()

        label, data = (
            Label(manifest.archive, manifest.generation, False),
            self._read(parts, reading, batch_bytes(shape)),
        )
        with logged_stage(_log, f"group {name}") as counts, self._store.writing(self._store.group_path(name)) as out:
            framing = write_group(out, shape, label, data, describe, silent)
            counts |= {"parts": len(parts), "bytes": size, "rungs": shape.rungs}
        sizes = size, len(parts), shape.leaf_bytes, shape.rungs, framing.geometry.size
        manifest.groups[name] = Group(name, *sizes, framing.identifier.hex())
        for file, entry in entries.items():
            file.entry, file.so_far = entry, reading.so_far.get(file) if entry.kind == Kind.PARTIAL else None

    def _read(self, parts: list[PartToEncode], reading: _Reading, batch: int) -> Iterator[bytes]:
        """It reads on past a failure, to find all of them in one pass."""
        keep_freed_batches()
        before, stage = 0, Bytes("Protecting")
        with Lanes(sum(part.size for part in parts)) as lanes:
            for number, (file, offset, size, old) in enumerate(parts):
                digests, head, done = [sha256()], b"", 0
                if not old:  # the first part's digest is also the start of the file's
                    digests += [file.so_far.copy()] if file.so_far else []
                    reading.so_far[file] = digests[-1]
                try:
                    for data in read_range(self._store.folder, FileRange(file.present, offset, size), batch, before):
                        for lane, digest in enumerate(digests, number):
                            if size < _WORTH_A_LANE:
                                digest.update(data)
                            else:
                                lanes.start(lane, digest.update, data)
                        head += data[: HEAD_BYTES - len(head)]
                        done += len(data)
                        self._progress(stage, self.done + done, self.total)
                        yield data
                except NotReadError as error:
                    file.failure = error.with_traceback(None)
                    yield from (bytes(min(left, batch)) for left in range(size - done, 0, -batch))
                reading.digests.append(digests[0])
                reading.heads.append(head_of(head))
                before, self.done = before + size, self.done + size


def _entries_after(group: str, parts: list[PartToEncode], reading: _Reading) -> dict[FileToEncode, Entry]:
    """What each file's entry will be, once this group is written."""
    entries: dict[FileToEncode, Entry] = {}
    start = 0
    for (file, offset, size, old), digest in zip(parts, reading.digests, strict=True):
        entry, new = entries.get(file, file.entry), Part(group, start, size, digest.digest())
        if old:
            if new.digest != old.digest:
                file.failure = file.failure or OtherContentsError()
            entry = entry.with_part(offset, new)
        else:
            entry = entry._replace(parts=(*entry.parts, new))
            if offset + size == entry.size:
                entry = entry._replace(kind=Kind.FILE, digest=reading.so_far[file].digest())
        entries[file] = entry
        start += size
    if any(file.failure for file in entries):
        raise _AbandonedError
    return entries
