"""Bases, with how sure each one is: what the inner decoder takes from a contig or a consensus."""

from typing import NamedTuple

from potsherd.media.dna.alphabet import reverse_complement


class SoftSequence(NamedTuple):
    """Bases that no block has claimed. An end is open if the reads stop there, and closed if a block is there.

    `margins` has four bytes for each place: how far each base fell short of the best supported there.
    """

    bases: bytes
    margins: bytes
    open_start: bool = True
    open_end: bool = True
    neighbour: bytes = b""
    """The block that it was last cut from, which is at its closed end if it has just one."""

    def reverse_complement(self) -> "SoftSequence":
        return SoftSequence(reverse_complement(self.bases), self.margins[::-1], self.open_end, self.open_start)

    def strands(self) -> tuple["SoftSequence", ...]:
        """Beside a block, the strand is known."""
        return (self, self.reverse_complement()) if self.open_start and self.open_end else (self,)

    def around(self, start: int, stop: int, block: bytes = b"") -> tuple["SoftSequence", "SoftSequence"]:
        """What lies before a block, and what lies after it."""
        start = max(0, start)
        return (
            SoftSequence(self.bases[:start], self.margins[: 4 * start], self.open_start, False, block),
            SoftSequence(self.bases[stop:], self.margins[4 * stop :], False, self.open_end, block),
        )

    def first(self, count: int) -> "SoftSequence":
        if len(self.bases) <= count:
            return self
        before, _ = self.around(count, count)
        return before

    def last(self, count: int) -> "SoftSequence":
        if len(self.bases) <= count:
            return self
        _, after = self.around(0, len(self.bases) - count)
        return after

    def joined(self, following: "SoftSequence", overlap: int) -> "SoftSequence":
        bases = self.bases + following.bases[overlap:]
        margins = self.margins + following.margins[4 * overlap :]
        return SoftSequence(bases, margins, self.open_start, following.open_end)
