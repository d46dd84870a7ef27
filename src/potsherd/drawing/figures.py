"""What all pictures share: the colours, a blank figure, and the file formats."""

import io
import logging
import os
from typing import Any

from potsherd.errors import InputError
from potsherd.extras import needing
from potsherd.stages import logged_stage
from potsherd.wording import quoted

BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#555555"

_log = logging.getLogger(__name__)


def picture_format(path: str) -> str:
    """The format that a file name asks for. Call it before the work, to fail early."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in (".png", ".svg", ".pdf"):
        raise InputError(f"a picture's name must end in .png, .svg or .pdf, and {quoted(path)} does not")
    new_figure(1, 1)
    return suffix[1:]


def new_figure(width: float, height: float) -> Any:
    with needing("plot"):
        from matplotlib.figure import Figure
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def render(figure: Any, kind: str) -> bytes:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    picture = io.BytesIO()
    with logged_stage(_log, "draw the picture") as counts:
        figure.savefig(picture, format=kind)
        counts["bytes"] = picture.tell()
    return picture.getvalue()
