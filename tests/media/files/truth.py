"""What is true of protected files, worked out from the guides and from whole bytes. It imports nothing of potsherd.

A *state* maps the path of each file and folder to its `Entry`. A `Version` is what one `protect` saw and wrote.
A `Copy` is a recovery file, sound or not, that stems from a version.
"""

import stat
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

SUFFIXES = (".glue", ".sherd")
TOP = Path()


class Entry(NamedTuple):
    content: bytes | None  # None for a folder
    mode: int

    @property
    def is_folder(self):
        return self.content is None


def read_state(folder=TOP):
    return {
        path.relative_to(folder): Entry(None if path.is_dir() else path.read_bytes(), stat.S_IMODE(path.stat().st_mode))
        for path in sorted(folder.rglob("*"))
    }


def subtree(state, top):
    """What lies at `top` and under it, by paths relative to it."""
    depth = len(top.parts)
    return {Path(*path.parts[depth:]): entry for path, entry in state.items() if path.parts[:depth] == top.parts}


def within(path, tops):
    return any(path.is_relative_to(top) for top in tops)


def contents(state):
    return {entry.content for entry in state.values() if entry.content}


def share_a_run(original, present, length):
    """Whether `length` bytes in a row survive. It sees every run of twice that length."""
    return any(original[start : start + length] in present for start in range(0, len(original) - length + 1, length))


def common_start(one, other):
    differences = (place for place, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1])
    return next(differences, min(len(one), len(other)))


def damage(original, present):
    """At most how many cuts and lost bytes make `present` of `original`: a damaged run is two cuts and its bytes."""
    if original == present:
        return 0, 0
    if len(original) == len(present):
        changed = sum(old != new for old, new in zip(original, present, strict=True))
        if changed <= 4:
            return 2 * changed, changed
    head = common_start(original, present)
    tail = common_start(original[head:][::-1], present[head:][::-1])
    return 2, len(original) - head - tail


@dataclass(eq=False, repr=False)
class Version:
    name: str
    data: dict  # a state, in which TOP is the protected file or folder itself
    recovery: bytes
    beside: bool
    breaks: int
    loss: int
    block_size: int

    @property
    def is_folder(self):
        return self.data[TOP].is_folder

    def is_in(self, tree):
        """Only contents count, and files that were added since are ignored."""
        return all(path in tree and tree[path].content == entry.content for path, entry in self.data.items())

    def resembles(self, tree):
        """Whether a good part of some protected file is in the tree."""
        return any(share_a_run(old, new, 256) for old in contents(self.data) for new in contents(tree))

    def is_foreign_to(self, tree):
        """Whether the tree has files, and nothing of this version."""
        pairs = [(old, new) for old in contents(self.data) for new in contents(tree)]
        return bool(pairs) and not any(old == new or share_a_run(old, new, 4) for old, new in pairs)


@dataclass
class Copy:
    path: Path
    version: Version
    state: dict
    named_data: Path | None = None

    def __repr__(self):
        return f"{self.path} (of {self.version.name})"

    @property
    def content(self):
        return self.state[self.path].content

    @property
    def homes(self):
        """Where its data belongs: under the .glue's name, or the original one. Both, if nothing tells which."""
        if not self.version.beside:
            return []
        if self.named_data:
            return [self.named_data]
        alike = [path for path in self._candidates if self.version.resembles(subtree(self.state, path))]
        return alike[:1] or self._candidates or [self.path.with_name(self.version.name)]

    @property
    def _candidates(self):
        own_name = [self.path.with_suffix("")] if self.path.suffix == ".glue" else []
        names = dict.fromkeys([*own_name, self.path.with_name(self.version.name)])
        return [path for path in names if path in self.state and self.state[path].is_folder == self.version.is_folder]

    @property
    def is_ambiguous(self):
        """Whether a renamed .glue has data under both names, so that the user may be asked which is meant."""
        return self.version.beside and not self.named_data and len(self._candidates) == 2

    @property
    def trees(self):
        return [subtree(self.state, home) for home in self.homes]

    @property
    def is_intact(self):
        data_is_intact = not self.version.beside or any(map(self.version.is_in, self.trees))
        return self.content == self.version.recovery and data_is_intact

    @property
    def has_a_block(self):
        """Whether it surely still says what it is a copy of."""
        return share_a_run(self.version.recovery, self.content, max(600, 2 * self.version.block_size))

    @property
    def is_within_guarantee(self):
        harms = [damage(self.version.recovery, self.content)]
        if self.version.beside:
            tree = self.trees[0]
            for path, entry in self.version.data.items():
                present = tree[path].content if path in tree else None
                if not entry.is_folder and present != entry.content:
                    harms += [(2, 0), damage(entry.content, present or b"")]
        cuts, lost = map(sum, zip(*harms, strict=True))
        return cuts <= self.version.breaks and lost <= self.version.loss

    def is_just_a_file(self, copies):
        """Whether another set holds it as it is now, and it has no block or no data beside it to be judged by."""
        if self.has_a_block and (any(self.trees) or not self.version.beside):
            return False
        held = [
            (home / path, entry)
            for other in copies
            for home in other.homes
            for path, entry in other.version.data.items()
        ]
        return any(path == self.path and entry.content == self.content for path, entry in held)

    def overlaps(self, other):
        mine, theirs = [self.path, *self.homes], [other.path, *other.homes]
        return any(within(path, theirs) for path in mine) or any(within(path, mine) for path in theirs)


class Truth:
    """Knows a recovery file by its bytes, so it follows one through any renaming, copying or restoring."""

    def __init__(self):
        self.versions = []
        self.origins = {}
        self.before_damage = {}

    def protected(self, version):
        self.versions.append(version)
        self.origins[version.recovery] = version

    def changed(self, old, new):
        if old in self.origins and new not in self.origins:
            self.origins[new], self.before_damage[new] = self.origins[old], old

    def stems_from(self, content, earlier):
        while content not in (earlier, None):
            content = self.before_damage.get(content)
        return content == earlier

    def copies(self, state, tops=(TOP,)):
        return [
            Copy(path, self.origins[entry.content], state)
            for path, entry in state.items()
            if path.suffix in SUFFIXES and entry.content in self.origins and within(path, tops)
        ]

    def strays(self, state, tops):
        """Recovery files that were set aside, as NAME.glue.old is."""
        return [path for path in state if within(path, tops) and set(path.suffixes[:-1]) & set(SUFFIXES)]

    def is_given_back(self, copy, versions):
        """Whether these hold its data, or a copy that will do: one within the guarantee, or the one it came from."""
        inner = [other for version in versions for other in self.copies(version.data)]
        same = [other for other in inner if other.version is copy.version]
        is_enough = any(other.is_within_guarantee or self.stems_from(copy.content, other.content) for other in same)
        return copy.version in versions or is_enough
