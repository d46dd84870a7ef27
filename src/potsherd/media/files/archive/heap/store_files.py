"""What `recover` and `repair` say of a store that is in use. Only `potsherd archive` knows an edit from damage."""

import os
from contextlib import suppress

from potsherd.media.files.advice import as_argument
from potsherd.media.files.archive.store import USUAL_NAME, has_a_stores_name
from potsherd.media.files.frame import is_of_an_archive


def is_in_a_store(path: str) -> bool:
    """Whether it is a store's .glue, by its name and by its folder's or its first bytes."""
    if has_a_stores_name(path):
        with suppress(OSError), open(path, "rb") as file:
            return folder_of(os.path.dirname(path)) is not None or is_of_an_archive(file.read(3))
    return False


def folder_of(store: str) -> str | None:
    """The archive's folder, if the store lies in its usual place."""
    if os.path.basename(os.path.abspath(store)) != USUAL_NAME:
        return None
    return os.path.normpath(os.path.join(store, os.pardir))


def archive_command(name: str, store: str) -> str:
    folder = folder_of(store)
    where = as_argument(folder) if folder else f"FOLDER --store {as_argument(store or os.curdir)}"
    return f"potsherd archive {name} {where}"


def how_to_use(store: str) -> str:
    return f"'{archive_command('scrub', store)}' checks the archive, and '{archive_command('repair', store)}' mends it"
