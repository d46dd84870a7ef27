"""A side view of a part with its layers, and the example parts."""

import numpy as np
from bitarray import bitarray

from potsherd.drawing.layers import Layer, plot_layers
from potsherd.extras import needing
from potsherd.media.printing.embed.layout import BASE_LAYERS, Heights

from .meshes import Shape

_MOST_PLAIN_LAYERS = 200  # about as many as are drawn above the codeword, however tall the part


class _Outline:
    """A mesh's rising edges, seen from the front, with its lowest and leftmost points at 0."""

    def __init__(self, shape: Shape) -> None:
        points = (shape.vertices - shape.vertices.min(axis=0))[:, [0, 2]]
        edges = shape.faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
        starts, ends = points[edges[:, 0]], points[edges[:, 1]]
        rises = starts[:, 1] < ends[:, 1]
        self._low_x, self._low_z = starts[rises].T
        self._high_x, self._high_z = ends[rises].T

    def extent(self, z: float) -> tuple[float, float]:
        """The left side and the width at a height."""
        at = np.flatnonzero((self._low_z <= z) & (z < self._high_z))
        if not len(at):
            return 0, 0
        share = (z - self._low_z[at]) / (self._high_z[at] - self._low_z[at])
        crossings = self._low_x[at] + share * (self._high_x[at] - self._low_x[at])
        return crossings.min(), np.ptp(crossings)


def draw_part(shape: Shape, heights: Heights, word: bitarray, title: str, kind: str) -> bytes:
    micrometres = heights.of_layers(word)
    coded = range(BASE_LAYERS, len(micrometres) - 1)
    above = int(shape.size[2] * 1000) - sum(micrometres)
    plain = max(heights.thick, above // _MOST_PLAIN_LAYERS)
    micrometres += [plain] * (above // plain)

    outline = _Outline(shape)
    layers = []
    bottom = 0
    for number, height in enumerate(micrometres):
        left, width = outline.extent((bottom + height / 2) / 1000)
        bit = int(height == heights.thick) if number in coded else None
        layers.append(Layer(bottom / 1000, height / 1000, left, width, bit))
        bottom += height
    return plot_layers(layers, heights.thin / 1000, heights.thick / 1000, title, kind)


def example_part() -> bytes:
    """A vase-like pawn, 66 mm tall, as a binary STL."""
    with needing("print"):
        import trimesh

    outline = [(9 + 3 * np.cos(z / 7.5) - z / 22, z) for z in np.linspace(0, 66, 45)]
    return trimesh.exchange.stl.export_stl(trimesh.creation.revolve([(0, 0), *outline, (0, 66)], sections=48))


def coupon() -> bytes:
    """A square post, 36 mm tall, as a binary STL. At 0.2 mm, it has the layers for a stamp of 64 bits."""
    with needing("print"):
        import trimesh

    return trimesh.exchange.stl.export_stl(trimesh.creation.box(bounds=[(-6, -6, 0), (6, 6, 36)]))
