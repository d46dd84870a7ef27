"""Checksum j is the sum of 1/(beta_j - p) over the windows p."""

from array import array
from collections.abc import Iterator, Sequence

from bitarray import bitarray

from potsherd.engine import kernel
from potsherd.progress import Progress, in_threads

from .layout import LocatorLayout

_BATCH = 2**17


def checksums(layout: LocatorLayout, segments: Sequence[bitarray], progress: Progress) -> list[int]:
    """The sum over every window of every segment, for each point from beta_0."""
    width, size = layout.window_bits, layout.first_point
    total = sum(max(0, len(segment) - width + 1) for segment in segments)
    batch_bytes = 8 * max(_BATCH, 8 * size)

    def batches() -> Iterator[bytes]:
        waiting = bytearray()
        for segment in segments:
            for start in range(0, len(segment) - width + 1, _BATCH):
                part = segment[start : start + _BATCH + width - 1]
                waiting += kernel.windows(part, len(part), width)
                if len(waiting) >= batch_bytes:
                    yield bytes(waiting[:batch_bytes])
                    del waiting[:batch_bytes]
        if waiting:
            yield bytes(waiting)

    sums = 0
    partial_sums = in_threads(lambda batch: kernel.reciprocal_sums(layout.field, batch, size, size), batches())
    for done, partial in enumerate(partial_sums, 1):
        sums ^= int.from_bytes(partial)
        progress("Summing windows", min(total, done * batch_bytes // 8), total)
    at_every_value = array("Q", sums.to_bytes(8 * size))
    return [at_every_value[point - size] for point in layout.points]
