"""How much more each group can lose. What is edited, missing or unused has spent its share of the parity already."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from potsherd.spans import Span, uncovered

from .manifest import ArchiveManifest, Group


class Margin(NamedTuple):
    group: Group
    blocks: int
    """To spare, or if negative, still needed."""

    @property
    def size(self) -> int:
        return max(0, self.blocks) * self.group.leaf_bytes

    @property
    def share(self) -> float:
        return self.size / self.group.size


def margins(
    manifest: ArchiveManifest, unsound: Collection[str], lost: Collection[str], measured: Mapping[str, int]
) -> list[Margin]:
    """The weakest first. Each file at an `unsound` path counts as wholly lost, unless the margin was `measured`."""
    spent = {part.group for path in unsound for part in manifest.entry(path).parts}
    spent = (spent | {name for name, group in manifest.groups.items() if group.unused}) - measured.keys()
    sound: dict[str, list[Span]] = {name: [] for name in spent}
    for entry in manifest.entries_in(spent):
        for part in entry.parts if entry.path not in unsound else ():
            sound.get(part.group, []).append((part.start, part.start + part.size))

    found = []
    for name, group in manifest.groups.items():
        gaps = uncovered(group.size, sound[name]) if name in sound else []
        blocks = (0 if name in lost else group.rungs) - _leaves_in(gaps, group.leaf_bytes)
        found.append(Margin(group, measured.get(name, blocks)))
    return sorted(found, key=lambda margin: (margin.share, margin.blocks, margin.group.name))


def _leaves_in(gaps: Iterable[Span], leaf_bytes: int) -> int:
    count = reached = 0
    for start, stop in gaps:
        first, reached_now = max(reached, start // leaf_bytes), -(-stop // leaf_bytes)
        count, reached = count + reached_now - first, reached_now
    return count
