"""What the commands on an archive say they found and did."""

from dataclasses import dataclass
from typing import Any

from potsherd.errors import DecodeError


@dataclass(frozen=True)
class ArchiveReport:
    """The state of an archive. Each path is of a file or link, relative to the folder.

    A path is the present one, or the last if the file is missing. After `update`, the lists hold what it left.

    Attributes:
        files: How many files and links are there now.
        size: The files' size in bytes.
        groups: The number of groups.
        store_size: The size of the groups' files, in bytes.
        damaged: Those with their stored time but other contents, those that cannot be read, and the doubtful ones.
        doubtful: Those that have other contents, when most times had changed. It may be an edit or rot.
        missing: Those that are nowhere.
        edited: Those with another time and other contents.
        new: Those that are not protected.
        moved: Those that lie at a new path.
        store_problems: What is damaged or missing in the store, in words.
        margin: How many more bytes the weakest group can lose in one place, or `None` if there is no group.
        margin_share: The same, as a share of that group's data.
        weakest_group: Its name.
        groups_without_margin: Those that can lose nothing more.
        bytes_read: How much of the data was read.
        protected: The files that `update` has just protected, new or accepted.
        dropped: Those whose deletion it accepted, or that are now excluded.
        notes: Remarks to show to the user.
        warnings: Remarks that matter even to a job that nobody watches.
    """

    files: int = 0
    size: int = 0
    groups: int = 0
    store_size: int = 0
    damaged: tuple[str, ...] = ()
    doubtful: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    edited: tuple[str, ...] = ()
    new: tuple[str, ...] = ()
    moved: tuple[str, ...] = ()
    store_problems: tuple[str, ...] = ()
    margin: int | None = None
    margin_share: float | None = None
    weakest_group: str | None = None
    groups_without_margin: tuple[str, ...] = ()
    bytes_read: int = 0
    protected: tuple[str, ...] = ()
    dropped: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class ArchiveError(DecodeError):
    """Something is wrong with an archive, or was left undone. `report` says what."""

    report: Any


def failure(message: str, report: Any) -> ArchiveError:
    error = ArchiveError(message).with_details(**vars(report))
    error.report = report
    return error
