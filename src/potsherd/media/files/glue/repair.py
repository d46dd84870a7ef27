"""Mends the data beside a .glue, and the .glue itself."""

import os
from collections.abc import Iterator
from contextlib import ExitStack

from potsherd.errors import DecodeError, InputError, PotsherdError
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.results import HeapReport, Repair, incomplete
from potsherd.media.files.rewrite import Rewrite
from potsherd.media.files.scan import BlockIndex
from potsherd.media.files.sources import GLUE_SUFFIX, PROTECTED_SUFFIXES, Source
from potsherd.media.io import system
from potsherd.media.io.streams import StrPath, label
from potsherd.progress import Progress
from potsherd.wording import counted, listed

from .cached_reader import CachedReader
from .data_folder import DataFolder, root_beside, root_given
from .decoder import GlueDecoder
from .mender import Mender
from .pairing import pair
from .reader import FoundGlue, Purpose
from .search_order import SearchOrder
from .writer import write_glue


def repair_glue(
    index: BlockIndex, identity: bytes, data: StrPath | None, asks_in_doubt: bool, stack: ExitStack, progress: Progress
) -> tuple[Repair, str, list[str]]:
    """`index` is of the one file. Also returns where its data lies, and the protected files among that."""
    (source,), rungs = index.sources.all, FoundBlocks(index, identity)
    if source.size > rungs.geometry.size and not source.looks_like_a_glue:
        raise InputError(
            f"{label(source.path)} holds more than a .glue, and a repair would keep only that; get the data out with "
            f"'potsherd recover'. If it is just a damaged .glue, rename it to end in {GLUE_SUFFIX}"
        )
    glue = FoundGlue(rungs, CachedReader(index.sources), SearchOrder(index.sources), Purpose.CHECK, stack)
    decoder = glue.decoder
    if decoder.description:
        manifest = decoder.manifest
        root = (
            root_beside(source.path, manifest, asks_in_doubt)
            if data is None
            else root_given(source.path, manifest, data)
        )
        _refuse_a_link(root)
        pair(glue, source, source.path, root)
    glue.locate(progress)
    if not glue.is_recoverable:
        report = HeapReport((glue.described(),), tuple(index.sources.skipped))
        raise incomplete(f"{glue.why_lost()}. Nothing was changed.", report)

    (copy,) = glue.copies
    if obstacle := glue.obstacle(copy):
        raise InputError(f"{obstacle}. Nothing was changed")

    is_sound = len(rungs.every_run) == 1 and rungs.found == rungs.geometry.total and source.size == rungs.geometry.size
    mender = Mender(decoder, copy)
    try:
        new = _mend(mender, decoder, None if is_sound else source, stack, progress)
        kept, notes = mender.kept, [*_copies(decoder, copy), *mender.notes]
        notes += [f"{move}. It was left as it is." for move in glue.moves()]
        if new:
            index.sources.close()
            kept += new.publish(keeps_the_old=source.size > rungs.geometry.size or len(index.runs) > 1)
            notes += new.notes
        if mender.failures:
            raise InputError(listed(mender.failures))
        if links := [label(path) for path in mender.links_refused]:
            raise DecodeError(f"mended all but {listed(links)}, as links cannot be made there")
    except PotsherdError as error:
        raise _with_what_was_done(error, mender) from None

    found = glue.described()
    done = Repair(
        path=source.path,
        identifier=glue.identifier,
        intact=is_sound and not found.damaged,
        blocks=found.blocks,
        blocks_mended=found.blocks - found.blocks_found,
        kept=next(iter(kept), None),
        unreadable_sectors=sum(len(each.unreadable_sectors) for each in decoder.searched),
        notes=(*notes, *(f"Skipped {why}" for why in index.sources.skipped)),
        kind=glue.kind,
        restored=(*mender.written(), *([source.path] if new else [])),
        kept_files=tuple(kept),
    )
    inner = [number for number, name in enumerate(decoder.manifest.names) if name.lower().endswith(PROTECTED_SUFFIXES)]
    return done, copy.root, [decoder.manifest.path_under(copy.root, number) for number in inner]


def _mend(
    mender: Mender, decoder: GlueDecoder, damaged: Source | None, stack: ExitStack, progress: Progress
) -> Rewrite | None:
    """The new .glue is made first, while the data still lies where it was found. The data is mended even without it."""
    try:
        new = _new_glue(decoder, damaged, stack, progress) if damaged else None
    except InputError:
        mender.run(progress)
        raise
    mender.run(progress)
    return new


def _with_what_was_done(error: PotsherdError, mender: Mender) -> PotsherdError:
    message = str(error)
    if mender.restored:
        message += f". Restored {listed([label(path) for path in mender.restored])}"
    if mender.kept:
        message += f". What was replaced is kept as {listed([label(path) for path in mender.kept])}"
    return type(error)(message).with_details(restored=mender.restored, kept_files=mender.kept)


def _refuse_a_link(root: str) -> None:
    if os.path.lexists(root) and system.is_link(os.lstat(root)):
        raise InputError(
            f"{label(root)} is a link, and repair writes through none; "
            f"to mend what it leads to, give --data {label(os.path.realpath(root))}"
        )


def _new_glue(decoder: GlueDecoder, old: Source, stack: ExitStack, progress: Progress) -> Rewrite:
    assert decoder.description
    assert old.status
    new = Rewrite(old.path, old.status, stack)

    def data() -> Iterator[bytes]:
        return (part for number, _ in decoder.manifest.files() for part in decoder.contents(number))

    framing = write_glue(new.file, decoder.description.shape, decoder.description.packed_manifest, data, progress)
    if framing.identity != decoder.rungs.identity:
        raise DecodeError(f"the hashes in {label(old.path)} are not those of its data, so nothing was changed")
    new.close()
    return new


def _copies(decoder: GlueDecoder, data: DataFolder) -> list[str]:
    copied = [decoder.whole[number].path for number in data.missing + data.changed if number in decoder.whole]
    if not copied:
        return []
    sources = listed([label(path) for path in dict.fromkeys(copied)], 3)
    return [f"Copied {counted(len(copied), 'file')} from other names, which were left as they are: {sources}."]
