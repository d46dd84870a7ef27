"""Mends a damaged .sherd in place, or hands a .glue on."""

import os
import stat
from contextlib import ExitStack
from itertools import pairwise

from potsherd.errors import DecodeError, InputError
from potsherd.media.io.atomic import AtomicFile
from potsherd.media.io.streams import StrPath, as_path, label, reason
from potsherd.progress import Progress, silent
from potsherd.wording import counted, listed

from . import selection as choosing
from .glue.data_folder import glue_in
from .glue.reader import PROTECT_AGAIN
from .glue.repair import repair_beside
from .replacement import keep, name_for_the_old, require_unchanged, take_over
from .results import Repair
from .scan import Heap
from .sherd.reader import Candidate
from .sherd.writer import write_sherd
from .sources import Inputs


def repair(path: StrPath, *, data: StrPath | None = None, progress: Progress | None = None) -> Repair:
    """Mend a `.sherd`, or a `.glue` and its data, in place, to the very bytes that were protected.

    At every moment, a file's old contents or its new ones are there. What is replaced is kept, as `NAME.old`, if it may
    hold more than damage.

    Args:
        path: The path of the `.sherd` or `.glue`.
        data: The path of a `.glue`'s data, if that does not lie beside it.
        progress: A function to call during long work, as `progress(stage, done, total)`. `total` is 0 if unknown.

    Returns:
        What was wrong, and what was done about it.

    Raises:
        DecodeError: Too much is lost, or the file holds no block of a protected file.
        InputError: The path cannot be read, is no ordinary file, or holds blocks of several protected files. Also if
            `data` is given for a `.sherd`.

    Examples:
        >>> import os
        >>> from pathlib import Path
        >>> from potsherd import files
        >>> _ = Path("notes.txt").write_text("potsherd " * 10_000)
        >>> made = files.protect("notes.txt")
        >>> os.truncate(made.output, made.protected_size - made.block_size)
        >>> files.repair(made.output).blocks_mended
        1
        >>> files.repair(made.output).intact
        True
    """
    given, progress = as_path(path, "the file to repair"), progress or silent
    status, real = _plain_file(given), os.path.realpath(given)
    with ExitStack() as stack:
        heap = Heap(Inputs(real, stack), progress)
        if heap.inputs.skipped:
            raise InputError(f"cannot read {heap.inputs.skipped[0]}")
        if identity := glue_in(heap, heap.inputs.all[0]):
            return repair_beside(given, heap, identity, data, stack, progress)
        if data is not None and heap.runs:
            raise InputError(f"--data goes with a .glue, and {label(given)} is none")
        candidate = _only_candidate(given, heap, progress)
        unreadable, total = candidate.sources[0].unreadable_sectors, candidate.geometry.total
        is_whole = len(candidate.every_run) == 1 and candidate.found == total
        if is_whole and status.st_size == candidate.geometry.size:
            candidate.verify(progress)
            if not unreadable:
                return Repair(given, candidate.identifier, True, total, 0, None, 0)

        draft = stack.enter_context(AtomicFile(os.path.dirname(real), label(given), private=True))
        if not write_sherd(draft.file, candidate.framing, candidate.symbols(0, total), progress):
            raise DecodeError(f"too many blocks of {label(given)} could be read once but not again; copy the disk")
        take_over(draft, given, status)
        draft.close()
        _verify(draft.path, candidate, progress)
        require_unchanged(given, real, status)
        kept = keep(real, name_for_the_old(real)) if _holds_more_than_damage(candidate, status.st_size) else None
        heap.inputs.close()
        draft.publish(real, force=True)

    notes = ("Its other hard links still name the damaged file.",) if status.st_nlink > 1 else ()
    return Repair(given, candidate.identifier, False, total, total - candidate.found, kept, len(unreadable), notes)


def _plain_file(path: str) -> os.stat_result:
    if path == "-":
        raise InputError("repair mends a file in place, so it needs the file's name")
    try:
        status = os.stat(path)
    except OSError as error:
        raise InputError(f"cannot read {label(path)}: {reason(error)}") from None
    if not stat.S_ISREG(status.st_mode):
        if os.path.isfile(glue := path.rstrip(os.sep) + ".glue"):
            raise InputError(f"to mend {label(path)}, give repair its recovery file, {label(glue)}")
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise InputError(f"{label(path)} is {kind}, and repair mends one file; get data out with 'potsherd recover'")
    return status


def _only_candidate(path: str, heap: Heap, progress: Progress) -> Candidate:
    if not heap.runs:
        if os.path.isfile(path + ".glue"):
            raise InputError(f"to mend {label(path)}, give repair its recovery file, {label(path + '.glue')}")
        advice = f". Look for a copy, or {PROTECT_AGAIN}" if path.lower().endswith(".glue") else ""
        raise DecodeError(f"{label(path)} holds no block of a protected file, so it was left alone{advice}")
    candidate, *others = choosing.outermost(choosing.candidates_in(heap), progress)
    if others:
        raise InputError(
            f"{label(path)} holds blocks of several protected files "
            f"({listed([each.identifier for each in (candidate, *others)])}), and a repair would keep only one; "
            "get them out with 'potsherd recover'"
        )
    if not candidate.is_recoverable:
        found, needed, total = candidate.found, candidate.geometry.needed, candidate.geometry.total
        raise DecodeError(
            f"{label(path)} has {found:,} of its {counted(total, 'block')} and needs {needed:,}, so it was left alone. "
            "Give 'potsherd recover' any other copies too, or save what arrived with 'potsherd recover --partial'"
        ).with_details(identifier=candidate.identifier, blocks=total, blocks_needed=needed, blocks_found=found)
    return candidate


def _verify(path: str, old: Candidate, progress: Progress) -> None:
    """Read the new file back as a stranger would."""
    with ExitStack() as stack:
        heap = Heap(Inputs(path, stack), progress)
        if list(heap.runs) != [old.identity] or (new := Candidate(heap, old.identity)).found < old.geometry.total:
            raise InputError("the mended file did not read back whole, so the old one was left alone; check the disk")
        new.verify(progress)


def _holds_more_than_damage(candidate: Candidate, size: int) -> bool:
    """Whether the bytes outside sound blocks are more than the remains of the missing ones, anywhere or in all."""
    step, total = candidate.geometry.block_bytes, candidate.geometry.total
    runs = sorted(candidate.every_run, key=lambda run: run.offset)
    ends = [run.offset + (run.stop - run.first) * step for run in runs]
    gaps = [(runs[0].offset, runs[0].first), (size - ends[-1], total - runs[-1].stop)]
    for (before, after), end in zip(pairwise(runs), ends, strict=False):
        # Where pieces are out of order, a part of a block is left on each side of the cut.
        gaps.append((after.offset - end, max(2, after.first - before.stop)))
    is_too_much_somewhere = any(gap_bytes > blocks * step for gap_bytes, blocks in gaps)
    return is_too_much_somewhere or sum(gap_bytes for gap_bytes, _ in gaps) > (total - candidate.found) * step
