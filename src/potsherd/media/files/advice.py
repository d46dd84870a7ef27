"""What to say when the inputs hold no block at all."""

import os
from collections import Counter
from contextlib import suppress

from potsherd.media.io.disks import read_at
from potsherd.media.io.streams import label
from potsherd.wording import counted, listed

from .frame import HEADER_BYTES, MAGIC, framing_of, identity_at
from .sources import GLUE_SUFFIX, Sources

PROTECT_AGAIN = "if the data is sound, run 'potsherd protect --beside --force' on it"
_SAMPLED_INPUTS, _SAMPLED_BYTES = 200, 2**18


def glue_beside(path: str) -> str | None:
    """For a user who named the data, and not its recovery file."""
    glue = path.rstrip(os.sep) + GLUE_SUFFIX
    return glue if os.path.isfile(glue) else None


def why_nothing_was_found(sources: Sources) -> str:
    where = listed([label(path) for path in sources.named])
    if block_bytes := _size_of_broken_blocks(sources):
        return (
            f"found parts of a protected file in {where}, but none of its blocks of {block_bytes:,} bytes is "
            "whole. Look for larger pieces. Only a file protected with --sector survives being cut into sectors"
        )
    if glues := [label(glue) for path in sources.named if (glue := glue_beside(path))]:
        return f"no blocks of a protected file in {where}; give its recovery file, {listed(glues)}"
    names_a_glue = any(each.is_named and each.looks_like_a_glue for each in sources.all)
    if names_a_glue and not sources.skipped:  # one that could not be read may be sound
        return f"no blocks of a protected file in {where}. Look for a copy, or {PROTECT_AGAIN}"
    if sources.paths != sources.named:
        where += f" ({counted(len(sources.all), 'file')})"
    return f"no blocks of a protected file in {where}; only what 'potsherd protect' wrote can be recovered"


def _size_of_broken_blocks(sources: Sources) -> int | None:
    """The block size that the headers in a sample claim. Junk may pass for one header, but not for two alike."""
    claims: Counter[bytes] = Counter()
    for source in sources.all[:_SAMPLED_INPUTS]:
        with suppress(OSError):
            if not source.unreadable_sectors:  # a failing disk is spared a second reading
                data = read_at(sources.opened(source), source.start, _SAMPLED_BYTES, set())
                starts = (magic.start() for magic in MAGIC.finditer(data))
                claims.update(identity_at(data, start) for start in starts if start + HEADER_BYTES <= len(data))
    framings = (framing_of(identity) for identity, count in claims.most_common() if count > 1)
    return next((framing.block_bytes for framing in framings if framing), None)
