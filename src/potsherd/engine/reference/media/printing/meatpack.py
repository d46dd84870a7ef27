"""MeatPack, as binary G-code uses it: two common characters to a byte, and moves without their spaces.

The low nibble comes first. A nibble of 15 means that the character follows as a whole byte. After a newline in the low
nibble, the high one is padding.
"""

import re
import sys
from functools import cache

_WITH_SPACES = b"0123456789. \nGX"
_WITHOUT_SPACES = b"0123456789.E\nGX"
_NEWLINE_NIBBLE, _WHOLE_BYTE_NIBBLE = 12, 15
_COMMAND = b"\xff\xff"
_PACKING_ON, _PACKING_OFF, _RESET, _NO_SPACES, _SPACES = b"\xfb", b"\xfa", b"\xf9", b"\xf7", b"\xf6"

# A packed byte with a nibble of 15, and the one or two whole bytes that it announces.
_ESCAPE = re.compile(
    rb"([\x0f\x1f\x2f\x3f\x4f\x5f\x6f\x7f\x8f\x9f\xaf\xbf\xcf\xdf\xef\xf0-\xfb\xfd-\xff])((?<=\xff)..|(?<!\xff).)",
    re.DOTALL,
)

_PARAMETERS = b"XYZEFIJRSGPWHCA"  # those before which libbgcode puts a space back
_TIGHT_MOVES = re.compile(rb"^(?:G\d[-\d.%s]*+\n)+" % _PARAMETERS, re.MULTILINE)
_SPACED_MOVES = re.compile(rb"^(?:G\d[\d.]*+(?: [%s][-\d.]*+)*+\n)+" % _PARAMETERS, re.MULTILINE)
_COMMENTS = re.compile(rb"^((?:;.*\n)+)", re.MULTILINE)
_BLANK_LINES = re.compile(rb"\n\n+")


def unpack_meatpack(data: bytes) -> bytes:
    """The text, with spaces in its moves and no blank lines. Raises `ValueError` if it ends inside a character."""
    first, *commanded = data.split(_COMMAND)
    parts, packing, alphabet = [first], False, _WITH_SPACES
    for part in commanded:
        command, part = part[:1], part[1:]
        if command in (_PACKING_ON, _PACKING_OFF, _RESET):
            packing = command == _PACKING_ON
        elif command in (_NO_SPACES, _SPACES):
            alphabet = _WITH_SPACES if command == _SPACES else _WITHOUT_SPACES
        parts.append(_unpacked_run(part, alphabet) if packing else part)
    return _TIGHT_MOVES.sub(_spaced, _BLANK_LINES.sub(b"\n", b"".join(parts)))


def pack_meatpack(text: bytes) -> bytes:
    """Whole lines. As in libbgcode, comments are left unpacked."""
    text = _SPACED_MOVES.sub(lambda moves: moves[0].replace(b" ", b""), text)
    parts = [_COMMAND + _PACKING_ON + _COMMAND + _NO_SPACES]
    for number, run in enumerate(_COMMENTS.split(text)):
        if number % 2:
            parts += [_COMMAND + _PACKING_OFF, run, _COMMAND + _PACKING_ON]
        else:
            even_lines = [line + (b"\n" if len(line) % 2 else b"\n\n") for line in run.split(b"\n") if line]
            parts += map(_packed_pair, memoryview(b"".join(even_lines)).cast("H"))
    return b"".join(parts)


def _unpacked_run(run: bytes, alphabet: bytes) -> bytes:
    pieces = _ESCAPE.split(run)
    whole_bytes = b"".join(pieces[2::3])
    del pieces[2::3]
    template = b"".join(map(_templates(alphabet).__getitem__, b"".join(pieces)))
    try:
        return template % tuple(whole_bytes)
    except TypeError:
        raise ValueError("a whole byte is announced, and missing") from None


@cache
def _templates(alphabet: bytes) -> list[bytes]:
    """The text of each packed byte, with %c where a whole byte belongs."""
    texts = [*(bytes([character]) for character in alphabet), b"%c"]
    return [texts[low] + (b"" if low == _NEWLINE_NIBBLE else texts[high]) for high in range(16) for low in range(16)]


@cache
def _packed_pair(pair: int) -> bytes:
    characters = pair.to_bytes(2, sys.byteorder)
    low, high = (_WITHOUT_SPACES.index(c) if c in _WITHOUT_SPACES else _WHOLE_BYTE_NIBBLE for c in characters)
    return bytes([high << 4 | low]) + characters.translate(None, _WITHOUT_SPACES)


def _spaced(moves: re.Match[bytes]) -> bytes:
    text = moves[0]
    for letter in _PARAMETERS:
        text = text.replace(b"%c" % letter, b" %c" % letter)
    return text.replace(b"\n ", b"\n").lstrip()
