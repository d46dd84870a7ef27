"""Bases as bytes: A, C, G and T are 0 to 3, and 4 is unknown."""

UNKNOWN = b"\4"
_CODES = dict(zip(b"ACGTUacgtu", (0, 1, 2, 3, 3) * 2, strict=True))
FROM_LETTERS = bytes(_CODES.get(byte, UNKNOWN[0]) for byte in range(256))
TO_LETTERS = bytes.maketrans(bytes(range(5)), b"ACGTN")
_COMPLEMENT = bytes.maketrans(b"\0\1\2\3", b"\3\2\1\0")


def from_letters(letters: str) -> bytes:
    return letters.encode().translate(FROM_LETTERS)


def reverse_complement(bases: bytes) -> bytes:
    return bases.translate(_COMPLEMENT)[::-1]
