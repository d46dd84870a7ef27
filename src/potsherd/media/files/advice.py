"""What to say when the inputs hold no block at all, or too few."""

import os
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import filterfalse
from typing import TYPE_CHECKING

from potsherd.media.io import system
from potsherd.media.io.streams import label
from potsherd.spans import Span, uncovered
from potsherd.wording import counted, listed, printable

from .blocks import FoundBlocks
from .captures import chunks_of
from .frame import framing_of
from .sources import GLUE_SUFFIX, Source, Sources

if TYPE_CHECKING:
    from .bit_scan import Burst

PROTECT_AGAIN = "if the data is sound, run 'potsherd protect --beside --force' on it"
_SAMPLED_INPUTS, _SAMPLED_BYTES, _SAMPLED_PART_BYTES = 200, 2**24, 2**21


def glue_beside(path: str) -> str | None:
    """For a user who named the data, and not its recovery file."""
    glue = path.rstrip(os.sep) + GLUE_SUFFIX
    return glue if os.path.isfile(glue) else None


def why_nothing_was_found(sources: Sources) -> str:
    where = listed([label(path) for path in sources.named])
    sample = _Sample(sources)
    if captured := next(sample.bursts(), None):
        return f"no blocks of a protected file lie in {where} as they were written. {_try_bits(captured[0])}"
    if block_bytes := sample.size_of_broken_blocks():
        advice = "Look for larger pieces. Only a file protected with --sector survives being cut into sectors"
        if sources.were_read_as_bits:
            advice = "Protect it with more --breaks, so that its blocks are shorter than the bursts, and send it again"
        return (
            f"found parts of a protected file in {where}, but none of its blocks of {block_bytes:,} bytes is "
            f"whole. {advice}"
        )
    if glues := [label(glue) for path in sources.named if (glue := glue_beside(path))]:
        return f"no blocks of a protected file in {where}; give its recovery file, {listed(glues)}"
    names_a_glue = any(each.is_named and each.looks_like_a_glue for each in sources.all)
    if names_a_glue and not sources.skipped:  # one that could not be read may be sound
        return f"no blocks of a protected file in {where}. Look for a copy, or {PROTECT_AGAIN}"
    if sources.paths != sources.named:
        where += f" ({counted(len(sources.all), 'file')})"
    return f"no blocks of a protected file in {where}; only what 'potsherd protect' wrote can be recovered"


def whether_bits_would_help(sources: Sources, lost: Sequence[FoundBlocks], blank: Sequence[str]) -> str:
    """A sentence to add, if a sample of the bits has a block that a lost file lacks, or any in a `blank` input."""
    if sources.were_read_as_bits:
        return ""
    lacking = {
        each.identity: uncovered(each.geometry.total, [(run.first, run.stop) for run in each.runs]) for each in lost
    }
    for source, burst in _Sample(sources).bursts():
        gaps = lacking.get(burst.identity, [])
        if source.path in blank or any(first < burst.indexes.stop and burst.indexes[0] < stop for first, stop in gaps):
            return f". {_try_bits(source)}"
    return ""


def _try_bits(source: Source) -> str:
    return f"Add --bits: {label(source.path)} holds blocks that are shifted, inverted or otherwise stored as bits"


class _Sample:
    """A bounded look at the inputs as bits."""

    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._broken: Counter[bytes] = Counter()

    def bursts(self) -> Iterator[tuple[Source, "Burst"]]:
        from .bit_scan import BitScan  # it needs NumPy, which is slow to load

        # A failing disk is spared a second reading.
        readable = [source for source in self._sources.all if source.size and not source.unreadable_sectors]
        chosen = readable[:: 1 + len(readable) // _SAMPLED_INPUTS]
        for source in filterfalse(self._was_skipped, chosen):
            for start, stop in _spread(source.size, _SAMPLED_BYTES // len(chosen)):
                scan = BitScan()
                yield from ((source, burst) for burst in scan.bursts(chunks_of(self._sources, source, start, stop)))
                self._broken += scan.broken

    def _was_skipped(self, source: Source) -> bool:
        prefix = f"{label(source.path)}: "
        return any(line.startswith(prefix) for line in self._sources.skipped)

    def size_of_broken_blocks(self) -> int | None:
        """The block size that the headers claim. Junk may pass for one header, but not for two alike."""
        framings = (framing_of(identity) for identity, count in self._broken.most_common() if count > 1)
        return next((framing.block_bytes for framing in framings if framing), None)


def _spread(size: int, most: int) -> list[Span]:
    """Up to `most` bytes of an input, in parts from its start to its end: a capture may begin with long noise."""
    parts = most // _SAMPLED_PART_BYTES
    if size <= most or parts < 2:
        return [(0, min(size, most))]
    starts = (part * (size - _SAMPLED_PART_BYTES) // (parts - 1) for part in range(parts))
    return [(start, start + _SAMPLED_PART_BYTES) for start in starts]


def as_argument(path: str) -> str:
    """Ready to paste into a shell. Double quotes are preferred, as advice stands in single ones."""
    shown = printable(os.path.join(os.curdir, path) if path.startswith("-") else path)
    if all(letter.isalnum() or letter in "_@%+=:,./-" for letter in shown):
        return shown
    return f'"{shown}"' if system.IS_WINDOWS or not set(shown) & set('"$`\\!') else shlex.quote(shown)
