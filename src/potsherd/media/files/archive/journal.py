"""A journal holds what a mend in place overwrote. It is a file in the store, and is kept until a user deletes it.

After its first line come a line of JSON for each file, an empty line, and the old bytes of each span in turn.
Its name ends in .unfinished until each of its files is on the disk and has its time again.
"""

import json
import os
import re
import stat
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import BinaryIO, NamedTuple

from potsherd.errors import InputError
from potsherd.media.io.atomic import AtomicFile
from potsherd.media.io.folder import Place
from potsherd.media.io.placement import move_to_free_name
from potsherd.media.io.streams import label
from potsherd.spans import Span

_FIRST_LINE = b"potsherd journal 1\n"
_UNFINISHED = ".unfinished"
_UNFINISHED_NAME = re.compile(r"journal-[0-9TZ]+-[0-9a-f]+\.unfinished")
_LONGEST_LINE = 2**28


class Record(NamedTuple):
    """A file as it was before its mend."""

    path: str
    size: int
    modified_ns: int
    spans: Sequence[Span]
    """The ranges that were overwritten or cut off."""
    mended_ns: int
    """The time that the mend gives it."""


def begin_journal(store_path: str, records: Sequence[Record], old_bytes: Iterable[bytes]) -> str:
    """Returns its path, once all of it is on the disk."""
    name = f"journal-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}-{os.urandom(4).hex()}"
    path = os.path.join(store_path, name + _UNFINISHED)
    with AtomicFile(store_path, f"a journal in {label(store_path)}", private=True) as journal:
        journal.file.write(_FIRST_LINE)
        journal.file.writelines(json.dumps(record._asdict()).encode() + b"\n" for record in records)
        journal.file.write(b"\n")
        journal.file.writelines(old_bytes)
        journal.publish(path, force=False)
    return path


def finish_journal(path: str) -> str:
    """Returns its new path."""
    finished = Place.at(path.removesuffix(_UNFINISHED))
    move_to_free_name(Place.at(path), finished)
    finished.folder.sync()
    return finished.path


@contextmanager
def reading_journal(path: str) -> Iterator[tuple[list[Record], BinaryIO]]:
    """Gives the records, and the file at the first of the old bytes."""
    with Place.at(path).open_file() as file:
        try:
            if not stat.S_ISREG(os.fstat(file.fileno()).st_mode) or file.read(len(_FIRST_LINE)) != _FIRST_LINE:
                raise ValueError
            records = [_record(line) for line in iter(lambda: file.readline(_LONGEST_LINE), b"\n")]
        except (ValueError, TypeError, RecursionError):
            raise InputError(f"{label(path)} is not a journal, or is damaged") from None
        yield records, file


def _record(line: bytes) -> Record:
    record = Record(**json.loads(line))
    spans = [(start, stop) for start, stop in record.spans]
    numbers = [record.size, record.modified_ns, record.mended_ns, *(edge for span in spans for edge in span)]
    if not isinstance(record.path, str) or not all(isinstance(number, int) for number in numbers):
        raise TypeError
    if record.size < 0 or not all(0 <= start < stop <= record.size for start, stop in spans):
        raise ValueError
    return record._replace(spans=spans)


def unfinished_journals(store_path: str) -> dict[str, list[Record]]:
    """By their paths, the oldest first. One that cannot be read tells nothing, and is passed over."""
    journals = {}
    with suppress(OSError):
        for name in sorted(filter(_UNFINISHED_NAME.fullmatch, os.listdir(store_path))):
            path = os.path.join(store_path, name)
            with suppress(OSError, InputError), reading_journal(path) as (records, _):
                journals[path] = records
    return journals


def unfinished_mends(store_path: str) -> dict[str, int]:
    """For each file whose mend was cut short, the time that it had before. Its present time is no sign of an edit."""
    times: dict[str, int] = {}
    for records in unfinished_journals(store_path).values():
        for record in records:
            times.setdefault(record.path, record.modified_ns)
    return times
