"""The one place that picks an engine: the compiled kernel, or its Python reference."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from potsherd.errors import InputError
from potsherd.wording import quoted


def available() -> list[str]:
    """The engines that run here, slowest first."""
    try:
        native = import_module("._kernel", __name__)
    except ImportError:
        return ["python"]
    return ["python", *native.engines()]


def requested() -> str:
    """What POTSHERD_ENGINE holds, if anything."""
    return os.environ.get("POTSHERD_ENGINE", "").strip().lower()


def name() -> str:
    """The engine that POTSHERD_ENGINE names, or else the fastest."""
    engines = available()
    chosen = requested() or engines[-1]
    if chosen not in engines:
        raise InputError(f"POTSHERD_ENGINE is {quoted(chosen)}, but the engines here are: {', '.join(engines)}")
    return chosen


class _Routines:
    """Picks the engine when a routine is first used, and remembers the routine."""

    def __getattr__(self, routine: str) -> Any:
        chosen = name()
        if chosen == "python":
            engine = import_module(".reference", __name__)
        else:
            native = import_module("._kernel", __name__)
            engine = native.Kernel(native.engines().index(chosen))
        self.__dict__[routine] = getattr(engine, routine)
        return self.__dict__[routine]


if TYPE_CHECKING:
    from . import reference as kernel
else:
    kernel = _Routines()

__all__ = ["available", "kernel", "name"]
