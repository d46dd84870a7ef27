"""Tells the user when work is slow for want of the kernel.

The size of a routine's input does not say how long it will take: a search of a few bytes can take hours. So the work
is timed instead, from another thread, since one call may be all of it.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module

from potsherd import engine
from potsherd.wording import printable

_LONG = 1.0  # seconds
_CURE = (
    "To build it, install a C++20 compiler (such as GCC 12 or clang 14) and Python's headers, then repeat the pip "
    "install with --force-reinstall --no-cache-dir --verbose. POTSHERD_ENGINE=python hides this note."
)
_has_told = threading.Event()


@contextmanager
def telling_of_slow_work(tell: Callable[[str], None]) -> Iterator[None]:
    """Calls `tell`, once in a process, as soon as the work within proves long and uses the Python engine unasked."""
    trouble = None if engine.requested() or _has_told.is_set() else _trouble_with_the_kernel()
    if trouble is None:
        yield
        return

    is_over = threading.Event()

    def watch() -> None:
        while not is_over.wait(_LONG):
            if _needs_an_engine():
                _has_told.set()
                tell(f"potsherd: this runs on the much slower Python engine, because the kernel {trouble}.\n{_CURE}")
                return

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        is_over.set()
        watcher.join()


def _trouble_with_the_kernel() -> str | None:
    try:
        import_module("._kernel", engine.__name__)
    except ModuleNotFoundError:
        return "was not compiled"
    except ImportError as error:
        return f"does not load ({printable(error)})"
    return None


def _needs_an_engine() -> bool:
    """Whether a routine has been called, or may have been, in a worker. Other work is no faster with the kernel."""
    processes = sys.modules.get("multiprocessing")
    return bool(vars(engine.kernel) or (processes and processes.active_children()))
