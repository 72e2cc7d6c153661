"""Refuses a table that could be read as failure data, but is probably something else.

Nearly any table of numbers can be read somehow. So a reading needs evidence that the rows are
failures or count them, and that they are in order of time. Evidence is a name that speaks of
failures or of their times, the layout of a known tool, or the user's own word. If there is none,
and the table looks like something else, reading stops with an error.
"""

import math
import re
from itertools import pairwise

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.reading import layouts, tidying, trackers, values, words
from bayes_sr.reading.layouts import Layout
from bayes_sr.reading.table import Column, Table
from bayes_sr.reading.values import Floats, rows_by_code
from bayes_sr.reading.words import Wording, is_term, of_failures
from bayes_sr.text import counted

#: A table with this many columns of other numbers is about those, and not about failures.
_MEASUREMENTS = 3
_CONFIRM = "--column count=none if each row is one failure"


def refusal(table: Table) -> DataError:
    """Return the error for a table that no layout fits."""
    undated = not trackers.creation_dates(table, table.columns)
    if undated and (noun := _noun_for_rows(table, [])):
        return _without_order(table, noun)
    timed = any(column.named_unit and not column.about("repair") for column in table.columns)
    if undated and not timed and trackers.lists_issues(table):
        return _without_dates(table)
    ticked = sum(column.mostly(tidying.is_tick) for column in table.columns)
    return table.error("no-layout", layouts.for_table(table), ticked > 1)


def require(table: Table, layout: Layout, *, filtered: bool) -> None:
    """Raise an error unless the evidence supports reading the table with this layout.

    `table` has the rows that count, and `filtered` says whether a filter left others out.
    """
    for role in ("time", "gap", "count", "total")[bool(layout.counts) :]:
        if column := table.chosen(role):
            table.reject(trackers.identifies(table, column), column, "identifiers", role)
    if len(table) and not table.saved:
        _refuse_restarts(table, layout, filtered=filtered)
    if len(table) and not (table.saved or layout.tool.headers):
        _require_time_order(table, layout)
        (_check_counts if layout.counts else _check_failures)(table, layout)
    table.reject(bool(layout.counts) and layout.has("bug"), None, "bugs-and-counts")


def _noun_for_rows(table: Table, among: list[Column]) -> str | None:
    """Return what each row is if it is not a failure, such as "module" or "commit"."""
    # A tracker can have fields for the commit, or for the size of a fix.
    reports = table.named("title") and table.with_role("created")
    for topic, needed in [*[("module", 2), ("commit", 2)] * (not reports), ("pull_request", 1)]:
        if sum(words.about(words.squeezed(name), topic) for name in set(table.names)) >= needed:
            return topic.replace("_", " ")
    for noun, *rest in (words.words_of(c.name) or [""] for c in among if c.all_differ):
        if words.about(noun, "thing") and rest in ([], ["name"], ["id"]):
            return "item" if noun.endswith("name") else noun
    return None


def _without_order(table: Table, noun: str) -> DataError:
    """Return the error for a list of things, such as modules, that has no order in time."""
    named = [c for c in table.columns if of_failures(c.name) and not words.is_id(c.name)]
    found = ((column, table.series(column)) for column in named)
    bugs = [f", with {own.sum():,.0f} bugs in {c}" for c, own in found if own is not None]
    return table.error("no-order", counted(len(table), noun), "".join(bugs[:1]))


def _without_dates(table: Table) -> DataError:
    """Return the error for a tracker's export that does not say when each issue was created."""
    later = next((column for column in table.columns if column.kind == "date"), None)
    return table.error("no-dates", len(table), later)


def _places(table: Table, layout: Layout, column: Column) -> Floats:
    """Return a column's numbers, or its instants if it is the axis of dates, with NaN for text."""
    if column is not layout.axis or column.kind != "date":
        return table.rough(column)
    return table.stamps(column, None, layout.roles.get("time_of_day")).wall


