"""What a table seems to list, going by its columns."""

import re

import numpy as np

from bayes_sr.reading import languages, tools
from bayes_sr.reading.tables.table import WIDEST, Table
from bayes_sr.reading.values import dates, numerals, topics
from bayes_sr.reading.values.arrays import Floats
from bayes_sr.reading.values.text import is_value
from bayes_sr.reading.values.vocabulary import is_creation, meaning
from bayes_sr.text import counted

#: An issue's key, such as NAV-12.
_KEY = re.compile(r"[A-Z][A-Z\d_]+-\d+")
NEEDED = "Give the time or date of each failure, or the failures in each day or week of a test."


def columns_of(table: Table) -> range:
    return range(min(len(table.names), WIDEST))


def values_of(table: Table, column: int) -> Floats | None:
    """A column's numbers, up to the last. None if there is anything else among them."""
    if not table.mostly(column, numerals.is_number):
        return None
    values = table.rough_numbers(column)
    filled = np.flatnonzero(np.isfinite(values))
    return values[: filled.size] if filled.size and filled[-1] < filled.size else None


def has_titles(table: Table) -> bool:
    return any(languages.is_term(table.names[i], "title") for i in columns_of(table))


def names_bugs(table: Table) -> bool:
    """Whether a column such as "Exception" has other words in each row."""
    named = (i for i in columns_of(table) if topics.of_failures(table.names[i]))
    return any(is_label(table, i) and _differs(table, i) for i in named)


def _differs(table: Table, column: int) -> bool:
    return len(set(table.sample(column))) == len(table.sample(column)) > 1


def key_column(table: Table) -> int | None:
    keys = (i for i in columns_of(table) if table.mostly(i, lambda c: bool(_KEY.fullmatch(c))))
    return table.once("keys", lambda: next(keys, None))


def lists_issues(table: Table) -> bool:
    """Whether each row is a report in a tracker."""
    names = table.names[:WIDEST]
    named = any(topics.is_id(name) or meaning(name).role in ("number", "bug") for name in names)
    judged = any(languages.is_term(name, "verdict", "type") for name in names)
    return (has_titles(table) + named + judged) > 1 or key_column(table) is not None


def lists_bugs(table: Table) -> bool:
    """Whether each row is a bug and its creation. With only IDs in a row, it may be a day."""
    names = table.names[:WIDEST]
    created = [name for name in names if is_creation(name)]
    if not created or has_titles(table) or any("first" in name.lower() for name in created):
        return bool(created)
    ids = [i for i, name in enumerate(names) if meaning(name).role in ("id", "bug")]
    return any(
        values is None or np.ptp(values) >= values.size
        for values in (values_of(table, i) for i in ids)
    )


def identifies(table: Table, column: int) -> bool:
    """Whether a column tells the rows apart, and measures nothing."""
    name = table.names[column]
    if topics.is_id(name):
        return True
    if meaning(name).role not in (None, "number") or meaning(name).unit or not lists_issues(table):
        return False
    values = values_of(table, column)
    if values is None or (values % 1).any() or np.unique(values).size < values.size:
        return False
    sorted_by_it = values.size > 3 and abs(np.sign(np.diff(values)).sum()) == values.size - 1
    return sorted_by_it or meaning(name).role == "number"


def creation_dates(table: Table, among: list[int], *, of_intervals: bool = False) -> list[int]:
    """Those columns of dates that can say when a row came about: the earliest, if one is."""
    found = [i for i in among if table.mostly(i, dates.is_date)]
    if not of_intervals or has_titles(table):
        found = [i for i in found if not languages.mentions(table.names[i], "later")]
    found = [i for i in found if len(set(table.sample(i))) > 1] or found
    if len(found) < 2:
        return found
    for order in ("dmy", "mdy"):
        walls = np.array([table.stamps(i, order=order).wall for i in found])
        first = [
            i
            for i, own in zip(found, walls, strict=True)
            if np.isfinite(own).all() and not (walls < own).any()
        ]
        if first:
            return first[:1]
    return found


def listed_things(table: Table, among: list[int]) -> str | None:
    """The noun for the rows, if they are modules or the like."""
    names = {languages.squeezed(name[:80]) for name in table.names[:WIDEST]}
    # A tracker can have fields for the commit, or for the size of a fix.
    reports = has_titles(table) and any(map(is_creation, table.names[:WIDEST]))
    for subject in [tools.PULL_REQUESTS] if reports else tools.SUBJECTS:
        if len(names & subject.names) >= subject.needed:
            return subject.noun
    for column in among:
        if (noun := topics.thing(table.names[column])) and _differs(table, column):
            return noun if noun not in ("name", "classname", "filename") else "item"
    return None


def without_time(table: Table, noun: str) -> str:
    """Why a list of such things is of no use."""
    named = (i for i in columns_of(table) if topics.of_failures(table.names[i]))
    counts = ((i, values_of(table, i)) for i in named if not topics.is_id(table.names[i]))
    bugs = [
        f", with {counted(int(values.sum()), 'bug')} in {table.label(i)}"
        for i, values in counts
        if values is not None and not (values % 1).any()
    ]
    return (
        f"the table seems to list {counted(len(table), noun)}{''.join(bugs[:1])}. Nothing says "
        f"when failures came, and the order of the rows is no order in time. {NEEDED}"
    )


def without_dates(table: Table) -> str:
    later = [i for i in columns_of(table) if table.mostly(i, dates.is_date)]
    others = f" The dates in {table.label(later[0])} are of something later." if later else ""
    return (
        f"the table seems to list {counted(len(table), 'issue')}, with no date of creation."
        f"{others} Export it again with that date, such as Created or createdAt."
    )


def is_label(table: Table, column: int) -> bool:
    """Whether a column holds words, and not numbers or dates."""
    return bool(table.sample(column)) and not table.mostly(column, is_value)
