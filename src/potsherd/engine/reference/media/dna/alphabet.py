"""Bases are 0 to 3, for A, C, G and T. Anything above is unknown."""

UNKNOWN = 4
_COMPLEMENT = bytes.maketrans(b"\0\1\2\3", b"\3\2\1\0")


def reverse_complement(bases: bytes) -> bytes:
    return bases.translate(_COMPLEMENT)[::-1]
