"""Code names, such as block1-k128-t4-s32-u."""

import re
import unicodedata

from potsherd.errors import InputError
from potsherd.wording import quoted

from .base import Code
from .registry import FORMATS

_NAME = re.compile(r"([a-z]+)([0-9]+)-(k.*)")
_DASHES = dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")


def tidy_name(name: object) -> str:
    """Undo what typing and word processors do to a name."""
    if not isinstance(name, str) or len(name) > 200:
        raise InputError(f"a code name is a short string such as 'block1-k128-t4-s32', not {quoted(name)}")
    return unicodedata.normalize("NFKC", name).translate(_DASHES).strip(" \t\r\n'\"`").lower()


def load(name: str) -> Code:
    """Get a code from its name.

    A name such as `block1-k128-t4-s32` holds the scheme and its version, the bits in a message (k), the breaks (t) and
    the loss (s). It ends in `-u` if fragments may be reversed. A stream code has no breaks or loss to design for, so it
    always comes from here, by a name such as `stream1-k64`.

    Args:
        name: The code's name, in any letter case.

    Returns:
        The code. A name means the same code in every later release.

    Raises:
        InputError: The name is malformed, this release does not know its scheme or version, or its numbers are past a
            limit.

    Examples:
        >>> import potsherd
        >>> code = potsherd.load("block1-k128-t4-s32")
        >>> code.bits, code.breaks, code.loss
        (128, 4, 32)
    """
    if match := _NAME.fullmatch(tidy_name(name)):
        scheme, version, numbers = match.groups()
        if (scheme, int(version)) not in FORMATS:
            known = ", ".join(f"{scheme}{version}" for scheme, version in FORMATS)
            raise InputError(
                f"unknown code name {quoted(name)}: this release reads {known}; check the name, or upgrade potsherd"
            )
        if code := FORMATS[scheme, int(version)]._from_name(numbers):
            return code
    raise InputError(f"unknown code name {quoted(name)}; a name looks like 'block1-k128-t4-s32'")
