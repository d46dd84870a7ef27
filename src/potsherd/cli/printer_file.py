"""The TOML file in which a farm keeps the options of `print stamp` for one printer."""

import os
import tomllib
from collections.abc import Callable
from typing import Any

from potsherd.errors import InputError
from potsherd.media.io.streams import label, read_bytes
from potsherd.media.io.text import decode_text
from potsherd.wording import listed, printable, quoted

from .options import decimal, integer

_MOST_BYTES = 2**16


def _text(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError("it must be text, in quotation marks")
    if any(character < " " for character in value):
        raise InputError("it holds a control character; put a path with backslashes in 'single quotes'")
    return value.strip()


def _texts(value: object) -> list[str]:
    return [_text(each) for each in (value if isinstance(value, list) else [value])]


def _switch(value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError("it must be true or false, with no quotation marks")
    return value


_READERS: dict[str, Callable[[object], object]] = {
    "firmware": _text,
    "nozzle": lambda value: decimal(str(value)),
    "max-layer": lambda value: decimal(str(value)),
    "register": _text,
    "bits": lambda value: integer(str(value)),
    "allow": _texts,
    "or-unstamped": _switch,
}


def read_printer_file(path: str) -> dict[str, Any]:
    """The options, under the names of `printing.stamp`'s arguments."""
    from potsherd.media.printing.stamp.options import checked_options

    name, found = label(path), dict[str, Any]()
    for key, value in _table(path).items():
        flag = key.strip().lower().replace("_", "-").removeprefix("--")
        if flag not in _READERS:
            raise InputError(f"{name} has {quoted(key)}; it may have only {listed(list(_READERS))}, under no heading")
        if (argument := flag.replace("-", "_")) in found:
            raise InputError(f"{name} gives {flag} twice")
        try:
            found[argument] = _READERS[flag](value)
        except InputError as error:
            raise InputError(f"{name}, {flag}: {error}") from None
    try:
        checked_options(found.get("firmware"), found.get("nozzle"), found.get("max_layer"), has_register=False)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if "register" in found:
        found["register"] = os.path.join(os.path.dirname(path), os.path.expanduser(found["register"]))
    return found


def _table(path: str) -> dict[str, object]:
    text = decode_text(read_bytes(path, _MOST_BYTES), label(path))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = "Write lines such as nozzle = 0.4 and register = 'parts.csv', with straight single quotes round text"
        raise InputError(f"{label(path)} is not TOML: {printable(error)}. {hint}") from None
