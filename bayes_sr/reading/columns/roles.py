"""Deciding which column plays which part."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from bayes_sr.reading import tools
from bayes_sr.reading.languages import key, squeezed
from bayes_sr.reading.options import ROLES, chosen, items_of
from bayes_sr.reading.tables import matrix, offers, subject
from bayes_sr.reading.tables.table import WIDEST, Table
from bayes_sr.reading.tools import SAVED_ROLES
from bayes_sr.reading.values import dates, durations, numerals, topics
from bayes_sr.reading.values.text import is_flag, is_value
from bayes_sr.reading.values.vocabulary import EXECUTION, Meaning, is_creation, meaning

_TIMES = ("time", "plain_time", "gap", "open_time", "period", "date")
_COUNTS = ("count", "total", "open_count")


@dataclass
class Layout:
    """The columns by role.

    Attributes:
        axis: the column that places each row in time, if any.
        reading: how: "cumulative", "gaps", "dates", "periods", or "open" for either of the first
            two. The column "gap", where it is not the axis, is checked against it.
        declared: whether the user or the saved format said that the counts are no running totals.
        named_counts: whether the user named their column.
        tool: the one whose header this is.
    """

    COUNTS: ClassVar = _COUNTS

    columns: dict[str, int]
    axis: int | None
    reading: str
    declared: bool
    named_counts: bool
    tool: tools.Tool | None
    covariates: list[int] = field(default_factory=list)

    @property
    def has_counts(self) -> bool:
        return any(role in self.columns for role in _COUNTS)

    def unused(self, table: Table) -> list[int]:
        used = {
            self.axis,
            *table.grouped_by,
            *(i for r, i in self.columns.items() if r != "tester"),
        }
        return [column for column in subject.columns_of(table) if column not in used]


def assign(table: Table) -> Layout:
    options, asked = table.options, chosen(table.options)
    own = {role: table.find(name, "--column") for role, name in asked.items() if name is not None}
    taken = {*own.values(), *(table.find(n, "--covariates") for n in covariate_names(table) or [])}
    taken.update(table.grouped_by)
    tool = tools.with_header(table.names)
    saved = SAVED_ROLES.get(table.stated.get("kind", "")) if "format" in table.stated else None
    if saved:
        found = {role: [i] for i, role in enumerate(saved[: len(table.names)]) if i not in taken}
    elif tool and not tool.lengths_by_default:
        own_roles = {r: [i] for r, i in tool.roles_in(table.names).items() if i not in taken}
        found = own_roles if tool.snapshots else _by_name(table, taken) | own_roles
        found = {role: c for role, c in found.items() if role not in ("plain_time", "run")}
    else:
        found = _by_name(table, taken)
    # Choosing one of the columns that say the same thing sets the others aside.
    for family in (_TIMES, _COUNTS):
        if own.keys() & set(family) or (family is _COUNTS and asked.get("count", "") is None):
            found = {role: c for role, c in found.items() if role not in family}
    columns = {role: _one(table, role, c) for role, c in found.items() if role not in asked} | own
    columns.pop("type", None)  # it serves the choice of rows
    named_counts = bool(own.keys() & set(_COUNTS))
    layout = Layout(columns, None, "periods", bool(saved or options.counts), named_counts, tool)
    _choose_axis(table, layout)
    return layout


def covariate_names(table: Table) -> list[str] | None:
    given = table.options.covariates
    if given is None:
        return None
    if not isinstance(given, str) or given in table.names:
        return [str(name) for name in items_of(given)]
    names = [name.strip() for name in given.split(",") if name.strip()]
    return [] if names == ["none"] else names


def _by_name(table: Table, taken: set[int]) -> dict[str, list[int]]:
    """The candidates for each role, going by names and then by what the columns hold."""
    found = defaultdict(list)
    named = {i: meaning(name) for i, name in enumerate(table.names) if name and i not in taken}
    for column, (role, _, _) in sorted(named.items(), key=lambda item: item[1].rank):
        name = key(table.names[column])
        if _marks_failures(table, column):
            role = "indicator"
        if squeezed(name) in ("groupid", "issueid") and "eventid" in map(squeezed, table.names):
            role = "bug"
        if role is None:
            continue
        filled = bool(table.sample(column))
        text = filled and not table.mostly(column, is_value)
        if role in _TIMES and table.mostly(column, dates.is_date):
            role = "date"
        elif role == "date" and table.mostly(column, numerals.is_number):
            role = "date" if dates.from_numbers(table.numbers(column)) else "open_time"
            role = "count" if role != "date" and _counts_reports(table, column, named) else role
        elif role in _COUNTS and text and name in ("fault", "defect"):
            role = "bug"
        elif role in ("open_count", "total") and _numbers_failures(table, column, named):
            role = "number"
        elif role == "open_count" and (text or not filled) and not name.endswith("s"):
            continue  # such as "error", with each failure's message
        elif role == "open_count" and table.mostly(column, dates.is_date):
            role = "date"
        elif role not in (*_TIMES, *_COUNTS, "bug", "distinct", "indicator") and not filled:
            continue
        found[role].append(column)
        if role == "date" and is_creation(table.names[column]):
            found["created"].append(column)

    for family in (_TIMES, _COUNTS):  # an empty or wordy column yields to one with values
        usable = {r: [c for c in found[r] if table.mostly(c, is_value)] for r in family}
        if any(usable.values()):
            found.update(usable)
    unknown = [i for i in named if named[i].role is None and i < WIDEST]
    named_time = "time" in chosen(table.options) or "gap" in chosen(table.options)
    own_created = named_time and (
        any(is_creation(table.names[i]) for i in taken)
        or (subject.lists_issues(table) and any(table.mostly(i, dates.is_date) for i in taken))
    )
    if (found.pop("created", None) and found["date"]) or own_created:
        # A tracker has many fields, and those named like our columns mean something else.
        ignored = {*_TIMES, "indicator", "distinct"} - {"date"}
        if not table.group:
            ignored |= {"start", "end"}
        if any(map(topics.is_id, table.names)):
            ignored |= {"total", "open_count"}
        if subject.lists_bugs(table):
            ignored |= set(_COUNTS)  # how often it failed
        found.update({role: [] for role in ignored})
    elif not any(found[role] for role in (*_COUNTS, "bug")) and not subject.lists_issues(table):
        _take_counts(table, found, unknown, taken)
    if not any(found[role] for role in _COUNTS):  # a sprint's name is no time of a failure
        found["period"] = [i for i in found["period"] if not subject.is_label(table, i)]
    clocks = [i for role in _TIMES for i in found[role] if table.mostly(i, is_value)]
    if len(table.names) > 1 and not (named_time or clocks or found["debug_time"]):
        _take_dates(table, found, unknown)
    if found["plain_time"] and found["count"] and not found["indicator"]:
        tool = tools.with_mixed_counts(key(table.names[found["count"][0]]))
        marks = [i for i in named if tool and key(table.names[i]) == tool.indicator]
        found["indicator"] = [i for i in marks if all(map(is_flag, table.sample(i)))]
    return {role: columns for role, columns in found.items() if columns}


def _take_counts(table: Table, found: dict[str, list[int]], free: list[int], own: set[int]) -> None:
    """Under free words, such as "R2 defects". Those that go with the user's clock come first."""
    if any(topics.of_failures(table.names[i]) for role in _TIMES for i in found[role]):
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
    counted = any(found[role] for role in _COUNTS)
    starts = [] if counted or table.group else found["start"]
    starts = [i for i in starts if len(set(table.sample(i))) > 1]
    columns = subject.creation_dates(
        table, unknown + starts, of_intervals=counted and not subject.names_bugs(table)
    )
    if len(columns) != 1 or (found["end"] and columns != starts):
        return
    found.update({role: [] for role in (*_TIMES, *(("start", "end") if columns == starts else ()))})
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


