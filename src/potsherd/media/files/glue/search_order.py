"""Where to look for a .glue's data, from the likeliest place to the widest."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice

from potsherd.media.files.sources import GLUE_SUFFIX, Source, Sources
from potsherd.media.io.streams import reason
from potsherd.media.io.system import is_link

from .data_folder import DataFolder
from .manifest import Manifest

_MOST_NEIGHBOURS = 200_000
_LEAST_BYTES_TO_SEARCH = 2**28
_TIMES_THE_DATA_TO_SEARCH = 4
MOST_WIDE_SEARCHES = 32
"""So many sets are looked for inside every other file. For all, the work would grow with the square of their number."""


class SearchOrder:
    """One serves all the sets of a run."""

    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._wide_searches_left = MOST_WIDE_SEARCHES
        self.cut_short: set[Manifest] = set()
        """Those whose widest search was left out."""

    def own_files(self, copy: DataFolder) -> list[Source]:
        if copy.is_a_disk:
            return [disk] if (disk := self._sources.disk_at(copy.root)) else []
        return list(dict.fromkeys(self._files_in(copy.root, is_reported=True)))

    def lists(
        self, manifest: Manifest, own: list[Source], named_glue: str | None, uses_inputs: bool = True
    ) -> Iterator[Sequence[Source]]:
        """Each includes the one before. The files around a .glue count only if it was named."""
        searched: dict[Source, None] = {}
        for more in self._additions(manifest, own, named_glue, uses_inputs):
            before = len(searched)
            searched |= dict.fromkeys(more)
            if len(searched) > before:
                yield list(searched)
        if not searched:
            yield []

    def _additions(
        self, manifest: Manifest, own: list[Source], named_glue: str | None, uses_inputs: bool
    ) -> Iterator[Iterable[Source]]:
        yield own
        sizes = {entry.size for _, entry in manifest.files()}
        if not self._wide_searches_left:
            self.cut_short.add(manifest)
            yield [source for size in sizes for source in self._inputs_by_size.get(size, ())]
            return
        self._wide_searches_left -= 1
        if uses_inputs:
            yield self._sources.all
        if named_glue is None:
            return
        neighbours = list(islice(self._files_in(os.path.dirname(named_glue) or os.curdir, False), _MOST_NEIGHBOURS))
        yield [each for each in neighbours if each.size in sizes]
        room, others, seen = max(_LEAST_BYTES_TO_SEARCH, _TIMES_THE_DATA_TO_SEARCH * manifest.size), [], set(own)
        for each in neighbours:
            if each.size not in sizes and each.size <= room and each not in seen and each.path != named_glue:
                others.append(each)
                room -= each.size
        yield others

    @cached_property
    def _inputs_by_size(self) -> dict[int, list[Source]]:
        """Without those that have a .glue of their own, since very many sets may be of one size."""
        paths, by_size = set(self._sources.paths), defaultdict(list)
        for source in self._sources.all:
            if source.path + GLUE_SUFFIX not in paths:
                by_size[source.size].append(source)
        return by_size

    def _files_in(self, top: str, is_reported: bool) -> Iterator[Source]:
        """Nearest first. No link below the top is followed."""
        if os.path.isfile(top):
            yield self._sources.file_at(top, os.stat(top))
        folders = [top] if os.path.isdir(top) else []
        for folder in islice(folders, _MOST_NEIGHBOURS if not is_reported else None):
            try:
                with os.scandir(folder) as found:
                    for entry in sorted(found, key=lambda entry: entry.name):
                        if entry.is_dir(follow_symlinks=False):
                            if not is_link(entry.stat(follow_symlinks=False)):
                                folders.append(entry.path)
                        elif entry.is_file(follow_symlinks=False):
                            yield self._sources.file_at(entry.path, os.lstat(entry.path))
            except OSError as error:
                if is_reported:
                    self._sources.skip(error.filename or folder, reason(error))
