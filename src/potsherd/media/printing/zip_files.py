"""Zip archives, read within a limit."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO
from xml.etree.ElementTree import ParseError

from potsherd.errors import InputError
from potsherd.wording import printable

MAX_UNPACKED_BYTES = 2**30
ZIP_MAGIC = b"PK"


@contextmanager
def opened_archive(file: BinaryIO, name: str) -> Iterator[zipfile.ZipFile]:
    """zipfile never yields more than an entry declares, so the declared sizes bound the work."""
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes")
            if any(entry.flag_bits & 1 for entry in archive.infolist()):
                raise InputError(f"{name} is encrypted; export it again without a password")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ParseError) as error:
        raise InputError(f"{name} is a truncated or damaged archive ({printable(error)}); export it again") from None
