"""Protects a file or folder with a .glue beside it."""

import os

from potsherd.errors import InputError
from potsherd.media.files.request import Request
from potsherd.media.files.results import Protection
from potsherd.media.io.atomic import is_stream, writing
from potsherd.media.io.metadata import restrict_like
from potsherd.media.io.streams import label
from potsherd.media.io.system import place_key
from potsherd.progress import Progress
from potsherd.wording import counted, listed

from .manifest import Kind
from .plan import loss_survived, plan_glue
from .tree import Tree
from .writer import write_glue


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


def protect_beside(root: str, target: str, request: Request, force: bool, progress: Progress) -> Protection:
    if os.path.isdir(root) and not is_stream(target) and is_inside(target, root):
        raise InputError(f"{label(target)} would lie in the folder that it protects; choose a place outside it")
    tree = Tree(root, progress)
    plan = plan_glue(tree.size, sum(len(entry.packed()) for entry in tree.entries), request)
    with writing(target, force, private=True) as out:
        framing = write_glue(out, plan.shape, tree.manifest(progress).packed(), tree.data, progress)
        restrict_like(out, tree.statuses)

    shape = plan.shape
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
        notes=(*_notes(tree), *_warnings(tree)),
        warnings=tuple(_warnings(tree)),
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
    return notes


def _warnings(tree: Tree) -> list[str]:
    left_out = listed([label(path) for path in tree.left_out])
    return [f"Left out pipes, sockets and devices: {left_out}."] if left_out else []
