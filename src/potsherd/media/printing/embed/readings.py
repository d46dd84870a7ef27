"""Hands the guesses at a part's layers to the decoder, as readings with their costs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from bitarray import bitarray

from potsherd.channel.fragments import Fragment
from potsherd.codes.limited import LimitedCode
from potsherd.codes.readings import Reading, Readings
from potsherd.media.printing.measure.odds import chance_of_error
from potsherd.progress import Progress

from .blanks import filled_from
from .from_layers import Levels
from .guesses import Guess, guesses
from .layout import CHIP
from .plain_ends import trimmings

_MOST_GUESSES = 400
_FEW_GUESSES = 8
_MOST_MISREAD_TO_GUESS = 6
_MOST_TRIMMINGS = 16


@dataclass
class PartReading(Reading):
    guess: Guess = field(kw_only=True)


def part_readings(
    code: LimitedCode, every_piece: Sequence[Levels], progress: Progress, cost: int = 0, briefly: bool = False
) -> Readings:
    """`cost` is in confirming bits, for what else was tried. Each blank costs one more, since it may be either."""

    def readings(among: Sequence[int] | None) -> Iterator[Reading]:
        pieces = every_piece if among is None else [every_piece[number] for number in among]
        misread = sum(float(chance_of_error(piece.certainty).sum()) for piece in pieces)
        # With many layers misread, no few changes would put them right.
        most = _MOST_GUESSES if misread <= _MOST_MISREAD_TO_GUESS and not briefly else _FEW_GUESSES
        blanks = sum(len(piece.blanks) for piece in pieces)
        for earlier, guess in enumerate(islice(guesses(pieces, needs_ends=not code._finds_its_ends), most)):
            progress("Trying readings", earlier + 1, most)
            yield _reading(pieces, guess, cost + blanks + earlier.bit_length())

    return readings


def _reading(pieces: Sequence[Levels], guess: Guess, cost: int) -> PartReading:
    fragments, altered = [], False
    for piece, bits, span in zip(pieces, guess.pieces, guess.spans(), strict=True):
        is_as_measured = bits == piece.bits
        altered |= bool(bits) and not is_as_measured
        fragments.append(Fragment(bits[span], piece.certainty[span].tolist() if is_as_measured else None, CHIP))
    return PartReading(fragments, cost, altered, partial(_trimmed, pieces, guess, fragments), guess=guess)


def _trimmed(
    pieces: Sequence[Levels], guess: Guess, as_guessed: Sequence[Fragment], word: bitarray
) -> Iterator[Sequence[Fragment]]:
    """A codeword shows where the plain layers end. Where that was guessed, the guess is tried too."""
    filled = [
        filled_from(word, bits, piece.blanks) if len(bits) == len(piece.bits) else bits
        for piece, bits in zip(pieces, guess.pieces, strict=True)
    ]
    attempts = list(islice(trimmings(word, filled), _MOST_TRIMMINGS))
    for attempt in attempts:
        yield [Fragment(bits, chip=CHIP) for bits in attempt]
    if guess.plain_ends and [fragment.bits for fragment in as_guessed] not in attempts:
        yield as_guessed
