"""Mends many protected files, one after another."""

import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from potsherd.errors import DecodeError, InputError, PotsherdError
from potsherd.media.io.streams import StrPath, label
from potsherd.progress import Progress, silent
from potsherd.wording import counted, listed

from .advice import glue_beside
from .recover import recover
from .repair import repair_one
from .results import Repair
from .sources import GLUE_SUFFIX, PROTECTED_SUFFIXES, Sources

_MOST_LISTED = 50


def repair_all(paths: StrPath | Iterable[StrPath], *, progress: Progress | None = None) -> list[Repair]:
    """Mend several `.sherd` and `.glue` files as `repair` does. One that fails does not stop the rest.

    A set that lies inside the data of another is mended as a part of that data.

    Args:
        paths: A path, or several: `.sherd` and `.glue` files, or folders that hold them at any depth.
        progress: A function to call during long work, as `progress(stage, done, total)`. `total` is 0 if unknown.

    Returns:
        What was done for each, with those that needed mending first.

    Raises:
        DecodeError: Some could not be mended, or none was found. The error's `details` has the others as `repairs`, and
            the path and the error of each of those as `failures`.
        InputError: A path does not exist, or a folder is itself the data of a `.glue`.

    Examples:
        >>> import os
        >>> from pathlib import Path
        >>> from potsherd import files
        >>> os.mkdir("notes")
        >>> for name in ("notes/a", "notes/b"):
        ...     _ = Path(name).write_text(name)
        ...     _ = files.protect(name, beside=True)
        >>> os.remove("notes/b")
        >>> [done.intact for done in files.repair_all("notes")]
        [False, True]
    """
    with ExitStack() as stack:
        sources = Sources(paths, stack)
    progress, asked = progress or silent, {Path(os.path.realpath(path)) for path in sources.named}
    repairs: list[Repair] = []
    failures: dict[str, str] = {}
    covered: set[str] = set()
    """The protected files that are a part of another's data."""
    sets_at: dict[Path, list[str]] = defaultdict(list)
    """Those that were mended, by the places of their own files and their data."""
    doubts: dict[str, str] = {}
    """Those that may not be intact in the end, each with what to say if so."""
    for path in _protected_files(sources):
        if os.path.realpath(path) in covered:
            continue
        try:
            done, root, inner = repair_one(path, None, False, progress)
        except PotsherdError as error:
            failures[path] = str(error).rstrip(".")
            continue
        repairs.append(done)
        covered.update(map(os.path.realpath, inner))
        wanted = [each for each in inner if not asked.isdisjoint(_and_above(each)) and not _is_just_a_file(each)]
        doubts |= {each: _was_damaged_before(each, path) for each in wanted}
        for written in done.restored:
            for place in _and_above(written):
                doubts |= {earlier: _disagree(earlier, path) for earlier in sets_at.get(place, ())}
        for place in {Path(os.path.realpath(path)), Path(os.path.realpath(root))}:
            sets_at[place].append(path)
    failures |= {path: why for path, why in doubts.items() if not _is_intact(path, progress)}
    repairs = [done for done in repairs if done.path not in failures or not done.intact]
    repairs.sort(key=lambda done: done.intact)
    if failures:
        raise _some_failed(failures, repairs)
    return repairs


def _protected_files(sources: Sources) -> list[str]:
    """The shallowest first and .glue before .sherd, so that a set comes before those inside its data."""
    named = [path for path in sources.named if not os.path.isdir(path)]
    for folder in filter(os.path.isdir, sources.named):
        if (glue := glue_beside(folder)) and glue not in named:
            raise InputError(f"to mend {label(folder)}, give repair its recovery file, {label(glue)}")
    met = [path for source in sources.all for path in (source.path, *source.other_paths) if not os.path.islink(path)]
    found = dict.fromkeys([*named, *(path for path in met if path.lower().endswith(PROTECTED_SUFFIXES))])
    if not found:
        where = listed([label(path) for path in sources.named])
        raise DecodeError(
            f"no .sherd or .glue in {where}; if it holds pieces, get the data out with 'potsherd recover'"
        )
    return sorted(
        found, key=lambda path: (os.path.abspath(path).count(os.sep), path.count("."), not path.endswith(GLUE_SUFFIX))
    )


def _and_above(path: str) -> list[Path]:
    real = Path(os.path.realpath(path))
    return [real, *real.parents]


def _is_just_a_file(path: str) -> bool:
    """A .glue is, without its data."""
    return path.lower().endswith(GLUE_SUFFIX) and not os.path.lexists(path[: -len(GLUE_SUFFIX)])


def _is_intact(path: str, progress: Progress) -> bool:
    try:
        return recover(path, check=True, strict=True, progress=progress).intact
    except PotsherdError:
        return False


def _was_damaged_before(inner: str, outer: str) -> str:
    return (
        f"{label(inner)} is not intact, and was not when {label(outer)} was made; "
        "repair it by itself, and then protect the outer one again"
    )


def _disagree(earlier: str, later: str) -> str:
    return (
        f"{label(earlier)} and {label(later)} protect different versions of the same files, which are now as "
        f"{label(later)} has them; repair the right one by itself, and then protect the other's data again"
    )


def _some_failed(failures: dict[str, str], repairs: list[Repair]) -> DecodeError:
    total = len({*failures, *(done.path for done in repairs)})
    sentences = [f"could not mend {len(failures):,} of {counted(total, 'set')}"]
    sentences += [why if label(path) in why else f"{label(path)}: {why}" for path, why in failures.items()][
        :_MOST_LISTED
    ]
    if len(failures) > _MOST_LISTED:
        sentences.append("--json lists the rest")
    if mended := [label(done.path) for done in repairs if not (done.intact or done.path in failures)]:
        sentences.append(f"Mended {listed(mended, _MOST_LISTED)}")
    if kept := [label(path) for done in repairs for path in done.kept_files or filter(None, [done.kept])]:
        sentences.append(f"What was replaced is kept as {listed(kept, _MOST_LISTED)}")
    return DecodeError(".\n".join(sentences) + ".").with_details(
        repairs=[asdict(done) for done in repairs],
        failures=[{"path": path, "error": why} for path, why in failures.items()],
    )
