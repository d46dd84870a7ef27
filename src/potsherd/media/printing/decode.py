"""Names a part from its pieces, whether it was stamped or embedded."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, replace

from potsherd.codes.base import Code
from potsherd.codes.limited import LimitedCode
from potsherd.codes.report import Placement, Recovery
from potsherd.errors import DecodeError, InputError
from potsherd.media.io.atomic import check_output, write_bytes
from potsherd.media.io.streams import StrPath, as_path, label
from potsherd.progress import Progress, silent
from potsherd.spans import uncovered
from potsherd.wording import counted

from .embed import identify
from .embed.layout import require_readable
from .measure.inputs import Inputs, read_inputs, register_file
from .measure.measurements import Given, Measured, arrangements, measured_pieces
from .measure.regions import Region, checked_regions
from .register import read_register
from .report.page import Case, case_page
from .results import PartRecovery, PictureReading, placements_by_name
from .stamp.decoder import StampPiece, measured_piece, name_part
from .stamp.layout import FIRST_STAMPED_LAYER, SIZES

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
    """Get a printed part's identifier back from pictures or measurements of its pieces.

    Args:
        pieces: The pieces, in any order. Each is the path of a picture (JPEG, PNG, TIFF or HEIC), the path of a sheet
            of measurements such as a CSV file, or a list of layer thicknesses. Thicknesses may be in any unit and run
            either way, with `None` or NaN for a layer that could not be read.
        code: For a part from `embed`, the code that it was embedded with. Without it, a stamp is looked for.
        columns: The columns of a sheet that hold the layers, where that is not clear.
        regions: The boxes to read in the pictures. The default is the whole of each.
        register: The path of the register that `stamp` kept. With it, a stamp needs far fewer layers, and the result
            has the part's rows.
        confirmed: Answer only if 32 bits confirm the identifier. A stamp always needs them.
        report: The path of a web page to write, ending in `.html`, that shows the evidence. It is written even when
            `DecodeError` is raised.
        command: The command that this page quotes. The default is this call.
        force: Replace a page that already exists.
        progress: A function to call during long work, as `progress(stage, done, total)`. `total` is 0 if unknown.

    Returns:
        The identifier, where each piece lay, and how well each was read.

    Raises:
        DecodeError: The pieces do not determine one identifier. The error's `details["pictures"]` has each
            `PictureReading`, as a dictionary.
        InputError: A file cannot be read or is past a limit, the code is not one for parts, a region or the page's path
            is wrong, or an input needs the `print` extra and it is not installed.

    Examples:
        Two pieces of an embedded part, measured in micrometres. One is upside down, and two layers are missing.

        >>> import potsherd
        >>> from potsherd import printing
        >>> code = potsherd.design(bits=32, breaks=2, oriented=False)
        >>> layers = [200 if bit else 120 for bit in code.encode(b"ID42")]
        >>> printing.decode([layers[41:][::-1], layers[:39]], code).message.tobytes()
        b'ID42'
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
    from .report.advice import picture_reading

    return tuple(picture_reading(view, placements) for view in inputs.views)


def _embedded(
    inputs: Inputs, code: LimitedCode, columns: Sequence[str], confirmed: bool, progress: Progress
) -> PartRecovery:
    seen = [Measured(name, wall.thicknesses, has_loose_ends=True) for name, wall in inputs.walls]
    pieces = [*inputs.measurements, *seen]
    return identify.decode(pieces, code, columns=columns, confirmed=confirmed, progress=progress)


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
