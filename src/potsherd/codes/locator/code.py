"""The locator scheme: z | m_0 | checksum_1 m_1 | ... | checksum_L m_L."""

import logging
from collections.abc import Iterator, Sequence
from functools import cached_property

from bitarray import bitarray

from potsherd.bits import from_int, stream
from potsherd.channel.budget import Budget
from potsherd.channel.fragments import Piece
from potsherd.codes.limited import LimitedCode
from potsherd.codes.scheme import Candidate
from potsherd.engine import kernel
from potsherd.errors import DecodeError, InputError
from potsherd.progress import Progress
from potsherd.stages import logged_stage
from potsherd.wording import counted

from .assembly import assemble
from .checksums import checksums
from .classification import classify_fragments
from .layout import LocatorLayout, layout_for
from .valid import from_valid, to_valid

MAX_CHECKSUMS = 2**17
_STEPS_TO_SORT = 500
_STEPS_TO_SORT_A_PIECE = 10
_BITS_SORTED_IN_A_STEP = 8
_WINDOWS_SUMMED_IN_A_STEP = 3  # with the encoding that will check the result
_PRODUCTS_IN_A_STEP = 100

_log = logging.getLogger(__name__)


class LocatorCode(LimitedCode):
    scheme = "locator"
    _by_default = True

    def __post_init__(self) -> None:
        if not self.oriented:
            raise InputError(
                "the locator scheme cannot take reversed fragments: a segment of its message carries no "
                "marker, so nothing tells which way it reads; use the block scheme"
            )
        if self._layout.checksums > MAX_CHECKSUMS:
            raise InputError(
                f"{self.name} needs {self._layout.checksums:,} checksums, and the limit is {MAX_CHECKSUMS:,} "
                "because solving takes their square; use the block scheme"
            )
        super().__post_init__()

    @cached_property
    def _layout(self) -> LocatorLayout:
        return layout_for(self.bits, self.breaks, self.loss)

    @property
    def length(self) -> int:
        return self._layout.length

    def _whitening(self) -> bitarray:
        return stream(f"{self.name}/whiten", self._layout.word_bits - 1)

    def _encode(self, message: bitarray, progress: Progress) -> bitarray:
        layout = self._layout
        padded = message + bitarray(layout.word_bits - 1 - self.bits)
        word = to_valid(layout, padded, self._whitening())
        sums = checksums(layout, [word], progress)
        word += from_int(layout.marker(0), layout.marker_bits)
        for number in range(1, layout.checksums + 1):
            word += from_int(sums[number] << layout.marker_bits | layout.marker(number), layout.period)
        return word

    def _solve(self, pieces: Sequence[Piece], budget: Budget, progress: Progress) -> Iterator[Candidate]:
        layout = self._layout
        with logged_stage(_log, "classify fragments") as counts:
            segments, read = classify_fragments(layout, [piece.bits for piece in pieces])
            counts.update(pieces=len(pieces), segments=len(segments), checksums=len(read))
        bits = sum([len(piece.bits) for piece in pieces])
        budget.spend(_STEPS_TO_SORT + _STEPS_TO_SORT_A_PIECE * len(pieces) + bits // _BITS_SORTED_IN_A_STEP)
        missing = layout.windows - sum(len(segment) - layout.window_bits + 1 for segment in segments)
        found = f"{counted(len(read), 'checksum')} of {layout.checksums:,} arrived"
        if missing > len(read):
            raise DecodeError(
                f"{counted(missing, 'window')} of the message did not arrive, and each needs a checksum, but "
                f"only {found}. Look for more fragments, and check the code name"
            )
        if -missing <= len(read):
            with logged_stage(_log, "fit the locator polynomial") as counts:
                counts["missing windows"] = missing
                known = checksums(layout, segments, progress)
                points = [layout.points[number] for number in read]
                syndromes = [value ^ known[number] for number, value in read.items()]
                progress("Finding the missing windows", 0, 0)
                locator = kernel.fit_locator(layout.field, points, syndromes)
            budget.spend(layout.windows // _WINDOWS_SUMMED_IN_A_STEP + len(read) * len(locator) // _PRODUCTS_IN_A_STEP)
            with logged_stage(_log, "assemble the word") as counts:
                counts["segments"] = len(segments)
                word = assemble(layout, segments, locator, len(read), budget)
            padded = None if word is None else from_valid(layout, word, self._whitening())
            if padded is not None and not padded[self.bits :].any():
                yield Candidate(padded[: self.bits], is_proved=True)
        raise DecodeError(
            f"the fragments contradict each other: {found}, and no one message agrees with them. Check for "
            "misread bits, for pieces of two codewords, and the code name"
        )

    def _surplus(self, seen: bitarray) -> int:
        layout = self._layout
        starts = range(layout.word_bits + layout.marker_bits, layout.length, layout.period)
        checksum_bits = sum(seen.count(1, start, start + layout.window_bits) for start in starts)
        return checksum_bits - seen.count(0, 0, layout.word_bits)

    def _weak_points(self) -> list[int]:
        layout = self._layout
        end, width = layout.word_bits, layout.window_bits
        spaced = [edge for step in range(1, 4) for edge in (3 * width * step, end - 3 * width * step)]
        around_markers = [end + width // 2 * step for step in range(-4, 10)]
        ends = [0, width, end - width, end, end + layout.marker_bits, layout.length - layout.period]
        return [offset for offset in (*spaced, *around_markers, *ends, layout.length) if 0 <= offset <= self.length]
