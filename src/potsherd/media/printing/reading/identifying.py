"""Names a part from its pieces, whether it was stamped or embedded."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, replace

from potsherd.codes.base import Code
from potsherd.codes.limited import LimitedCode
from potsherd.codes.report import Placement, Recovery
from potsherd.errors import DecodeError, InputError
from potsherd.media.outputs import check_output, write_bytes
from potsherd.media.printing.layers import require_readable
from potsherd.media.printing.register import read_register
from potsherd.media.printing.stamp_layout import FIRST_STAMPED_LAYER, SIZES
from potsherd.media.streams import StrPath, as_path, label
from potsherd.progress import Progress, silent
from potsherd.spans import uncovered
from potsherd.wording import counted

from . import decoding
from .case.page import Case, case_page
from .inputs import Inputs, read_inputs, register_file
from .measurements import Given, Measured, arrangements, measured_pieces
from .regions import Region, checked_regions
from .results import PartRecovery, PictureReading, placements_by_name
from .stamps import StampPiece, measured_piece, name_part

MAX_PIECES = 2000
MAX_LAYERS = 100_000


def decode(
    pieces: Iterable[Given],
    code: Code | None = None,
    *,
    columns: Sequence[str] = (),
    regions: Iterable[Region] = (),
    register: StrPath | None = None,
    confirmed: bool = False,
    report: StrPath | None = None,
    command: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> PartRecovery:
    """Decode pictures, measurement files, or lists of layer thicknesses in any unit and either direction.

    Without `code`, it looks for a stamp. With the path of a `register`, far fewer layers are enough.
    `report` is the path of a web page to write, for a refusal too. It quotes `command`, or else this call.
    """
    _check_code(code)
    given = [pieces] if isinstance(pieces, str | os.PathLike) else list(pieces)
    boxes, progress = checked_regions(regions), progress or silent
    if report is not None:
        _check_report(report, force, [*given, register])
    listing = None if register is None else read_register(register)
    inputs = read_inputs(given, boxes, isinstance(code, LimitedCode), report is not None, progress)

    def with_rows(found: PartRecovery) -> PartRecovery:
        rows = tuple(listing.rows(found.message.tobytes())) if listing else ()
        return replace(found, rows=rows, others=tuple(map(with_rows, found.others)))

    outcome: PartRecovery | DecodeError
    try:
        if inputs.views and not inputs.measurements and not inputs.walls:
            raise _no_layers(len(inputs.views))
        if isinstance(code, LimitedCode):
            outcome = with_rows(_embedded(inputs, code, columns, confirmed, progress))
        else:
            outcome = with_rows(_stamped(inputs, code, columns, listing.identifiers if listing else (), progress))
        pictures = _pictures(inputs, placements_by_name(outcome))
        outcome = replace(outcome, pictures=pictures, repeated=inputs.repeated)
    except DecodeError as refusal:
        pictures = _pictures(inputs, {})
        outcome = _explained(refusal, pictures, inputs.repeated)

    if report is not None:
        choices = {"code": code and code.name, "columns": columns, "regions": boxes, "register": register}
        command = command or _call(given, choices | {"confirmed": confirmed, "report": report})
        listed_in = None if register is None else register_file(register)
        length = code.length if isinstance(code, LimitedCode) else None
        write_bytes(report, case_page(Case(outcome, inputs, pictures, listed_in, length, command)).encode(), force)
    if isinstance(outcome, DecodeError):
        raise outcome
    return outcome


def _check_code(code: object) -> None:
    if code is not None and not isinstance(code, Code):
        raise InputError(f"the code must come from potsherd.load or potsherd.design, not be a {type(code).__name__}")
    if isinstance(code, LimitedCode):
        require_readable(code)
    elif code and code.bits not in SIZES:
        raise InputError(f"a stamp has 32, 64 or 128 bits, so {code.name} is none; leave the code out")


def _check_report(report: StrPath, force: bool, inputs: Sequence[object]) -> None:
    # With its name forgotten, `--force --report shard*.jpg` would replace a photograph.
    if not as_path(report, "the report").lower().endswith((".html", ".htm")):
        raise InputError(f"a report's name must end in .html, and '{label(report)}' does not")
    check_output(report, force, [each for each in inputs if isinstance(each, str | os.PathLike)])


def _call(pieces: Sequence[object], choices: dict[str, object]) -> str:
    def shown(value: object) -> str:
        return repr(os.fspath(value) if isinstance(value, os.PathLike) else value)

    files = [shown(piece) if isinstance(piece, str | os.PathLike) else "[...]" for piece in pieces]
    keywords = "".join(f", {name}={shown(value)}" for name, value in choices.items() if value)
    return f"potsherd.printing.decode([{', '.join(files)}]{keywords})"


def _no_layers(pictures: int) -> DecodeError:
    message = f"no layers here: {counted(pictures, 'picture')} searched, and no printed wall found"
    return DecodeError(message).with_details(
        pieces=0, layers=0, stamp_found=False, more_layers_needed=None, more_layers_by_size={}
    )


def _explained(refusal: DecodeError, pictures: Sequence[PictureReading], repeated: Sequence[str]) -> DecodeError:
    if pictures and str(refusal).startswith("no stamp found"):
        refusal.args = (f"layers, but {refusal}",)
    return refusal.with_details(pictures=[asdict(picture) for picture in pictures], repeated=list(repeated))


def _pictures(inputs: Inputs, placements: Mapping[str, Placement]) -> tuple[PictureReading, ...]:
    if not inputs.views:
        return ()
    from .pictures.advice import picture_reading

    return tuple(picture_reading(view, placements) for view in inputs.views)


def _embedded(
    inputs: Inputs, code: LimitedCode, columns: Sequence[str], confirmed: bool, progress: Progress
) -> PartRecovery:
    seen = [Measured(name, wall.thicknesses, has_loose_ends=True) for name, wall in inputs.walls]
    pieces = [*inputs.measurements, *seen]
    return decoding.decode(pieces, code, columns=columns, confirmed=confirmed, progress=progress)


def _stamped(
    inputs: Inputs, code: Code | None, columns: Sequence[str], known: Collection[bytes], progress: Progress
) -> PartRecovery:
    only_pictures = inputs.views and not inputs.measurements
    measured = [] if only_pictures else measured_pieces(inputs.measurements, columns, stamped=True)
    seen: list[StampPiece] = [wall.piece for _, wall in inputs.walls]
    layers = sum(len(piece.thicknesses) for piece in measured) + sum(piece.layers for piece in seen)
    if len(measured) + len(seen) > MAX_PIECES or layers > MAX_LAYERS:
        raise InputError(f"the limits are {MAX_PIECES:,} pieces and {MAX_LAYERS:,} layers; give a few of the longest")
    sizes, ways, refusals = {code.bits: 1.0} if code else SIZES, arrangements(measured), []
    for way in ways:
        stamped = [piece.stamp or measured_piece(piece.thicknesses, piece.joints) for piece in way] + seen
        try:
            naming = name_part(stamped, known, progress, sizes, share=1 / len(ways))
        except DecodeError as refusal:
            refusals.append(refusal)
            continue
        names = (*(piece.name for piece in way), *(name for name, _ in inputs.walls))
        others = tuple(PartRecovery(_in_layers(report), names, ()) for report in naming.others)
        return PartRecovery(_in_layers(naming.report), names, (), others=others)
    raise refusals[0]


def _in_layers(report: Recovery) -> Recovery:
    """From bits of the stream, which are boundaries, to the layers between them. Misread boundaries are expected."""
    placements = tuple(
        replace(
            place,
            start=max(0, place.start + FIRST_STAMPED_LAYER),
            stop=max(0, place.stop + FIRST_STAMPED_LAYER - 1),
            misread=tuple(bit + FIRST_STAMPED_LAYER - 1 for bit in place.misread),
        )
        for place in report.placements
    )
    gaps = uncovered(max((place.stop for place in placements), default=0), [(p.start, p.stop) for p in placements])
    return replace(
        report,
        placements=placements,
        gaps=tuple(gaps),
        missing_bits=sum(stop - start for start, stop in gaps),
        misfits=tuple(sorted(set(report.misfits) - {place.fragment for place in placements})),
    )
