"""What became of one .glue and its data, in a report's terms and in words."""

from dataclasses import dataclass

from potsherd.media.files.names import is_called, safe_name
from potsherd.media.files.results import FoundFile
from potsherd.media.files.sherd.reader import Candidate
from potsherd.media.io.streams import label
from potsherd.wording import counted, in_bytes, listed, printable

from .data_folder import Beside
from .decoder import Glued

PROTECT_AGAIN = "if the data is sound, run 'potsherd protect --beside --force' on it"


@dataclass(eq=False)
class Account:
    glued: Glued
    beside: Beside | None = None
    """Only for a .glue that the user named."""
    output: str | None = None
    partial: str | None = None

    @property
    def name(self) -> str | None:
        glued = self.glued
        return safe_name(glued.listing.entries[0].name, glued.identifier) if glued.description else None

    @property
    def digest(self) -> bytes | None:
        """A folder has none."""
        is_file = self.glued.description and not self.glued.listing.is_folder
        return self.glued.listing.entries[0].content if is_file else None

    def is_of(self, sherd: Candidate) -> bool:
        """Whether the two protect the same file."""
        if not (sherd.trailer and self.glued.description):
            return False
        return (sherd.trailer.name, sherd.trailer.digest) == (self.glued.listing.entries[0].name, self.digest)

    def is_called(self, wanted: str) -> bool:
        glued = self.glued
        return bool(glued.description) and is_called(wanted, glued.listing.entries[0].name, glued.identifier)

    @property
    def is_back(self) -> bool:
        return self.glued.is_verified and not self.glued.fault

    @property
    def has_data(self) -> bool:
        return bool(self.glued.description and self.glued.data.known)

    def damaged_paths(self) -> list[str]:
        glued = self.glued
        if self.beside:
            return self.beside.paths(sorted(self.beside.missing + self.beside.changed))
        numbers = [number for number, _ in glued.listing.files() if number not in glued.whole] if glued.searched else []
        return [glued.listing.path_under(self.name or "", number) for number in numbers]

    def described(self) -> FoundFile:
        glued, rungs = self.glued, self.glued.rungs
        shape = glued.description.shape if glued.description else None
        leaves, damaged = shape.leaves if shape else 0, self.damaged_paths()
        leaves_missing = glued.leaves_missing if glued.searched else leaves
        return FoundFile(
            identifier=glued.identifier,
            name=self.name,
            size=shape.size if shape else None,
            sha256=self.digest.hex() if self.digest else None,
            block_size=shape.leaf_bytes if shape else rungs.geometry.block_bytes,
            blocks=leaves + rungs.geometry.total,
            # Rungs that stand in for leaves also give the description.
            blocks_needed=leaves + max(0, rungs.geometry.needed - leaves_missing),
            blocks_found=leaves - leaves_missing + rungs.found,
            verified=self.is_back,
            output=self.output,
            intact=self.is_back and rungs.is_intact and not damaged,
            partial=self.partial,
            missing=tuple(glued.data.gaps) if self.partial else (),
            kind="glue",
            damaged=tuple(damaged),
            searched=bool(glued.searched) or not shape,
        )

    def damage(self) -> list[str]:
        """Of data that lies beside its .glue, and of the .glue itself."""
        found = []
        if self.beside:
            unreadable = self.beside.unreadable
            changed = [number for number in self.beside.changed if number not in unreadable]
            states = {"changed": changed, "not fully readable": sorted(unreadable), "missing": self.beside.missing}
            for state, numbers in states.items():
                if numbers:
                    verb = "is" if len(numbers) == 1 else "are"
                    found.append(f"{listed([label(path) for path in self.beside.paths(numbers)])} {verb} {state}")
        return found + [f"{label(source.path)} is damaged" for source in self.glued.rungs.damaged_copies]

    def how_to_mend(self) -> list[str]:
        if not (self.is_back and (damage := self.damage())):
            return []
        advice = f"'{self.beside.repair_command}' mends that" if self.beside else "protect the data again"
        return [f"{'; '.join(damage)}: {advice}"]

    def why_lost(self) -> str:
        glued, rungs = self.glued, self.glued.rungs
        where = listed([label(source.path) for source in rungs.sources], 3)
        if glued.fault:
            return f"cannot recover {glued.identifier}, in {where}: {glued.fault}"
        sound = f"{rungs.found:,} of its {counted(rungs.geometry.total, 'block')}"
        if not glued.description:
            return (
                f"the recovery file {glued.identifier}, in {where}, has {sound}, and needs {rungs.geometry.needed:,} "
                f"even to tell what it protects. Look for more of it, or {PROTECT_AGAIN}"
            )
        size, unknown = glued.listing.size, sum(stop - start for start, stop in glued.data.gaps)
        reach = in_bytes(rungs.found * glued.description.shape.leaf_bytes)
        found = f"{in_bytes(size - unknown)} of its {in_bytes(size)} was" if unknown < size else "none of it was"
        state = "".join(f"{each}. " for each in self.damage())
        return (
            f"cannot recover {printable(self.name)} ({glued.identifier}): {found} found in long enough pieces. "
            f"The recovery file, in {where}, has {sound}, which mend at most {reach}, "
            f"or {counted(rungs.found, 'place')}. {state}{self._advice()}"
        )

    def _advice(self) -> str:
        if self.partial:
            return f"Wrote what was found as {printable(self.partial)}; {printable(self.partial)}.txt lists the rest"
        more = "Give 'potsherd recover' any other pieces or copies of the data together with the .glue"
        if self.has_data:
            return f"{more}; or save what was found with 'potsherd recover --partial'"
        return f"If the data lies elsewhere, name it with --data. Or g{more[1:]}" if self.beside else more
