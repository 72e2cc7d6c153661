"""The readings that a table's columns allow, so that a message offers no hopeless flag."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from bayes_sr.reading import trackers
from bayes_sr.reading.messages import Wording
from bayes_sr.reading.table import Column, Table
from bayes_sr.reading.values import Floats
from bayes_sr.reading.words import count_role, meaning, of_failures, words_of

#: A column that rises so often, and never falls, is a running total.
_SURE_RISES = 4


def is_other_quantity(column: Column) -> bool:
    """Return whether a column measures something that is neither failures nor time."""
    topics = ["repair"] if column.named_unit else ["module", "effort", "quantity"]
    return column.about(*topics) and not count_role(column.name)


def siblings(table: Table, column: Column) -> list[Column]:
    """Return the columns that hold the same thing for other series, as "B hrs" does for "A hrs"."""
    own, kind = words_of(column.name), (count_role(column.name), meaning(column.name))
    alike = [c for c in table.columns if (count_role(c.name), meaning(c.name)) == kind]
    alike = [c for c in alike if c is not column and len(words_of(c.name)) == len(own)]
    return [c for c in alike if sum(map(str.__ne__, own, words_of(c.name))) < min(len(own), 2)]


def can_end_early(table: Table, column: Column) -> bool:
    """Return whether it may be one of several series side by side, which can differ in length."""
    return (len(table.columns) > 1 and column.role is None) or bool(siblings(table, column))


def clock_of(table: Table, column: Column, counts: Sequence[Column]) -> Column | None:
    """Return the other column that has the words which set one of several series apart."""
    own = set(words_of(column.name)) - set.intersection(*(set(words_of(c.name)) for c in counts))
    clocks = (c for c in table.columns if own and c not in counts and own <= set(words_of(c.name)))
    return next((c for c in clocks if _values(table, c) is not None), None)


def numbers_rows(found: Floats) -> bool:
    return found.size > 2 and found[0] in (0, 1) and bool((np.diff(found) == 1).all())


def _values(table: Table, column: Column) -> Floats | None:
    """Return a column's numbers, if they can be times or counts."""
    found = table.series(column)
    if found is None or found.min() < 0 or is_other_quantity(column):
        return None
    whole = found.size == len(table) or can_end_early(table, column)
    return found if whole and not trackers.identifies(table, column) else None


def as_counts(table: Table, column: Column) -> list[str]:
    """Return the ways to take a column as the failures by interval, with the likeliest first."""
    found, not_found = _values(table, column), column.about("not_found") and not column.role
    other = not_found if of_failures(column.name) else column.named_unit
    if found is None or (found % 1).any() or other:
        return []
    each = f"{table.flag('count', column)} for {found.sum():,.0f} failures counted by interval"
    if (steps := np.diff(found)).min(initial=0) < 0 or not steps.any():
        return [each]
    total = f"{table.flag('total', column)} for a running total of {found[-1]:,.0f} failures"
    beside = np.diff([table.rough(c) for c in [column, *siblings(table, column)]])
    rises = (steps > 0).sum() if (beside < 0).any() else (beside > 0).sum()
    return [total] if rises >= _SURE_RISES else [total, each]


def as_times(table: Table, column: Column) -> list[str]:
    """Return the ways to take a column as one failure in each row."""
    time, gap = (table.flag(role, column) for role in ("time", "gap"))
    if column.kind == "date":
        return [f"{time} for the date of each failure"]
    ways = [f"{time} for cumulative failure times", f"{gap} for gaps between failures"]
    if (found := _values(table, column)) is None or numbers_rows(found) or count_role(column.name):
        return ways * (column.kind == "duration")
    steps = np.diff(found)
    return ways[1:] if steps.min(initial=0) < 0 else ways[: 1 if (steps > 0).sum() >= 7 else 2]


def for_series(table: Table, counts: Sequence[Column]) -> list[str]:
    found = []
    for column in counts:
        clock = clock_of(table, column, counts)
        falls = clock and (np.diff(table.rough(clock)) <= 0).any()
        flag = f"{table.flag('gap' if falls else 'time', clock)} " if clock else ""
        found += [f"{flag}{way} in {column}" for way in as_counts(table, column)]
    return found


def for_table(table: Table) -> str:
    """Return a sentence of flags, for a table none of whose columns has a role."""
    numbers = {c: found for c in table.columns[:8] if (found := _values(table, c)) is not None}
    measures = [c for c, found in numbers.items() if not numbers_rows(found)]
    clocks = [c for c, found in numbers.items() if (np.diff(found, prepend=0) > 0).all()]
    pairs = [(a, b) for a, b in permutations(numbers, 2) if a in clocks and b in measures]
    ways = [f"{table.flag('time', a)} {way}" for a, b in pairs for way in as_counts(table, b)]
    # Any column of numbers could be gaps. Among many, only one with a unit is worth offering.
    few = len(measures) <= 2 and len(table.columns) <= 4
    likely = [c for c in table.columns[:8] if c.kind == "duration" or (c in numbers and few)]
    likely = likely or [column for column in numbers if column in clocks or column.named_unit]
    dated = trackers.creation_dates(table, table.columns)
    ways = ways * (not dated) + [way for c in dated or likely for way in as_times(table, c)]
    return Wording().format("{0:ways}" if 0 < len(ways) <= 8 else "{name-it}", ways)
