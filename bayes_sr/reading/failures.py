"""Builds a record from a table with one row for each failure, such as an export or a crash log."""

import re
from functools import partial
from unicodedata import normalize

import numpy as np

from bayes_sr.reading import layouts, values, words
from bayes_sr.reading.clock import Clock, Setting
from bayes_sr.reading.table import Column, Table
from bayes_sr.reading.values import Floats, Mask
from bayes_sr.records import FailureTimes, PeriodicCounts, PeriodicEvents, Record, origin

#: Each row's time, with NaN for one that is no report, and the end if anything gives it.
Placed = tuple[Floats, float | None]
_NO_FAILURE = "time that ended in no failure"


def place(clock: Clock, keep: Mask, tested: Mask) -> Placed:
    """Return each row's time since the start of testing, and the end of testing if it is known.

    `keep` marks the rows that count, and `tested` the rows that show that testing had begun.
    """
    table, axis, stating = clock.table, clock.layout.clock, _only_stating(clock)
    table.settle("only gives a start, an end or a debugging time", stating)
    if clock.dated:
        return _place_by_date(clock, keep & ~stating, tested)
    if table.stated.get("kind") == "reports":  # a saved record has those from before the start too
        times = table.require(axis, clock.lengths(table, axis)) - clock.offset
        last = clock.end(float(times.max(initial=0.0))) or float(times.max(initial=0.0))
        return np.where(np.isclose(times, last, rtol=1e-12, atol=0), last, times), last
    times = table.all(np.nan)
    times[~stating], end = _place_by_number(table.take(~stating), clock, keep[~stating])
    return times, end


def build(clock: Clock, keep: Mask, times: Floats, end: float | None) -> Record:
    """Return the record of the kept rows that fall within the test, and settle each row's fate.

    Dates with no time of day give counts by day, and a column of bugs gives a periodic record.
    """
    table, layout, early = clock.table, clock.layout, keep & (times < 0)
    cut = end if end and (clock.dated or table.stated.get("kind") == "reports") else np.inf
    table.settle(origin.BEFORE, early)
    table.settle(origin.AFTER, keep & (times > cut))
    table.note(early & (not table.saved), "before-start")
    table.note(keep & (times > cut), "after-end")
    table.settle(origin.COUNTED, keep := keep & (times >= 0) & (times <= cut))
    rows, times = table.take(keep), times[keep]
    if layout.has("bug") and (log := _periodic_log(rows, clock, times, end)):
        return log
    if ids := layout.roles.get("id"):
        codes = rows.categories(ids)[1]
        rows.note((np.bincount(codes)[codes] > 1) & ~rows.missing(ids), "repeated-id", ids)
    _note_other_clock(table, clock)
    with rows.blaming(layout.axis):
        record = FailureTimes(np.sort(times) if clock.dated or table.saved else times, end)
    if stated := table.stated.get("interval_ends"):
        ends = clock.moments(Setting(stated.split(), "the line '# interval_ends'"))
    elif clock.daily:
        first_day = (clock.origin or 0.0) // values.DAY + 1
        days = first_day + np.arange(min(record.end / clock.day + 1, 2e5))
        ends = clock.elapsed(days * values.DAY)
    else:
        return record
    return record.binned([*ends[(ends > 0) & (ends < record.end * (1 - 1e-12))], record.end])


def indicator(table: Table, column: Column) -> Floats:
    """Return 1 for each row that ends in a failure, and 0 for the others."""
    found = np.fmax(table.rough(column), table.each(column, values.truth, float))
    table.require(column, np.where(np.isin(found, (0, 1)), found, np.nan), "1, 0, TRUE or FALSE")
    return 1 - found if "censor" in words.squeezed(column.name) else found


def numbering(table: Table, column: Column, *, strict: bool, repeats: bool = False) -> Floats:
    """Return the steps in a column that numbers the rows, and make a finding if it skips any.

    If `strict`, a number that goes back is an error. If `repeats`, a number may be repeated.
    """
    numbers = table.numbers(column)
    steps, before = np.nan_to_num(np.diff(numbers, prepend=np.nan), nan=1.0), np.roll(numbers, 1)
    table.reject((steps < 0) & strict, column, "number-goes-back", before, numbers)
    table.note((steps != 1) & ~((steps == 0) & repeats), "number-skips", column, before, numbers)
    return steps


def note_twins(table: Table, names: list[str]) -> None:
    """Make a finding if two names differ only in letter case, spacing or character width."""
    spellings = {words.key(name): name for name in sorted(names)}
    for name in sorted(name for name in names if spellings[words.key(name)] != name)[:1]:
        table.note(not table.saved, "twins", name, spellings[words.key(name)])


