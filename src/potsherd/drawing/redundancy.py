"""The redundancy of each scheme, beside the lower bound."""

from typing import NamedTuple

from potsherd.analysis.bounds import least_redundancy
from potsherd.codes.limited import LimitedCode
from potsherd.codes.planner import offers
from potsherd.codes.registry import SCHEMES
from potsherd.limits import MAX_BITS, MAX_BREAKS, MAX_LOSS
from potsherd.stages import stages_muted

from .figures import BLUE, GREEN, GREY, ORANGE, new_figure, render

_BOUND = "lower bound"
_COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9", "#e69f00")
_STEPS = 24


class _Point(NamedTuple):
    bits: int
    breaks: int
    loss: int


class _Sweep(NamedTuple):
    """One panel. `points` has the parameters for each value on its axis."""

    axis: str
    title: str
    points: dict[int, _Point]


def _around(value: int, least_top: int, most: int) -> list[int]:
    """Values that are evenly spaced on a log scale, from 1 to well past `value`."""
    top = min(most, max(least_top, 4 * value))
    spaced = {round(top ** (step / _STEPS)) for step in range(_STEPS + 1)}
    return sorted(spaced | {max(1, value)})


def _sweeps(bits: int, breaks: int, loss: int) -> list[_Sweep]:
    by_bits = {k: _Point(k, breaks, loss) for k in _around(bits, 2**26, MAX_BITS) if k >= min(8, bits)}
    by_breaks = {t: _Point(bits, t, loss) for t in _around(breaks, 100, MAX_BREAKS)}
    by_loss = {s: _Point(bits, breaks, s) for s in _around(loss, 2048, MAX_LOSS)}
    return [
        _Sweep("message bits, k", f"t = {breaks:,}, s = {loss:,}", by_bits),
        _Sweep("breaks, t", f"k = {bits:,}, s = {loss:,}", by_breaks),
        _Sweep("bits lost, s", f"k = {bits:,}, t = {breaks:,}", by_loss),
    ]


@stages_muted()
def _curves(sweep: _Sweep) -> dict[str, dict[int, float]]:
    """Each scheme's redundancy where it has a code, and the bound at the length of the shortest."""
    curves: dict[str, dict[int, float]] = {label: {} for label in (*SCHEMES, _BOUND)}
    for value, (bits, breaks, loss) in sweep.points.items():
        codes = [offer for offer in offers(bits, breaks, loss, True).values() if isinstance(offer, LimitedCode)]
        for code in codes:
            curves[code.scheme][value] = code.length - bits
        if codes:
            shortest = min(code.length for code in codes)
            curves[_BOUND][value] = least_redundancy(shortest, breaks, loss)
    return curves


def plot_redundancy(bits: int, breaks: int, loss: int, kind: str) -> bytes:
    """Each scheme and the bound, as one of k, t and s varies and the others stay."""
    figure = new_figure(11, 3.9)
    panels = figure.subplots(1, 3, sharey=True)
    for axes, sweep in zip(panels, _sweeps(bits, breaks, loss), strict=True):
        for number, (label, curve) in enumerate(_curves(sweep).items()):
            style, colour = ("--", GREY) if label == _BOUND else ("-", _COLOURS[number % len(_COLOURS)])
            axes.plot(list(curve), list(curve.values()), style, color=colour, label=label)
        axes.set(xlabel=sweep.axis, title=sweep.title, xscale="log")
        axes.set_yscale("symlog", linthresh=1)
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("redundancy, n - k (bits)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return render(figure, kind)
