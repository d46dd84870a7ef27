"""Reads groups and their files to find what is damaged, and how badly."""

import logging
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field

from potsherd.progress import Progress, silent
from potsherd.stages import logged_stage

from .contents import ChangedMeanwhileError, FileRange, digests_of
from .entry import Entry, Part
from .group_file import GroupFile, open_group_file
from .states import Comparison, State

_PARTS_AT_ONCE = 100_000
_NO_FILES_DIGEST = b"other"

_log = logging.getLogger(__name__)


@dataclass
class Damage:
    """Besides what the comparison now says of each file."""

    groups: set[str] = field(default_factory=set)
    """Those in which a part or the group's own file is damaged."""
    files: list[str] = field(default_factory=list)
    """The names of the groups whose own file is damaged, or is not theirs."""
    bytes_read: int = 0


def find_damage(comparison: Comparison, groups: Collection[str], progress: Progress) -> Damage:
    """Verify these groups' files and each of their parts, and settle the comparison by what was found."""
    wanted, damage = set(groups), Damage()

    def may_read(entry: Entry) -> bool:
        return not entry.parts or any(part.group in wanted for part in entry.parts)

    comparison.settle(may_read)
    with logged_stage(_log, "verifying parts") as counts:
        if bad := _verify_parts(comparison, groups, damage, progress):
            comparison.suspect(bad)
            comparison.settle(may_read)
        counts |= {"groups": len(groups), "bytes": damage.bytes_read, "bad files": len(bad)}
    with logged_stage(_log, "verifying the store") as counts:
        for done, name in enumerate(groups):
            progress("Checking the store", done, len(groups))
            with ExitStack() as stack:
                file = _open_group(comparison, name, stack)
                if not (file and file.is_intact):
                    damage.files.append(name)
        counts["damaged"] = len(damage.files)
    for change in comparison.changes:
        if change.state in (State.DAMAGED, State.DOUBTFUL) and change.stored:
            damage.groups |= {part.group for part in change.stored.parts} & wanted
    damage.groups.update(damage.files)
    return damage


def _verify_parts(comparison: Comparison, groups: Collection[str], damage: Damage, progress: Progress) -> list[str]:
    """Returns the present paths of the files that are not what they seemed."""
    manifest = comparison.manifest
    total, bad = sum(manifest.groups[name].size for name in groups), dict[str, Entry]()
    damage.bytes_read = sum(
        comparison.walk.present[path].size for path in comparison.digests if path in comparison.walk.present
    )

    def report(stage: str, done: int, _: int) -> None:
        progress(stage, min(total, damage.bytes_read + done), total)

    for batch in _parts_to_verify(comparison, groups):
        digests = digests_of(comparison.store.folder, [wanted for wanted, _ in batch], report)
        for ((file, _, size), part), found in zip(batch, digests, strict=True):
            damage.bytes_read += size
            if found == part.digest:
                continue
            bad[file.path] = file
            if not isinstance(found, bytes):
                comparison.not_read[file.path] = found
            elif size == file.size:
                comparison.digests[file.path] = found

    # A large file is read again, for its whole digest, only if it could be another that was given its name.
    unsettled = [change.stored for change in comparison.changes if change.stored and change.state != State.INTACT]
    sizes = Counter(each.size for each in (*bad.values(), *unsettled))
    for path, file in bad.items():
        if sizes[file.size] == 1 and not isinstance(comparison.not_read.get(path), ChangedMeanwhileError):
            comparison.digests.setdefault(path, _NO_FILES_DIGEST)
    return list(bad)


def _parts_to_verify(comparison: Comparison, groups: Collection[str]) -> Iterator[list[tuple[FileRange, Part]]]:
    manifest, changes = comparison.manifest, comparison.by_stored_path()
    paths, batch = manifest.paths_by_group(), []
    excluded = {entry.path for entry in comparison.excluded}
    for name in groups:
        for entry in (manifest.entry(path) for path in paths[name] if path not in excluded):
            state, _, file = changes.get(entry.path, (State.INTACT, entry, entry))
            if state == State.INTACT and file and file.path not in comparison.digests:
                placed = entry.parts_with_offsets()
                batch += [(FileRange(file, offset, part.size), part) for offset, part in placed if part.group == name]
        if len(batch) >= _PARTS_AT_ONCE:
            yield batch
            batch = []
    yield batch


def _open_group(comparison: Comparison, name: str, stack: ExitStack) -> GroupFile | None:
    """None unless enough is left of it, and it is the very one that the manifest means."""
    file = open_group_file(comparison.store.group_path(name), stack, silent)
    return file if file and file.decoder.rungs.identifier == comparison.manifest.groups[name].identifier else None
