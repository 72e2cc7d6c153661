"""The columns in which a tracker says whether a bug is still open, and what their words mean."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bayes_sr.reading.languages import is_term, squeezed
from bayes_sr.reading.options import chosen
from bayes_sr.reading.tables import subject, verdicts
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values.arrays import Mask
from bayes_sr.reading.values.text import is_flag, is_missing, truth
from bayes_sr.reading.values.vocabulary import meaning, names_a_fix


class Statuses(NamedTuple):
    """For each row, whether some column calls it open, and whether one calls it closed.

    Attributes:
        resolutions: whether one of the `columns` is a resolution, which is blank for an open bug.
    """

    columns: list[int]
    open: Mask
    closed: Mask
    resolutions: bool


@lru_cache(maxsize=4096)
def is_closed(status: str) -> bool | None:
    """None for words that are not known."""
    parts = verdicts.parts_of(status)
    if any(is_term(part, "open") for part in [status, *parts]):
        return False
    done = any(is_term(part, "closed", "fixed") for part in [status, *parts])
    return True if done or verdicts.dismissal(status) else None


def _is_resolved(resolution: str) -> bool | None:
    blank = is_missing(resolution) or not squeezed(resolution[:80])
    return None if blank or is_closed(resolution) is False else True


def holds_ticks(table: Table, column: int) -> bool:
    """Whether a column such as "Fixed" says yes or no, and not when."""
    cells = table.sample(column)
    return bool(cells) and all(map(is_flag, cells)) and meaning(table.names[column]).role is None


def _is_ticked(cell: str) -> bool | None:
    return None if is_missing(cell) else cell == "1" or truth(cell) == 1


def statuses(table: Table) -> Statuses:
    readers = _readers(table)
    opened, closed = np.zeros((2, len(table)), dtype=bool)
    for column, read in readers.items():
        codes, cells = table.categories(column)
        said = list(map(read, cells))
        opened |= np.array([each is False for each in said], dtype=bool)[codes]
        closed |= np.array([each is True for each in said], dtype=bool)[codes]
    return Statuses(list(readers), opened, closed, bool({*readers.values()} - {is_closed}))


def _readers(table: Table) -> dict[int, Callable[[str], bool | None]]:
    if "status" in (asked := chosen(table.options)):
        if asked["status"] is None:
            return {}
        column = table.find(asked["status"], "--column")
        return {column: _reader(table, column) or is_closed}
    return {i: read for i in range(len(table.names)) if (read := _reader(table, i))}


def _reader(table: Table, column: int) -> Callable[[str], bool | None] | None:
    """A log's status may be "timeout", and its resolution that of a screen."""
    name = table.names[column]
    if names_a_fix(name):
        return _is_ticked if holds_ticks(table, column) else None
    if not is_term(name, "status", "resolution"):
        return None
    known = any(is_closed(cell) is not None for cell in table.categories(column)[1])
    tracked = subject.lists_bugs(table) or subject.key_column(table) is not None
    if is_term(name, "resolution"):
        return _is_resolved if known or (tracked and not table.sample(column)) else None
    results = table.mostly(column, lambda cell: is_term(cell, "passed", "failed"))
    worded = subject.is_label(table, column) and not table.mostly(column, is_flag)
    return is_closed if known or (tracked and worded and not results) else None
