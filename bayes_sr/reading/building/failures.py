"""Tables with one row for each failure: failure times, trackers and crash logs."""

from typing import NamedTuple

import numpy as np

from bayes_sr.reading.building import axis, doubts, events
from bayes_sr.reading.building.clock import Clock
from bayes_sr.reading.building.settings import Setting
from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.languages import key
from bayes_sr.reading.options import chosen
from bayes_sr.reading.tables import filters, verdicts
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import numerals
from bayes_sr.reading.values.arrays import Floats, Mask, as_text
from bayes_sr.reading.values.text import UNFINISHED, truth
from bayes_sr.records import FailureTimes, Record
from bayes_sr.records.base import Slip
from bayes_sr.text import counted, quote


class Failures(NamedTuple):
    """The rows that are failures, their times, and when observation ended, if anything says.

    `every` has a time for each row of the whole table, and NaN for one that is no report.
    """

    table: Table
    times: Floats
    end: float | None
    every: Floats


def build(
    table: Table, layout: Layout, clock: Clock, keep: Mask, own: Mask
) -> tuple[Record, Floats]:
    """The record, and `Failures.every`. `own` are the rows that may be of this test."""
    columns = layout.columns
    if table.options.debug_times is not None and "bug" not in columns:
        if "id" not in columns:
            raise table.error(
                f"--debug-times needs to know which bug each failure came from. {table.menu()} "
                "Name the column with --column bug=NAME."
            )
        columns["bug"] = columns["id"]
    keep = keep & ~_declarations(table, layout)
    if clock.dated:
        found = _dated(table, layout, clock, keep, own)
    elif table.stated.get("kind") == "reports" and "format" in table.stated:
        found = _as_saved(table, clock, keep)
    else:
        found = _numbered(table, layout, clock, keep)
    doubts.note_other_clock(table, layout)
    if "bug" in columns:
        record = events.build(found.table, found.times, found.end, layout, clock)
        if record is not None:
            return record, found.every
    if "format" not in table.stated:
        verdicts.note_dismissed(found.table, filters.filtered_columns(table))
    doubts.note_repeats(found.table, layout)
    doubts.note_numbering(table, layout)
    with found.table.blaming(layout.axis):
        order = np.argsort(found.times, kind="stable") if clock.dated else slice(None)
        times = FailureTimes(found.times[order], found.end)
    if stated := table.stated.get("interval_ends"):
        ends = clock.moments(Setting(stated.split(), "the line '# interval_ends'", True))
        return times.binned([*ends[(ends > 0) & (ends < times.end)], times.end]), found.every
    return times.binned(clock.day_ends(times.end)) if clock.daily else times, found.every


def _as_saved(table: Table, clock: Clock, keep: Mask) -> Failures:
    """The reports in a saved record, which has those from before the start too."""
    times = table.require(0, clock.lengths(0)) - clock.offset
    stated = clock.setting("end")
    end = float(times.max(initial=0.0) if stated is None else stated[0])
    times[np.isclose(times, end, rtol=1e-12, atol=0)] = end
    table.leave_out("before the start of testing", table.rows[keep & (times < 0)])
    keep = _within(table, keep & (times >= 0), times < 0, times > end)
    return Failures(table.part_of(keep), times[keep], end, times)


def _declarations(table: Table, layout: Layout) -> Mask:
    """Rows that are no failure, and only give a test's start, end or a debugging time."""
    found = np.zeros(len(table), dtype=bool)
    if layout.tool and layout.tool.snapshots:
        return found
    roles = [role for role in ("start", "end", "debug_time") if role in layout.columns]
    if not roles and not (table.group and len(table) == 1):
        return found
    blank = table.missing(layout.axis or 0)
    if "bug" in layout.columns:
        blank &= table.missing(layout.columns["bug"])
    for role in roles:
        # A blank time beside a value that the failures' rows also carry is a missing value.
        codes, _ = table.categories(layout.columns[role])
        found |= blank & ~table.missing(layout.columns[role]) & ~np.isin(codes, codes[~blank])
    return blank if table.group and len(table) == 1 else found