def _only_stating(clock: Clock) -> Mask:
    """Return the rows that are not failures, and only give a start, an end or a debugging time."""
    table, layout, found = clock.table, clock.layout, clock.table.all(False)
    stating = [c for role, c in layout.roles.items() if role in ("start", "end", "debug_time")]
    if layout.tool.snapshots or not (stating or (table.group and len(table) == 1)):
        return found
    blank = table.missing(layout.clock) & table.missing(layout.roles.get("bug", layout.clock))
    for column in stating:
        # A blank time beside a value that the failures' rows also carry is a missing value.
        codes = table.categories(column)[1]
        found |= blank & ~table.missing(column) & ~np.isin(codes, codes[~blank])
    return blank if table.group and len(table) == 1 else found


def _place_by_number(table: Table, clock: Clock, keep: Mask) -> Placed:
    """Place the rows by a column of gaps or cumulative times."""
    layout, axis, roles, failed = clock.layout, clock.layout.clock, clock.layout.roles, table.all()
    rising = layout.reading == "cumulative" and "bug" not in roles
    found = clock.lengths(table, axis, "rising" * rising).copy()
    if np.isnan(found[1:][-1:]).any() and values.UNFINISHED.fullmatch(cell := table.text(axis)[-1]):
        digits = re.sub(r"[^\d.,]", "", cell)
        mark = table.options.decimal or values.decimal_mark([digits]) or axis.mark or "."
        found[-1:], failed[-1] = clock.scaled(np.array([values.number(digits, mark)]), axis), False
        table.note(True, "unfinished", cell)
    clock.settle(table, table.require(axis, found))
    if "indicator" in roles:
        failed &= indicator(table, roles["indicator"]) == 1
    if layout.tool.snapshots and "bug" in roles:
        failed &= ~table.missing(roles["bug"])
    if layout.reading == "gaps":
        if found.size and np.signbit(found[-1]):
            found[-1], failed[-1] = -found[-1], False
        table.reject(found < 0, axis, "negative-gap", found)
        table.note(not keep.all(), "filtered-gaps")
    times = clock.times_along(table, found)
    table.settle(_NO_FAILURE, ~failed)
    if "number" in roles and "bug" not in roles:
        numbering(table.take(failed), roles["number"], strict=layout.reading == "gaps")
    end = clock.end(last := float(times.max(initial=0.0)))
    quiet = end is None and last > 0 and not (keep & failed)[times == last].any()
    return np.where(failed, times, np.nan), last if quiet else end


def _place_by_date(clock: Clock, keep: Mask, tested: Mask) -> Placed:
    """Place the rows by their dates, and assume a start or an end where none is given."""
    table, layout, axis, instants = clock.table, clock.layout, clock.layout.clock, clock.instants()
    marks, passed = layout.roles.get("indicator"), table.all(False)
    if marks and words.key(marks.name) == "status" and not table.chosen("indicator"):
        # Beside dates, it may as well say whether a bug is open.
        table.note(True, "binary-status", layout.roles.pop("indicator"))
    elif marks:
        table.settle(_NO_FAILURE, passed := indicator(table, marks) == 0)
    if np.isnan(instants[keep := keep & ~passed]).any():
        blank = keep & table.missing(axis) & (table.text(axis) != values.NO_RESULT)
        table.reject(blank, axis, "blank-dates", table.where(axis, "!=", []))
        table.take(keep).require(axis, instants[keep], "a date")
    if clock.origin is None:
        known = np.where(keep | tested, instants, np.nan)
        table.reject(np.isnan(known).all(), None, "nothing-dated")
        row = np.nanargmin(known)
        what = f"{table.at(row)}, which was left out of the failures"
        counted = keep[known == known[row]].any()
        clock.assume_start(known[row], "the first failure" if counted else what)
        _note_stray(table, -known, "stray-start")
    times, end = clock.elapsed(instants), clock.end(0.0)
    closes = times + clock.day * clock.daily
    last = float(np.nanmax(closes, initial=0.0)) if end is None else end
    table.reject(last <= 0, None, "nothing-observed", clock.show(0))
    releases = clock.setting("debug_time") if layout.has("bug") else None
    if end is None and releases is not None and releases.max() >= last:
        table.note(True, "last-release", clock.show(last := releases.max()))
    elif end is None:
        what = ("failure" if keep[closes == last].any() else "row") + " day" * clock.daily
        table.note(True, "assumed-end", clock.show(end := last), what)
        _note_stray(table, np.where(times >= 0, instants, np.nan), "stray-end")
    if clock.daily:  # a failure is placed in the middle of the part of its day that was tested
        inside = (np.maximum(times, 0) + np.minimum(closes, last)) / 2
        times = np.where((closes > 0) & (times < last), inside, (times + closes) / 2)
    return np.where(passed, np.nan, times), end


