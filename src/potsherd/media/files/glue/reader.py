"""One .glue and its data, as far as a heap holds them."""

import os
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from contextlib import ExitStack
from hashlib import sha256
from typing import BinaryIO

from potsherd.errors import InputError
from potsherd.media.files.advice import PROTECT_AGAIN
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.found import Found
from potsherd.media.files.frame import framing_of, is_glue
from potsherd.media.files.partial import Gaps
from potsherd.media.files.results import FoundFile
from potsherd.media.files.scan import BlockIndex
from potsherd.media.files.sources import Source
from potsherd.media.io.folder import Place
from potsherd.media.io.streams import StrPath, label
from potsherd.media.io.system import place_key
from potsherd.progress import Progress
from potsherd.wording import counted, in_bytes, listed, printable

from .cached_reader import CachedReader
from .data_folder import DataFolder
from .decoder import GlueDecoder
from .restore import TreeWriter, gaps_by_file


def glue_in(index: BlockIndex, source: Source) -> bytes | None:
    """The identity of the .glue that this input is, if its blocks there outweigh any others."""
    sizes: Counter[bytes] = Counter()
    for identity, runs in index.runs.items():
        framing = framing_of(identity)
        assert framing
        sizes[identity] = framing.block_bytes * sum(run.stop - run.first for run in runs if run.source is source)
    return next((identity for identity, size in sizes.most_common(1) if size and is_glue(identity)), None)


def glues_in(index: BlockIndex, data: StrPath | None, checks_in_place: bool, stack: ExitStack) -> list["FoundGlue"]:
    """The largest first. A .glue that was named brings the data beside it."""
    reader, identities = CachedReader(index.sources), sorted(filter(is_glue, index.runs))
    glues = {each: FoundGlue(FoundBlocks(index, each), reader, stack, checks_in_place) for each in identities}
    named = [each for each in index.sources.all if each.is_named and not each.spool] if glues else []
    candidates = [each for each in named if each.looks_protected or len(named) == 1]
    named_glues = [(source, glues[identity]) for source in candidates if (identity := glue_in(index, source))]
    if data is not None and index.runs and len({glue for _, glue in named_glues}) != 1:
        raise InputError("--data goes with one .glue, given by its name; give any other pieces as further paths")
    for source, glue in named_glues:
        is_only_a_glue = source.looks_protected or source.size <= glue.blocks.geometry.size
        if glue.decoder.description and not glue.beside and (is_only_a_glue or data is not None):
            glue.beside = DataFolder(glue.decoder, source.path, data)
    return sorted(glues.values(), key=lambda glue: -glue.bulk if glue.decoder.description else 0)


