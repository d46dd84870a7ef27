"""Reads the sequences in a table, such as an order sheet. They are known by their letters, in whichever column."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import IO

from potsherd.extras import needing
from potsherd.wording import printable

from .fastx import LETTERS
from .records import NotReadsError, Record, note_names

_SHORTEST = 16
_BETWEEN_CELLS = re.compile(rb"""[,;\t|"']""")
_HEADING = re.compile(rb"""(?:^|[,;\t|"'])\s*(?:\w+[ _])?seq""", re.IGNORECASE)
_SPACES = b" \r\n\xa0\xc2"  # the last two make a no-break space


def _is_sequence(text: bytes) -> bool:
    unsure = text.translate(None, b"ACGTUNacgtun")
    return len(text) >= _SHORTEST and 5 * len(unsure) <= len(text) and not unsure.translate(None, LETTERS)


def _sequences(cells: Iterable[bytes]) -> Iterator[bytes]:
    for cell in cells:
        if _is_sequence(closed_up := cell.translate(None, _SPACES)):
            yield closed_up
        else:
            yield from filter(_is_sequence, cell.split())


def is_sheet(lines: Sequence[bytes], named: bool) -> bool:
    """A run's own tables may quote an adapter or two, so in a folder a third of the rows must hold a sequence."""
    rows = [line for line in lines if line[0] not in b"#;" or line.count(b";") > 1]
    filled = [row for row in rows if any(_sequences(_BETWEEN_CELLS.split(row)))]
    if not filled:
        return named and any(map(_HEADING.search, rows))  # so that it is refused as a sheet
    if not any(row.translate(None, LETTERS + b" ") for row in rows):
        return False
    return named or 3 * len(filled) >= len(rows)


def _without_sequences(name: str) -> NotReadsError:
    return NotReadsError(f"{name} has no cell that holds a sequence of {_SHORTEST} bases or more")


def from_lines(lines: Iterable[bytes], name: str, names: Counter[str]) -> Iterator[Record]:
    found = False
    for line in lines:
        note_names(line, names)
        for sequence in _sequences(_BETWEEN_CELLS.split(line)):
            found = True
            yield Record(sequence)
    if not found:
        raise _without_sequences(name)


def from_workbook(file: IO[bytes], name: str, names: Counter[str]) -> Iterator[Record]:
    with needing("dna"):
        import openpyxl

    found = False
    try:
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            for row in sheet.iter_rows(values_only=True):
                cells = [cell.encode(errors="replace") for cell in row if isinstance(cell, str)]
                note_names(b"\t".join(cells), names)
                for sequence in _sequences(cells):
                    found = True
                    yield Record(sequence)
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise NotReadsError(f"{name} is a damaged workbook ({printable(error)}); save it again, or as CSV") from None
    if not found:
        raise _without_sequences(name)
