"""From a stored name to a path that is safe to write."""

import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from potsherd.errors import InputError
from potsherd.media.io import system
from potsherd.media.io.placement import shortened
from potsherd.media.io.streams import StrPath, label, reason

_WINDOWS_DEVICE = re.compile(r"(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)


def safe_name(stored: bytes, identifier: str) -> str:
    """A stored name is only a name: it loses any folder and control characters, and keeps the rest where it can."""
    if system.IS_WINDOWS:
        return portable_name(stored, identifier)
    name = os.fsdecode(stored.rpartition(b"/")[2])
    name = "".join("_" if unicodedata.category(character) == "Cc" else character for character in name)
    return shortened(name) if name not in ("", ".", "..") else f"recovered-{identifier}"


def portable_name(stored: bytes, identifier: str) -> str:
    """A name that FAT and Windows take too."""
    name = re.split(r"[/\\]", stored.decode(errors="replace"))[-1]
    name = re.sub('[:*?"<>|\ufffd\x00-\x1f\x7f-\x9f]', "_", name).rstrip(". ")
    name = "_" + name if _WINDOWS_DEVICE.match(name) else name
    return shortened(name).rstrip(". ") or f"recovered-{identifier}"


def is_called(wanted: str, stored: bytes, identifier: str) -> bool:
    """Whether a user who types `wanted` means this name, in any of its spellings."""
    spellings = (system.stored_name(stored), safe_name(stored, identifier), portable_name(stored, identifier))
    return unicodedata.normalize("NFC", wanted) in [unicodedata.normalize("NFC", name) for name in spellings]


def names_a_folder(path: StrPath) -> bool:
    return path != "-" and (os.path.isdir(path) or not os.path.basename(path))


@contextmanager
def made_folder(folder: str | None) -> Iterator[None]:
    """Make a folder if need be. If the work fails and leaves it empty, it is removed again."""
    missing, parent = [], os.path.abspath(folder or ".")
    while not os.path.lexists(parent) and parent not in missing:  # on Windows, a whole drive may be missing
        missing.append(parent)
        parent = os.path.dirname(parent)
    try:
        os.makedirs(folder or ".", exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {label(folder or '.')}: {reason(error)}") from None
    try:
        yield
    except BaseException:
        for made in missing:
            with suppress(OSError):
                os.rmdir(made)
        raise
