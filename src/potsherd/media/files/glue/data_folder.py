"""The data that belongs to a named .glue: where it lies, how it has changed, and where moved files may have gone."""

import os
import stat
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from potsherd.errors import InputError
from potsherd.media.files.frame import framing_of, is_glue
from potsherd.media.files.scan import Heap
from potsherd.media.files.sources import Input
from potsherd.media.io.streams import StrPath, as_path, label, reason
from potsherd.media.io.system import file_key, is_link, place_key
from potsherd.progress import Progress
from potsherd.wording import printable

from .decoder import Glued
from .manifest import Kind, Listing
from .protect import SUFFIX

_MOST_NEIGHBOURS = 200_000
_LEAST_BYTES_TO_SEARCH = 2**28
_TIMES_THE_DATA_TO_SEARCH = 4


def glue_in(heap: Heap, source: Input) -> bytes | None:
    """The identity of the .glue that this input is, if its blocks there outweigh any others."""
    sizes: Counter[bytes] = Counter()
    for identity, runs in heap.runs.items():
        framing = framing_of(identity)
        assert framing
        sizes[identity] = framing.block_bytes * sum(run.stop - run.first for run in runs if run.source is source)
    return next((identity for identity, size in sizes.most_common(1) if size and is_glue(identity)), None)


def _root(glue: str, listing: Listing, data: StrPath | None) -> str:
    """It has the stored name, or the .glue's own if the two were renamed together."""
    if data is not None:
        root = os.path.normpath(as_path(data, "the data"))
        if os.path.exists(root) and os.path.isdir(root) != listing.is_folder:
            kind = "a folder" if listing.is_folder else "one file"
            raise InputError(f"{label(glue)} protects {kind}, and {label(root)} is not one")
        return root
    stored = os.path.join(os.path.dirname(glue), listing.name)
    renamed = glue[: -len(SUFFIX)] if glue.lower().endswith(SUFFIX) else stored
    is_there = os.path.isdir if listing.is_folder else os.path.isfile
    if os.path.basename(renamed) in ("", ".", "..") or not is_there(renamed):
        return stored
    if is_there(stored) and place_key(stored) != place_key(renamed):
        raise InputError(
            f"{label(glue)} was made for {label(stored)}, but has the name of {label(renamed)}; "
            "say which is meant with --data"
        )
    return renamed


class Beside:
    def __init__(self, glued: Glued, glue: str, data: StrPath | None) -> None:
        self._glued, self._inputs, self.glue = glued, glued.shelf.inputs, glue
        self.root = _root(glue, glued.listing, data)
        self._was_named = data is not None
        if place_key(self.root) == place_key(glue):
            raise InputError(f"{label(glue)} has the name of the data that it protects; rename it to end in {SUFFIX}")
        self._by_file = {file_key(each.path, each.status): each for each in self._inputs.all if each.status}
        self.missing: list[int] = []
        self.changed: list[int] = []
        """Numbers in the listing. Whatever lay in a folder that is gone counts as missing."""
        self.unreadable: set[int] = set()
        """Those of `changed` that could not be read in full, so that they may not have changed at all."""

    @property
    def repair_command(self) -> str:
        data = f" --data {_as_argument(self.root)}" if self._was_named else ""
        return f"potsherd repair {_as_argument(self.glue)}{data}"

    def heaps(self) -> Iterator[Sequence[Input]]:
        """The places to look for the data, from the likeliest to the widest. Each includes the one before."""
        listing = self._glued.listing
        near = list(dict.fromkeys([*self._files_in(self.root, is_reported=True), *self._inputs.all]))
        yield near
        seen, sizes = set(near), {entry.size for _, entry in listing.files()}
        around = islice(self._files_in(os.path.dirname(self.glue) or ".", is_reported=False), _MOST_NEIGHBOURS)
        neighbours = [each for each in dict.fromkeys(around) if each not in seen]
        alike = [each for each in neighbours if each.size in sizes]
        if alike:
            yield near + alike
        room, others = max(_LEAST_BYTES_TO_SEARCH, _TIMES_THE_DATA_TO_SEARCH * listing.size), []
        for each in neighbours:
            if each.size not in sizes and each.size <= room:
                others.append(each)
                room -= each.size
        if others:
            yield near + alike + others

    def _files_in(self, top: str, is_reported: bool) -> Iterator[Input]:
        """Nearest first. No link below the top is followed."""
        if os.path.isfile(top):
            yield self._input(top, os.stat(top))
        folders = [top] if os.path.isdir(top) else []
        for folder in islice(folders, _MOST_NEIGHBOURS if not is_reported else None):
            try:
                with os.scandir(folder) as found:
                    for entry in sorted(found, key=lambda entry: entry.name):
                        if entry.is_dir(follow_symlinks=False):
                            if not is_link(entry.stat(follow_symlinks=False)):
                                folders.append(entry.path)
                        elif entry.is_file(follow_symlinks=False):
                            yield self._input(entry.path, os.lstat(entry.path))
            except OSError as error:
                if is_reported:
                    self._inputs.skip(error.filename or folder, reason(error))

    def _input(self, path: str, status: os.stat_result) -> Input:
        return self._by_file.setdefault(file_key(path, status), Input(path, status.st_size, status))

    def compare(self, progress: Progress) -> None:
        """Only contents count. A new time or permission is no damage."""
        listing, gone = self._glued.listing, set()
        for number in range(len(listing.entries)):
            path, status = listing.path_under(self.root, number), None
            if listing.parents[number] not in gone:
                try:
                    status = os.lstat(path) if number else os.stat(path)
                except (FileNotFoundError, NotADirectoryError):
                    pass
                except OSError as error:
                    raise InputError(f"cannot read {label(path)}: {reason(error)}") from None
            if status is None or not self._is_as_it_was(number, path, status, progress):
                (self.changed if status else self.missing).append(number)
                gone.add(number)

    def _is_as_it_was(self, number: int, path: str, status: os.stat_result, progress: Progress) -> bool:
        entry = self._glued.listing.entries[number]
        if entry.kind == Kind.FOLDER:
            return stat.S_ISDIR(status.st_mode) and not is_link(status)
        if entry.kind == Kind.LINK:
            return is_link(status) and os.fsencode(os.readlink(path)) == entry.content
        if not stat.S_ISREG(status.st_mode) or status.st_size != entry.size:
            return False
        shelf, source = self._glued.shelf, self._input(path, status)
        digest = shelf.digest(source, progress)
        if source in shelf.failing:
            self.unreadable.add(number)
            return False
        return digest == entry.content

    def paths(self, numbers: Sequence[int]) -> list[str]:
        return [self._glued.listing.path_under(self.root, number) for number in numbers]


def _as_argument(path: str) -> str:
    shown = printable(os.path.join(os.curdir, path) if path.startswith("-") else path)
    return f'"{shown}"' if " " in shown else shown
