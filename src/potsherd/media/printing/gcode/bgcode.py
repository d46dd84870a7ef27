"""Prusa's binary G-code, as libbgcode specifies it."""

import struct
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple

from potsherd.engine import kernel
from potsherd.errors import InputError
from potsherd.extras import needing

MAGIC = b"GCDE"
_GCODE, _SLICER_SETTINGS, _PRINTER_SETTINGS, _THUMBNAIL = 1, 2, 3, 5
_MOST_BLOCK_BYTES = 2**24
_TEXT_PER_BLOCK = 65_535  # as libbgcode writes, and so what printers are known to take
_STORED, _DEFLATE = 0, 1
_HEATSHRINK_WINDOW_BITS = {2: 11, 3: 12}
_PLAIN, _INI = b"\0\0", b"\0\0"
_MEATPACKED = (b"\1\0", b"\2\0")


class _Block(NamedTuple):
    kind: int
    compression: int
    size: int
    parameters: bytes
    data: bytes

    def serialised(self, has_checksums: bool) -> bytes:
        header = struct.pack("<HHI", self.kind, self.compression, self.size)
        header += struct.pack("<I", len(self.data)) if self.compression else b""
        whole = header + self.parameters + self.data
        return whole + struct.pack("<I", zlib.crc32(whole)) if has_checksums else whole


class _Reader:
    """The blocks of a file whose magic has been read."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        self._file, self._name = file, name
        self.header = self._take(6)
        version, checksum = struct.unpack("<IH", self.header)
        if version != 1:
            raise InputError(f"{name} is binary G-code of version {version}, and only 1 is known; export plain G-code")
        if checksum > 1:
            raise InputError(f"{name} has checksums of an unknown kind, {checksum}; export plain G-code")
        self.has_checksums = bool(checksum)

    def __iter__(self) -> Iterator[_Block]:
        while first := self._file.read(1):
            kind, compression, size = struct.unpack("<HHI", first + self._take(7))
            stored_size = int.from_bytes(self._take(4), "little") if compression else size
            parameters = self._take(6 if kind == _THUMBNAIL else 2)
            block = _Block(kind, compression, size, parameters, self._take(stored_size))
            if self.has_checksums and not block.serialised(True).endswith(self._take(4)):
                raise InputError(f"{self._name} is damaged: a block fails its checksum; slice it again")
            yield block

    def _take(self, size: int) -> bytes:
        if size > _MOST_BLOCK_BYTES:
            raise InputError(f"{self._name} has a block past the limit of {_MOST_BLOCK_BYTES:,} bytes")
        if len(data := self._file.read(size)) < size:
            raise InputError(f"{self._name} is truncated; slice it again")
        return data


def gcode_chunks(file: IO[bytes], name: str, settings: dict[str, str]) -> Iterator[bytes]:
    """The G-code after the magic. The printer's and the slicer's settings are put in `settings`."""
    for block in _Reader(file, name):
        if block.kind == _GCODE:
            yield _text(block, name)
        elif block.kind in (_PRINTER_SETTINGS, _SLICER_SETTINGS) and block.parameters == _INI:
            for line in _contents(block, name).decode(errors="replace").split("\n"):
                key, _, value = line.partition("=")
                settings[key.strip()] = value.strip()


def replace_gcode(file: IO[bytes], text: IO[bytes], out: IO[bytes], name: str) -> None:
    """Copy a file whose magic has been read, with `text` as its G-code, packed as its first block of G-code was."""
    reader, replaced = _Reader(file, name), False
    out.write(MAGIC + reader.header)
    for block in reader:
        if block.kind != _GCODE:
            out.write(block.serialised(reader.has_checksums))
        elif not replaced:
            for lines in _blocks_of_lines(text, name):
                out.write(_gcode_block(lines, block, name).serialised(reader.has_checksums))
            replaced = True


def _blocks_of_lines(text: IO[bytes], name: str) -> Iterator[bytes]:
    rest = b""
    while chunk := rest + text.read(_TEXT_PER_BLOCK - len(rest)):
        end = chunk.rfind(b"\n") + 1
        if not end and len(chunk) == _TEXT_PER_BLOCK:
            raise InputError(f"{name} has a line too long for a block of binary G-code; export plain G-code")
        yield chunk[:end] or chunk + b"\n"
        rest = chunk[end:] if end else b""


def _gcode_block(lines: bytes, model: _Block, name: str) -> _Block:
    data = lines if model.parameters == _PLAIN else kernel.pack_meatpack(lines)
    block = model._replace(size=len(data), data=_compressed(data, model.compression))
    if _text(block, name).translate(None, b" ").split() != lines.translate(None, b" ").split():
        raise InputError(f"{name} has G-code that does not survive being packed again; export plain G-code")
    return block


def _text(block: _Block, name: str) -> bytes:
    data = _contents(block, name)
    if block.parameters == _PLAIN:
        return data
    if block.parameters not in _MEATPACKED:
        raise InputError(f"{name} has G-code in an unknown encoding; export plain G-code")
    try:
        return kernel.unpack_meatpack(data)
    except ValueError:
        raise InputError(f"{name} is damaged: a block ends inside a character; slice it again") from None


def _compressed(data: bytes, compression: int) -> bytes:
    if compression in _HEATSHRINK_WINDOW_BITS:
        return kernel.compress_heatshrink(data, _HEATSHRINK_WINDOW_BITS[compression])
    return zlib.compress(data) if compression == _DEFLATE else data


def _contents(block: _Block, name: str) -> bytes:
    data, size = block.data, block.size
    try:
        if block.compression == _DEFLATE:
            data = zlib.decompressobj().decompress(data, _MOST_BLOCK_BYTES)
        elif block.compression in _HEATSHRINK_WINDOW_BITS:
            with needing("print"):
                import heatshrink2

            data = heatshrink2.decompress(data, window_sz2=_HEATSHRINK_WINDOW_BITS[block.compression], lookahead_sz2=4)
        elif block.compression != _STORED:
            raise InputError(f"{name} has a block compressed in an unknown way; export plain G-code")
    except (zlib.error, RuntimeError):
        size = -1
    if len(data) != size:
        raise InputError(f"{name} is damaged: a block does not unpack to its stated size")
    return data
