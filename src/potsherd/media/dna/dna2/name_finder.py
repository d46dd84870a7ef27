"""Searches reads for name blocks. The contigs and votes that it looks at are those that the search for data uses."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

from potsherd.media.dna.alphabet import UNKNOWN
from potsherd.media.dna.dna1.consensus_blocks import blocks_in_vote
from potsherd.media.dna.dna1.halves.joins import Joiner
from potsherd.media.dna.dna1.inner import Stretch, find_blocks
from potsherd.media.dna.dna1.layout import Layout
from potsherd.media.dna.reads.batches import Batch
from potsherd.media.dna.reads.clusters import EFFORTS, Cluster, Effort, Electorate
from potsherd.media.dna.reads.read_set import Material
from potsherd.progress import Progress, in_threads

from .names import NAME_BASES, NAME_BLOCKS, NAME_LAYOUT, chance_of_so_small, named_layouts

_SURE, _LIKELY = 1e-5, 1e-2
_BATCH_CLUSTERS = 50
_MOST_CLUSTERS_IN_LATER_ROUNDS = (5000, 1500)
_MOST_BATCHES_TO_MEND, _MOST_STRETCHES_TO_JOIN = 20, 3000
_FEW_INSERTS = 10_000
_CLEAN_ENOUGH = 0.015
_LOOKING = "Looking for the name"


class NameFinder:
    def __init__(self) -> None:
        self._seen: set[bytes] = set()
        self._copies: dict[Layout, int] = {}
        self._best_guess: list[str] = []
        self._has_watched = False

    @property
    def names(self) -> list[str]:
        """Chance does not give one name in two different blocks. One block is enough if chance would hardly give it."""
        strays = self._strays()
        sure = (
            each for each, copies in self._copies.items() if copies > 1 or strays * chance_of_so_small(each) < _SURE
        )
        return [layout.name for layout in sure] or self._best_guess

    def _strays(self) -> int:
        """At most this many blocks have passed the check by chance."""
        return len(self._seen) - sum(copies for copies in self._copies.values() if copies > 1)

    def watch(self, batch: Batch) -> None:
        self._has_watched = True
        self._sight(read for read in batch.reads if len(read) >= NAME_BASES)

    def _sight(self, strands: Iterable[bytes]) -> None:
        self._add(NAME_BLOCKS.sighted(UNKNOWN.join(strands)))

    def _add(self, blocks: Iterable[bytes]) -> None:
        if fresh := sorted(set(blocks) - self._seen):
            self._seen.update(fresh)
            for layout in filter(None, named_layouts(fresh)):
                self._copies[layout] = self._copies.get(layout, 0) + 1

    def find_one(self, material: Material, progress: Progress) -> None:
        if self.names or any(self.names for _ in self._stages(material, progress)):
            return
        if material.take_reserve():
            self.find_one(material, progress)
            return
        # With nothing else to try, a doubtful name is worth a search, if the reads have bases enough for its file.
        fitting = [layout for layout in self._copies if 4 * layout.size <= material.bases]
        best = min(fitting, key=chance_of_so_small, default=None)
        if best and self._strays() * chance_of_so_small(best) < _LIKELY:
            self._best_guess = [best.name]

    def find_all(self, material: Material, progress: Progress) -> None:
        if not self._has_watched:
            for joined in material.joined_inserts():
                self._sight([joined])
        survey = material.survey
        if survey.usual_length >= NAME_BASES and sum(survey.rates or ()) <= _CLEAN_ENOUGH:
            return  # such reads hold name blocks whole
        for _ in self._vote(material, progress) if survey.votes_first else self._pile(material):
            pass

    def _stages(self, material: Material, progress: Progress) -> Iterator[None]:
        """In the order that the search for data takes, and then with more effort on a sample."""
        survey = material.survey
        if survey.votes_first:
            yield from self._vote(material, progress)
        if survey.piling_may_help:
            yield from self._pile(material)
            yield from self._mend(material, progress)
        if not survey.votes_first:
            yield from self._vote(material, progress)
            if len(material.inserts) > _FEW_INSERTS:
                return  # harder voting is slow, and seldom finds what piling missed in so many reads
        electorate, clusters = material.electorate, material.first_clusters
        for effort, most in zip(EFFORTS[1:], _MOST_CLUSTERS_IN_LATER_ROUNDS, strict=False):
            clusters = electorate.clusters([each for each in clusters if each.vote])
            yield from self._poll(electorate, clusters[:most], effort, progress)

    def _pile(self, material: Material) -> Iterator[None]:
        for contigs in material.contigs():
            self._sight(bases for bases, _ in contigs)
            yield

    def _mend(self, material: Material, progress: Progress) -> Iterator[None]:
        progress(_LOOKING, 0, 0)
        sample = islice(material.contigs(), _MOST_BATCHES_TO_MEND)
        batches = ([Stretch(*contig) for contig in contigs] for contigs in sample)
        left: list[Stretch] = []
        for finds in in_threads(partial(find_blocks, NAME_LAYOUT), batches):
            self._add(block for block, _ in finds.blocks)
            left += finds.left
            yield
        if len(left) <= _MOST_STRETCHES_TO_JOIN:
            joiner = Joiner(NAME_LAYOUT, left)
            self._add(block for block, _ in joiner.find_blocks(joiner.firsts))
            yield

    def _vote(self, material: Material, progress: Progress) -> Iterator[None]:
        return self._poll(material.electorate, material.first_clusters, EFFORTS[0], progress)

    def _poll(
        self, electorate: Electorate, clusters: Sequence[Cluster], effort: Effort, progress: Progress
    ) -> Iterator[None]:
        def blocks_of(batch: Sequence[Cluster]) -> list[bytes]:
            votes = (electorate.vote(cluster, effort.most_reads) for cluster in batch)
            ballots = (blocks_in_vote(NAME_LAYOUT, vote, effort) for vote in votes)
            return [block for ballot in ballots for block, _ in ballot.blocks]

        # A cluster that gave all its data blocks can hardly hold a name too, so its vote is only scanned.
        self._sight(each.vote.bases for each in clusters if each.is_solved and each.vote)
        waiting = [each for each in clusters if not each.is_solved and len(each.members) >= effort.least_reads]
        batches = [waiting[start : start + _BATCH_CLUSTERS] for start in range(0, len(waiting), _BATCH_CLUSTERS)]
        for done, blocks in enumerate(in_threads(blocks_of, batches), 1):
            progress(_LOOKING, done, len(batches))
            self._add(blocks)
            yield
