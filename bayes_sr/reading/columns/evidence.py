"""A reading needs evidence: that the rows are failures or count them, and that they are in time.

Nearly any table of numbers can be read somehow. Evidence is a name that speaks of failures or of
their times, the shape of a known tool, or the user's own word. Where there is none, and the table
looks like something else, reading stops.
"""

import re
from itertools import pairwise

import numpy as np

from bayes_sr.reading import languages
from bayes_sr.reading.columns import restarts
from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.options import chosen
from bayes_sr.reading.tables import offers, subject
from bayes_sr.reading.tables.table import WIDEST, Table
from bayes_sr.reading.values import dates, months, numerals, topics
from bayes_sr.reading.values.text import is_flag
from bayes_sr.reading.values.vocabulary import is_creation, meaning
from bayes_sr.text import counted, listed

#: With so many columns of other numbers, a table is about those.
_MEASUREMENTS = 3
#: A tool's own layout has no more of these.
_COVARIATES = 8
_EVENTS = re.compile("event|occurr|^hits?$|times ?seen")
_CONFIRM = "--column count=none if each row is one failure"


def require(rows: Table, layout: Layout, *, filtered: bool) -> None:
    """`rows` are those that count, and `filtered` says that there were others."""
    _no_identifiers(rows, layout)
    if not len(rows) or "format" in rows.stated:
        return
    restarts.refuse(rows, layout, filtered=filtered)
    if layout.tool:
        return
    _in_order(rows, layout)
    if layout.has_counts:
        _counts_are_bugs(rows, layout)
        return
    confirmed = chosen(rows.options).get("count", "") is None
    sure = confirmed or _say_failures(rows, layout)
    _no_passes(rows, layout, sure=sure)
    if not sure:
        _no_snapshots(rows, layout)
        _no_other_events(rows, layout)


def _axis_is_given(table: Table) -> bool:
    asked = chosen(table.options)
    return bool(asked.get("time") or asked.get("gap") or table.options.times)


def _measurements(table: Table, layout: Layout) -> list[int]:
    """The other columns of numbers, without those that only number the rows."""
    return [
        i
        for i in layout.unused(table)
        if (table.names[i] or i) and table.mostly(i, numerals.is_number)
        if not topics.is_id(table.names[i]) and meaning(table.names[i]).role != "number"
    ]


def _no_identifiers(table: Table, layout: Layout) -> None:
    """Not even the user's word makes an ID a length of time, or a count."""
    for role, name in chosen(table.options).items():
        numbers_intervals = role == "time" and layout.has_counts
        if name and role in ("time", "gap", "count", "total") and not numbers_intervals:
            column = table.find(name, "--column")
            if subject.identifies(table, column) and table.mostly(column, numerals.is_number):
                raise table.error(
                    f"these numbers identify the rows, and cannot be a {role}. Give the time or "
                    "date of each failure. If they are no IDs, rename the column.",
                    None,
                    column,
                )


def _in_order(table: Table, layout: Layout) -> None:
    """Gaps, and counts with no clock, take the order of the rows for that of time."""
    axis, columns = layout.axis, layout.columns
    others = layout.unused(table) + [columns[r] for r in ("severity", "id", "bug") if r in columns]
    numbered = "period" in columns or ("date" if layout.has_counts else "number") in columns
    if _axis_is_given(table) or (axis is None and table.options.counts) or not others:
        return
    name, rises = "", False
    if axis is not None:
        name, places = table.names[axis], restarts.places_of(table, layout, axis)
        rises = places is None or (layout.reading != "gaps" and (np.diff(places) >= 0).all())
        says_gaps = name == "gap" or (topics.of_failures(name) and meaning(name).role != "period")
        if layout.reading == "dates" or says_gaps or (rises and layout.reading != "open"):
            return
    vague = meaning(name).role == "period" or (meaning(name).role == "open_time" and not rises)
    if (
        vague
        and not layout.has_counts
        and subject.has_titles(table)
        and subject.lists_issues(table)
    ):
        raise table.error(subject.without_dates(table))
    if numbered or (rises and not layout.has_counts):
        return
    if noun := subject.listed_things(table, others):
        raise table.error(subject.without_time(table, noun))
    if rises:
        return
    if meaning(name).role == "period" and layout.reading == "open":
        raise table.error(
            "these seem to number days or weeks, and are out of order. Sort the rows by them. If "
            "they are gaps between failures instead, call the column 'gap'.",
            None,
            axis,
        )
    if layout.has_counts and not _are_intervals(table, layout, others):
        raise table.error(
            f"{subject.without_time(table, 'item')} If each row is an interval, and they are in "
            "order, number them from 1 in a column called interval."
        )


