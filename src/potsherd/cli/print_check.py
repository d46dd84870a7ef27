"""print check."""

from argparse import Namespace
from dataclasses import asdict

from potsherd.codes.names import load

from . import options as shared
from .print_stamp import add_gcode, stamp_figures
from .recovery import add_form, shown_message
from .terminal import finish, showing_progress


def register(commands: shared.Commands) -> None:
    parser = shared.add_command(commands, "check", check, "read the identifier from G-code, before printing")
    add_gcode(parser)
    parser.add_argument("--code", metavar="NAME", help="the name that 'print embed' gave (default: look for a stamp)")
    parser.add_argument(
        "--register", type=shared.path, metavar="CSV", help="your list of identifiers, which a short part needs"
    )
    add_form(parser)


def check(options: Namespace) -> None:
    from potsherd.media.printing.check import FoundStamp
    from potsherd.media.printing.check import check as check_file

    code = None if options.code is None else load(options.code)
    with showing_progress() as progress:
        found = check_file(options.gcode, code, register=options.register, progress=progress)
    if isinstance(found, FoundStamp):
        summary = f"A stamp is there: {stamp_figures(found)}."
    else:
        assert code is not None
        layers = f"layers {found.first_layer} to {found.first_layer + code.length - 1} of {found.layers}"
        summary = f"The whole codeword is there: {layers}, at {found.thin:g} and {found.thick:g} mm."
    message = shown_message(found.message, options)
    finish(options, asdict(found) | {"message": message}, message, [summary])
