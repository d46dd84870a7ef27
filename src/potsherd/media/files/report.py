"""What protection, recovery and repair say they did."""

from dataclasses import asdict, dataclass
from typing import Any

from potsherd.errors import DecodeError
from potsherd.wording import counted, in_bytes, printable


@dataclass(frozen=True)
class Protection:
    """A protected file, and what it is sure to survive. Sizes are in bytes."""

    output: str
    identifier: str
    size: int
    protected_size: int
    breaks: int
    loss: int
    block_size: int
    blocks: int
    blocks_needed: int
    flipped_bits: int = 0
    """It survives this many anywhere, if that is the only damage."""
    lost_run: int = 0
    """It survives the loss of this many bytes in one place, if that is the only damage."""
    is_minimum: bool = False
    """Whether the file is so small that it got more extra than was asked for."""
    kind: str = "sherd"
    """`sherd` or `glue`. For a .glue, `protected_size` and the blocks are of the data and the .glue together."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class FoundFile:
    """A protected file that a heap holds blocks of. `name`, `size` and `sha256` are None where unknown."""

    identifier: str
    name: str | None
    size: int | None
    sha256: str | None
    block_size: int
    blocks: int
    blocks_needed: int
    blocks_found: int
    verified: bool
    output: str | None
    intact: bool = False
    """Whether it is verified and nothing of it is damaged or missing."""
    partial: str | None = None
    """Where the part that could be saved was written."""
    missing: tuple[tuple[int, int], ...] = ()
    """The start and stop of each range of bytes that the partial file lacks."""
    kind: str = "sherd"
    """`sherd` or `glue`. For a .glue, the blocks are those of the data and the .glue together."""
    damaged: tuple[str, ...] = ()
    """For a .glue, the paths that are missing or changed."""
    searched: bool = True
    """False for a .glue whose data was not looked for, so that only its own blocks are counted."""

    @property
    def margin(self) -> int:
        """The blocks to spare, or if negative, those still needed."""
        return self.blocks_found - self.blocks_needed

    def __str__(self) -> str:
        known = f" ({printable(self.name)}, {in_bytes(self.size or 0)})" if self.name else ""
        amount = f"{abs(self.margin):,} ({in_bytes(abs(self.margin) * self.block_size)})"
        verdict = f"{amount} to spare" if self.margin >= 0 else f"needs at least {amount} more"
        if self.kind == "glue" and self.margin < 0:  # the search stopped early, so there are no exact counts
            return f"{self.identifier}{known}: {'too little found' if self.searched else 'its data was not looked for'}"
        return f"{self.identifier}{known}: {self.blocks_found:,} of {counted(self.blocks, 'block')} found, {verdict}"


@dataclass(frozen=True)
class HeapReport:
    """The protected files in a heap, largest first, and the inputs that could not be read."""

    files: tuple[FoundFile, ...]
    skipped: tuple[str, ...]
    intact: bool = False
    """Whether every file that was asked for is intact."""
    unreadable_sectors: int = 0
    """Counted in sectors of 512 bytes."""
    notes: tuple[str, ...] = ()

    def as_data(self) -> dict[str, Any]:
        return asdict(self) | {"files": [asdict(file) | {"margin": file.margin} for file in self.files]}


@dataclass(frozen=True)
class Repair:
    """What `repair` found and did."""

    path: str
    identifier: str
    intact: bool
    """Whether it was undamaged, and so left alone."""
    blocks: int
    blocks_mended: int
    kept: str | None
    """Where the old file now is, if it held more than damage."""
    unreadable_sectors: int
    notes: tuple[str, ...] = ()
    kind: str = "sherd"
    """`sherd` or `glue`."""
    restored: tuple[str, ...] = ()
    """For a .glue, the paths that were written."""
    kept_files: tuple[str, ...] = ()
    """For a .glue, where each thing that was replaced now is. `kept` is the first."""


class IncompleteError(DecodeError):
    """Something that was asked for did not come back. `report` says what did."""

    report: HeapReport


def incomplete(message: str, report: HeapReport) -> IncompleteError:
    error = IncompleteError(message).with_details(**report.as_data())
    error.report = report
    return error
