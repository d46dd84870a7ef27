"""Names as other file systems spell them: with accents composed otherwise, in another case, or without a colon."""

import os
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

from potsherd.media.files.names import portable_name
from potsherd.media.io import system
from potsherd.media.io.folder import Folder, Place
from potsherd.media.io.placement import hidden_name, with_affixes
from potsherd.media.io.streams import label
from potsherd.wording import listed

from .manifest import Kind, Manifest


def _key(name: str) -> str:
    return system.folded(portable_name(os.fsencode(name), ""))


class OtherSpellings:
    def __init__(self, manifest: Manifest) -> None:
        self._manifest = manifest
        self._unlisted: dict[int, dict[str, str]] = {}
        """For each folder, the names on the disk that the manifest lacks, by their keys."""

    def find(self, number: int, folder: str) -> str | None:
        """The name under which a missing entry lies in its folder."""
        manifest, parent = self._manifest, self._manifest.parents[number]
        if parent not in self._unlisted:
            self._unlisted[parent] = {}
            with suppress(OSError):
                unlisted = set(os.listdir(folder)) - {manifest.names[each] for each in manifest.children[parent]}
                self._unlisted[parent] = {_key(name): name for name in sorted(unlisted)}
        if not self._unlisted[parent] or not (name := self._unlisted[parent].get(key := _key(manifest.names[number]))):
            return None
        if not self._looks_like(number, name, os.lstat(os.path.join(folder, name))):
            return None
        return self._unlisted[parent].pop(key)

    def _looks_like(self, number: int, name: str, status: os.stat_result) -> bool:
        """A new file may have a name that is merely similar."""
        entry = self._manifest.entries[number]
        if unicodedata.normalize("NFC", name) == unicodedata.normalize("NFC", self._manifest.names[number]):
            return True
        if entry.kind == Kind.FOLDER:
            return system.is_real_folder(status)
        return status.st_size == entry.size or status.st_mtime_ns == entry.modified_ns


def respell_for(folder: Folder, manifest: Manifest, numbers: Iterable[int]) -> list[int]:
    """Give these entries portable names where this file system refuses their own. Returns those that it changed."""
    unusual = [at for at in numbers if at and portable_name(manifest.entries[at].name, "file") != manifest.names[at]]
    refused = _refused_in(folder, {manifest.names[number] for number in unusual}) if unusual else set()
    changed = [number for number in unusual if manifest.names[number] in refused]
    taken = (
        {(manifest.parents[at], system.folded(name)) for at, name in enumerate(manifest.names)} if changed else set()
    )
    for number in changed:
        name = portable_name(manifest.entries[number].name, "file")
        while (key := (manifest.parents[number], system.folded(name))) in taken:
            name = with_affixes("_", name)
        taken.add(key)
        manifest.names[number] = name
    return changed


def respelling_notes(manifest: Manifest, root: str, numbers: list[int]) -> list[str]:
    paths = listed([label(manifest.path_under(root, number)) for number in numbers])
    return [f"This file system refuses some of the stored names, so they became {paths}."] if numbers else []


def _refused_in(folder: Folder, names: set[str]) -> set[str]:
    """Only trying tells. exFAT through FUSE answers that there is no such file."""
    trial, refused = Place(folder, hidden_name()), set()
    try:
        trial.make_folder()
        with trial.open_folder() as inside:
            for name in names:
                try:
                    Place(inside, name).open_file("xb").close()
                except OSError as error:
                    if isinstance(error, FileNotFoundError) or system.is_refused_name(error):
                        refused.add(name)
    except OSError:
        pass  # writing the files will fail too, and say why
    finally:
        trial.remove_tree()
    return refused
