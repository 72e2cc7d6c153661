"""Where each interval of a table of counts ends."""

import re

import numpy as np

from bayes_sr.reading.building import axis
from bayes_sr.reading.building.clock import Clock
from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.languages import key
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import dates, numerals
from bayes_sr.reading.values.arrays import Floats, Mask
from bayes_sr.reading.values.vocabulary import meaning

_PERIODS_IN_A_YEAR = {"weeks": (52, 53), "months": (12,)}


def numbered_ends(table: Table, layout: Layout, clock: Clock) -> Floats:
    column, numbers = layout.axis, np.arange(1.0, len(table) + 1)
    if column is None or (
        layout.reading == "periods" and not table.mostly(column, numerals.is_number)
    ):
        if len(table):
            table.notes.append(
                "No column gives the intervals' ends or lengths, so each row was taken as one unit "
                "of time, in the file's order. Name such a column with --column time=NAME."
            )
        return clock.scaled(numbers, column)
    rising = layout.reading in ("cumulative", "periods")
    values = table.require(column, clock.lengths(column, "rising" if rising else ""))
    if layout.reading == "periods":
        values = _numbered_periods(table, layout, clock, values)
    if layout.reading == "open":
        layout.reading = axis.settle(table, layout, values)
    if layout.reading == "gaps":
        fresh = _new_intervals(table, layout, values)
        return axis.accumulate(table, column, values * fresh, clock)
    if layout.tool and layout.tool.snapshots:
        _refuse_restart(table, layout, values)
    ends = axis.cumulative(table, layout, values, clock)
    if (
        layout.tool
        and layout.tool.lengths_by_default
        and not table.options.times
        and len(table) > 1
    ):
        table.notes.append(
            f"The times in {table.label(column)} were read as each interval's end. "
            f"{layout.tool.name} takes them as lengths unless told otherwise: --times gaps does "
            f"that, and ends the test at {values.sum():.10g}. Confirm ends with --times cumulative."
        )
    if "start" in layout.columns and len(set(table.text(layout.columns["start"])) - {""}) > 1:
        starts = table.require(layout.columns["start"], clock.readings(layout.columns["start"]))
        before = np.concatenate([starts[:1], ends[:-1]])
        table.reject(
            ~np.isclose(starts, before, rtol=1e-9, atol=0) & (starts != before + 1),
            layout.columns["start"],
            lambda i: (
                "the interval does not start where the one before it ends. Give a row for every "
                "interval, or pass --column start=none to count the time between as test time."
            ),
        )
    return ends


def _refuse_restart(table: Table, layout: Layout, times: Floats) -> None:
    falls = np.diff(times, prepend=0.0) < 0
    if "total" in layout.columns:
        falls |= np.diff(table.numbers(layout.columns["total"]), prepend=0.0) < 0
    table.reject(
        falls,
        None,
        lambda _: (
            "the clock or the count starts again, as in a new or resumed run. Keep one run's rows, "
            "or give AFL++'s output folder, which has the crashes of all."
        ),
    )


def _numbered_periods(table: Table, layout: Layout, clock: Clock, values: Floats) -> Floats:
    """Weeks 14, 15, 16 are three weeks of testing, and so are weeks 0, 1, 2."""
    column = layout.axis or 0
    numbers = table.numbers(column, "rising")
    steps = np.diff(numbers)
    if not steps.size or clock.offset or table.options.start is not None:
        return values
    last = _PERIODS_IN_A_YEAR.get(meaning(table.names[column]).unit or "", ())
    steps[np.isin(numbers[:-1], last) & (numbers[1:] == 1) & (numbers[0] > 1)] = 1  # a new year
    if np.isin(steps, (0, 1)).all() and steps.any():
        if numbers[0] != 1:
            table.notes.append(
                f"Testing was assumed to start with period {numbers[0]:g} "
                f"of {table.label(column)}. If it began at 0, pass --start 0."
            )
        return clock.scaled(np.cumsum([1, *steps]), column)
    if meaning(table.names[column]).unit is None:
        layout.reading = "open"  # "interval" may be its number, its end or its length
    elif numbers[0] == 1 and steps.max() > 1:
        table.notes.append(
            f"The {table.label(column)} skips from {numbers[steps.argmax()]:g} to "
            f"{numbers[steps.argmax() + 1]:g}. Each count was taken to cover all the time since "
            "the row before; add rows with 0 for periods that had no failure."
        )
    return values


def _new_intervals(table: Table, layout: Layout, lengths: Floats) -> Mask:
    """Which rows open an interval. An interval's number may be repeated for each severity."""
    column = layout.columns.get("period", layout.columns.get("number"))
    if column is None or not table.mostly(column, numerals.is_number):
        return np.ones(len(table), dtype=bool)
    steps = np.diff(table.require(column, table.numbers(column)), prepend=-np.inf)
    table.reject(steps < 0, column, lambda _: "the interval's number goes back. Sort the rows.")
    table.reject(
        (steps == 0) & (lengths != np.roll(lengths, 1)),
        layout.axis,
        lambda i: f"this interval has two lengths, {lengths[i - 1]:g} and {lengths[i]:g}. Fix one.",
    )
    if (skips := steps[1:] > 1).any():
        table.notes.append(
            f"On {table.at(int(skips.argmax()) + 1)}, {table.label(column)} skips a number. "
            "An interval that is not in the file adds no test time."
        )
    return steps > 0


def dated_ends(table: Table, layout: Layout, clock: Clock, instants: Floats) -> Floats:
    """A date closes its interval, unless the column's name says it opens it, or it is a month."""
    if not instants.size:
        return instants
    name, distinct = key(table.names[layout.axis or 0]), np.unique(instants)
    days = distinct.astype("M8[us]").astype("M8[D]")
    monthly = clock.daily and days.size > 1 and (days == days.astype("M8[M]")).all()
    opens = bool(re.search(r"start|begin|commenc| of$", name)) or (monthly and "end" not in name)
    steps = np.diff(distinct)
    step = float(np.sort(steps)[(steps.size - 1) // 2]) if steps.size else dates.DAY
    if opens:
        following = (
            (days[-1].astype("M8[M]") + np.timedelta64(1, "M")).astype("M8[us]").astype(float)
        )
        edges = np.append(distinct, following if monthly else distinct[-1] + step)
    else:
        edges = np.append(distinct[0] - step, distinct) + dates.DAY * clock.daily
    if clock.origin is None:
        clock.origin = float(edges[0])
        clock.note_start("with the first row's interval")
    if not monthly and steps.size and steps.max() > 1.2 * steps.min():
        table.notes.append(
            "The dates are not evenly spaced, so each count was taken to cover all the time "
            f"{'until the next row' if opens else 'since the row before'}. Add rows with 0 for "
            "days that had no failure, or give a column of test time."
        )
    ends = clock.elapsed(edges[1:][np.searchsorted(distinct, instants)])
    table.reject(
        ends <= 0,
        layout.axis,
        lambda _: "this is before --start. Remove the row, or start earlier.",
    )
    return ends
