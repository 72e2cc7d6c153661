"""The sheet of text cells that every kind of file is turned into, and the limits on its size.

Past a limit, reading stops at once with an error.
"""

import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from bayes_sr.errors import DataError
from bayes_sr.reading.words import refusal
from bayes_sr.records.origin import Fate, Note

#: The most bytes of data, once they are unpacked.
BYTES = 2**30
#: The most lines of text, objects and lists in JSON, or elements in XML.
ROWS = 10_000_000
CELLS = 50_000_000
COLUMNS = 20_000
#: The most characters in a line of delimited text.
LINE = 2**24
#: The most levels of nesting in JSON or XML.
DEPTH = 500
#: The header is looked for in this many rows.
HEAD = 100

#: Rows, each with its number in the file.
Body: TypeAlias = list[tuple[int, tuple[str, ...]]]


@dataclass
class Sheet:
    """The rows of a file, or of one sheet of a workbook, without the blank ones.

    Attributes:
        place: the file and sheet, as messages name them.
        row_word, column_word: what messages call a row and a column, such as "line" and "field".
        delimiter: what separated the cells of a text file: " " for any white space, and "" for a
            single column. It is None if the format has cells of its own.
        named: whether the first row is known to hold the names of the columns.
        name: the sheet's name in its workbook.
        stated: the settings that the file states outside its rows, such as the unit.
        notes: the findings about the data so far.
        remarks: what to add to the one line that says how the file was read.
        lost: the rows that the file is known to lack, or that could not be told apart.
        last_page: the items on the shortest page of an API, which shows whether more may follow. It
            is 0 if there are no pages, and None if they say themselves whether they are complete.
    """

    rows: Body
    place: str
    row_word: str = "line"
    column_word: str = "column"
    delimiter: str | None = None
    named: bool = False
    name: str | None = None
    stated: dict[str, Any] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    lost: list[Fate] = field(default_factory=list)
    last_page: int | None = 0

    @classmethod
    def of(cls, rows: Iterable[tuple[int, Sequence[str]]], place: str, **details: Any) -> "Sheet":
        """Return the sheet of some numbered rows, without the blank ones."""
        sheet = cls([(line, tuple(row)) for line, row in rows if any(row)], place, **details)
        check(place, len(sheet.rows) - HEAD, ROWS, "rows")
        return sheet

    def copy(self) -> "Sheet":
        """Return a copy that has its own lists of findings and remarks."""
        return replace(self, notes=list(self.notes), remarks=list(self.remarks))


def not_blank(row: Sequence[str]) -> Sequence[str]:
    """Return a row that cannot be taken for a blank line, which would be skipped."""
    return row if any(row) else ["NA"]


def trimmed(row: Sequence[str]) -> list[str]:
    """Return a row up to its last filled cell."""
    width = len(row)
    while width and not row[width - 1]:
        width -= 1
    return list(row[:width])


def beyond(place: str, limit: int, what: str) -> DataError:
    """Return the error for data that exceed a limit. `what` is the limit's unit, such as "rows"."""
    return refusal("beyond-limit", place, limit, what)


def check(place: str, amount: int, limit: int, what: str) -> None:
    """Raise an error if an amount exceeds its limit."""
    if amount > limit:
        raise beyond(place, limit, what)


@contextmanager
def enforced(place: str) -> Iterator[None]:
    """Raise an error about the data if the block runs out of stack or of memory."""
    try:
        yield
    except RecursionError:
        raise beyond(place, DEPTH, "nested levels") from None
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # they hold what filled the memory
        raise refusal("no-memory", place) from None
