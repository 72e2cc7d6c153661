"""A reading needs evidence: that the rows are failures or count them, and that they are in time.

Nearly any table of numbers can be read somehow. Evidence is a name that speaks of failures or of
their times, the shape of a known tool, or the user's own word. Where there is none, and the table
looks like something else, reading stops.
"""

import re

import numpy as np

from bayes_sr.reading import languages
from bayes_sr.reading.columns import order, restarts
from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.options import chosen
from bayes_sr.reading.tables import offers, subject
from bayes_sr.reading.tables.table import WIDEST, Table
from bayes_sr.reading.values import dates, numerals, topics
from bayes_sr.reading.values.text import is_flag
from bayes_sr.reading.values.vocabulary import is_creation, meaning
from bayes_sr.text import counted, listed

#: With so many columns of other numbers, a table is about those.
_MEASUREMENTS = 3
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
    order.require(rows, layout)
    if layout.has_counts:
        _counts_are_bugs(rows, layout)
        return
    sure = _confirmed(rows) or _say_failures(rows, layout)
    _no_passes(rows, layout, sure=sure)
    if not sure:
        _no_snapshots(rows, layout)
        _no_other_events(rows, layout)


def _confirmed(table: Table) -> bool:
    """Whether the user said that each row is one failure."""
    return chosen(table.options).get("count", "") is None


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
    marked = columns.keys() & {"indicator", "severity"}
    if marked or topics.of_failures(table.names[layout.axis or 0]):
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
            outcomes = failures and _is_result(table, layout, column)
            if not sure or outcomes:
                raise table.error(f"the rows seem to be runs, or messages: {found} {where}.")
            table.notes.append(f"Every row was counted as a failure, but {found} {where}.")


def _is_result(table: Table, layout: Layout, column: int) -> bool:
    """Whether it is a test case's result, in a table that otherwise looks like a list of bugs."""
    of_bugs = "bug" in layout.columns or topics.of_failures(table.names[layout.axis or 0])
    named = languages.is_term(table.names[column], "verdict", "result")
    return named and not (of_bugs or _confirmed(table))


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
    if not even or described or layout.given:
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
    if layout.given or not others or name == "gap":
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
