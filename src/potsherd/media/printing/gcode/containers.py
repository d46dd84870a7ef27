"""The files that G-code comes in: plain text, .bgcode and .gcode.3mf. Each opens as plain text, and takes it back."""

import hashlib
import logging
import os
import shutil
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from copy import copy
from dataclasses import dataclass, field
from typing import IO, BinaryIO

from potsherd.errors import InputError
from potsherd.media.io.streams import CHUNK_BYTES, StrPath, label, reading_sized, scratch_file
from potsherd.media.printing.zip_files import ZIP_MAGIC, opened_archive
from potsherd.progress import Progress
from potsherd.stages import logged_stage
from potsherd.wording import printable

from . import bgcode

MAX_GCODE_BYTES = 2**33
_MOST_PLATES = 100

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plate:
    """The plain G-code of one print, and any settings that are kept outside it."""

    name: str
    text: BinaryIO
    settings: Mapping[str, str] = field(default_factory=dict)


Rewrite = Callable[[Plate, BinaryIO], None]
"""Writes a plate's new G-code to an empty file, which it may also seek in and read."""


class Container(ABC):
    suffix: str
    plates: list[Plate]

    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file, self.name = file, name

    @abstractmethod
    def unpack(self, stack: ExitStack, progress: Progress) -> None:
        """Find the plates. Their files last as long as `stack`."""

    @abstractmethod
    def write(self, out: BinaryIO, rewrite: Rewrite) -> None:
        """Write a file of the same kind, which differs only in its G-code and the checksums of that."""

    def copy(self, out: BinaryIO) -> None:
        self._file.seek(0)
        shutil.copyfileobj(self._file, out)

    def _spooled(self, chunks: Iterable[bytes], stack: ExitStack, progress: Progress) -> BinaryIO:
        text = stack.enter_context(scratch_file())
        size = os.fstat(self._file.fileno()).st_size
        for chunk in chunks:
            text.write(chunk)
            if text.tell() > MAX_GCODE_BYTES:
                raise InputError(f"{self.name} unpacks to more than the limit of {MAX_GCODE_BYTES:,} bytes")
            progress("Unpacking G-code", self._file.tell(), size)
        text.seek(0)
        return text


class _Plain(Container):
    suffix = ".gcode"

    def unpack(self, stack: ExitStack, progress: Progress) -> None:
        self._file.seek(0)
        self.plates = [Plate(self.name, self._file)]

    def write(self, out: BinaryIO, rewrite: Rewrite) -> None:
        self._file.seek(0)
        rewrite(self.plates[0], out)


class _Binary(Container):
    suffix = ".bgcode"

    def unpack(self, stack: ExitStack, progress: Progress) -> None:
        settings: dict[str, str] = {}
        self._file.seek(len(bgcode.MAGIC))
        text = self._spooled(bgcode.gcode_chunks(self._file, self.name, settings), stack, progress)
        self.plates = [Plate(self.name, text, settings)]

    def write(self, out: BinaryIO, rewrite: Rewrite) -> None:
        with _rewritten(self.plates[0], rewrite) as text:
            self._file.seek(len(bgcode.MAGIC))
            bgcode.replace_gcode(self._file, text, out, self.name)


class _Archive(Container):
    """Bambu Studio and OrcaSlicer keep each plate as Metadata/plate_N.gcode, beside its MD5 in upper-case hex."""

    suffix = ".3mf"

    def unpack(self, stack: ExitStack, progress: Progress) -> None:
        self._archive = stack.enter_context(opened_archive(self._file, self.name))
        names = self._archive.namelist()
        if len(set(map(str.lower, names))) < len(names):
            raise InputError(f"{self.name} has two entries of one name; export it again")
        self._entries = [name for name in names if name.lower().endswith(".gcode")]
        if not self._entries:
            raise InputError(f"{self.name} holds no G-code; slice it first, and give the file that the slicer exports")
        if len(self._entries) > _MOST_PLATES:
            raise InputError(f"{self.name} has {len(self._entries):,} plates, and the limit is {_MOST_PLATES}")
        self.plates = []
        for entry in self._entries:
            with self._archive.open(entry) as packed:
                text = self._spooled(read_chunks(packed), stack, progress)
            self.plates.append(Plate(f"{printable(entry)} in {self.name}", text))

    def write(self, out: BinaryIO, rewrite: Rewrite) -> None:
        with ExitStack() as stack, zipfile.ZipFile(out, "w") as archive:
            texts, digests = {}, {}
            for name, plate in zip(self._entries, self.plates, strict=True):
                text = texts[name] = stack.enter_context(_rewritten(plate, rewrite))
                digest = hashlib.md5(usedforsecurity=False)
                for chunk in read_chunks(text):
                    digest.update(chunk)
                digests[f"{name}.md5".lower()] = digest.hexdigest().upper()

            archive.comment = self._archive.comment
            for entry in self._archive.infolist():
                new_entry = copy(entry)
                if entry.filename.lower() in digests:
                    archive.writestr(new_entry, digests[entry.filename.lower()])
                    continue
                with texts.get(entry.filename) or self._archive.open(entry) as source:
                    if entry.filename in texts:
                        source.seek(0)
                    with archive.open(new_entry, "w") as packed:
                        shutil.copyfileobj(source, packed)


SUFFIXES = (_Plain.suffix, _Binary.suffix, _Archive.suffix)


@contextmanager
def opened_gcode(path: StrPath, progress: Progress) -> Iterator[Container]:
    """The contents tell the kind, since a slicer's temporary file may have any name."""
    with ExitStack() as stack:
        file, size = stack.enter_context(reading_sized(path, MAX_GCODE_BYTES))
        start = file.read(len(bgcode.MAGIC))
        kind = _Binary if start == bgcode.MAGIC else _Archive if start.startswith(ZIP_MAGIC) else _Plain
        container = kind(file, label(path))
        with logged_stage(_log, f"open {container.suffix}") as counts:
            container.unpack(stack, progress)
            counts.update(bytes=size, plates=len(container.plates))
        yield container


@contextmanager
def _rewritten(plate: Plate, rewrite: Rewrite) -> Iterator[BinaryIO]:
    with scratch_file() as text:
        plate.text.seek(0)
        rewrite(plate, text)
        text.seek(0)
        yield text


def read_chunks(file: IO[bytes]) -> Iterator[bytes]:
    while chunk := file.read(CHUNK_BYTES):
        yield chunk
