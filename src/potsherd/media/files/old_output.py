"""The output that `--force` replaces. It is kept if it shows rot in the data, which nothing else can mend."""

import os
from collections.abc import Callable
from glob import escape, glob

from potsherd.media.io.atomic import AtomicFile
from potsherd.media.io.streams import label
from potsherd.progress import Progress
from potsherd.wording import listed

from .advice import as_argument
from .stored_files import StoredFiles, files_stored_in

_MOST_LISTED = 20
_CLOCK_TICKS_NS = (100, 10**7, 10**9, 2 * 10**9)  # a copy on NTFS, exFAT or FAT has its time rounded


class OldOutput:
    def __init__(self, path: str, source: str) -> None:
        self._path, self._source = path, source
        self._is_glue = False
        self.damaged: list[str] = []
        self.kept: str | None = None

    def compare(self, files_now: Callable[[], StoredFiles], progress: Progress) -> None:
        if self._path != "-" and os.path.isfile(self._path):
            before, self._is_glue = files_stored_in(self._path, progress)
            now, is_folder = files_now(), os.path.isdir(self._source)
            names = damaged_files(before, now)
            for earlier in glob(escape(os.path.realpath(self._path)) + ".old*") if names else ():
                mended = {file.digest for file in files_stored_in(earlier, progress)[0].values()}
                names = [name for name in names if now[name].digest not in mended]  # it is as it was before the damage
            self.damaged = [os.path.join(self._source, name) if is_folder else self._source for name in names]

    def publish(self, new: AtomicFile, real_path: str, force: bool) -> None:
        if not (force and self.damaged):
            new.publish(real_path, force)
        elif kept := new.publish_and_keep(real_path):
            beside_its_name = os.path.join(os.path.dirname(self._path), os.path.basename(kept[0]))
            self.kept = kept[0] if os.path.islink(self._path) else beside_its_name

    def warnings(self) -> list[str]:
        if not self.kept:
            return []
        names = listed([label(path) for path in self.damaged], _MOST_LISTED)
        kept, source = as_argument(self.kept), as_argument(self._source)
        if self._is_glue:
            mend = f"'potsherd repair {kept} --data {source}', which also undoes any edits since, and keeps them aside"
        else:
            mend = f"'potsherd recover {kept} -o {as_argument(self._source + '.mended')}', and put that in its place"
        return [
            f"The contents changed but the time did not, which suggests damage, in {names}. "
            f"The new {label(self._path)} protects that damage, so the old one is kept as {label(self.kept)}.",
            f"To mend it, run {mend}. Then protect it again at once. After that, or if the change was meant, "
            f"delete {label(self.kept)}.",
        ]


def damaged_files(before: StoredFiles, now: StoredFiles) -> list[str]:
    """Those that have their stored time and other contents. One that has moved is known by its time and size."""
    old_digests, new_digests = ({file.digest for file in files.values()} for files in (before, now))
    lost = {(file.modified_ns, file.size) for file in before.values() if file.digest not in new_digests}

    def is_damaged(path: str) -> bool:
        new, old = now[path], before.get(path)
        if old is None:
            return new.digest not in old_digests and (new.modified_ns, new.size) in lost
        were_swapped = new.digest in old_digests and old.digest in new_digests
        return new.digest != old.digest and not were_swapped and _is_same_time(old.modified_ns, new.modified_ns)

    return list(filter(is_damaged, now))


def _is_same_time(stored_ns: int, now_ns: int) -> bool:
    roundings = [tick for tick in _CLOCK_TICKS_NS if now_ns % tick == 0 and stored_ns % tick != 0]
    return abs(now_ns - stored_ns) < max(roundings, default=1)