def _are_even(places: Floats) -> bool:
    """Return whether values rise in steps that are mostly equal.

    Weekends and lost readings make some steps longer, so three quarters are enough.
    """
    steps = np.diff(places)
    rises = steps.size and steps.min() > 0
    return bool(rises and np.mean(abs(steps / np.median(steps) - 1) < 0.11) >= 0.75)


def _refuse_restarts(table: Table, layout: Layout, *, filtered: bool) -> None:
    """Refuse a table whose times or row numbers start again, since it holds several tests."""
    for label in (column for column in table.columns if column.name in layout.tool.runs):
        if len(table.categories(label)[0]) > 1:
            raise _several_tests(table, layout, layout.clock, label)
    column, dated, roles = layout.axis, layout.reading == "dates", layout.roles
    if (gaps := layout.reading == "gaps") or layout.reading == "open":
        column = roles.get("period") or roles.get("number") or (None if gaps else column)
    labels, unsure = layout.unused(table), column is layout.axis and layout.reading == "open"
    if not column or "bug" in roles or (dated and not layout.counts) or not (labels or unsure):
        return
    # Rows can share a time where each is a failure, or where an interval has one for each severity.
    shared = filtered or not layout.counts or layout.has("severity", "indicator")

    def rise(own: Floats) -> bool:
        steps = np.diff(np.sort(own) if dated else own)
        return bool((steps >= 0 if shared else steps > 0).all())

    def in_step(series: list[Floats]) -> bool:
        return all(own.size > 2 and own[0] == series[0][0] and _are_even(own) for own in series)

    if np.isnan(places := _places(table, layout, column)).any() or rise(places):
        return
    for label in sorted(labels, key=lambda label: label.kind != "text"):
        names, codes = table.categories(label)
        few = 1 < len(names) <= max(len(table) / 2, 2)
        series = [places[rows] for rows in rows_by_code(codes)] if few else []
        # Gaps rise within each group by chance too, so that has to be rarer than 1 in 100.
        odds = sum(math.lgamma(np.unique(own).size + 1) for own in series)
        sure = odds and (in_step(series) or odds >= math.log(100))
        if odds and all(map(rise, series)) and (sure or (not unsure and min(map(len, series)) > 1)):
            raise _several_tests(table, layout, column, label)
    series = np.split(places, np.flatnonzero(falls := np.diff(places, prepend=-np.inf) < 0))
    table.reject(falls & in_step(series), column, "starts-again", len(series))


def _several_tests(table: Table, layout: Layout, column: Column, label: Column) -> DataError:
    """Return the error for a table that holds one test for each value of the column `label`."""
    names, codes = table.categories(label)
    first, sizes = table.take(codes == 0), [f"{size:,}" for size in np.bincount(codes)[:6]]
    places, flags = first.rough(column), [table.where(label, "=", names[:1])]
    others = [c for c in layout.unused(table) if c is not label and c.kind == "number"]
    intervals = others and places.size > 2 and _are_even(places)
    if intervals := intervals and not (layout.counts or layout.tool.headers):
        ways = [way for other in others for way in layouts.as_counts(first, other)]
        flags += ways[: len(others) <= _MEASUREMENTS]
    remedy = "no-whole-counts" if intervals and not flags[1:] else "choose-test"
    remedy = Wording(" ".join(flags), table.word_for(label)).text(remedy)
    tests = counted(len(names), words.words_of(label.name)[0] if label.about("test") else "test")
    unit = (layouts.numbers_rows(places) and column.named_unit) or "rows"
    lengths = f"{', '.join(sizes[:-1])} and {sizes[-1]} {unit}"
    return table.error("several-tests", column, label, tests, lengths, names[:6], remedy)


