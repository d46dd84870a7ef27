"""The folder that holds an archive's manifest and groups. It is untrusted: no link in it is followed for writing."""

import os
import re
import stat
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO

from potsherd.errors import DecodeError, InputError
from potsherd.media.files.advice import as_argument
from potsherd.media.io import system
from potsherd.media.io.atomic import AtomicFile
from potsherd.media.io.folder import Place
from potsherd.media.io.metadata import mode_like, owner_to_give, restrict_like, set_owner
from potsherd.media.io.placement import is_hidden_name
from potsherd.media.io.streams import StrPath, as_path, label, reason, unwritable
from potsherd.progress import silent

from .entry import UnsoundManifestError
from .group_file import Label, open_group_file, write_manifest_glue
from .manifest import GROUP_NAME, ArchiveManifest, read_archive_manifest

USUAL_NAME = ".potsherd"
MANIFEST, PROGRESS = "manifest.txt", "updating.txt"
_MANIFEST_GLUE = re.compile(r"manifest-([0-9]{1,18})\.glue")
_GROUP_FILE = re.compile(rf"group-({GROUP_NAME.pattern})\.glue")
_README = b"""This folder holds recovery data for an archive, written by potsherd.

manifest.txt lists each file with its SHA-256, size, time and mode, in columns that tabs separate.
In a path, \\\\ stands for a backslash and \\xNN for one byte. To check the files without potsherd,
run this in the archive's folder. It calls a file missing if its path has such an escape:

    awk -F '\\t' '$1 == "file" || $1 == "doubtful" { print $2 "  ./" $8 }' .potsherd/manifest.txt | sha256sum -c

Each group-*.glue holds Reed-Solomon parity for some of the files. 'potsherd archive repair' mends them with it.
manifest-*.glue is a copy of the manifest that survives damage.
"""


def has_a_stores_name(path: str) -> bool:
    """Whether it is called like a store's .glue."""
    return any(pattern.fullmatch(os.path.basename(path)) for pattern in (_GROUP_FILE, _MANIFEST_GLUE))


