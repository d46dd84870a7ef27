"""The height ranges that make a slicer lay a part's layers. Heights are whole micrometres.

A slicer gives each layer the height of the range that holds its *probe*: a point above the layer's bottom by half the
printer's least layer height.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from potsherd.media.printing.embed.layout import BASE_LAYERS

from .project import Ranges

LOWEST_FIRST, HIGHEST_FIRST = 160, 350
"""The first layer heights that `AnyFirstLayer` is designed for. The highest is PrusaSlicer's factory setting."""
_USUAL_PROBE = 35
_LOWEST_PROBE = 100
_MARGIN = 2
"""Keeps a probe off a range's end, where rounding would decide the layer."""
_WIDEST_STEP = 20
_ADJUSTABLE_LAYERS = BASE_LAYERS - 1


def for_known_settings(ranges: Ranges, thin: int, probe: int, z_scale: float) -> Ranges:
    """The ranges to write, so that the slicer makes the layers that `ranges` describe.

    A slicer multiplies each range's ends by `z_scale`, but not its layer height. If the probe is near a thin layer's
    top or past it, the ranges move up until the probe meets the middle of a thin one.
    """
    lift = probe - thin // 2 if probe > 0.75 * thin else 0
    tops = [round((top + lift) / z_scale) for _, top, _ in ranges]
    bottoms = [ranges[0][0], *tops[:-1]]
    return [(bottom, top, height) for bottom, top, (_, _, height) in zip(bottoms, tops, ranges, strict=True)]


@dataclass(frozen=True)
class AnyFirstLayer:
    """Ranges for a slicer whose first layer height is not known.

    If the guard's probe falls anywhere in the lowest `thin` of the guard's range, every later probe falls as far into
    its own layer's share of the ranges, so the codeword is right. The plain layers below steer the probe there. One
    whose probe is a whole number of thick layers below that window is thick. One whose probe is a little too high is
    a little thinner, and one whose probe is too low is thicker by what is lacking. The printer's least layer height
    only moves the first probe, so it is corrected too.
    """

    thin: int
    thick: int

    @property
    def _most_thinning(self) -> int:
        """Little enough that the layer is still clearly thick, and that it cannot jump the window."""
        return min((self.thick - self.thin) // 5, self._window)

    @property
    def _window(self) -> int:
        return self.thin - 2 * _MARGIN

    @property
    def _lowest_exact(self) -> int:
        """The lowest first layer above which every plain layer is exactly thick."""
        highest = max(HIGHEST_FIRST - _ADJUSTABLE_LAYERS * self._most_thinning, self.thick) + _MARGIN
        return max(highest - self._window, LOWEST_FIRST - _MARGIN)

    @property
    def exact_first(self) -> int:
        """A first layer height that needs no correction: `thick` if possible."""
        return max(self.thick, self._lowest_exact + _MARGIN)

    def ranges(self, exact: Ranges) -> Ranges:
        """`exact` describes the layers above a first layer of `exact_first`."""
        lift = self._lowest_exact + _USUAL_PROBE - _MARGIN - self.exact_first
        from_guard = [(bottom + lift, top + lift, height) for bottom, top, height in exact[1:]]
        *base, (bottom, _, height) = self._base()
        return [*base, (bottom, from_guard[0][0], height), *from_guard]

    def _base(self) -> Iterator[tuple[int, int, int]]:
        bottom, start = _LOWEST_PROBE, self._lowest_exact + _USUAL_PROBE
        for layers_left in range(_ADJUSTABLE_LAYERS, 0, -1):
            yield from self._too_low(bottom, start)
            end = start + self._window
            yield start, end, self.thick
            bottom = end + layers_left * self._most_thinning
            yield end, bottom, self.thick - self._most_thinning
            start += self.thick
        yield bottom, start, self.thick

    def _too_low(self, bottom: int, top: int) -> Iterator[tuple[int, int, int]]:
        step = min(_WIDEST_STEP, self._window)
        for low in range(bottom, top, step):
            yield low, min(low + step, top), self.thick + top - low
