"""The format dna1: blocks that each carry an index and a CRC, under one erasure code."""
