"""Whole files: protect one, recover it from a heap of pieces, and repair it."""

from .media.files.hashes import stored_hashes
from .media.files.protect import protect
from .media.files.recover import recover
from .media.files.repair import repair
from .media.files.repair_all import repair_all
from .media.files.results import FoundFile, HeapReport, Protection, Repair
from .media.files.shatter import shatter

__all__ = [
    "FoundFile",
    "HeapReport",
    "Protection",
    "Repair",
    "protect",
    "recover",
    "repair",
    "repair_all",
    "shatter",
    "stored_hashes",
]
