"""A numeric column that places rows in time: cumulative, or as gaps."""

import numpy as np

from bayes_sr.reading.building.clock import Clock
from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import dates, numerals
from bayes_sr.reading.values.arrays import Floats
from bayes_sr.reading.values.text import is_missing
from bayes_sr.records import validate
from bayes_sr.text import quote

#: With this many values, a single step down looks more like a slip than like chance.
_ALMOST_SORTED = 8


def settle(table: Table, layout: Layout, values: Floats) -> str:
    """Whether a column whose name leaves it open holds "gaps" or is "cumulative"."""
    steps, axis = np.diff(values), layout.axis
    numbered = values.size > 2 and values[0] == 1 and (steps == 1).all()
    if values.size < 2 or (layout.has_counts and numbered):
        return "cumulative"
    drops = (steps <= 0 if layout.has_counts else steps < 0) | (values[1:] < 0)
    slip = drops.sum() == 1 and values.size >= _ALMOST_SORTED and values[-1] >= 0
    if drops.any() and not slip:
        small = values.max() <= 30 and values.min() >= 0 and not (values % 1).any()
        if small and not layout.has_counts and table.shown and np.unique(values).size < values.size:
            table.notes.append(
                "The list was read as gaps between failures. Confirm it with --times gaps, "
                "or pass --counts each if it holds counts."
            )
        return "gaps"
    what = "interval lengths" if layout.has_counts else "gaps between failures"
    rise = f"rise everywhere but on {table.at(int(np.argmax(drops)) + 1)}" if slip else "never fall"
    problem = f"the values {rise}, so they could be cumulative times or {what}. "
    problem += "Pass --times cumulative or --times gaps."
    if len(table.names) > 1 and not layout.has_counts:
        problem += " If another column counts failures, name it instead with --column count=NAME."
    raise table.error(problem, None, axis)


def accumulate(table: Table, column: int, gaps: Floats, clock: Clock) -> Floats:
    """The running sum of gaps, free of the rounding errors of summing decimals in binary."""
    if clock.offset:
        raise table.error("gaps already count from the start of testing. Leave out --start.")
    with table.blaming(column):
        validate.durations(gaps, "gaps")
    for digits in range(10):
        scaled = np.rint(gaps * 10.0**digits)
        if scaled.sum() >= 2**53:
            break
        if np.array_equal(scaled / 10.0**digits, gaps):
            return np.cumsum(scaled) / 10.0**digits
    return np.cumsum(gaps)


def cumulative(table: Table, layout: Layout, values: Floats, clock: Clock) -> Floats:
    """Cumulative times since the start, checked for order and against a column of gaps."""
    axis = layout.axis or 0
    times = since_start(table, axis, values, clock)
    if "gap" in layout.columns:
        _compare(table, axis, layout.columns["gap"], times, clock)
    hint = " If these are gaps or interval lengths, pass --times gaps."
    if layout.reading == "periods" or (values.size > 4 and (np.diff(values) <= 0).all()):
        hint = ""  # weeks by their numbers, or the newest first
    table.reject(
        np.diff(times, prepend=0.0) < 0,
        axis,
        lambda i: (
            f"time goes back from {values[i - 1]:.10g} to {values[i]:.10g}. Cumulative times "
            f"must be in order: correct or sort them.{hint}"
        ),
    )
    return times


def since_start(table: Table, axis: int, values: Floats, clock: Clock) -> Floats:
    times = values - clock.offset
    table.reject(
        times < 0,
        axis,
        lambda i: (
            f"{values[i]:.10g} is before the start of testing, {clock.offset:.10g}. Correct it or "
            "--start. If these are gaps with a negative last value, pass --times gaps."
        ),
    )
    found = dates.from_numbers(times) if times.size > 1 else None
    unix = found and found[1] == "Unix times" and times.min() > 0.9 * times.max()
    if unix and table.options.start is None and "format" not in table.stated:
        table.notes.append(
            f"The times in {table.label(axis)} look like Unix times, but were counted from 0. "
            "If they are, give the start of testing as a date with --start."
        )
    return times


def _compare(table: Table, axis: int, column: int, times: Floats, clock: Clock) -> None:
    gaps, steps = clock.lengths(column).copy(), np.diff(times, prepend=0.0)
    choice = f"choose one with {table.flag('time', axis)} or {table.flag('gap', column)}"
    if gaps.size and is_missing(table.cell(0, column)):
        gaps[0] = steps[0]  # a column of differences has no first value
    table.reject(
        np.isnan(gaps),
        column,
        lambda i: (
            f"{quote(table.cell(i, column))} is missing or not a number. Fill it in, or {choice}."
        ),
    )
    own, other = (
        np.nan_to_num(clock.scaled(numerals.rounding(table.lengths(c, expect)), c))
        for c, expect in ((axis, "rising"), (column, ""))
    )
    slack = own + np.concatenate([[0.0], own[:-1]])[: own.size] + other
    table.reject(
        np.abs(gaps - steps) > slack,
        None,
        lambda i: (
            f"{table.label(column)} has a gap of {gaps[i]:.10g}, but {table.label(axis)} moves by "
            f"{steps[i]:.10g}. Correct the file, or {choice}."
        ),
    )
    table.remarks.append(f"checked against {table.label(column)}")


def observed_until(end: Floats | None, last: float) -> float | None:
    """The stated end, moved onto the last time if it misses that by a rounding error."""
    if end is None:
        return None
    return last if np.isclose(end[0], last, rtol=1e-12, atol=0) else float(end[0])
