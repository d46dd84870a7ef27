"""A recovery, with a row for each fragment."""

from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any

from potsherd.codes.report import Placement, Recovery
from potsherd.wording import counted

from .figures import BLUE, GREEN, GREY, ORANGE, new_figure, render

_MOST_ROWS = 24
_LONGEST_LABEL = 36


def _as_it_arrived(place: Placement) -> str:
    return "arrived reversed" if place.reversed else "fragment"


def plot_recovery(
    report: Recovery,
    length: int,
    names: Sequence[str],
    kind: str,
    unit: str = "bit",
    whole: str = "codeword",
    legend: Callable[[Placement], str] = _as_it_arrived,
) -> bytes:
    """Where each fragment lay, with the gaps and the misread bits. Fragments with one `legend` entry share a colour."""
    places = report.placements
    figure = new_figure(9, 1.7 + 0.3 * min(len(places), _MOST_ROWS))
    axes = figure.subplots()
    _draw_fragments(axes, report.placements, legend)
    _draw_damage(axes, report)
    labels = [names[place.fragment][-_LONGEST_LABEL:] for place in places] if len(places) <= _MOST_ROWS else []
    axes.set_yticks(range(len(labels)), labels, parse_math=False)
    axes.set(xlim=(0, length), ylim=(len(places) - 0.4, -0.6), xlabel=f"{unit} of the {whole}")
    axes.set_title(_title(report))
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return render(figure, kind)


def _draw_fragments(axes: Any, places: Sequence[Placement], legend: Callable[[Placement], str]) -> None:
    forwards_first = sorted(places, key=lambda place: place.reversed)
    labels = dict.fromkeys(legend(place) for place in forwards_first)
    for label, colour in zip(labels, cycle((BLUE, GREEN, GREY))):
        rows = [row for row, place in enumerate(places) if legend(place) == label]
        starts = [places[row].start for row in rows]
        widths = [places[row].stop - places[row].start for row in rows]
        axes.barh(rows, widths, 0.6, starts, color=colour, edgecolor=colour, label=label)


def _draw_damage(axes: Any, report: Recovery) -> None:
    for number, (start, stop) in enumerate(report.gaps):
        axes.axvspan(start, stop, color=ORANGE, alpha=0.25, linewidth=0.5, label=None if number else "missing")
    misread = [(offset + 0.5, row) for row, place in enumerate(report.placements) for offset in place.misread]
    if misread:
        offsets, rows = zip(*misread, strict=True)
        axes.scatter(offsets, rows, marker="x", color="black", zorder=3, label="misread")


def _title(report: Recovery) -> str:
    title = f"{report.code}: {counted(report.confirming_bits, 'confirming bit')}"
    unplaced = set(report.misfits) - {place.fragment for place in report.placements}
    if unplaced:
        title += f"; {counted(len(unplaced), 'fragment')} fit nowhere"
    elif report.within_limits and not report.placed:
        title += "; the places of the shortest fragments are guesses"
    return title
