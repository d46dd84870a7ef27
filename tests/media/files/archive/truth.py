"""What is true of an archive, worked out from the rules and from whole bytes. It imports nothing of potsherd.

The *record* is a list of the files that are protected. A *pairing* says which present file is which of them. Copies and
empty files can make several pairings fair, so a report is true if any fair pairing gives it.
"""

import os
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import NamedTuple

STORE = ".potsherd"
_LARGEST_SHIFT = 26 * 3600 * 10**9
LISTS = ("damaged", "missing", "edited", "new", "moved")


@dataclass(frozen=True, eq=False)
class File:
    path: str
    content: bytes | str  # a link's is its target
    time: int
    inode: int
    was_doubtful: bool = False

    def __repr__(self):
        return f"<{self.path}: {len(self.content)} bytes, {self.content[:3]!r}, at {self.time // 10**9}>"

    @property
    def is_link(self):
        return isinstance(self.content, str)

    def looks_like(self, other):
        return (len(self.content), self.time) == (len(other.content), other.time)


class Pair(NamedTuple):
    state: str  # intact, new, damaged, doubtful, edited or missing
    stored: File | None
    present: File | None

    @property
    def path(self):
        return (self.present or self.stored).path

    @property
    def has_moved(self):
        return bool(self.stored) and self.stored.path != self.path

    def is_under(self, names):
        """By its present path or its stored one."""
        files = filter(None, (self.stored, self.present))
        return any(Path(file.path).is_relative_to(name) for file in files for name in names)


def read_files(folder):
    files = {}
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name != STORE]
        for path in (Path(parent, name) for name in names + folders):
            if path.is_symlink() or path.is_file():
                name = path.relative_to(folder).as_posix()
                content = os.readlink(path) if path.is_symlink() else path.read_bytes()
                files[name] = File(name, content, path.lstat().st_mtime_ns, path.lstat().st_ino)
    return dict(sorted(files.items()))


def read_contents(folder):
    return {path: file.content for path, file in read_files(folder).items()}


def fair_pairing(record, files, report, *, reads):
    """One that gives the report, or None. It is for a command that `reads` every file, or for one that need not."""
    in_place = {
        stored.path: stored
        for stored in record
        if stored.path in files
        and (files[stored.path].content, files[stored.path].time) == (stored.content, stored.time)
    }
    settled = [Pair("intact", stored, files[path]) for path, stored in in_place.items()]
    rest = [stored for stored in record if stored is not in_place.get(stored.path)]
    choices = [list(_choices(file, rest, reads)) for path, file in files.items() if path not in in_place]
    choices = [[pair for pair in each if (pair.state == "new") == (pair.path in report["new"])] for each in choices]
    for pairs in _without_repeats(choices):
        taken = [pair.stored for pair in pairs]
        pairs += [Pair("missing", stored, None) for stored in rest if stored not in taken]
        weak = [pair for pair in pairs if not (pair.stored and pair.present and pair.stored.time == pair.present.time)]
        if not any(_is_overlooked(one, other, reads) for one, other in product(weak, weak)):
            pairs = _allowing_for_lost_times(settled + pairs, report, reads)
            if _gives(pairs, report):
                return pairs
    return None


def _choices(file, record, reads):
    stored_paths = {stored.path for stored in record}
    for stored in record:
        if stored.content == file.content or (not reads and stored.looks_like(file)):
            yield Pair("intact", stored, file)
        if stored.content != file.content and stored.time == file.time:
            yield Pair("doubtful" if stored.was_doubtful else "damaged", stored, file)
            if stored.path != file.path and stored.inode != file.inode:  # Only its looks say which file it is.
                yield Pair("doubtful", stored, file)
        is_the_same = stored.path == file.path or (stored.inode == file.inode and file.path in stored_paths)
        if is_the_same and stored.time != file.time and (stored.content != file.content or not reads):
            yield Pair("doubtful" if stored.was_doubtful else "edited", stored, file)
    if not any((stored.path, stored.time) == (file.path, file.time) for stored in record):
        yield Pair("new", None, file)


