"""Recovers the protected files in a heap, and fails unless all that were asked for came back."""

import os
from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack, suppress

from potsherd.errors import DecodeError, InputError
from potsherd.media.io.atomic import check_output, is_stream
from potsherd.media.io.streams import StrPath, as_path
from potsherd.media.io.system import name_key
from potsherd.progress import Progress, silent
from potsherd.wording import printable

from . import partial as salvaging
from . import selection as choosing
from . import wanting
from .destinations import Delivery, require_free, to_file
from .glue import gathering
from .glue import restore as glue_delivering
from .glue.reader import Account
from .names import made_folder, names_a_folder, with_affixes
from .report import Outcome
from .results import HeapReport
from .scan import Heap
from .sources import Inputs


def recover(
    paths: StrPath | Iterable[StrPath],
    output: StrPath | None = None,
    *,
    select: str | None = None,
    data: StrPath | None = None,
    check: bool = False,
    strict: bool = False,
    partial: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> HeapReport:
    """Get protected files back from whatever is left of them.

    The inputs together are called the *heap*. Junk, repeats, and the names and order of the pieces do not matter. Each
    file's SHA-256 is verified before it appears.

    Args:
        paths: A path, or several: `.sherd` or `.glue` files, pieces of them, folders at any depth, or disk images. A
            `.glue` that is named brings in the data beside it.
        output: The file to write, or a folder if it exists or ends in `/`. In a folder, each file gets its stored name.
            The default is the current folder.
        select: The name or identifier of the one file to recover. The default is all that are found.
        data: The path of a `.glue`'s data, if that does not lie beside it.
        check: Only find out whether the files can be recovered, and keep nothing.
        strict: With `check`, count any damage as a failure, even if it can be mended.
        partial: If a file is lost, save what arrived of it as `NAME.partial` before raising the error.
        force: Replace an output that already exists.
        progress: A function to call during long work, as `progress(stage, done, total)`. `total` is 0 if unknown.

    Returns:
        What was found, and where each file was written.

    Raises:
        DecodeError: A file that was asked for did not come back, none was found, or `strict` found damage. The error's
            `report` is a `HeapReport` of what was found and written.
        InputError: A path does not exist, an output exists, or the arguments conflict or do not say which file to
            write.

    Examples:
        >>> from pathlib import Path
        >>> from potsherd import DecodeError, files
        >>> _ = Path("notes.txt").write_text("potsherd " * 10_000)
        >>> made = files.protect("notes.txt", breaks=10, loss="2%")
        >>> pieces = files.shatter(made.output, "heap", breaks=10, loss="2%", seed=1)
        >>> [(file.name, file.verified) for file in files.recover(pieces, "again.txt").files]
        [('notes.txt', True)]

        When too much is lost, the error's report says how many blocks are still needed.

        >>> too_few = made.block_size * (made.blocks_needed - 3)
        >>> _ = Path("stump").write_bytes(Path(made.output).read_bytes()[:too_few])
        >>> try:
        ...     files.recover("stump", check=True)
        ... except DecodeError as error:
        ...     print(error.report.files[0].margin)
        -3
    """
    progress, target = progress or silent, "." if output is None else as_path(output, "the output")
    to_folder = names_a_folder(target)
    if strict and not check:
        raise InputError("--strict goes with --check")
    if partial and (check or is_stream(target)):
        raise InputError("--partial writes files with names that show it, so it takes neither --check nor a stream")
    if not (check or to_folder):
        check_output(target, force)

    with ExitStack() as stack:
        heap = Heap(Inputs(paths, stack), progress)
        outcome = Outcome(heap.inputs, choosing.candidates_in(heap), gathering.accounts_in(heap, data, stack))
        if not heap.runs:
            raise outcome.nothing_found()
        if select is None:
            wanting.want_all(outcome, progress)
        else:
            wanting.want_selected(outcome, select, progress)
        if check:
            _verify(outcome, progress)
            gathering.compare_in_place(outcome.wanted_glues, progress)
        elif to_folder:
            with made_folder(target):
                _into_folder(outcome, target, partial, force, progress)
                return outcome.conclude(strict)  # in here, so that a failure leaves no empty folder
        else:
            _into_file(outcome, target, partial, force, progress)
        return outcome.conclude(strict)


def _verify(outcome: Outcome, progress: Progress) -> None:
    for candidate in outcome.wanted:
        try:
            if candidate.is_recoverable and not candidate.is_verified:
                candidate.verify(progress)
        except DecodeError as error:
            outcome.failures[candidate] = error
    for glued in (glue.glued for glue in outcome.wanted_glues if glue.glued.is_recoverable):
        with suppress(DecodeError):  # it notes its own fault
            glued.verify(progress)


def _into_file(outcome: Outcome, path: str, partial: bool, force: bool, progress: Progress) -> None:
    check_output(path, force, outcome.inputs.paths)
    candidate = wanting.want_only_one(outcome, progress)
    if isinstance(candidate, Account):
        glue_delivering.require_room(candidate, path, partial, force)
        glue_delivering.deliver(candidate, path, partial, force, progress)
    elif candidate.is_recoverable:
        try:
            to_file(candidate, path, force, progress)
            outcome.written[candidate] = path
        except DecodeError as error:
            outcome.failures[candidate] = error
    elif partial and choosing.has_data(candidate):
        require_free(salvaging.paths_from([path]), force, outcome.inputs.paths)
        outcome.salvaged[candidate] = salvaging.salvage(candidate, path, force, progress)


def _into_folder(outcome: Outcome, folder: str, partial: bool, force: bool, progress: Progress) -> None:
    to_salvage = [each for each in outcome.wanted if partial and not each.is_recoverable and choosing.has_data(each)]
    stems = {each: salvaging.stem_in(folder, each, len(to_salvage) > 1) for each in to_salvage}
    require_free(salvaging.paths_from(stems.values()), force, outcome.inputs.paths)
    glue_paths = _paths_for_glues(outcome, folder)
    for glue, path in glue_paths.items():
        glue_delivering.require_room(glue, path, partial, force)

    delivery = Delivery(folder, outcome.wanted, outcome.inputs.paths, force)
    delivery.run([each for each in outcome.wanted if each.is_recoverable], progress)
    outcome.written, outcome.failures = delivery.written, delivery.failures
    for name in sorted(delivery.renamed):
        outcome.notes.append(f"The heap holds several versions of {printable(name)}, so each has its identifier.")
    for candidate in (each for each in outcome.lost() if each in stems):
        outcome.salvaged[candidate] = salvaging.salvage(candidate, stems[candidate], force, progress)
    for glue in (each for each in outcome.wanted_glues if each.name and each not in glue_paths):
        outcome.notes.append(f"{glue.glued.identifier} was not needed: a .sherd holds the same file.")
    written: dict[str, Account] = {}
    for glue, path in glue_paths.items():
        if path in written:  # one file was protected twice
            glue.glued.is_verified, glue.output = written[path].is_back, written[path].output
        else:
            glue_delivering.deliver(written.setdefault(path, glue), path, partial, force, progress)


def _paths_for_glues(outcome: Outcome, folder: str) -> dict[Account, str]:
    """Those that can be recovered come first. One whose name something different also has takes its identifier too."""
    described = [glue for glue in outcome.wanted_glues if glue.name]
    contents = {(glue.name, glue.digest or glue.glued.identity) for glue in described}
    contents |= {(choosing.name_of(each), each.trailer.digest) for each in outcome.wanted if each.trailer}
    versions, paths = Counter(name_key(name or "") for name, _ in contents), {}
    for glue in sorted(described, key=lambda glue: not glue.glued.is_recoverable):
        if not any(each.is_recoverable and glue.is_of(each) for each in outcome.wanted):
            prefix = f"{glue.glued.identifier}-" if versions[name_key(glue.name or "")] > 1 else ""
            room = "" if glue.glued.is_recoverable else salvaging.LIST_SUFFIX
            paths[glue] = os.path.join(folder, with_affixes(prefix, glue.name or "", room).removesuffix(room))
    return paths
