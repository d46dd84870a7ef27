"""When a decoder may answer. Every answer, of every scheme and medium, is accepted here and nowhere else."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

from potsherd.channel.budget import Budget
from potsherd.errors import DecodeError
from potsherd.progress import Progress
from potsherd.stages import logged_stage

from .candidate_search import CandidateSearch
from .evidence import Evidence
from .readings import Reading, Readings
from .refusals import two_messages, unconfirmed
from .report import CONFIRMING_BITS, Recovery
from .scheme import Scheme

_TOLERATED_RISK = 2**-24

_log = logging.getLogger(__name__)


class Answer(NamedTuple):
    evidence: Evidence
    reading: Reading
    budget: Budget

    def report(self) -> Recovery:
        with logged_stage(_log, "place the fragments") as counts:
            counts["misfits"] = len(self.evidence.misfits)
            return self.evidence.report(self.budget)


def answer(code: Scheme, readings: Readings, progress: Progress, confirmed: bool = False) -> Answer:
    """Answer if 32 bits confirm a message or, unless `confirmed`, if the damage is within the limits."""
    budget = Budget(code._steps_allowed)
    best: Answer | None = None
    with logged_stage(_log, "search for candidates") as counts:
        # A quarter is held back, to look for a rival and to make the report.
        search = CandidateSearch(code, budget.part(budget.left * 3 // 4), progress, counts)
        for evidence, reading in search.supported(readings(None)):
            if _stands(evidence, reading, confirmed):
                _refuse_rivals(code, evidence, readings, budget, progress)
                return Answer(evidence, reading, budget)
            best = best or Answer(evidence, reading, budget)
    if best:
        _refuse_rivals(code, best.evidence, readings, budget, progress)
        raise unconfirmed(code, best.report())
    if search.near_miss:
        raise unconfirmed(code, search.near_miss.report(budget))
    raise search.shortfall or DecodeError(f"no message of {code.name} agrees with the fragments")


def _stands(evidence: Evidence, reading: Reading, confirmed: bool) -> bool:
    """The rule. The evidence supports its message, so it is confirmed or the pieces that fit are within the limits."""
    if confirmed or reading.altered or evidence.misfits:
        return evidence.is_confirmed
    # The limits say nothing of misread bits. A wrong answer needs one, and must then pass the confirming bits too.
    chance = reading.misread_chance()
    return not chance or evidence.is_confirmed or chance * 2.0**-evidence.confirming_bits <= _TOLERATED_RISK


def is_confirmed(confirming_bits: float) -> bool:
    """The rule for a code with no limits to rest on, whose decoder counts its own confirming bits."""
    return confirming_bits >= bits_to_confirm()


def bits_to_confirm() -> int:
    return CONFIRMING_BITS


def _refuse_rivals(code: Scheme, found: Evidence, readings: Readings, budget: Budget, progress: Progress) -> None:
    """Raise if the fragments that do not fit support a message of their own."""
    if not found.misfits:
        return
    # A misread piece of the answer's own codeword must not hide a rival, so the strays are also tried alone.
    subsets: list[Sequence[int]] = [found.numbers(found.misfits)]
    if 0 < len(found.strays) < len(found.misfits):
        subsets.append(found.numbers(found.strays))
    for subset in subsets:
        with logged_stage(_log, "search for a rival") as counts:
            counts["fragments"] = len(subset)
            search = CandidateSearch(code, budget.part(budget.left // 2), progress, counts)
            for rival, _ in search.supported(readings(subset)):
                if rival.message != found.message:
                    raise two_messages(found.message, rival.message)
                break
