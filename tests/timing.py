"""Interferes with a command just before each of its system calls in turn."""

import errno
import os
import shutil
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import pytest

from potsherd.media.io import system

CALLS = [(os, name) for name in ("open", "mkdir", "link", "replace", "unlink", "rmdir", "symlink", "fsync")]
CALLS.append((system, "rename"))


class Moment:
    """The system call with this number."""

    def __init__(self, number):
        self._left, self.has_come = number, False

    @contextmanager
    def doing(self, interference):
        def preceded(real):
            def call(*arguments, **options):
                self._left -= 1
                if self._left == -1:
                    self.has_come = True
                    interference()
                return real(*arguments, **options)

            return call

        with pytest.MonkeyPatch.context() as patch:
            for owner, name in CALLS:
                patch.setattr(owner, name, preceded(getattr(owner, name)))
            yield


def each_moment():
    """Each in a new copy of the current folder, until one is past the command's end."""
    original = Path.cwd()
    for number in count():
        shutil.copytree(original, copy := f"{original}-{number}", symlinks=True)
        os.chdir(copy)
        yield (moment := Moment(number))
        os.chdir(original)
        shutil.rmtree(copy)
        if not moment.has_come:
            assert number > 3
            return


def lack_rename_flags(monkeypatch):
    """As NFS does: no rename swaps two names, or spares one that is taken."""
    monkeypatch.setattr(system, "rename", lambda *_: False)


def lack_hard_links(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EPERM, os.strerror(errno.EPERM))

    monkeypatch.setattr(os, "link", refuse)