def _one(table: Table, role: str, candidates: list[int]) -> int:
    first = candidates[0]
    if role in ("number", "id", "severity", "period"):
        return first
    for other in candidates[1:]:
        tied = meaning(table.names[other]).rank == meaning(table.names[first]).rank
        preferred = not tied and role in ("date", "bug", "open_time")
        if not preferred and not np.array_equal(table.text(first), table.text(other)):
            if role in _COUNTS and (ways := offers.for_series(table, candidates))[1:]:
                raise table.error(
                    f"{len(candidates)} columns count failures, so the table seems to hold series "
                    f"side by side. Which one is meant? {offers.sentence(ways)}"
                )
            flag = "count" if role == "open_count" else "time" if role not in ROLES else role
            raise table.error(
                f"{table.label(first)} and {table.label(other)} could both be the {flag}. "
                f"Choose one with {table.flag(flag, first)} or {table.flag(flag, other)}."
            )
    return first


def _choose_axis(table: Table, layout: Layout) -> None:
    columns, override = layout.columns, table.options.times
    if "date" in columns:
        for role in ("plain_time", "open_time"):
            if role in columns and _is_time_of_day(table, columns[role]):
                columns["time_of_day"] = columns.pop(role)
        if "open_time" in columns and ("bug" in columns or not layout.has_counts):
            column = columns.pop("open_time")
            if _is_execution_time(table, column):
                columns.setdefault("time", column)
    order = ["time", "plain_time", "gap", "open_time", "date", "period"]
    if override == "gaps":
        order.insert(0, "gap")
    if layout.has_counts and "bug" not in columns:
        order.insert(0 if "distinct" in columns else len(order), "debug_time")
        if "end" in columns and (len(set(table.text(columns["end"])[:99]) - {""}) > 1):
            order.insert(order.index("gap"), "end")
        order.append("end" if "end" in columns else "start")
    role = next((role for role in order if role in columns), "")
    if not role:
        if layout.has_counts:
            return
        raise table.error(_nothing_found(table))
    axis = layout.axis = columns.pop(role)
    if role == "debug_time" and "distinct" not in columns:
        raise table.error(
            "periodic counts need a column 'distinct', with the number of different bugs in each "
            f"period. If every failure was a new bug, pass --column time={axis + 1}."
        )
    mixed = "count" in columns and tools.with_mixed_counts(key(table.names[columns["count"]]))
    if role == "date" or table.mostly(axis, dates.is_date) or _is_unix_time(table, axis):
        layout.reading = "dates"
    elif role == "start":
        raise table.error("each interval needs its end or length. Name it: --column time=NAME.")
    elif override:
        layout.reading = override
        if override == "gaps":
            columns.pop("gap", None)
    elif role == "gap" or (role == "plain_time" and mixed and "indicator" in columns):
        layout.reading = "gaps"
    elif role == "period" and layout.has_counts:
        layout.reading = "periods"
    elif role in ("open_time", "period") and "bug" not in columns:
        layout.reading = "open"
    elif role == "plain_time" and (mixed or "indicator" in columns) and "gap" not in columns:
        layout.reading = "open" if key(table.names[axis]) == "time" else "cumulative"
    else:
        layout.reading = "cumulative"


