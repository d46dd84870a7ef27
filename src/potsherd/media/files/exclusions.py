"""What to leave out of a folder, by patterns like those of a .gitignore."""

import os
import re
import shlex
from collections.abc import Iterable
from typing import NamedTuple
from unicodedata import normalize

from potsherd.errors import InputError
from potsherd.wording import quoted


class _Pattern(NamedTuple):
    text: str
    regex: re.Pattern[str]
    excludes: bool
    """False for one that starts with `!`, and so takes back what those before it matched."""


class Exclusions:
    """Ask about each path on the way down, and enter no folder that is excluded. The last pattern to match decides."""

    def __init__(self, patterns: str | Iterable[str] | None) -> None:
        given = [patterns] if isinstance(patterns, str | bytes) else [] if patterns is None else patterns
        if not isinstance(given, Iterable):
            raise InputError(f"exclude must be a pattern or a list of them, not {type(patterns).__name__}")
        self._patterns = [_compiled(text) for text in given]
        self._used: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._patterns)

    @property
    def patterns(self) -> list[str]:
        return [pattern.text for pattern in self._patterns]

    def excludes(self, relative_path: str, is_folder: bool) -> bool:
        path = normalize("NFC", relative_path).replace(os.sep, "/") + "/" * is_folder
        matching = [pattern for pattern in self._patterns if pattern.regex.search(path)]
        self._used.update(pattern.text for pattern in matching)
        return bool(matching) and matching[-1].excludes

    @property
    def unused(self) -> list[str]:
        """The patterns that have matched nothing so far."""
        return [pattern.text for pattern in self._patterns if pattern.text not in self._used]


def _compiled(text: object) -> _Pattern:
    from pathspec.patterns.gitignore.basic import GitIgnoreBasicPattern  # slow to load, and seldom needed

    if not isinstance(text, str):
        raise InputError(f"a pattern to exclude must be text, not {type(text).__name__}")
    glob = normalize("NFC", text)
    glob = re.sub(r"^#", r"\\#", glob)  # an argument is never a comment
    glob = re.sub(r"^(!?)\./", r"\1/", glob)  # as a shell completes a name
    glob = re.sub(r"/\*\*\Z", "/**/*", glob)  # what lies in a folder, and not the folder
    try:
        regex, excludes = GitIgnoreBasicPattern.pattern_to_regex(glob)
        if regex is not None:
            # pathspec also matches whatever lies below a match. With that, `!folder` would take back too much.
            return _Pattern(text, re.compile(rf"(?:{regex})\Z", re.DOTALL), bool(excludes))
    except (ValueError, re.error):
        pass
    raise InputError(f"{quoted(text)} is no pattern to exclude; write one such as '*.tmp' or /cache")


def option_to_exclude(relative_path: str) -> str:
    """To paste into a shell. A character that cannot be shown becomes a wildcard."""
    escaped = re.sub(r"[\\*?\[\]]| \Z", r"\\\g<0>", normalize("NFC", relative_path).replace(os.sep, "/"))
    return "--exclude " + shlex.quote("/" + "".join(letter if letter.isprintable() else "?" for letter in escaped))
