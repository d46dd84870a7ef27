"""Tells a damaged copy of a .glue's data from something else, in its place or in another."""

import os
from collections import defaultdict
from collections.abc import Collection
from itertools import islice
from operator import eq

from potsherd.media.files.sources import Source
from potsherd.media.io.streams import label
from potsherd.media.io.system import place_key
from potsherd.progress import silent

from .data_folder import DataFolder
from .decoder import GlueDecoder

_SAMPLE_BYTES, _MOST_SAMPLES = 2**14, 200
_ALIKE = 0.4
"""The share of equal bytes at which two samples count as one. Unrelated text has under a tenth."""
_LEAVES_THAT_AN_EDIT_SPARES = 4


def why_foreign(decoder: GlueDecoder, copy: DataFolder, own: Collection[Source], supplies_blocks: bool) -> str | None:
    """For recoverable data. `own` has the copy's files, and `supplies_blocks` says if any block was found in those."""
    if supplies_blocks or not decoder.manifest.size or not any(source.size for source in own):
        return None
    changed = [number for number in copy.changed if decoder.manifest.entries[number].size]
    if len(changed) > len(set(changed) & set(copy.edited)):  # one has its stored time, or cannot be read
        return None
    if _could_be_edits(decoder, copy, changed):
        return None
    if any(_resembles(decoder, number, copy.at_own_path(number)) for number in changed[:_MOST_SAMPLES]):
        return None
    return (
        f"{label(copy.root)} shares nothing with what {label(copy.glue_path)} protects, so it seems to be something "
        "else. Name the right data with --data, or write a new copy with 'potsherd recover' and -o"
    )


def _could_be_edits(decoder: GlueDecoder, copy: DataFolder, changed: list[int]) -> bool:
    """Under the right name, small files may well be rewritten whole. In the right place too, so may a large one."""
    assert decoder.description
    manifest, large = decoder.manifest, _LEAVES_THAT_AN_EDIT_SPARES * decoder.description.shape.leaf_bytes
    is_in_its_place = place_key(copy.root) == place_key(os.path.join(os.path.dirname(copy.glue_path), manifest.name))
    rewritten = sum(manifest.entries[number].size > large for number in changed)
    if is_in_its_place:
        return rewritten <= 1
    return os.path.basename(copy.root) == manifest.name and bool(changed) and not rewritten


def moved_and_damaged(decoder: GlueDecoder, copy: DataFolder) -> list[str]:
    """In words, the files that are much like a missing one, but not the same."""
    manifest, by_looks = decoder.manifest, defaultdict(list)
    for number in (each for each in copy.missing if manifest.entries[each].size):
        entry = manifest.entries[number]
        for looks in _two_of(entry.size, entry.modified_ns, manifest.names[number]):
            by_looks[looks].append(number)
    found = []
    for source in decoder.searched if by_looks else ():
        if not source.status or source in decoder.reader.whole_files:
            continue
        pairs = _two_of(source.size, source.status.st_mtime_ns, os.path.basename(source.path))
        numbers = islice((number for looks in pairs for number in by_looks.get(looks, ())), _MOST_SAMPLES)
        for number in islice((each for each in numbers if _resembles(decoder, each, source)), 1):
            (was,) = copy.paths([number])
            if decoder.reader.digest(source, silent) != manifest.entries[number].content:
                found.append(f"{label(source.path)} looks like {label(was)}, moved and then damaged or edited")
    return found


def _two_of(size: int, modified_ns: int, name: str) -> list[tuple[object, ...]]:
    return [(size, None, name), (None, modified_ns, name), (size, modified_ns, None)]


def _resembles(decoder: GlueDecoder, number: int, source: Source | None) -> bool:
    """By their starts or their ends. A file may be smaller than a block, or have damage in each."""
    if not source:
        return False
    entry, origin = decoder.manifest.entries[number], decoder.manifest.starts[number]
    size = min(_SAMPLE_BYTES, entry.size, source.size)
    for ours, theirs in ((0, 0), (entry.size - size, source.size - size)):
        stored = b"".join(decoder.data.parts(origin + ours, origin + ours + size))
        if sum(map(eq, stored, decoder.reader.read(source, theirs, size))) > _ALIKE * size:
            return True
    return False
