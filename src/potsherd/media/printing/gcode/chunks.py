"""Cuts the text of G-code into chunks of whole lines, so that a file of any size is read in little memory."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from potsherd.errors import InputError
from potsherd.media.io.streams import scratch_file
from potsherd.media.io.text import encoding_of
from potsherd.progress import Progress
from potsherd.wording import in_bytes

CHUNK_BYTES = 2**19
_LONGEST_LINE = 2**23
_MOST_LINES = 2**16
_BINARY = "It is damaged, or in a format that is not supported; export plain G-code"
_LONE_RETURN = re.compile(rb"\r(?=[^\r\n])")


def refusal(name: str, line: int, reason: str, kind: type[InputError] = InputError) -> InputError:
    """`line` counts from 0."""
    return kind(f"{name}, line {line + 1}: {reason}").with_details(line=int(line) + 1)


def exact_chunks(source: IO[bytes], name: str, stage: str, progress: Progress) -> Iterator[bytes]:
    """The file's own bytes. Refuses text that printers would not all read alike."""
    for first_line, text in _chunks(source, name, stage, progress):
        if (at := text.find(b"\0")) >= 0:
            is_wide_text = not first_line and encoding_of(text).startswith(("utf-16", "utf-32"))
            remedy = "If it was saved as UTF-16, save it as UTF-8" if is_wide_text else _BINARY
            reason = f"a zero byte, so this is not plain G-code. {remedy}"
            raise refusal(name, first_line + text.count(b"\n", 0, at), reason)
        if lone := _lone_return(text):
            reason = "a lone carriage return, at which only some printers end a line. Save it with LF or CRLF endings"
            raise refusal(name, first_line + text.count(b"\n", 0, lone.start()), reason)
        yield text


def tolerant_chunks(source: IO[bytes], name: str, stage: str, progress: Progress) -> Iterator[bytes]:
    """The text however it was saved, with a line feed at the end of each line."""
    source.seek(0)
    start = source.read(CHUNK_BYTES)
    encoding = encoding_of(start)
    if encoding == "utf-8" and not _lone_return(start):
        for _, text in _chunks(source, name, stage, progress):
            yield text.replace(b"\r", b"\n") if _lone_return(text) else text
        return
    with scratch_file() as converted:
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), translate=True)
        source.seek(0)
        while data := source.read(CHUNK_BYTES):
            converted.write(decoder.decode(data).encode())
        yield from (text for _, text in _chunks(converted, name, stage, progress))


def _lone_return(text: bytes) -> re.Match[bytes] | None:
    return _LONE_RETURN.search(text) if b"\r" in text else None


def _chunks(source: IO[bytes], name: str, stage: str, progress: Progress) -> Iterator[tuple[int, bytes]]:
    """Each with the number of its first line."""
    size, first_line = source.seek(0, io.SEEK_END), 0
    source.seek(0)
    while text := source.read(CHUNK_BYTES):
        if (lines := _line_feeds(text)) > _MOST_LINES:  # memory goes by lines
            source.seek(_MOST_LINES - len(text), io.SEEK_CUR)
            text = text[:_MOST_LINES]
            lines = _line_feeds(text)
        rest = source.readline(_LONGEST_LINE)
        yield first_line, text + rest
        if len(rest) == _LONGEST_LINE:  # only now, since the caller may find the cause, such as lone carriage returns
            raise refusal(name, first_line + lines, f"a line of over {in_bytes(_LONGEST_LINE)}, so this is not G-code")
        first_line += lines + 1
        progress(stage, source.tell(), size)


def _line_feeds(text: bytes) -> int:
    """Several times as fast as `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))
