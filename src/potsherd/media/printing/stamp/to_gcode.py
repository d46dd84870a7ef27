"""Stamps G-code in two passes: one to plan, and one to write and verify."""

import logging
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import IO

import numpy as np

from potsherd.codes.report import CONFIRMING_BITS
from potsherd.codes.stream.generator import PILOT_SPACING
from potsherd.errors import DecodeError, InputError
from potsherd.media.printing.gcode.chunks import exact_chunks
from potsherd.media.printing.gcode.interpreter import Interpreter
from potsherd.media.printing.gcode.toolpath import read_toolpath
from potsherd.progress import Progress, silent
from potsherd.stages import logged_stage
from potsherd.wording import listed

from .decoder import measured_piece, name_part
from .layer_grid import PLAIN_LAYERS
from .layout import SIZES
from .options import NO_OPTIONS, StampOptions
from .plan import StampPlan, count_layers, make_plan
from .rewriter import Rewriter
from .verifier import Verifier

_DATA_SHARE = 1 - 1 / PILOT_SPACING
_WELL_READ = 0.045
"""The scatter of a boundary, as a share of a layer, with a little for the fit of the lattice."""
_SPARE_BITS = 10

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class StampedPlate:
    layers: int
    stamped_layers: int
    layer_height: float
    shift: float
    """As a share of a layer."""
    layers_needed: int
    """About how many a finder needs at this shift, in one well-read piece."""
    warnings: tuple[str, ...]


def stamp_gcode(
    source: IO[bytes],
    out: IO[bytes],
    identifier: bytes,
    *,
    name: str,
    settings: Mapping[str, str] = MappingProxyType({}),
    allow: Collection[str] = (),
    options: StampOptions = NO_OPTIONS,
    require_nameable: bool = True,
    progress: Progress = silent,
) -> StampedPlate:
    """Both files are seekable, and `out` is readable too. After an error, what it holds must be thrown away.

    `settings` are the slicer's settings that a container holds outside the G-code. `allow` holds the commands that
    the user vouches for.
    """
    if 8 * len(identifier) not in SIZES:
        sizes = listed([str(bits) for bits in sorted(SIZES)]).replace(" and ", " or ")
        raise InputError(f"an identifier has {sizes} bits, not {8 * len(identifier):,}")
    toolpath = read_toolpath(source, name, progress)
    with logged_stage(_log, "plan the stamp") as counts:
        plan = make_plan(toolpath, identifier, settings, name, options)
        counts.update(
            {"even layers": len(plan.tops), "stamped layers": len(plan.signs), "firmwares": len(plan.firmwares)}
        )
    shift = round(plan.shift / plan.layer_height, 3)
    needed, warnings = layers_needed(8 * len(identifier), shift), plan.warnings
    if len(plan.signs) < needed:
        if require_nameable and not _can_be_named(plan, identifier):
            raise _too_short(plan, 8 * len(identifier), shift, name)
        warnings += ("the part is so short that a finder may need all of it, or a register",)

    _write_and_verify(source, out, plan, allow, name, progress)
    layers = count_layers(plan.toolpath, plan.tops[0], plan.tops[-1], len(plan.tops))
    return StampedPlate(layers, len(plan.signs), plan.layer_height, shift, needed, warnings)


def _write_and_verify(
    source: IO[bytes], out: IO[bytes], plan: StampPlan, allow: Collection[str], name: str, progress: Progress
) -> None:
    interpreter, rewriter, verifier = Interpreter(), Rewriter(plan, allow, name), Verifier(plan, name)
    with logged_stage(_log, "rewrite and verify") as counts:
        out.seek(0)
        for text in exact_chunks(source, name, "stamping", progress):
            trace = interpreter.run(text)
            rewritten, start = rewriter.rewrite(trace), out.tell()
            out.write(rewritten.text)
            out.seek(start)
            verifier.compare(trace, rewritten, out.read(len(rewritten.text)))
            counts.update(lines=interpreter.lines_run, bytes=out.tell())
        out.truncate()
        verifier.finish()


def layers_needed(bits: int, shift: float) -> int:
    """From what a boundary tells when it is seen through Gaussian noise, rounded up to five."""
    noises, weights = np.polynomial.hermite_e.hermegauss(40)
    log_odds = 2 * shift * (shift + _WELL_READ * noises) / _WELL_READ**2
    capacity = 1 - np.average(np.logaddexp(0, -log_odds), weights=weights) / math.log(2)
    return 5 * math.ceil((bits + CONFIRMING_BITS + _SPARE_BITS) / (_DATA_SHARE * float(capacity)) / 5)


def _can_be_named(plan: StampPlan, identifier: bytes) -> bool:
    """By a finder who has the whole part, and measures it without error."""
    if _DATA_SHARE * len(plan.signs) < 8 * len(identifier) + CONFIRMING_BITS:
        return False
    tops = (plan.tops + plan.lift(plan.tops))[PLAIN_LAYERS:-1]
    try:
        return name_part([measured_piece(np.diff(tops))]).report.message.tobytes() == identifier
    except DecodeError:
        return False


def _too_short(plan: StampPlan, bits: int, shift: float, name: str) -> InputError:
    layers = layers_needed(bits, shift) + PLAIN_LAYERS + 1
    smaller = [each for each in SIZES if each < bits and layers_needed(each, shift) <= len(plan.signs)]
    advice = f"an identifier of {max(smaller)} bits, thinner layers" if smaller else "thinner layers"
    return InputError(
        f"{name} is too short to be named, even when whole: it has {len(plan.tops):,} layers, and {bits} bits need "
        f"about {layers:,} ({layers * plan.layer_height:.1f} mm). Try {advice}, or standing the part on end"
    ).with_details(layers=len(plan.tops), layers_needed=layers)
