"""How much is read. Beyond these, reading stops at once with an error."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from bayes_sr.errors import DataError

ROWS = 10_000_000
CELLS = 100_000_000
COLUMNS = 20_000
BYTES = 2 * 2**30
#: Room for a list of `ROWS` numbers on one line.
LINE_BYTES = 2**28
CELL_LENGTH = 2**25
#: Of JSON and XML.
EMPTY_ITEMS = 100_000
DEPTH = 1000
#: In one issue of an XML export, with its comments.
ELEMENTS = 1_000_000
#: In an archive, or joined into one file of XML.
FILES = 100_000
#: A workbook is held in memory whole, so its limits are lower.
WORKBOOK_BYTES = 2**30
WORKBOOK_CELLS = 20_000_000
WORKBOOK_MEMORY = 3 * 2**30
#: Rows in which the header is looked for.
HEAD = 100
#: Bytes that are read, and checked, at a time.
BLOCK = 2**20

_SMALLER = "Save only the columns that are needed as CSV, or count the failures by interval."


def beyond(place: str, limit: int, what: str, remedy: str = _SMALLER) -> DataError:
    return DataError(f"{place} is beyond the limit of {limit:,} {what}. {remedy}")


def check(place: str, amount: int, limit: int, what: str, remedy: str = _SMALLER) -> None:
    if amount > limit:
        raise beyond(place, limit, what, remedy)


@contextmanager
def memory(place: str) -> Iterator[None]:
    """Data within the limits can still be more than the machine has room for."""
    try:
        yield
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # they hold what filled the memory
        raise DataError(f"{place} is too large for the memory that is free. {_SMALLER}") from None
