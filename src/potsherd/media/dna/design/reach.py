"""Which blocks of an intact oligo can be read from its two ends."""

from typing import NamedTuple

from .primers import Primers

USUAL_READ_LENGTH = 150
_TRUSTED_OVERLAP = 60  # mates that share this many bases are joined by those bases alone


class OligoShape(NamedTuple):
    """An oligo: equal blocks between two primers."""

    primers: Primers
    block_bases: int
    blocks: int

    @property
    def length(self) -> int:
        return self.primers.bases + self.blocks * self.block_bases

    @property
    def read_length_needed(self) -> int:
        """The shortest reads, from both ends, that hold every block whole."""
        from_start = (len(self.primers.prefix) + (slot + 1) * self.block_bases for slot in range(self.blocks))
        return max(min(end, self.length - end + self.block_bases) for end in from_start)

    @property
    def shortfall(self) -> int:
        """The bases of overlap that a pair of the usual reads lacks to give every block, whole or by joining the mates.

        Mates that meet leave at most one block that neither holds. They can be matched by the indexes of the blocks on
        both sides of that one, or else by a long overlap.
        """
        overlap = 2 * USUAL_READ_LENGTH - self.length
        in_each_read = blocks_in_reads(self.primers, self.block_bases, USUAL_READ_LENGTH)
        if sum(in_each_read) >= self.blocks or (overlap >= 0 and all(in_each_read)):
            return 0
        return max(0, _TRUSTED_OVERLAP - overlap)


def blocks_in_reads(primers: Primers, block_bases: int, read_length: int) -> list[int]:
    """How many whole blocks follow the primer in a read from each end."""
    return [max(0, read_length - len(primer)) // block_bases for primer in primers]
