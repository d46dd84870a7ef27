"""recover and repair, and break for a protected file."""

import os
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, BinaryIO

from potsherd.errors import InputError
from potsherd.media.io.streams import label, output_label, standard_output, write_standard_output
from potsherd.wording import counted, in_bytes, listed, printable

from . import options as shared
from .terminal import finish, showing_progress

if TYPE_CHECKING:
    from potsherd.files import FoundFile, Repair

_DATA_HELP = "the file or folder that a .glue protects, if it does not lie beside it"
_MOST_LISTED = 20


def register(commands: shared.Commands) -> None:
    parser = shared.add_command(commands, "recover", recover, "get a protected file back, from pieces if need be")
    shared.add_inputs(
        parser, "paths", "PATH", "a .sherd or a .glue, or any files, folders or disks that hold its pieces"
    )
    parser.add_argument("--check", action="store_true", help="only say whether it can be recovered, and write nothing")
    parser.add_argument(
        "--strict", action="store_true", help="with --check: fail on any damage, even if it can be mended"
    )
    parser.add_argument(
        "--partial", action="store_true", help="if too much is lost, save what is left under a name ending in .partial"
    )
    parser.add_argument(
        "--bits",
        action="store_true",
        help="also read the inputs as a demodulator's bits, packed, one to a byte or text: blocks may start at any bit",
    )
    parser.add_argument("--list", action="store_true", help="only print the stored hashes, for 'sha256sum -c'")
    parser.add_argument("--select", metavar="ID|NAME", help="which file to recover, if the inputs hold several")
    parser.add_argument("--data", type=shared.path, metavar="PATH", help=_DATA_HELP)
    shared.add_output(
        parser, "the file to write, or a folder to put it in under its own name (default: the current one)"
    )

    parser = shared.add_command(commands, "repair", repair, "mend a protected file or folder in place")
    shared.add_inputs(parser, "paths", "PATH", "a .sherd, a .glue to mend along with its data, or a folder of them")
    parser.add_argument("--data", type=shared.path, metavar="PATH", help=_DATA_HELP)


def recover(options: Namespace) -> None:
    from potsherd import files

    if options.list:
        _list(options)
        return
    if options.output == "-":
        shared.prepare_output(options)
    choices = {name: getattr(options, name) for name in ("select", "data", "check", "strict", "partial", "force")}
    with showing_progress(is_scheduled=options.check) as progress:
        report = files.recover(options.paths, options.output, **choices, bits=options.bits, progress=progress)
    lines = [line for file in sorted(report.files, key=lambda file: file.intact) for line in _verdicts(file)]
    warnings = [*_unreadable(report.unreadable_sectors), *(f"Skipped {why}" for why in report.skipped), *report.notes]
    if options.check:
        finish(options, report.as_data(), "\n".join(lines), warnings=warnings)
    else:
        finish(options, report.as_data(), notes=lines, warnings=warnings)


def _list(options: Namespace) -> None:
    from potsherd import files

    if options.output or options.check or options.strict or options.partial:
        raise InputError("--list only prints, so it takes none of -o, --check, --strict and --partial")
    with showing_progress() as progress:
        choices = {name: getattr(options, name) for name in ("select", "data", "bits")}
        show_hashes(options, files.stored_hashes(options.paths, **choices, progress=progress))


def show_hashes(options: Namespace, hashes: Sequence[tuple[str, str]]) -> None:
    from potsherd.media.files.hashes import checksum_lines

    if options.json:
        finish(options, {"files": [{"path": path, "sha256": digest} for path, digest in hashes]})
    elif standard_output().isatty():  # a name must not act on the terminal
        write_standard_output("".join(f"{digest}  {printable(path)}\n" for path, digest in hashes))
    else:
        write_standard_output(checksum_lines(hashes))


def _verdicts(file: "FoundFile") -> list[str]:
    copies = sorted(file.copies.items(), key=lambda copy: copy[1]) if len(file.copies) > 1 else []
    each = [f"  {label(path)}: {'intact' if is_intact else 'damaged'}" for path, is_intact in copies]
    return [f"{file}. {_verdict(file)}", *each]


def _verdict(file: "FoundFile") -> str:
    if not file.verified:
        return "Not recovered."
    state = "Intact" if file.intact else "Damaged, but recoverable"
    return f"{state}. SHA-256 verified. " + (
        f"Wrote {output_label(file.output)}." if file.output else "Nothing written."
    )


def _unreadable(sectors: int) -> list[str]:
    if not sectors:
        return []
    return [f"Skipped {counted(sectors, 'unreadable sector')} of 512 bytes. The disk may be failing."]


def repair(options: Namespace) -> None:
    from potsherd import files

    if len(options.paths) == 1 and not os.path.isdir(options.paths[0]):
        with showing_progress() as progress:
            done = files.repair(options.paths[0], data=options.data, progress=progress)
        finish(options, asdict(done), None, *_told(done))
        return
    if options.data is not None:
        raise InputError("--data goes with one .glue, given by its name")
    with showing_progress() as progress:
        repairs = files.repair_all(options.paths, progress=progress)
    told = [_told(done) for done in repairs if not done.intact]
    notes = [note for notes, _ in told for note in notes]
    notes.append(f"Mended {len(told):,} of {counted(len(repairs), 'set')}. All are now intact.")
    warnings = [warning for _, warnings in told for warning in warnings]
    finish(options, {"repairs": [asdict(done) for done in repairs], "failures": []}, None, notes, warnings)


def _told(done: "Repair") -> tuple[list[str], list[str]]:
    """The notes and the warnings."""
    if done.intact:
        what = "is" if done.kind == "sherd" else "and its data are"
        notes = [f"{label(done.path)} {what} intact. Nothing was changed."]
    elif done.restored:
        notes = [f"Restored {listed([label(path) for path in done.restored])}. SHA-256 verified."]
    else:
        mended = f"{done.blocks_mended:,} of {counted(done.blocks, 'block')} had to be computed"
        notes = [f"Repaired {label(done.path)}: {mended}. SHA-256 verified."]
    warnings = [*_unreadable(done.unreadable_sectors), *done.notes]
    if done.kept_files:
        warnings.insert(0, _kept(done.kept_files))
    elif done.kept:
        warnings.insert(0, f"The old file held more than damage, so it is kept as {printable(done.kept)}.")
    return notes, warnings


def _kept(paths: Sequence[str]) -> str:
    note = (
        f"What was replaced may be an edit, so it is kept as {listed([label(path) for path in paths], _MOST_LISTED)}."
    )
    return note + " Each lies beside its file; --json lists them all." * (len(paths) > _MOST_LISTED)


def break_file(options: Namespace, file: BinaryIO, size: int) -> None:
    from potsherd.media.files.shatter import cut_up

    if options.output is None:
        raise InputError("the pieces of a protected file need a folder; name one with -o")
    pieces = cut_up(options.file, file, size, options.output, options.breaks, options.loss, options.seed, options.force)
    lost = size - sum(map(os.path.getsize, pieces))
    notes = [f"{counted(len(pieces), 'piece')} kept in {printable(options.output)}, {in_bytes(lost)} withheld."]
    finish(options, {"kept": len(pieces), "lost": lost, "output": options.output}, notes=notes)
