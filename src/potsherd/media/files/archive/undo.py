"""Gives back what a mend in place overwrote."""

import os
import stat
from typing import BinaryIO

from potsherd.errors import DecodeError, InputError
from potsherd.media.io import system
from potsherd.media.io.folder import Folder, Place
from potsherd.media.io.metadata import inherit_access, set_time
from potsherd.media.io.placement import put_beside
from potsherd.media.io.staging import staging_in
from potsherd.media.io.streams import StrPath, as_path, label, reason
from potsherd.wording import listed

from .journal import Record, reading_journal
from .mend.in_place import batches_of, place_of
from .store import Store

_COARSEST_TICK_NS = 2 * 10**9  # of FAT


def undo(folder: StrPath, journal: StrPath, *, store: StrPath | None = None) -> list[str]:
    """Write each file that a repair mended in place as it was before, beside it as `NAME.old`. Nothing is replaced.

    Args:
        folder: The archive's folder.
        journal: The path of one of the repair's journals, or its name in the store.
        store: The path of its store, if that is not `.potsherd` in the folder.

    Returns:
        The paths that were written.

    Raises:
        DecodeError: A file has since been edited or moved, or its old form cannot be written. The rest are written.
        InputError: The journal cannot be read.

    Examples:
        >>> import os
        >>> from pathlib import Path
        >>> from potsherd import archive
        >>> os.mkdir("papers")
        >>> notes = Path("papers/notes.txt")
        >>> _ = notes.write_text("potsherd")
        >>> _ = archive.update("papers")
        >>> time = notes.stat().st_mtime_ns
        >>> _ = notes.write_text("potshard")
        >>> os.utime(notes, ns=(time, time))
        >>> (journal,) = archive.repair("papers").journals
        >>> (old,) = archive.undo("papers", journal)
        >>> notes.read_text(), Path(old).read_text()
        ('potsherd', 'potshard')
    """
    place, given = Store(folder, store), as_path(journal, "the journal")
    path = given if os.path.lexists(given) else place.file(given)
    written, failures = [], []
    try:
        with reading_journal(path) as (records, old_bytes), Folder.open(place.folder) as root:
            start = old_bytes.tell()
            for record in records:
                old_bytes.seek(start)
                start += sum(stop - first for first, stop in record.spans)
                try:
                    written += _write_old_file(root, record, old_bytes)
                except OSError as error:
                    failures.append(f"{label(record.path)} ({reason(error)})")
    except OSError as error:
        raise InputError(f"cannot read {label(given)}: {reason(error)}") from None
    if failures:
        done = f". Wrote {listed([label(each) for each in written])}" if written else ""
        raise DecodeError(f"cannot undo the mend of {listed(failures)}{done}").with_details(kept_files=written)
    return written


def _write_old_file(root: Folder, record: Record, old_bytes: BinaryIO) -> list[str]:
    with place_of(root, record.path) as place, place.open_file() as mended:
        status = os.fstat(mended.fileno())
        if not stat.S_ISREG(status.st_mode) or abs(status.st_mtime_ns - record.mended_ns) >= _COARSEST_TICK_NS:
            raise OSError("it has been edited since")
        if not record.spans and record.size == status.st_size:
            return []
        with place.folder.writable(), staging_in(place.folder) as staging:
            with (staged := Place(staging, "old")).open_file("xb") as out:
                out.writelines(mended.read(size) for _, size in batches_of(0, min(record.size, status.st_size)))
                for at, size in (batch for span in record.spans for batch in batches_of(*span)):
                    out.seek(at)
                    if out.write(old_bytes.read(size)) < size:
                        raise OSError("the journal is cut short")
                inherit_access(out, place, status)
                set_time(out, record.modified_ns)
                system.save_and_close(out)
            return [put_beside(staged, place).path]
