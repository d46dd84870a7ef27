"""Writes and opens the files of a store that are .glue, version 2: one for each group, and one for the manifest."""

import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from fractions import Fraction
from io import BytesIO
from typing import BinaryIO

from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.frame import Framing, is_of_an_archive
from potsherd.media.files.glue.cached_reader import CachedReader
from potsherd.media.files.glue.decoder import GlueDecoder
from potsherd.media.files.glue.format import Shape
from potsherd.media.files.glue.manifest import UnsoundError
from potsherd.media.files.glue.part_table import (
    HEAD_BYTES,
    SEED_BYTES,
    Label,
    PartTable,
    StoredPart,
    head_of,
    table_bytes,
)
from potsherd.media.files.glue.plan import plan_for_group, plan_for_text
from potsherd.media.files.glue.writer import write_glue
from potsherd.media.files.scan import BlockIndex
from potsherd.media.files.sources import Sources
from potsherd.media.io.disks import read_at
from potsherd.progress import Progress, silent

__all__ = [
    "HEAD_BYTES",
    "GroupFile",
    "Label",
    "StoredPart",
    "head_of",
    "open_group_file",
    "plan_group",
    "write_group",
    "write_manifest_glue",
]

_TEXT_THAT_DOES_NOT_PACK = 256


def plan_group(size: int, parts: int, text_bytes: int, extra: Fraction) -> Shape:
    """`text_bytes` is a rough length of the text, which usually packs to less than half."""
    return plan_for_group(size, table_bytes(parts, _TEXT_THAT_DOES_NOT_PACK + text_bytes // 2), extra)


def write_group(
    out: BinaryIO,
    shape: Shape,
    label: Label,
    data: Iterable[bytes],
    describe: Callable[[], tuple[list[StoredPart], bytes]],
    progress: Progress,
) -> Framing:
    """It goes through `data` once, and then calls `describe` for the parts and the text. Nothing is written before.

    The leaves and the number of rungs stay as planned. So does the file's size, unless the text outgrows its plan.
    """
    seed = os.urandom(SEED_BYTES)

    def packed_table() -> bytes:
        parts, text = describe()
        assert sum(part.size for part in parts) == shape.size
        assert all(part.size for part in parts)
        return PartTable.of(seed, label, parts, text).packed()

    return write_glue(out, shape, packed_table, lambda: data, progress, seed)


def write_manifest_glue(out: BinaryIO, label: Label, text: bytes) -> None:
    packed = PartTable.of(os.urandom(SEED_BYTES), label, [], text).packed()
    write_glue(out, plan_for_text(len(packed)), packed, lambda: (), silent)


@dataclass(frozen=True)
class GroupFile:
    label: Label
    text: bytes
    parts: list[StoredPart]
    is_intact: bool
    """Whether the file is every rung in order, and nothing else."""
    decoder: GlueDecoder
    """Entry n + 1 of its manifest is part n."""


def open_group_file(
    path: str, stack: ExitStack, progress: Progress, budget: int | None = None, in_memory: bool = False
) -> GroupFile | None:
    """None if too little is left to tell what it is. `budget` is that of the decoder's `CachedReader`.

    `in_memory`, the file is read just once, however often the decoder goes through it.
    """
    if not os.path.isfile(path):
        return None
    sources = Sources([path], stack)
    for source in sources.all if in_memory else ():
        with suppress(OSError):  # the scan will meet it too
            source.spool = BytesIO(read_at(sources.opened(source), 0, source.size, set()))
            stack.enter_context(source.spool)
    index = BlockIndex(sources, progress)
    found = [FoundBlocks(index, identity) for identity in index.runs if is_of_an_archive(identity)]
    if not found:
        return None
    rungs = max(found, key=lambda each: each.bytes_found)
    decoder = GlueDecoder(rungs, CachedReader(sources, budget), stack)
    if not (table := decoder.description and decoder.description.table):
        return None
    try:
        text = table.text()
    except UnsoundError:
        return None
    is_in_order = rungs.runs[0].stop - rungs.runs[0].first == rungs.geometry.total
    is_intact = is_in_order and sources.all[0].size == rungs.geometry.size
    return GroupFile(table.label, text, table.parts, is_intact, decoder)
