"""The data that belongs to a named .glue: where it lies, how it has changed, and where moved files may have gone."""

import os
import stat
from collections.abc import Iterator, Sequence
from itertools import islice

from potsherd.errors import InputError
from potsherd.media.files.sources import GLUE_SUFFIX, Source
from potsherd.media.io.streams import StrPath, as_path, label, reason
from potsherd.media.io.system import file_key, is_link, is_real_folder, place_key
from potsherd.progress import Progress
from potsherd.wording import listed, printable

from .decoder import GlueDecoder
from .manifest import Kind, Manifest

_MOST_NEIGHBOURS = 200_000
_LEAST_BYTES_TO_SEARCH = 2**28
_TIMES_THE_DATA_TO_SEARCH = 4


def _root(glue: str, manifest: Manifest, data: StrPath | None) -> str:
    """It has the stored name, or the .glue's own if the two were renamed together."""
    if data is not None:
        root = os.path.normpath(as_path(data, "the data"))
        if os.path.exists(root) and os.path.isdir(root) != manifest.is_folder:
            kind = "a folder" if manifest.is_folder else "one file"
            raise InputError(f"{label(glue)} protects {kind}, and {label(root)} is not one")
        return root
    stored = os.path.join(os.path.dirname(glue), manifest.name)
    renamed = glue[: -len(GLUE_SUFFIX)] if glue.lower().endswith(GLUE_SUFFIX) else stored
    is_there = os.path.isdir if manifest.is_folder else os.path.isfile
    if os.path.basename(renamed) in ("", ".", "..") or not is_there(renamed):
        return stored
    if is_there(stored) and place_key(stored) != place_key(renamed):
        raise InputError(
            f"{label(glue)} was made for {label(stored)}, but has the name of {label(renamed)}; "
            "say which is meant with --data"
        )
    return renamed


class DataFolder:
    def __init__(self, decoder: GlueDecoder, glue: str, data: StrPath | None) -> None:
        self._decoder, self._sources, self.glue = decoder, decoder.reader.sources, glue
        self.root = _root(glue, decoder.manifest, data)
        self._was_named = data is not None
        if place_key(self.root) == place_key(glue):
            raise InputError(
                f"{label(glue)} has the name of the data that it protects; rename it to end in {GLUE_SUFFIX}"
            )
        self._by_file = {file_key(each.path, each.status): each for each in self._sources.all if each.status}
        self.missing: list[int] = []
        self.changed: list[int] = []
        """Numbers in the manifest. Whatever lay in a folder that is gone counts as missing."""
        self.unreadable: set[int] = set()
        """Those of `changed` that could not be read in full, so that they may not have changed at all."""

    @property
    def repair_command(self) -> str:
        data = f" --data {_as_argument(self.root)}" if self._was_named else ""
        return f"potsherd repair {_as_argument(self.glue)}{data}"

    def source_lists(self) -> Iterator[Sequence[Source]]:
        """The places to look for the data, from the likeliest to the widest. Each includes the one before."""
        manifest = self._decoder.manifest
        near = list(dict.fromkeys([*self._files_in(self.root, is_reported=True), *self._sources.all]))
        yield near
        seen, sizes = set(near), {entry.size for _, entry in manifest.files()}
        around = islice(self._files_in(os.path.dirname(self.glue) or ".", is_reported=False), _MOST_NEIGHBOURS)
        neighbours = [each for each in dict.fromkeys(around) if each not in seen]
        alike = [each for each in neighbours if each.size in sizes]
        if alike:
            yield near + alike
        room, others = max(_LEAST_BYTES_TO_SEARCH, _TIMES_THE_DATA_TO_SEARCH * manifest.size), []
        for each in neighbours:
            if each.size not in sizes and each.size <= room:
                others.append(each)
                room -= each.size
        if others:
            yield near + alike + others

    def _files_in(self, top: str, is_reported: bool) -> Iterator[Source]:
        """Nearest first. No link below the top is followed."""
        if os.path.isfile(top):
            yield self._source(top, os.stat(top))
        folders = [top] if os.path.isdir(top) else []
        for folder in islice(folders, _MOST_NEIGHBOURS if not is_reported else None):
            try:
                with os.scandir(folder) as found:
                    for entry in sorted(found, key=lambda entry: entry.name):
                        if entry.is_dir(follow_symlinks=False):
                            if not is_link(entry.stat(follow_symlinks=False)):
                                folders.append(entry.path)
                        elif entry.is_file(follow_symlinks=False):
                            yield self._source(entry.path, os.lstat(entry.path))
            except OSError as error:
                if is_reported:
                    self._sources.skip(error.filename or folder, reason(error))

    def _source(self, path: str, status: os.stat_result) -> Source:
        return self._by_file.setdefault(file_key(path, status), Source(path, status.st_size, status))

    def at_own_path(self, number: int) -> Source | None:
        """The ordinary file that lies where this one should."""
        path = self._decoder.manifest.path_under(self.root, number)
        try:
            status = os.lstat(path) if number else os.stat(path)
        except OSError:
            return None
        return self._by_file.get(file_key(path, status)) if stat.S_ISREG(status.st_mode) else None

    def compare(self, progress: Progress) -> None:
        """Only contents count. A new time or permission is no damage."""
        manifest, gone = self._decoder.manifest, set()
        for number in range(len(manifest.entries)):
            path, status = manifest.path_under(self.root, number), None
            if manifest.parents[number] not in gone:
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
        entry = self._decoder.manifest.entries[number]
        if entry.kind == Kind.FOLDER:
            return is_real_folder(status)
        if entry.kind == Kind.LINK:
            return is_link(status) and os.fsencode(os.readlink(path)) == entry.content
        if not stat.S_ISREG(status.st_mode) or status.st_size != entry.size:
            return False
        reader, source = self._decoder.reader, self._source(path, status)
        digest = reader.digest(source, progress)
        if source in reader.failing:
            self.unreadable.add(number)
            return False
        return digest == entry.content

    def was_read(self, path: str, status: os.stat_result) -> bool:
        return file_key(path, status) in self._by_file

    def is_another_file(self, path: str, status: os.stat_result) -> bool:
        """Whether what lies at a changed path is a protected file that belongs at another."""
        return self._by_file.get(file_key(path, status)) in self._decoder.reader.whole_files

    def damage(self) -> list[str]:
        changed = [number for number in self.changed if number not in self.unreadable]
        states = {"changed": changed, "not fully readable": sorted(self.unreadable), "missing": self.missing}
        return [
            f"{listed([label(path) for path in self.paths(numbers)])} {'is' if len(numbers) == 1 else 'are'} {state}"
            for state, numbers in states.items()
            if numbers
        ]

    def paths(self, numbers: Sequence[int]) -> list[str]:
        return [self._decoder.manifest.path_under(self.root, number) for number in numbers]


def _as_argument(path: str) -> str:
    shown = printable(os.path.join(os.curdir, path) if path.startswith("-") else path)
    return f'"{shown}"' if " " in shown else shown
