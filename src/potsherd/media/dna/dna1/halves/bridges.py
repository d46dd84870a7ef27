"""Finds the block that lies across the middle of an oligo, when each read comes from one end and stops within it.

A head runs from such a block's start to the end of a read, and a tail from a read's start to the block's end. The
CRC's syndrome is the XOR of a part from each, so a table matches heads with tails without trying every pair.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from potsherd.engine import kernel
from potsherd.media.dna.alphabet import UNKNOWN, reverse_complement
from potsherd.media.dna.dna1.layout import PoolLayout
from potsherd.media.dna.dna1.outer import OuterDecoder
from potsherd.media.dna.dna1.syndromes import block_weights, partial_syndromes

_BATCH_READS = 20_000
_USUAL_LENGTHS = 3
_FEW_READS = 24
_SAMPLE_READS = 2000
_TIMES_CHANCE = 4
_PAIR_COST = 8


class _Ends(NamedTuple):
    """Heads or tails of one length. `numbers` has the indexes that a whole block beside each allows."""

    pieces: list[bytes]
    numbers: dict[bytes, set[int]] | None = None

    @property
    def length(self) -> int:
        return len(self.pieces[0])

    def allow(self, piece: bytes, number: int) -> bool:
        return self.numbers is None or number in self.numbers[piece]


class Bridger:
    def __init__(self, layout: PoolLayout, outer: OuterDecoder, inserts: Collection[bytes]) -> None:
        """`inserts` are distinct: trimmed reads, or what assembly has made of them."""
        self._layout, self._outer = layout, outer
        self._weights = block_weights(layout)
        self._loose: list[bytes] = []
        """Both strands of the reads that hold no whole block."""
        self._heads: list[_Ends] = []
        self._tails: list[_Ends] = []
        # Reads that stop short of their molecule's end all have the sequencer's length. Others are left to assembly.
        lengths = Counter(map(len, inserts)).most_common(2)
        usual = {length for length, count in lengths if 4 * count >= len(inserts)}
        self._cut([insert for insert in inserts if len(insert) in usual and UNKNOWN not in insert])

    def _cut(self, reads: list[bytes]) -> None:
        size = self._layout.block_bases
        heads: dict[bytes, set[int]] = defaultdict(set)
        tails: dict[bytes, set[int]] = defaultdict(set)
        for start in range(0, len(reads), _BATCH_READS):
            batch = reads[start : start + _BATCH_READS]
            strands = [strand for read in batch for strand in (read, reverse_complement(read))]
            joined = UNKNOWN.join(strands)
            places = list(kernel.passing_windows(self._layout.crc, joined))
            starts = np.cumsum([0, *(len(strand) + 1 for strand in strands)])
            owners = (np.searchsorted(starts, places, "right") - 1).tolist()
            blocks = self._outer.codec.read([joined[at : at + size] for at in places])
            anchored = set()
            for at, owner, block in zip(places, owners, blocks, strict=True):
                if block:
                    anchored.add(owner // 2)
                    strand, offset = strands[owner], at - int(starts[owner])
                    heads[strand[offset + size :]].add(block.number + 1)
                    tails[strand[:offset]].add(block.number - 1)
            self._loose += [strand for owner, strand in enumerate(strands) if owner // 2 not in anchored]
        self._heads, self._tails = (self._by_length(list(ends), ends) for ends in (heads, tails))

    def _by_length(self, pieces: Sequence[bytes], numbers: dict[bytes, set[int]] | None = None) -> list[_Ends]:
        groups = defaultdict(list)
        for piece in dict.fromkeys(pieces):
            if 0 < len(piece) < self._layout.block_bases:
                groups[len(piece)].append(piece)
        return [_Ends(group, numbers) for group in sorted(groups.values(), key=len, reverse=True)[:_USUAL_LENGTHS]]

    def between_blocks(self) -> None:
        """Where both reads hold a whole block, which says where the leftover starts and what its index must be."""
        self._join_all(self._heads, self._tails)

    def beside_primers(self) -> None:
        """Where a read holds only a primer and a part of the block."""
        heads, tails = [], []
        for primer in _primer_lengths(self._loose):
            pieces = [read[primer:] for read in self._loose if len(read) - primer < self._layout.block_bases]
            heads += self._by_length(pieces)
            tails += self._by_length([reverse_complement(piece) for piece in pieces])
        self._join_all(self._heads, tails)
        self._join_all(heads, self._tails + tails)

    def _join_all(self, all_heads: list[_Ends], all_tails: list[_Ends]) -> None:
        size = self._layout.block_bases
        for heads in all_heads:
            if fitting := [tails for tails in all_tails if heads.length + tails.length >= size]:
                wanting = defaultdict(list)
                for head, syndrome in zip(heads.pieces, self._syndromes(heads.pieces, 0), strict=True):
                    wanting[syndrome ^ self._layout.crc.target].append(head)
                for tails in fitting:
                    self._join(heads, wanting, tails)

    def _syndromes(self, pieces: list[bytes], place: int) -> Iterator[int]:
        """What each piece adds to the syndrome when it starts at this place in a block."""
        for start in range(0, len(pieces), _BATCH_READS):
            batch = pieces[start : start + _BATCH_READS]
            rows = np.frombuffer(b"".join(batch), np.uint8).reshape(len(batch), -1)
            yield from partial_syndromes(self._weights, rows, place).tolist()

    def _join(self, heads: _Ends, wanting: dict[int, list[bytes]], tails: _Ends) -> None:
        overlap = heads.length + tails.length - self._layout.block_bases
        syndromes = self._syndromes([tail[overlap:] for tail in tails.pieces], heads.length)
        pairs = [
            (head, tail)
            for tail, syndrome in zip(tails.pieces, syndromes, strict=True)
            for head in wanting.get(syndrome, ())
            if head.endswith(tail[:overlap])
        ]
        if not pairs:
            return
        joins = [head + tail[overlap:] for head, tail in pairs]
        passing = set(self._outer.codec.scan(UNKNOWN.join(joins)))
        found = [
            (head, tail, bases)
            for (head, tail), bases, block in zip(pairs, joins, self._outer.codec.read(joins), strict=True)
            if block and bases in passing and heads.allow(head, block.number) and tails.allow(tail, block.number)
        ]
        tries = len(heads.pieces) * len(tails.pieces) // 4**overlap
        if heads.numbers or tails.numbers:
            tries //= self._layout.erasure.total
        if len(found) <= _TIMES_CHANCE * tries / 2**self._layout.crc_bits:
            return  # the block does not start and end where these were cut
        self._outer.tries += tries
        # A pair that passes by chance has a head and a tail that each have their true partner as well.
        uses = Counter(piece for head, tail, _ in found for piece in (head, tail))
        self._outer.add([(bases, _PAIR_COST + 8 * (min(uses[head], uses[tail]) > 1)) for head, tail, bases in found])


def _primer_lengths(strands: list[bytes]) -> list[int]:
    """The places where the reads that start alike part ways. Among a few reads, that may be anywhere."""
    if len(strands) <= 2 * _FEW_READS:
        return list(range(max(map(len, strands), default=0)))
    sample = strands[:: len(strands) // _SAMPLE_READS | 1]
    lengths = {0}
    groups = [sample]
    for place in range(min(map(len, sample))):
        following = []
        for group in groups:
            branches = defaultdict(list)
            for strand in group:
                branches[strand[place]].append(strand)
            if max(map(len, branches.values())) < 0.8 * len(group):
                lengths.add(place)
            following += [branch for branch in branches.values() if 8 * len(branch) >= len(sample)]
        groups = following
    return sorted(lengths)
