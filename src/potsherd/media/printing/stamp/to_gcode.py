"""Stamps G-code in two passes: one to plan, and one to write and verify."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import IO

from potsherd.errors import InputError
from potsherd.media.printing.gcode.chunks import exact_chunks
from potsherd.media.printing.gcode.firmware import firmwares_stated
from potsherd.media.printing.gcode.interpreter import Interpreter
from potsherd.media.printing.gcode.survey import Survey
from potsherd.media.printing.gcode.toolpath import read_toolpath
from potsherd.progress import Progress, silent
from potsherd.stages import logged_stage
from potsherd.wording import listed

from .geometry import geometry_warnings, refuse_hidden_layers, with_repeats
from .layer_budget import LayerBudget, hopelessly_short, layer_budget, layers_needed, too_short
from .layout import SIZES
from .options import NO_OPTIONS, StampOptions
from .physics.check import FirmwaresDisagreeError
from .plan import StampPlan, count_layers, make_plan
from .printer_limits import thinnest_to_stamp
from .rewriter import Rewriter
from .verifier import Verifier

_WITHOUT_A_REGISTER = "the part is so short that even all of it may not be enough for a finder who has no register"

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
    most_missing: int | None = None
    """Set if only a register can name the part. See `LayerBudget`."""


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
    survey = Survey()
    toolpath = read_toolpath(source, name, progress, options.reading, survey.add)
    refuse_hidden_layers(toolpath, survey, name)
    thinnest = thinnest_to_stamp({**settings, **toolpath.settings}, toolpath.tools)
    with logged_stage(_log, "plan the stamp") as counts:
        try:
            plan = make_plan(toolpath, identifier, settings, name, options)
        except InputError as error:
            # A remedy for the layers' height would be in vain if there are too few of them.
            if require_nameable and (height := error.details.get("layer_height")):
                layers, bits = len(toolpath.levels), 8 * len(identifier)
                raise hopelessly_short(layers, bits, height, options.has_register, name, thinnest) or error from None
            raise
        counts.update(
            {"even layers": len(plan.tops), "stamped layers": len(plan.signs), "firmwares": len(plan.firmwares)}
        )
    shift = round(plan.shift / plan.layer_height, 3)
    bits, warnings = 8 * len(identifier), plan.warnings
    budget = layer_budget(plan.signs, shift, identifier, options.has_register)
    if budget is None and require_nameable:
        raise too_short(len(plan.signs), bits, shift, plan.layer_height, options.has_register, name, thinnest)
    budget = budget or LayerBudget(layers_needed(bits, shift))
    if len(plan.signs) < budget.needed:
        warnings += (_WITHOUT_A_REGISTER + (", so keep it" if options.has_register else "; use one, with --register"),)
    warnings += geometry_warnings(plan, survey, budget.needed)

    try:
        _write_and_verify(source, out, plan, allow, name, progress)
    except FirmwaresDisagreeError:
        # A result that is right on every firmware is safer, so the file's own word is taken only now.
        if options.firmwares or not (stated := firmwares_stated(plan.settings)):
            raise
        return stamp_gcode(
            source,
            out,
            identifier,
            name=name,
            settings=settings,
            allow=allow,
            options=replace(options, firmwares=stated),
            require_nameable=require_nameable,
            progress=progress,
        )
    except InputError as error:
        raise with_repeats(error, toolpath, survey) from None
    layers = count_layers(plan.toolpath, plan.tops[0], plan.tops[-1], len(plan.tops))
    return StampedPlate(layers, len(plan.signs), plan.layer_height, shift, budget.needed, warnings, budget.most_missing)


def _write_and_verify(
    source: IO[bytes], out: IO[bytes], plan: StampPlan, allow: Collection[str], name: str, progress: Progress
) -> None:
    interpreter = Interpreter(plan.options.reading)
    rewriter, verifier = Rewriter(plan, allow, name), Verifier(plan, name)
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
