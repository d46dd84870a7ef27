"""Writes the files, folders and links of a .glue at a hidden place. Everything is new, and no link is followed."""

import os
import sys
from collections.abc import Callable, Container
from typing import BinaryIO

from potsherd.errors import InputError
from potsherd.media.files.partial import SUFFIX, Gaps
from potsherd.media.io import system
from potsherd.media.io.atomic import writing_meanwhile
from potsherd.media.io.folder import Folder, Place
from potsherd.media.io.metadata import Owner, set_mode, set_owner, set_time
from potsherd.media.io.placement import with_affixes
from potsherd.media.io.streams import label, unwritable
from potsherd.progress import Bytes, Progress
from potsherd.spans import Span, uncovered

from .known_data import KnownData
from .manifest import Kind
from .spelling import respell_for, respelling_notes

_MOST_FILES_SYNCED_SINGLY = 32


def write_tree(decoder: KnownData, place: Place, shown: str, notes: list[str], progress: Progress) -> list[str]:
    """All of a folder. It adds to `notes`, and returns the links that this file system refused."""
    manifest = decoder.manifest
    notes += respelling_notes(manifest, shown, respell_for(place.folder, manifest, range(len(manifest.names))))
    writer = TreeWriter(decoder, shown, manifest.size, progress)
    writer.write(0, place)
    writer.sync()
    return writer.links_refused


def gaps_by_path(decoder: KnownData) -> dict[str, Gaps]:
    return {os.sep.join(decoder.manifest.names_down_to(number)): gaps for number, gaps in gaps_by_file(decoder).items()}


def gaps_by_file(decoder: KnownData) -> dict[int, Gaps]:
    """For each file that is not all known."""
    manifest, by_file = decoder.manifest, {}
    for number, entry in manifest.files() if decoder.data.gaps else ():
        origin = manifest.starts[number]
        if unsound := list(decoder.data.gaps_in(origin, origin + entry.size)):
            lacking = [span for gap in unsound for span in decoder.unverified.gaps_in(*gap)]
            by_file[number] = Gaps(_from(origin, unsound), _from(origin, lacking))
    return by_file


def _from(origin: int, spans: list[Span]) -> list[Span]:
    return [(start - origin, stop - origin) for start, stop in spans]


class TreeWriter:
    """In a folder, an incomplete file gets a name that shows it, and is left out if nothing of it was found."""

    def __init__(self, decoder: KnownData, root: str, total_bytes: int, progress: Progress) -> None:
        """`root` is where the tree is meant to go."""
        self._decoder, self._manifest, self._root = decoder, decoder.manifest, root
        self._progress, self._done, self._total = progress, 0, total_bytes
        self._gaps = gaps_by_file(decoder)
        self._files_written = 0
        self.links_refused: list[str] = []
        self.withheld: dict[int, int] = {}
        """By number, the bits of a file's stored mode that it does not get."""

    def write(
        self,
        top: int,
        place: Place,
        owner: Owner | None = None,
        finish: Callable[[BinaryIO], None] | None = None,
    ) -> None:
        """Write an entry and all that lies in it, for this `owner`. If it is a file, `finish` sees it last."""
        manifest = self._manifest
        self._write_entry(top, place, owner, finish)
        if manifest.entries[top].kind != Kind.FOLDER:
            return
        folders = [top]
        for number in folders:
            children = manifest.children[number]
            names = {manifest.names[child] for child in children} if self._gaps else ()
            with self._opened(number, top, place) as folder:
                for child in children:
                    if child not in self._gaps:
                        self._write_entry(child, Place(folder, manifest.names[child]), owner)
                    elif self._gaps[child].lacking != [(0, manifest.entries[child].size)]:
                        self._write_entry(child, _marked(folder, manifest.names[child], names), owner)
            folders += [child for child in children if manifest.entries[child].kind == Kind.FOLDER]
        for number in reversed(folders):  # a read-only folder could not be filled
            with self._opened(number, top, place) as folder:
                folder.set_time(manifest.entries[number].modified_ns)
                folder.set_mode(manifest.entries[number].mode)

    def write_file(self, number: int, out: BinaryIO) -> None:
        entry, origin = self._manifest.entries[number], self._manifest.starts[number]
        if gaps := self._gaps.get(number):
            sound = uncovered(entry.size, gaps.unsound)
            for data, spans in ((self._decoder.data, sound), (self._decoder.unverified, gaps.unverified)):
                for start, stop in spans:
                    out.seek(start)
                    out.writelines(data.parts(origin + start, origin + stop))
            out.truncate(entry.size)
        else:
            with writing_meanwhile(out, entry.size) as write:
                for part in self._decoder.contents(number):
                    write(part)
                    self._done += len(part)
                    self._progress(Bytes("Writing"), self._done, self._total)
        set_mode(out, entry.mode & ~self.withheld.get(number, 0))
        set_time(out, entry.modified_ns)

    def sync(self) -> None:
        """Put all that was written on the disk."""
        if sys.platform != "win32" and self._files_written > _MOST_FILES_SYNCED_SINGLY:
            os.sync()  # one wait for the disk in place of thousands

    def _opened(self, number: int, top: int, place: Place) -> Folder:
        return place.folder.descend([place.name, *self._manifest.names_down_to(number, top)])

    def _write_entry(
        self, number: int, place: Place, owner: Owner | None, finish: Callable[[BinaryIO], None] | None = None
    ) -> None:
        kind = self._manifest.entries[number].kind
        try:
            if kind == Kind.FOLDER:
                place.make_folder()
            elif kind == Kind.LINK:
                self._write_link(number, place)
            else:
                self._write_new_file(number, place, finish)
        except FileExistsError:
            why = "this file system takes it for another name in its folder"
            raise InputError(f"cannot write {label(self._path(number))}: {why}") from None
        except OSError as error:
            raise unwritable(label(self._path(number)), error) from None
        if owner:
            set_owner(place, owner)

    def _write_new_file(self, number: int, place: Place, finish: Callable[[BinaryIO], None] | None) -> None:
        with place.open_file("xb") as out:
            self.write_file(number, out)
            if finish:
                finish(out)
            self._files_written += 1
            if self._files_written <= _MOST_FILES_SYNCED_SINGLY or system.IS_WINDOWS:
                system.save_and_close(out)

    def _write_link(self, number: int, place: Place) -> None:
        entry = self._manifest.entries[number]
        try:
            place.make_link(system.stored_name(entry.content), entry.modified_ns)
        except FileExistsError:
            raise
        except OSError:  # not every system has links, or lets everyone make them
            self.links_refused.append(self._path(number))

    def _path(self, number: int) -> str:
        return self._manifest.path_under(self._root, number)


def _marked(folder: Folder, name: str, reserved: Container[str]) -> Place:
    """Never the name of another protected file, for which it would pass."""
    suffix = SUFFIX
    while (marked := Place(folder, with_affixes("", name, suffix))).name in reserved or marked.status():
        suffix += SUFFIX
    return marked
