"""Clusters reads that have insertions and deletions, and finds each cluster's consensus."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from potsherd.arrays import Array
from potsherd.engine import kernel
from potsherd.media.dna.alphabet import reverse_complement

from .consensus import Consensus
from .error_profile import ErrorRates
from .flanks import Flanks

LONGEST_READ = 440
_ROUNDS_OF_A_CONSENSUS = 9
_MOST_EDITS_IN_100 = 33
_CLUSTERS_TO_LEARN_FROM = 24
LEAST_RATE, _MOST_RATE = 0.001, 0.2
_SHORTEST_READ = 28
_PART_OVERLAP = 220
_SURE_GROWTH = 12  # at each end, a consensus can add about this many bases to a draft of any length


@dataclass(slots=True)
class Cluster:
    draft: bytes
    members: Array
    """For each read: its number, its diagonal against the draft, and whether it is reverse complemented."""
    is_solved: bool = False
    consensus: Consensus | None = None
    """The latest. Its bases are the draft for the next clustering."""


class ReadClusterer:
    """Distinct reads, without their flanks, and the rates of error that they show."""

    def __init__(self, reads: Sequence[bytes], qualities: Mapping[bytes, bytes], flanks: Flanks) -> None:
        self._reads: list[bytes] = []
        self._qualities: list[bytes] = []
        for read, (start, stop) in zip(
            reads, flanks.interiors(reads) or ((0, len(read)) for read in reads), strict=True
        ):
            for first in range(start, max(stop - _PART_OVERLAP, start + 1), LONGEST_READ - _PART_OVERLAP):
                part = slice(first, min(stop, first + LONGEST_READ))
                if part.stop - first >= _SHORTEST_READ:
                    self._reads.append(read[part])
                    self._qualities.append(qualities.get(read, b"")[part])
        self.rates = ErrorRates()
        # Seeds must be long enough that few match by chance, and no longer, so that some escape the errors.
        bases = sum(map(len, self._reads)) + 1
        self._seed_bases = min(14, max(9, round(math.log(bases / 2, 4))))
        self._table_bits = min(28, (bases // 8 + 4096).bit_length())

    def clusters(self, earlier: Sequence[Cluster] = ()) -> list[Cluster]:
        """Largest first. The drafts of earlier clusters go ahead of the reads: they have fewer errors, so draw more."""
        strands = [
            *(cluster.consensus.bases if cluster.consensus else cluster.draft for cluster in earlier),
            *self._reads,
        ]
        lengths = np.fromiter(map(len, strands), np.uint32, len(strands))
        placed = kernel.cluster_reads(
            b"".join(strands), lengths, self._seed_bases, self._table_bits, _MOST_EDITS_IN_100
        )
        members = np.frombuffer(placed, np.int32).reshape(-1, 3)[len(earlier) :]
        order = np.argsort(members[:, 0], kind="stable")
        centres, starts, sizes = np.unique(members[order, 0], return_index=True, return_counts=True)
        rows = np.column_stack([order, members[order, 1:]]).astype(np.int32)
        # Where each read starts and stops, in the places of its centre.
        read_starts = -rows[:, 1]
        read_stops = read_starts + lengths[len(earlier) :][order]
        extents = np.maximum.reduceat(read_stops, starts) - np.minimum.reduceat(read_starts, starts)
        clusters = []
        for at in np.argsort(-sizes, kind="stable").tolist():
            cluster = Cluster(strands[centres[at]], rows[starts[at] : starts[at] + sizes[at]])
            cluster.is_solved = centres[at] < len(earlier) and earlier[centres[at]].is_solved
            clusters.append(cluster)
            if extents[at] > LONGEST_READ:
                clusters += self._end_clusters(cluster)
        return clusters

    def _end_clusters(self, cluster: Cluster) -> Iterator[Cluster]:
        """A draft can grow only so long. Where reads reach further, one that reaches far is another draft."""
        numbers, diagonals, _ = cluster.members.T
        lengths = np.array([len(self._reads[number]) for number in numbers])
        for overhangs in (diagonals, lengths - diagonals - len(cluster.draft)):
            if reaching := np.count_nonzero(overhangs > _SURE_GROWTH):
                members = cluster.members[np.argsort(-overhangs, kind="stable")]
                leader = members[1 if reaching > 3 else 0]  # the very furthest may have run into another molecule
                draft, _, diagonal = next(self._on_drafts_strand([leader.tolist()]))
                members[:, 1] -= diagonal
                yield Cluster(draft, members)

    def learn_rates(self, clusters: Sequence[Cluster]) -> bool:
        """By expectation maximisation on the largest clusters. Returns whether there were any to learn from."""
        sample = [cluster for cluster in clusters[:_CLUSTERS_TO_LEARN_FROM] if len(cluster.members) > 1]
        for _ in range(2 if sample else 0):
            results = [kernel.consensus(each.draft, self._member_reads(each, 10), self.rates, 4) for each in sample]
            matches, *errors, _ = np.sum([events for _, _, events in results], axis=0).tolist()
            shares = [each / (matches + sum(errors) + 1) for each in errors]
            self.rates = ErrorRates(*(min(max(share, LEAST_RATE), _MOST_RATE) for share in shares))
        return bool(sample)

    def consensus(self, cluster: Cluster, most_reads: int) -> Consensus:
        """It is computed once for each cluster."""
        if cluster.consensus is None:
            bases, costs, _ = kernel.consensus(
                cluster.draft, self._member_reads(cluster, most_reads), self.rates, _ROUNDS_OF_A_CONSENSUS
            )
            cluster.consensus = Consensus(bases, costs)
        return cluster.consensus

    def _member_reads(self, cluster: Cluster, most: int) -> list[tuple[bytes, bytes, int]]:
        return list(self._on_drafts_strand(cluster.members[:most].tolist()))

    def _on_drafts_strand(self, members: list[list[int]]) -> Iterator[tuple[bytes, bytes, int]]:
        for number, diagonal, is_reverse in members:
            read, qualities = self._reads[number], self._qualities[number]
            yield (reverse_complement(read), qualities[::-1], diagonal) if is_reverse else (read, qualities, diagonal)
