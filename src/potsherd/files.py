"""Whole files: protect one, recover it from a heap of pieces, and repair it."""

from .media.files.breaking import shatter
from .media.files.protecting import protect
from .media.files.recovering import recover
from .media.files.repairing import repair
from .media.files.report import FoundFile, HeapReport, Protection, Repair

__all__ = ["FoundFile", "HeapReport", "Protection", "Repair", "protect", "recover", "repair", "shatter"]
