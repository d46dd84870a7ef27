"""Rebuilds what a .sherd holds from the blocks that arrived."""

from collections.abc import Container, Iterable
from functools import cached_property
from hashlib import sha256
from itertools import chain
from typing import BinaryIO

from potsherd.errors import DecodeError
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.frame import BATCH_BYTES, HEADER_BYTES, BlockLabel, labels_in
from potsherd.media.files.partial import Gaps
from potsherd.media.io.atomic import mapped, syncing_meanwhile, write_zeros
from potsherd.media.io.streams import scratch_file
from potsherd.progress import Bytes, Progress
from potsherd.spans import Span, uncovered

from .format import Trailer, read_trailer, trailer_bytes


class Payload:
    """The file and its trailer. Whatever gives the whole file has checked its SHA-256, or else raises DecodeError."""

    def __init__(self, blocks: FoundBlocks, identities: Container[bytes]) -> None:
        """`identities` are of the other protected files in the heap, whose blocks are looked for in passing."""
        self._blocks, self._identities, self.geometry = blocks, identities, blocks.geometry
        self.held: set[BlockLabel] = set()

    @cached_property
    def trailer(self) -> Trailer | None:
        """Known at once if the last blocks of the payload arrived, and otherwise once it has been restored."""
        width, needed = self.geometry.symbol_bytes, self.geometry.needed
        end, first = b"", needed
        for index, symbols in reversed(list(self._blocks.symbols(needed - 1 - trailer_bytes() // width, needed))):
            if index + len(symbols) // width == first:
                end, first = symbols + end, index
        return read_trailer(end, self._blocks.framing)

    def find_held(self) -> None:
        """For a file that cannot be verified, look through what arrived."""
        for _, symbols in self._blocks.symbols(0, self.geometry.needed):
            self._note_identities(symbols)

    def _note_identities(self, data: bytes) -> None:
        if self._identities:
            self.held |= {label for label in labels_in(data) if label[0] in self._identities}

    def verify(self, progress: Progress) -> None:
        """Check the file without keeping it. It takes temporary space only if some of its data must be computed."""
        if not self._copy_whole(None, progress):
            with scratch_file() as scratch:
                self._rebuild(scratch, progress)

    def restore(self, out: BinaryIO, progress: Progress) -> None:
        """Leave the original in `out`, which also serves as the working space."""
        if not self._copy_whole(out, progress):
            out.seek(0)
            self._rebuild(out, progress)
        assert self.trailer
        out.truncate(self.trailer.size)

    def write_what_arrived(self, out: BinaryIO, progress: Progress) -> Gaps:
        """Each byte lies where it did in the original, even if its block is broken. Zeros stand for the rest."""
        width = self.geometry.symbol_bytes
        # If the trailer is lost, the size is too. The last block or two may then end in padding.
        size = self.trailer.size if self.trailer else self.geometry.needed * width

        def write(batches: Iterable[tuple[int, bytes]]) -> list[Span]:
            spans = []
            for index, symbols in batches:
                start = out.seek(index * width)
                spans.append((start, start + out.write(symbols[: size - start])))
                progress(Bytes("Saving what arrived"), start, size)
            return spans

        broken = write(self._blocks.broken_symbols(-(-size // width)))
        sound = write(self._blocks.symbols(0, -(-size // width)))  # last, as another copy may have a broken block whole
        if self.trailer:
            out.truncate(size)
        return Gaps(uncovered(size, sound), uncovered(size, sound + broken))

    def _copy_whole(self, out: BinaryIO | None, progress: Progress) -> bool:
        """The quick way, where every block of the payload arrived. Returns False if one did not."""
        width, needed = self.geometry.symbol_bytes, self.geometry.needed
        if sum(max(0, min(run.stop, needed) - run.first) for run in self._blocks.runs) < needed or not self.trailer:
            return False
        digest, reached, end = sha256(), 0, b""
        for index, symbols in self._blocks.symbols(0, needed):
            if index != reached:
                return False
            data = symbols[: max(0, self.trailer.size - index * width)]
            digest.update(data)
            if out:
                out.write(data)
            self._note_identities(end + data[:HEADER_BYTES])
            self._note_identities(data)
            reached, end = index + len(symbols) // width, data[-HEADER_BYTES:]
            progress(Bytes("Checking SHA-256"), reached * width, needed * width)
        if reached == needed:
            self._require(digest.digest())
        return reached == needed

    def _rebuild(self, out: BinaryIO, progress: Progress) -> None:
        width, total = self.geometry.symbol_bytes, self.geometry.total
        missing: list[int] = []
        reached = 0
        for index, symbols in chain(self._blocks.symbols(0, total), [(total, b"")]):
            if index > reached:
                missing += range(reached, index)
                write_zeros(out, (index - reached) * width)
            out.write(symbols)
            reached = index + len(symbols) // width
            progress("Gathering blocks", reached, total)
        self._blocks.found = total - len(missing)
        if not self._blocks.is_recoverable:
            raise DecodeError("too many of its blocks could be read once but not again; copy the disk")

        digest, end = sha256(), self.geometry.needed * width
        with mapped(out) as payload, syncing_meanwhile(out):
            self.geometry.erasure.fill(payload, missing, progress)
            self.trailer = read_trailer(payload[max(0, end - trailer_bytes()) : end], self._blocks.framing)
            size = self.trailer.size if self.trailer else 0
            with memoryview(payload) as view:
                for start in range(0, size, BATCH_BYTES):
                    digest.update(view[start : min(size, start + BATCH_BYTES)])
                    if self._identities:
                        self._note_identities(payload[start : start + BATCH_BYTES + HEADER_BYTES])
                    progress(Bytes("Checking SHA-256"), start, size)
        self._require(digest.digest())

    def _require(self, digest: bytes) -> None:
        if not self.trailer or digest != self.trailer.digest:
            raise DecodeError(
                "its blocks pass their own checks, but not the file's SHA-256: "
                "some were forged, or a piece changed while it was read"
            )