def _allowing_for_lost_times(pairs, report, reads):
    kept = [pair.stored.time == pair.present.time for pair in pairs if pair.stored and pair.present]
    most_have_changed = 2 * sum(kept) < len(kept)

    def fair_states(pair):
        if pair.state != "edited" or pair.stored.is_link:
            return [pair.state]
        is_like_fat = abs(pair.stored.time - pair.present.time) < _LARGEST_SHIFT
        if not reads and len(pair.stored.content) == len(pair.present.content):
            return ["edited", *["doubtful"] * most_have_changed, *["intact"] * is_like_fat]
        return ["doubtful"] if most_have_changed else ["edited", *["doubtful"] * is_like_fat]

    def as_reported(pair):
        said = next((state for state in ("doubtful", "edited") if pair.path in report[state]), "intact")
        return pair._replace(state=said if said in fair_states(pair) else fair_states(pair)[0])

    return list(map(as_reported, pairs))


def _without_repeats(choices, chosen=()):
    if len(chosen) == len(choices):
        yield list(chosen)
        return
    for pair in choices[len(chosen)]:
        if not pair.stored or all(pair.stored is not other.stored for other in chosen):
            yield from _without_repeats(choices, (*chosen, pair))


def _is_overlooked(one, other, reads):
    """Whether the file of one pair is plainly the stored file of the other."""
    if one.state not in ("new", "edited", "doubtful") or other.state not in ("missing", "edited", "doubtful"):
        return False
    file, stored = one.present, other.stored
    if (one.state, other.state) == ("new", "missing") and file.path == stored.path:
        return True
    is_sound_and_new = one.state == "new" and (file.content == stored.content or not reads)
    if other.present and (is_sound_and_new or other.present.inode == stored.inode):
        return False  # It may be a copy, made before the edit.
    return file.looks_like(stored) or (reads and file.content == stored.content)


def _gives(pairs, report):
    """Whether a report has this pairing's lists. A file that is moved and damaged need not be in both."""
    lists = {name: set() for name in (*LISTS, "intact")}
    for pair in pairs:
        state = "moved" if pair.state == "intact" and pair.has_moved else pair.state
        lists["damaged" if state == "doubtful" else state].add(pair.path)
    also_moved = {pair.path for pair in pairs if pair.has_moved}
    others_agree = all(set(report[name]) == lists[name] for name in LISTS if name != "moved")
    doubtful = {pair.path for pair in pairs if pair.state == "doubtful"}
    return others_agree and doubtful == set(report["doubtful"]) and lists["moved"] <= set(report["moved"]) <= also_moved


def is_accepted(pair, names, everything):
    if pair.state == "damaged":
        return pair.path in names or pair.stored.path in names
    if pair.state == "doubtful":
        return pair.is_under(names)
    return pair.state in ("edited", "missing") and (everything or pair.is_under(names))


def is_mended_towards(pair, file):
    """Of a damaged file that spans groups, some parts may be mended and others not."""
    if pair.path != file.path or file.content == pair.stored.content:
        return pair.path == file.path
    if pair.state not in ("damaged", "doubtful"):
        return False
    sources = (pair.present.content, pair.stored.content)
    is_mixed = all(
        any(each[at : at + 1] == file.content[at : at + 1] for each in sources) for at in range(len(file.content))
    )
    return is_mixed and file.time == pair.present.time


def waiting(pairs, left):
    """The new and moved files whose paths are still those of missing ones, or of others that wait."""
    held, found = [pair.path for pair in left if not pair.present], []
    for path in held:
        for pair in (pair for pair in pairs if pair.present and pair.path == path):
            found.append(pair)
            held += [pair.stored.path] if pair.stored else []
    return found


def changed_runs(old, new):
    """The runs of `old` that `new` does not have in the same place."""
    run = bytearray()
    for place, byte in enumerate(old):
        if place >= len(new) or new[place] != byte:
            run.append(byte)
        elif run:
            yield bytes(run)
            run.clear()
    if run:
        yield bytes(run)
