"""The files that G-code comes in: plain, .bgcode, .gcode.3mf, .gz and .gx. Each opens as text, and takes it back."""

import gzip
import hashlib
import logging
import os
import shutil
import zipfile
import zlib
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
from .unsupported import START_BYTES, refuse_by_suffix, refuse_unsupported

MAX_GCODE_BYTES = 2**33
_MOST_PLATES = 100
_MOST_PICTURE_BYTES = 2**24
_GZIP_LEVEL = 6  # as the gzip program has it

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
    magic: bytes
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
        refuse_unsupported(self._file.read(START_BYTES), self.name)
        self._file.seek(0)
        self.plates = [Plate(self.name, self._file)]

    def write(self, out: BinaryIO, rewrite: Rewrite) -> None:
        self._file.seek(0)
        rewrite(self.plates[0], out)


class _Binary(Container):
    suffix = ".bgcode"
    magic = bgcode.MAGIC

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
    magic = ZIP_MAGIC

    def unpack(self, stack: ExitStack, progress: Progress) -> None:
        self._archive = stack.enter_context(opened_archive(self._file, self.name))
        names = self._archive.namelist()
        if len(set(map(str.lower, names))) < len(names):
            raise InputError(f"{self.name} has two entries of one name; export it again")
        self._entries = [name for name in names if name.lower().endswith(".gcode")]
        if not self._entries:
            refuse_by_suffix(self.name)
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


class _Gzip(Container):
    suffix = ".gz"
    magic = b"\x1f\x8b"

    def unpack(self, stack: ExitStack, progress: Progress) -> None:
        self._file.seek(0)
        try:
            with gzip.GzipFile(fileobj=self._file, mode="rb") as packed:
                text = self._spooled(iter(lambda: packed.read(CHUNK_BYTES), b""), stack, progress)
        except (gzip.BadGzipFile, zlib.error, EOFError) as error:
            raise InputError(f"{self.name} is truncated or damaged ({printable(error)}); compress it again") from None
        start = text.read(START_BYTES)
        if (inner := _kind(start)) is not _Plain:
            raise InputError(f"{self.name} holds a {inner.suffix} file, not plain G-code; unpack it first")
        refuse_unsupported(start, f"the file in {self.name}")
        text.seek(0)
        self.plates = [Plate(self.name, text)]

    def write(self, out: BinaryIO, rewrite: Rewrite) -> None:
        # With no name or time, the same stamp gives the same bytes.
        with _rewritten(self.plates[0], rewrite) as text, gzip.GzipFile("", "wb", _GZIP_LEVEL, out, mtime=0) as packed:
            shutil.copyfileobj(text, packed)


class _FlashForge(Container):
    """A header and a picture, and then plain G-code. The header has no checksum, and no length of the G-code."""

    suffix = ".gx"
    magic = b"xgcode 1.0"
    _OFFSET_AT, _HEADER_BYTES = 24, 58  # the offset at 20 is that of a second picture, if there is one

    def unpack(self, stack: ExitStack, progress: Progress) -> None:
        self._file.seek(self._OFFSET_AT)
        self._offset = int.from_bytes(self._file.read(4), "little")
        if not self._HEADER_BYTES <= self._offset <= min(_MOST_PICTURE_BYTES, self._file.seek(0, os.SEEK_END)):
            raise InputError(f"{self.name} is a truncated or damaged FlashForge .gx; slice it again")
        self._file.seek(self._offset)
        self.plates = [Plate(self.name, self._spooled(read_chunks(self._file), stack, progress))]

    def write(self, out: BinaryIO, rewrite: Rewrite) -> None:
        with _rewritten(self.plates[0], rewrite) as text:
            self._file.seek(0)
            out.write(self._file.read(self._offset))
            shutil.copyfileobj(text, out)


_PACKED_KINDS = (_Binary, _Archive, _Gzip, _FlashForge)
SUFFIXES = (_Plain.suffix, _Binary.suffix, _Archive.suffix, _Gzip.suffix)
"""Those that promise one kind. People give plain G-code the name .gx too."""


def _kind(start: bytes) -> type[Container]:
    return next((kind for kind in _PACKED_KINDS if start.startswith(kind.magic)), _Plain)


@contextmanager
def opened_gcode(path: StrPath, progress: Progress) -> Iterator[Container]:
    """The contents tell the kind, since a slicer's temporary file may have any name."""
    with ExitStack() as stack:
        file, size = stack.enter_context(reading_sized(path, MAX_GCODE_BYTES))
        container = _kind(file.read(START_BYTES))(file, label(path))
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