def _are_intervals(table: Table, layout: Layout, others: list[int]) -> bool:
    """Whether a name says so, or a column rises, or all that is said of a row suits an interval."""
    name = next(table.names[i] for role, i in layout.columns.items() if role in layout.COUNTS)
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
        return restarts.are_even(values) or (
            topics.names_a_stage(name) and bool((np.diff(values) > 0).all())
        )
    if all(months.number(cell.lower()) or months.is_weekday(cell.lower()) for cell in cells):
        return True
    numbers = [[int(number) for number in re.findall(r"\d{1,9}", cell)] for cell in cells]
    rises = all(earlier < later for earlier, later in pairwise(numbers))
    return rises and topics.names_a_stage(f"{name} {cells[0]}") and not dates.is_date(cells[0])


def _counts_are_bugs(table: Table, layout: Layout) -> None:
    """A number beside each bug is how often it failed."""
    column = layout.columns.get("count", layout.columns.get("open_count"))
    if column is None or "distinct" in layout.columns:
        return
    events = _EVENTS.search(languages.key(table.names[column]))
    if layout.reading == "dates" and (events or not topics.of_failures(table.names[column])):
        places = restarts.places_of(table, layout, layout.axis or 0)
        uneven = places is not None and not restarts.are_even(np.sort(places))
        diary = places is not None and not (places % dates.DAY).any()
        listing = subject.names_bugs(table) or (subject.has_titles(table) and not diary)
        named = chosen(table.options).get("count") and not events
        if subject.lists_bugs(table) or (uneven and listing and not named):
            raise table.error(
                f"the table seems to list {counted(len(table), 'issue')}, and "
                f"{table.label(column)} to count their events, which are no new bugs. "
                "Pass --column count=none."
            )
    if events:
        table.notes.append(
            f"Each event in {table.label(column)} was counted as a new bug. If one bug can cause "
            "many, give the date when each bug was first seen instead."
        )


def _say_failures(table: Table, layout: Layout) -> bool:
    """Whether the columns themselves say that each row is a failure, or a report of one."""
    columns = layout.columns
    if topics.of_failures(table.names[layout.axis or 0]) or columns.keys() & {
        "indicator",
        "severity",
    }:
        return True
    if "bug" in columns and not _is_outcome(table, layout, columns["bug"]):
        return True
    if any(languages.is_term(name, "type") for name in table.names[:WIDEST]):
        return True
    described = subject.has_titles(table) or subject.key_column(table) is not None
    reports = subject.lists_issues(table) or subject.lists_bugs(table)
    return described and reports and not subject.listed_things(table, [])


def _is_outcome(table: Table, layout: Layout, column: int) -> bool:
    """Whether it is a yes or no among measurements, such as whether a commit had a bug."""
    return table.mostly(column, is_flag) and len(_measurements(table, layout)) >= _MEASUREMENTS


def _no_passes(table: Table, layout: Layout, *, sure: bool) -> None:
    """A log of runs lists the passes too. In a list of bugs, a pass is probably of a retest."""
    for column in layout.unused(table):
        if not any(languages.is_term(cell, "passed") for cell in table.sample(column)):
            continue
        cells = table.categories(column)[1]
        if passes := [cell for cell in cells if languages.is_term(cell, "passed")]:
            failures = [cell for cell in cells if languages.is_term(cell, "failed")]
            where = table.where(column, *(("=", failures) if failures else ("!=", passes)))
            found = f"{table.label(column)} marks some as {listed(passes)}. Leave those out with"
            outcomes = failures and "bug" not in layout.columns and _is_result(table, column)
            if not sure or outcomes:
                raise table.error(f"the rows seem to be runs, or messages: {found} {where}.")
            table.notes.append(f"Every row was counted as a failure, but {found} {where}.")


