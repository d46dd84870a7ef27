"""Data in DNA: a file as a pool of oligos, and back from sequencing reads."""

from .media.dna.decode import PoolRecovery, decode
from .media.dna.encode import Pool, encode

__all__ = ["Pool", "PoolRecovery", "decode", "encode"]
