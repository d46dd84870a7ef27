"""Looks for messages that the readings support, within one budget of work. It accepts none of them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from bitarray import bitarray

from potsherd.channel.budget import Budget
from potsherd.channel.fragments import Fragment, Piece, distinct
from potsherd.errors import AmbiguousError, DecodeError
from potsherd.progress import Progress
from potsherd.stages import stages_muted

from .evidence import Evidence
from .readings import Reading
from .refusals import too_few_bits, two_messages
from .scheme import Candidate, Scheme

_MOST_PIECES_TO_SUSPECT = 32
_MOST_MESSAGES_TO_TRIM_FOR = 4
_STEPS_TO_GROUP_A_FRAGMENT = 4


class CandidateSearch:
    """The first attempt always runs. Each further one runs only while some of the budget is left."""

    def __init__(self, code: Scheme, budget: Budget, progress: Progress, counts: dict[str, int]) -> None:
        """It counts what it tries in `counts`, for the log."""
        self._code, self._budget, self._progress, self._counts = code, budget, progress, counts
        counts.update(readings=0, attempts=0, candidates=0)
        self._words: dict[bytes, bitarray] = {}
        self.shortfall: DecodeError | None = None
        """Why the first attempt failed."""
        self.near_miss: Evidence | None = None
        """A message whose codeword holds every piece, though they do not support it."""

    def supported(self, readings: Iterable[Reading]) -> Iterator[tuple[Evidence, Reading]]:
        for reading in readings:
            self._counts["readings"] += 1
            if reading.trim:
                yield from ((evidence, reading) for evidence in self._once_trimmed(reading))
            elif evidence := self._first_supported(reading.fragments, reading.cost):
                yield evidence, reading
            if self._budget.is_spent:
                return

    def _once_trimmed(self, reading: Reading) -> Iterator[Evidence]:
        """A candidate's codeword shows what to trim. The message must then be found again from what is left."""
        assert reading.trim
        untrimmed = islice(self._candidates(self._pieces(reading.fragments)), _MOST_MESSAGES_TO_TRIM_FOR)
        messages = [each.message for candidate in untrimmed for each in (candidate, *candidate.ties)]
        tried: list[bitarray] = []
        with_misfits: list[Evidence] = []
        for message in messages:
            if message in tried or (tried and self._budget.is_spent):
                continue
            tried.append(message)
            findings: list[Evidence] = []
            for evidence in self._findings(reading.trim(self._word(message)), reading.cost):
                if evidence.message != message:  # the pieces were trimmed for another codeword
                    messages.append(evidence.message)
                    with_misfits += [evidence] if evidence.misfits else []
                elif not evidence.misfits and evidence.is_within_limits:
                    yield evidence
                    break
                else:
                    findings.append(evidence)
            yield from sorted(findings, key=lambda finding: -finding.confirming_bits)
        # Pieces of two codewords may each be found only when trimmed for the other.
        yield from with_misfits

    def _findings(self, trimmings: Iterable[Sequence[Fragment]], cost: int) -> Iterator[Evidence]:
        for fragments in trimmings:
            if evidence := self._first_supported(fragments, cost):
                yield evidence
            if self._budget.is_spent:
                return

    def _first_supported(self, fragments: Sequence[Fragment], cost: int) -> Evidence | None:
        pieces = self._pieces(fragments)
        for candidate in self._candidates(pieces):
            supported: list[Evidence] = []
            for each in (candidate, *candidate.ties):
                self._counts["candidates"] += 1
                word = each.word or self._word(each.message)
                evidence = Evidence(self._code, word, each, pieces, cost, self._budget)
                if evidence.supports:
                    supported.append(evidence)
                elif not evidence.misfits and not cost:
                    self.near_miss = evidence
            if len(supported) > 1:
                raise two_messages(supported[0].message, supported[1].message)
            if supported:
                return supported[0]
        return None

    def _pieces(self, fragments: Sequence[Fragment]) -> list[Piece]:
        self._budget.spend(_STEPS_TO_GROUP_A_FRAGMENT * len(fragments))
        return distinct(fragments, self._code.oriented)

    def _word(self, message: bitarray) -> bitarray:
        key = message.tobytes()
        if key not in self._words:
            self._words[key] = self._code._encode(message, self._progress)
        return self._words[key]

    def _candidates(self, pieces: Sequence[Piece]) -> Iterator[Candidate]:
        """Unchecked messages, from all the pieces and then from subsets."""
        arrived = sum([len(piece.bits) * len(piece.copies) for piece in pieces])
        if arrived < self._code.bits:
            self.shortfall = self.shortfall or too_few_bits(self._code, arrived)
            return
        for subset in chain([pieces], _subsets(pieces, self._code.bits)):
            self._counts["attempts"] += 1
            try:
                candidates = self._code._solve(subset, self._budget, self._progress)
                for candidate in candidates if self._counts["attempts"] == 1 else _unlogged(candidates):
                    # The scheme's proof is about all the pieces.
                    yield candidate if subset is pieces else replace(candidate, is_proved=False)
            except AmbiguousError:
                raise
            except DecodeError as error:
                self.shortfall = self.shortfall or error
            if self._budget.is_spent:
                return


def _unlogged(candidates: Iterable[Candidate]) -> Iterator[Candidate]:
    """A refusal may take thousands of attempts, so the log shows the scheme's stages only for the first."""
    remaining = iter(candidates)
    while True:
        with stages_muted():
            candidate = next(remaining, None)
        if candidate is None:
            return
        yield candidate


def _subsets(pieces: Sequence[Piece], message_bits: int) -> Iterator[Sequence[Piece]]:
    """In case some pieces are foreign: each long one alone, and then all but one."""
    longest = pieces[:_MOST_PIECES_TO_SUSPECT]
    if len(pieces) > 1:
        yield from ([piece] for piece in longest if len(piece.bits) >= message_bits)
    if len(pieces) > 2:
        yield from ([piece for piece in pieces if piece is not left_out] for left_out in longest)
