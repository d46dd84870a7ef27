"""An archive's entries as a tree, in which no path can leave the root, or pass through a file or a link."""

import os
import stat
import time
from collections.abc import Iterable
from itertools import takewhile
from operator import eq
from typing import NamedTuple

from potsherd.media.files.archive.entry import Entry, Kind, Part
from potsherd.media.files.glue import manifest as tree


class FileTree(NamedTuple):
    manifest: tree.Manifest
    parts: dict[int, tuple[Part, ...]]
    """Of each file that has data, by its number in the manifest."""
    left_out: list[str]
    """The paths that cannot be made, such as one inside a link."""


def file_tree(name: bytes, entries: Iterable[Entry]) -> FileTree:
    """A folder that no entry describes is private, and new."""
    unlisted = tree.Entry(tree.Kind.FOLDER, 0, name, stat.S_IRWXU, time.time_ns())
    nodes, parts, left_out = [unlisted], {}, []
    open_folders: list[str] = []
    last: list[str] | None = None
    """The latest file or link. In this order, all that claims to lie in it comes next."""
    for names, entry in sorted((entry.path.split("/"), entry) for entry in entries):
        if (last and names[: len(last)] == last) or not _can_be_made(entry):
            left_out.append(entry.path)
            continue
        shared = sum(takewhile(bool, map(eq, open_folders, names[:-1])))
        nodes += [unlisted._replace(depth=at + 1, name=os.fsencode(names[at])) for at in range(shared, len(names) - 1)]
        if entry.is_file and entry.size:
            parts[len(nodes)] = entry.parts
        nodes.append(_node(entry, names))
        open_folders, last = (names, None) if entry.kind == Kind.FOLDER else (names[:-1], names)
    return FileTree(tree.Manifest(nodes, most_bytes=None), parts, left_out)


def _can_be_made(entry: Entry) -> bool:
    if entry.kind == Kind.LINK and (not entry.link_text or "\0" in entry.link_text):
        return False
    lacks_a_part = sum(part.size for part in entry.parts) < entry.size
    return len(entry.path) <= tree.MAX_PATH_BYTES and (entry.kind != Kind.PARTIAL or lacks_a_part)


def _node(entry: Entry, names: list[str]) -> tree.Entry:
    folder = tree.Entry(tree.Kind.FOLDER, len(names), os.fsencode(names[-1]), entry.mode, entry.modified_ns)
    if entry.kind == Kind.LINK:
        return folder._replace(kind=tree.Kind.LINK, content=os.fsencode(entry.link_text))
    return folder._replace(kind=tree.Kind.FILE, size=entry.size, content=entry.digest) if entry.is_file else folder
