"""Settles which of the protected files in a heap must come back."""

import os
from contextlib import suppress

from potsherd.errors import DecodeError, InputError
from potsherd.media.io.streams import label
from potsherd.media.io.system import file_key
from potsherd.progress import Progress
from potsherd.wording import listed, quoted

from . import selection as choosing
from .blocks import FoundBlocks
from .glue import gathering
from .glue.reader import Account
from .report import Outcome
from .sherd.reader import Candidate
from .sources import PROTECTED_SUFFIXES


def want_all(outcome: Outcome, progress: Progress) -> None:
    sherds = choosing.outermost(outcome.candidates, progress)
    glues = [glue for glue in outcome.glues if not _shows_through(glue, sherds, progress)]
    outcome.wanted_glues = glues = gathering.solve_outermost(glues, progress)
    outcome.wanted = [each for each in sherds if _is_named(each) or not gathering.is_held(each.identity, glues)]
    _note_blanks(outcome)
    inner = [each.identifier for each in outcome.candidates if each not in outcome.wanted]
    for identifier in inner + [glue.glued.identifier for glue in outcome.glues if glue not in glues]:
        outcome.notes.append(f"{identifier} is stored inside another of these files, and comes back with it.")


def _note_blanks(outcome: Outcome) -> None:
    """Junk costs nothing, but a file that was named as a protected one must hold something."""
    found = [*outcome.candidates, *(glue.glued.rungs for glue in outcome.glues)]
    with_blocks = {source for blocks in found for source in blocks.sources}
    keys = {file_key(source.path, source.status) for source in with_blocks if source.status}

    def has_blocks(path: str) -> bool:
        return os.path.exists(path) and file_key(path, os.stat(path)) in keys

    named = [path for path in outcome.inputs.named if path.lower().endswith(PROTECTED_SUFFIXES)]
    outcome.blank = [path for path in named if not os.path.isdir(path) and not has_blocks(path)]
    in_folders = [each for each in outcome.inputs.all if not each.is_named and each not in with_blocks]
    if suspects := [label(each.path) for each in in_folders if each.looks_protected]:
        outcome.notes.append(f"Found no block in {listed(suspects)}, despite the name. Such a file may be lost.")


def want_selected(outcome: Outcome, select: str, progress: Progress) -> None:
    if not isinstance(select, str):
        raise InputError(f"select must be a name or an identifier, as text, not {type(select).__name__}")
    outcome.wanted = choosing.selected(outcome.candidates, select, progress)
    for glue in outcome.glues:
        if glue.glued.identifier == select.strip().lower() or glue.is_called(select.rstrip(os.sep)):
            gathering.solve(glue, progress)
            outcome.wanted_glues.append(glue)
    if not (outcome.wanted or outcome.wanted_glues):
        held = outcome.listing(outcome.candidates, outcome.glues)
        raise InputError(
            f"no file in the heap is known as {quoted(select)}. It holds {held}. "
            "Select one by its name, or by the identifier that comes first"
        )


def want_only_one(outcome: Outcome, progress: Progress) -> Candidate | Account:
    """The largest, provided that the others are copies of it or mere strays."""
    if len(outcome.wanted) + len(outcome.wanted_glues) == 1:
        return outcome.wanted[0] if outcome.wanted else outcome.wanted_glues[0]
    choosing.learn_names(outcome.wanted, progress)
    if outcome.wanted_glues and (glue := _want_only_one_glue(outcome)):
        return glue
    largest = outcome.wanted[0]
    copies = [each for each in outcome.wanted if each is largest or choosing.are_the_same(each, largest)]
    main = next((each for each in copies if each.is_recoverable), largest)
    others = [each for each in outcome.wanted if each not in copies]
    if main.is_recoverable and not all(choosing.is_stray(other, main) for other in others):
        raise outcome.too_many_for_one_output(main.identifier)
    outcome.notes += [f"Passed over blocks of another file, {outcome.described(other)}." for other in others]
    outcome.wanted = [main]
    return main


def _is_named(blocks: FoundBlocks) -> bool:
    return any(source.is_named and source.looks_protected for source in blocks.sources)


def _shows_through(glue: Account, sherds: list[Candidate], progress: Progress) -> bool:
    """A broken block of a .sherd lays bare any .glue that it holds."""
    if any(source.path.lower().endswith(".glue") for source in glue.glued.rungs.sources):
        return False
    with suppress(DecodeError):
        return any(glue.glued.identity in each.holds(progress) for each in sherds if choosing.is_damaged(each))
    return False


def _want_only_one_glue(outcome: Outcome) -> Account | None:
    """None if a .sherd is to be written. What cannot be recovered and was not named is passed over as a stray."""
    glues = [glue for glue in outcome.wanted_glues if glue.glued.description or _is_named(glue.glued.rungs)]
    glues = [glue for glue in glues if not any(each.is_recoverable and glue.is_of(each) for each in outcome.wanted)]
    if not glues and outcome.wanted:
        outcome.notes += [f"Passed over a recovery file, {glue.described()}." for glue in outcome.wanted_glues]
        outcome.wanted_glues = []
        return None
    main, *others = sorted(glues or outcome.wanted_glues[:1], key=lambda glue: not glue.glued.is_recoverable)
    rivals = [glue for glue in others if not main.digest or (glue.name, glue.digest) != (main.name, main.digest)]
    sherds = [each for each in outcome.wanted if not main.is_of(each)]
    if rivals or any(each.is_recoverable or _is_named(each) or choosing.name_of(each) == main.name for each in sherds):
        raise outcome.too_many_for_one_output(main.glued.identifier)
    strays = [*map(outcome.described, sherds), *(glue.described() for glue in outcome.wanted_glues if glue is not main)]
    outcome.notes += [f"Passed over blocks of another file, {stray}." for stray in strays]
    outcome.wanted, outcome.wanted_glues = [], [main]
    return main
