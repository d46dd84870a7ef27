"""Names what is recovered, and writes it there: all of it, or under a name that shows otherwise, what arrived."""

import os
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from potsherd.errors import DecodeError, InputError
from potsherd.media.io.atomic import AtomicFile, AtomicFolder, check_output, is_stream, write_bytes, writing
from potsherd.media.io.placement import with_affixes
from potsherd.media.io.streams import label, output_label, unwritable
from potsherd.media.io.system import folded, is_refused_name, name_key
from potsherd.progress import Progress
from potsherd.wording import listed, printable

from .found import Found
from .names import portable_name
from .partial import LIST_SUFFIX, SUFFIX, list_of_gaps


@contextmanager
def noting_faults(found: Found) -> Iterator[None]:
    """One file that fails its SHA-256 does not stop the others."""
    try:
        yield
    except DecodeError as error:
        found.fault = str(error)


def output_names(found: Sequence[Found]) -> dict[Found, str]:
    """Where different things have one name, whole or not, none gets the bare name: that would be choosing one."""
    names = {each: each.name or _stand_in_name(each) for each in found}
    versions = {(name_key(name), each.version) for each, name in names.items()}
    with_stand_ins = Counter(name for name, _ in versions)
    stored = Counter(name for name, (stored_name, _) in versions if stored_name is not None)
    for each, name in names.items():
        if (stored if each.is_recoverable else with_stand_ins)[name_key(name)] > 1:
            names[each] = _with_identifier(each, name)
    return names


def _stand_in_name(found: Found) -> str:
    """If the stored name is lost, that of the one input may do."""
    sources = found.blocks.sources
    if len(sources) == 1 and sources[0].looks_protected:
        return os.path.splitext(os.path.basename(sources[0].path))[0]
    return f"recovered-{found.identifier}"


def _with_identifier(found: Found, name: str) -> str:
    return with_affixes(f"{found.identifier}-", name)


