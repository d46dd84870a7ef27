"""What became of the files in a heap, as a report or as an error that says what to try."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from potsherd.errors import DecodeError
from potsherd.media.io.disks import read_at
from potsherd.media.io.streams import label
from potsherd.wording import counted, listed, printable

from . import selection as choosing
from .frame import HEADER_BYTES, MAGIC, framing_of, identity_at
from .glue.reader import PROTECT_AGAIN, Account
from .partial import Salvage
from .results import FoundFile, HeapReport, incomplete
from .sherd.reader import Candidate
from .sources import Input, Inputs

_MOST_LISTED = 50
_SAMPLED_INPUTS, _SAMPLED_BYTES = 200, 2**18


@dataclass
class Outcome:
    inputs: Inputs
    candidates: list[Candidate]
    glues: list[Account]
    wanted: list[Candidate] = field(default_factory=list)
    wanted_glues: list[Account] = field(default_factory=list)
    blank: list[str] = field(default_factory=list)
    """The inputs that were named as protected files, and hold no block."""
    notes: list[str] = field(default_factory=list)
    written: dict[Candidate, str] = field(default_factory=dict)
    salvaged: dict[Candidate, Salvage] = field(default_factory=dict)
    failures: dict[Candidate, DecodeError] = field(default_factory=dict)

    def lost(self) -> list[Candidate]:
        """Those that were asked for and did not come back, not even from another protected copy."""
        back = [each for each in self.wanted if each.is_verified]
        lost = [each for each in self.wanted if not each.is_verified]
        lost = [each for each in lost if not any(choosing.are_the_same(each, other) for other in back)]
        return [each for each in lost if not any(glue.is_back and glue.is_of(each) for glue in self.wanted_glues)]

    def _lost_glues(self) -> list[Account]:
        back = [each for each in self.wanted if each.is_verified]
        return [glue for glue in self.wanted_glues if not (glue.is_back or any(map(glue.is_of, back)))]

    def conclude(self, strict: bool) -> HeapReport:
        """The report, unless something that was asked for is lost or, if `strict`, damaged."""
        problems = [self._why_lost(candidate) for candidate in self.lost()]
        problems += [glue.why_lost() for glue in self._lost_glues()]
        problems += [f"{label(path)} holds no block of a protected file" for path in self.blank]
        if problems:
            raise self._failure(_joined(problems, ". Also, ") + self._others())
        report = self._report()
        if strict and not report.intact:
            damaged = [each for each in self.wanted if not (each.is_verified and each.is_intact)]
            glues = [str(file) for glue in self.wanted_glues if not (file := glue.described()).intact]
            listing = _joined([*(f"{self.described(each)}{_whereabouts(each)}" for each in damaged), *glues])
            advice = _joined(self._how_to_mend(), ". ") or "Recover what is damaged, and protect it again"
            raise self._failure(f"damaged, though recoverable: {listing}. {advice}")
        return report

    def nothing_found(self) -> DecodeError:
        where = listed([label(path) for path in self.inputs.named])
        if block_bytes := _size_of_broken_blocks(self.inputs):
            return self._failure(
                f"found parts of a protected file in {where}, but none of its blocks of {block_bytes:,} bytes is "
                "whole. Look for larger pieces. Only a file protected with --sector survives being cut into sectors"
            )
        if glues := [
            label(glue) for path in self.inputs.named if os.path.isfile(glue := path.rstrip(os.sep) + ".glue")
        ]:
            return self._failure(f"no blocks of a protected file in {where}; give its recovery file, {listed(glues)}")
        names_a_glue = any(each.is_named and each.path.lower().endswith(".glue") for each in self.inputs.all)
        if names_a_glue and not self.inputs.skipped:  # one that could not be read may be sound
            return self._failure(f"no blocks of a protected file in {where}. Look for a copy, or {PROTECT_AGAIN}")
        if self.inputs.paths != self.inputs.named:
            where += f" ({counted(len(self.inputs.all), 'file')})"
        return self._failure(
            f"no blocks of a protected file in {where}; only what 'potsherd protect' wrote can be recovered"
        )

    def too_many_for_one_output(self, example: str) -> DecodeError:
        held = self.listing(self.wanted, self.wanted_glues)
        return self._failure(
            f"the heap holds several protected files, or versions of one: {held}. "
            f"Pick one by its identifier, as in --select {example}, "
            "or give -o a folder for all that can be recovered"
        )

    def listing(self, candidates: Sequence[Candidate], glues: Sequence[Account]) -> str:
        return _joined([str(file) for file in (*map(self.described, candidates), *map(Account.described, glues))])

    def described(self, candidate: Candidate) -> FoundFile:
        trailer, geometry, saved = candidate.trailer, candidate.geometry, self.salvaged.get(candidate)
        return FoundFile(
            identifier=candidate.identifier,
            name=choosing.name_of(candidate),
            size=trailer.size if trailer else None,
            sha256=trailer.digest.hex() if trailer else None,
            block_size=geometry.block_bytes,
            blocks=geometry.total,
            blocks_needed=geometry.needed,
            blocks_found=candidate.found,
            verified=candidate.is_verified,
            output=self.written.get(candidate),
            intact=candidate.is_verified and candidate.is_intact,
            partial=saved.path if saved else None,
            missing=saved.missing if saved else (),
        )

    def _report(self) -> HeapReport:
        is_intact = all(candidate.is_verified and candidate.is_intact for candidate in self.wanted)
        glues = {glue: glue.described() for glue in self.glues}
        is_intact = is_intact and all(glues[glue].intact for glue in self.wanted_glues)
        sources = {*self.inputs.all, *(source for glue in self.wanted_glues for source in glue.glued.searched)}
        return HeapReport(
            files=(*map(self.described, self.candidates), *glues.values()),
            skipped=tuple(self.inputs.skipped),
            intact=bool(self.wanted or self.wanted_glues) and is_intact and not self.blank,
            unreadable_sectors=sum(len(source.unreadable_sectors) for source in sources),
            notes=(*self.notes, *(f"{advice}." for advice in self._how_to_mend()[:_MOST_LISTED])),
        )

    def _how_to_mend(self) -> list[str]:
        """`repair` is advised only where it would work: it sees one input, which must hold enough of just one file."""
        files_in = Counter(source for candidate in self.wanted for source in candidate.sources)
        advice = []
        for candidate in (each for each in self.wanted if each.is_verified):
            for source in (each for each in candidate.damaged_copies if files_in[each] == 1):
                if _blocks_in(source, candidate) >= candidate.geometry.needed:
                    advice.append(f"{label(source.path)} is damaged; 'potsherd repair' mends it")
                else:
                    advice.append(f"{label(source.path)} is not enough alone; protect the recovered file again")
        return advice + [each for glue in self.wanted_glues for each in glue.how_to_mend()]

    def _why_lost(self, candidate: Candidate) -> str:
        if candidate in self.failures:
            return str(self.failures[candidate])
        advice = "Look for more pieces or another copy, and give them all together"
        if saved := self.salvaged.get(candidate):
            lacking = counted(sum(stop - start for start, stop in saved.missing), "byte")
            lacking = lacking if candidate.trailer else f"about {lacking}"
            advice = f"Wrote {printable(saved.path)}, which lacks {lacking}; {printable(saved.path)}.txt lists them"
        elif choosing.has_data(candidate):
            advice += "; or save what arrived with 'potsherd recover --partial'"
        return f"cannot recover {self.described(candidate)}{_whereabouts(candidate)}. {advice}"

    def _others(self) -> str:
        lost = set(self.lost())
        others = [self.described(each) for each in self.candidates if each not in lost]
        others += [glue.described() for glue in self.wanted_glues if glue.is_back]
        lines = [str(file) + (f", written to {printable(file.output)}" if file.output else "") for file in others]
        passed_over = [each for each in self.candidates if each.is_recoverable and each not in self.wanted]
        advice = f". Pick one to recover it, as in --select {passed_over[0].identifier}" if passed_over else ""
        return f". The heap also holds {_joined(lines)}{advice}" if lines else ""

    def _failure(self, message: str) -> DecodeError:
        report = self._report()
        if report.unreadable_sectors:
            message += f". {counted(report.unreadable_sectors, 'sector')} of 512 bytes could not be read"
        if report.skipped:
            message += f". Skipped {listed(list(report.skipped))}"
        return incomplete(message + ".", report)


def _joined(items: Sequence[str], separator: str = "; ") -> str:
    rest = f"; and {len(items) - _MOST_LISTED:,} more" if len(items) > _MOST_LISTED else ""
    return separator.join(items[:_MOST_LISTED]) + rest


def _whereabouts(candidate: Candidate) -> str:
    return f", in {listed([label(source.path) for source in candidate.damaged_copies or candidate.sources], 3)}"


def _blocks_in(source: Input, candidate: Candidate) -> int:
    """How many different blocks of the file this one input holds."""
    found = reached = 0
    for first, stop in sorted((run.first, run.stop) for run in candidate.every_run if run.source is source):
        found += max(0, stop - max(first, reached))
        reached = max(reached, stop)
    return found


def _size_of_broken_blocks(inputs: Inputs) -> int | None:
    """The block size that the headers in a sample claim. Junk may pass for one header, but not for two alike."""
    claims: Counter[bytes] = Counter()
    for source in inputs.all[:_SAMPLED_INPUTS]:
        with suppress(OSError):
            if not source.unreadable_sectors:  # a failing disk is spared a second reading
                data = read_at(inputs.opened(source), source.start, _SAMPLED_BYTES, set())
                starts = (magic.start() for magic in MAGIC.finditer(data))
                claims.update(identity_at(data, start) for start in starts if start + HEADER_BYTES <= len(data))
    framings = (framing_of(identity) for identity, count in claims.most_common() if count > 1)
    return next((framing.block_bytes for framing in framings if framing), None)
