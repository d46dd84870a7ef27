"""Prints the packages of the extra that is named, so that pip can install them without building potsherd.

The name `base` stands for the packages that potsherd always needs.
"""

import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
groups = {"base": project["dependencies"], **project["optional-dependencies"]}


def packages(group: str) -> Iterator[str]:
    for requirement in groups[group]:
        if itself := re.fullmatch(r"potsherd\[(.*)\]", requirement):
            for inner in ["base", *itself[1].split(",")]:
                yield from packages(inner)
        else:
            yield requirement


print(*dict.fromkeys(packages(sys.argv[1])), sep="\n")
