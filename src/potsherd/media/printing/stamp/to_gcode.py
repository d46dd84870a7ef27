"""Stamps G-code in two passes: one to plan, and one to write and verify."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import IO

import numpy as np

from potsherd.codes.report import CONFIRMING_BITS
from potsherd.codes.stream.generator import PILOT_SPACING
from potsherd.errors import DecodeError, InputError
from potsherd.media.printing.gcode.interpreter import blocks
from potsherd.media.printing.gcode.toolpath import take_survey
from potsherd.progress import Progress, silent
from potsherd.wording import listed

from .decoder import measured_piece, name_part
from .layer_grid import PLAIN_LAYERS
from .layout import SIZES
from .plan import Plan, count_layers, make_plan
from .rewriter import Rewriter
from .verifier import Verifier

_DATA_SHARE = 1 - 1 / PILOT_SPACING
_WELL_READ = 0.045
"""The scatter of a boundary, as a share of a layer, with a little for the fit of the lattice."""
_SPARE_BITS = 10


@dataclass(frozen=True)
class Stamped:
    layers: int
    stamped_layers: int
    layer_height: float
    shift: float
    """As a share of a layer."""
    layers_needed: int
    """About how many a finder needs at this shift, in one well-read piece."""
    notes: tuple[str, ...]


def stamp_gcode(
    source: IO[bytes],
    out: IO[bytes],
    identifier: bytes,
    *,
    name: str,
    settings: Mapping[str, str] = MappingProxyType({}),
    allow: Collection[str] = (),
    require_nameable: bool = True,
    progress: Progress = silent,
) -> Stamped:
    """Both files are seekable, and `out` is readable too. After an error, what it holds must be thrown away.

    `settings` are the slicer's settings that a container holds outside the G-code. `allow` holds the commands that
    the user vouches for.
    """
    if 8 * len(identifier) not in SIZES:
        sizes = listed([str(bits) for bits in sorted(SIZES)]).replace(" and ", " or ")
        raise InputError(f"an identifier has {sizes} bits, not {8 * len(identifier):,}")
    plan = make_plan(take_survey(source, name, progress), identifier, settings, name)
    shift = round(plan.shift / plan.layer_height, 3)
    needed, notes = layers_needed(8 * len(identifier), shift), plan.notes
    if len(plan.signs) < needed:
        if require_nameable and not _can_be_named(plan, identifier):
            raise _too_short(plan, 8 * len(identifier), shift, name)
        notes += ("the part is so short that a finder may need all of it, or a register",)

    rewriter, verifier = Rewriter(plan, allow, name), Verifier(plan, name)
    out.seek(0)
    for block in blocks(source, name, "stamping", progress):
        rewritten, start = rewriter.rewrite(block), out.tell()
        out.write(rewritten.text)
        out.seek(start)
        verifier.compare(block, rewritten, out.read(len(rewritten.text)))
    out.truncate()
    verifier.finish()
    layers = count_layers(plan.survey, plan.tops[0], plan.tops[-1], len(plan.tops))
    return Stamped(layers, len(plan.signs), plan.layer_height, shift, needed, notes)


def layers_needed(bits: int, shift: float) -> int:
    """From what a boundary tells when it is seen through Gaussian noise, rounded up to five."""
    noises, weights = np.polynomial.hermite_e.hermegauss(40)
    log_odds = 2 * shift * (shift + _WELL_READ * noises) / _WELL_READ**2
    capacity = 1 - np.average(np.logaddexp(0, -log_odds), weights=weights) / math.log(2)
    return 5 * math.ceil((bits + CONFIRMING_BITS + _SPARE_BITS) / (_DATA_SHARE * float(capacity)) / 5)


def _can_be_named(plan: Plan, identifier: bytes) -> bool:
    """By a finder who has the whole part, and measures it without error."""
    if _DATA_SHARE * len(plan.signs) < 8 * len(identifier) + CONFIRMING_BITS:
        return False
    tops = (plan.tops + plan.lift(plan.tops))[PLAIN_LAYERS:-1]
    try:
        return name_part([measured_piece(np.diff(tops))]).report.message.tobytes() == identifier
    except DecodeError:
        return False


def _too_short(plan: Plan, bits: int, shift: float, name: str) -> InputError:
    layers = layers_needed(bits, shift) + PLAIN_LAYERS + 1
    smaller = [each for each in SIZES if each < bits and layers_needed(each, shift) <= len(plan.signs)]
    advice = f"an identifier of {max(smaller)} bits, thinner layers" if smaller else "thinner layers"
    return InputError(
        f"{name} is too short to be named, even when whole: it has {len(plan.tops):,} layers, and {bits} bits need "
        f"about {layers:,} ({layers * plan.layer_height:.1f} mm). Try {advice}, or standing the part on end"
    ).with_details(layers=len(plan.tops), layers_needed=layers)
