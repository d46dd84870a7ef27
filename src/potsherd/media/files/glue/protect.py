"""Writes a .glue."""

import os

from potsherd.errors import InputError
from potsherd.media.files.names import made_folder, names_a_folder
from potsherd.media.files.results import Protection
from potsherd.media.files.sherd.plan import Wish
from potsherd.media.io.atomic import check_output, is_stream, writing
from potsherd.media.io.metadata import restrict_like
from potsherd.media.io.streams import label
from potsherd.media.io.system import place_key
from potsherd.progress import Progress
from potsherd.wording import counted, listed

from .manifest import Kind
from .original import Tree
from .plan import loss_survived, plan_glue
from .writer import write_glue

SUFFIX = ".glue"


def protect_beside(path: str, output: str | None, wish: Wish, force: bool, progress: Progress) -> Protection:
    if path == "-":
        raise InputError("--beside needs data that stays where it is, so give a file or a folder")
    if wish.sector:
        raise InputError("--sector goes with a .sherd: data that stays as it is cannot be laid out in sectors")
    root = _named(path)
    name = os.path.basename(root)
    into_folder = output is not None and names_a_folder(output)
    target = root + SUFFIX if output is None else os.path.join(output, name + SUFFIX) if into_folder else output
    if os.path.isdir(root) and not is_stream(target) and is_inside(target, root):
        raise InputError(f"{label(target)} would lie in the folder that it protects; choose a place outside it")

    with made_folder(output if into_folder else None):
        if os.path.lexists(root):  # or else that is the thing to say
            check_output(target, force, [root])
        tree = Tree(root, name, progress)
        plan = plan_glue(tree.size, sum(len(entry.packed()) for entry in tree.entries), wish)
        with writing(target, force, private=True) as out:
            framing = write_glue(out, plan.shape, tree.listing(progress).packed(), tree.data, progress)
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
        notes=tuple(_notes(tree)),
    )


def _named(path: str) -> str:
    """The path, ending in the name of what it leads to."""
    trimmed = path.rstrip(os.sep + (os.altsep or ""))
    root = os.path.realpath(path) if os.path.basename(trimmed) in ("", ".", "..") else trimmed
    if not os.path.basename(root):
        raise InputError(f"{label(path)} has no name, and nothing can lie beside it; protect the folders in it")
    return root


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
    if tree.left_out:
        notes.append(f"Left out pipes, sockets and devices: {listed([label(path) for path in tree.left_out])}.")
    return notes
