"""Writes the data of a .glue to a new place: all of it, or what was found."""

import os
from collections.abc import Container, Sequence
from typing import BinaryIO

from potsherd.errors import DecodeError, InputError
from potsherd.media.files.destinations import require_free
from potsherd.media.files.names import with_affixes
from potsherd.media.files.partial import LIST_SUFFIX, SUFFIX, missing_ranges
from potsherd.media.io.atomic import is_stream, sync_folder, write_bytes, writing
from potsherd.media.io.metadata import set_mode, set_time
from potsherd.media.io.streams import label, output_label, unwritable
from potsherd.media.io.system import place_key
from potsherd.progress import Progress
from potsherd.spans import Span, uncovered
from potsherd.wording import listed, printable

from .decoder import Glued
from .reader import Account
from .staging import Stage


def require_room(account: Account, path: str, partial: bool, force: bool) -> None:
    """A folder is never replaced: it may hold files that the .glue knows nothing of."""
    glued = account.glued
    if not glued.is_recoverable:
        if not (partial and account.has_data):
            return
        require_free([path + LIST_SUFFIX], force, glued.shelf.inputs.paths)
        path += SUFFIX
    if account.beside and os.path.exists(path) and place_key(path) == place_key(account.beside.root):
        raise InputError(
            f"{label(path)} is the protected data itself; choose another place with -o, "
            f"or mend it with '{account.beside.repair_command}'"
        )
    if glued.listing.is_folder:
        if is_stream(path):
            raise InputError(f"{printable(account.name)} is a folder, and cannot be written to {output_label(path)}")
        if os.path.lexists(path):
            raise InputError(f"{label(path)} already exists, and a folder is never replaced; choose another with -o")
    elif not is_stream(path):
        require_free([path], force, [source.path for source in glued.searched])


def deliver(account: Account, path: str, partial: bool, force: bool, progress: Progress) -> None:
    """A failure is left in the account."""
    glued = account.glued
    try:
        if glued.is_recoverable:
            if glued.listing.is_folder:
                _write_tree(glued, path, {}, progress)
            else:
                _write_file(glued, path, force, progress)
            glued.is_verified, account.output = True, path
        elif partial and account.has_data:
            _salvage(glued, path, force, progress)
            account.partial = path + SUFFIX
    except DecodeError:
        if not glued.fault:
            raise


def _write_file(glued: Glued, path: str, force: bool, progress: Progress) -> None:
    entry, done = glued.listing.entries[0], 0
    with writing(path, force, private=True) as out:
        for part in glued.contents(0):
            done += out.write(part)
            progress("Writing", done, entry.size)
        set_mode(out, entry.mode)
        set_time(out, entry.modified_ns)


def _write_tree(glued: Glued, path: str, incomplete: dict[int, list[Span]], progress: Progress) -> None:
    """An incomplete file gets a name that shows it, and is left out if nothing of it was found."""
    listing, folder = glued.listing, os.path.dirname(path)
    with Stage(glued, folder, path) as stage:
        stage.build((number for number in range(len(listing.entries)) if number not in incomplete), progress)
        try:
            true_paths = {stage.path_for(number) for number in incomplete}
            for number, gaps in incomplete.items():
                if gaps != [(0, listing.entries[number].size)]:
                    with open(_marked(stage.path_for(number), true_paths), "xb") as out:
                        _write_found(glued, number, gaps, out)
            if os.path.lexists(path):
                raise InputError(f"{label(path)} appeared meanwhile, and a folder is never replaced")
            os.rename(stage.staged[0], path)
        except OSError as error:
            raise unwritable(label(path), error) from None
        stage.finish_folders()
    sync_folder(folder)
    if stage.links_refused:
        links = listed([label(each) for each in stage.links_refused])
        glued.fault = f"all was written to {label(path)} but {links}, as links cannot be made there"


def _marked(path: str, reserved: Container[str]) -> str:
    """Never the name of another protected file, for which it would pass."""
    folder, name = os.path.split(path)
    suffix = SUFFIX
    while os.path.lexists(marked := os.path.join(folder, with_affixes("", name, suffix))) or marked in reserved:
        suffix += SUFFIX
    return marked


def _write_found(glued: Glued, number: int, gaps: Sequence[Span], out: BinaryIO) -> None:
    entry, origin = glued.listing.entries[number], glued.listing.starts[number]
    for start, stop in uncovered(entry.size, gaps):
        out.seek(start)
        out.writelines(glued.data.parts(origin + start, origin + stop))
    out.truncate(entry.size)
    set_mode(out, entry.mode)
    set_time(out, entry.modified_ns)


def _salvage(glued: Glued, stem: str, force: bool, progress: Progress) -> None:
    listing, incomplete = glued.listing, {}
    for number, entry in listing.files():
        origin = listing.starts[number]
        if gaps := [(start - origin, stop - origin) for start, stop in glued.data.gaps_in(origin, origin + entry.size)]:
            incomplete[number] = gaps
    if listing.is_folder:
        _write_tree(glued, stem + SUFFIX, incomplete, progress)
    else:
        with writing(stem + SUFFIX, force, private=True) as out:
            _write_found(glued, 0, incomplete[0], out)
    name = os.path.basename(stem) + SUFFIX
    lists = [missing_ranges(listing.path_under(name, number), gaps, True) for number, gaps in incomplete.items()]
    write_bytes(stem + LIST_SUFFIX, "".join(lists).encode(), force)
