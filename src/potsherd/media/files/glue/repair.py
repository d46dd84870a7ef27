"""Mends the data beside a .glue, and the .glue itself. Nothing is deleted, and no link is followed."""

import errno
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from potsherd.errors import DecodeError, InputError
from potsherd.media.files.replacement import keep, name_for_the_old, require_unchanged, take_over
from potsherd.media.files.results import HeapReport, Repair, incomplete
from potsherd.media.files.scan import Heap
from potsherd.media.io import system
from potsherd.media.io.atomic import AtomicFile, hidden_path, sync_folder
from potsherd.media.io.streams import StrPath, label, unwritable
from potsherd.progress import Progress
from potsherd.wording import counted, listed

from .cached_reader import Shelf
from .data_folder import Beside
from .decoder import Glued
from .gathering import solve
from .manifest import Kind
from .protect import SUFFIX
from .reader import Account
from .staging import Stage, is_real_folder
from .writer import write_glue


def repair_beside(
    given: str, heap: Heap, identity: bytes, data: StrPath | None, stack: ExitStack, progress: Progress
) -> Repair:
    glued = Glued(heap, identity, Shelf(heap.inputs), stack)
    if heap.inputs.all[0].size > glued.rungs.geometry.size and not given.lower().endswith(SUFFIX):
        raise InputError(
            f"{label(given)} holds more than a .glue, and a repair would keep only that; get the data out with "
            f"'potsherd recover'. If it is just a damaged .glue, rename it to end in {SUFFIX}"
        )
    beside = Beside(glued, given, data) if glued.description else None
    if beside and os.path.lexists(beside.root) and system.is_link(os.lstat(beside.root)):
        raise InputError(
            f"{label(beside.root)} is a link, and repair writes through none; "
            f"to mend what it leads to, give --data {label(os.path.realpath(beside.root))}"
        )
    account = Account(glued, beside)
    solve(account, progress)
    if not (beside and glued.is_recoverable):
        report = HeapReport((account.described(),), tuple(heap.inputs.skipped))
        raise incomplete(f"{account.why_lost()}. Nothing was changed.", report)

    (source,), geometry = heap.inputs.all, glued.rungs.geometry
    assert source.status
    is_sound = len(glued.rungs.every_run) == 1 and glued.rungs.found == geometry.total and source.size == geometry.size
    # The new .glue is made first, while the data still lies where it was found.
    draft = None if is_sound else _new_glue(glued, given, source.status, stack, progress)
    mender = _Mender(glued, beside)
    mender.run(progress)
    if draft:
        require_unchanged(given, source.path, source.status)
        if source.size > geometry.size or len(heap.runs) > 1:
            old = source.path if os.path.islink(given) else given
            mender.kept.append(keep(old, name_for_the_old(old)))
        heap.inputs.close()
        draft.publish(source.path, force=True)
    if mender.links_refused:
        kept = f". What was replaced is kept as {listed([label(path) for path in mender.kept])}" if mender.kept else ""
        raise DecodeError(f"mended all but {listed(mender.links_refused)}, as links cannot be made there{kept}")

    found = account.described()
    return Repair(
        path=given,
        identifier=glued.identifier,
        intact=is_sound and not found.damaged,
        blocks=found.blocks,
        blocks_mended=found.blocks - found.blocks_found,
        kept=next(iter(mender.kept), None),
        unreadable_sectors=sum(len(each.unreadable_sectors) for each in glued.searched),
        notes=(*_copies(glued, beside), *(f"Skipped {why}" for why in heap.inputs.skipped)),
        kind="glue",
        restored=(*found.damaged, *([given] if draft else [])),
        kept_files=tuple(mender.kept),
    )


def _new_glue(glued: Glued, given: str, old: os.stat_result, stack: ExitStack, progress: Progress) -> AtomicFile:
    assert glued.description
    draft = stack.enter_context(AtomicFile(os.path.dirname(os.path.realpath(given)), label(given), private=True))

    def data() -> Iterator[bytes]:
        return (part for number, _ in glued.listing.files() for part in glued.contents(number))

    framing = write_glue(draft.file, glued.description.shape, glued.description.packed_listing, data, progress)
    if framing.identity != glued.identity:
        raise DecodeError(f"the hashes in {label(given)} are not those of its data, so nothing was changed")
    take_over(draft, given, old)
    draft.close()
    return draft


