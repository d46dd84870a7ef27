"""Decodes a caller's fragments of a stream, and reports where they lay."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from potsherd.codes.answer import bits_to_confirm
from potsherd.codes.report import Placement, Recovery
from potsherd.errors import DecodeError
from potsherd.progress import Progress
from potsherd.spans import uncovered
from potsherd.wording import counted

from .attempts import Hypothesis, Proposal
from .decoder import more_bits_needed, propose, where_it_lay
from .fragments import as_given, as_known, noise_models, soft_piece
from .priors import PlacementPriors


def recover(bits: int, fragments: Iterable[Any], among: Iterable[Any] | None, progress: Progress) -> Recovery:
    given, known = as_given(fragments), None if among is None else as_known(among, bits)
    models = noise_models(given)
    guesses = [Hypothesis(bits, weight, known) for weight in models.values()]
    heaps = [[PlacementPriors(soft_piece(fragment, chance)) for fragment in given] for chance in models]
    if proposal := propose(guesses, heaps, progress):
        # Pieces are placed under the middle model, which lets a few misread bits pass.
        used = guesses.index(proposal.guess)
        return report(proposal, heaps[max(used, len(heaps) // 2)])

    read = sum(int((fragment.values != 0).sum()) for fragment in given)
    lacking = more_bits_needed(guesses[0], heaps[0])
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
        lying = where_it_lay(piece, proposal.message) if len(piece.versions[0].odds) else None
        if lying:
            version = piece.versions[lying.version]
            stop = lying.start + len(version.odds)
            placements.append(Placement(number, lying.start, stop, version.reversed, lying.misread))
        if not lying or lying.misread:
            misfits.append(number)
    placements.sort(key=lambda placement: (placement.start, placement.fragment))
    spans = [(placement.start, placement.stop) for placement in placements]
    gaps = uncovered(max((stop for _, stop in spans), default=0), spans)
    return Recovery(
        code=f"stream1-k{proposal.guess.bits}",
        message=proposal.message,
        placements=tuple(placements),
        gaps=tuple(gaps),
        misfits=tuple(misfits),
        confirming_bits=math.floor(proposal.confirming_bits),
        within_limits=False,
        placed=False,
        missing_bits=sum(stop - start for start, stop in gaps),
    )
