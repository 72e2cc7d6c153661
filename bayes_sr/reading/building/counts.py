"""Tables with one row for each interval: failure counts and periodic counts."""

import re
from typing import cast

import numpy as np

from bayes_sr.reading.building import axis
from bayes_sr.reading.building.clock import Clock
from bayes_sr.reading.building.failures import indicator
from bayes_sr.reading.columns.roles import Layout, covariate_names
from bayes_sr.reading.languages import key
from bayes_sr.reading.tables import offers
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import dates, numerals
from bayes_sr.reading.values.arrays import Floats, Mask
from bayes_sr.reading.values.text import is_missing
from bayes_sr.reading.values.vocabulary import meaning
from bayes_sr.records import FailureCounts, PeriodicCounts, Record, validate
from bayes_sr.text import quote

_PERIODS_IN_A_YEAR = {"weeks": (52, 53), "months": (12,)}


def build(table: Table, layout: Layout, clock: Clock, keep: Mask) -> Record:
    columns = layout.columns
    if table.options.debug_times is not None:
        raise table.error(
            "--debug-times is for a log of failures with their bugs, and this file holds counts. "
            "Leave it out; periodic counts give theirs as debug_time,failures,distinct."
        )
    if len(table) == 1 and "end" in columns and table.missing(layout.axis or 0).all():
        rest = [columns[role] for role in ("count", "open_count", "total") if role in columns]
        if all(table.missing(c).all() or table.numbers(c)[0] == 0 for c in rest):
            table, keep = table.part_of(np.arange(0)), keep[:0]  # it only gives the end
    if clock.dated:
        instants = table.require(layout.axis or 0, clock.instants(), "a date")
        order = np.argsort(instants, kind="stable")
        table, keep = table.part_of(order), keep[order]
        ends = _dated_ends(table, layout, clock, instants[order])
    else:
        if "date" in columns and _newest_first(table, columns["date"]):
            table, keep = table.part_of(np.arange(len(table))[::-1]), keep[::-1]
            table.remarks.append("read from the oldest date")
        ends = _ends(table, layout, clock.on(table))
    counts, column = _counts(table, layout)
    if "running" not in columns:
        columns["counted"] = column
    series = {"counts": counts * keep}
    if "indicator" in columns:
        series["counts"] = (counts + indicator(table, columns["indicator"])) * keep
        if not np.array_equal(series["counts"], counts * keep):
            table.notes.append(
                "The file mixes counts with exact failure times. Each timed failure was counted "
                "in the interval that it ends."
            )
    if "distinct" in columns:
        distinct = _whole(table, columns["distinct"])
        if table.options.counts == "cumulative" or "running" in columns:
            distinct = _unless_running(distinct, counts)
        series["distinct"] = distinct * keep
    covariates = {} if "distinct" in columns else _covariates(table, layout)

    # Rows share an interval when it has one for each severity.
    snapshots = bool(layout.tool and layout.tool.snapshots)
    if snapshots and ends.any():
        ends = np.maximum(ends, ends[ends > 0][0])  # a first reading at time 0 joins the next
    repeated = np.diff(ends, prepend=-1.0) == 0
    shared = snapshots or not keep.all() or columns.keys() & {"severity", "indicator"}
    if shared and repeated.any():
        if covariate_names(table):
            raise table.error("covariates need one row for each interval.", int(repeated.argmax()))
        first = np.flatnonzero(~repeated)
        series = {name: np.add.reduceat(values, first) for name, values in series.items()}
        table, ends, covariates = table.part_of(first), ends[first], {}
    idle = (np.diff(ends, prepend=0.0) == 0) & (sum(series.values()) == 0)
    idle &= (ends == 0) | (layout.reading == "gaps")
    if idle.any():  # a row for time 0, or for a day without testing
        table, ends = table.part_of(~idle), ends[~idle]
        series, covariates = ({k: v[~idle] for k, v in d.items()} for d in (series, covariates))
    lengths = (
        "" if layout.reading == "periods" else " If these are interval lengths, pass --times gaps."
    )
    table.reject(
        np.diff(ends, prepend=0.0) == 0,
        layout.axis,
        lambda i: (
            f"the interval that ends at {ends[i]:.10g} has no length. Give each interval's end, "
            "one row for each."
            + (lengths if ends[i] else f"{lengths} If they are numbered from 0, pass --start -1.")
        ),
    )

    last = float(ends.max(initial=0.0))
    end = axis.observed_until(clock.setting("end"), last)
    if end != last and (end is not None or not ends.size):
        with table.blaming():
            ends = np.append(ends, validate.end_of_test(end, last))
        series = {name: np.append(values, 0) for name, values in series.items()}
        covariates = _beyond_covariates(table, covariates)
    fields = dict.fromkeys(["times", "debug_times"], layout.axis)
    fields |= {"counts": column, "failures": column, "distinct": columns.get("distinct")}
    with table.blaming(None, fields):
        if "distinct" in series:
            return PeriodicCounts(ends, series["counts"], series["distinct"])
        return FailureCounts(ends, series["counts"], covariates)


def _unless_running(distinct: Floats, counts: Floats) -> Floats:
    """Beside running totals, distinct bugs that outnumber a period's failures are totals too."""
    steps = np.diff(distinct, prepend=0.0)
    return steps if (distinct > counts).any() and (steps >= 0).all() else distinct


