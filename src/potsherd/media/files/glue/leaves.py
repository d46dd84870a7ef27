"""Reads and hashes the data a batch of leaves at a time."""

from collections.abc import Iterable, Iterator

from potsherd.algebra.hash_tree import HASH_BYTES, HashTree
from potsherd.engine import kernel
from potsherd.media.files.frame import BATCH_BYTES
from potsherd.progress import Progress, in_threads
from potsherd.spans import Span

from .digests import WORTH_A_THREAD
from .extents import ExtentMap


def batch_bytes(leaf_bytes: int) -> int:
    return max(1, BATCH_BYTES // leaf_bytes) * leaf_bytes


def hash_leaves(tree: HashTree, data: ExtentMap, spans: list[Span], hashes: bytearray, progress: Progress) -> None:
    """Bring up to date the hashes of the leaves that meet the spans, which do not overlap."""
    leaf_bytes = tree.leaf_bits // 8
    step, runs = batch_bytes(leaf_bytes), _in_whole_leaves(spans, leaf_bytes)
    batches = [(at, min(at + step, stop)) for start, stop in runs for at in range(start, stop, step)]

    def hash_batch(leaves: bytes) -> bytes:
        return bytes(kernel.hash_blocks(tree.field, leaves, leaf_bytes))

    each_batch = (data.read(*batch) for batch in batches)
    is_large = sum(stop - start for start, stop in runs) >= WORTH_A_THREAD
    for done, new in enumerate(in_threads(hash_batch, each_batch) if is_large else map(hash_batch, each_batch)):
        first = HASH_BYTES * (batches[done][0] // leaf_bytes)
        hashes[first : first + len(new)] = new
        progress("Hashing data", done + 1, len(batches))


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
