"""Reads and hashes the data a batch of leaves at a time."""

from collections.abc import Iterable, Iterator

from potsherd.algebra.hash_tree import HASH_BYTES, HashTree
from potsherd.engine import kernel
from potsherd.media.files.frame import BATCH_BYTES
from potsherd.progress import Lanes, Progress
from potsherd.spans import Span

from .extents import ExtentMap


def bytes_in_a_batch(leaf_bytes: int) -> int:
    return max(1, BATCH_BYTES // leaf_bytes) * leaf_bytes


def hash_leaves(tree: HashTree, data: ExtentMap, spans: list[Span], hashes: bytearray, progress: Progress) -> None:
    """Bring up to date the hashes of the leaves that meet the spans, which do not overlap."""
    leaf_bytes = tree.leaf_bits // 8
    step, runs = bytes_in_a_batch(leaf_bytes), _in_whole_leaves(spans, leaf_bytes)
    batches = [(at, min(at + step, stop)) for start, stop in runs for at in range(start, stop, step)]

    def hash_batch(leaves: bytes, first: int) -> None:
        new = kernel.hash_blocks(tree.field, leaves, leaf_bytes)
        hashes[HASH_BYTES * first : HASH_BYTES * first + len(new)] = new

    with Lanes(sum(stop - start for start, stop in runs)) as lanes:
        for done, (start, stop) in enumerate(batches, 1):
            lanes.start(done, hash_batch, data.read(start, stop), start // leaf_bytes)
            progress("Hashing data", done, len(batches))


def hashed_in_passing(tree: HashTree, batches: Iterable[bytes], hashes: bytearray) -> Iterator[bytes]:
    """Each batch, once the hashes of its leaves have been added to `hashes`."""
    for batch in batches:
        hashes += kernel.hash_blocks(tree.field, batch, tree.leaf_bits // 8)
        yield batch


def _in_whole_leaves(spans: list[Span], leaf_bytes: int) -> list[Span]:
    runs: list[Span] = []
    for start, stop in sorted(spans):
        first = start - start % leaf_bytes
        if runs and runs[-1][1] >= first:
            first = runs.pop()[0]
        runs.append((first, stop + -stop % leaf_bytes))
    return runs
