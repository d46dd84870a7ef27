"""Arguments that name files. Windows shells leave `~` and wildcards to the program."""

import os
from argparse import Action, ArgumentParser, Namespace
from typing import Any

from potsherd.errors import InputError
from potsherd.media.io import system
from potsherd.media.io.streams import label


def path(text: str) -> str:
    """The type of every argument that names a file. Shell completion offers files for just these."""
    return os.path.expanduser(text) if system.IS_WINDOWS and text.startswith(("~/", "~\\")) else text


class ExpandWildcards(Action):
    """For a list of inputs."""

    def __call__(self, parser: ArgumentParser, options: Namespace, given: Any, flag: str | None = None) -> None:
        setattr(options, self.dest, [match for pattern in given for match in _matches(pattern)])


def _matches(pattern: str) -> list[str]:
    """No name on Windows holds * or ?, so they can only be wildcards. A name may hold brackets."""
    if not system.IS_WINDOWS or not {"*", "?"} & set(pattern.removeprefix("\\\\?\\")):
        return [pattern]
    from glob import glob

    if found := sorted(glob(pattern.replace("[", "[[]"))):
        return found
    raise InputError(f"no file matches {label(pattern)}")
