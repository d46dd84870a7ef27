"""A tree of files and what is known of their data, from which they can be verified and written."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property
from hashlib import sha256

from potsherd.errors import DecodeError
from potsherd.media.files.found import Found
from potsherd.media.files.frame import HEADER_BYTES, BlockLabel, labels_in
from potsherd.media.files.sources import Source
from potsherd.progress import Bytes, Lanes, Progress
from potsherd.wording import printable

from .cached_reader import CachedReader
from .extents import ExtentMap
from .manifest import Manifest


class KnownData(ABC):
    def __init__(self, reader: CachedReader) -> None:
        self.reader = reader
        self.data = ExtentMap(0, reader)
        self.whole: dict[int, Source] = {}
        """The files that were found just as they were, by their numbers in the manifest."""

    @property
    @abstractmethod
    def manifest(self) -> Manifest: ...

    @property
    @abstractmethod
    def unverified(self) -> ExtentMap:
        """What the disks hold where the data has gaps. It may be wrong, so it is only for a result marked partial."""

    def contents(self, number: int) -> Iterator[bytes]:
        """A file's bytes. They count only if the iteration ends without an error."""
        if number in self.whole and (verified := self.reader.held(self.whole[number])):
            yield verified
            return
        entry, start, digest = self.manifest.entries[number], self.manifest.starts[number], sha256()
        with Lanes(entry.size) as lanes:
            for part in self.data.parts(start, start + entry.size):
                lanes.start(0, digest.update, part)
                yield part
        if digest.digest() != entry.content:
            path = printable(self.manifest.path_under(self.manifest.name, number))
            raise DecodeError(
                f"{path} does not have its SHA-256: a piece changed or failed while it was read, or a block was "
                "forged. Try again, and if the disk is failing, copy it first"
            )

    def verify(self, progress: Progress) -> None:
        for number, _ in self.manifest.files():
            done = self.manifest.starts[number]
            for part in () if number in self.whole else self.contents(number):
                done += len(part)
                progress(Bytes("Checking SHA-256"), done, self.manifest.size)

    @cached_property
    def held(self) -> set[BlockLabel]:
        """What the block headers in the data claim: those of any .sherd or .glue among the files."""
        labels, end = set(), b""
        for start, stop in self.data.known:
            for part in self.data.parts(start, stop):
                text, end = end + part, (end + part[-HEADER_BYTES:])[-HEADER_BYTES:]
                labels |= labels_in(text)
        return labels

    def among_the_files(self, others: Iterable[Found], ours: set[Source]) -> list[Found]:
        """Those that lie only in `ours`, the inputs that hold the data, and have no block that the data lacks."""
        whole = self.reader.whole_files
        suspects = [each for each in others if ours.issuperset(each.block_sources)]
        return [
            each
            for each in suspects
            if whole.issuperset(each.block_sources) or self.held.issuperset(each.blocks.labels())
        ]
