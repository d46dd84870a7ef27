import io
import signal
import sys
from types import SimpleNamespace

import pytest
from hypothesis import settings

from potsherd import engine as engines
from potsherd.cli import main

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")
# A job that a shell runs in the background ignores Ctrl-C, and the tests of it would then wait for minutes.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=[engines.name()] if engines.requested() else engines.available())
def engine(request, monkeypatch):
    """Runs a test once on each engine, or only on the one that POTSHERD_ENGINE names."""
    monkeypatch.setenv("POTSHERD_ENGINE", request.param)
    vars(engines.kernel).clear()
    yield request.param
    vars(engines.kernel).clear()


@pytest.fixture
def cli(tmp_path, monkeypatch, capsysbinary):
    """Runs a command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=b""):
        if len(arguments) == 1:
            arguments = arguments[0].split()
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        status = main([str(argument) for argument in arguments])
        out, err = capsysbinary.readouterr()
        return SimpleNamespace(status=status, raw=out, out=out.decode(errors="replace"), err=err.decode())

    return run
