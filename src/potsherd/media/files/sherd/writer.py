"""Lays a payload out as a whole .sherd."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import BinaryIO

from potsherd.media.files.frame import Framing, Geometry
from potsherd.media.io.atomic import mapped, syncing_meanwhile, writing_meanwhile
from potsherd.progress import Bytes, Progress


def least_memory(geometry: Geometry) -> int:
    """The blocks lie in a mapped file. The transform holds at least a cache line for each spare one."""
    return 64 * geometry.spare


def write_sherd(out: BinaryIO, framing: Framing, batches: Iterable[tuple[int, bytes]], progress: Progress) -> bool:
    """Write the blocks of these symbols, each batch with its first index, and compute all the others.

    Returns False if the symbols were too few for that.
    """
    geometry, reached = framing.geometry, 0
    missing: list[range] = []
    with writing_meanwhile(out, geometry.size) as write:
        for first, symbols in chain(batches, [(geometry.total, b"")]):
            if first > reached:
                missing.append(range(reached, first))
                for start in missing[-1][:: framing.blocks_in_a_batch]:  # no hole: see write_zeros
                    write(bytes(min(framing.blocks_in_a_batch, first - start) * framing.block_bytes))
            write(framing.framed(symbols, first))
            reached = first + len(symbols) // geometry.symbol_bytes
            progress(Bytes("Writing blocks"), reached * framing.block_bytes, geometry.total * framing.block_bytes)
    if sum(map(len, missing)) > geometry.spare:
        return False
    _fill(out, framing, missing, progress)
    return True


def _fill(out: BinaryIO, framing: Framing, missing: Sequence[range], progress: Progress) -> None:
    step, batch = framing.block_bytes, framing.blocks_in_a_batch
    with mapped(out) as blocks, syncing_meanwhile(out):
        framing.geometry.erasure.fill(blocks, [index for indexes in missing for index in indexes], progress)
        for indexes in missing:
            for first in indexes[::batch]:
                span = slice(first * step, min(first + batch, indexes.stop) * step)
                blocks[span] = framing.framed(framing.symbols(blocks[span]), first)
                progress("Sealing blocks", first, framing.geometry.total)
