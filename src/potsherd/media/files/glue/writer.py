"""Computes the rungs of a .glue, in passes over the data."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from typing import BinaryIO

from potsherd.algebra.field import Field
from potsherd.algebra.hash_tree import HASH_BYTES
from potsherd.engine import kernel
from potsherd.media.files.frame import BATCH_BYTES, Framing
from potsherd.media.io.atomic import writing_meanwhile
from potsherd.progress import Bytes, Lanes, Progress

from .format import Shape, describe, framing_for
from .plan import fitted
from .rungs import RungTable

_MOST_SPARE_MEMORY = 2**28

Data = Callable[[], Iterable[bytes]]
"""Gives all the data, in parts of any size, each time it is called."""


def in_whole_leaves(parts: Iterable[bytes], shape: Shape, stage: str, progress: Progress) -> Iterator[bytes]:
    """The data in batches, with zeros to fill the last leaf. A large part of whole leaves is not copied."""
    waiting: list[bytes] = []
    held = done = 0
    for part in parts:
        waiting.append(part)
        held += len(part)
        if held >= max(BATCH_BYTES, shape.leaf_bytes):
            batch, whole = b"".join(waiting), held - held % shape.leaf_bytes
            yield batch[:whole]
            waiting, held, done = [batch[whole:]] if held > whole else [], held - whole, done + whole
            progress(Bytes(stage), done, shape.size)
    yield b"".join(waiting).ljust(shape.leaves * shape.leaf_bytes - done, b"\0")
    progress(Bytes(stage), shape.size, shape.size)


def batch_bytes(shape: Shape) -> int:
    """The size of the parts that pass through `write_glue` without being copied."""
    return -(-BATCH_BYTES // shape.leaf_bytes) * shape.leaf_bytes


def readings(shape: Shape) -> int:
    """How often `write_glue` reads data whose manifest is not known beforehand."""
    return max(2, shape.parity_passes)


def spare_memory(shape: Shape) -> int:
    """What the rungs may take beside the leaves' parity. A temporary file for them is slower."""
    return min(shape.working_bytes, _MOST_SPARE_MEMORY)


def least_memory(shape: Shape) -> int:
    """The larger of what the leaves' parity takes, and what the rungs' hashes and shares take afterwards."""
    for_parity = shape.rungs * shape.leaf_bytes // shape.parity_passes
    return max(for_parity, shape.rungs * (shape.share_bytes + HASH_BYTES * shape.top))


def write_glue(
    out: BinaryIO,
    shape: Shape,
    packed_manifest: bytes | Callable[[], bytes | None],
    data: Data,
    progress: Progress,
    seed: bytes | None = None,
) -> Framing:
    """`packed_manifest` may be a function that gives None until the data has been read once.

    With the `seed` of a version 2, that function is called only after the reading, and the shares are fitted to it.
    """
    manifest = packed_manifest if callable(packed_manifest) else lambda: packed_manifest

    def field() -> Field | None:
        known = seed or manifest()
        return None if known is None else shape.hash_field(known)

    leaves = _Leaves(shape, data, field, progress)
    with ExitStack() as stack:
        table = RungTable(shape.geometry, stack, spare_memory(shape))
        parity = range(shape.leaves, shape.leaves + shape.rungs)
        shape.leaf_erasure.fill_from_stream(leaves.read, parity, table.rows, shape.working_bytes)
        leaf_hashes, packed = leaves.hashes(), manifest()
        assert packed is not None
        if seed:
            shape = fitted(shape, len(packed))
            table.reshape(shape.geometry, stack)
        progress("Computing hashes", 0, 0)
        tree = shape.tree(packed)
        levels = tree.levels(leaf_hashes, shape.top)
        for height, column in zip(range(shape.top, 0, -1), tree.parities_of_left_halves(levels), strict=True):
            table.set_column(shape.word_of_height(height), column)
        description = describe(shape, packed, levels[-1])
        table.set_description(description)

        framing = framing_for(shape.geometry, description)
        step, width = framing.blocks_in_a_batch, shape.geometry.symbol_bytes
        with writing_meanwhile(out, shape.geometry.size) as write, memoryview(table.rows) as rows:
            for first in range(0, shape.rungs, step):
                write(framing.framed(rows[first * width : (first + step) * width], first))
                progress("Writing blocks", first, shape.rungs)
    return framing


class _Leaves:
    """Hashes the leaves beside the first reading at whose start `field` gives the hashes' field, and not None.

    The parity does not depend on that field, so it need not wait. Where the field is known from the start, one reading
    serves for everything.
    """

    def __init__(self, shape: Shape, data: Data, field: Callable[[], Field | None], progress: Progress) -> None:
        self._shape, self._data, self._field, self._progress = shape, data, field, progress
        self._hashes = bytearray(HASH_BYTES * shape.leaves)
        self._are_hashed, self._stage = False, "Reading"

    def read(self) -> Iterator[bytes]:
        field, first = None if self._are_hashed else self._field(), 0
        with Lanes(self._shape.size) as lanes:
            for number, batch in enumerate(in_whole_leaves(self._data(), self._shape, self._stage, self._progress)):
                if field is not None:
                    lanes.start(number, self._hash, field, batch, first)
                first += len(batch) // self._shape.leaf_bytes
                yield batch
        self._are_hashed |= field is not None
        self._stage = "Computing blocks"

    def _hash(self, field: Field, batch: bytes, first: int) -> None:
        hashes = kernel.hash_blocks(field, batch, self._shape.leaf_bytes)
        self._hashes[HASH_BYTES * first : HASH_BYTES * first + len(hashes)] = hashes

    def hashes(self) -> bytearray:
        """It reads the data once more if it must."""
        if not self._are_hashed:
            for _ in self.read():
                pass
        assert self._are_hashed
        return self._hashes
