"""What protection, recovery and repair say they did."""

from dataclasses import dataclass, field
from typing import Any

from potsherd.errors import DecodeError
from potsherd.wording import counted, in_bytes, printable


@dataclass(frozen=True)
class Protection:
    """What `protect` wrote, and the damage that it is sure to survive. Sizes are in bytes.

    Protected data is a row of *blocks*, some of them spare. For a `.glue`, `protected_size` and the counts of blocks
    cover the data and the `.glue` together.

    Attributes:
        output: The path that was written.
        identifier: The mark, in hex, that tells this file's blocks from those of others.
        size: The size of the original.
        protected_size: The size with protection.
        breaks: It survives this many cuts, together with `loss`.
        loss: It survives the loss of this many bytes, together with `breaks`.
        block_size: The size of one block.
        blocks: The number of blocks.
        blocks_needed: How many of them it takes to rebuild the original.
        flipped_bits: It survives this many flipped bits anywhere, if that is the only damage.
        lost_run: It survives the loss of this many bytes in one place, if that is the only damage.
        is_minimum: Whether the file is so small that it got the minimum protection, which is more than `extra`.
        kind: `"sherd"` or `"glue"`.
        notes: Remarks to show to the user.
        warnings: Those of the remarks that matter even to a job that nobody watches.
        excluded: The paths that `exclude` left out. A folder stands for all that is in it.
        damaged: The files that have the time which the replaced output stored, but other contents.
        kept: Where the replaced output now is, if it is needed to mend those files. Otherwise `None`.
    """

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
    lost_run: int = 0
    is_minimum: bool = False
    kind: str = "sherd"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()
    damaged: tuple[str, ...] = ()
    kept: str | None = None


@dataclass(frozen=True)
class FoundFile:
    """One protected file of which `recover` found some blocks. `str()` describes it in a line.

    Attributes:
        identifier: The mark, in hex, that tells its blocks from those of others. `recover` takes it as `select`.
        name: The original's name, or `None` if that was lost.
        size: The original's size in bytes, or `None` if that was lost.
        sha256: The original's SHA-256 in hex, or `None` if that was lost.
        block_size: The size of one block, in bytes.
        blocks: The number of blocks that were written. For a `.glue`, the counts include the blocks of its data.
        blocks_needed: How many blocks it takes to rebuild the original.
        blocks_found: How many sound ones were found.
        verified: Whether it was rebuilt, and its SHA-256 matched.
        output: The path where it was written, or `None` if it was not.
        intact: Whether it is verified, and nothing of it is damaged or missing.
        partial: The path where the part that could be saved was written, or `None`.
        missing: The `(start, stop)` of each range of bytes that the partial file lacks.
        kind: `"sherd"`, `"glue"` or `"archive"`. An archive's counts are of all its groups, and its margin is that of
            the weakest.
        damaged: For a `.glue` or an archive, the paths that are missing or changed.
        searched: False for a `.glue` whose data was not looked for, so that only its own blocks are counted.
        edited: Those of `damaged` that have a new modification time, and so may have been changed on purpose.
        copies: For the path of each `.sherd` or `.glue` that is this one, whether that copy is intact, with its data.
    """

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
    partial: str | None = None
    missing: tuple[tuple[int, int], ...] = ()
    kind: str = "sherd"
    damaged: tuple[str, ...] = ()
    searched: bool = True
    edited: tuple[str, ...] = ()
    copies: dict[str, bool] = field(default_factory=dict, hash=False)

    @property
    def margin(self) -> int:
        """The blocks to spare, or if negative, those still needed."""
        return self.blocks_found - self.blocks_needed

    def __str__(self) -> str:
        known = f" ({printable(self.name)}, {in_bytes(self.size or 0)})" if self.name else ""
        amount = f"{abs(self.margin):,} ({in_bytes(abs(self.margin) * self.block_size)})"
        verdict = f"{amount} to spare" if self.margin >= 0 else f"needs at least {amount} more"
        if self.kind != "sherd" and self.margin < 0:  # the search stopped early, so there are no exact counts
            return f"{self.identifier}{known}: {'too little found' if self.searched else 'its data was not looked for'}"
        return f"{self.identifier}{known}: {self.blocks_found:,} of {counted(self.blocks, 'block')} found, {verdict}"


@dataclass(frozen=True)
class HeapReport:
    """What `recover` found in its inputs.

    Attributes:
        files: A `FoundFile` for each protected file, largest first.
        skipped: The inputs that could not be read.
        intact: Whether every file that was asked for is undamaged.
        unreadable_sectors: How many sectors of 512 bytes the disk could not read.
        notes: Remarks to show to the user.
    """

    files: tuple[FoundFile, ...]
    skipped: tuple[str, ...]
    intact: bool = False
    unreadable_sectors: int = 0
    notes: tuple[str, ...] = ()

    def as_data(self) -> dict[str, Any]:
        """Give the report as plain data, ready for `json.dumps`.

        Returns:
            A dictionary of the fields. Each file is a dictionary too, and includes its `margin`.

        Raises no error of its own.

        Examples:
            >>> from pathlib import Path
            >>> from potsherd import files
            >>> _ = Path("notes.txt").write_text("potsherd")
            >>> report = files.recover(files.protect("notes.txt").output, check=True)
            >>> report.as_data()["files"][0]["name"]
            'notes.txt'
        """
        return vars(self) | {"files": [vars(file) | {"margin": file.margin} for file in self.files]}


@dataclass(frozen=True)
class Repair:
    """What `repair` found and did.

    Attributes:
        path: The path of the `.sherd` or `.glue`.
        identifier: The mark, in hex, that tells its blocks from those of others.
        intact: Whether it was undamaged, and so left alone.
        blocks: The number of blocks that it has when whole.
        blocks_mended: How many of them were damaged or missing, and were rebuilt.
        kept: The path where the old file now is, if it held more than damage. Otherwise `None`.
        unreadable_sectors: How many sectors of 512 bytes the disk could not read.
        notes: Remarks to show to the user.
        kind: `"sherd"` or `"glue"`.
        restored: For a `.glue`, the paths that were written.
        kept_files: For a `.glue`, where each thing that was replaced now is. `kept` is the first of these.
    """

    path: str
    identifier: str
    intact: bool
    blocks: int
    blocks_mended: int
    kept: str | None
    unreadable_sectors: int
    notes: tuple[str, ...] = ()
    kind: str = "sherd"
    restored: tuple[str, ...] = ()
    kept_files: tuple[str, ...] = ()


class IncompleteError(DecodeError):
    """Something that was asked for did not come back. `report` says what did."""

    report: HeapReport


def incomplete(message: str, report: HeapReport) -> IncompleteError:
    error = IncompleteError(message).with_details(**report.as_data())
    error.report = report
    return error
