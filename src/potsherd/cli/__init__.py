"""The command line. Each group of commands has a module that parses, calls and prints."""

import logging
import signal
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from itertools import pairwise

from potsherd import __version__, engine
from potsherd.errors import DecodeError, InputError, PotsherdError
from potsherd.media.io.streams import label, reason, standard_output, write_standard_output
from potsherd.stages import logged_stage

from .parser import Parser
from .terminal import (
    complain,
    emit_json,
    flush_or_discard,
    logging_to_standard_error,
    redirect_as_utf8,
    reserve_closed_descriptors,
    set_verbosity,
)

# Each module and its commands. Only the one that is called is imported, which halves the time to start.
_MODULES = {
    "demo": ["demo"],
    "plan": ["plan"],
    "bits": ["encode", "break", "decode"],
    "protect": ["protect"],
    "files": ["recover", "repair"],
    "archive": ["archive"],
    "printing": ["print"],
    "dna": ["dna"],
    "theory": ["bounds", "confusable", "largest"],
    "verify": ["verify"],
    "completion": ["completion"],
}

# As a shell reports them: 128 and the signal's number.
_INTERRUPTED, _BROKEN_PIPE = 130, 141

_log = logging.getLogger(__name__)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0 for success, 1 if the answer is no, and 2 for a wrong call, input or output."""
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    reserve_closed_descriptors()
    redirect_as_utf8()
    _exit_cleanly_on_signals()
    with logging_to_standard_error():
        return _status_of_run(arguments)


def _status_of_run(arguments: Sequence[str]) -> int:
    try:
        return _run(arguments)
    except BrokenPipeError:
        return _BROKEN_PIPE
    except KeyboardInterrupt:
        return _fail(arguments, "interrupted", _INTERRUPTED)
    except PotsherdError as error:
        return _fail(arguments, str(error), 1 if isinstance(error, DecodeError) else 2, error.details)
    except OSError as error:
        where = f"{label(error.filename)}: " if error.filename else ""
        return _fail(arguments, where + reason(error), 2)
    except MemoryError:
        return _fail(arguments, "out of memory; try a smaller input", 2)
    finally:
        flush_or_discard(sys.stdout)
        flush_or_discard(sys.stderr)


def _exit_cleanly_on_signals() -> None:
    """Leave by an exception, so that unfinished files are removed. An ignored signal, as under nohup, stays so."""
    for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
            with suppress(ValueError):  # only the main thread may set handlers
                signal.signal(number, lambda received, _: sys.exit(128 + received))


def _fail(arguments: Sequence[str], message: str, status: int, details: Mapping[str, object] = {}) -> int:
    complain(message)
    if "--json" in arguments:
        with suppress(PotsherdError, OSError):  # the status already tells of a failure
            emit_json({**details, "error": message})
    return status


def build_parser(command: str | None = None) -> Parser:
    """A parser that knows this command, or all of them if it is none of ours."""
    parser = Parser("potsherd")
    parser.add_argument(
        "--version", action="store_true", help="show the version, and whether the fast engine is in use"
    )
    commands = parser.add_commands(required=False)
    for module in [module for module, names in _MODULES.items() if command in names] or _MODULES:
        import_module(f".{module}", __name__).register(commands)
    return parser


def _protected_files_among(arguments: Sequence[str]) -> list[str]:
    """A campaign's state may have any name."""
    pairs = pairwise(arguments)
    return [word for before, word in pairs if word.lower().endswith((".glue", ".sherd")) and before != "--state"]


def _run(arguments: Sequence[str]) -> int:
    parser = build_parser(arguments[0] if arguments else None)
    if arguments and arguments[0] in ("-q", "--quiet", "-v", "--verbose"):
        parser.error(f"put {arguments[0]} after the command's name")
    if arguments and arguments[0] in ("check", "verify") and (paths := _protected_files_among(arguments)):
        raise InputError(f"to check {label(paths[0])}, use 'potsherd recover --check'")
    options = parser.parse_args(arguments)
    if options.version:
        kind = "the reference, with no compiled kernel in use" if engine.name() == "python" else "compiled kernel"
        write_standard_output(f"potsherd {__version__} (engine: {engine.name()}, {kind})\n")
        return 0
    if "run" not in options:
        parser.error("name a command, such as 'potsherd demo'")
    if options.json:
        standard_output()  # fail before the work, since its result could not be shown
    options.arguments = arguments
    set_verbosity(options)
    if options.verbose:
        _log.debug("potsherd %s, engine %s, Python %s", __version__, engine.name(), sys.version.split()[0])
    with logged_stage(_log, "whole command"):
        return int(options.run(options) or 0)
