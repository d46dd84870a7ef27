"""Imitates how other systems treat files. It shows that potsherd copes with each rule, not that it runs there."""

import errno
import os
import stat
from pathlib import Path

import pytest

from potsherd.media.io import system

needs_proc = pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="finds the open files in /proc")


def be_windows(monkeypatch):
    """A file that is open can be neither renamed, replaced nor removed. A read-only one can only be renamed."""

    def require_closed(path):
        if os.path.abspath(path) in [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]:
            raise PermissionError(errno.EACCES, "The file is in use", path)

    def require_removable(path):
        require_closed(path)
        if os.path.isfile(path) and not os.lstat(path).st_mode & stat.S_IWUSR:
            raise PermissionError(errno.EACCES, "Access is denied", path)

    def move(source, target, real=os.replace):
        require_closed(source)
        try:
            require_removable(target)
        except PermissionError as error:
            raise PermissionError(error.errno, error.strerror, source, None, target) from None
        real(source, target)

    def unlink(path, real=os.unlink, **options):
        require_removable(path)
        real(path, **options)

    monkeypatch.setattr(system, "IS_WINDOWS", True)
    for name, imitation in {"replace": move, "rename": move, "unlink": unlink}.items():
        monkeypatch.setattr(os, name, imitation)


def with_fields(status, **changes):
    fields = {name: getattr(status, name) for name in dir(status) if name.startswith("st_")}
    return type("Status", (), fields | changes)


def number_no_files(monkeypatch):
    """As some network and cloud drives do."""
    for name in ("stat", "lstat", "fstat"):
        real = getattr(os, name)
        monkeypatch.setattr(os, name, lambda *given, real=real, **more: with_fields(real(*given, **more), st_ino=0))


def be_macos(monkeypatch):
    """Looking a name up ignores its letter case."""

    def ignoring_case(real):
        def look_up(path, **options):
            try:
                return real(path, **options)
            except FileNotFoundError:
                folder, name = os.path.split(path)
                alike = [each for each in os.listdir(folder or ".") if each.lower() == name.lower()]
                return real(os.path.join(folder, alike[0]) if alike else path, **options)

        return look_up

    monkeypatch.setattr(system, "IS_MACOS", True)
    for name in ("stat", "lstat"):
        monkeypatch.setattr(os, name, ignoring_case(getattr(os, name)))