def _numbered(table: Table, layout: Layout, clock: Clock, keep: Mask) -> Failures:
    column = layout.axis or 0
    rising = layout.reading == "cumulative" and "bug" not in layout.columns
    values = clock.lengths(column, "rising" if rising else "")
    real = ~_declarations(table, layout)
    rows, values, keep = table.part_of(real), values[real], keep[real]
    failed = np.ones(len(rows), dtype=bool)
    if len(rows) > 1 and (marked := UNFINISHED.fullmatch(last_cell := rows.cell(-1, column))):
        amount = as_text([str(marked[marked.lastindex or 0])])
        mark = table.options.decimal or numerals.evidence([*amount, *table.sample(column)]) or "."
        values[-1], failed[-1] = clock.scaled(numerals.column(amount, mark), column)[0], False
        rows.notes.append(
            f"The last value, {quote(last_cell)}, was read as time that ended in no failure."
        )
    rows.require(column, values)
    if layout.reading == "open":
        layout.reading = axis.settle(rows, layout, values)
    if "indicator" in layout.columns:
        failed &= indicator(rows, layout.columns["indicator"]) == 1
    if layout.tool and layout.tool.snapshots and "bug" in layout.columns:
        failed &= ~rows.missing(layout.columns["bug"])
        rows.leave_out("a snapshot with no crash", rows.rows[~failed])
    if layout.reading == "gaps":
        if values.size and np.signbit(values[-1]):
            values, failed[-1] = np.append(values[:-1], -values[-1]), False
        rows.reject(
            values < 0,
            column,
            lambda i: (
                f"{values[i]:.10g} is negative. Only the last gap may be, as failure-free time."
            ),
        )
        times = axis.accumulate(rows, column, values, clock)
        if not keep.all():
            rows.notes.append(
                "The gaps of the rows that --where left out still count as test time."
            )
    elif "bug" in layout.columns:
        times = axis.since_start(rows, column, values, clock)
    else:
        times = axis.cumulative(rows, layout, values, clock.on(rows))
    if "bug" not in layout.columns:
        _check_numbering(rows.part_of(failed), layout)
    last = float(times.max(initial=0.0))
    end = axis.observed_until(clock.setting("end"), last)
    if end is None and not (keep & failed)[times == last].any() and last > 0:
        end = last
    every = np.full(len(table), np.nan)
    every[real] = np.where(failed, times, np.nan)
    return Failures(rows.part_of(keep & failed), times[keep & failed], end, every)


def indicator(table: Table, column: int) -> Floats:
    """1 for each row that ends in a failure, and 0 for the others."""
    values = table.numbers(column)
    if np.isnan(values).any():
        values = np.where(np.isnan(values), numerals.each(table.text(column), truth), values)
    table.require(column, values, "1, 0, TRUE or FALSE")
    table.reject(
        (values != 0) & (values != 1),
        column,
        lambda i: (
            f"{values[i]:g} is no indicator. Write 1 where the row ends in a failure, else 0."
        ),
    )
    return 1 - values if "censor" in key(table.names[column]) else values


def _check_numbering(table: Table, layout: Layout) -> None:
    column = layout.columns.get("number")
    if column is None or not len(table):
        return
    numbers = table.numbers(column)
    steps = np.nan_to_num(np.diff(numbers, prepend=numbers[0] - 1), nan=1.0)
    if layout.reading == "gaps":
        table.reject(
            steps < 0,
            column,
            lambda i: (
                f"the failure number goes back from {numbers[i - 1]:g} to {numbers[i]:g}. Gaps "
                "must be in the order they happened: sort the rows, or pass --column number=none."
            ),
        )
    if (steps != 1).any():
        row = int(np.argmax(steps != 1))
        table.notes.append(
            f"On {table.at(row)}, {table.label(column)} goes from {numbers[row - 1]:g} to "
            f"{numbers[row]:g}. Each row was counted as one failure: check for lost or repeated "
            "rows, or pass --column number=none."
        )