def _copies(glued: Glued, beside: Beside) -> list[str]:
    copied = [glued.whole[number].path for number in beside.missing + beside.changed if number in glued.whole]
    if not copied:
        return []
    sources = listed([label(path) for path in dict.fromkeys(copied)], 3)
    return [f"Copied {counted(len(copied), 'file')} from other names, which were left as they are: {sources}."]


class _Mender:
    """All that is missing or changed is staged and verified before anything is touched."""

    def __init__(self, glued: Glued, beside: Beside) -> None:
        self._glued, self._listing, self._root = glued, glued.listing, beside.root
        self._numbers = sorted(beside.missing + beside.changed)
        self._reserved = set(beside.paths(self._numbers))
        self.kept: list[str] = []
        self.links_refused: list[str] = []

    def run(self, progress: Progress) -> None:
        if not self._numbers:
            return
        listing = self._listing
        folder = os.path.dirname(self._root) if self._numbers[0] == 0 else self._root
        touched = {listing.parents[number] for number in self._numbers} | {0}
        with self._opened(sorted(touched - {-1, *self._numbers})), Stage(self._glued, folder, self._root) as stage:
            stage.require_distinct_names()
            outermost = stage.build(self._numbers, progress)
            self._glued.shelf.inputs.close()
            # Links go last. Where letter case is ignored, one could take the place of a folder yet to be filled.
            for done, number in enumerate(sorted(outermost, key=lambda at: listing.entries[at].kind == Kind.LINK)):
                progress("Putting files in place", done, len(outermost))
                self._put(number, stage.staged[number])
            stage.finish_folders()
            self.links_refused = [label(path) for path in stage.links_refused]
        sync_folder(folder)

    @contextmanager
    def _opened(self, folders: list[int]) -> Iterator[None]:
        """Let these be written to meanwhile. Afterwards each has its permissions again, and its stored time."""
        modes = {number: os.stat(self._listing.path_under(self._root, number)).st_mode for number in folders}
        closed = {number: stat.S_IMODE(mode) for number, mode in modes.items() if not mode & stat.S_IWUSR}
        try:
            for number, mode in closed.items():
                with suppress(OSError):
                    os.chmod(self._listing.path_under(self._root, number), mode | stat.S_IWUSR)
            yield
        finally:
            for number in folders:
                path, time = self._listing.path_under(self._root, number), self._listing.entries[number].modified_ns
                if self._leads_straight(number):
                    with suppress(OSError, OverflowError):
                        if number in closed:
                            os.chmod(path, closed[number])
                        os.utime(path, ns=(time, time))

    def _leads_straight(self, number: int) -> bool:
        """Whether this entry and all those above it are real folders."""
        while number >= 0 and is_real_folder(self._listing.path_under(self._root, number)):
            number = self._listing.parents[number]
        return number < 0

    def _put(self, number: int, staged: str) -> None:
        path, entry = self._listing.path_under(self._root, number), self._listing.entries[number]
        if entry.kind != Kind.FILE and not self._leads_straight(self._listing.parents[number]):
            raise InputError(f"cannot write {label(path)}: its folder has become a link")
        try:
            if os.path.lexists(path):
                self._set_aside(path, stays_meanwhile=entry.kind == Kind.FILE)
            _move(staged, path)
        except OSError as error:
            raise unwritable(label(path), error) from None

    def _set_aside(self, path: str, stays_meanwhile: bool) -> None:
        kept = name_for_the_old(path, self._reserved)
        self.kept.append(kept)
        if stays_meanwhile and stat.S_ISREG(os.lstat(path).st_mode):
            with suppress(OSError):  # not every file system has links
                os.link(path, kept)
                return
        os.rename(path, kept)


def _move(staged: str, path: str) -> None:
    try:
        system.replace(staged, path)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        # The folder is another disk, mounted inside the protected one.
        os.replace(shutil.move(staged, hidden_path(os.path.dirname(path))), path)
