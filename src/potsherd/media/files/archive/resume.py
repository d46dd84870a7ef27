"""Takes over the groups that an interrupted update finished. Each says itself which files it holds."""

from contextlib import ExitStack, suppress
from hashlib import sha256

from potsherd.progress import Bytes, Progress, silent

from .contents import FileRange, NotReadError, read_range
from .encoder import FileToEncode
from .entry import Entry, Kind, Part, PartKey, UnsoundManifestError, key_of
from .group_file import GroupFile, open_group_file
from .manifest import ArchiveManifest, Group, read_archive_manifest
from .store import Store


def group_of(name: str, file: GroupFile) -> Group:
    """Its line in a manifest."""
    assert file.decoder.description
    shape, rungs = file.decoder.description.shape, file.decoder.rungs
    return Group(
        name, shape.size, len(file.parts), shape.leaf_bytes, shape.rungs, rungs.geometry.size, rungs.identifier
    )


class UnfinishedWork:
    def __init__(self, store: Store, manifest: ArchiveManifest, names: list[str], progress: Progress) -> None:
        """`manifest` is the next one. It gains the groups, and any that no file then uses is retired as usual."""
        self._folder, self._progress = store.folder, progress
        self._files: dict[tuple[str, int, int], Entry] = {}
        self.parts: dict[PartKey, Part] = {}
        entries: list[Entry] = []
        for done, name in enumerate(names):
            progress("Resuming", done, len(names))
            with ExitStack() as stack, suppress(UnsoundManifestError):
                file = open_group_file(store.group_path(name), stack, silent)
                if file and file.is_intact and file.label.archive == manifest.archive:
                    entries += list(read_archive_manifest(file.text).entries())
                    manifest.groups[name] = group_of(name, file)
            if name not in manifest.groups:
                manifest.retired.append(name)
        ours = set(names) & manifest.groups.keys()
        for entry in sorted(entries, key=lambda entry: (entry.kind != Kind.PARTIAL, len(entry.parts))):
            self.parts |= {key_of(part): part for part in entry.parts if part.group in ours}
            if all(part.group in ours for part in entry.parts):
                self._files[entry.path, entry.size, entry.modified_ns] = entry

    def file_for(self, present: Entry) -> FileToEncode:
        """With as many parts as were finished."""
        entry = self._files.get((present.path, present.size, present.modified_ns))
        if entry is None:
            return FileToEncode.new(present)
        file = FileToEncode(present, present._replace(kind=entry.kind, digest=entry.digest, parts=entry.parts))
        with suppress(NotReadError):
            if entry.kind != Kind.PARTIAL or self._hash_again(file):
                return file
        return FileToEncode.new(present)

    def _hash_again(self, file: FileToEncode) -> bool:
        """The state of a SHA-256 cannot be saved, so the start of the one file that was cut short is read again."""
        file.so_far, done = sha256(), 0
        total = sum(part.size for part in file.entry.parts)
        for offset, part in file.entry.parts_with_offsets():
            digest = sha256()
            for data in read_range(self._folder, FileRange(file.present, offset, part.size)):
                digest.update(data)
                file.so_far.update(data)
                done += len(data)
                self._progress(Bytes("Resuming"), done, total)
            if digest.digest() != part.digest:
                return False
        return total < file.entry.size
