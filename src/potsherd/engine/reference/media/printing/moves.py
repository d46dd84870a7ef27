"""Reads and edits the moves of plain G-code, a line at a time."""

import io
import math
import re
import struct
from functools import reduce
from operator import xor

_LETTERS = [bytes([letter]) for letter in b"XYZEFIJRP"]
_NUMBER = rb"[-+]?(?:\d{1,9}+(?:\.\d*+)?+|\.\d++)"
_WORD = re.compile(rb"([XYZEFIJRP])(%s)" % _NUMBER, re.IGNORECASE)
_MOVE = re.compile(
    rb"[ \t\r]*+(?P<summed>(?:N\d{1,9}+)?[ \t\r]*+G(?P<command>0{0,8}[0-3])"
    rb"(?P<words>(?:[ \t\r]*+[XYZEFIJRP]%s)*)[ \t\r]*+)(?:\*(?P<checksum>\d{1,9}+)[ \t\r]*+)?(?:[;\n]|\Z)" % _NUMBER,
    re.IGNORECASE,
)


def scan_moves(text: bytes) -> bytes:
    """A row of doubles for each line: its offset, its motion, and its words X Y Z E F I J R P, or NaN.

    The motion is 1 for G0 and G1, 2 for G2, 3 for G3, and 0 for any line that is not wholly understood as one of those.
    """
    rows, start = bytearray(), 0
    for line in io.BytesIO(text):
        move, words = _parsed(line)
        values = [_value(words[letter][2]) if letter in words else math.nan for letter in _LETTERS]
        rows += struct.pack("11d", start, max(1, int(move["command"])) if move else 0, *values)
        start += len(line)
    return bytes(rows)


def edit_moves(text: bytes, rows: bytes) -> bytes:
    """Takes doubles Z, E and F for each line, with NaN to leave a word alone. Sets the others, and renews checksums."""
    lines = io.BytesIO(text).readlines()
    if len(rows) != 24 * len(lines):
        raise ValueError("there must be a row for each line")
    for at, row in enumerate(struct.iter_unpack("3d", rows)):
        for letter, value in zip((b"Z", b"E", b"F"), row, strict=True):
            if not math.isnan(value):
                lines[at] = _with_word(lines[at], letter, value)
    return b"".join(lines)


def _parsed(line: bytes) -> tuple[re.Match[bytes] | None, dict[bytes, re.Match[bytes]]]:
    move = _MOVE.match(line)
    if not move or (move["checksum"] and int(move["checksum"]) != reduce(xor, move["summed"])):
        return None, {}
    found = list(_WORD.finditer(line, *move.span("words")))
    words = {word[1].upper(): word for word in found}
    return (move, words) if len(words) == len(found) else (None, {})


def _value(number: bytes) -> float:
    """Decimals after the ninth are dropped."""
    whole, _, decimals = number.lstrip(b"+-").partition(b".")
    return int(whole + decimals[:9].ljust(9, b"0")) / (-1e9 if number.startswith(b"-") else 1e9)


def _written(value: float) -> bytes:
    """To seven decimals, without trailing zeros."""
    if not abs(value) < 1e9:
        raise ValueError("a number is too large for G-code")
    steps = round(abs(value) * 10**7)
    sign = b"-" if value < 0 and steps else b""
    return sign + (b"%d.%07d" % divmod(steps, 10**7)).rstrip(b"0").rstrip(b".")


def _with_word(line: bytes, letter: bytes, value: float) -> bytes:
    move, words = _parsed(line)
    if not move:
        raise ValueError("only a move can be edited")
    if letter in words:
        (start, end), new = words[letter].span(2), _written(value)
    else:
        start = end = move.end("words")
        new = b" " + letter + _written(value)
    if not move["checksum"]:
        return line[:start] + new + line[end:]
    head = line[:start] + new + line[end : move.end("summed")]
    return head + b"*%d" % reduce(xor, head[move.start("summed") :]) + line[move.end("checksum") :]
