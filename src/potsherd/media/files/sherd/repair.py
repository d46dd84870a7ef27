"""Mends a damaged .sherd in place."""

from contextlib import ExitStack
from itertools import pairwise

from potsherd.errors import DecodeError, InputError
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.results import Repair
from potsherd.media.files.rewrite import Rewrite
from potsherd.media.files.scan import BlockIndex
from potsherd.media.files.selection import outermost
from potsherd.media.files.sources import Sources
from potsherd.media.io.streams import label
from potsherd.progress import Progress
from potsherd.wording import counted, listed

from .reader import FoundSherd, sherds_in
from .writer import write_sherd


def repair_sherd(index: BlockIndex, stack: ExitStack, progress: Progress) -> Repair:
    """`index` is of the one file."""
    (source,) = index.sources.all
    assert source.status
    sherd, *others = outermost(sherds_in(index), progress)
    if others:
        raise InputError(
            f"{label(source.path)} holds blocks of several protected files "
            f"({listed([each.identifier for each in (sherd, *others)])}), and a repair would keep only one; "
            "get them out with 'potsherd recover'"
        )
    blocks, total = sherd.blocks, sherd.blocks.geometry.total
    _require_enough(source.path, blocks)
    if len(blocks.every_run) == 1 and blocks.found == total and source.size == blocks.geometry.size:
        sherd.verify(progress)
        if not source.unreadable_sectors:
            return Repair(source.path, sherd.identifier, True, total, 0, None, 0)

    new = Rewrite(source.path, source.status, stack)
    if not write_sherd(new.file, blocks.framing, blocks.symbols(0, total), progress):
        raise DecodeError(f"too many blocks of {label(source.path)} could be read once but not again; copy the disk")
    new.close()
    _read_back(new.path, blocks.identity, progress)
    index.sources.close()
    kept = new.publish(keeps_the_old=_holds_more_than_damage(blocks, source.size))
    return Repair(
        path=source.path,
        identifier=sherd.identifier,
        intact=False,
        blocks=total,
        blocks_mended=total - blocks.found,
        kept=next(iter(kept), None),
        unreadable_sectors=len(source.unreadable_sectors),
        notes=tuple(new.notes),
    )


def _require_enough(path: str, blocks: FoundBlocks) -> None:
    found, needed, total = blocks.found, blocks.geometry.needed, blocks.geometry.total
    if found < needed:
        raise DecodeError(
            f"{label(path)} has {found:,} of its {counted(total, 'block')} and needs {needed:,}, so it was left alone. "
            "Give 'potsherd recover' any other copies too, or save what arrived with 'potsherd recover --partial'"
        ).with_details(identifier=blocks.identifier, blocks=total, blocks_needed=needed, blocks_found=found)


def _read_back(path: str, identity: bytes, progress: Progress) -> None:
    """As a stranger would."""
    with ExitStack() as stack:
        index = BlockIndex(Sources(path, stack), progress)
        if list(index.runs) != [identity] or (new := FoundSherd(index, identity)).blocks.found < new.geometry.total:
            raise InputError("the mended file did not read back whole, so the old one was left alone; check the disk")
        new.verify(progress)


def _holds_more_than_damage(blocks: FoundBlocks, size: int) -> bool:
    """Whether the bytes outside sound blocks are more than the remains of the missing ones, anywhere or in all."""
    step, total = blocks.geometry.block_bytes, blocks.geometry.total
    runs = sorted(blocks.every_run, key=lambda run: run.offset)
    ends = [run.offset + (run.stop - run.first) * step for run in runs]
    gaps = [(runs[0].offset, runs[0].first), (size - ends[-1], total - runs[-1].stop)]
    for (before, after), end in zip(pairwise(runs), ends, strict=False):
        # Where pieces are out of order, a part of a block is left on each side of the cut.
        gaps.append((after.offset - end, max(2, after.first - before.stop)))
    is_too_much_somewhere = any(gap_bytes > missing * step for gap_bytes, missing in gaps)
    return is_too_much_somewhere or sum(gap_bytes for gap_bytes, _ in gaps) > (total - blocks.found) * step
