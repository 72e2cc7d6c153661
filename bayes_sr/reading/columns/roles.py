"""Deciding which column plays which part."""

from dataclasses import dataclass, field

import numpy as np

from bayes_sr.reading import tools
from bayes_sr.reading.columns.candidates import COUNTS, TIMES, by_role
from bayes_sr.reading.languages import key
from bayes_sr.reading.options import ROLES, chosen, items_of
from bayes_sr.reading.tables import matrix, offers, subject
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.tools import SAVED_ROLES
from bayes_sr.reading.values import dates, durations, topics
from bayes_sr.reading.values.text import is_value
from bayes_sr.reading.values.vocabulary import EXECUTION, meaning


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
        given: whether the user said what places the rows in time.
    """

    columns: dict[str, int]
    axis: int | None
    reading: str
    declared: bool
    named_counts: bool
    tool: tools.Tool | None
    given: bool = False
    covariates: list[int] = field(default_factory=list)

    @property
    def has_counts(self) -> bool:
        return any(role in self.columns for role in COUNTS)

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
        found = own_roles if tool.snapshots else by_role(table, taken) | own_roles
        found = {role: c for role, c in found.items() if role not in ("plain_time", "run")}
    else:
        found = by_role(table, taken)
    # Choosing one of the columns that say the same thing sets the others aside.
    for family in (TIMES, COUNTS):
        if own.keys() & set(family) or (family is COUNTS and asked.get("count", "") is None):
            found = {role: c for role, c in found.items() if role not in family}
    columns = {role: _one(table, role, c) for role, c in found.items() if role not in asked} | own
    for role in ("type", "status", "version"):  # a report's fields have no part in the layout
        columns.pop(role, None)
    named_counts = bool(own.keys() & set(COUNTS))
    layout = Layout(columns, None, "periods", bool(saved or options.counts), named_counts, tool)
    _choose_axis(table, layout)
    by_order = layout.axis is None and options.counts
    layout.given = bool(own.keys() & {"time", "gap"} or options.times or by_order)
    return layout


def covariate_names(table: Table) -> list[str] | None:
    given = table.options.covariates
    if given is None:
        return None
    if not isinstance(given, str) or given in table.names:
        return [str(name) for name in items_of(given)]
    names = [name.strip() for name in given.split(",") if name.strip()]
    return [] if names == ["none"] else names


def _one(table: Table, role: str, candidates: list[int]) -> int:
    first = candidates[0]
    if role in ("number", "id", "severity", "period"):
        return first
    for other in candidates[1:]:
        tied = meaning(table.names[other]).rank == meaning(table.names[first]).rank
        preferred = not tied and role in ("date", "bug", "open_time")
        if not preferred and not np.array_equal(table.text(first), table.text(other)):
            if role in COUNTS and (ways := offers.for_series(table, candidates))[1:]:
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
