"""The readings that a table's columns allow, so that a message offers no hopeless flag."""

from itertools import permutations

import numpy as np

from bayes_sr.reading.languages import words_of
from bayes_sr.reading.tables import subject
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import dates, durations, topics
from bayes_sr.reading.values.arrays import Floats
from bayes_sr.reading.values.vocabulary import meaning

_MOST = 8
#: A column that rises so often, and never falls, is a running total.
_SURE_RISES = 4


def _values(table: Table, column: int) -> Floats | None:
    """None unless they can be times or counts."""
    if topics.is_other_quantity(table.names[column]) or subject.identifies(table, column):
        return None
    values = subject.values_of(table, column)
    if values is None or (values.size < len(table) and not table.can_end_early(column)):
        return None
    return values if (values >= 0).all() else None


def numbers_rows(values: Floats) -> bool:
    return values.size > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def as_counts(table: Table, column: int) -> list[str]:
    """Ways to take a column as the failures by interval, the likeliest first."""
    values = _values(table, column)
    if values is None or (values % 1).any() or topics.is_no_count(table.names[column]):
        return []
    each = f"{table.flag('count', column)} for {values.sum():,.0f} failures counted by interval"
    if (steps := np.diff(values)).min(initial=0) < 0 or not steps.any():
        return [each]
    total = f"{table.flag('total', column)} for a running total of {values[-1]:,.0f} failures"
    series = [_values(table, other) for other in table.siblings(column)]
    rises = [np.diff(own) for own in (values, *series) if own is not None]
    sure = (
        all((own >= 0).all() for own in rises) and sum(map(np.count_nonzero, rises)) >= _SURE_RISES
    )
    return [total] if sure or np.count_nonzero(steps) >= _SURE_RISES else [total, each]


def as_times(table: Table, column: int) -> list[str]:
    """Ways to take a column as one failure in each row."""
    if table.mostly(column, dates.is_date):
        return [f"{table.flag('time', column)} for the date of each failure"]
    values = _values(table, column)
    if values is None:
        return [] if not table.mostly(column, durations.is_duration) else _either(table, column)
    if numbers_rows(values) or _is_of_counts(table.names[column]):
        return []
    either, steps = _either(table, column), np.diff(values)
    if steps.min(initial=0) < 0:
        return either[1:]
    return either[:1] if (steps > 0).sum() >= 7 else either


def _is_of_counts(name: str) -> bool:
    return words_of(name)[-1:] in (["bugs"], ["defects"]) or bool(topics.count_role(name))


def _either(table: Table, column: int) -> list[str]:
    return [
        f"{table.flag('time', column)} for cumulative failure times",
        f"{table.flag('gap', column)} for gaps between failures",
    ]


def clock_of(table: Table, column: int, counts: list[int]) -> int | None:
    """Among series side by side, the other column that has a column of counts' own words."""
    common = set.intersection(*(set(words_of(table.names[i])) for i in counts))
    own = set(words_of(table.names[column])) - common
    others = (i for i in subject.columns_of(table) if own and i not in counts)
    clocks = (i for i in others if own <= set(words_of(table.names[i])))
    return next((i for i in clocks if _values(table, i) is not None), None)


def for_series(table: Table, counts: list[int]) -> list[str]:
    found = []
    for column in counts:
        clock, flag = clock_of(table, column, counts), ""
        if clock is not None and (times := _values(table, clock)) is not None:
            flag = table.flag("time" if (np.diff(times) > 0).all() else "gap", clock) + " "
        found += [f"{flag}{way} in {table.label(column)}" for way in as_counts(table, column)]
    return found


def for_table(table: Table) -> str:
    """A sentence, for a table none of whose columns has a role."""
    columns = range(min(len(table.names), 8))
    numbers = {i: values for i in columns if (values := _values(table, i)) is not None}
    numbering = [i for i, values in numbers.items() if numbers_rows(values)]
    clocks = [i for i, values in numbers.items() if (np.diff(values, prepend=0) > 0).all()]
    dated = subject.creation_dates(table, list(subject.columns_of(table)))
    found = [
        f"{table.flag('time', clock)} {counts}"
        for clock, other in permutations(numbers, 2)
        if clock in clocks and other not in numbering and not dated
        for counts in as_counts(table, other)
    ]
    # Any column of numbers could be gaps. Among many, only one with a unit is worth offering.
    few = len(set(numbers) - set(numbering)) <= 2 and len(table.names) <= 4
    undated = [
        i
        for i in columns
        if not table.mostly(i, dates.is_date)
        if few or i in clocks or i not in numbers or meaning(table.names[i]).unit
    ]
    found += [offer for column in dated or undated for offer in as_times(table, column)]
    if not found or len(found) > _MOST:
        return (
            "If one of them holds such data, name it, as in --column time=NAME, --column gap=NAME "
            "or --column count=NAME."
        )
    return sentence(found)


def sentence(offers: list[str]) -> str:
    return f"Pass {'; or '.join(offers[:_MOST])}."
