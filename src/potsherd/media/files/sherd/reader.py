"""One .sherd, as far as a heap holds it."""

from collections.abc import Collection
from functools import cached_property
from hashlib import sha256
from itertools import chain
from typing import BinaryIO

from potsherd.errors import DecodeError
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.frame import HEADER_BYTES, MAGIC, identity_at
from potsherd.media.files.scan import Heap
from potsherd.media.io.atomic import mapped, syncing_meanwhile
from potsherd.media.io.streams import scratch_file
from potsherd.progress import Progress

from .format import Trailer, read_trailer, trailer_bytes
from .writer import BATCH_BYTES, write_zeros


class Candidate(FoundBlocks):
    def __init__(self, heap: Heap, identity: bytes) -> None:
        super().__init__(heap, identity)
        self.is_verified = False
        self._holds: set[bytes] = set()

    @cached_property
    def trailer(self) -> Trailer | None:
        """Known at once if the last blocks of the payload arrived, and otherwise once it has been restored."""
        width, needed = self.geometry.symbol_bytes, self.geometry.needed
        end, first = b"", needed
        for index, symbols in reversed(list(self.symbols(needed - 1 - trailer_bytes() // width, needed))):
            if index + len(symbols) // width == first:
                end, first = symbols + end, index
        return read_trailer(end, self.framing)

    def holds(self, progress: Progress) -> Collection[bytes]:
        """The identities of the other protected files in the heap whose blocks also lie in this one's payload."""
        if not self.is_recoverable:
            for _, symbols in self.symbols(0, self.geometry.needed):
                self._note_identities(symbols)
        elif not self.is_verified:
            self.verify(progress)
        return self._holds

    def _note_identities(self, data: bytes) -> None:
        if len(self._heap.runs) > 1:
            claimed = {identity_at(data, magic.start()) for magic in MAGIC.finditer(data)}
            self._holds |= {identity for identity in claimed if identity in self._heap.runs} - {self.identity}

    def verify(self, progress: Progress) -> None:
        """Check the file without keeping it. It takes temporary space only if some of its data must be computed."""
        if not self._copy_whole(None, progress):
            with scratch_file() as scratch:
                self._rebuild(scratch, progress)

    def restore(self, out: BinaryIO, progress: Progress) -> Trailer:
        """Leave the original in `out`, which also serves as the working space."""
        if not self._copy_whole(out, progress):
            out.seek(0)
            self._rebuild(out, progress)
        assert self.trailer
        out.truncate(self.trailer.size)
        return self.trailer

    def _copy_whole(self, out: BinaryIO | None, progress: Progress) -> bool:
        """The quick way, where every block of the payload arrived. Returns False if one did not."""
        width, needed = self.geometry.symbol_bytes, self.geometry.needed
        if sum(max(0, min(run.stop, needed) - run.first) for run in self.runs) < needed or not self.trailer:
            return False
        digest, reached, end = sha256(), 0, b""
        for index, symbols in self.symbols(0, needed):
            if index != reached:
                return False
            data = symbols[: max(0, self.trailer.size - index * width)]
            digest.update(data)
            if out:
                out.write(data)
            self._note_identities(end + data[:HEADER_BYTES])
            self._note_identities(data)
            reached, end = index + len(symbols) // width, data[-HEADER_BYTES:]
            progress("Checking SHA-256", reached, needed)
        if reached == needed:
            self._require(digest.digest())
        return reached == needed

    def _rebuild(self, out: BinaryIO, progress: Progress) -> None:
        width, total = self.geometry.symbol_bytes, self.geometry.total
        missing: list[int] = []
        reached = 0
        for index, symbols in chain(self.symbols(0, total), [(total, b"")]):
            if index > reached:
                missing += range(reached, index)
                write_zeros(out, (index - reached) * width)
            out.write(symbols)
            reached = index + len(symbols) // width
            progress("Gathering blocks", reached, total)
        self.found = total - len(missing)
        if not self.is_recoverable:
            raise DecodeError(f"too many blocks of {self.identifier} could be read once but not again; copy the disk")

        digest, end = sha256(), self.geometry.needed * width
        with mapped(out) as payload, syncing_meanwhile(out):
            self.geometry.erasure.fill(payload, missing, progress)
            self.trailer = read_trailer(payload[max(0, end - trailer_bytes()) : end], self.framing)
            size = self.trailer.size if self.trailer else 0
            with memoryview(payload) as view:
                for start in range(0, size, BATCH_BYTES):
                    digest.update(view[start : min(size, start + BATCH_BYTES)])
                    if len(self._heap.runs) > 1:
                        self._note_identities(payload[start : start + BATCH_BYTES + HEADER_BYTES])
                    progress("Checking SHA-256", start, size)
        self._require(digest.digest())

    def _require(self, digest: bytes) -> None:
        if not self.trailer or digest != self.trailer.digest:
            raise DecodeError(
                f"the blocks of {self.identifier} pass their own checks, but not the file's SHA-256: "
                "some were forged, or a piece changed while it was read"
            )
        self.is_verified = True
