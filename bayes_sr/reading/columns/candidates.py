"""The columns that could play each part, going by their names and then by what they hold."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from bayes_sr.reading import tools
from bayes_sr.reading.languages import key, squeezed
from bayes_sr.reading.options import chosen
from bayes_sr.reading.tables import offers, subject
from bayes_sr.reading.tables.table import WIDEST, Table
from bayes_sr.reading.values import dates, numerals, topics
from bayes_sr.reading.values.text import is_flag, is_value
from bayes_sr.reading.values.vocabulary import Meaning, is_creation, meaning

TIMES = ("time", "plain_time", "gap", "open_time", "period", "date")
COUNTS = ("count", "total", "open_count")


def by_role(table: Table, taken: set[int]) -> dict[str, list[int]]:
    """`taken` are the columns that the user gave a part already."""
    found = defaultdict(list)
    named = {i: meaning(name) for i, name in enumerate(table.names) if name and i not in taken}
    for column in sorted(named, key=lambda i: named[i].rank):
        if role := _role(table, column, named):
            found[role].append(column)
    created = any(is_creation(table.names[i]) for i in found["date"])
    for family in (TIMES, COUNTS):  # an empty or wordy column yields to one with values
        usable = {r: [c for c in found[r] if table.mostly(c, is_value)] for r in family}
        if any(usable.values()):
            found.update(usable)
    unknown = [i for i in named if named[i].role is None and i < WIDEST]
    named_time = "time" in chosen(table.options) or "gap" in chosen(table.options)
    own_created = named_time and (
        any(is_creation(table.names[i]) for i in taken)
        or (subject.lists_issues(table) and any(table.mostly(i, dates.is_date) for i in taken))
    )
    if (created and found["date"]) or own_created:
        _leave_fields(table, found)
    elif not any(found[role] for role in (*COUNTS, "bug")) and not subject.lists_issues(table):
        _take_counts(table, found, unknown, taken)
    if not any(found[role] for role in COUNTS):  # a sprint's name is no time of a failure
        found["period"] = [i for i in found["period"] if not subject.is_label(table, i)]
    clocks = [i for role in TIMES for i in found[role] if table.mostly(i, is_value)]
    if len(table.names) > 1 and not (named_time or clocks or found["debug_time"]):
        _take_dates(table, found, unknown)
    if found["plain_time"] and found["count"] and not found["indicator"]:
        tool = tools.with_mixed_counts(key(table.names[found["count"][0]]))
        marks = [i for i in named if tool and key(table.names[i]) == tool.indicator]
        found["indicator"] = [i for i in marks if all(map(is_flag, table.sample(i)))]
    return {role: columns for role, columns in found.items() if columns}


def _role(table: Table, column: int, named: Mapping[int, Meaning]) -> str | None:
    name, role = key(table.names[column]), named[column].role
    if _marks_failures(table, column):
        return "indicator"
    if squeezed(name) in ("groupid", "issueid") and "eventid" in map(squeezed, table.names):
        return "bug"
    if role is None:
        return None
    filled = bool(table.sample(column))
    text = filled and not table.mostly(column, is_value)
    if role in TIMES and table.mostly(column, dates.is_date):
        return "date"
    if role == "date" and table.mostly(column, numerals.is_number):
        if dates.from_numbers(table.numbers(column)):
            return "date"
        return "count" if _counts_reports(table, column, named) else "open_time"
    if role in COUNTS and text and name in ("fault", "defect"):
        return "bug"
    if role in ("open_count", "total") and _numbers_failures(table, column, named):
        return "number"
    if role == "open_count" and (text or not filled) and not name.endswith("s"):
        return None  # such as "error", with each failure's message
    if role == "open_count" and table.mostly(column, dates.is_date):
        return "date"
    return role if filled or role in (*TIMES, *COUNTS, "bug", "distinct", "indicator") else None


def _leave_fields(table: Table, found: dict[str, list[int]]) -> None:
    """A tracker has many fields, and those named like our columns mean something else."""
    ignored = {*TIMES, "indicator", "distinct"} - {"date"}
    if not table.group:
        ignored |= {"start", "end"}
    vague = not any(
        topics.of_failures(table.names[i]) for i in found["open_count"] + found["total"]
    )
    if found["id"] or (vague and any(map(topics.is_id, table.names))):
        ignored |= {"total", "open_count"}
    if subject.lists_bugs(table):
        ignored |= set(COUNTS)  # how often it failed
    found.update({role: [] for role in ignored})


def _take_counts(table: Table, found: dict[str, list[int]], free: list[int], own: set[int]) -> None:
    """Under free words, such as "R2 defects". Those that go with the user's clock come first."""
    if any(topics.of_failures(table.names[i]) for role in TIMES for i in found[role]):
        return
    counts = [i for i in free if topics.count_role(table.names[i]) and table.mostly(i, _is_whole)]
    for column in [i for i in counts if offers.clock_of(table, i, counts) in own] or counts:
        found[str(topics.count_role(table.names[column]))].append(column)


def _counts_reports(table: Table, column: int, named: Mapping[int, Meaning]) -> bool:
    """Whether "Opened" or "Reported" is a number for each week or date, and not a time."""
    name = table.names[column]
    others = (i for i in named if i != column and i < WIDEST)
    clock = any(named[i].role == "period" or table.mostly(i, dates.is_date) for i in others)
    reports = is_creation(name) or key(name) in ("reported", "submitted")
    return reports and clock and table.mostly(column, _is_whole) and not subject.lists_issues(table)


def _is_whole(cell: str) -> bool:
    return any(numerals.number(cell, mark).is_integer() for mark in ".,")


def _take_dates(table: Table, found: dict[str, list[int]], unknown: list[int]) -> None:
    """With no name to go by, the earliest of each row's dates is when its failure was seen."""
    counted = any(found[role] for role in COUNTS)
    starts = [] if counted or table.group else found["start"]
    starts = [i for i in starts if len(set(table.sample(i))) > 1]
    intervals = counted and not subject.names_bugs(table)
    columns = subject.creation_dates(table, unknown + starts, of_intervals=intervals)
    if len(columns) != 1 or (found["end"] and columns != starts):
        return
    found.update({role: [] for role in (*TIMES, *(("start", "end") if columns == starts else ()))})
    found["date"] = columns
    table.notes.append(
        f"The dates in {table.label(columns[0])} were taken as when failures were seen. If they "
        f"are, confirm it with {table.flag('time', columns[0])}. If they are of updates or fixes, "
        "export the date of creation too."
    )


def _marks_failures(table: Table, column: int) -> bool:
    """Whether a column says which rows end in a failure, as in survival data."""
    name, cells = squeezed(table.names[column]), table.sample(column)
    if not cells or not all(map(is_flag, cells)):
        return False
    if re.fullmatch("(is|right)?censor(ed)?", name):
        return True
    if cells[0].isdecimal():
        return name in ("event", "status") and set(cells) == {"0", "1"}
    return bool(re.fullmatch("(is)?(event|status|failed|failure|fault|crashed|observed)", name))


def _numbers_failures(table: Table, column: int, named: Mapping[int, Meaning]) -> bool:
    """Whether a column such as "Failure" or "Cumulative failures" only counts the rows from 1."""
    cells, name = table.sample(column), key(table.names[column])
    if len(cells) < 2 or not np.array_equal(table.numbers(column), np.arange(1, len(table) + 1)):
        return False
    of_failures = any(
        other.role in ("time", "gap") and re.search("fail|^(ft|if|tbf)$", key(table.names[i]))
        for i, other in named.items()
    )
    return not table.options.counts and (of_failures or name in ("failure", "error", "defect"))