class Destination:
    """Each result is left in its `Found`."""

    def __init__(self, partial: bool, force: bool, inputs: Collection[str], progress: Progress) -> None:
        self._partial, self._force, self._inputs, self._progress = partial, force, inputs, progress
        self._links_refused: dict[Found, list[str]] = {}
        self.notes: list[str] = []

    def to_path(self, found: Found, path: str) -> None:
        self._require_free({found: path}, is_chosen_by_user=True)
        if found.is_recoverable:
            with noting_faults(found):
                self._write(found, path)
                self._note_written(found, path)
        elif self._is_worth_saving(found):
            self._save_partial(found, path)

    def into_folder(self, wanted: Sequence[Found], folder: str) -> None:
        """Nothing appears there until all the names are known to be free. Some are learnt only in writing."""
        paths = self._paths_in(folder, wanted)
        self._require_free({each: path for each, path in paths.items() if each.name or not each.is_recoverable})
        with ExitStack() as stack:
            staged = self._stage_each(paths, stack)
            paths = self._paths_in(folder, wanted)
            self._require_free({each: paths[each] for each in staged})
            self._publish_each(staged, paths)

        written = {each.version: each for each in staged}
        for each in wanted:
            if each.is_back and not each.output and (twin := written.get(each.version)):
                each.output = twin.output
                self.notes.append(f"{each.identifier} was not needed: a .{twin.kind} holds the same file.")
            elif not each.is_recoverable and each.version not in written and self._is_worth_saving(each):
                self._save_partial(written.setdefault(each.version, each), paths[each])
        for name in sorted({each.name or "" for each in staged if os.path.basename(paths[each]) != each.name}):
            self.notes.append(f"The heap holds several versions of {printable(name)}, so each has its identifier.")

    def _paths_in(self, folder: str, wanted: Sequence[Found]) -> dict[Found, str]:
        names = output_names(wanted)
        for each in (each for each in wanted if not each.is_recoverable):  # leave room for the suffixes
            names[each] = with_affixes("", names[each], LIST_SUFFIX).removesuffix(LIST_SUFFIX)
        return {each: os.path.join(folder, name) for each, name in names.items()}

    def _stage_each(self, paths: dict[Found, str], stack: ExitStack) -> dict[Found, AtomicFile | AtomicFolder]:
        """What was protected twice is written once, and verified twice."""
        staged: dict[Found, AtomicFile | AtomicFolder] = {}
        versions: set[object] = set()
        for found, path in paths.items():
            if found.is_recoverable:
                with noting_faults(found):
                    if found.version in versions:
                        found.verify(self._progress)
                        continue
                    atomic = self._stage(found, path, stack)
                    if found.version not in versions:
                        staged[found] = atomic
                        versions.add(found.version)
        return staged

    def _stage(self, found: Found, path: str, stack: ExitStack) -> AtomicFile | AtomicFolder:
        if found.is_folder:
            tree = stack.enter_context(AtomicFolder(os.path.dirname(path), label(path)))
            self._links_refused[found] = found.write_folder(tree.place, path, self._progress)
            return tree
        file = stack.enter_context(AtomicFile(os.path.dirname(path), label(path), private=True))
        found.write(file.file, self._progress)
        file.close()
        return file

    def _publish_each(self, staged: dict[Found, AtomicFile | AtomicFolder], paths: dict[Found, str]) -> None:
        written: set[object] = set()
        for found, atomic in staged.items():
            folder, name = os.path.split(path := paths[found])
            if os.path.lexists(path) and _key_of(path) in written:  # the folder ignores letter case
                path = os.path.join(folder, _with_identifier(found, name))
            try:
                atomic.publish(path, self._force)
            except OSError as error:
                if not (is_refused_name(error) or isinstance(error, FileNotFoundError)):
                    raise unwritable(label(path), error) from None
                path = os.path.join(folder, portable_name(os.fsencode(name), found.identifier))
                atomic.publish(path, force=False)
            written.add(_key_of(path))
            self._note_written(found, path)

    def _write(self, found: Found, path: str) -> None:
        if found.is_folder:
            with ExitStack() as stack:
                self._stage(found, path, stack).publish(path, self._force)
        else:
            with writing(path, self._force, private=True) as out:
                found.write(out, self._progress)

    def _note_written(self, found: Found, path: str) -> None:
        found.output = path
        if links := [label(link) for link in self._links_refused.get(found, ())]:
            found.fault = f"all was written to {label(path)} but {listed(links)}, as links cannot be made there"

    def _is_worth_saving(self, found: Found) -> bool:
        return self._partial and found.has_data

    def _save_partial(self, found: Found, stem: str) -> None:
        with noting_faults(found):
            self._write(found, stem + SUFFIX)
            gaps = list_of_gaps(os.path.basename(stem) + SUFFIX, found.gaps(), is_size_known=found.name is not None)
            write_bytes(stem + LIST_SUFFIX, gaps, self._force)
            found.partial = stem + SUFFIX

    def _require_free(self, paths: dict[Found, str], is_chosen_by_user: bool = False) -> None:
        taken: list[str] = []
        for found, path in paths.items():
            if found.is_recoverable:
                taken += self._taken(found, path, is_chosen_by_user)
            elif self._is_worth_saving(found):
                taken += self._taken(found, path + SUFFIX) + self._taken_by_a_file(found, path + LIST_SUFFIX)
        if taken and not self._force:
            shown = [printable(path) for path in dict.fromkeys(taken)]
            raise InputError(
                f"{listed(shown)} already {'exists' if len(shown) == 1 else 'exist'}, so nothing was written; "
                "choose another folder with -o, or replace with --force"
            )

    def _taken(self, found: Found, path: str, is_chosen_by_user: bool = False) -> list[str]:
        """The path, if only `force` would replace what is there. It raises if not even that may."""
        if command := found.repair_command_for(path):
            raise InputError(
                f"{label(path)} is the protected data itself; choose another place with -o, or mend it with '{command}'"
            )
        if not found.is_folder:
            return self._taken_by_a_file(found, path, is_chosen_by_user)
        if is_stream(path):
            raise InputError(f"{printable(found.name)} is a folder, and cannot be written to {output_label(path)}")
        if os.path.lexists(path):  # it may hold files of which nothing is known here
            raise InputError(f"{label(path)} already exists, and a folder is never replaced; choose another with -o")
        return []

    def _taken_by_a_file(self, found: Found, path: str, is_chosen_by_user: bool = False) -> list[str]:
        if not is_chosen_by_user and os.path.lexists(path) and (os.path.islink(path) or not os.path.isfile(path)):
            raise InputError(f"{printable(path)} exists and is not a plain file; name the output with -o")
        if path == "-" or os.path.lexists(path):
            check_output(path, True, {*self._inputs, *(source.path for source in found.sources_read)})
        return [path] if os.path.lexists(path) and not is_stream(path) else []


def _key_of(path: str) -> object:
    """Where files have no numbers, names that may be one file are taken to be."""
    return os.lstat(path).st_ino or folded(path)
