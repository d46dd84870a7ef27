"""Decodes a caller's fragments of a stream, and reports where they lay."""

import logging
import math
from collections.abc import Iterable, Sequence
from typing import Any

from potsherd.codes.answer import bits_to_confirm
from potsherd.codes.report import Placement, Recovery
from potsherd.errors import DecodeError
from potsherd.progress import Progress
from potsherd.spans import uncovered
from potsherd.stages import logged_stage
from potsherd.wording import counted

from .attempts import Hypothesis, Proposal
from .decoder import more_bits_needed, place_in_stream, propose
from .fragments import as_known, noise_models, parse_fragments, soft_piece
from .priors import PlacementPriors

_log = logging.getLogger(__name__)


def recover(bits: int, fragments: Iterable[Any], among: Iterable[Any] | None, progress: Progress) -> Recovery:
    given, known = parse_fragments(fragments), None if among is None else as_known(among, bits)
    models = noise_models(given)
    hypotheses = [Hypothesis(bits, weight, known) for weight in models.values()]
    with logged_stage(_log, "weigh placements by pilots") as counts:
        counts.update({"fragments": len(given), "noise models": len(models)})
        piece_sets = [[PlacementPriors(soft_piece(fragment, chance)) for fragment in given] for chance in models]
    if proposal := propose(hypotheses, piece_sets, progress):
        # Pieces are placed under the middle model, which lets a few misread bits pass.
        used = hypotheses.index(proposal.hypothesis)
        return report(proposal, piece_sets[max(used, len(piece_sets) // 2)])

    read = sum(int((fragment.values != 0).sum()) for fragment in given)
    lacking = more_bits_needed(hypotheses[0], piece_sets[0])
    if lacking:
        advice = f"About {lacking:,} more bits, in one fragment, should do"
    elif known:
        advice = "They should be enough, so the message may not be among those given"
    else:
        advice = "Check for misread bits, for pieces of several words, and the code name"
    raise DecodeError(
        f"no message of stream1-k{bits} has {bits_to_confirm()} bits to confirm it in "
        f"{counted(len(given), 'fragment')} with {counted(read, 'bit')} read. {advice}"
    ).with_details(fragments=len(given), bits_read=read, more_bits_needed=lacking)


def report(proposal: Proposal, pieces: Sequence[PlacementPriors]) -> Recovery:
    placements, misfits = [], []
    for number, piece in enumerate(pieces):
        place = place_in_stream(piece, proposal.message) if len(piece.variants[0].odds) else None
        if place:
            variant = piece.variants[place.variant]
            stop = place.start + len(variant.odds)
            placements.append(Placement(number, place.start, stop, variant.reversed, place.misread))
        if not place or place.misread:
            misfits.append(number)
    placements.sort(key=lambda placement: (placement.start, placement.fragment))
    spans = [(placement.start, placement.stop) for placement in placements]
    gaps = uncovered(max((stop for _, stop in spans), default=0), spans)
    return Recovery(
        code=f"stream1-k{proposal.hypothesis.bits}",
        message=proposal.message,
        placements=tuple(placements),
        gaps=tuple(gaps),
        misfits=tuple(misfits),
        confirming_bits=math.floor(proposal.confirming_bits),
        within_limits=False,
        placed=False,
        missing_bits=sum(stop - start for start, stop in gaps),
    )
