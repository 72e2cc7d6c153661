"""How much is read. Past these limits, reading stops at once with an error."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from bayes_sr.errors import DataError
from bayes_sr.reading.messages import refusal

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
