"""A hidden folder in which a repair builds its files. The next repair removes any that a kill has left."""

import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from .folder import Folder, Place
from .placement import hidden_name

_STAGING = re.compile(r"\.potsherd-[0-9a-f]{12}\.repair\.partial")


def is_staging_name(name: str) -> bool:
    return _STAGING.fullmatch(name) is not None


@contextmanager
def staging_in(folder: Folder) -> Iterator[Folder]:
    place = Place(folder, hidden_name().replace(".partial", ".repair.partial"))
    with _sharing(folder):
        try:
            place.make_folder()
            with place.open_folder() as staging:
                yield staging
        finally:
            place.remove_tree()


@contextmanager
def _sharing(folder: Folder) -> Iterator[None]:
    """Each repair holds a shared lock while it stages. So whoever gets the lock alone sees only dead ones' work."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):  # not every file system has locks
                descriptor = stack.enter_context(folder.readable())
                with suppress(BlockingIOError):
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    stale = list(filter(is_staging_name, folder.names()))
                    fcntl.flock(descriptor, fcntl.LOCK_SH)
                    for name in stale:
                        Place(folder, name).remove_tree()
                fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        yield
