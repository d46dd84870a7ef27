"""Options that several commands share."""

import re
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable
from typing import Any

from potsherd.drawing.figures import picture_format
from potsherd.errors import InputError
from potsherd.media.io.atomic import check_output
from potsherd.media.io.system import place_key
from potsherd.wording import quoted

from .parser import Parser as Parser
from .paths import ExpandWildcards
from .paths import path as path

Commands = Any  # argparse gives its subparsers no public type


class BadValueError(ArgumentTypeError, InputError):
    """Shown as one line, whether argparse or a command meets it."""


def add_command(commands: Commands, name: str, run: Callable[[Namespace], int | None], summary: str) -> Parser:
    """The command also needs a page in `manual.PAGES`."""
    parser: Parser = commands.add_parser(name, help=summary, summary=summary)
    scripting = parser.add_argument_group("for scripts")
    scripting.add_argument("--json", action="store_true", help="print the result, or the error, as one JSON object")
    verbosity = scripting.add_mutually_exclusive_group()
    verbosity.add_argument("-q", "--quiet", action="store_true", help="print only results, warnings and errors")
    verbosity.add_argument("-v", "--verbose", action="store_true", help="also log each stage, with its counts and time")
    parser.set_defaults(run=run)
    return parser


def add_group(commands: Commands, name: str, summary: str) -> Commands:
    return commands.add_parser(name, help=summary, summary=summary).add_commands(required=True)


def decimal(text: str) -> float:
    """Accepts a decimal comma too."""
    if not re.fullmatch(r"\s*([0-9]{1,9}[.,]?[0-9]*|[.,][0-9]+)\s*", text):
        raise BadValueError(f"{quoted(text)} is not a number such as 0.2")
    return float(text.replace(",", "."))


def integer(text: str) -> int:
    """Accepts 1000, 1,000, 1_000 and 2^20."""
    if power := re.fullmatch(r"\s*([0-9]{1,2})(?:\^|\*\*)([0-9]{1,2})\s*", text):
        return int(int(power[1]) ** int(power[2]))
    if len(text) < 100 and re.fullmatch(r"\s*[-+]?([0-9]+(_[0-9]+)*|[0-9]{1,3}(,[0-9]{3})+)\s*", text):
        return int(text.replace(",", ""))
    raise BadValueError(f"{quoted(text)} is not a whole number")


def add_limits(parser: Parser, required: bool = False, unit: str = "bits") -> None:
    parser.add_argument("--breaks", type=integer, metavar="T", required=required, help="how many cuts to allow for")
    parser.add_argument("--loss", type=integer, metavar="S", help=f"how many {unit} may be lost in all (default: 0)")


def add_unoriented(parser: Parser) -> None:
    parser.add_argument("--unoriented", action="store_true", help="allow for fragments that are read backwards")


def add_inputs(parser: Parser, name: str, metavar: str, what: str) -> None:
    parser.add_argument(name, nargs="+", type=path, action=ExpandWildcards, metavar=metavar, help=what)


def add_output(parser: Parser, what: str, required: bool = False) -> None:
    parser.add_argument("-o", "--output", type=path, metavar="PATH", required=required, help=what)
    add_force(parser)


def add_force(parser: Parser) -> None:
    parser.add_argument("--force", action="store_true", help="replace the output if it already exists")


def prepare_output(options: Namespace, inputs: Iterable[str | None] = ()) -> None:
    if options.output == "-" and options.json:
        raise InputError("--json and '-o -' both want standard output; write to a file instead")
    if options.output is not None:
        check_output(options.output, options.force, [each for each in inputs if each])


def add_plot(parser: Parser, what: str) -> None:
    parser.add_argument("--plot", type=path, metavar="PICTURE", help=f"{what} (.png, .svg or .pdf)")


def prepare_plot(options: Namespace) -> str | None:
    """The picture's format, if one is wanted and can be written."""
    if options.plot is None:
        return None
    check_output(options.plot, options.force)
    if place_key(options.plot) == place_key(getattr(options, "output", None) or "-"):
        raise InputError("--plot and -o name the same file; give each its own")
    return picture_format(options.plot)