def _require_time_order(table: Table, layout: Layout) -> None:
    """Refuse gaps, or counts with no clock, unless the rows seem to be in order of time."""
    axis, counts = layout.axis, layout.counts
    others = layout.unused(table)
    others += filter(None, map(layout.roles.get, ("severity", "id", "bug")))
    if layout.given or layout.reading == "dates" or not others:
        return
    name, role = (axis.name, axis.role) if axis else ("", "")
    steps = np.diff(table.rough(axis) if axis else [1, 0])
    rises = np.isnan(steps).any() or (layout.reading != "gaps" and min([0, *steps]) >= 0)
    # Beside issues, a sprint or a number of hours is about the work on each.
    of_work = role == "period" or (role == "open_time" and not rises and not of_failures(name))
    if of_work and not counts and table.named("title") and trackers.lists_issues(table):
        raise _without_dates(table)
    says_gaps = name == "gap" or (of_failures(name) and role != "period")
    ordered = layout.has("period", "date" if counts else "number")
    if says_gaps or ordered or (rises and (layout.reading != "open" or not counts)):
        return
    if noun := _noun_for_rows(table, others):
        raise _without_order(table, noun)
    if counts and not (rises or _are_intervals(table, layout, counts, others)):
        raise _without_order(table, "item")
    table.reject(not counts and role == "period", axis, "unsorted-periods")


def _are_intervals(table: Table, layout: Layout, counts: Column, others: list[Column]) -> bool:
    """Return whether the rows of counts are intervals of time.

    They are if a name says so, if a column numbers them, or if every other column suits an
    interval.
    """
    of_issues = trackers.lists_issues(table)
    of_a_tool = words.key(counts.name) in ("fc", "fault") and len(others) <= 8
    numbered = any(_numbers_intervals(table, column) for column in others)
    if of_a_tool or layout.has("total") or counts.named_unit or (numbered and not of_issues):
        return True
    if layout.axis and (layout.axis.named_unit or layout.axis.role == "gap"):
        return not (table.named("title") or layouts.names_bugs(table))
    said = (column for column in others if column.filled and (column.name or column.position))
    return all(column.named_unit or column.about("effort", "remark") for column in said)


def _numbers_intervals(table: Table, column: Column) -> bool:
    """Return whether a column runs like 10, 20, 30, or "Build 7", "Build 9", or month by month."""
    cells, other = list(column.filled), column.about("module") or column.role == "severity"
    nameless = not column.name and column.kind != "text"
    if other or nameless or words.is_id(column.name) or not cells[1:]:
        return False
    numbers = [[int(number) for number in re.findall(r"\d{1,9}", cell)] for cell in cells]
    staged = column.kind != "date" and (column.about("stage") or words.about(cells[0], "stage"))
    rises = staged and column.all_differ and all(a < b for a, b in pairwise(numbers))
    named = all(values.month_named(c) or values.is_weekday(c) for c in map(str.lower, cells))
    return rises or named or _are_even(table.rough(column))


def _check_counts(table: Table, layout: Layout) -> None:
    """Refuse counts that stand beside single bugs, since they say how often each bug failed."""
    column = layout.counts
    if not column or layout.has("distinct") or column is layout.roles.get("total"):
        return
    if layout.reading == "dates" and (column.about("events") or not of_failures(column.name)):
        places = np.sort(_places(table, layout, layout.clock))
        timed_titles = table.named("title") and (places % values.DAY).any()
        listing = layouts.names_bugs(table) or timed_titles
        unasked = column.about("events") or not table.chosen("count")
        of_bugs = trackers.lists_bugs(table) or (listing and unasked and not _are_even(places))
        table.reject(bool(of_bugs), None, "events-counted", len(table), column)
    table.note(column.about("events"), "events", column)


