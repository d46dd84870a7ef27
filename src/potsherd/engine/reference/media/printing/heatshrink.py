"""Heatshrink's compressor, as binary G-code uses it. It gives the library's bytes, and the kernel is faster than that.

A 1 bit is followed by a byte. A 0 bit is followed by a distance and a length, each less one, of bytes to repeat. High
bits come first. The window starts full of zeros, and of the longest matches in it the nearest is taken.
"""

_LENGTH_BITS = 4
_SHORTEST, _LONGEST = 3, 2**_LENGTH_BITS


def compress_heatshrink(data: bytes, window_bits: int) -> bytes:
    """The window has 11 or 12 bits."""
    at = window = 2**window_bits
    text, fields = bytes(window) + data, []
    while at < len(text):
        field, taken = f"1{text[at]:08b}", 1
        for length in range(_SHORTEST, min(_LONGEST, len(text) - at) + 1):
            if (start := text.rfind(text[at : at + length], at - window, at + length - 1)) < 0:
                break
            field, taken = f"0{at - start - 1:0{window_bits}b}{length - 1:0{_LENGTH_BITS}b}", length
        fields.append(field)
        at += taken
    bits = "".join(fields)
    bits += "0" * (-len(bits) % 8)
    return int(bits or "0", 2).to_bytes(len(bits) // 8)