def _nothing_found(table: Table) -> str:
    columns = list(subject.columns_of(table))
    if not subject.creation_dates(table, columns):
        if noun := subject.listed_things(table, []):
            return subject.without_time(table, noun)
        if subject.lists_issues(table) and not any(map(topics.may_be_time, table.names)):
            return subject.without_dates(table)
    return (
        f"no column of failure times, gaps, dates or counts was recognised. {table.menu()} "
        f"{offers.for_table(table)}{matrix.hint(table)}{table.encoding_hint()}"
    )


def _is_time_of_day(table: Table, column: int) -> bool:
    if EXECUTION.search(key(table.names[column])) or not table.mostly(column, durations.is_clock):
        return False
    hours = (int(cell.partition(":")[0]) for cell in table.text(column) if durations.is_clock(cell))
    return max(hours, default=0) <= 24


def _is_execution_time(table: Table, column: int) -> bool:
    """Whether a column beside dates is the running sum of the time spent testing."""
    if not EXECUTION.search(key(table.names[column])) or not table.mostly(column, is_value):
        return False
    steps = np.diff(table.lengths(column))
    return bool((steps >= 0).all() and (steps > 0).sum() >= 3)


def _is_unix_time(table: Table, column: int) -> bool:
    """Large numbers are dates if a date is the start, or if the column's name says so."""
    start = table.options.start
    dated = start is not None and dates.is_date(str(start))
    if not (dated or meaning(table.names[column]).role == "date"):
        return False
    found = dates.from_numbers(table.numbers(column))
    return found is not None and (found[1] == "Unix times" or not dated)