class FoundGlue(Found):
    kind = "glue"

    def __init__(self, rungs: FoundBlocks, reader: CachedReader, stack: ExitStack, checks_in_place: bool) -> None:
        super().__init__(rungs)
        self.decoder, self._checks_in_place = GlueDecoder(rungs, reader, stack), checks_in_place
        self.fault = self.decoder.why_unsound
        self.beside: DataFolder | None = None

    @property
    def stored_name(self) -> bytes | None:
        return self.decoder.manifest.entries[0].name if self.decoder.description else None

    @property
    def content_id(self) -> bytes | None:
        if not (description := self.decoder.description):
            return None
        if self.is_folder:
            return sha256(description.packed_manifest).digest()
        return description.manifest.entries[0].content

    @property
    def bulk(self) -> int:
        return self.blocks.bytes_found + (self.decoder.manifest.size if self.decoder.description else 0)

    @property
    def is_folder(self) -> bool:
        return self.decoder.description is not None and self.decoder.manifest.is_folder

    @property
    def is_recoverable(self) -> bool:
        return self.decoder.is_recoverable

    @property
    def has_data(self) -> bool:
        return bool(self.decoder.description and self.decoder.data.known)

    @property
    def sources_read(self) -> Sequence[Source]:
        return self.decoder.searched

    def locate(self, progress: Progress) -> None:
        if self.beside:
            self.decoder.locate(self.beside.source_lists(), progress, self.beside.at_own_path)
            self.beside.compare(progress)
            return
        self.decoder.locate([self.decoder.reader.sources.all], progress)
        if self._checks_in_place and self.is_recoverable:
            self._compare_in_place(progress)

    def _compare_in_place(self, progress: Progress) -> None:
        """For a .glue that was met in a folder, with its data still beside it.

        A search by contents cannot tell that files were renamed or swapped, or that a link or an empty file is gone.
        """
        for source in (each for each in self.blocks.sources if each.looks_like_a_glue):
            try:
                beside = DataFolder(self.decoder, source.path, None)
            except InputError:  # it is unclear which data is meant, as it may well be among pieces
                continue
            if os.path.exists(beside.root):
                beside.compare(progress)
                if not self.beside or beside.missing or beside.changed:
                    self.beside = beside

    def learn_name(self, progress: Progress) -> None:
        """The rungs gave it at once, if they could."""

    def enclosed(self, others: Mapping[bytes, Found], progress: Progress) -> list[Found]:
        held = [others[identity] for identity in self.decoder.held if identity in others]
        return [each for each in held if not each.blocks.is_named]

    def verify(self, progress: Progress) -> None:
        self.decoder.verify(progress)
        self.is_verified = True

    def write(self, out: BinaryIO, progress: Progress) -> None:
        TreeWriter(self.decoder, self.name or "", self.decoder.manifest.size, progress).write_file(0, out)
        self.is_verified = self.is_recoverable

    def write_folder(self, place: Place, shown: str, progress: Progress) -> list[str]:
        writer = TreeWriter(self.decoder, shown, self.decoder.manifest.size, progress)
        writer.write(0, place)
        writer.sync()
        self.is_verified = self.is_recoverable
        return writer.links_refused

    def gaps(self) -> dict[str, Gaps]:
        names_down_to = self.decoder.manifest.names_down_to
        return {os.sep.join(names_down_to(number)): gaps for number, gaps in gaps_by_file(self.decoder).items()}

    def repair_command_for(self, path: str) -> str | None:
        if self.beside and os.path.exists(path) and place_key(path) == place_key(self.beside.root):
            return self.beside.repair_command
        return None

    def _damaged_paths(self) -> list[str]:
        if self.beside:
            return self.beside.paths(sorted(self.beside.missing + self.beside.changed))
        if not self.decoder.searched:
            return []
        manifest, whole = self.decoder.manifest, self.decoder.whole
        return [manifest.path_under(self.name or "", number) for number, _ in manifest.files() if number not in whole]

    def described(self) -> FoundFile:
        decoder, rungs = self.decoder, self.blocks
        shape = decoder.description.shape if decoder.description else None
        leaves, damaged = shape.leaves if shape else 0, self._damaged_paths()
        leaves_missing = decoder.leaves_missing if decoder.searched else leaves
        return FoundFile(
            identifier=self.identifier,
            name=self.name,
            size=shape.size if shape else None,
            sha256=self.content_id.hex() if self.content_id and not self.is_folder else None,
            block_size=shape.leaf_bytes if shape else rungs.geometry.block_bytes,
            blocks=leaves + rungs.geometry.total,
            # Rungs that stand in for leaves also give the description.
            blocks_needed=leaves + max(0, rungs.geometry.needed - leaves_missing),
            blocks_found=leaves - leaves_missing + rungs.found,
            verified=self.is_back,
            output=self.output,
            intact=self.is_back and rungs.is_intact and not damaged,
            partial=self.partial,
            missing=tuple(decoder.data.gaps) if self.partial else (),
            kind=self.kind,
            damaged=tuple(damaged),
            searched=bool(decoder.searched) or not shape,
        )

    def _damage(self) -> list[str]:
        """Of data that lies beside its .glue, and of the .glue itself."""
        of_data = self.beside.damage() if self.beside else []
        return of_data + [f"{label(source.path)} is damaged" for source in self.blocks.damaged_copies]

    def how_to_mend(self, shared: Container[Source]) -> list[str]:
        if not (damage := self._damage()):
            return []
        advice = f"'{self.beside.repair_command}' mends that" if self.beside else "protect the data again"
        return [f"{'; '.join(damage)}: {advice}"]

    def why_too_little(self) -> str:
        decoder, rungs = self.decoder, self.blocks
        where = listed([label(source.path) for source in rungs.sources], 3)
        sound = f"{rungs.found:,} of its {counted(rungs.geometry.total, 'block')}"
        if not decoder.description:
            return (
                f"the recovery file {self.identifier}, in {where}, has {sound}, and needs {rungs.geometry.needed:,} "
                f"even to tell what it protects. Look for more of it, or {PROTECT_AGAIN}"
            )
        size, unknown = decoder.manifest.size, sum(stop - start for start, stop in decoder.data.gaps)
        reach = in_bytes(rungs.found * decoder.description.shape.leaf_bytes)
        found = f"{in_bytes(size - unknown)} of its {in_bytes(size)} was" if unknown < size else "none of it was"
        state = "".join(f"{each}. " for each in self._damage())
        return (
            f"cannot recover {printable(self.name)} ({self.identifier}): {found} found in long enough pieces. "
            f"The recovery file, in {where}, has {sound}, which mend at most {reach}, "
            f"or {counted(rungs.found, 'place')}. {state}{self._what_to_try()}"
        )

    def _what_to_try(self) -> str:
        if self.partial:
            return f"Wrote what was found as {printable(self.partial)}; {printable(self.partial)}.txt lists the rest"
        more = "Give 'potsherd recover' any other pieces or copies of the data together with the .glue"
        if self.has_data:
            return f"{more}; or save what was found with 'potsherd recover --partial'"
        return f"If the data lies elsewhere, name it with --data. Or g{more[1:]}" if self.beside else more