def _newest_first(table: Table, column: int) -> bool:
    """Whether the dates beside a column of test time fall, whichever of day and month is first."""
    steps = [np.diff(table.stamps(column, order=order).wall) for order in ("dmy", "mdy")]
    return any((s < 0).all() for s in steps) and not any((s >= 0).all() for s in steps)


def _beyond_covariates(table: Table, covariates: dict[str, Floats]) -> dict[str, Floats]:
    """A last interval added by --end has no covariates, and a missing value is never zero."""
    if covariate_names(table):
        raise table.error(
            "the interval that --end adds has no values for the covariates. "
            "Add it to the file as a row with a count of 0."
        )
    if covariates:
        table.remarks.append("covariates left out, since the interval added by --end has none")
    return {}


def _ends(table: Table, layout: Layout, clock: Clock) -> Floats:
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


def _dated_ends(table: Table, layout: Layout, clock: Clock, instants: Floats) -> Floats:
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


def _whole(table: Table, column: int) -> Floats:
    values = table.require(column, table.numbers(column, "whole"))
    with table.blaming(column):
        validate.counts(values, "counts", values.size)
    return values


def _counts(table: Table, layout: Layout) -> tuple[Floats, int]:
    """The failures in each row, and the column that they come from."""
    columns, choice = layout.columns, table.options.counts
    each, total = columns.get("count", columns.get("open_count")), columns.get("total")
    if choice == "cumulative":
        each, total = None, each if total is None else total
    elif choice == "each":
        each, total = total if each is None else each, None
    if total is None:
        each = cast(int, each)  # `has_counts` says that there is one or the other
        counts = _whole(table, each)
        if not layout.declared:
            vague = not columns.keys() & {"count", "distinct"}
            _question_totals(table, layout, counts, each, vague=vague)
        _check_totals_row(table, counts, each)
        return counts, each

    totals = table.require(total, table.numbers(total, "whole"))
    counts = np.diff(totals, prepend=0.0)
    if each is not None:
        own = _whole(table, each)
        table.reject(
            own != counts,
            None,
            lambda i: (
                f"{table.label(each)} has a count of {own[i]:.10g}, but {table.label(total)} rises "
                f"by {counts[i]:.10g}. Correct the file, or choose one with "
                f"{table.flag('count', each)} or {table.flag('total', total)}."
            ),
        )
        table.remarks.append(f"checked against {table.label(total)}")
        _check_totals_row(table, counts, each)
        return counts, each
    table.reject(
        counts < 0,
        total,
        lambda i: (
            f"the running total falls to {totals[i]:.10g}. Correct it, or pass --counts each if "
            "these are the counts of each interval."
        ),
    )
    with table.blaming(total):
        validate.counts(counts, "counts", counts.size)
    columns["running"] = total
    return counts, total


def _question_totals(
    table: Table, layout: Layout, counts: Floats, column: int, *, vague: bool
) -> None:
    steps = np.diff(counts)
    never_falls = steps.size > 0 and steps.min() >= 0 and counts[:-1].any()
    choice = "--counts each or --counts cumulative"
    if vague and never_falls:
        numbering = (
            " If it numbers the failures, pass --column count=none." if (steps == 1).all() else ""
        )
        raise table.error(
            "the values never fall, so they could be each interval's count or running totals. "
            f"Pass {choice}.{numbering}",
            None,
            column,
        )
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    if (falls == 0 and rises >= 3 - layout.named_counts) or (falls == 1 and rises >= 7):
        other = f" As running totals they make {counts[-1]:,.0f} failures, not {counts.sum():,.0f}."
        table.notes.append(
            f"The values in {table.label(column)} keep rising, as running totals do, but were read "
            f"as each interval's own count.{other} Settle it with {choice}."
        )


def _check_totals_row(table: Table, counts: Floats, column: int) -> None:
    cell = "".join(table.totals[column : column + 1])
    if numerals.is_number(cell) and counts.sum() not in [numerals.number(cell, m) for m in ".,"]:
        table.notes.append(
            f"The totals row gives {cell} for {table.label(column)}, but the rows add up to "
            f"{counts.sum():.0f}. The rows were used."
        )


def _covariates(table: Table, layout: Layout) -> dict[str, Floats]:
    names, saved = covariate_names(table), "format" in table.stated
    if names is None and layout.tool and layout.tool.snapshots:
        return {}
    if names is not None:
        columns = [table.find(name, "--covariates") for name in names]
    else:
        used = {layout.axis, *layout.columns.values(), *table.grouped_by}
        used -= {layout.columns.get("open_time")}
        own = layout.columns.get("running", layout.columns.get("counted", 0))
        if of_others := table.siblings(own):
            used |= {*of_others, *(offers.clock_of(table, i, [own, *of_others]) for i in of_others)}
        columns = [
            column
            for column, name in enumerate(table.names)
            if name and column not in used and table.headed
            if saved or table.mostly(column, numerals.is_number)
            if saved or meaning(name).role in (None, "open_time", "tester")
        ]
    found: dict[str, Floats] = {}
    for column in columns:
        name = table.names[column].removeprefix("'" if saved else "") or f"column {column + 1}"
        values = table.numbers(column)
        if names is not None:
            table.require(column, values)
        elif np.isnan(values).any():
            row = int(np.isnan(values).argmax())
            cell = (
                "a gap" if is_missing(table.cell(row, column)) else quote(table.cell(row, column))
            )
            table.remarks.append(
                f"{table.label(column)} is no covariate: {cell} on {table.at(row)}"
            )
            continue
        layout.covariates.append(column)
        found[name if name not in (*found, "time", "count") else f"{name} {column + 1}"] = values
    return found
