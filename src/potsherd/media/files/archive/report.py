"""An archive's state as a report, and in words that say what to do."""

import os
from collections.abc import Iterable, Sequence

from potsherd.media.io.streams import label
from potsherd.wording import counted, in_bytes, listed

from .manifest import ArchiveManifest
from .margin import Margin
from .results import ArchiveReport
from .states import Change, Comparison, State
from .store import Store

MOST_LISTED = 20


def lost_groups(store: Store, manifest: ArchiveManifest) -> list[str]:
    return [name for name in manifest.groups if not store.size_of(store.group_path(name))]


def store_problems(store: Store, manifest: ArchiveManifest, damaged: Iterable[str] = ()) -> list[str]:
    """As far as names and sizes show, besides the files at the `damaged` paths."""
    states = dict.fromkeys(damaged, "damaged")
    for name, group in manifest.groups.items():
        if (size := store.size_of(store.group_path(name))) != group.file_bytes:
            states[store.group_path(name)] = "missing" if size is None else "damaged"
    states |= {store.group_path(name): "not in the manifest" for name in store.strays(manifest)}
    return list(dict.fromkeys([*store.problems, *(f"{label(path)} is {state}" for path, state in states.items())]))


def report_of(
    comparison: Comparison,
    manifest: ArchiveManifest,
    changes: Sequence[Change],
    margins: Sequence[Margin],
    problems: Sequence[str],
) -> ArchiveReport:
    def paths(*states: State) -> tuple[str, ...]:
        return tuple(sorted(change.path for change in changes if change.state in states))

    walk = comparison.walk
    unread = {**walk.unreadable, **{path: str(why) for path, why in comparison.not_read.items()}}
    warnings = [f"Could not read {label(path)}: {why}." for path, why in sorted(unread.items())[:MOST_LISTED]]
    notes = [f"Left out pipes, sockets and devices: {listed_paths(walk.left_out)}."] if walk.left_out else []
    return ArchiveReport(
        files=walk.unchanged + len(walk.present) - len(comparison.present_folders),
        size=walk.size,
        groups=len(manifest.groups),
        store_size=sum(group.file_bytes for group in manifest.groups.values()),
        damaged=paths(State.DAMAGED, State.DOUBTFUL),
        doubtful=paths(State.DOUBTFUL),
        missing=paths(State.MISSING),
        edited=paths(State.EDITED),
        new=paths(State.NEW),
        moved=tuple(sorted(change.path for change in changes if change.is_moved)),
        store_problems=tuple(problems),
        margin=margins[0].size if margins else None,
        margin_share=margins[0].share if margins else None,
        weakest_group=margins[0].group.name if margins else None,
        groups_without_margin=tuple(margin.group.name for margin in margins if margin.blocks <= 0),
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def is_sound(report: ArchiveReport) -> bool:
    return not (report.damaged or report.missing or report.store_problems or report.groups_without_margin)


def summary(report: ArchiveReport) -> str:
    text = f"{counted(report.files, 'file')}, {in_bytes(report.size)}, in {counted(report.groups, 'group')}."
    if report.margin is None or report.groups_without_margin:
        return text
    return f"{text} The weakest group can lose {in_bytes(report.margin)} ({report.margin_share:.1%}) more."


def findings(report: ArchiveReport, store: Store) -> list[str]:
    """A line for each kind, the worst first."""
    repair, update = store.command("repair"), store.command("update")
    doubtful = set(report.doubtful)
    either = f"'{update} --accept PATH' takes the change, and '{repair} PATH' undoes it"
    kinds = [
        ("Damaged", [path for path in report.damaged if path not in doubtful], f"'{repair}' mends what it can"),
        ("Damaged or edited, as their times do not tell", report.doubtful, f"Look at each: {either}"),
        ("Missing", report.missing, either),
        ("Edited", report.edited, either),
        ("New", report.new, f"'{update}' protects what it can"),
        ("Moved", report.moved, f"'{update}' notes that"),
    ]
    lines = [f"{kind}: {listed_paths(paths)}. {advice}." for kind, paths, advice in kinds if paths]
    if report.store_problems:
        lines.insert(0, f"In the store, {listed(list(report.store_problems), MOST_LISTED)}. Run '{repair}'.")
    if spent := report.groups_without_margin:
        lines.append(
            f"{counted(len(spent), 'group has', 'groups have')} no margin left, so more damage there could not be "
            "mended. Damaged, edited and missing files use it up until they are repaired or accepted, and what is "
            "larger than its group's parity cannot be brought back."
        )
    return lines


def listed_paths(paths: Sequence[str]) -> str:
    shown = [label(os.path.join(os.curdir, path) if path == "-" else path) for path in paths[:MOST_LISTED]]
    rest = len(paths) - len(shown)
    return f"{', '.join(shown)} and {rest:,} more, which --json lists" if rest else listed(shown, MOST_LISTED)
