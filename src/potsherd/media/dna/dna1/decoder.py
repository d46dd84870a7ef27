"""Searches reads for blocks, with more and more effort, until there are enough for the file."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

from potsherd.media.dna.alphabet import UNKNOWN
from potsherd.media.dna.pool_code import Found
from potsherd.media.dna.reads.batches import Batch
from potsherd.media.dna.reads.read_set import Material
from potsherd.progress import Progress, in_threads

from .consensus_rounds import elect
from .diagnosis import diagnosis
from .halves.bridges import Bridger
from .halves.completions import completed_blocks
from .halves.joins import Joiner
from .halves.splices import spliced_blocks
from .inner import Stretch, find_blocks
from .layout import Layout
from .outer import Tally

_BATCH_STRETCHES = 500


class Search:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._tally = layout, Tally(layout)
        self._has_watched = False

    def watch(self, batch: Batch) -> None:
        """Tally the blocks that lie whole in a read. Trimming might cut into one, so the guarantee rests on this."""
        self._has_watched = True
        reads = chain(batch.reads, batch.mates)
        self._sight(UNKNOWN.join(read for read in reads if len(read) >= self._layout.block_bases))

    def _sight(self, joined: bytes) -> None:
        sightings = Counter(self._tally.blocks.sighted(joined))
        # A block that was seen more often is in a little less doubt.
        self._tally.add([(block, 6 + 2 / seen) for block, seen in sightings.items()])
        self._tally.tries += 2 * max(0, len(joined) - joined.count(UNKNOWN) * self._layout.block_bases)

    def finish(self, material: Material, progress: Progress) -> Found:
        for _ in self._stages(material, progress):
            if found := self._tally.solve():
                return found
        if material.take_reserve():
            return self.finish(material, progress)
        raise diagnosis(self._layout, self._tally, material)

    def _stages(self, material: Material, progress: Progress) -> Iterator[None]:
        """The cheapest first, and then the method that suits the reads. After each there may be blocks enough."""
        if not self._has_watched:
            for joined in material.joined_inserts():
                self._sight(joined)
        yield
        bridger = Bridger(self._layout, self._tally, material.inserts)
        bridger.between_blocks()
        yield
        if material.survey.votes_first:
            yield from elect(material, self._layout, self._tally, progress)
        if material.survey.piling_may_help:
            yield from self._pile(material, progress)
        if not material.survey.votes_first:
            yield from elect(material, self._layout, self._tally, progress)
        bridger.beside_primers()
        yield

    def _pile(self, material: Material, progress: Progress) -> Iterator[None]:
        layout, tally = self._layout, self._tally
        left: list[Stretch] = []
        batches = ([Stretch(*contig) for contig in contigs] for contigs in material.contigs())
        for finds in in_threads(lambda stretches: find_blocks(layout, stretches), batches):
            tally.add(finds.blocks)
            left += finds.left
        yield
        Bridger(layout, tally, {bases for contigs in material.contigs() for bases, _ in contigs}).between_blocks()
        yield
        if 2 * tally.count < layout.erasure.needed and len(left) > _BATCH_STRETCHES:
            return  # what follows is slow, and is not expected to double the count
        tally.add(completed_blocks(layout, left, tally))
        tally.add(spliced_blocks(layout, left))
        yield
        joiner = Joiner(layout, left)
        starts = range(0, len(joiner.firsts), _BATCH_STRETCHES)
        firsts = (joiner.firsts[start : start + _BATCH_STRETCHES] for start in starts)
        for done, blocks in enumerate(in_threads(joiner.find_blocks, firsts), 1):
            progress("Trying short overlaps", done, len(starts))
            tally.add(blocks)
        yield