def _is_result(table: Table, column: int) -> bool:
    confirmed = chosen(table.options).get("count", "") is None
    return languages.is_term(table.names[column], "verdict", "result") and not confirmed


def _no_snapshots(table: Table, layout: Layout) -> None:
    """Failures do not come like clockwork, nor exactly one a day beside a column of counts."""
    axis, measured = layout.axis or 0, _measurements(table, layout)
    places = restarts.places_of(table, layout, axis) if measured else None
    if places is None or layout.reading == "gaps" or np.unique(places).size < places.size:
        return
    name, dated = table.names[axis], layout.reading == "dates"
    counts = [way for i in measured for way in offers.as_counts(table, i)]
    fewest = 3 if meaning(name).role == "period" or meaning(name).unit else 4
    even = places.size >= fewest and restarts.are_even(np.sort(places) if dated else places)
    daily = dated and not (places % dates.DAY).any() and not is_creation(name)
    if not (even or (daily and counts and not layout.columns.keys() & {"id", "number"})):
        return
    alike = all(map(table.siblings, measured))
    ways = list(counts) if len(measured) <= _MEASUREMENTS or alike else []
    if not counts and len(measured) == 1 and offers.numbers_rows(places) and not meaning(name).unit:
        ways = offers.as_times(table, measured[0])
    described = daily and any(subject.is_label(table, i) for i in layout.unused(table))
    if not even or described or _axis_is_given(table):
        ways.append(_CONFIRM)
    found = "are evenly spaced" if even else "are each of another day"
    missing = "is known to count" if counts else "holds whole counts of"
    raise table.error(
        f"the {counted(len(table), 'row')} {found} in {table.label(axis)}, so they seem to be "
        f"intervals or snapshots, and no column {missing} failures. "
        + (offers.sentence(ways) if ways else "Add the number of failures in each, as 'count'.")
    )


def _no_other_events(table: Table, layout: Layout) -> None:
    """Rows at uneven times are events of some kind. Are they failures?"""
    axis, others = layout.axis or 0, [i for i in layout.unused(table) if table.names[i]]
    name, measured = table.names[axis], _measurements(table, layout)
    if _axis_is_given(table) or not others or name == "gap":
        return
    if noun := subject.listed_things(table, []):
        raise table.error(f"the table seems to list {counted(len(table), noun)}. {subject.NEEDED}")
    named = [i for i in (*others, *layout.columns.values()) if i not in measured]
    if any(topics.of_failures(table.names[i]) and not _is_outcome(table, layout, i) for i in named):
        return
    if any(table.mostly(i, lambda cell: languages.mentions(cell, "defect")) for i in others):
        return
    places = None if layout.reading == "dates" else restarts.places_of(table, layout, axis)
    unordered = places is not None and (np.diff(places) < 0).any() and not layout.columns
    lasts = "duration" in languages.key(name) and not measured
    if len(measured) >= _MEASUREMENTS or (unordered and (len(others) > 1 or lasts)):
        raise table.error(
            f"the table seems to be {counted(len(table), 'row')} of other measurements, and no "
            f"column speaks of failures. {table.menu()} If {table.label(axis)} does hold their "
            "times, call it 'Failure time', or 'Time between failures'."
        )
    if layout.columns.keys() - {"id", "tester"} or table.group or table.options.where:
        return
    plain = meaning(name).role in ("plain_time", "open_time", "period")
    if plain and len(others) == 1 and (ways := offers.as_counts(table, others[0])):
        table.notes.append(
            f"Each row was read as one failure, and {table.label(others[0])} was not used. "
            + offers.sentence([*ways, _CONFIRM])
        )
    elif len(others) > 1 and (measured or name != "time"):
        table.notes.append(
            f"No column speaks of failures, but every row was counted. Pass {_CONFIRM}."
        )