def _check_failures(table: Table, layout: Layout) -> None:
    """Refuse a table with a row for each event, unless those events seem to be failures."""
    axis, unused, bugs = layout.clock, layout.unused(table), layout.roles.get("bug")
    measured = [c for c in unused if (c.name or c.position) and c.kind == "number"]
    measured = [c for c in measured if not (words.is_id(c.name) or c.named("version"))]
    measured = [column for column in measured if column.role != "number"]
    confirmed = table.options.chosen.get("count", "") is None or of_failures(axis.name)
    # A column "bug" may only say whether a commit had one.
    sure = bool(confirmed or (bugs and not (bugs.is_flags and len(measured) >= _MEASUREMENTS)))
    if not (sure := sure or layout.has("indicator", "severity") or bool(table.named("type"))):
        tracked = axis.role == "created" and trackers.status_columns(table)
        described = table.named("title") or trackers.has_keys(table) or tracked
        reports = trackers.lists_issues(table) or trackers.lists_bugs(table)
        sure = bool(described and reports and not _noun_for_rows(table, []))
    # A log of runs lists the passes too. In a list of bugs, a pass is probably of a retest.
    for column in (c for c in unused if len(c.filled) < 41 and not c.named("verdict", "component")):
        cells = sorted(table.categories(column)[0])
        passes, failed = ([c for c in cells if is_term(c, k)] for k in ("passed", "failed"))
        where = table.where(column, *(("=", failed) if failed else ("!=", passes)))
        results = failed and column.named("status", "resolution", "result")
        results = results and not (confirmed or bugs)
        table.reject(bool(passes and (results or not sure)), None, "passes", column, passes, where)
        table.note(bool(passes), "passes", column, passes, where)
    if not sure and measured and layout.reading != "gaps":
        _refuse_snapshots(table, layout, measured)
    if not (sure or layout.given or axis.name == "gap"):
        _refuse_other_events(table, layout, measured)


def _refuse_snapshots(table: Table, layout: Layout, measured: list[Column]) -> None:
    """Refuse rows that look like regular readings.

    Failures do not come at even intervals, nor exactly one a day beside a column of counts.
    """
    axis, dated = layout.clock, layout.reading == "dates"
    places = np.sort(_places(table, layout, axis)) if dated else table.rough(axis)
    counts = [way for column in measured for way in layouts.as_counts(table, column)]
    fewest = 3 if axis.role == "period" or axis.named_unit else 4
    even = len(table) >= fewest and _are_even(places)
    one_a_day = dated and not (places % values.DAY).any() and np.diff(places).all()
    daily = one_a_day and axis.role != "created"
    if even or (daily and counts and not layout.has("id", "number")):
        few = len(measured) <= _MEASUREMENTS or all(layouts.siblings(table, c) for c in measured)
        ways, numbered = counts * few, layouts.numbers_rows(places) and not axis.named_unit
        if not counts and len(measured) == 1 and numbered:
            ways = layouts.as_times(table, measured[0])
        described = daily and any(column.kind == "text" for column in layout.unused(table))
        ways += [_CONFIRM] * bool(not even or layout.given or described)
        raise table.error("snapshots" if ways else "no-counts", len(table), axis, ways)


def _refuse_other_events(table: Table, layout: Layout, measured: list[Column]) -> None:
    """Refuse or flag rows at uneven times if nothing says that those events are failures."""
    axis, others = layout.clock, [column for column in layout.unused(table) if column.name]
    if noun := _noun_for_rows(table, []):
        raise table.error("other-things", counted(len(table), noun))
    worded = [c for c in (*others, *layout.roles.values()) if c not in measured and not c.is_flags]
    named = any(of_failures(column.name) for column in worded)
    if named or not others or any(column.mostly(trackers.is_defect) for column in others):
        return
    falls = layout.reading != "dates" and (np.diff(table.rough(axis)) < 0).any()
    unordered = falls and not layout.roles
    lasts = "duration" in words.words_of(axis.name) and not measured
    unrelated = len(measured) >= _MEASUREMENTS or (unordered and (len(others) > 1 or lasts))
    table.reject(bool(unrelated), None, "measurements", len(table), axis)
    if not (layout.roles.keys() - {"id", "tester"} or table.group or table.options.where):
        plain = axis.role in ("plain_time", "open_time", "period") and len(others) == 1
        ways = layouts.as_counts(table, others[0]) if plain else []
        table.note(bool(ways), "unused-counts", others[0], [*ways, _CONFIRM])
        unknown = len(others) > 1 and (measured or axis.name != "time")
        table.note(bool(unknown) and not trackers.is_export(table), "unknown-events")
