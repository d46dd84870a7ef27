"""The sizes and markers of a locator code. Comments give the paper's symbols."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from math import comb

from potsherd.algebra.field import MAX_FIELD_BITS, Field, field
from potsherd.algebra.runs import count_strings
from potsherd.errors import InputError


@dataclass(frozen=True)
class LocatorLayout:
    word_bits: int  # m
    window_bits: int  # M
    checksums: int  # L
    marker_zeros: int  # r

    @cached_property
    def field(self) -> Field:
        return field(self.window_bits)

    @cached_property
    def windows(self) -> int:
        return self.word_bits - self.window_bits + 1

    @cached_property
    def marker_bits(self) -> int:
        return self.window_bits + 1

    @cached_property
    def period(self) -> int:
        """From one marker's start to the next."""
        return self.window_bits + self.marker_bits

    @cached_property
    def length(self) -> int:
        return self.word_bits + self.marker_bits + self.checksums * self.period

    @cached_property
    def first_point(self) -> int:
        """Every point lies from here to twice this, so one transform evaluates at them all."""
        return 1 << self.window_bits - self.marker_zeros - 1

    @cached_property
    def points(self) -> list[int]:
        """beta_0 to beta_L: the least values `0^r 1 x` with no r zeros in a row in x."""
        run = "0" * self.marker_zeros
        values = (value for value in range(self.first_point, 2 * self.first_point) if run not in f"{value:b}")
        return list(islice(values, self.checksums + 1))

    @cached_property
    def point_numbers(self) -> dict[int, int]:
        return {point: number for number, point in enumerate(self.points)}

    def marker(self, number: int) -> int:
        """All markers end in 1, so no two share a point."""
        return self.points[number] << 1 | 1


def layout_for(bits: int, breaks: int, loss: int) -> LocatorLayout:
    """The narrowest field with enough markers, and with room to rank every violation."""
    for width in range(2, MAX_FIELD_BITS + 1):
        word_bits, checksums = max(bits, width) + 1, 3 * width * breaks + loss
        windows = word_bits - width + 1
        if 2 * comb(windows + 1, 2) + (checksums + 1) * windows > 1 << width - 1:
            continue
        for zeros in range(width - 1, 0, -1):
            if count_strings(width - zeros - 1, zeros) > checksums:
                return LocatorLayout(word_bits, width, checksums, zeros)
    raise InputError(f"the locator scheme would need a field of over {MAX_FIELD_BITS} bits; split the message")
