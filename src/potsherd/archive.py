"""Archives: protect a folder that is large, or that changes, for years."""

from .media.files.archive.check import scrub, status, stored_hashes
from .media.files.archive.repair import RepairReport, repair
from .media.files.archive.results import ArchiveReport
from .media.files.archive.undo import undo
from .media.files.archive.update import update

__all__ = ["ArchiveReport", "RepairReport", "repair", "scrub", "status", "stored_hashes", "undo", "update"]
