"""Every way to lay fragments in a word of a linear code so that its parity checks can hold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import compress, islice
from operator import xor

from .span import extended, reduced


@dataclass(slots=True)
class _SearchState:
    starts: dict[int, int]
    """Of the fragments laid, by their numbers."""
    position: int
    missing: int
    """Bits still to be left in gaps."""
    parts: int
    """Withheld parts still allowed."""
    loss: int
    """Bits still allowed in them."""
    syndrome: int
    """The target, plus the fragments laid."""
    span: list[int]
    """Of the unknowns left of the position."""


def _joined(words: Sequence[int]) -> int:
    return sum(word << 64 * at for at, word in enumerate(words))


def search_placements(
    columns: Sequence[Sequence[int]],
    target: Sequence[int],
    fragments: Sequence[Sequence[int]],
    oriented: bool,
    parts: int,
    loss: int,
    chip: int,
    most: int,
) -> list[tuple[list[int], bool]]:
    """Up to `most` arrangements: each fragment's start, and whether more than one word fits there.

    An arrangement fits if the syndrome of its fragments lies in the span of its unknowns: the columns of the
    missing bits, and for each fragment the change that reversing it makes. Fragments and gaps number at
    most `parts`, and gaps hold at most `loss` bits. Beside each end of a fragment, `chip` missing bits
    are free. Columns come as 64-bit words, and equal fragments are adjacent.

    The search fills the word from the left, with a gap (perhaps empty) and a fragment in turn.
    """
    shares = [_joined(column) for column in columns]

    @cache
    def syndrome(number: int, start: int, step: int) -> int:
        return reduce(xor, compress(shares[start:], fragments[number][::step]), 0)

    def leave_gap(state: _SearchState) -> Iterator[tuple[list[int], bool]]:
        waiting = len(fragments) - len(state.starts)
        chips = chip * (bool(state.starts) + bool(waiting))
        later_chips = chip * max(0, 2 * waiting - 1)
        span = state.span
        spanned = state.position
        for gap in range(state.missing + 1):
            parts_left = state.parts - (gap > chips)
            loss_left = state.loss - max(0, gap - chips)
            if parts_left < 0 or loss_left < 0:
                break
            # Later gaps can hold no more than this, so no arrangement is lost by the pruning.
            later_room = later_chips + (loss_left if parts_left and waiting else 0)
            if state.missing - gap > later_room:
                continue
            end = state.position + gap
            span = extended(span, shares[spanned:end])
            spanned = end
            if waiting:
                yield from lay_fragment(
                    _SearchState(state.starts, end, state.missing - gap, parts_left, loss_left, state.syndrome, span)
                )
            elif not reduced(state.syndrome, span):
                is_ambiguous = 0 in span  # the unknowns are dependent
                yield [state.starts[number] for number in range(len(fragments))], is_ambiguous

    def lay_fragment(state: _SearchState) -> Iterator[tuple[list[int], bool]]:
        starts, position = state.starts, state.position
        for number, bits in enumerate(fragments):
            if number in starts:
                continue
            # Equal fragments go down in order, since swapping them gives the same words.
            if number and number - 1 not in starts and bits == fragments[number - 1]:
                continue
            forward = syndrome(number, position, 1)
            reversals = [] if oriented or bits == bits[::-1] else [forward ^ syndrome(number, position, -1)]
            yield from leave_gap(
                _SearchState(
                    starts=starts | {number: position},
                    position=position + len(bits),
                    missing=state.missing,
                    parts=state.parts,
                    loss=state.loss,
                    syndrome=state.syndrome ^ forward,
                    span=extended(state.span, reversals),
                )
            )

    missing = len(columns) - sum(map(len, fragments))
    empty = _SearchState(
        starts={},
        position=0,
        missing=missing,
        parts=parts - len(fragments),
        loss=loss,
        syndrome=_joined(target),
        span=[],
    )
    return list(islice(leave_gap(empty), most))
