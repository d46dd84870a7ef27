"""The formats of pool, by scheme and version. A new one is a folder beside dna1/, and an entry here."""

import re

from potsherd.errors import InputError
from potsherd.wording import quoted

from .dna1.code import Dna1
from .dna2.code import Dna2
from .pool_code import PoolCode

_ALL: tuple[type[PoolCode], ...] = (Dna1, Dna2)
FORMATS = {(form.scheme, form.version): form for form in _ALL}
DEFAULT = ("dna", 2)

_SCHEME_AND_VERSION = re.compile(r"([a-z]+)([1-9][0-9]{0,5})-")


def load(name: str) -> PoolCode:
    """The code of the pool with this name, in any letter case."""
    tidy = str(name).strip().lower()
    form = FORMATS[DEFAULT]
    if start := _SCHEME_AND_VERSION.match(tidy):
        scheme, version = start[1], int(start[2])
        if (scheme, version) in FORMATS:
            form = FORMATS[scheme, version]
        elif any(scheme == known.scheme for known in FORMATS.values()):
            readable = ", ".join(f"{known.scheme}{known.version}" for known in FORMATS.values())
            raise InputError(
                f"unknown code name {quoted(name)}: this release reads {readable}; check the name, or upgrade potsherd"
            )
    code = form.from_name(tidy)
    if code is None:
        raise InputError(
            f"{quoted(name)} is not the code name of a DNA pool; one looks like {form.example_name}, "
            "and stands in each header of the pool's FASTA"
        )
    return code
