"""Text as people save it."""

import codecs
import re

from potsherd.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LINE_END = re.compile("\r*\n|[\r\x85\u2028\u2029]")


def encoding_of(start: bytes) -> str:
    """UTF-16 or UTF-32 by a mark or by the zero bytes, and otherwise UTF-8."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[:512:2], start[1:512:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def decode_text(data: bytes, name: str) -> str:
    """Decode, taking what is not UTF-8 as Windows-1252, and end every line with a newline alone."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{name} is not whole {encoding.upper()} text (at byte {error.start:,})") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    return LINE_END.sub("\n", text) if "\r" in text or not text.isascii() else text
