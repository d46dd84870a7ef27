"""When each group was last scrubbed. It is only a hint: if it is lost or cannot be written, more is read."""

import re
import time
from collections.abc import Collection
from fractions import Fraction

from potsherd.errors import InputError

from .manifest import ArchiveManifest
from .store import Store

_NAME = "scrubbed.txt"
_LINE = re.compile(rb"^([0-9a-f-]+)\t([0-9]{1,20})\t(sound|damaged)$", re.MULTILINE)


class Schedule:
    def __init__(self, store: Store, manifest: ArchiveManifest) -> None:
        self._store, self._groups = store, manifest.groups
        self._times, self._damaged = dict.fromkeys(manifest.groups, 0), set[str]()
        for name, scrubbed_ns, state in _LINE.findall(store.read(_NAME) or b""):
            if name.decode() in self._times:
                self._times[name.decode()] = int(scrubbed_ns)
                self._damaged |= {name.decode()} if state == b"damaged" else set()

    def due(self, share: Fraction) -> list[str]:
        """At least this share of the data, from what was scrubbed longest ago, and what was damaged last time."""
        left, due = share * sum(group.size for group in self._groups.values()), []
        for name in sorted(self._groups, key=self._times.__getitem__):
            if left > 0 or name in self._damaged:
                due.append(name)
                left -= self._groups[name].size
        return due

    @property
    def knows_of_damage(self) -> bool:
        return bool(self._damaged)

    def forget_damage(self) -> None:
        if self._damaged:
            self.record(set(self._damaged), damaged=())

    def record(self, scrubbed: Collection[str], damaged: Collection[str]) -> bool:
        """Returns False if the store cannot be written to. A clock that was set back does not upset the order."""
        now = max([time.time_ns(), *(each + 1 for each in self._times.values())])
        self._times |= dict.fromkeys(scrubbed, now)
        self._damaged = self._damaged.difference(scrubbed).union(damaged)
        states = {name: "damaged" if name in self._damaged else "sound" for name in self._times}
        try:
            self._store.write(
                _NAME, "".join(f"{name}\t{at}\t{states[name]}\n" for name, at in self._times.items()).encode()
            )
        except InputError:
            return False
        return True
