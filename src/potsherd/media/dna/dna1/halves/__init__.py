"""Finds the blocks that no one sequence holds whole, by pairing a head with a tail so that the CRC passes.

A head runs from a block's start, and a tail runs to its end. The modules differ in where they get the two:

- `bridges`: exact reads from the two ends of an oligo.
- `spans`: the consensus sequences of two clusters.
- `joins`: contigs that overlap by a few bases.
- `splices`: contigs that need not overlap at all.
- `completions`: one contig, whose missing half is solved for as an erasure.
"""
