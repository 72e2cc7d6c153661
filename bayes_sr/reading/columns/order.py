"""Gaps, and counts with no clock, take the order of the rows for that of time. Is it?"""

import re
from itertools import pairwise

import numpy as np

from bayes_sr.reading import languages
from bayes_sr.reading.columns import restarts
from bayes_sr.reading.columns.candidates import COUNTS
from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.tables import subject
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import dates, months, numerals, topics
from bayes_sr.reading.values.vocabulary import meaning

#: A tool's own layout has no more of these.
_COVARIATES = 8


def require(table: Table, layout: Layout) -> None:
    columns = layout.columns
    others = layout.unused(table) + [columns[r] for r in ("severity", "id", "bug") if r in columns]
    if layout.given or layout.reading == "dates" or not others:
        return
    name, rises = "", False
    if layout.axis is not None:
        name, places = table.names[layout.axis], restarts.places_of(table, layout, layout.axis)
        rises = places is None or (layout.reading != "gaps" and bool((np.diff(places) >= 0).all()))
    role = meaning(name).role
    says_gaps = name == "gap" or (topics.of_failures(name) and role != "period")
    if says_gaps or (rises and layout.reading != "open"):
        return
    if layout.has_counts:
        if not columns.keys() & {"period", "date"}:
            _of_counts(table, layout, others, rises=rises)
    elif (role == "period" or (role == "open_time" and not rises)) and _lists_work(table):
        raise table.error(subject.without_dates(table))
    elif not (rises or columns.keys() & {"period", "number"}):
        _refuse_things(table, others)
        if role == "period":
            raise table.error(
                "these seem to number days or weeks, and are out of order. Sort the rows by them. "
                "If they are gaps between failures instead, call the column 'gap'.",
                None,
                layout.axis,
            )


def _lists_work(table: Table) -> bool:
    """Beside issues, a sprint or a number of hours is about the work on each."""
    return subject.has_titles(table) and subject.lists_issues(table)


def _refuse_things(table: Table, others: list[int]) -> None:
    if noun := subject.listed_things(table, others):
        raise table.error(subject.without_time(table, noun))


def _of_counts(table: Table, layout: Layout, others: list[int], *, rises: bool) -> None:
    _refuse_things(table, others)
    if not (rises or _are_intervals(table, layout, others)):
        raise table.error(
            f"{subject.without_time(table, 'item')} If each row is an interval, and they are in "
            "order, number them from 1 in a column called interval."
        )


def _are_intervals(table: Table, layout: Layout, others: list[int]) -> bool:
    """Whether a name says so, or a column rises, or all that is said of a row suits an interval."""
    name = next(table.names[i] for role, i in layout.columns.items() if role in COUNTS)
    if "total" in layout.columns or meaning(name).unit:
        return True
    if languages.key(name) in ("fc", "fault") and len(others) <= _COVARIATES:
        return True
    if any(_numbers_intervals(table, column) for column in others):
        return True
    axis = meaning("" if layout.axis is None else table.names[layout.axis])
    if axis.unit or axis.role == "gap":
        return not (subject.has_titles(table) or subject.names_bugs(table))
    said = [i for i in others if table.sample(i) and (table.names[i] or i)]
    return all(topics.suits_an_interval(table.names[i]) for i in said)


def _numbers_intervals(table: Table, column: int) -> bool:
    """Whether it goes on as 10, 20, 30 do, or "Build 7", "Build 9", or January, February."""
    name, cells = table.names[column], table.sample(column)
    if topics.is_id(name) or topics.is_size(name) or subject.lists_issues(table) or len(cells) < 2:
        return False
    if table.mostly(column, numerals.is_number):
        values = subject.values_of(table, column)
        if values is None or not name or meaning(name).role == "severity":
            return False
        rises = bool((np.diff(values) > 0).all())
        return restarts.are_even(values) or (rises and topics.names_a_stage(name))
    if all(months.number(cell.lower()) or months.is_weekday(cell.lower()) for cell in cells):
        return True
    numbers = [[int(number) for number in re.findall(r"\d{1,9}", cell)] for cell in cells]
    rises = all(earlier < later for earlier, later in pairwise(numbers))
    return rises and topics.names_a_stage(f"{name} {cells[0]}") and not dates.is_date(cells[0])
