"""Turns a demodulator's captures into ordinary inputs."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, suppress

from potsherd.media.io.disks import read_at
from potsherd.media.io.streams import scratch_file
from potsherd.progress import Bytes, Progress
from potsherd.stages import logged_stage

from .sources import Source, Sources

_READ_BYTES = 2**18
_log = logging.getLogger(__name__)


def add_captured_blocks(sources: Sources, stack: ExitStack, progress: Progress) -> None:
    """Each input that holds blocks in another form gains a source with those blocks, as they were written.

    The input itself stays, since it may also hold ordinary blocks, or the data of a .glue.
    """
    from .bit_scan import BitScan  # it needs NumPy, which is slow to load

    done, total = 0, sum(source.size for source in sources.all)

    def reported(source: Source) -> Iterator[bytes]:
        nonlocal done
        for chunk in chunks_of(sources, source, 0, source.size):
            done += len(chunk)
            progress(Bytes("Reading bits"), done, total)
            yield chunk

    spool, captured = stack.enter_context(scratch_file()), []
    with logged_stage(_log, "reading captures") as counts:
        for source in sources.all:
            scan, start = BitScan(), spool.tell()
            if size := sum(spool.write(burst.blocks) for burst in scan.bursts(reported(source))):
                captured.append(Source(source.path, size, source.status, spool=spool, start=start, is_captured=True))
            if scan.has_given_up:
                sources.skip(source.path, "some of its bits, which are full of false block headers")
        spool.flush()
        counts |= {"bytes": total, "captures": len(captured), "bytes of blocks": spool.tell()}
    sources.all += captured
    sources.were_read_as_bits = True


def chunks_of(sources: Sources, source: Source, start: int, stop: int) -> Iterator[bytes]:
    with suppress(OSError):  # the ordinary scan reads it too, and reports the cause
        for offset in range(start, stop, _READ_BYTES):
            size = min(_READ_BYTES, stop - offset)
            yield read_at(sources.opened(source), source.start + offset, size, source.unreadable_sectors)
