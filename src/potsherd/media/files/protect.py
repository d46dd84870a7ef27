"""Writes a protected file."""

import os
import sys
from collections.abc import Iterator

from potsherd.errors import InputError
from potsherd.media.io.atomic import check_output, status_of, writing
from potsherd.media.io.metadata import restrict_like
from potsherd.media.io.streams import StrPath, as_path, label, reading_sized
from potsherd.progress import Progress, silent

from .frame import Framing
from .glue.protect import protect_beside
from .names import made_folder, names_a_folder
from .original import Source
from .results import Protection
from .sherd.format import MAX_NAME_BYTES, Trailer, trailer_bytes
from .sherd.plan import parse_wish, plan_file
from .sherd.writer import blocks_in_a_batch, write_sherd
from .sizes import MAX_FILE_BYTES


def protect(
    source: StrPath,
    output: StrPath | None = None,
    *,
    extra: int | str | None = None,
    breaks: int | None = None,
    loss: int | str | None = None,
    sector: int | None = None,
    beside: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> Protection:
    """Write a copy of a file that survives damage, or write recovery data to keep beside a file or folder.

    The copy is a `.sherd`, which holds the whole file. The recovery data is a `.glue`, which is small and leaves the
    data usable as it is.

    Give either `extra`, or one or both of `breaks` and `loss`. With none of them, `extra` is 10%.

    Args:
        source: The path of the file. With `beside`, it may be a folder. It is left unchanged.
        output: The path to write, or a folder to write in. The default is the source's with `.sherd` or `.glue` added.
        extra: The space to spend on protection: a number of bytes, or text such as `"1MB"`, `"64KiB"` or `"25%"`. A
            percentage is of the source.
        breaks: The most cuts to survive.
        loss: The most that may go missing as well, written as `extra` is. A percentage is of the protected file.
        sector: The size of the disk's sectors, such as 512 or 4096. Each block of a `.sherd` then fills one sector, so
            the sectors may come back in any order. It does not go with `beside`.
        beside: Write a `.glue` instead of a `.sherd`.
        force: Replace an output that already exists.
        progress: A function to call during long work, as `progress(stage, done, total)`. `total` is 0 if unknown.

    Returns:
        What was written, and the damage that it is sure to survive.

    Raises:
        InputError: The source cannot be read, changes while it is read, or is a folder without `beside`. Also if the
            output exists, an amount is malformed or past a limit, or `extra` comes with `breaks` or `loss`.

    Examples:
        >>> from pathlib import Path
        >>> from potsherd import files
        >>> _ = Path("notes.txt").write_text("potsherd " * 10_000)
        >>> made = files.protect("notes.txt", breaks=10, loss="2kB")
        >>> made.output, made.breaks, made.loss
        ('notes.txt.sherd', 10, 2000)
        >>> files.protect("notes.txt", beside=True).output
        'notes.txt.glue'
    """
    wish, progress = parse_wish(extra, breaks, loss, sector), progress or silent
    path = as_path(source, "the source")
    output = None if output is None else as_path(output, "the output")
    if beside:
        return protect_beside(path, output, wish, force, progress)
    if os.path.isdir(path):
        raise InputError(f"{label(path)} is a folder; protect it with --beside, or make an archive of it first")
    target = _output_path(path, output)
    name = b"" if path == "-" else os.fsencode(os.path.basename(path))[:MAX_NAME_BYTES]

    with made_folder(os.path.dirname(target) if output and names_a_folder(output) else None):
        check_output(target, force, [path])
        status = status_of(path, sys.stdin)
        with reading_sized(path, MAX_FILE_BYTES) as (file, size):
            plan = plan_file(size, size + trailer_bytes(len(name)), wish)
            original = Source(path, file, size, status)
            with writing(target, force, private=True) as out:
                trailer = Trailer(name, size, original.digest(progress), original.attributes)
                framing = trailer.framing(plan.geometry)
                write_sherd(out, framing, _payload(original, trailer, framing), progress)
                restrict_like(out, [status] if status else [])

    geometry = plan.geometry
    return Protection(
        output=target,
        identifier=framing.identifier.hex(),
        size=size,
        protected_size=geometry.size,
        breaks=plan.breaks,
        loss=plan.loss,
        block_size=geometry.block_bytes,
        blocks=geometry.total,
        blocks_needed=geometry.needed,
        flipped_bits=geometry.spare,
        lost_run=max(0, geometry.spare - 1) * geometry.block_bytes,
        is_minimum=plan.is_minimum,
    )


def _output_path(source: str, output: str | None) -> str:
    if output is None:
        return "-" if source == "-" else source + ".sherd"
    if names_a_folder(output) and source != "-":
        return os.path.join(output, os.path.basename(source) + ".sherd")
    return output


def _payload(source: Source, trailer: Trailer, framing: Framing) -> Iterator[tuple[int, bytes]]:
    """The file, its padding and its trailer, as batches of symbols with their first index."""
    geometry, batch = framing.geometry, blocks_in_a_batch(framing)
    first, rest = 0, b""
    for data in source.read(batch * geometry.symbol_bytes):
        if len(data) == batch * geometry.symbol_bytes:
            yield first, data
            first += batch
        else:
            rest = data
    room = geometry.needed * geometry.symbol_bytes - trailer.size
    yield first, rest + trailer.packed(geometry.version).rjust(room, b"\0")
