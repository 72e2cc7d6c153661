"""Tables with one row for each interval: failure counts and periodic counts."""

from typing import cast

import numpy as np

from bayes_sr.reading.building import axis, intervals
from bayes_sr.reading.building.clock import Clock
from bayes_sr.reading.building.covariates import beyond_the_rows, covariates_of
from bayes_sr.reading.building.failures import indicator
from bayes_sr.reading.columns.roles import Layout, covariate_names
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import numerals
from bayes_sr.reading.values.arrays import Floats, Mask
from bayes_sr.records import FailureCounts, PeriodicCounts, Record, validate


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
        ends = intervals.dated_ends(table, layout, clock, instants[order])
    else:
        if "date" in columns and _newest_first(table, columns["date"]):
            table, keep = table.part_of(np.arange(len(table))[::-1]), keep[::-1]
            table.remarks.append("read from the oldest date")
        ends = intervals.numbered_ends(table, layout, clock.on(table))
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
    covariates = {} if "distinct" in columns else covariates_of(table, layout)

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
        covariates = beyond_the_rows(table, covariates)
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
