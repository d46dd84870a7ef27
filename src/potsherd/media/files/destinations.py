"""Writes recovered files where they belong, with their times and permissions."""

import errno
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import BinaryIO

from potsherd.errors import DecodeError, InputError
from potsherd.media.io.atomic import AtomicFile, check_output, writing
from potsherd.media.io.metadata import restrict_like, set_mode, set_time
from potsherd.media.io.system import folded
from potsherd.progress import Progress
from potsherd.wording import listed, printable

from .names import portable_name, with_affixes
from .selection import name_of
from .sherd.reader import Candidate


def set_attributes(out: BinaryIO, candidate: Candidate) -> None:
    """Those that were stored. Failing that, the file is no more readable than its pieces."""
    if candidate.trailer and candidate.trailer.attributes:
        set_mode(out, candidate.trailer.attributes.mode)
        set_time(out, candidate.trailer.attributes.modified_ns)
    else:
        restrict_like(out, [source.status for source in candidate.sources if source.status])


def to_file(candidate: Candidate, path: str, force: bool, progress: Progress) -> None:
    with writing(path, force, private=True) as out:
        candidate.restore(out, progress)
        set_attributes(out, candidate)


class Delivery:
    """Recovers files into a folder. None appears there until all their names are known to be free."""

    def __init__(self, folder: str, in_heap: Sequence[Candidate], inputs: Sequence[str], force: bool) -> None:
        self._folder, self._in_heap, self._inputs, self._force = folder, in_heap, inputs, force
        self.written: dict[Candidate, str] = {}
        self.failures: dict[Candidate, DecodeError] = {}
        self.renamed: set[str] = set()
        """The names that several different files have."""

    def run(self, candidates: Sequence[Candidate], progress: Progress) -> None:
        self._free_paths([candidate for candidate in candidates if candidate.trailer])
        with ExitStack() as stack:
            drafts: dict[Candidate, AtomicFile] = {}
            for candidate in candidates:
                draft = stack.enter_context(AtomicFile(self._folder, printable(self._folder), private=True))
                try:
                    candidate.restore(draft.file, progress)
                except DecodeError as error:
                    self.failures[candidate] = error
                    continue
                set_attributes(draft.file, candidate)
                draft.close()
                drafts[candidate] = draft
            self._publish(drafts)

    def _publish(self, drafts: dict[Candidate, AtomicFile]) -> None:
        by_path: dict[str, str] = {}
        written: set[object] = set()
        for candidate, path in self._free_paths(list(drafts)).items():
            if path not in by_path:  # it is, if one file was protected twice
                actual = path
                if os.path.lexists(path) and _key_of(path) in written:  # the folder ignores letter case
                    actual = self._path(candidate, name_of(candidate) or "", is_shared=True)
                by_path[path] = self._publish_one(candidate, drafts[candidate], actual)
                written.add(_key_of(by_path[path]))
            self.written[candidate] = by_path[path]

    def _publish_one(self, candidate: Candidate, draft: AtomicFile, path: str) -> str:
        try:
            draft.publish(path, self._force)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.EILSEQ, errno.ENAMETOOLONG):
                raise
            name = portable_name(os.fsencode(os.path.basename(path)), candidate.identifier)
            path = os.path.join(self._folder, name)
            draft.publish(path, force=False)
        return path

    def _free_paths(self, candidates: Sequence[Candidate]) -> dict[Candidate, str]:
        """Where different files have one name, whole or not, none gets the bare name: that would be choosing one."""
        contents = {(name_of(each), each.trailer.digest) for each in self._in_heap if each.trailer}
        versions = Counter(name for name, _ in contents)
        paths = {}
        for candidate in candidates:
            name = name_of(candidate) or ""
            if versions[name] > 1:
                self.renamed.add(name)
            paths[candidate] = self._path(candidate, name, is_shared=versions[name] > 1)
        require_free(dict.fromkeys(paths.values()), self._force, self._inputs)
        return paths

    def _path(self, candidate: Candidate, name: str, is_shared: bool) -> str:
        return os.path.join(self._folder, with_affixes(f"{candidate.identifier}-", name) if is_shared else name)


def _key_of(path: str) -> object:
    """Where files have no numbers, names that may be one file are taken to be."""
    return os.lstat(path).st_ino or folded(path)


def require_free(paths: Iterable[str], force: bool, inputs: Sequence[str]) -> None:
    taken = [path for path in paths if os.path.lexists(path)]
    for path in taken:
        if os.path.islink(path) or not os.path.isfile(path):
            raise InputError(f"{printable(path)} exists and is not a plain file; name the output with -o")
        check_output(path, True, inputs)
    if taken and not force:
        exist = "already exists" if len(taken) == 1 else "already exist"
        raise InputError(
            f"{listed([printable(path) for path in taken])} {exist}, so nothing was written; "
            "choose another folder with -o, or replace with --force"
        )
