"""Tells which kind of text a file is, and reads it."""

import codecs
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from potsherd.media.io.text import encoding_of

from . import alignments, fastx, sam, sheets
from .records import MAX_READ_BASES, NotReadsError, Records, grouped

_TELLING_LINES = 200
_STRAY_ZEROS = 2


def is_text(start: bytes) -> bool:
    return encoding_of(start) != "utf-8" or start[:512].rstrip(b"\0").count(0) <= _STRAY_ZEROS


def _lines(first: bytes, chunks: Iterator[bytes], name: str) -> Iterator[list[bytes]]:
    """The whole lines in each chunk, as UTF-8."""
    encoding = encoding_of(first)
    rest = b""
    decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)("replace")
    for chunk in chain([first], chunks):
        text = rest + (decoder.decode(chunk).encode() if decoder else chunk)
        if not text.isascii():
            text = text.replace(codecs.BOM_UTF8, b"").replace("\N{NO-BREAK SPACE}".encode(), b" ")
        if b"\r" in text:
            # A carriage return at the very end may be half of a line ending, so it waits for the next chunk.
            end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
            lines, rest = text[:end].splitlines(), text[end:]
        else:
            lines = text.split(b"\n")
            rest = lines.pop()
        if len(rest) > MAX_READ_BASES:
            raise NotReadsError(f"{name} has a line past the limit of {MAX_READ_BASES:,} bases")
        yield lines
    yield [rest.rstrip(b"\0\x1a\r")]


def from_text(first: bytes, chunks: Iterator[bytes], name: str, names: Counter[str], named: bool) -> Iterator[Records]:
    """`named` is whether the user named this very file, which then needs less to pass for a sheet."""
    groups = _lines(first, chunks, name)
    opening = first.decode(encoding_of(first), "replace").replace("\ufeff", "").encode().rstrip(b"\0\x1a")
    telling = list(islice(filter(None, map(bytes.strip, opening.splitlines())), _TELLING_LINES))
    lines = chain.from_iterable(groups)
    if telling and sam.starts_sam(telling[0]):
        return grouped(sam.from_sam(lines, name, names))
    if telling and alignments.starts_alignment(telling):
        return grouped(alignments.from_alignment(lines, names))
    if not fastx.has_headers(telling) and sheets.is_sheet(telling, named):
        return grouped(sheets.from_lines(lines, name, names))
    return fastx.from_fastx(groups, name, names)
