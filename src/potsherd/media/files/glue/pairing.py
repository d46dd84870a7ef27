"""Pairs each .glue in a heap with the data that it protects."""

import os
import re
from collections import defaultdict
from contextlib import ExitStack, suppress

from potsherd.errors import InputError
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.frame import framing_of, is_glue, is_of_an_archive
from potsherd.media.files.scan import BlockIndex
from potsherd.media.files.sources import GLUE_SUFFIX, PROTECTED_SUFFIXES, Source, Sources
from potsherd.media.io.streams import StrPath, label
from potsherd.media.io.system import place_key

from .cached_reader import CachedReader
from .data_folder import DataFolder, root_beside, root_given
from .reader import FoundGlue, Purpose
from .search_order import SearchOrder

_EARLIER_GLUE = re.compile(r"\.glue\.\w+$", re.IGNORECASE)

_MOST_SETS_BESIDE_A_CACHE = 4096


def glue_identities(index: BlockIndex) -> dict[Source, bytes]:
    """The inputs in which the blocks of a .glue of version 1 outweigh any others, each with that one's identity."""
    return {source: identity for source, identity in main_identities(index).items() if _is_of_a_tree(identity)}


def main_identities(index: BlockIndex) -> dict[Source, bytes]:
    """For each input that holds any blocks, the identity of those that take up the most of it."""
    heaviest: dict[Source, tuple[int, bytes]] = {}
    for identity, runs in index.runs.items():
        framing, sizes = framing_of(identity), defaultdict[Source, int](int)
        assert framing
        for run in runs:
            sizes[run.source] += framing.block_bytes * (run.stop - run.first)
        for source, size in sizes.items():
            heaviest[source] = max(heaviest.get(source, (0, b"")), (size, identity))
    return {source: identity for source, (_, identity) in heaviest.items()}


def _is_of_a_tree(identity: bytes) -> bool:
    return is_glue(identity) and not is_of_an_archive(identity)


def glues_in(index: BlockIndex, data: StrPath | None, purpose: Purpose, stack: ExitStack) -> list[FoundGlue]:
    """The largest first. Each has a copy for every file that is just that .glue."""
    sources, identities = index.sources, sorted(filter(_is_of_a_tree, index.runs))
    needs_the_memory = purpose == Purpose.CHECK and len(identities) > _MOST_SETS_BESIDE_A_CACHE
    reader, order = CachedReader(sources, 0 if needs_the_memory else None), SearchOrder(sources)
    glues = {each: FoundGlue(FoundBlocks(index, each), reader, order, purpose, stack) for each in identities}
    files = {source: glues[identity] for source, identity in glue_identities(index).items()} if glues else {}
    is_alone = sum(source.is_named and not source.spool for source in sources.all) == 1
    named = {each for each in files if each.is_named and not each.spool and (each.looks_protected or is_alone)}
    if data is not None and index.runs and len({files[source] for source in named}) != 1:
        raise InputError("--data goes with one .glue, given by its name; give any other pieces as further paths")

    for source, glue in files.items():
        if not glue.decoder.description:
            continue
        is_meant = source in named or source.looks_protected
        if source in named and data is not None:
            pair(glue, source, source.path, root_given(source.path, glue.decoder.manifest, data))
        elif source.looks_like_a_glue or (is_meant and source.size <= glue.blocks.geometry.size):
            asks = source in named and not _are_all_named(source, glue, named)
            pair(glue, source, source.path, root_beside(source.path, glue.decoder.manifest, asks))
        for path in source.other_paths:  # such as a snapshot's hard link
            if path.lower().endswith(GLUE_SUFFIX) and os.path.exists(
                root := root_beside(path, glue.decoder.manifest, False)
            ):
                pair(glue, source, path, root)
    _pair_earlier_ones(files)
    _pair_with_data_elsewhere(list(glues.values()), sources)
    for glue in (each for each in glues.values() if len(each.copies) > 1 and each.stands_in_place):
        for spare in list(filter(_is_spare, glue.copies)):
            glue.copies.remove(spare)
            glue.notes.append(f"{label(spare.glue_path)} has no data beside it, and is taken for a spare.")
    return sorted(glues.values(), key=lambda glue: -glue.bulk if glue.decoder.description else 0)


def pair(glue: FoundGlue, source: Source, path: str, root: str) -> None:
    if place_key(root) != place_key(path):
        glue.copies.append(DataFolder(glue.decoder, source, path, root))
    elif source.is_named:
        raise InputError(f"{label(path)} has the name of the data that it protects; rename it to end in {GLUE_SUFFIX}")


def _pair_earlier_ones(files: dict[Source, FoundGlue]) -> None:
    """Such as the NAME.glue.old that `protect --force` keeps."""
    for source, glue in files.items():
        if not glue.copies and glue.decoder.description and _EARLIER_GLUE.search(source.path):
            root = os.path.join(os.path.dirname(source.path), glue.decoder.manifest.name)
            if os.path.exists(root):
                pair(glue, source, source.path, root)


def _is_spare(copy: DataFolder) -> bool:
    """Whether it lies among recovery files alone, in a folder that nothing has left since the last of them came.

    Any other .glue without its data may be of a copy that was deleted.
    """
    folder = os.path.dirname(copy.glue_path) or os.curdir
    with suppress(OSError):
        paths = [] if os.path.lexists(copy.root) else [os.path.join(folder, name) for name in os.listdir(folder)]
        if all(path.lower().endswith(PROTECTED_SUFFIXES) for path in paths):
            return any(os.lstat(path).st_ctime_ns >= os.stat(folder).st_mtime_ns for path in paths)
    return False


def _are_all_named(source: Source, glue: FoundGlue, named: set[Source]) -> bool:
    """A renamed copy is no puzzle if the original's own .glue is named too."""
    original = os.path.join(os.path.dirname(source.path), glue.decoder.manifest.name + GLUE_SUFFIX)
    return any(each in named and each.path == original for each in glue.blocks.sources)


def _pair_with_data_elsewhere(glues: list[FoundGlue], sources: Sources) -> None:
    """Recovery files may be kept in a folder of their own. Take what has the stored name, and no .glue beside it."""
    copies = [(glue, copy) for glue in glues for copy in glue.copies]
    lonely = [(glue, copy) for glue, copy in copies if not copy.glue.is_named and not os.path.lexists(copy.root)]
    by_name = defaultdict(list)
    for path in (*sources.paths, *sources.folders) if lonely else ():
        by_name[os.path.basename(os.path.normpath(path))].append(os.path.normpath(path))
    for glue, copy in lonely:
        manifest = glue.decoder.manifest
        roots = [path for path in by_name[manifest.name] if os.path.isdir(path) == manifest.is_folder]
        if len(roots := [root for root in roots if not os.path.exists(root + GLUE_SUFFIX)]) == 1:
            copy.root = roots[0]
