"""Names the files that are given in place of G-code, and cannot be read."""

from collections.abc import Iterable

from potsherd.errors import InputError

START_BYTES = 512
_UNPACK = "unpack it first"
_EXPORT = "export plain G-code, if the printer takes it"
_RESIN = "a resin printer's file", "only the G-code of a filament printer can be used"
_TAR = "a tar archive", _UNPACK
_TAR_MAGIC, _TAR_MAGIC_AT = (b"ustar\0", b"ustar  \0"), 257

_BY_START = {
    b"BZh": ("compressed with bzip2", _UNPACK),
    b"\xfd7zXZ": ("compressed with xz", _UNPACK),
    b"\x28\xb5\x2f\xfd": ("compressed with Zstandard", _UNPACK),
    b"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    b"Rar!": ("a RAR archive", _UNPACK),
    b"g3drem": ("Dremel's .g3drem", _EXPORT),
    b"3DPFNKG": ("XYZprinting's .3w", _EXPORT),
    b"ANYCUBIC\0": _RESIN,
}
# These count only for a file that is not text, so that G-code may have any name.
_BY_SUFFIX = {
    (".x3g", ".s3g"): ("MakerBot's binary X3G or S3G", _EXPORT),
    (".makerbot",): ("MakerBot's .makerbot", _EXPORT),
    (".zcode", ".zcodex", ".zcodex2"): ("Zortrax's Z-code", _EXPORT),
    (".cube", ".cube3", ".cubex", ".cubepro"): ("a Cube printer's file", _EXPORT),
    (".ctb", ".cbddlp", ".photon", ".goo", ".sl1", ".sl1s"): _RESIN,
    (".stl",): ("a model", "slice it first"),
}


def refuse_unsupported(start: bytes, name: str) -> None:
    """`start` is the first `START_BYTES` of a file that is no known container of G-code."""
    found = [kind for magic, kind in _BY_START.items() if start.startswith(magic)]
    if start.startswith(_TAR_MAGIC, _TAR_MAGIC_AT):
        found.append(_TAR)
    _refuse(found, name)
    if b"\0" in start:
        refuse_by_suffix(name)


def refuse_by_suffix(name: str) -> None:
    _refuse((kind for suffixes, kind in _BY_SUFFIX.items() if name.lower().endswith(suffixes)), name)


def _refuse(kinds: Iterable[tuple[str, str]], name: str) -> None:
    for what, remedy in kinds:
        raise InputError(f"{name} is {what}, which is not supported; {remedy}")
