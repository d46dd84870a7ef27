"""Reads a stamp from the Z moves of G-code."""

import logging
from collections.abc import Collection
from dataclasses import dataclass
from typing import IO

import numpy as np

from potsherd.codes.stream.odds import Variant
from potsherd.errors import DecodeError
from potsherd.media.printing.gcode.toolpath import Toolpath, VaseError, read_toolpath
from potsherd.progress import Progress, silent
from potsherd.stages import logged_stage
from potsherd.wording import counted

from .decoder import StampPiece, name_part
from .layer_budget import FEWEST_WITH_REGISTER
from .layer_grid import PLAIN_LAYERS, StampedGrid, plain_grid, stamped_grid
from .layout import SIZES
from .plan import count_layers, signs_of

_CERTAIN = 13.0
"""log2 of the odds given to a height that is read from a file."""
_ENOUGH_LAYERS = 1000
_FEWEST_LAYERS = 20
"""The thin and thick layers of an embedded codeword can follow a stamp's steps for a few layers, by chance."""
_ALWAYS_NAMED = 2 * max(SIZES)
"""So many layers, read without error, name an identifier of any size."""
_VARYING = "its layers vary, but not as a stamp's do"

_log = logging.getLogger(__name__)


class UnstampedError(DecodeError):
    """No layer is shifted as by a stamp."""


class ShortStampError(DecodeError):
    """A whole stamp, which is too short to name itself and is in no register that was given."""


@dataclass(frozen=True)
class PlateStamp:
    identifier: bytes
    layers: int
    stamped_layers: int
    layer_height: float
    shift: float
    """As a share of a layer."""
    confirming_bits: int


def read_stamp(
    source: IO[bytes], *, name: str, known: Collection[bytes] = (), progress: Progress = silent
) -> PlateStamp:
    """Raises `DecodeError` unless 32 bits confirm an identifier, and every stamped layer agrees with it.

    `known` holds the identifiers of a register.
    """
    try:
        toolpath = read_toolpath(source, name, progress)
    except VaseError as error:
        raise UnstampedError(f"no stamp in {name}: its wall is one spiral (vase mode)") from error
    grid = stamped_grid(toolpath.levels.tolist())
    if not grid or not (grid.has_plain_top or {1, -1} <= set(grid.signs)):
        raise UnstampedError(f"no stamp in {name}: {_describe_unstamped(toolpath)}").with_details(stamp_found=False)

    signs = np.array(grid.signs)
    odds = _CERTAIN * signs[:_ENOUGH_LAYERS]
    try:
        with logged_stage(_log, "decode the stamp") as counts:
            counts["layers"] = len(odds)
            report = name_part([StampPiece([Variant(odds)], len(odds), 0.0)], known, progress).report
    except DecodeError as error:
        raise _unnamed(grid, name, has_register=bool(known)) from error

    identifier = report.message.tobytes()
    if (wrong := np.flatnonzero(signs * signs_of(identifier, len(signs)) < 0)).size:
        z = grid.tops[PLAIN_LAYERS + wrong[0]]
        raise DecodeError(
            f"{name} is stamped {identifier.hex()}, but the layer at Z {z:g} (line {toolpath.first_line_at(z) + 1}) "
            "disagrees: the file was changed after it was stamped"
        ).with_details(stamp_found=True)
    if not grid.has_plain_top:
        raise DecodeError(
            f"{name} is stamped {identifier.hex()}, but the stamp stops at Z {grid.tops[-1]:g} with no plain top: the "
            "file was cut short or changed after it was stamped"
        ).with_details(stamp_found=True)
    layers = count_layers(toolpath, grid.tops[0], grid.tops[-1], len(grid.tops))
    height, shift = round(grid.layer_height, 5), round(grid.shift, 3)
    return PlateStamp(identifier, layers, len(signs), height, shift, report.confirming_bits)


def _unnamed(grid: StampedGrid, name: str, has_register: bool) -> DecodeError:
    layers = counted(len(grid.signs), "layer")
    if len(grid.signs) < _FEWEST_LAYERS:
        return UnstampedError(f"no stamp in {name}: {_VARYING}").with_details(stamp_found=False)
    if grid.has_plain_top and FEWEST_WITH_REGISTER <= len(grid.signs) < _ALWAYS_NAMED:
        remedy = (
            "It is not in this register, so give another, unless the file was changed after it was stamped"
            if has_register
            else "Give the register that it went into, with --register"
        )
        error: DecodeError = ShortStampError(
            f"{name} has a stamp of {layers}, which is too short to be named without its register. {remedy}"
        )
    else:
        error = DecodeError(
            f"{name} has {layers} shifted as by a stamp, but they confirm no identifier: the file was cut short or "
            "changed after it was stamped. If it came from 'print embed', give the name that it printed with --code"
        )
    return error.with_details(stamp_found=True, stamped_layers=len(grid.signs))


def _describe_unstamped(toolpath: Toolpath) -> str:
    levels = toolpath.levels.tolist()
    if not levels:
        return "it prints nothing"
    tops = plain_grid(levels)
    if len(tops) < 2:
        return "it has one layer"
    if 2 * len(tops) > len(levels):
        return f"{counted(len(tops), 'layer')} are evenly spaced, at {(tops[-1] - tops[0]) / (len(tops) - 1):.3g} mm"
    return _VARYING
