"""Which .glue files a heap holds, and their data."""

import os
from collections.abc import Sequence
from contextlib import ExitStack

from potsherd.errors import InputError
from potsherd.media.files.frame import is_glue
from potsherd.media.files.scan import Heap
from potsherd.media.io.streams import StrPath
from potsherd.progress import Progress

from .cached_reader import Shelf
from .data_folder import Beside, glue_in
from .decoder import Glued
from .protect import SUFFIX
from .reader import Account


def accounts_in(heap: Heap, data: StrPath | None, stack: ExitStack) -> list[Account]:
    """The largest first. A .glue that was named brings the data beside it."""
    shelf = Shelf(heap.inputs)
    accounts = {each: Account(Glued(heap, each, shelf, stack)) for each in sorted(heap.runs) if is_glue(each)}
    named = [each for each in heap.inputs.all if each.is_named and not each.spool] if accounts else []
    glues = [(each, glue_in(heap, each)) for each in named if each.looks_protected or len(named) == 1]
    glues = [(source, identity) for source, identity in glues if identity]
    if data is not None and heap.runs and len({identity for _, identity in glues}) != 1:
        raise InputError("--data goes with one .glue, given by its name; give any other pieces as further paths")
    for source, identity in glues:
        assert identity
        account = accounts[identity]
        is_only_a_glue = source.looks_protected or source.size <= account.glued.rungs.geometry.size
        if account.glued.description and not account.beside and (is_only_a_glue or data is not None):
            account.beside = Beside(account.glued, source.path, data)
    return sorted(accounts.values(), key=lambda each: -each.glued.listing.size if each.glued.description else 0)


def solve(account: Account, progress: Progress) -> None:
    glued, beside = account.glued, account.beside
    glued.solve(beside.heaps() if beside else [glued.shelf.inputs.all], progress)
    if beside:
        beside.compare(progress)


def compare_in_place(accounts: Sequence[Account], progress: Progress) -> None:
    """For each .glue that was met in a folder, with its data still beside it.

    A search by contents cannot tell that files were renamed or swapped, or that a link or an empty file is gone.
    """
    for account in (each for each in accounts if each.is_back and not each.beside):
        for source in account.glued.rungs.sources:
            if source.path.lower().endswith(SUFFIX) and (beside := _still_beside(account.glued, source.path)):
                beside.compare(progress)
                if not account.beside or beside.missing or beside.changed:
                    account.beside = beside


def _still_beside(glued: Glued, glue: str) -> Beside | None:
    try:
        beside = Beside(glued, glue, None)
    except InputError:  # it is unclear which data is meant, as it may well be among pieces
        return None
    return beside if os.path.exists(beside.root) else None


def solve_outermost(accounts: Sequence[Account], progress: Progress) -> list[Account]:
    """Solve each but those that are themselves a part of another's data, and return the ones solved."""
    for glued in (each.glued for each in accounts if each.glued.description and len(accounts) > 1):
        glued.shelf.find_whole(glued.listing, glued.shelf.inputs.all, progress)  # so that no other searches these
    solved: list[Account] = []
    for account in accounts:
        if account.beside or not is_held(account.glued.identity, solved):
            solve(account, progress)
            solved.append(account)
    return [each for each in solved if each.beside or len(solved) == 1 or not is_held(each.glued.identity, solved)]


def is_held(identity: bytes, accounts: Sequence[Account]) -> bool:
    return any(identity in each.glued.held for each in accounts)
