"""One .glue and its data, as far as a heap holds them."""

import os
from collections.abc import Collection, Container, Sequence
from contextlib import ExitStack, suppress
from enum import Enum, auto
from hashlib import sha256
from typing import BinaryIO

from potsherd.media.files.advice import PROTECT_AGAIN, as_argument
from potsherd.media.files.blocks import FoundBlocks
from potsherd.media.files.found import Found
from potsherd.media.files.partial import Gaps
from potsherd.media.files.results import FoundFile
from potsherd.media.files.sources import Source
from potsherd.media.io.folder import Place
from potsherd.media.io.streams import label
from potsherd.media.io.system import place_key
from potsherd.progress import Progress, silent
from potsherd.wording import counted, in_bytes, listed, printable

from .cached_reader import CachedReader
from .data_folder import DataFolder
from .decoder import GlueDecoder
from .manifest import Kind
from .ownership import moved_and_damaged, why_foreign
from .restore import TreeWriter, gaps_by_path, write_tree
from .search_order import MOST_WIDE_SEARCHES, SearchOrder

_MOST_MOVES_LISTED = 6


class Purpose(Enum):
    CHECK = auto()
    """Every copy is compared with the manifest."""
    WRITE = auto()
    """Only those that the user named are."""


class FoundGlue(Found):
    kind = "glue"

    def __init__(
        self, rungs: FoundBlocks, reader: CachedReader, order: SearchOrder, purpose: Purpose, stack: ExitStack
    ) -> None:
        super().__init__(rungs)
        self._order, self._purpose, self._stack = order, purpose, stack.enter_context(ExitStack())
        self.decoder = GlueDecoder(rungs, reader, self._stack)
        self.fault = self.decoder.why_unsound
        self.copies: list[DataFolder] = []
        self._obstacles: dict[DataFolder, str] = {}
        """Why `repair` would refuse a copy."""
        self._moved: list[str] = []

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

    @property
    def stands_in_place(self) -> bool:
        return any(os.path.lexists(copy.root) for copy in self.copies)

    def locate(self, progress: Progress) -> None:
        if not self.decoder.description:
            return
        own = {copy: self._order.own_files(copy) for copy in self.copies}
        named = next((copy.glue_path for copy in self.copies if copy.glue.is_named), None)
        suppliers = self._search([source for sources in own.values() for source in sources], named, progress)
        if self._purpose != Purpose.CHECK:
            self.copies = [copy for copy in self.copies if copy.glue.is_named]
        for copy in self.copies:
            copy.compare(progress)
            self._moved += moved_and_damaged(self.decoder, copy)
            if self.is_recoverable and not self._is_intact(copy):
                supplies_blocks = not suppliers.isdisjoint(own[copy])
                if obstacle := self._obstacle(copy, own[copy], supplies_blocks, progress):
                    self._obstacles[copy] = obstacle

    def _search(self, own: list[Source], named_glue: str | None, progress: Progress) -> set[Source]:
        """Returns the files that gave a block at any stage. A later stage may find whole files in place of theirs."""
        suppliers: set[Source] = set()
        at_own_path = next((copy.at_own_path for copy in self.copies if os.path.exists(copy.root)), None)
        for sources in self._order.lists(self.decoder.manifest, own, named_glue):
            self.decoder.locate([sources], progress, at_own_path)
            suppliers |= self.decoder.data.sources()
            if self.is_recoverable:
                break
        return suppliers

    def _is_intact(self, copy: DataFolder) -> bool:
        return copy.is_intact and copy.glue not in self.blocks.damaged_copies

    def _obstacle(self, copy: DataFolder, own: list[Source], supplies_blocks: bool, progress: Progress) -> str | None:
        if copy.is_a_disk and not copy.is_intact:
            return (
                f"{label(copy.root)} is a device, which is never written to; get a copy with 'potsherd recover' and -o"
            )
        if len(self.copies) == 1 and (foreign := why_foreign(self.decoder, copy, own, supplies_blocks)):
            return foreign
        had_help = self.blocks.sources != [copy.glue] or not self.decoder.data.sources().issubset(own)
        if had_help and len(self.decoder.reader.sources.all) > 1 and not self._is_enough_alone(copy, own, progress):
            inputs = " ".join(map(as_argument, self.decoder.reader.sources.named[:_MOST_MOVES_LISTED]))
            return (
                f"{label(copy.glue_path)} is not enough alone; "
                f"get a new copy with 'potsherd recover {inputs} --select {self.identifier} -o NEW'"
            )
        return None

    def _is_enough_alone(self, copy: DataFolder, own: list[Source], progress: Progress) -> bool:
        """`repair` sees one .glue and what lies around it."""
        with ExitStack() as stack:
            alone = GlueDecoder(self.blocks.only_in(copy.glue), self.decoder.reader, stack)
            if alone.description:
                alone.locate(
                    self._order.lists(alone.manifest, own, copy.glue_path, uses_inputs=False),
                    progress,
                    copy.at_own_path,
                )
            return alone.is_recoverable

    def obstacle(self, copy: DataFolder) -> str | None:
        return self._obstacles.get(copy)

    def learn_name(self, progress: Progress) -> None:
        """The rungs gave it at once, if they could."""

    def enclosed(self, others: Collection[Found], progress: Progress) -> list[Found]:
        """Those that lie only among its data's files, and of which no block was found that its data lacks."""
        if not (self.is_recoverable and others):
            return []
        return self.decoder.among_the_files(others, {*self.decoder.data.sources(), *self.sources_held})

    @property
    def sources_held(self) -> list[Source]:
        if not self.decoder.description:
            return []
        contents = {(entry.size, entry.content) for _, entry in self.decoder.manifest.files()}
        reader = self.decoder.reader
        whole = [each for each in self.decoder.searched if each in reader.whole_files]
        found = [each for each in whole if (each.size, reader.digest(each, silent)) in contents]
        entries = zip(self.decoder.manifest.names, self.decoder.manifest.entries, strict=True)
        empty = {name for name, entry in entries if not entry.size}
        found += [each for each in self.decoder.searched if not each.size and os.path.basename(each.path) in empty]
        for copy in self.copies:
            for path in copy.paths(copy.changed):
                with suppress(OSError):
                    found += filter(None, [copy.source_at(path, os.lstat(path))])
        return found

    def release(self) -> None:
        self._stack.close()
        self.decoder.release()

    def verify(self, progress: Progress) -> None:
        self.decoder.verify(progress)
        self.is_verified = True

    def write(self, out: BinaryIO, progress: Progress) -> None:
        TreeWriter(self.decoder, self.name or "", self.decoder.manifest.size, progress).write_file(0, out)
        self.is_verified = self.is_recoverable

    def write_folder(self, place: Place, shown: str, progress: Progress) -> list[str]:
        links_refused = write_tree(self.decoder, place, shown, self.notes, progress)
        self.is_verified = self.is_recoverable
        return links_refused

    def gaps(self) -> dict[str, Gaps]:
        return gaps_by_path(self.decoder)

    def hashes(self) -> dict[str, str]:
        manifest, roots = self.decoder.manifest, [copy.root for copy in self.copies] or [self.name or ""]
        files = [
            (number, entry.content.hex()) for number, entry in enumerate(manifest.entries) if entry.kind == Kind.FILE
        ]
        return {manifest.path_under(root, number): digest for root in roots for number, digest in files}

    def repair_command_for(self, path: str) -> str | None:
        key = place_key(path) if os.path.exists(path) else None
        return next((copy.repair_command for copy in self.copies if place_key(copy.root) == key), None)

    def _damaged_paths(self) -> list[str]:
        if self.copies:
            return [path for copy in self.copies for path in copy.damaged_paths()]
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
            edited=tuple(path for copy in self.copies for path in copy.paths(copy.edited)),
            copies={copy.glue_path: self.is_back and self._is_intact(copy) for copy in self.copies},
            searched=bool(decoder.searched) or not shape,
        )

    def _damage(self, copy: DataFolder) -> list[str]:
        return copy.damage() + [f"{label(copy.glue_path)} is damaged"] * (copy.glue in self.blocks.damaged_copies)

    def _other_damage(self) -> list[str]:
        paired = {copy.glue for copy in self.copies}
        return [f"{label(source.path)} is damaged" for source in self.blocks.damaged_copies if source not in paired]

    def _all_damage(self) -> list[str]:
        return [*(each for copy in self.copies for each in self._damage(copy)), *self._other_damage(), *self.moves()]

    def moves(self) -> list[str]:
        rest = len(self._moved) - _MOST_MOVES_LISTED
        return self._moved[:_MOST_MOVES_LISTED] + [f"So do {rest:,} more"] * (rest > 0)

    def how_to_mend(self, shared: Container[Source]) -> list[str]:
        advice = [f"{'; '.join(damage)}: {self._cure(copy)}" for copy in self.copies if (damage := self._damage(copy))]
        advice += [f"{damage}: protect the data again" for damage in self._other_damage()]
        return [*self.moves(), *advice]

    def whereabouts(self) -> str:
        damaged = [label(copy.glue_path) for copy in self.copies if not self._is_intact(copy)]
        return listed(damaged, 3) or super().whereabouts()

    def _cure(self, copy: DataFolder) -> str:
        if not copy.glue.looks_protected and not copy.glue.is_named:
            return (
                f"that is by {label(copy.glue_path)}, an earlier recovery file. If the data is as you want it, delete "
                f"that file. Otherwise '{copy.repair_command}' goes back to it"
            )
        if not os.path.lexists(copy.root) and len(self.copies) > 1:
            cure = self._obstacles.get(copy) or f"'{copy.repair_command}' mends that"
            return f"{cure}. If {label(copy.glue_path)} is only a spare, add .spare to its name"
        if copy in self._obstacles:
            return self._obstacles[copy]
        if not copy.edited:
            return f"'{copy.repair_command}' mends that"
        if len(copy.edited) < len(copy.changed) and self.is_folder:
            return (
                f"what is changed has a new time, so it may be your own work, and '{copy.repair_command}' would set "
                "that aside too. Take the damaged files from a new copy, made with 'potsherd recover' and -o. "
                "For a folder that changes, 'potsherd archive' mends rot and keeps edits"
            )
        then = "'potsherd archive' suits a folder that changes" if self.is_folder else "protect it again, with --force"
        return f"'{copy.repair_command}' mends that. If the change is your own, {then}"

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
        state = "".join(f"{each}. " for each in self._all_damage())
        return (
            f"cannot recover {printable(self.name)} ({self.identifier}): {found} found in long enough pieces. "
            f"The recovery file, in {where}, has {sound}, which mend at most {reach}, "
            f"or {counted(rungs.found, 'place')}. {state}{self._what_to_try()}"
        )

    def _what_to_try(self) -> str:
        if self.partial:
            return f"Wrote what was found as {printable(self.partial)}; {printable(self.partial)}.txt lists the rest"
        more = "Give 'potsherd recover' any other pieces or copies of the data together with the .glue"
        if self.decoder.manifest in self._order.cut_short:
            more = (
                f"Only {MOST_WIDE_SEARCHES} sets in one run are looked for among all other files, so try this one "
                f"alone. {more}"
            )
        if self.has_data:
            return f"{more}; or save what was found with 'potsherd recover --partial'"
        return (
            f"If the data lies elsewhere, name it with --data. Or {more[0].lower()}{more[1:]}" if self.copies else more
        )
