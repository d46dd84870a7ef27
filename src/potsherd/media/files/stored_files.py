"""The time and SHA-256 that a .sherd or a .glue stores for each file."""

import os
from contextlib import ExitStack, suppress
from typing import BinaryIO, NamedTuple

from potsherd.errors import DecodeError
from potsherd.media.io.system import stored_name
from potsherd.progress import Progress

from .frame import HEADER_BYTES, MAGIC, Framing, framing_of, identity_at
from .glue.format import read_description, share_bytes_in
from .glue.manifest import Kind, Manifest, UnsoundError
from .sherd.format import Trailer, read_trailer, trailer_bytes


class StoredFile(NamedTuple):
    modified_ns: int
    size: int
    digest: bytes


StoredFiles = dict[str, StoredFile]
"""By their paths within the protected folder. A lone file goes by its name."""


def files_of_manifest(manifest: Manifest) -> StoredFiles:
    return {
        os.sep.join(manifest.names_down_to(number)) or manifest.name: StoredFile(
            entry.modified_ns, entry.size, entry.content
        )
        for number, entry in enumerate(manifest.entries)
        if entry.kind == Kind.FILE
    }


def files_of_trailer(trailer: Trailer | None) -> StoredFiles:
    if not (trailer and trailer.attributes):
        return {}
    return {stored_name(trailer.name): StoredFile(trailer.attributes.modified_ns, trailer.size, trailer.digest)}


def files_stored_in(path: str, progress: Progress) -> tuple[StoredFiles, bool]:
    """Empty if it is no protected file or is past reading. Also returns whether it is a .glue."""
    with suppress(OSError, UnsoundError), open(path, "rb") as file:
        header = file.read(HEADER_BYTES)
        framing = framing_of(identity_at(header, 0)) if len(header) == HEADER_BYTES and MAGIC.match(header) else None
        if framing and (files := _where_written(file, framing)) is not None:
            return files, framing.geometry.is_glue
    return _despite_damage(path, progress)


def _where_written(file: BinaryIO, framing: Framing) -> StoredFiles | None:
    """Reads only the few blocks that hold the description or the trailer. None if one of them is damaged."""
    geometry, width = framing.geometry, framing.geometry.symbol_bytes
    first = 0 if geometry.is_glue else max(0, geometry.needed - 1 - trailer_bytes() // width)
    count = geometry.needed - first
    if geometry.needed * framing.block_bytes > os.fstat(file.fileno()).st_size:
        return None
    file.seek(first * framing.block_bytes)
    blocks = file.read(count * framing.block_bytes)
    if framing.sound_blocks(blocks, 0, first, len(blocks) // framing.block_bytes) < count:
        return None
    symbols = framing.symbols(blocks)
    if not geometry.is_glue:
        return files_of_trailer(read_trailer(symbols, framing))
    share_bytes = share_bytes_in(symbols, geometry)
    description = b"".join([symbols[start : start + share_bytes] for start in range(0, len(symbols), width)])
    return files_of_manifest(read_description(description, framing).manifest)


def _despite_damage(path: str, progress: Progress) -> tuple[StoredFiles, bool]:
    from .blocks import FoundBlocks  # the readers are slow to load, and seldom needed
    from .glue.cached_reader import CachedReader
    from .glue.decoder import GlueDecoder
    from .scan import BlockIndex
    from .sherd.payload import Payload
    from .sources import Sources

    with ExitStack() as stack, suppress(DecodeError):
        index = BlockIndex(Sources(path, stack), progress)
        found = [FoundBlocks(index, identity) for identity in index.runs]
        blocks = max(found, key=lambda each: each.bytes_found, default=None)
        if blocks and blocks.geometry.is_glue:
            description = GlueDecoder(blocks, CachedReader(index.sources), stack).description
            return files_of_manifest(description.manifest) if description and not description.table else {}, True
        if blocks:
            payload = Payload(blocks, ())
            if not payload.trailer and blocks.is_recoverable:
                payload.verify(progress)
            return files_of_trailer(payload.trailer), False
    return {}, False
