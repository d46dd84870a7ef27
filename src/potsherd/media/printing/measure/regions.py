"""The parts of pictures that a user has picked out."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import NamedTuple

from potsherd.errors import InputError
from potsherd.media.io.streams import StrPath, as_path
from potsherd.media.io.system import place_key


class Region(NamedTuple):
    """A box in a picture, to which `decode` limits its search.

    It is measured in pixels from the top left corner of the picture, as a viewer shows it.

    Attributes:
        x0: The left edge.
        y0: The top edge.
        x1: The right edge.
        y1: The bottom edge.
        picture: The path of the picture. With `None`, the box is for every picture that has no region of its own.
    """

    x0: int
    y0: int
    x1: int
    y1: int
    picture: StrPath | None = None

    def __str__(self) -> str:
        return f"{self.x0},{self.y0},{self.x1},{self.y1}"


def checked_regions(given: Iterable[Sequence[object]]) -> list[Region]:
    try:
        regions = [Region(*each) for each in given]  # type: ignore[arg-type]
    except TypeError:
        raise InputError("regions must be a list, such as [Region(0, 0, 800, 600)]") from None
    for region in regions:
        is_whole = all(isinstance(value, Integral) for value in region[:4])
        if not (is_whole and 0 <= region.x0 < region.x1 and 0 <= region.y0 < region.y1):
            raise InputError(
                f"the region {region} is no box: give the pixels of its top left corner, then of its bottom right"
            )
    return regions


def regions_of(path: StrPath, regions: Sequence[Region]) -> list[Region]:
    own = [region for region in regions if region.picture is not None and _place(region.picture) == _place(path)]
    return own or [region for region in regions if region.picture is None]


def _place(path: StrPath) -> object:
    return place_key(as_path(path, "a region's picture"))
