"""Rounds of clustering and voting, each with more effort on the clusters that have not yet given their blocks."""

from collections.abc import Iterator, Sequence
from functools import partial

from potsherd.media.dna.reads.clusters import EFFORTS, Cluster, Effort, Electorate, Vote
from potsherd.media.dna.reads.read_set import Material
from potsherd.progress import Progress, in_threads

from .consensus_blocks import Ballot, blocks_in_vote
from .halves.spans import Spanner
from .layout import Layout
from .outer import Tally

_MANY_READS = 6
_BATCH_CLUSTERS = 50
_SURPLUS_WORTH_A_TRY = 1.02


def elect(material: Material, layout: Layout, tally: Tally, progress: Progress) -> Iterator[None]:
    """At each step there may be blocks enough."""
    electorate, clusters = material.electorate, material.first_clusters
    enough = layout.erasure.needed
    spanner = Spanner(layout, tally)
    for number, effort in enumerate(EFFORTS, 1):
        if number > 1:
            progress("Clustering reads", 0, 0)
            clusters = electorate.clusters([each for each in clusters if each.vote or each.is_solved])
        # Beyond the clusters that the pool can account for, the rest are stray reads.
        likely = clusters[: 4 * layout.erasure.total + 100 * _BATCH_CLUSTERS]
        waiting = [each for each in likely if not each.is_solved and len(each.members) >= effort.least_reads]
        batches = [waiting[start : start + _BATCH_CLUSTERS] for start in range(0, len(waiting), _BATCH_CLUSTERS)]
        for done, polled in enumerate(in_threads(partial(_poll, electorate, layout, effort), batches), 1):
            progress(f"Voting, round {number}", done, len(batches))
            tally.add([block for _, ballot in polled for block in ballot.blocks])
            for vote, ballot in polled:
                spanner.note(vote, ballot)
            if tally.count >= enough:
                yield
                enough = int(tally.count * _SURPLUS_WORTH_A_TRY) + 2
        large = [each for each in likely if len(each.members) >= _MANY_READS]
        tally.clusters_polled, tally.clusters_solved = len(large), sum(each.is_solved for each in large)
        yield
        spanner.between_blocks()
        yield
        # Where most votes hold whole blocks, the next round gains more than piling the others, and sooner.
        if 2 * tally.clusters_solved <= tally.clusters_polled or effort is EFFORTS[-1]:
            unsolved = [each for each in waiting if not each.is_solved and len(each.members) > 1]
            spanner.across_overlaps([each.vote for each in unsolved if each.vote])
            yield


def _poll(
    electorate: Electorate, layout: Layout, effort: Effort, clusters: Sequence[Cluster]
) -> list[tuple[Vote, Ballot]]:
    polled = []
    for cluster in clusters:
        vote = electorate.vote(cluster, effort.most_reads)
        ballot = blocks_in_vote(layout, vote, effort)
        polled.append((vote, ballot))
        cluster.is_solved = ballot.is_complete
    return polled
