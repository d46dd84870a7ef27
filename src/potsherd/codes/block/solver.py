"""The messages that the blocks that arrived suggest, from the proved one to those that allow for worse damage."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from math import comb

from bitarray import bitarray

from potsherd.channel.budget import Budget
from potsherd.codes.scheme import Candidate

from .framer import Framer
from .layout import BlockLayout
from .scan import ScannedBlocks, join_across_cuts
from .symbols import Symbols

_MOST_BLOCKS_TO_SUSPECT = 64
_MOST_CHOICES_OF_DOUBTFUL_BLOCKS = 1024
_STEPS_TO_SOLVE = 100
_STEPS_TO_SOLVE_A_BLOCK = 8  # with the encoding that will check it
_BITS_SOLVED_IN_A_STEP = 32
_STEPS_TO_SEEK_ERRORS = 400
_STEPS_TO_LOCATE_AN_ERROR = 600
_PRODUCTS_IN_A_STEP = 8


class Solver:
    def __init__(
        self, layout: BlockLayout, framer: Framer, symbols: Symbols, found: ScannedBlocks, budget: Budget
    ) -> None:
        self._layout, self._framer, self._symbols, self._found, self._budget = layout, framer, symbols, found, budget

    def candidates(self) -> Iterator[Candidate]:
        found = self._found
        known = self._symbols.unscrambled(found.symbols)
        if message := self._message(known):
            yield Candidate(message, found.anchors, is_proved=True)
        yield from self._with_doubtful_blocks(known)

        # Those failed, so the damage is outside the model.
        if self._budget.is_spent:
            return
        has_joined = bool(self._layout.run) and join_across_cuts(self._layout, self._framer, found)
        known = self._symbols.unscrambled(found.symbols) if has_joined else known
        wrong = self._wrong_symbols(known)
        if has_joined or wrong:
            yield from self._without(known, wrong)
        if wrong is None and self._layout.blocks <= _MOST_BLOCKS_TO_SUSPECT:
            # Whole blocks cannot settle which one is wrong, but the broken ones may.
            for suspect in known:
                if self._budget.is_spent:
                    return
                others = {index: symbol for index, symbol in known.items() if index != suspect}
                yield from self._without(others, self._wrong_symbols(others))

    def _with_doubtful_blocks(self, known: Mapping[int, int]) -> Iterator[Candidate]:
        """Try every way to make up the blocks needed. The true way is among them, so all are tied."""
        doubtful = [each for each in self._found.doubtful if each.block.number not in known]
        lacking = self._symbols.erasure.needed - len(known)
        if not 0 < lacking <= len(doubtful):
            return
        ways = comb(len(doubtful), lacking)
        if ways > _MOST_CHOICES_OF_DOUBTFUL_BLOCKS:
            return
        tied: dict[bytes, Candidate] = {}
        for chosen in combinations(doubtful, lacking):
            added = self._symbols.unscrambled({block.number: block.symbol for block, _ in chosen})
            if message := self._message({**known, **added}):
                anchors = [*self._found.anchors, *(anchor for _, anchor in chosen)]
                tied.setdefault(message.tobytes(), Candidate(message, anchors, alternatives=ways))
        if tied:
            first, *others = tied.values()
            yield replace(first, ties=others)

    def _without(self, known: Mapping[int, int], wrong: list[int] | None) -> Iterator[Candidate]:
        if wrong is not None and (message := self._message({index: known[index] for index in known.keys() - wrong})):
            yield Candidate(message, self._found.anchors)

    def _message(self, known: Mapping[int, int]) -> bitarray | None:
        if len(known) >= self._symbols.erasure.needed:
            steps_for_a_block = _STEPS_TO_SOLVE_A_BLOCK + self._layout.block_bits // _BITS_SOLVED_IN_A_STEP
            self._budget.spend(_STEPS_TO_SOLVE + self._layout.blocks * steps_for_a_block)
        return self._symbols.message(known)

    def _wrong_symbols(self, known: Mapping[int, int]) -> list[int] | None:
        """Each syndrome costs a product for each symbol, and two locate an error."""
        erasure = self._symbols.erasure
        if len(known) <= erasure.needed:
            return []
        steps_for_a_syndrome = 10 + 2 * len(known) // _PRODUCTS_IN_A_STEP
        steps_for_an_error = 2 * steps_for_a_syndrome + _STEPS_TO_LOCATE_AN_ERROR + len(known) // 2
        most_errors = min(max(0, self._budget.left) // steps_for_an_error, (len(known) - erasure.needed + 1) // 2)
        wrong = erasure.wrong_symbols(known, most_errors)
        errors = most_errors if wrong is None else len(wrong)
        self._budget.spend(_STEPS_TO_SEEK_ERRORS + 8 * steps_for_a_syndrome + errors * steps_for_an_error)
        return wrong
