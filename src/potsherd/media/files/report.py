"""What became of the files in a heap, as a report or as an error that says what to try."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from potsherd.errors import DecodeError
from potsherd.media.io.streams import label
from potsherd.media.io.system import file_key
from potsherd.wording import counted, listed, printable

from .advice import whether_bits_would_help
from .found import Found
from .results import HeapReport, incomplete
from .sources import PROTECTED_SUFFIXES, Sources

_MOST_LISTED = 50
_MOST_ON_A_LINE = 3


@dataclass
class Outcome:
    sources: Sources
    found: list[Found]
    wanted: list[Found] = field(default_factory=list)
    blank: list[str] = field(default_factory=list)
    """The inputs that were named as protected files, and hold no block."""
    notes: list[str] = field(default_factory=list)
    _suspects: list[str] = field(default_factory=list)
    """Likewise, those that were met in a folder."""

    def want_all(self, outermost: list[Found]) -> None:
        self.wanted, outer = outermost, set(outermost)
        self._note_blanks()
        for inner in (each for each in self.found if each not in outer):
            self.notes.append(f"{inner.identifier} is stored inside another of these files, and comes back with it.")

    def _note_blanks(self) -> None:
        """Junk costs nothing, but a file that was named as a protected one must hold something."""
        with_blocks = {source for each in self.found for source in each.block_sources}
        keys = {file_key(source.path, source.status) for source in with_blocks if source.status}

        def has_blocks(path: str) -> bool:
            return os.path.exists(path) and file_key(path, os.stat(path)) in keys

        named = [path for path in self.sources.named if path.lower().endswith(PROTECTED_SUFFIXES)]
        self.blank = [path for path in named if not os.path.isdir(path) and not has_blocks(path)]
        # What a set holds just as it is, is data, whatever its name.
        data = {source for each in self.wanted for source in each.sources_held}
        paths = {source.path for source in with_blocks | data}
        in_folders = [each for each in self.sources.all if not each.is_named and each.path not in paths]
        self._suspects = [each.path for each in in_folders if each.looks_protected]
        if suspects := listed([label(path) for path in self._suspects]):
            self.notes.append(f"Found no block in {suspects}, despite the name. Such a file may be lost.")
        self._suspects += self.sources.unread_folders

    def conclude(self, strict: bool) -> HeapReport:
        """The report, unless something that was asked for is lost or, if `strict`, damaged. The worst is told first."""
        back = {each.version for each in self.wanted if each.is_back}
        lost = [each for each in self.wanted if each.version not in back]
        blank = [*self.blank, *(self._suspects if strict else ())]
        problems = [f"{label(path)} {self._why_blank(path)}" for path in blank] + [each.why_lost() for each in lost]
        report, told = self._report(), set(lost)
        if not problems and (report.intact or not strict):
            return report

        sentences = []
        if problems:
            hint = whether_bits_would_help(self.sources, [each.blocks for each in lost], self.blank)
            sentences.append(_joined(problems, ". Also, ") + hint)
        files = dict(zip(self.found, report.files, strict=True))
        if damaged := [each for each in self.wanted if not (files[each].intact or each in told or each.output)]:
            listing = _joined([f"{files[each]}, in {each.whereabouts()}" for each in damaged])
            advice = _joined(self._how_to_mend(), ". ") or "Recover what is damaged, and protect it again"
            sentences.append(f"{'Damaged' if problems else 'damaged'}, though recoverable: {listing}. {advice}")
        if problems and (others := self._all_but({*told, *damaged})):
            sentences.append(others)
        raise self.failure(". ".join(sentences))

    def _why_blank(self, path: str) -> str:
        return "cannot be read" if path in self.sources.unread else "holds no block of a protected file"

    def listing(self, found: Sequence[Found]) -> str:
        return _joined([str(each.described()) for each in found])

    def failure(self, message: str) -> DecodeError:
        report = self._report()
        if report.unreadable_sectors:
            message += f". {counted(report.unreadable_sectors, 'sector')} of 512 bytes could not be read"
        if report.skipped:
            message += f". Skipped {listed(list(report.skipped))}"
        return incomplete(message + ".", report)

    def _report(self) -> HeapReport:
        files = {each: each.described() for each in self.found}
        sources = {*self.sources.all, *(source for each in self.wanted for source in each.sources_read)}
        return HeapReport(
            files=tuple(files.values()),
            skipped=tuple(self.sources.skipped),
            intact=bool(self.wanted)
            and all(files[each].intact for each in self.wanted)
            and not (self.blank or self._suspects),
            unreadable_sectors=sum(len(source.unreadable_sectors) for source in sources),
            notes=(
                *self.notes,
                *(note for each in self.wanted for note in each.notes),
                *(f"{advice}." for advice in self._how_to_mend()[:_MOST_LISTED]),
            ),
        )

    def _how_to_mend(self) -> list[str]:
        files_in = Counter(source for each in self.wanted for source in each.blocks.sources)
        shared = {source for source, files in files_in.items() if files > 1}
        return [advice for each in self.wanted if each.is_back for advice in each.how_to_mend(shared)]

    def _all_but(self, told: set[Found]) -> str:
        others, wanted = [each for each in self.found if each not in told], set(self.wanted)
        lines = [
            f"{each.described()}" + (f", written to {printable(each.output)}" if each.output else "") for each in others
        ]
        passed_over = [each for each in others if each.is_recoverable and each not in wanted]
        advice = f". Pick one to recover it, as in --select {passed_over[0].identifier}" if passed_over else ""
        return f"The heap also holds {_joined(lines)}{advice}" if lines else ""


def _joined(items: Sequence[str], separator: str = "; ") -> str:
    rest = f"; and {len(items) - _MOST_LISTED:,} more, which --json lists" if len(items) > _MOST_LISTED else ""
    if len(items) > _MOST_ON_A_LINE:
        separator = separator.replace(" ", "\n  ", 1)
    return separator.join(items[:_MOST_LISTED]) + rest
