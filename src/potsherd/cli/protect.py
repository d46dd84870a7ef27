"""protect: writes a .sherd or a .glue, and says what it survives."""

import sys
from argparse import Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING

from potsherd.errors import InputError
from potsherd.media.io.streams import output_label
from potsherd.wording import counted, in_bytes, printable

from . import options as shared
from .terminal import finish, showing_progress

if TYPE_CHECKING:
    from potsherd.files import Protection

_NO_SPARE_BLOCK = "It has no spare block, so it survives no loss and no damage. For some, use --extra or --loss."


def register(commands: shared.Commands) -> None:
    parser = shared.add_command(commands, "protect", protect, "let a file or folder survive damage and cuts")
    parser.add_argument(
        "file", type=shared.path, metavar="FILE", help="any file, or - for standard input; with --beside, also a folder"
    )
    parser.add_argument("--beside", action="store_true", help="write only the recovery data, to keep beside FILE")
    parser.add_argument(
        "--exclude",
        action="append",
        metavar="GLOB",
        help="with --beside: leave out what matches, as in a .gitignore; may be repeated",
    )
    parser.add_argument("--extra", metavar="SIZE", help="how much recovery data to add, such as 2MB (default: 10%%)")
    parser.add_argument(
        "--breaks", type=shared.integer, metavar="T", help="in place of --extra: how many cuts to survive"
    )
    parser.add_argument(
        "--loss", metavar="SIZE", help="in place of --extra: how much may be lost, such as 1MB, 64KiB or 2%%"
    )
    parser.add_argument(
        "--sector",
        type=shared.integer,
        metavar="BYTES",
        help="line the data up with disk sectors of 512 or 4096 bytes, so that they may come back in any order",
    )
    shared.add_output(parser, "the file to write, or a folder for it (default: FILE.sherd, or FILE.glue)")


def protect(options: Namespace) -> None:
    from potsherd import files

    if options.file == "-" and options.output is None and not options.beside:
        if sys.stdout is not None and sys.stdout.isatty():
            raise InputError("standard input has no name to add .sherd to; give one with -o")
        options.output = "-"
    if options.output == "-":
        shared.prepare_output(options)
    choices = {name: getattr(options, name) for name in ("extra", "breaks", "loss", "sector", "beside", "force")}
    with showing_progress() as progress:
        made = files.protect(options.file, options.output, **choices, exclude=options.exclude, progress=progress)
    extra = made.protected_size - made.size
    share = f" ({extra / made.size:,.2%})" if made.size else ""
    if options.beside:
        size = f"{in_bytes(extra)}{share} for {in_bytes(made.size)} of data"
    else:
        size = f"{in_bytes(made.protected_size)}, which is {in_bytes(extra)}{share} extra"
    notes = [f"Wrote {output_label(made.output)}: {size}.", *_minimum(made, options.extra)]
    notes += [*_survives(made, options.sector), *(note for note in made.notes if note not in made.warnings)]
    warnings = [*made.warnings, *[_NO_SPARE_BLOCK] * (made.blocks == made.blocks_needed)]
    finish(options, asdict(made) | {"overhead": extra / made.size if made.size else None}, None, notes, warnings)


def _minimum(made: "Protection", extra: str | None) -> list[str]:
    if not made.is_minimum:
        return []
    why = "The file is small" if extra is None else f"An extra of {printable(extra)} is too small to help this file"
    if made.kind == "glue":
        why = f"An extra of {printable(extra or '10%')} is too little for so few bytes, or for so many names"
    return [f"{why}, so it got a useful minimum."]


def _at_least(size: int) -> str:
    """A promise is rounded down, to the four digits that are shown."""
    return in_bytes(size - size % 10 ** max(0, len(str(size)) - 4))


def _survives(made: "Protection", sector: int | None) -> list[str]:
    if made.blocks == made.blocks_needed:
        return []
    damage = f"any {counted(made.breaks, 'cut')} and {_at_least(made.loss)} lost"
    enough = f"any {made.blocks_needed:,} of its {counted(made.blocks, 'block')} of {in_bytes(made.block_size)}"
    if made.kind == "glue":
        lines = [f"It survives {damage}, in the data and the .glue together."]
    else:
        lines = [f"It survives {damage}: {enough} are enough."]
    if made.flipped_bits:
        run = f", or {_at_least(made.lost_run)} lost in one place" if made.lost_run else ""
        lines.append(f"So it also survives {counted(made.flipped_bits, 'flipped bit')} anywhere{run}.")
    if sector:
        lost = counted(made.blocks - made.blocks_needed, "lost sector")
        lines.append(f"Its sectors may come back in any order, and it survives {lost}.")
    return lines
