"""Logs in which one bug can fail several times."""

import unicodedata

import numpy as np

from bayes_sr.reading.building.clock import Clock
from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values.arrays import Floats
from bayes_sr.reading.values.text import is_missing
from bayes_sr.records import PeriodicCounts, PeriodicEvents, Record
from bayes_sr.text import quote


def build(
    table: Table, times: Floats, end: float | None, layout: Layout, clock: Clock
) -> Record | None:
    """Failures with their bugs. None for a tracker, in which each bug has one row."""
    bugs = _bugs(table, layout.columns["bug"])
    schedule, fixes = clock.setting("debug_time"), None
    if schedule is None and clock.dated and len(set(bugs)) == bugs.size > 0:
        return None
    if schedule is not None:
        if clock.dated or clock.offset or table.options.debug_times is None:
            schedule = np.unique(schedule[schedule > clock.first_release])
        if clock.dated and end is not None:
            schedule = schedule[schedule <= end]
        if end is not None and table.options.end is None and "end" not in layout.columns:
            end = max(end, schedule.max(initial=0.0))
        schedule = schedule if schedule.size else None
    if "fix_time" in layout.columns:
        column = layout.columns["fix_time"]
        fixes = clock.on(table).readings(column)
        table.require(column, np.where(table.missing(column), 0.0, fixes), "a time or a date")
        if end is None and schedule is None and np.isfinite(fixes).any():
            end = float(max(np.nanmax(fixes), times.max()))
    if (
        schedule is None
        and (fixes is None or np.isnan(fixes).all())
        and times.size
        and not layout.tool
    ):
        table.notes.append(
            "No debugging times were given, so the test is one period: no bug was fixed before "
            "its end. Give them with --debug-times."
        )
    if schedule is not None:
        with table.blaming(prefix="the debugging times cannot be used: "):
            PeriodicCounts(schedule, 0 * schedule, 0 * schedule)
    fields = {"times": layout.axis, "bugs": layout.columns["bug"]}
    with table.blaming(None, fields | {"fix_times": layout.columns.get("fix_time")}):
        events = PeriodicEvents(
            times, bugs, schedule, end=end, fix_times=fixes, keep_open=table.options.keep_open
        )
    return _by_period(events, table) if clock.daily else events


def _bugs(table: Table, column: int) -> np.ndarray:
    codes, names = table.categories(column)
    if "format" in table.stated:
        names = [name.removeprefix("'") for name in names]
    else:
        absent = np.array([is_missing(name) for name in names], dtype=bool)
        table.require(column, np.where(absent[codes], np.nan, 0.0))
        names = [unicodedata.normalize("NFC", name) for name in names]
        spellings: dict[str, str] = {}
        for name in names:
            if spellings.setdefault(name.casefold(), name) != name:
                table.notes.append(
                    f"{quote(spellings[name.casefold()])} and {quote(name)} differ only in letter "
                    "case, and were counted as two bugs. If they are one, spell them alike."
                )
                break
        if table.encoding_hint() and not all(map(str.isascii, names)):
            table.notes.append(f"Bug names may be misspelt.{table.encoding_hint()}")
    return np.array(names, dtype=object)[codes]


def _by_period(events: PeriodicEvents, table: Table) -> Record:
    """Failures known only by day, as counts by period where those say all that is known."""
    ends = events.debug_times
    first = np.searchsorted(ends, events.first_times)
    if not np.array_equal(ends[first], events.fix_times):
        table.notes.append(
            "The dates have no time of day, so each failure was placed in the middle of its day. "
            "That does not affect periodic-exponential; distrust the renewal models."
        )
        return events
    failures = np.bincount(np.searchsorted(ends, events.times), minlength=ends.size)
    return PeriodicCounts(ends, failures, np.bincount(first, minlength=ends.size))
