"""Every format that this release reads. A new scheme, or a new version of one, is one more line here."""

from .base import Code
from .block.code import BlockCode
from .ladder.code import LadderCode
from .limited import LimitedCode
from .locator.code import LocatorCode
from .search.code import SearchCode
from .stream.code import StreamCode

_CODES: list[type[Code]] = [
    BlockCode,
    LocatorCode,
    SearchCode,
    StreamCode,
    LadderCode,
]

FORMATS = {(code.scheme, code._version): code for code in _CODES}

SCHEMES = {
    scheme if version == 1 else f"{scheme}{version}": code
    for (scheme, version), code in FORMATS.items()
    if issubclass(code, LimitedCode)
}
"""Those with limits, by the name that `design` takes. A bare name means version 1 for good."""