def _dated(table: Table, layout: Layout, clock: Clock, keep: Mask, own: Mask) -> Failures:
    column, instants = layout.axis or 0, clock.instants()
    passed = np.zeros(len(table), dtype=bool)
    if (marks := layout.columns.pop("indicator", None)) is not None:
        passed = keep & ~_failed_rows(table, layout, marks, keep)
        keep = keep & ~passed
    table.part_of(keep).require(column, instants[keep], "a date")
    if clock.origin is None:
        _assume_start(table, clock, np.where(own, instants, np.nan), keep)
    times = clock.elapsed(instants)
    # A failure known only by its day is placed in the middle of the part that was tested.
    closes = times + clock.day * clock.daily
    stated = clock.setting("end")
    end = float(np.nanmax(closes, initial=0.0) if stated is None else stated[0])
    if end <= 0:
        raise table.error(
            f"testing starts at {clock.show(0)}, and nothing was observed after that. "
            "Check --start and --end."
        )
    early = closes <= 0 if clock.daily else times < 0
    late = times >= end if clock.daily else times > end
    keep = _within(table, keep, early, late)

    def until(last: float) -> Floats:
        inside = (np.maximum(times, 0) + np.minimum(closes, last)) / 2
        return np.where(passed, np.nan, np.where(early | late, (times + closes) / 2, inside))

    if stated is None and "bug" in layout.columns:
        releases = clock.setting("debug_time")
        if releases is not None and releases.max() >= end:
            table.notes.append(
                f"Testing was assumed to go on until the last release, {clock.show(releases.max())}"
                ". If it stopped earlier, or has not got there yet, give the real end with --end."
            )
            every = until(releases.max())
            return Failures(table.part_of(keep), every[keep], None, every)
    if stated is None:
        last = "failure" if keep[closes == end].any() else "row"
        table.notes.append(
            f"Observation was assumed to end at {clock.show(end)}, with the last {last}"
            f"{' day' if clock.daily else ''}. If testing went on, give the real end with --end."
        )
    every = until(end)
    return Failures(table.part_of(keep), every[keep], end, every)


def _within(table: Table, keep: Mask, early: Mask, late: Mask) -> Mask:
    for outside, side in ((early, "before the start"), (late, "after the end")):
        if (outside & keep).any():
            table.leave_out(f"{side} of testing", table.rows[outside & keep])
            table.notes.append(
                f"Left out {counted(int((outside & keep).sum()), 'failure')} {side} of testing, "
                f"the first on {table.at(int(np.argmax(outside & keep)))}."
            )
    if (late & keep).any() and not (keep & ~early & ~late).any():
        table.notes.append(
            Slip("No failure is left between the start and the end. Check --start and --end.")
        )
    return keep & ~early & ~late


def _assume_start(table: Table, clock: Clock, instants: Floats, keep: Mask) -> None:
    """A row that does not count still shows that testing had begun, if it is of this test."""
    tested = np.isfinite(instants) & (keep if keep.all() else keep | ~filters.unrelated(table))
    if not tested.any():
        raise table.error("there are no failures to date the test by. Give --start and --end.")
    first = instants[tested].min()
    if keep[instants == first].any():
        clock.assume_start(float(first), "the first failure")
    else:
        row = int(np.argmax(tested & (instants == first)))
        clock.assume_start(float(first), f"{table.at(row)}, which was left out of the failures")


def _failed_rows(table: Table, layout: Layout, column: int, keep: Mask) -> Mask:
    """Beside dates, a column "status" may as well say whether a bug is open, and is not used."""
    if key(table.names[column]) == "status" and "indicator" not in chosen(table.options):
        table.notes.append(
            f"Every row was counted as a failure. If 0 or FALSE in {table.label(column)} means "
            f"that there was none, pass {table.flag('indicator', column)}."
        )
        return keep
    layout.columns["indicator"] = column
    failed = indicator(table, column) == 1
    table.leave_out(f"no failure, by {table.label(column)}", table.rows[keep & ~failed])
    return keep & failed
