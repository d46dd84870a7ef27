"""print stamp."""

import os
from argparse import Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, cast

from potsherd.errors import InputError
from potsherd.media.io.streams import output_label
from potsherd.wording import counted

from . import options as shared
from .messages import hex_message
from .printer_file import read_printer_file
from .terminal import finish, note, showing_progress, warn

if TYPE_CHECKING:
    from potsherd.media.printing.check import FoundStamp
    from potsherd.media.printing.stamp.refusals import Refusal
    from potsherd.media.printing.stamp.stamp import Stamp

# PrusaSlicer and its descendants hand a script a temporary file, and put the name that it will get here.
_FINAL_NAME = "SLIC3R_PP_OUTPUT_NAME"


def add_gcode(parser: shared.Parser) -> None:
    parser.add_argument(
        "gcode", type=shared.path, metavar="GCODE", help="a .gcode, .gcode.3mf, .bgcode, .gcode.gz or .gx file"
    )


def register(commands: shared.Commands) -> None:
    parser = shared.add_command(commands, "stamp", stamp, "hide an identifier in sliced G-code")
    add_gcode(parser)
    parser.add_argument(
        "--hex", metavar="DIGITS", help="the identifier: 8, 16 or 32 hex digits (default: a random one)"
    )
    parser.add_argument(
        "--bits", type=shared.integer, metavar="32|64|128", help="the size of a random identifier (default: 64)"
    )
    parser.add_argument(
        "--register",
        type=shared.path,
        metavar="CSV",
        help="your list of identifiers, to add a row to; it is made if absent",
    )
    parser.add_argument(
        "--copies",
        type=shared.integer,
        default=1,
        metavar="N",
        help="write N numbered files, each with its own identifier",
    )
    parser.add_argument(
        "--allow",
        action="append",
        metavar="COMMAND",
        help="accept this unknown G-code command or macro, which you know moves nothing; may be repeated",
    )
    parser.add_argument("--firmware", metavar="NAME", help="the printer's firmware, such as klipper (default: any)")
    parser.add_argument(
        "--nozzle", type=shared.decimal, metavar="MM", help="the nozzle's diameter (default: the file's)"
    )
    parser.add_argument(
        "--max-layer",
        type=shared.decimal,
        metavar="MM",
        help="the thickest layer that the printer can lay (default: the file's)",
    )
    parser.add_argument(
        "--or-unstamped",
        action="store_true",
        help="if a part or plate cannot be stamped, warn and pass it on unchanged",
    )
    parser.add_argument(
        "--printer",
        type=shared.path,
        metavar="TOML",
        help="a file of these options for one printer, such as nozzle = 0.6",
    )
    places = parser.add_mutually_exclusive_group(required=True)
    places.add_argument(
        "-o", "--output", type=shared.path, metavar="PATH", help="the file to write, in the same format"
    )
    places.add_argument(
        "--in-place", action="store_true", help="change GCODE itself, as a slicer's post-processing script must"
    )
    shared.add_force(parser)


def stamp(options: Namespace) -> None:
    from potsherd.media.printing.stamp.stamp import stamp as stamp_file

    if options.printer is not None:
        _add_printer_options(options)
    if options.output == "-":
        shared.prepare_output(options, [options.gcode])
    final_name = os.path.basename(os.environ.get(_FINAL_NAME, "")) if options.in_place else None
    refusals: list[str] = []
    with showing_progress() as progress:
        stamps = stamp_file(
            options.gcode,
            options.output,
            _identifier(options),
            name=final_name,
            allow=options.allow or (),
            or_unstamped=refusals.append if options.or_unstamped else None,
            firmware=options.firmware,
            nozzle=options.nozzle,
            max_layer=options.max_layer,
            progress=progress,
            **{name: getattr(options, name) for name in ("bits", "register", "copies", "in_place", "force")},
        )
    if not stamps:
        _finish_unchanged(options, cast("list[Refusal]", refusals))
        return

    copies = [_data(made) for made in stamps]
    lines = [copy["message"] + (f"  {output_label(copy['output'])}" if len(copies) > 1 else "") for copy in copies]
    notes, warnings = (
        _notes(stamps, options, final_name),
        list(dict.fromkeys(warning for made in stamps for warning in made.warnings)),
    )
    if options.output == "-":
        warn(*lines)  # the result, which --quiet must not hide, but standard output holds the G-code
        note(*notes)
        warn(*warnings)
    else:
        finish(
            options,
            copies[0] | {"stamped": True, "copies": copies, "unchanged_plates": refusals},
            "\n".join(lines),
            notes,
            warnings,
        )


def _add_printer_options(options: Namespace) -> None:
    """The command line wins."""
    stored = read_printer_file(options.printer)
    options.allow = [*stored.pop("allow", ()), *(options.allow or ())]
    options.or_unstamped |= stored.pop("or_unstamped", False)
    if options.hex is not None:
        stored.pop("bits", None)
    for name, value in stored.items():
        if getattr(options, name) is None:
            setattr(options, name, value)


def _finish_unchanged(options: Namespace, refusals: "list[Refusal]") -> None:
    from potsherd.media.printing.stamp.layout import stamp_code

    for why in refusals:
        warn(f"potsherd: warning: {'' if why.is_stamped else 'not stamped, and '}left unchanged: {why}")
    is_stamped = all(why.is_stamped for why in refusals)
    carried = {why.identifier for why in refusals}
    identifier = carried.pop() if len(carried) == 1 else None
    data: dict[str, Any] = {
        "stamped": is_stamped,
        "already_stamped": is_stamped,
        "message": identifier.hex() if identifier else None,
        "code": stamp_code(8 * len(identifier)).name if identifier else None,
        "warning": refusals[0],
        "copies": [],
    }
    if identifier and options.output != "-":
        finish(options, data, identifier.hex())
    else:
        finish(options, data)


def _identifier(options: Namespace) -> bytes | None:
    if options.hex is None:
        return None
    message = hex_message(options.hex)
    if len(message) not in (32, 64, 128):
        raise InputError(f"--hex has {counted(len(message) // 4, 'digit')}; give 8, 16 or 32, with any leading zeros")
    return message.tobytes()


def _data(made: "Stamp") -> dict[str, Any]:
    data = asdict(made) | {"message": made.message.tobytes().hex()}
    del data["warnings"]  # they are among the notes
    return data


def stamp_figures(made: "Stamp | FoundStamp") -> str:
    return (
        f"{len(made.message)} bits in {made.stamped_layers:,} of {made.layers:,} layers of {made.layer_height:g} mm, "
        f"each moved by {made.shift * made.layer_height:.3f} mm"
    )


def _notes(stamps: "list[Stamp]", options: Namespace, final_name: str | None) -> list[str]:
    first = stamps[0]
    written = output_label(final_name or first.output) if len(stamps) == 1 else counted(len(stamps), "file")
    height = first.layers_needed * first.layer_height
    finder = "A finder" if first.most_missing is None else "With the register, a finder"
    notes = [
        f"Stamped {written}: {stamp_figures(first)}.",
        f"{finder} will need about {first.layers_needed:,} layers ({height:.0f} mm) in one piece, or more in several.",
        *(remark for remark in first.notes if remark not in first.warnings),
    ]
    if options.register is not None:
        notes.append(f"Added {counted(len(stamps), 'row')} to {output_label(options.register)}.")
    return notes
