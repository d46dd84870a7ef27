"""Gets a file back from sequencing reads."""

import logging
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from potsherd.errors import DecodeError, InputError
from potsherd.media.io.atomic import check_output, write_bytes
from potsherd.media.io.streams import StrPath
from potsherd.progress import Progress, silent
from potsherd.stages import logged_stage
from potsherd.wording import counted, listed

from . import formats
from .pool_code import DecodedFile, PoolCode
from .pool_finder import DeferredDecoder, PoolFinder
from .reads.batches import SequencingRun
from .reads.read_set import ReadSet

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PoolRecovery:
    """A file that `decode` got back, and what it took.

    Attributes:
        code: The pool's name.
        output: The path of the file that was written.
        size: That file's size in bytes.
        reads: The number of reads that were read.
        blocks: The number of blocks in the pool. A block is a part of an oligo that has its own CRC.
        blocks_needed: How many blocks it takes to rebuild the file.
        blocks_found: How many right ones were found. The search stops when it has enough, so the reads may hold more.
        false_blocks: How many passed their own CRC but proved wrong, and were set aside.
        warnings: Remarks to show to the user, such as that a file of reads was cut short.
    """

    code: str
    output: str
    size: int
    reads: int
    blocks: int
    blocks_needed: int
    blocks_found: int
    false_blocks: int
    warnings: tuple[str, ...]


def decode(
    reads: StrPath | Iterable[StrPath],
    output: StrPath,
    *,
    code: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> PoolRecovery:
    """Get a file back from sequencing reads of its pool.

    The reads may be broken and full of errors, single or paired, and of either strand. They may have primers and
    adapters, and be mixed with reads of other things. The output appears only once its SHA-256 has been checked.

    Args:
        reads: A path, or several. Each is a file, folder or archive of reads, in a form such as FASTQ, FASTA or BAM.
        output: The path of the file to write.
        code: The pool's name, from `Pool.code`. Without it, the name is taken from the reads' strands or headers.
        force: Replace an output that already exists.
        progress: A function to call during long work, as `progress(stage, done, total)`. `total` is 0 if unknown.

    Returns:
        The pool's name, and counts of the reads and blocks.

    Raises:
        DecodeError: The reads do not give the file, and the message names the likely cause. Also if there is no `code`
            and the reads name no pool, or several; `details["pools"]` then lists the names.
        InputError: The reads cannot be read, `code` is no pool's name, the output exists, or the form of the reads
            needs the `dna` extra and it is not installed.

    Examples:
        The oligos themselves stand in for the reads here.

        >>> from pathlib import Path
        >>> from potsherd import dna
        >>> _ = Path("notes.txt").write_text("potsherd " * 100)
        >>> _ = dna.encode("notes.txt", "pool.fasta", rate=1.0)
        >>> dna.decode("pool.fasta", "again.txt").size
        900
        >>> Path("again.txt").read_text()[:8]
        'potsherd'
    """
    progress = progress or silent
    paths = [reads] if isinstance(reads, str | os.PathLike) else list(reads)
    if not paths:
        raise InputError("there are no files of reads")
    run = SequencingRun(paths, progress)
    check_output(output, force, run.paths)
    try:
        pool_code, found = _by_its_own_name(run, progress) if code is None else _by_code(code, run, progress)
    except DecodeError as error:
        if run.warnings:
            raise type(error)(f"{error} Also, {listed(run.warnings)}.").with_details(**error.details) from None
        raise
    with logged_stage(_log, "writing") as counts:
        write_bytes(output, found.data, force)
        counts["bytes"] = len(found.data)
    return PoolRecovery(
        code=pool_code.name,
        output=os.fspath(output),
        size=len(found.data),
        reads=run.count,
        blocks=pool_code.blocks,
        blocks_needed=pool_code.blocks_needed,
        blocks_found=found.true_blocks,
        false_blocks=found.false_blocks,
        warnings=tuple(run.warnings),
    )


def _by_its_own_name(run: SequencingRun, progress: Progress) -> tuple[PoolCode, DecodedFile]:
    """Other pools are looked for after the data, since by then most of the contigs or consensus sequences exist."""
    finder = PoolFinder(run, progress)
    deferred = DeferredDecoder(finder)
    read_set = ReadSet(run, progress, deferred.watch)
    finder.find_one(read_set)
    found, failure = None, None
    if len(finder.pools()) == 1:
        try:
            found = deferred.decoder_for(finder.only_pool()).finish(read_set, progress)
        except DecodeError as error:
            failure = error
    if finder.pools():
        finder.find_all(read_set)
    pool_code = finder.only_pool()
    if not found:
        assert failure
        raise failure
    return pool_code, found


def _by_code(code: str, run: SequencingRun, progress: Progress) -> tuple[PoolCode, DecodedFile]:
    finder = PoolFinder(run, progress)
    try:
        pool_code = formats.load(code)
    except InputError as error:
        with suppress(InputError):  # the name is the first thing to put right
            finder.glance()
        suggestion, names = finder.suggestion(str(code))
        advice = suggestion or "With no --code, the name is looked for in all the reads."
        raise InputError(f"{error}. {advice}").with_details(pools=names) from None
    decoder = pool_code.decoder()
    read_set = ReadSet(run, progress, decoder.watch)
    try:
        return pool_code, decoder.finish(read_set, progress)
    except DecodeError as error:
        if error.details.get("blocks_found"):
            raise
        finder.find_all(read_set)
        suggestion, names = finder.suggestion(pool_code.name)
        if not suggestion:
            raise
        message = f"no blocks found for {pool_code.name} in {counted(run.count, 'read')}. {suggestion}"
        raise DecodeError(message).with_details(**error.details | {"cause": "wrong pool", "pools": names}) from None
