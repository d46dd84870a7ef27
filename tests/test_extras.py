import shlex
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from support import ROOT

from potsherd import InputError
from potsherd.extras import needing

EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["optional-dependencies"]


def packages_of(extra):
    for requirement in map(Requirement, EXTRAS[extra]):
        if requirement.name == "potsherd":
            yield from (package for inner in requirement.extras for package in packages_of(inner))
        elif not requirement.marker or requirement.marker.evaluate():
            requirement.marker = None
            yield str(requirement)


@pytest.mark.parametrize("extra", sorted(EXTRAS.keys() - {"test", "lint", "docs"}))
def test_the_advice_installs_the_extras_own_packages_into_this_python(extra, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/my programs/python")
    with pytest.raises(InputError, match=f"'{extra}' extra") as caught, needing(extra):
        import absent_module  # noqa: F401
    command = shlex.split(str(caught.value).partition("run: ")[2])
    assert command[:4] == ["/my programs/python", "-m", "pip", "install"]
    assert sorted(command[4:]) == sorted(packages_of(extra))
