"""Fragment files: one fragment a line, with # comments."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from bitarray import bitarray

from potsherd.codes.base import Code
from potsherd.codes.names import load
from potsherd.errors import InputError
from potsherd.limits import MAX_FRAGMENTS, MAX_LENGTH
from potsherd.wording import quoted

from .io.streams import StrPath, label, read_bytes
from .io.text import decode_text

MAX_TEXT_BYTES = MAX_LENGTH + 2**24
_BITS_IN_A_PART = 2**20

_PROTECTED_FILE = re.compile(b"\xa7[SG][\x01-\x08]")
_QUOTES = "\"'`\u2018\u2019\u201c\u201d\u201e\u00ab\u00bb"
_SPACING = r"\s_\u200b-\u200f\u2060"
_DIGITS = "01\uff10\uff11"
_BEFORE = re.compile(rf"[{_SPACING}{_QUOTES},;]*(?:0[bB])?")
_BITS = re.compile(rf"[{_DIGITS}{_SPACING}]*")
_AFTER = re.compile(rf"[{_SPACING}{_QUOTES},;]*(?:#.*)?")
_NOT_A_DIGIT = re.compile(rf"[{_SPACING}]+")
_CODE_LINE = re.compile(rf"#\s*code\s*[:=][\s{_QUOTES}]*([^\s,;#{_QUOTES}]+)", re.IGNORECASE)


@dataclass
class Fragments:
    """The fragments of some files, where each stood, and the code that the files name."""

    bits: list[bitarray | str | list[float]] = field(default_factory=list)
    origins: list[str] = field(default_factory=list)
    code: Code | None = None


def read_fragments(paths: Iterable[StrPath], code: Code | None = None) -> Fragments:
    """Read files. Any code that they name must be `code`, if that is given."""
    found = Fragments(code=code)
    names = []
    for path in paths:
        names.append(label(path))
        add_fragments(read_bytes(path, MAX_TEXT_BYTES), label(path), found)
    if not found.bits:
        raise InputError(f"no fragments in {', '.join(names)}: expected lines of 0s and 1s")
    return found


def add_fragments(data: bytes, name: str, found: Fragments) -> None:
    if _PROTECTED_FILE.match(data) or (name.lower().endswith((".sherd", ".glue")) and b"\xa7S" in data):
        raise InputError(f"{name} is a protected file, not lines of bits; get it back with 'potsherd recover'")
    _parse(decode_text(data, name), name, found)


def _parse(text: str, name: str, found: Fragments) -> None:
    # The code comes first, wherever it is named, because it says what a fragment may be.
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if "#" in line and (named := _CODE_LINE.search(line)):
            _note_code(named[1], f"{name}, line {number}", found)
    takes_odds = found.code is not None and found.code._takes_odds
    for number, line in enumerate(lines, 1):
        origin = f"{name}, line {number}"
        if fragment := (takes_odds and _soft_fragment(line, origin)) or _bits(line, origin):
            if len(found.bits) == MAX_FRAGMENTS:
                raise InputError(f"{origin}: more than {MAX_FRAGMENTS:,} fragments, which is the limit")
            found.bits.append(fragment)
            found.origins.append(origin)


def _bits(line: str, origin: str) -> bitarray:
    before = _BEFORE.match(line)
    assert before
    body = _BITS.match(line, before.end())
    assert body
    after = _AFTER.match(line, body.end())
    assert after
    if after.end() < len(line):
        # With more on the line, a separator is the doubtful character: one fragment, or two?
        at = body.end()
        advice = "correct it, or split the fragment there onto two lines"
        if line[at] == "?":
            advice += ". Only a stream code takes unread bits"
        raise InputError(f"{origin}, column {at + 1}: found {quoted(line[at])} where 0 or 1 was expected; {advice}")
    return bitarray(_plain_digits(body[0]), "big")


def _plain_digits(digits: str) -> str:
    if digits.isascii() and digits.isdigit():
        return digits
    return _NOT_A_DIGIT.sub("", digits).replace("\uff10", "0").replace("\uff11", "1").replace("\uff1f", "?")


def _soft_fragment(line: str, origin: str) -> str | list[float] | None:
    """Bits with `?` for unread ones, or log-odds. None for a line of plain bits."""
    content = re.sub(f"[{_QUOTES}]", "", line.partition("#")[0]).strip().strip(",;[]").replace("\u2212", "-")
    digits = _plain_digits(content)
    if re.fullmatch("[01?]*", digits):
        return digits if "?" in digits else None
    if not re.search("[-.2-9]", content):
        return None
    # Where something else parts the numbers, a comma between digits is a decimal comma.
    if re.search(r"[\s;]", content) and "." not in content:
        content = re.sub(r"(?<=[0-9]),(?=[0-9])", ".", content)
    odds = []
    for cell in re.split(r"\s*[,;]\s*|\s+", content.strip()):
        try:
            odds.append(0.0 if cell in ("", "?") else float(cell))
        except ValueError:
            raise InputError(f"{origin}: found {quoted(cell)} where log-odds such as -2.5 were expected") from None
    if len(odds) == 1:
        return None  # a mistyped bit, which the reader of bits points out
    return odds


def _note_code(name: str, origin: str, found: Fragments) -> None:
    try:
        code = load(name)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    if found.code and found.code != code:
        raise InputError(
            f"{origin} names the code {code.name}, but {found.code.name} was named before; "
            "correct one of them, or decode each code's fragments alone"
        )
    found.code = code


def fragment_text(fragments: Iterable[bitarray], code: Code | None, comments: Iterable[str] = ()) -> Iterator[bytes]:
    """A fragment file in parts, since the text is eight times as large as the bits."""
    heading = [f"code: {code.name}"] if code else []
    part = bytearray("".join(f"# {comment}\n" for comment in (*heading, *comments)).encode())
    for fragment in fragments:
        for start in range(0, len(fragment), _BITS_IN_A_PART):
            part += fragment[start : start + _BITS_IN_A_PART].to01().encode()
            if len(part) >= _BITS_IN_A_PART:
                yield bytes(part)
                part.clear()
        part += b"\n"
    yield bytes(part)


def format_fragments(fragments: Iterable[bitarray], code: Code | None, comments: Iterable[str] = ()) -> bytes:
    return b"".join(fragment_text(fragments, code, comments))
