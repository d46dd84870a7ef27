"""Rounds of clustering and consensus, each with more effort on the clusters that have not yet given their blocks."""

import logging
from collections.abc import Iterator, Sequence
from functools import partial

from potsherd.media.dna.reads.clusters import Cluster, ReadClusterer
from potsherd.media.dna.reads.consensus import EFFORTS, Consensus, Effort
from potsherd.media.dna.reads.read_set import ReadSet
from potsherd.progress import Progress, in_threads

from .consensus_blocks import DecodedBlocks, blocks_in_consensus
from .halves.spans import Spanner
from .layout import PoolLayout
from .outer import OuterDecoder

_MANY_READS = 6
_BATCH_CLUSTERS = 50
_SURPLUS_WORTH_A_TRY = 1.02

_log = logging.getLogger(__name__)


def consensus_rounds(read_set: ReadSet, layout: PoolLayout, outer: OuterDecoder, progress: Progress) -> Iterator[None]:
    """At each step there may be blocks enough."""
    clusterer, clusters = read_set.clusterer, read_set.first_clusters
    enough = layout.erasure.needed
    spanner = Spanner(layout, outer)
    for number, effort in enumerate(EFFORTS, 1):
        if number > 1:
            clusters = read_set.cluster([each for each in clusters if each.consensus or each.is_solved])
        # Beyond the clusters that the pool can account for, the rest are stray reads.
        likely = clusters[: 4 * layout.erasure.total + 100 * _BATCH_CLUSTERS]
        waiting = [each for each in likely if not each.is_solved and len(each.members) >= effort.least_reads]
        batches = [waiting[start : start + _BATCH_CLUSTERS] for start in range(0, len(waiting), _BATCH_CLUSTERS)]
        decode = partial(_decode_clusters, clusterer, layout, effort)
        with outer.logged_attempt(_log, f"consensus, round {number}") as counts:
            counts["clusters"] = 0
            for done, results in enumerate(in_threads(decode, batches), 1):
                progress(f"Consensus, round {number}", done, len(batches))
                counts["clusters"] += len(results)
                outer.add([block for _, decoded in results for block in decoded.blocks])
                for consensus, decoded in results:
                    spanner.note(consensus, decoded)
                if outer.count >= enough:
                    yield
                    enough = int(outer.count * _SURPLUS_WORTH_A_TRY) + 2
        large = [each for each in likely if len(each.members) >= _MANY_READS]
        outer.clusters_tried, outer.clusters_solved = len(large), sum(each.is_solved for each in large)
        yield
        with outer.logged_attempt(_log, "spans between blocks"):
            spanner.between_blocks()
        yield
        # Where most clusters give whole blocks, the next round gains more than assembling the others, and sooner.
        if 2 * outer.clusters_solved <= outer.clusters_tried or effort is EFFORTS[-1]:
            unsolved = [each for each in waiting if not each.is_solved and len(each.members) > 1]
            with outer.logged_attempt(_log, "spans across overlaps"):
                spanner.across_overlaps([each.consensus for each in unsolved if each.consensus])
            yield


def _decode_clusters(
    clusterer: ReadClusterer, layout: PoolLayout, effort: Effort, clusters: Sequence[Cluster]
) -> list[tuple[Consensus, DecodedBlocks]]:
    results = []
    for cluster in clusters:
        consensus = clusterer.consensus(cluster, effort.most_reads)
        decoded = blocks_in_consensus(layout, consensus, effort)
        results.append((consensus, decoded))
        cluster.is_solved = decoded.is_complete
    return results
