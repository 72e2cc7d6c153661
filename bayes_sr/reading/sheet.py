"""Rows of text cells: the one form that every kind of file is turned into.

How much is read. Past these limits, reading stops at once with an error.
"""

import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from bayes_sr.errors import DataError
from bayes_sr.reading.words import refusal
from bayes_sr.records.origin import Fate, Note

#: The size of the data once they are unpacked.
BYTES = 2**30
#: Lines of text, objects and lists in JSON, or elements in XML.
ROWS = 10_000_000
CELLS = 50_000_000
COLUMNS = 20_000
#: The characters in a line of delimited text.
LINE = 2**24
#: The levels of nesting in JSON or XML.
DEPTH = 500
#: The rows in which the header is looked for.
HEAD = 100


def beyond(place: str, limit: int, what: str) -> DataError:
    return refusal("beyond-limit", place, limit, what)


def check(place: str, amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise beyond(place, limit, what)


@contextmanager
def enforced(place: str) -> Iterator[None]:
    """Turn a parser's running out of stack or of memory into an error about the data."""
    try:
        yield
    except RecursionError:
        raise beyond(place, DEPTH, "nested levels") from None
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # they hold what filled the memory
        raise refusal("no-memory", place) from None


#: Rows, each with its number in the file.
Body: TypeAlias = list[tuple[int, tuple[str, ...]]]


@dataclass
class Sheet:
    """The rows of a file, or of one sheet of a workbook, without the blank ones.

    Attributes:
        row_word: what messages call a row, before its number.
        place: the file and sheet, as messages name them.
        delimiter: what separated the cells of a text file: " " for any white space, and "" for a
            single column. It is None where the container has cells of its own.
        named: whether the first row is known to hold the names of the columns.
        name: its name in a workbook.
        stated: what the file says beside its rows, such as the unit.
        remarks: what to add to the one line that says how it was read.
        lost: the rows that the file is known to lack, or that could not be told apart.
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

    @classmethod
    def of(cls, rows: Iterable[tuple[int, Sequence[str]]], place: str, **details: Any) -> "Sheet":
        """Collect rows that each come with their number."""
        sheet = cls([(line, tuple(row)) for line, row in rows if any(row)], place, **details)
        check(place, len(sheet.rows) - HEAD, ROWS, "rows")
        return sheet


def not_blank(row: Sequence[str]) -> Sequence[str]:
    """Return a row that cannot be taken for a blank line, which would be skipped."""
    return row if any(row) else ["NA"]


def trimmed(row: Sequence[str]) -> list[str]:
    """Return a row up to its last filled cell."""
    width = len(row)
    while width and not row[width - 1]:
        width -= 1
    return list(row[:width])
