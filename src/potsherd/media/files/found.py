"""What `recover` and `repair` know of a protected file, whichever its format."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Container, Sequence
from typing import BinaryIO, ClassVar

from potsherd.media.io.folder import Place
from potsherd.progress import Progress

from .blocks import FoundBlocks
from .names import is_called, safe_name
from .partial import Gaps
from .results import FoundFile
from .sources import Source


class Found(ABC):
    """A protected file or folder, as far as the inputs hold it.

    `verify`, `write` and `write_folder` raise DecodeError if what passed for its data fails its SHA-256.
    """

    kind: ClassVar[str]

    def __init__(self, blocks: FoundBlocks) -> None:
        self.blocks, self.identifier = blocks, blocks.identifier
        self.is_verified = False
        self.fault: str | None = None
        """What went wrong, if it was not that too little arrived."""
        self.output: str | None = None
        self.partial: str | None = None
        self.notes: list[str] = []

    @property
    @abstractmethod
    def stored_name(self) -> bytes | None:
        """None while it is unknown."""

    @property
    @abstractmethod
    def content_id(self) -> bytes | None:
        """A file's SHA-256, or that of a folder's manifest. It is known when the name is."""

    @property
    @abstractmethod
    def bulk(self) -> int:
        """About how many bytes it stands for, to tell the main thing in a heap from strays."""

    @property
    @abstractmethod
    def is_recoverable(self) -> bool:
        """Known after `locate`."""

    @property
    @abstractmethod
    def has_data(self) -> bool:
        """Whether any of the data itself arrived, and not only parity."""

    @property
    @abstractmethod
    def sources_read(self) -> Sequence[Source]:
        """Those from which it is rebuilt. They may be more than the user named."""

    @property
    @abstractmethod
    def stands_in_place(self) -> bool:
        """Whether it is kept as it was written, so that it can be checked and mended there."""

    @abstractmethod
    def locate(self, progress: Progress) -> None:
        """Look for whatever it needs besides its own blocks."""

    @abstractmethod
    def learn_name(self, progress: Progress) -> None:
        """Do the work, if any can help, to learn a name that is unknown."""

    @abstractmethod
    def enclosed(self, others: Collection["Found"], progress: Progress) -> list["Found"]:
        """Those of these that were seen only because they are a part of this one's data."""

    @abstractmethod
    def verify(self, progress: Progress) -> None:
        """Rebuild it, and keep nothing."""

    @abstractmethod
    def write(self, out: BinaryIO, progress: Progress) -> None:
        """Write one file with its time and permissions: all of it, or if it is not recoverable, what arrived."""

    @abstractmethod
    def gaps(self) -> dict[str, Gaps]:
        """What is not sound, for each file that lacks something. A path is relative; that of a lone file is ''."""

    @abstractmethod
    def hashes(self) -> dict[str, str]:
        """The stored SHA-256 of each file, in hex, by the path at which it should lie."""

    @abstractmethod
    def described(self) -> FoundFile: ...

    @abstractmethod
    def why_too_little(self) -> str:
        """What was found, what is needed and what to try."""

    @abstractmethod
    def how_to_mend(self, shared: Container[Source]) -> list[str]:
        """Advice that will work. `shared` has the inputs that hold several protected files, which `repair` refuses."""

    @property
    def is_folder(self) -> bool:
        return False

    def write_folder(self, place: Place, shown: str, progress: Progress) -> list[str]:
        """`write`, for a folder that will be called `shown`. Returns the links that this file system refused."""
        raise TypeError(f"{self.identifier} is no folder")

    @property
    def block_sources(self) -> list[Source]:
        """The inputs that hold its blocks. An archive has more of those than `blocks`."""
        return self.blocks.sources

    @property
    def sources_held(self) -> Collection[Source]:
        """The inputs that are a part of its data, whole or damaged."""
        return ()

    def release(self) -> None:  # noqa: B027
        """Free what only `verify` and writing need."""

    def repair_command_for(self, path: str) -> str | None:
        """If this path is the very data that it protects, the command that mends it there."""
        return None

    @property
    def name(self) -> str | None:
        return None if self.stored_name is None else safe_name(self.stored_name, self.identifier)

    @property
    def version(self) -> tuple[bytes | None, bytes]:
        """The same for one file that was protected twice, in either format."""
        return self.stored_name, self.content_id or self.blocks.identity

    @property
    def is_back(self) -> bool:
        return self.is_verified and not self.fault

    def is_called(self, wanted: str) -> bool:
        return self.stored_name is not None and is_called(wanted, self.stored_name, self.identifier)

    def whereabouts(self) -> str:
        """Its damaged copies, or else the inputs that hold it."""
        return self.blocks.whereabouts()

    def why_lost(self) -> str:
        if self.fault:
            return f"cannot recover {self.identifier}, in {self.blocks.whereabouts()}: {self.fault}"
        return self.why_too_little()
