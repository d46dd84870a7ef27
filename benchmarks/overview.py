"""Draws the README's picture of the three uses. The pieces are illustrations, not measurements."""

import random
from itertools import pairwise

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from measure import picture_path

from potsherd.drawing.figures import GREEN, GREY, new_figure, render

SHADES = colormaps["viridis"]
WIDTH, COLUMNS = 22, (14, 43, 78)
ROWS = [
    ("A file\nor folder", "protect", "recover", "the same bytes"),
    ("A 3D-printed\npart", "print stamp", "print decode", "its identifier"),
    ("Data\nin DNA", "dna encode", "dna decode", "the same bytes"),
]


def file_stretch(axes: Axes, x: float, y: float, cells: range) -> None:
    for place, cell in enumerate(cells):
        axes.add_patch(Rectangle((x + place / 2, y - 1.2), 0.5, 2.4, color=SHADES(cell / 48), linewidth=0))


def part_stretch(axes: Axes, x: float, y: float, cells: range) -> None:
    """A part on its side, whose layers are thick or thin."""
    for place, cell in enumerate(cells):
        radius = 1.1 + 0.9 * abs(cell - 26) / 26
        thickness = 0.42 if random.Random(cell).random() < 0.5 else 0.2
        axes.add_patch(
            Rectangle((x + place / 2, y - radius), thickness, 2 * radius, color=SHADES(cell / 48), linewidth=0)
        )


def dna_stretch(axes: Axes, x: float, y: float, cells: range) -> None:
    for place, cell in enumerate(cells):
        if cell % 2 == 0:
            base = random.Random(cell).choice("ACGT")
            style = {"family": "monospace", "weight": "bold", "size": 10.5, "va": "center"}
            axes.text(x + place / 2, y, base, color=SHADES(cell / 54), **style)


def arrow(axes: Axes, start: float, stop: float, y: float) -> None:
    axes.annotate("", (stop, y), (start, y), arrowprops={"arrowstyle": "->", "color": GREY})


figure = new_figure(10, 3.1)
axes = figure.subplots()
axes.set(xlim=(0, 100), ylim=(-1, 30))
axes.axis("off")
headings = ("Add redundancy", "It breaks: pieces are lost, and out of order", "Get it back")
for x, heading in zip((COLUMNS[0] + WIDTH / 2, COLUMNS[1] + 14.5, COLUMNS[2] + 10), headings, strict=True):
    axes.text(x, 28, heading, ha="center", weight="bold", size=11)
pieces = [range(start, stop) for start, stop in pairwise([0, 8, 18, 22, 34, 44])]
orders = ([3, 0, 4, 1], [4, 1, 3, 0], [1, 4, 0, 3])
for y, draw, order, row in zip((22, 13, 4), (file_stretch, part_stretch, dna_stretch), orders, ROWS, strict=True):
    name, writing, reading, result = row
    axes.text(0, y, name, va="center", size=11)
    draw(axes, COLUMNS[0], y, range(2 * WIDTH))
    arrow(axes, COLUMNS[0] + WIDTH + 1.5, COLUMNS[1] - 1.5, y)
    x = COLUMNS[1]
    for place, number in enumerate(order):
        draw(axes, x, y + (1 if place % 2 else -1), pieces[number])
        x += len(pieces[number]) / 2 + 3
    arrow(axes, COLUMNS[2] - 4.5, COLUMNS[2] - 0.5, y)
    axes.text(COLUMNS[2] + 10, y, f"✓ {result}", ha="center", va="center", color=GREEN, weight="bold", size=12)
    for x, command in ((COLUMNS[0] + WIDTH / 2, writing), (COLUMNS[2] + 10, reading)):
        axes.text(x, y - 3.6, f"potsherd {command}", ha="center", va="center", family="monospace", size=9, color=GREY)
picture_path("overview.png").write_bytes(render(figure, "png"))
