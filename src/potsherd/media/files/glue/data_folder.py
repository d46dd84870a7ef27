"""One copy of the data that a .glue protects: where it lies, and how it differs from the manifest."""

import os
import stat

from potsherd.errors import InputError
from potsherd.media.files.advice import as_argument
from potsherd.media.files.sources import GLUE_SUFFIX, Source
from potsherd.media.io import system
from potsherd.media.io.streams import StrPath, as_path, label, reason
from potsherd.media.io.system import is_link, is_real_folder, place_key
from potsherd.progress import Progress
from potsherd.wording import listed

from .decoder import GlueDecoder
from .manifest import Kind, Manifest
from .spelling import OtherSpellings


def root_given(glue: str, manifest: Manifest, data: StrPath) -> str:
    root = os.path.normpath(as_path(data, "the data"))
    if os.path.exists(root) and os.path.isdir(root) != manifest.is_folder:
        kind = "a folder" if manifest.is_folder else "one file"
        raise InputError(f"{label(glue)} protects {kind}, and {label(root)} is not one")
    return root


def root_beside(glue: str, manifest: Manifest, asks_in_doubt: bool) -> str:
    """It has the stored name, or the .glue's own if the two were renamed or copied together."""
    stored = os.path.join(os.path.dirname(glue), manifest.name)
    renamed = glue[: -len(GLUE_SUFFIX)] if glue.lower().endswith(GLUE_SUFFIX) else stored
    is_there = os.path.isdir if manifest.is_folder else os.path.isfile
    if renamed == stored or os.path.basename(renamed) in ("", ".", "..") or not is_there(renamed):
        return stored
    if asks_in_doubt and is_there(stored) and place_key(stored) != place_key(renamed):
        raise InputError(
            f"{label(glue)} was made for {label(stored)}, but has the name of {label(renamed)}; "
            "say which is meant with --data"
        )
    return renamed


class DataFolder:
    """The root may be a file too. `compare` fills in the lists, with numbers in the manifest."""

    def __init__(self, decoder: GlueDecoder, glue: Source, glue_path: str, root: str) -> None:
        """`glue_path` is the name of `glue` that goes with this copy, if it has several."""
        self._decoder, self.glue, self.glue_path, self.root = decoder, glue, glue_path, root
        self.missing: list[int] = []
        """Whatever lay in a folder that is gone counts too."""
        self.changed: list[int] = []
        self.unreadable: list[int] = []
        """Those of `changed` that could not be read in full, so that they may not have changed at all."""
        self.edited: list[int] = []
        """Those of `changed` that have a new time, as rot would not give them."""
        self.respelled: dict[int, str] = {}
        self._damaged_paths: dict[int, str] = {}

    @property
    def is_intact(self) -> bool:
        return not self._damaged_paths

    @property
    def is_a_disk(self) -> bool:
        return os.path.exists(self.root) and not (os.path.isfile(self.root) or os.path.isdir(self.root))

    @property
    def repair_command(self) -> str:
        command = f"potsherd repair {as_argument(self.glue_path)}"
        try:
            needs_data = root_beside(self.glue_path, self._decoder.manifest, asks_in_doubt=True) != self.root
        except InputError:
            needs_data = True
        return f"{command} --data {as_argument(self.root)}" if needs_data else command

    def at_own_path(self, number: int) -> Source | None:
        """The ordinary file that lies where this one should."""
        path = self._decoder.manifest.path_under(self.root, number)
        try:
            status = os.lstat(path) if number else os.stat(path)
        except OSError:
            return None
        return self.source_at(path, status) if stat.S_ISREG(status.st_mode) else None

    def compare(self, progress: Progress) -> None:
        """Only contents count. A new time or permission is no damage, nor is another file system's spelling."""
        manifest = self._decoder.manifest
        spellings = OtherSpellings(manifest)
        folders: dict[int, str] = {}
        for number, parent in enumerate(manifest.parents):
            path = os.path.join(folders[parent], manifest.names[number]) if number else self.root
            status = None
            try:
                if parent not in self._damaged_paths:
                    status = _status(path, follows_a_link=not number)
                    if not status and number and (name := spellings.find(number, folders[parent])):
                        path, self.respelled[number] = os.path.join(folders[parent], name), name
                        status = _status(path, follows_a_link=False)
                if not (status and self._is_as_it_was(number, path, status, progress)):
                    self._note(number, path, status)
            except OSError as error:
                self._decoder.reader.sources.skip(path, reason(error))
                self.changed.append(number)
                self.unreadable.append(number)
                self._damaged_paths[number] = path
            if manifest.entries[number].kind == Kind.FOLDER:
                folders[number] = path

    def _note(self, number: int, path: str, status: os.stat_result | None) -> None:
        self._damaged_paths[number] = path
        (self.changed if status else self.missing).append(number)
        if status and self.source_at(path, status) in self._decoder.reader.failing:
            self.unreadable.append(number)
        elif status and status.st_mtime_ns != self._decoder.manifest.entries[number].modified_ns:
            self.edited += [] if self.is_a_disk else [number]

    def _is_as_it_was(self, number: int, path: str, status: os.stat_result, progress: Progress) -> bool:
        entry, reader = self._decoder.manifest.entries[number], self._decoder.reader
        if entry.kind == Kind.FOLDER:
            return is_real_folder(status)
        if entry.kind == Kind.LINK:
            return is_link(status) and os.fsencode(os.readlink(path)) == entry.content
        source = reader.sources.file_at(path, status) if stat.S_ISREG(status.st_mode) else self.source_at(path, status)
        if source is None or source.size != entry.size:
            return False
        return reader.digest(source, progress) == entry.content and source not in reader.failing

    def source_at(self, path: str, status: os.stat_result) -> Source | None:
        """If it has been looked at."""
        return self._decoder.reader.sources.known_file_at(path, status)

    def paths(self, numbers: list[int]) -> list[str]:
        return [self._damaged_paths[number] for number in numbers]

    def damaged_paths(self) -> list[str]:
        return list(self._damaged_paths.values())

    def damage(self) -> list[str]:
        """In words, the worst first."""
        explained = {*self.unreadable, *self.edited}
        states = {
            "damaged, with no new time to show an edit": [each for each in self.changed if each not in explained],
            "not fully readable": self.unreadable,
            "changed": self.edited,
            "missing": self.missing,
        }
        return [
            f"{listed([label(path) for path in self.paths(numbers)])} {'is' if len(numbers) == 1 else 'are'} {state}"
            for state, numbers in states.items()
            if numbers
        ]


def _status(path: str, follows_a_link: bool) -> os.stat_result | None:
    try:
        return os.stat(path) if follows_a_link else os.lstat(path)
    except OSError as error:
        if isinstance(error, FileNotFoundError | NotADirectoryError) or system.is_refused_name(error):
            return None
        raise
