"""Computes the rungs of a .glue, in passes over the data."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from typing import BinaryIO

from potsherd.algebra.hash_tree import HASH_BYTES
from potsherd.engine import kernel
from potsherd.media.files.frame import BATCH_BYTES, Framing
from potsherd.progress import Progress

from .format import Shape, describe, framing_for
from .rungs import RungTable

Data = Callable[[], Iterable[bytes]]
"""Gives all the data, in parts of any size, each time it is called."""


def in_whole_leaves(parts: Iterable[bytes], shape: Shape, stage: str, progress: Progress) -> Iterator[bytes]:
    """The data in batches, with zeros to fill the last leaf."""
    waiting: list[bytes] = []
    held = done = 0
    for part in parts:
        waiting.append(part)
        held += len(part)
        if held >= max(BATCH_BYTES, shape.leaf_bytes):
            batch, whole = b"".join(waiting), held - held % shape.leaf_bytes
            yield batch[:whole]
            waiting, held, done = [batch[whole:]], held - whole, done + whole
            progress(stage, done, shape.size)
    yield b"".join(waiting).ljust(shape.leaves * shape.leaf_bytes - done, b"\0")


def write_glue(out: BinaryIO, shape: Shape, packed_manifest: bytes, data: Data, progress: Progress) -> Framing:
    tree, leaf_hashes = shape.tree(packed_manifest), bytearray()

    def leaves() -> Iterator[bytes]:
        is_first_pass = len(leaf_hashes) < HASH_BYTES * shape.leaves
        for batch in in_whole_leaves(data(), shape, "Computing blocks", progress):
            if is_first_pass:
                leaf_hashes.extend(kernel.hash_blocks(tree.field, batch, shape.leaf_bytes))
            yield batch

    with ExitStack() as stack:
        table, parity = RungTable(shape.geometry, stack), range(shape.leaves, shape.leaves + shape.rungs)
        shape.leaf_erasure.fill_from_stream(leaves, parity, table.rows, shape.working_bytes)
        progress("Computing hashes", 0, 0)
        levels = tree.levels(leaf_hashes, shape.top)
        for height, column in zip(range(shape.top, 0, -1), tree.parities_of_left_halves(levels), strict=True):
            table.set_column(shape.word_of_height(height), column)
        description = describe(shape, packed_manifest, levels[-1])
        table.set_description(description)

        framing = framing_for(shape.geometry, description)
        step, width = framing.blocks_in_a_batch, shape.geometry.symbol_bytes
        for first in range(0, shape.rungs, step):
            out.write(framing.framed(bytes(table.rows[first * width : (first + step) * width]), first))
            progress("Writing blocks", first, shape.rungs)
    return framing