class Store:
    def __init__(self, folder: StrPath, path: StrPath | None) -> None:
        self.folder = as_path(folder, "the folder")
        if not os.path.isdir(self.folder):
            why = "is not a folder" if os.path.lexists(self.folder) else "does not exist"
            raise InputError(f"{label(self.folder)} {why}")
        self._is_named = path is not None
        self.path = os.path.join(self.folder, USUAL_NAME) if path is None else as_path(path, "the store")
        if path is None and os.path.lexists(self.path) and not system.is_real_folder(os.lstat(self.path)):
            raise InputError(f"{label(self.path)} is not a real folder; if it is a link, name its target with --store")
        if (os.path.realpath(self.folder) + os.sep).startswith(os.path.realpath(self.path) + os.sep):
            raise InputError(f"the store {label(self.path)} would hold the archive itself; give it a folder of its own")
        self.problems: list[str] = []
        """What `load` found wrong with the manifest's two forms."""
        self._protected: Sequence[os.stat_result] = ()
        self._is_new = False

    def command(self, name: str) -> str:
        """As advice gives it."""
        store = f" --store {as_argument(self.path)}" if self._is_named else ""
        return f"potsherd archive {name} {as_argument(self.folder)}{store}"

    def file(self, name: str) -> str:
        return os.path.join(self.path, name)

    def group_path(self, name: str) -> str:
        return self.file(f"group-{name}.glue")

    def manifest_glue(self, generation: int) -> str:
        return self.file(f"manifest-{generation}.glue")

    def names(self) -> list[str]:
        try:
            return sorted(os.listdir(self.path))
        except FileNotFoundError:
            return []
        except OSError as error:
            raise InputError(f"cannot read {label(self.path)}: {reason(error)}") from None

    def group_names(self) -> list[str]:
        return [found[1] for found in map(_GROUP_FILE.fullmatch, self.names()) if found]

    def generations(self) -> list[int]:
        """Of the manifest's .glue files, the newest first."""
        return sorted((int(found[1]) for found in map(_MANIFEST_GLUE.fullmatch, self.names()) if found), reverse=True)

    def read(self, name: str) -> bytes | None:
        """None if it is not there, or is no file, or the disk fails on it."""
        try:
            with Place.at(self.file(name)).open_file() as file:
                return file.read() if stat.S_ISREG(os.fstat(file.fileno()).st_mode) else None
        except PermissionError as error:
            raise InputError(f"cannot read {label(self.file(name))}: {reason(error)}") from None
        except OSError:
            return None

    def load(self) -> ArchiveManifest | None:
        """The newest sound manifest, in either form."""
        self.problems = []
        manifest = from_text = self._read_manifest(MANIFEST)
        for generation in self.generations():
            if manifest is None or generation > manifest.generation:
                manifest = self.manifest_in_glue(generation) or manifest
        if manifest is None:
            return None
        if manifest is not from_text and not self.is_mid_commit(manifest):
            state = "out of date" if from_text else "damaged" if os.path.lexists(self.file(MANIFEST)) else "missing"
            self.problems.append(f"{label(self.file(MANIFEST))} is {state}")
        if not self.size_of(self.manifest_glue(manifest.generation)):
            self.problems.append(f"{label(self.manifest_glue(manifest.generation))} is missing")
        return manifest

    def is_mid_commit(self, manifest: ArchiveManifest) -> bool:
        """Whether the update that made this manifest was stopped before it had written both forms and tidied up."""
        progress = self.progress()
        return progress is not None and progress.generation == manifest.generation

    def require_manifest(self) -> ArchiveManifest:
        if manifest := self.load():
            return manifest
        if self.strays(None) or self.has_traces_of_a_manifest():
            raise self.needs_repair("has no sound manifest")
        if self.progress():
            raise DecodeError(f"the first update did not finish; '{self.command('update')}' goes on with it")
        raise InputError(f"there is no archive in {label(self.path)}; '{self.command('update')}' starts one")

    def has_traces_of_a_manifest(self) -> bool:
        return os.path.lexists(self.file(MANIFEST)) or bool(self.generations())

    def needs_repair(self, why: str) -> DecodeError:
        return DecodeError(f"{label(self.path)} {why}; run '{self.command('repair')}'")

    def manifest_in_glue(self, generation: int) -> ArchiveManifest | None:
        with ExitStack() as stack, suppress(UnsoundManifestError):
            path = self.manifest_glue(generation)
            glue = open_group_file(path, stack, silent) if self.size_of(path) else None
            if glue and glue.label.is_manifest and (found := read_archive_manifest(glue.text)).generation == generation:
                return found
        return None

    def progress(self) -> ArchiveManifest | None:
        """The header of the manifest that an update was working on."""
        return self._read_manifest(PROGRESS)

    def _read_manifest(self, name: str) -> ArchiveManifest | None:
        with suppress(UnsoundManifestError):
            return read_archive_manifest(self.read(name) or b"")
        return None

    @staticmethod
    def size_of(path: str) -> int | None:
        try:
            status = os.stat(path)
        except OSError:
            return None
        return status.st_size if stat.S_ISREG(status.st_mode) else None

    def unfinished_groups(self, manifest: ArchiveManifest | None) -> list[str]:
        """Those that an interrupted update wrote."""
        progress = self.progress()
        if not progress or progress.generation != (manifest.generation if manifest else 0) + 1:
            return []
        if manifest and manifest.archive != progress.archive:
            return []
        return [name for name in self.group_names() if name.startswith(f"{progress.generation}-")]

    def strays(self, manifest: ArchiveManifest | None) -> list[str]:
        """The groups that neither the manifest nor the record of progress accounts for."""
        known = {*self.unfinished_groups(manifest), *((*manifest.groups, *manifest.retired) if manifest else ())}
        return [name for name in self.group_names() if name not in known]

    @contextmanager
    def locked(self) -> Iterator[None]:
        """For the one writer. It makes the store if need be."""
        from filelock import FileLock, Timeout

        try:
            if not os.path.isdir(self.path):
                with suppress(FileExistsError):
                    Place.at(os.path.normpath(self.path)).make_folder()
                    self._is_new = True
            if os.path.lexists(lock := self.file("lock")) and not stat.S_ISREG(os.lstat(lock).st_mode):
                system.remove(lock)
            held = FileLock(lock, timeout=0)
            held.acquire()
        except Timeout:
            raise InputError(f"another update or repair is at work on {label(self.path)}; try again after it") from None
        except OSError as error:
            raise unwritable(label(self.path), error) from None
        try:
            yield
        finally:
            held.release()

    def restrict_like(self, protected: Sequence[os.stat_result]) -> None:
        """Parity reveals data, so the store is no more open than the most private thing in the archive.

        A store that we have just made is as open as that allows. If root makes it for one user's files, it is theirs.
        """
        self._protected = protected
        with suppress(OSError):  # not every file system has modes
            owner = owner_to_give(os.stat(self.folder))
            if self._is_new and owner and all(each.st_uid == owner[0] for each in protected):
                for path in (self.file("lock"), os.path.normpath(self.path)):
                    set_owner(Place.at(path), owner)
            status = os.stat(self.path)
            readers = mode_like(protected, status.st_gid) & (stat.S_IRGRP | stat.S_IROTH)
            may_enter = readers | readers >> 2
            closed = ~may_enter & (stat.S_IRGRP | stat.S_IXGRP | stat.S_IROTH | stat.S_IXOTH)
            os.chmod(self.path, stat.S_IMODE(status.st_mode) & ~closed | (may_enter if self._is_new else 0))

    @contextmanager
    def writing(self, path: str) -> Iterator[BinaryIO]:
        """The file takes its name once it is whole and on the disk. It belongs to whoever owns the store."""
        with AtomicFile(self.path, label(path), private=True) as new:
            yield new.file
            folder = os.stat(self.path)
            if owner := owner_to_give(folder):
                set_owner(Place.at(new.path), owner)
            restrict_like(new.file, [folder, *self._protected])
            new.publish(path, force=True)

    def write(self, name: str, data: bytes) -> None:
        with self.writing(self.file(name)) as file:
            file.write(data)

    def begin(self, manifest: ArchiveManifest) -> None:
        """Accounts for the groups of this generation before the first is written."""
        self.write(PROGRESS, manifest.header().text())

    def commit(self, manifest: ArchiveManifest) -> None:
        """Its groups are on the disk already. A kill at any point leaves the old archive or the new one."""
        text = manifest.text()
        with self.writing(self.manifest_glue(manifest.generation)) as file:
            write_manifest_glue(file, Label(manifest.archive, manifest.generation, is_manifest=True), text)
        self.write(MANIFEST, text)
        self.problems = []
        self.tidy(manifest)

    def tidy(self, manifest: ArchiveManifest) -> None:
        """Remove what this manifest, which is on the disk in both forms, has made needless."""
        needless = [self.group_path(name) for name in manifest.retired]
        needless += [self.manifest_glue(each) for each in self.generations() if each < manifest.generation]
        needless += [self.file(name) for name in self.names() if is_hidden_name(name)]
        if not self.unfinished_groups(manifest):
            needless.append(self.file(PROGRESS))
        for path in filter(os.path.lexists, needless):
            try:
                system.remove(path)
            except OSError as error:
                raise InputError(f"cannot remove {label(path)}: {reason(error)}") from None
        if self.read("README.txt") != _README:
            self.write("README.txt", _README)
