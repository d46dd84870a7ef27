"""Puts what is missing or changed back into the data's folder. Nothing is deleted, and no link is followed."""

import errno
import os
import stat
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from hashlib import sha256
from typing import BinaryIO

from potsherd.errors import InputError
from potsherd.media.files.frame import BATCH_BYTES
from potsherd.media.files.rewrite import owner_note
from potsherd.media.io import system
from potsherd.media.io.folder import Folder, Place
from potsherd.media.io.metadata import Owner, inherit_access, owner_to_give, set_mode
from potsherd.media.io.placement import can_move, put_and_keep
from potsherd.media.io.staging import staging_in
from potsherd.media.io.streams import label, unwritable
from potsherd.progress import Progress

from .data_folder import DataFolder
from .decoder import GlueDecoder
from .manifest import Kind
from .restore import TreeWriter
from .spelling import respell_for, respelling_notes

_ABOVE_THE_ROOT = -1


class Mender:
    """All is written and verified in a hidden folder, one for each disk, before anything is touched."""

    def __init__(self, decoder: GlueDecoder, data: DataFolder) -> None:
        self._decoder, self._manifest, self._data = decoder, decoder.manifest, data
        self._damaged = sorted(data.missing + data.changed)
        self._outermost: dict[int, list[int]] = defaultdict(list)
        """By their folders, those damaged entries whose folder is sound. All that lies in them is damaged too."""
        damaged, self._changed = set(self._damaged), set(data.changed)
        for number in self._damaged:
            if self._manifest.parents[number] not in damaged:
                self._outermost[self._manifest.parents[number]].append(number)
        self._clashing: set[int] = set()
        self._staging: list[Folder] = []
        self._staged: dict[int, Place] = {}
        self.restored: list[str] = []
        self.kept: list[str] = []
        self.links_refused: list[str] = []
        self.notes: list[str] = []
        self.failures: list[str] = []
        """What cannot be written does not stop the rest."""

    def run(self, progress: Progress) -> None:
        if not self._damaged:
            return
        for number, name in self._data.respelled.items():
            self._manifest.names[number] = name
        total = sum(self._manifest.entries[number].size for number in self._damaged)
        writer = TreeWriter(self._decoder, self._data.root, total, progress)
        writer.withheld = self._closed_since()
        with ExitStack() as stack:
            self._above_the_root = stack.enter_context(Folder.open(os.path.dirname(self._data.root)))
            for parent, numbers in self._outermost.items():
                with self._noting_failure(), self._opened(parent) as folder:
                    staging, owner = self._staging_for(parent, folder, stack), owner_to_give(folder.status())
                    for number in numbers:
                        self._stage(writer, number, Place(staging, str(number)), folder, owner)
            writer.sync()
            self.links_refused = writer.links_refused
            self._decoder.reader.sources.close()
            self._put_all(progress)

    def _closed_since(self) -> dict[int, int]:
        """A file that was moved may have been made private too, and its copy must not lay it open again."""
        whole, damaged = self._decoder.whole, set(self._damaged)
        in_place = {source for number, source in whole.items() if number not in damaged}
        return {
            number: ~source.status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
            for number, source in whole.items()
            if source.status and source.size and source not in in_place
        }

    def written(self) -> list[str]:
        """Every path, once all has gone well."""
        return [self._manifest.path_under(self._data.root, number) for number in self._damaged]

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.failures.append(str(error))

    @contextmanager
    def _opened(self, number: int) -> Iterator[Folder]:
        """A sound folder, reached through real folders alone. Afterwards it has its stored time."""
        path = self._above_the_root.path if number < 0 else self._manifest.path_under(self._data.root, number)
        try:
            with self._descend(number) as folder, folder.writable() if number >= 0 else ExitStack():
                try:
                    yield folder
                finally:
                    if number >= 0:
                        folder.set_time(self._manifest.entries[number].modified_ns)
        except OSError as error:
            if error.errno in (errno.ENOTDIR, errno.ELOOP):
                raise InputError(f"cannot write in {label(path)}: it is no longer a real folder; try again") from None
            raise unwritable(label(path or os.curdir), error) from None

    def _descend(self, number: int) -> Folder:
        if number == _ABOVE_THE_ROOT:
            return self._above_the_root.descend([])
        root = os.path.basename(self._data.root) or os.curdir
        return self._above_the_root.descend([root, *self._manifest.names_down_to(number)])

    def _place(self, folder: Folder, number: int) -> Place:
        return Place(folder, self._manifest.names[number] if number else os.path.basename(self._data.root))

    def _staging_for(self, parent: int, folder: Folder, stack: ExitStack) -> Folder:
        """Another disk may be mounted inside the protected folder."""
        for staging in self._staging:
            if can_move(staging, folder):
                return staging
        held = stack.enter_context(self._opened(parent))
        self._staging.append(staging := stack.enter_context(staging_in(held)))
        refused = respell_for(staging, self._manifest, self._damaged)
        self.notes += respelling_notes(self._manifest, self._data.root, refused)
        if os.path.exists(os.path.join(held.path, os.path.basename(staging.path).upper())):
            self._leave_names_that_clash()
        return staging

    def _leave_names_that_clash(self) -> None:
        """Where letter case is ignored, two entries may be one file, and mending either would spoil the other."""
        manifest, firsts = self._manifest, dict[tuple[int, str], int]()
        for number, (parent, name) in enumerate(zip(manifest.parents, manifest.names, strict=True)):
            if (first := firsts.setdefault((parent, system.folded(name)), number)) != number:
                self._clashing |= {first, number}
                one, other = (label(os.sep.join(manifest.names_down_to(each))) for each in (first, number))
                why = f"this file system takes {one} and {other} for one name"
                self.failures.append(f"cannot mend all of {label(self._data.root)} here: {why}")

    def _stage(self, writer: TreeWriter, number: int, staged: Place, folder: Folder, owner: Owner | None) -> None:
        if number in self._clashing:
            return
        try:
            writer.write(number, staged, *self._access_for(number, self._place(folder, number), owner))
        except InputError as error:
            self.failures.append(str(error))
            staged.remove_tree()
        else:
            if self._manifest.entries[number].kind != Kind.LINK or staged.status():
                self._staged[number] = staged

    def _access_for(
        self, number: int, target: Place, owner: Owner | None
    ) -> tuple[Owner | None, Callable[[BinaryIO], None] | None]:
        """A mended file is as open to others as the damaged one was. Anything else belongs to its folder's owner."""
        old = target.status() if number in self._changed else None
        if not (old and self._manifest.entries[number].kind == Kind.FILE and stat.S_ISREG(old.st_mode)):
            return owner, None
        if self._data.source_at(target.path, old) in self._decoder.reader.whole_files:  # it belongs at another path
            return owner, None
        return None, partial(self._inherit, number, target, old)

    def _inherit(self, number: int, target: Place, old: os.stat_result, out: BinaryIO) -> None:
        if not inherit_access(out, target, old):
            self.notes.append(owner_note(target.path))
        if number in self._data.unreadable and not old.st_mode & stat.S_IRUSR:  # or it would be mended for ever
            set_mode(out, os.fstat(out.fileno()).st_mode | self._manifest.entries[number].mode & stat.S_IRWXU)

    def _put_all(self, progress: Progress) -> None:
        reserved, done = set(self._data.damaged_paths()), 0
        for parent, numbers in self._outermost.items():
            if self._staged.keys().isdisjoint(numbers):
                continue
            with self._noting_failure(), self._opened(parent) as folder:
                for number in (each for each in numbers if each in self._staged):
                    progress("Putting files in place", done, len(self._staged))
                    self._put(number, self._place(folder, number), reserved)
                    done += 1
                folder.sync()
                with self._descend(parent) as again:
                    if not os.path.samestat(again.status(), folder.status()):
                        raise InputError(f"{label(folder.path)} was moved during the repair; try again")

    def _put(self, number: int, target: Place, reserved: set[str]) -> None:
        staged = self._staged[number]
        try:
            if self._manifest.entries[number].kind == Kind.FOLDER:
                with staged.open_folder() as folder, folder.writable():  # a read-only one cannot be moved
                    kept = put_and_keep(staged, target, reserved)
            else:
                kept = put_and_keep(staged, target, reserved)
        except OSError as error:
            self.failures.append(str(unwritable(label(target.path), error)))
            return
        self.restored.append(target.path)
        for place in kept:
            if self._was_mended_meanwhile(number, place):
                place.remove()
            else:
                self.kept.append(place.path)

    def _was_mended_meanwhile(self, number: int, old: Place) -> bool:
        """Another repair was quicker, so what it wrote is not worth keeping."""
        entry, status = self._manifest.entries[number], old.status()
        if not (status and entry.kind == Kind.FILE and stat.S_ISREG(status.st_mode) and status.st_size == entry.size):
            return False
        if self._data.source_at(self._manifest.path_under(self._data.root, number), status):
            return False
        digest = sha256()
        with suppress(OSError), old.open_file() as file:
            while part := file.read(BATCH_BYTES):
                digest.update(part)
        return digest.digest() == entry.content
