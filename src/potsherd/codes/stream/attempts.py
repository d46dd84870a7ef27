"""One search in the kernel: a size of message, a set of pieces, and the weight that the choice of them has."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from bitarray import bitarray

from potsherd.arrays import Array
from potsherd.codes.answer import bits_to_confirm
from potsherd.engine import kernel

from .chains import MOST_CHAINED_PIECES, likeliest_chains
from .generator import PERIOD, PILOT_SPACING, generator_for
from .odds import STEPS_IN_A_BIT, SUREST, gain
from .priors import PlacementOption, PlacementPriors

_UNITS_IN_A_BIT = 1024
_GAINS = np.floor(gain(np.arange(SUREST * STEPS_IN_A_BIT + 1) / STEPS_IN_A_BIT) * _UNITS_IN_A_BIT).astype(int).tolist()
_WORK_FOR_EACH_DRAW = 2**20
_COMFORTABLE_MARGIN = 25
_WEIGHT_OF_CHAINS = 1 / 8
_COST_WORTH_CHAINING = 8


class Hypothesis(NamedTuple):
    """What the message is taken to be: one of the known ones, or any of this size."""

    bits: int
    weight: float
    known: bytes | None = None
    """As the kernel takes them."""

    @property
    def choice(self) -> float:
        """log2 of the number of messages."""
        return self.bits if self.known is None else math.log2(len(self.known) // (8 * -(-self.bits // 64)))

    @property
    def evidence_needed(self) -> float:
        """The evidence that a message needs, before any placement is paid for."""
        return bits_to_confirm() + self.choice - math.log2(self.weight)


class Proposal(NamedTuple):
    message: bitarray
    confirming_bits: float
    hypothesis: Hypothesis


@dataclass
class Attempt:
    hypothesis: Hypothesis
    weight: float
    pieces: Sequence[PlacementPriors]
    as_chains: bool = False
    is_exhausted: bool = False

    @cached_property
    def _job(self) -> tuple[list[Array], list[list[PlacementOption]]]:
        """The odds of every variant, and each piece's options, which refer to those by number."""
        if self.as_chains:
            chains = likeliest_chains(self.pieces, self.hypothesis.evidence_needed - math.log2(self.weight))
            chain_options = [PlacementOption(chain.cost, number, chain.start) for number, chain in enumerate(chains)]
            return [chain.odds for chain in chains], [chain_options or [PlacementOption(0, -1, 0)]]
        variants: list[Array] = []
        options = []
        for piece in self.pieces:
            own = piece.options(may_be_foreign=len(self.pieces) > 1)
            options.append(
                [PlacementOption(cost, -1 if way < 0 else len(variants) + way, start) for cost, way, start in own]
            )
            variants += [variant.odds for variant in piece.variants]
        return variants, options

    def run(self, work: int) -> Proposal | None:
        """Costs are rounded up and gains down, so the kernel proposes nothing that the exact count would refuse."""
        needed = self.hypothesis.evidence_needed - math.log2(self.weight)
        dearest = sum(map(_most_gain, self.pieces)) - needed
        if dearest < 0:
            self.is_exhausted = True
            return None
        variants, options = self._job
        generator = generator_for(self.hypothesis.bits)
        has_ties = not self.hypothesis.known and all(len(set(abs(odds).tolist())) <= 3 for odds in variants)
        draws = work // _WORK_FOR_EACH_DRAW if has_ties else 0
        choices, words, has_tried_all = kernel.search_stream(
            self.hypothesis.bits,
            generator.rows_in_words,
            generator.pads,
            [np.rint(odds * STEPS_IN_A_BIT).astype(int).tolist() for odds in variants],
            [[(_in_units(cost), variant, start) for cost, variant, start in of_piece] for of_piece in options],
            _GAINS,
            _UNITS_IN_A_BIT // STEPS_IN_A_BIT,
            _in_units(needed),
            _in_units(dearest),
            self.hypothesis.known is not None,
            self.hypothesis.known or b"",
            draws,
            work,
        )
        self.is_exhausted = has_tried_all and not has_ties  # more work would bring more draws
        if words is None:
            return None
        message = generator.message_of(words)
        placement = [of_piece[choice] for of_piece, choice in zip(options, choices, strict=True)]
        return Proposal(message, self._confirming_bits(message, variants, placement), self.hypothesis)

    def _confirming_bits(
        self, message: bitarray, variants: Sequence[Array], placement: Sequence[PlacementOption]
    ) -> float:
        """Counted afresh from the message's own stream: N + log2 Q - k + log2 of the weight of all that was chosen."""
        generator, odds = generator_for(self.hypothesis.bits), np.zeros(PERIOD)
        for _, variant, start in placement:
            if variant >= 0:
                np.add.at(odds, (start + np.arange(len(variants[variant]))) % PERIOD, variants[variant])
        toward_the_message = np.clip(odds, -SUREST, SUREST) * (2.0 * generator.period_of(message) - 1)
        weight = math.log2(self.hypothesis.weight * self.weight) - sum(option.cost for option in placement)
        return float(gain(toward_the_message[generator.is_data]).sum()) - self.hypothesis.choice + weight


def _in_units(bits: float) -> int:
    return math.ceil(bits * _UNITS_IN_A_BIT)


def _most_gain(piece: PlacementPriors) -> float:
    """No message gains more from it, wherever it lies."""
    gains = [gain(abs(variant.odds)) for variant in piece.variants]
    phases = range(PILOT_SPACING)
    return max(float(each.sum() - each[phase::PILOT_SPACING].sum()) for each in gains for phase in phases)


def useful(pieces: Sequence[PlacementPriors]) -> list[PlacementPriors]:
    """Those that should give more than their place costs, the best first."""
    return sorted(
        (each for each in pieces if each.information > each.placement_cost),
        key=lambda each: each.placement_cost - each.information,
    )


def attempts(hypothesis: Hypothesis, pieces: Sequence[PlacementPriors]) -> Iterator[Attempt]:
    """Their weights sum to at most 1.

    Each piece multiplies the placements. So where the best few should be enough, those are also tried alone.
    """
    ranked = useful(pieces)
    running = np.cumsum([piece.information - piece.placement_cost for piece in ranked])
    enough = 1 + int(np.searchsorted(running, hypothesis.evidence_needed + _COMFORTABLE_MARGIN))
    counts = sorted({min(count, len(ranked)) for count in (enough, 2 * enough, len(ranked))} - {0})

    short = sorted(pieces, key=lambda piece: -piece.information)[:MOST_CHAINED_PIECES]
    may_chain = (
        len(short) > 2 and sum(piece.placement_cost for piece in ranked[:enough] or short) > _COST_WORTH_CHAINING
    )
    for count in counts:
        yield Attempt(hypothesis, (1 - _WEIGHT_OF_CHAINS * may_chain) / len(counts), ranked[:count])
    if may_chain:
        yield Attempt(hypothesis, _WEIGHT_OF_CHAINS, short, as_chains=True)
