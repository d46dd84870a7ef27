"""One .sherd, as far as a heap holds it."""

from collections.abc import Collection, Container, Sequence
from contextlib import suppress
from typing import BinaryIO

from potsherd.errors import DecodeError
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.found import Found
from potsherd.media.files.frame import is_glue
from potsherd.media.files.partial import Gaps
from potsherd.media.files.results import FoundFile
from potsherd.media.files.scan import BlockIndex
from potsherd.media.files.sources import Source
from potsherd.media.io.metadata import restrict_like, set_mode, set_time
from potsherd.media.io.streams import label
from potsherd.progress import Progress
from potsherd.wording import counted, printable

from .payload import Payload


def sherds_in(index: BlockIndex) -> list["FoundSherd"]:
    """Those with the most bytes found come first."""
    sherds = [FoundSherd(index, identity) for identity in index.runs if not is_glue(identity)]
    return sorted(sherds, key=lambda sherd: (-sherd.bulk, sherd.blocks.identity))


class FoundSherd(Found):
    kind = "sherd"

    def __init__(self, index: BlockIndex, identity: bytes) -> None:
        super().__init__(FoundBlocks(index, identity))
        self.geometry = self.blocks.geometry
        self._payload = Payload(self.blocks, index.runs if len(index.runs) > 1 else ())
        self._gaps = Gaps([], [])

    @property
    def stored_name(self) -> bytes | None:
        return self._payload.trailer.name if self._payload.trailer else None

    @property
    def content_id(self) -> bytes | None:
        return self._payload.trailer.digest if self._payload.trailer else None

    @property
    def bulk(self) -> int:
        return self.blocks.bytes_found

    @property
    def is_recoverable(self) -> bool:
        return self.blocks.is_recoverable

    @property
    def has_data(self) -> bool:
        return self.blocks.runs[0].first < self.geometry.needed

    @property
    def sources_read(self) -> Sequence[Source]:
        return self.blocks.sources

    @property
    def stands_in_place(self) -> bool:
        return bool(self.blocks.copies)

    def locate(self, progress: Progress) -> None:
        """Its blocks are all that it needs."""

    def learn_name(self, progress: Progress) -> None:
        """Where the blocks that hold the name are lost, it takes a whole decoding."""
        if self.is_recoverable and not self._payload.trailer:
            with suppress(DecodeError):
                self.verify(progress)

    def enclosed(self, others: Collection[Found], progress: Progress) -> list[Found]:
        """A broken block lays bare any protected file that was stored inside. Nothing shows through sound ones."""
        if self.blocks.found == self.geometry.total and not self._has_repeats:
            return []
        suspects = [each for each in others if self._could_lay_bare(each.blocks)]
        if suspects and not self.is_recoverable:
            self._payload.find_held()
            seen = {identity for identity, _ in self._payload.held}
            return [each for each in suspects if each.blocks.identity in seen]
        if suspects and not self.is_verified:
            try:
                self.verify(progress)
            except DecodeError:
                return []
        return [each for each in suspects if self._payload.held.issuperset(each.blocks.labels())]

    @property
    def _has_repeats(self) -> bool:
        """Then one copy may be damaged where another is not."""
        return sum(run.stop - run.first for run in self.blocks.every_run) > self.blocks.found

    def _could_lay_bare(self, inner: FoundBlocks) -> bool:
        if inner.geometry.block_bytes > self.geometry.symbol_bytes:
            return False
        elsewhere = set(inner.sources) - set(self.blocks.sources)
        if any(source.looks_protected or source.size == inner.geometry.size for source in elsewhere):
            return False  # it is there as a file of its own
        broken_bytes = self.geometry.size - self.blocks.bytes_found
        return inner.bytes_found <= broken_bytes or (not elsewhere and self._has_repeats)

    def verify(self, progress: Progress) -> None:
        self._payload.verify(progress)
        self.is_verified = True

    def write(self, out: BinaryIO, progress: Progress) -> None:
        if self.is_recoverable:
            self._payload.restore(out, progress)
            self.is_verified = True
        else:
            self._gaps = self._payload.write_what_arrived(out, progress)
        if self._payload.trailer and (attributes := self._payload.trailer.attributes):
            set_mode(out, attributes.mode)
            set_time(out, attributes.modified_ns)
        else:
            restrict_like(out, [source.status for source in self.blocks.sources if source.status])

    def gaps(self) -> dict[str, Gaps]:
        return {"": self._gaps}

    def hashes(self) -> dict[str, str]:
        return {self.name: self.content_id.hex()} if self.name and self.content_id else {}

    def described(self) -> FoundFile:
        trailer = self._payload.trailer
        return FoundFile(
            identifier=self.identifier,
            name=self.name,
            size=trailer.size if trailer else None,
            sha256=trailer.digest.hex() if trailer else None,
            block_size=self.geometry.block_bytes,
            blocks=self.geometry.total,
            blocks_needed=self.geometry.needed,
            blocks_found=self.blocks.found,
            verified=self.is_back,
            output=self.output,
            intact=self.is_back and self.blocks.is_intact,
            partial=self.partial,
            missing=tuple(self._gaps.unsound),
            copies={each.path: self.is_back and each not in self.blocks.damaged_copies for each in self.blocks.copies},
        )

    def why_too_little(self) -> str:
        advice = "Look for more pieces or another copy, and give them all together"
        if self.partial:
            lacking = counted(sum(stop - start for start, stop in self._gaps.unsound), "byte")
            lacking = lacking if self._payload.trailer else f"about {lacking}"
            saved = printable(self.partial)
            advice = f"Wrote {saved}, which lacks {lacking} of verified data; {saved}.txt lists them"
        elif self.has_data:
            advice += "; or save what arrived with 'potsherd recover --partial'"
        return f"cannot recover {self.described()}, in {self.blocks.whereabouts()}. {advice}"

    def how_to_mend(self, shared: Container[Source]) -> list[str]:
        """`repair` sees one input, which must hold enough."""
        return [
            f"{label(source.path)} is damaged; 'potsherd repair' mends it"
            if self.blocks.found_in(source) >= self.geometry.needed
            else f"{label(source.path)} is not enough alone; protect the recovered file again"
            for source in self.blocks.damaged_copies
            if source not in shared
        ]
