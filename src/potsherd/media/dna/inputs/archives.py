"""The files in a folder, a tar or a zip. Nothing is written under a name that an archive gives."""

import io
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from potsherd.errors import InputError
from potsherd.media.io.streams import label, reason, scratch_file
from potsherd.wording import printable

from .compression import Chunks, chunks_of
from .records import CutShortError

ZIP_MAGIC = b"PK\3\4"
_TAR_BLOCK = 512
_ENCRYPTED = 1

Member = tuple[str, Iterator[bytes]]
"""A name, and chunks that must be taken before the next member is asked for."""


def is_tar(start: bytes) -> bool:
    return start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]


def _is_hidden(path: str) -> bool:
    return any(part.startswith(".") and part not in (".", "..") for part in path.split("/"))


def files_under(folder: str, warnings: list[str]) -> Iterator[str]:
    """In order of name, so that mates are neighbours. Links are followed, but nothing is given twice."""
    seen: set[str] = set()

    def fresh(parent: str, entries: list[str]) -> Iterator[str]:
        for entry in sorted(entries):
            real = os.path.realpath(os.path.join(parent, entry))
            if not _is_hidden(entry) and real not in seen:
                seen.add(real)
                yield entry

    def unreadable(error: OSError) -> None:
        warnings.append(f"cannot read {label(error.filename)}: {reason(error)}")

    seen.add(os.path.realpath(folder))
    for parent, folders, files in os.walk(folder, onerror=unreadable, followlinks=True):
        folders[:] = fresh(parent, folders)
        yield from filter(os.path.isfile, (os.path.join(parent, file) for file in fresh(parent, files)))


def _sound_part(file: IO[bytes]) -> Iterator[bytes]:
    """In small steps, because the step that meets damage is lost."""
    try:
        yield file.read(8 * _TAR_BLOCK)
        while piece := file.read(16 * _TAR_BLOCK):
            yield piece
    except (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError) as error:
        raise CutShortError(printable(error).lower()) from None


def tar_members(chunks: Iterator[bytes]) -> Iterator[Member]:
    try:
        with tarfile.open(fileobj=io.BufferedReader(Chunks(chunks)), mode="r|") as archive:
            for member in archive:
                if member.isfile() and not _is_hidden(member.name) and (file := archive.extractfile(member)):
                    yield member.name, _sound_part(file)
    except tarfile.TarError as error:
        raise CutShortError(printable(error).lower()) from None


def opened_zip(file: IO[bytes], name: str) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(file)
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        raise InputError(f"{name} is a truncated or damaged zip; copy it again, or repair it with zip -FF") from None


def zip_members(archive: zipfile.ZipFile, name: str) -> Iterator[Member]:
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        if member.is_dir() or _is_hidden(member.filename):
            continue
        if member.flag_bits & _ENCRYPTED:
            raise InputError(f"{name} needs a password; unpack it first, and give the folder")
        try:
            file = archive.open(member)
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
            raise InputError(
                f"cannot unpack {name} ({printable(error)}); unpack it first, and give the folder"
            ) from None
        with file:
            yield member.filename, _sound_part(file)


def set_aside(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Asking for the first chunk copies them all to a temporary file, so the archive can move on to a file's mate."""
    with scratch_file() as file:
        damage = None
        try:
            for chunk in chunks:
                file.write(chunk)
        except CutShortError as error:
            damage = error
        file.seek(0)
        yield from chunks_of(file)
        if damage:
            raise damage
