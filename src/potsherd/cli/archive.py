"""archive update, status, scrub, repair and list."""

from argparse import Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING

from . import options as shared
from .terminal import finish, showing_progress

if TYPE_CHECKING:
    from potsherd.archive import ArchiveReport

_STRICT_HELP = "also fail on new, moved and edited files"


def register(commands: shared.Commands) -> None:
    commands = shared.add_group(commands, "archive", "protect a folder that is large, or that changes")

    parser = _add_command(commands, "update", update, "start an archive of a folder, or bring it up to date")
    parser.add_argument("--extra", metavar="SHARE", help="how much recovery data to add; remembered (at first: 10%%)")
    parser.add_argument(
        "--exclude",
        action="append",
        metavar="GLOB",
        help="leave out what matches, as in a .gitignore; remembered, and may be repeated",
    )
    parser.add_argument("--group-size", metavar="SIZE", help="the most data in one group; remembered (at first: 1GB)")
    parser.add_argument(
        "--accept",
        action="append",
        type=shared.path,
        metavar="PATH",
        help="take the edits and deletions of this file or folder, relative to FOLDER; may be repeated",
    )
    parser.add_argument("--accept-all", action="store_true", help="take every edit and deletion, but no damage")

    parser = _add_command(commands, "status", status, "tell what has changed, from sizes and times alone")
    parser.add_argument("--strict", action="store_true", help=_STRICT_HELP)

    parser = _add_command(commands, "scrub", scrub, "read the data and the store, to find damage")
    parser.add_argument("--strict", action="store_true", help=_STRICT_HELP)
    parser.add_argument("--share", metavar="SHARE", help="read only so much, such as 10%%: what was read longest ago")

    parser = _add_command(commands, "repair", repair, "mend all damage, or restore the paths that you name")
    parser.usage = "%(prog)s [options] FOLDER [PATH ...]"
    paths = parser.add_argument(
        "paths",
        nargs="+",
        default=(),
        type=shared.path,
        metavar="PATH",
        help="a file or folder, relative to FOLDER, to restore even if it was edited or deleted",
    )
    paths.required = False  # with nargs="*", argparse takes no PATH that follows an option
    parser.add_argument(
        "--undo", type=shared.path, metavar="JOURNAL", help="instead, write what that repair overwrote as NAME.old"
    )

    _add_command(commands, "list", list_hashes, "print the stored hashes, for 'sha256sum -c' in the folder")


def _add_command(commands: shared.Commands, name: str, run: Callable[[Namespace], None], summary: str) -> shared.Parser:
    parser = shared.add_command(commands, name, run, summary)
    parser.add_argument("folder", type=shared.path, metavar="FOLDER", help="the archive's folder")
    parser.add_argument(
        "--store", type=shared.path, metavar="PATH", help="the folder for the recovery data (default: FOLDER/.potsherd)"
    )
    return parser


def update(options: Namespace) -> None:
    from potsherd import archive

    choices = {name: getattr(options, name) for name in ("store", "extra", "exclude", "group_size", "accept_all")}
    with showing_progress() as progress:
        report = archive.update(options.folder, **choices, accept=options.accept or (), progress=progress)
    finish(options, vars(report), None, [*report.notes, _summary(report)], report.warnings)


def status(options: Namespace) -> None:
    from potsherd import archive

    with showing_progress() as progress:
        report = archive.status(options.folder, store=options.store, strict=options.strict, progress=progress)
    _show(options, report, "By sizes and times, nothing is damaged or missing.")


def scrub(options: Namespace) -> None:
    from potsherd import archive
    from potsherd.wording import in_bytes

    choices = {name: getattr(options, name) for name in ("store", "strict", "share")}
    with showing_progress() as progress:
        report = archive.scrub(options.folder, **choices, progress=progress)
    _show(options, report, f"Read {in_bytes(report.bytes_read)}, and found no damage.")


def repair(options: Namespace) -> None:
    from potsherd import archive

    if options.undo:
        _undo(options)
        return
    with showing_progress() as progress:
        report = archive.repair(options.folder, options.paths, store=options.store, progress=progress)
    is_idle = not (report.mended or report.restored or report.store_mended)
    finish(options, vars(report), None, ["Found nothing to mend."] * is_idle + [*report.notes], report.warnings)


def _undo(options: Namespace) -> None:
    from potsherd import InputError, archive
    from potsherd.media.io.streams import label

    if options.paths:
        raise InputError("--undo takes a whole journal; give no PATH with it")
    written = archive.undo(options.folder, options.undo, store=options.store)
    notes = [f"Wrote {label(path)}." for path in written] or ["That repair overwrote nothing."]
    finish(options, {"kept_files": written}, None, notes)


def _show(options: Namespace, report: "ArchiveReport", verdict: str) -> None:
    finish(options, vars(report), None, [*report.notes, f"{verdict} {_summary(report)}"], report.warnings)


def _summary(report: "ArchiveReport") -> str:
    from potsherd.media.files.archive.report import summary

    return summary(report)


def list_hashes(options: Namespace) -> None:
    from potsherd import archive

    from .files import show_hashes

    show_hashes(options, archive.stored_hashes(options.folder, store=options.store))