def _note_stray(table: Table, instants: Floats, name: str) -> None:
    """Make a finding if one or two dates lie far beyond the rest, as with a mistyped year."""
    known = np.sort(instants[np.isfinite(instants)]) / values.DAY
    for rest, stray in ((known[:-n], known[-n]) for n in (1, 2) if known.size > 2 * n):
        if (gap := stray - rest[-1]) > max(30, min(np.ptp(rest), 20 * np.diff(rest).max())):
            return table.note(True, name, table.at(np.nanargmax(instants)), gap)


def _note_other_clock(table: Table, clock: Clock) -> None:
    """Make a finding if the times look like row numbers, or dates were used over test time."""
    layout, axis, chosen = clock.layout, clock.layout.clock, table.options.chosen
    others, confirm = layout.unused(table), f"{table.flag('time', axis)} to confirm these"
    unasked = not (table.saved or chosen.keys() & {"time", "gap", "count"}) and len(table) > 3
    if unasked and layout.reading == "cumulative" and layouts.numbers_rows(table.rough(axis)):
        ways = [way for column in others for way in layouts.as_times(table, column)]
        table.note(True, "row-numbers", axis, [*ways, confirm])
    for column in others if clock.dated and "time" not in chosen else ():
        of_testing = column.role == "time" or (column.role and column.about("execution"))
        if of_testing and column.kind != "date" and (ways := layouts.as_times(table, column)):
            table.note(True, "unused-clock", column, [*ways, confirm])


def _periodic_log(table: Table, clock: Clock, times: Floats, end: float | None) -> Record | None:
    """Return a periodic record, or None if each bug has one row, as in a tracker's export."""
    layout, options, keep_open, fixes = clock.layout, table.options, table.options.keep_open, None
    column, fix_times = layout.roles["bug"], layout.roles.get("fix_time")
    table.reject(table.missing(column), column, "missing")
    bugs = table.each(column, str if table.saved else partial(normalize, "NFC"), object)
    note_twins(table, names := list(set(bugs)))
    schedule = clock.setting("debug_time")
    if schedule is None and clock.dated and len(names) == bugs.size > 0:
        table.reject(keep_open, None, "one-row-each")
        return None
    if schedule is not None:
        if clock.dated or clock.offset or options.debug_times is None:
            schedule = np.unique(schedule[schedule > clock.first_release])
        schedule = schedule[schedule <= (end if clock.dated and end else np.inf)]
        if end is not None and options.end is None and not layout.has("end"):
            end = max(end, schedule.max(initial=0.0))
        table.reject((np.diff(schedule, prepend=0.0) <= 0).any(), None, "bad-schedule")
        schedule = schedule if schedule.size else None
    if fix_times:
        fixes = clock.readings(table, fix_times)
        table.require(fix_times, np.where(table.missing(fix_times), 0.0, fixes), "a time or a date")
    fixed = fixes is not None and np.isfinite(fixes).any()
    if fixes is not None and fixed and end is None and schedule is None:
        end = float(max(np.nanmax(fixes), times.max()))
    with table.blaming(times=layout.axis, bugs=column, fix_times=fix_times):
        log = PeriodicEvents(times, bugs, schedule, end=end, fix_times=fixes, keep_open=keep_open)
    unfixed = schedule is None and not fixed
    table.note(unfixed and times.size and not layout.tool.headers, "one-period")
    table.recurring[:] = [] if table.saved else _recurring(log, schedule)
    first = np.searchsorted(ends := log.debug_times, log.first_times)
    if clock.daily and np.array_equal(ends[first], log.fix_times):  # counts say all that is known
        failures = np.bincount(np.searchsorted(ends, log.times), minlength=ends.size)
        return PeriodicCounts(ends, failures, np.bincount(first, minlength=ends.size))
    table.note(clock.daily, "midday")
    return log


def _recurring(log: PeriodicEvents, schedule: Floats | None) -> list[str]:
    """Return the bugs that still recur with no sign of a fix.

    A debugging time after a bug's last failure is such a sign, unless the bug outlived an earlier
    one. So is a silence that would have a chance below 1% if the bug failed at a constant rate.
    """
    np.maximum.at(last := np.zeros(log.faults_found), log.bugs, log.times)
    times = np.zeros(1) if schedule is None else schedule[schedule <= log.end]
    outlived = np.searchsorted(times, last) > np.searchsorted(times, log.first_times)
    unfixed = (log.fix_times >= log.end) & (outlived | (last > times.max(initial=0.0)))
    recurs = (log.hits > 1) & ((last / log.end) ** log.hits >= 0.01)
    return sorted(log.labels[i] for i in np.flatnonzero(unfixed & recurs))
