"""Prints the packages of an extra or a dependency group, so that pip can install them without building potsherd.

The name `base` stands for the packages that potsherd always needs, and `build-system` for those that build it.
With no name, it prints every package.
"""

import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
groups = {
    "base": settings["project"]["dependencies"],
    # scikit-build-core asks for CMake and Ninja where the machine lacks them.
    "build-system": [*settings["build-system"]["requires"], "cmake", "ninja"],
    **settings["project"]["optional-dependencies"],
    **settings["dependency-groups"],
}


def packages(group: str) -> Iterator[str]:
    for requirement in groups[group]:
        if itself := re.fullmatch(r"potsherd\[(.*)\]", requirement):
            for inner in ["base", *itself[1].split(",")]:
                yield from packages(inner)
        else:
            yield requirement


print(*dict.fromkeys(package for group in sys.argv[1:] or groups for package in packages(group)), sep="\n")
