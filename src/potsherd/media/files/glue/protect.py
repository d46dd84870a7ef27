"""Protects a file or folder with a .glue beside it."""

import logging
import os
import shlex
from functools import partial

from potsherd.errors import InputError
from potsherd.media.files.exclusions import Exclusions
from potsherd.media.files.old_output import OldOutput
from potsherd.media.files.request import Request
from potsherd.media.files.results import Protection
from potsherd.media.files.stored_files import files_of_manifest
from potsherd.media.io.atomic import is_stream, writing
from potsherd.media.io.metadata import restrict_like
from potsherd.media.io.room import require_room
from potsherd.media.io.streams import label
from potsherd.media.io.system import place_key
from potsherd.progress import Progress
from potsherd.wording import counted, in_bytes, listed, printable, quoted

from .format import Shape
from .manifest import Kind
from .plan import loss_survived, plan_glue
from .rungs import temporary_bytes
from .tree import Tree
from .writer import batch_bytes, least_memory, readings, spare_memory, write_glue

_MOST_READINGS_UNANNOUNCED = 3
_MOST_LISTED = 20
_log = logging.getLogger(__name__)


def root_named(path: str, request: Request) -> str:
    """The path, ending in the name of what it leads to."""
    if path == "-":
        raise InputError("--beside needs data that stays where it is, so give a file or a folder")
    if request.sector:
        raise InputError("--sector goes with a .sherd: data that stays as it is cannot be laid out in sectors")
    trimmed = path.rstrip(os.sep + (os.altsep or ""))
    root = os.path.realpath(path) if os.path.basename(trimmed) in ("", ".", "..") else trimmed
    if not os.path.basename(root):
        raise InputError(f"{label(path)} has no name, and nothing can lie beside it; protect the folders in it")
    return root


def protect_beside(
    root: str, target: str, request: Request, exclusions: Exclusions, force: bool, progress: Progress
) -> Protection:
    if os.path.isdir(root) and not is_stream(target) and is_inside(target, root):
        raise InputError(f"{label(target)} would lie in the folder that it protects; choose a place outside it")
    tree = Tree(root, exclusions, progress)
    plan = plan_glue(tree.size, sum(len(entry.packed()) for entry in tree.entries), request)
    shape, old = plan.shape, OldOutput(target, root)
    require_room(target, shape.geometry.size, temporary_bytes(shape.geometry, spare_memory(shape)), least_memory(shape))
    _warn_of_many_readings(root, shape)
    with writing(target, force, private=True, publish=old.publish) as out:
        data = partial(tree.data, batch_bytes(shape))
        framing = write_glue(out, shape, lambda: tree.packed_manifest, data, progress)
        assert tree.manifest
        old.compare(partial(files_of_manifest, tree.manifest), progress)
        restrict_like(out, tree.statuses)

    warnings = (*_warnings(tree, exclusions), *old.warnings())
    return Protection(
        output=target,
        identifier=framing.identifier.hex(),
        size=tree.size,
        protected_size=tree.size + shape.geometry.size,
        breaks=plan.breaks,
        loss=plan.loss,
        block_size=shape.leaf_bytes,
        blocks=shape.leaves + shape.rungs,
        blocks_needed=shape.leaves + shape.shares,
        flipped_bits=shape.rungs - shape.shares,
        lost_run=loss_survived(shape, breaks=2),
        is_minimum=plan.is_minimum,
        kind="glue",
        notes=(*_notes(tree), *warnings),
        warnings=warnings,
        excluded=tuple(tree.excluded),
        damaged=tuple(old.damaged),
        kept=old.kept,
    )


def _warn_of_many_readings(root: str, shape: Shape) -> None:
    """It is logged, not returned, as the user should hear it before the wait."""
    if readings(shape) <= _MOST_READINGS_UNANNOUNCED:
        return
    folder = root if os.path.isdir(root) else os.path.dirname(root) or os.curdir
    _log.warning(
        "One .glue for %s must read its %s %d times, because its recovery data is computed a part at a time. "
        "'potsherd archive update %s' reads the data once.",
        label(root),
        in_bytes(shape.size),
        readings(shape),
        printable(shlex.quote(folder)),
    )


def is_inside(path: str, folder: str) -> bool:
    """It compares the folders themselves, as a name may be spelled in several ways."""
    key, inner = place_key(folder), os.path.realpath(path)
    while (outer := os.path.dirname(inner)) != inner:
        if place_key(outer) == key:
            return True
        inner = outer
    return False


def _notes(tree: Tree) -> list[str]:
    notes = []
    if tree.entries[0].kind == Kind.FOLDER:
        kinds = [entry.kind for entry in tree.entries[1:]]
        files, folders = counted(kinds.count(Kind.FILE), "file"), counted(kinds.count(Kind.FOLDER), "subfolder")
        notes.append(f"It covers {files} and {folders}. Each file that is lost or damaged counts as two more cuts.")
        if links := kinds.count(Kind.LINK):
            notes.append(f"It keeps {counted(links, 'link')} as text, without what a link leads to.")
    if tree.excluded:
        notes.append(f"Excluded {listed([label(path) for path in tree.excluded], _MOST_LISTED)}.")
    return notes


def _warnings(tree: Tree, exclusions: Exclusions) -> list[str]:
    warnings = []
    if tree.left_out:
        warnings.append(f"Left out pipes, sockets and devices: {listed([label(path) for path in tree.left_out])}.")
    if unused := listed([quoted(pattern) for pattern in exclusions.unused], _MOST_LISTED):
        warnings.append(f"Nothing matches --exclude {unused}. A pattern is relative to the folder that is protected.")
    return warnings
