"""Builds failure counts or periodic counts from a table with one row for each interval."""

import numpy as np

from bayes_sr.reading import failures, layouts, values
from bayes_sr.reading.clock import Clock
from bayes_sr.reading.layouts import Layout
from bayes_sr.reading.table import Column, Table
from bayes_sr.reading.values import Floats, Mask
from bayes_sr.records import FailureCounts, PeriodicCounts, Record, base, origin


def build(clock: Clock, column: Column, keep: Mask, uses: dict[Column, str]) -> Record:
    """Return the record of the counts in `column`.

    `keep` marks the rows that count. The columns that become covariates are added to `uses`.
    """
    table, layout, roles, axis = clock.table, clock.layout, clock.layout.roles, clock.layout.axis
    table.settle(origin.COUNTED, keep)
    order = np.arange(len(table))
    if len(table) == 1 and "end" in roles and axis and table.missing(axis)[0]:
        order = order[table.rough(column) > 0]  # with no failure, the row only gives the end
    if clock.dated:
        order = np.argsort(instants := table.require(layout.clock, clock.instants(), "a date"))
    elif "date" in roles:  # the newest may come first, whichever of day and month does
        steps = np.diff([table.stamps(roles["date"], each).wall for each in values.ORDERS[:2]])
        order = order[:: -1 if (steps < 0).all(1).any() and not (steps >= 0).all(1).any() else 1]
    table, keep = table.take(order), keep[order]
    ends = _by_date(table, clock, instants[order]) if clock.dated else _by_number(table, clock)
    counts, column = _counts(table, layout, column)
    _state_open_bugs(table.take(keep))
    timed = failures.indicator(table, roles["indicator"]) * keep if "indicator" in roles else 0
    table.note(np.any(timed), "mixed-counts")
    series = {"count": counts * keep + timed}
    if "distinct" in roles:
        distinct = _whole_numbers(table, roles["distinct"])
        # Beside running totals, distinct bugs that outnumber a period's failures are totals too.
        rising = (np.diff(distinct) >= 0).all()
        totals = layout.has("total") and rising and (distinct > counts).any()
        series["distinct"] = (np.diff(distinct, prepend=0.0) if totals else distinct) * keep
    covariates = {} if "distinct" in roles else _covariates(table, layout, column, uses)
    named = bool(layouts.named_by(table, "covariates"))
    if layout.tool.snapshots and ends.any():
        ends = np.maximum(ends, ends[ends > 0][0])  # a first reading at time 0 joins the next
    # Rows share an interval when it has one for each severity.
    shared = layout.tool.snapshots or not keep.all() or layout.has("severity", "indicator")
    if shared and (repeated := np.diff(ends, prepend=-1.0) == 0).any():
        table.reject(repeated & named, None, "shared-covariates")
        series = {k: np.add.reduceat(own, np.flatnonzero(~repeated)) for k, own in series.items()}
        table, ends, covariates = table.take(~repeated), ends[~repeated], {}
    # A row for time 0, or for a day without testing, is no interval.
    idle = (np.diff(ends, prepend=0.0) == 0) & (sum(series.values()) == 0)
    used = ~(idle & ((ends == 0) | (layout.reading == "gaps")))
    series, covariates = ({k: own[used] for k, own in d.items()} for d in (series, covariates))
    table, ends, lengths = table.take(used), ends[used], layout.reading != "periods"
    table.reject(np.diff(ends, prepend=0.0) == 0, axis, "no-length", ends, lengths, 0 in ends)
    end = clock.end(last := float(ends.max(initial=0.0)))
    blamed = dict.fromkeys(["counts", "failures"], column) | {"distinct": roles.get("distinct")}
    with table.blaming(times=axis, debug_times=axis, **blamed):
        if end != last and (end is not None or not ends.size):
            table.reject(named, None, "added-covariates")
            if covariates:
                table.remark("covariates left out, since the interval added by --end has none")
            ends, covariates = np.append(ends, base.end_of_test(end, last)), {}
            series = {name: np.append(own, 0) for name, own in series.items()}
        if "distinct" in series:
            return PeriodicCounts(ends, series["count"], series["distinct"])
        return FailureCounts(ends, series["count"], covariates)


def _state_open_bugs(table: Table) -> None:
    """Take the last value of a column such as "Open" as the number of bugs that are open now."""
    for column in table.named("backlog") if len(table) and not table.saved else ():
        if (last := table.rough(column)[-1]) >= 0:
            table.stated.setdefault("open_bugs", f"{last:.0f}")


def _whole_numbers(table: Table, column: Column) -> Floats:
    """Return a column of counts, and refuse any cell that is not a whole number of 0 or more."""
    found = table.require(column, table.numbers(column, "whole"))
    with table.blaming(column):
        base.counts(found, "counts", found.size)
    return found


def _counts(table: Table, layout: Layout, column: Column) -> tuple[Floats, Column]:
    """Return the failures in each row, and the column that they came from.

    This decides whether the column holds counts or running totals, and sets its role in the layout
    to "count" or "total".
    """
    choice, total = table.options.counts, layout.roles.get("total")
    vague = not layout.has("count", "distinct")
    column = (choice == "cumulative" and total) or column
    running = choice == "cumulative" or (column is total and not choice)
    layout.roles = {k: c for k, c in layout.roles.items() if c is not column and k != "total"}
    layout.roles["total" if running else "count"], counts = column, _whole_numbers(table, column)
    if running:
        table.reject(np.diff(counts, prepend=0.0) < 0, column, "total-falls", counts)
        return np.diff(counts, prepend=0.0), column
    if total and not choice:
        steps = np.diff(table.require(total, table.numbers(total, "whole")), prepend=0.0)
        table.reject(counts != steps, column, "counts-differ", counts, total, steps, column)
        table.remark(f"checked against {total}")
        layout.roles["checked"] = total
    elif not (choice or table.saved):
        rises, falls = (np.diff(counts) > 0).sum(), (np.diff(counts) < 0).sum()
        numbering = (np.diff(counts) == 1).all()
        table.reject(vague and not falls and counts[:-1].any(), column, "each-or-total", numbering)
        if (falls == 0 and rises >= 3 - bool(table.chosen("count"))) or (falls == 1 and rises >= 7):
            table.note(True, "rising-counts", column, counts[-1], counts.sum())
    cell = "".join(table.totals[column.position : column.position + 1])
    wrong = values.is_number(cell) and counts.sum() not in [values.number(cell, m) for m in ".,"]
    table.note(wrong and len(table) == len(table.lines), "wrong-total", cell, column, counts.sum())
    return counts, column


def _covariates(
    table: Table, layout: Layout, counts: Column, uses: dict[Column, str]
) -> dict[str, Floats]:
    """Return the columns that the user named as covariates, or else the other numeric columns."""
    columns, series = layouts.named_by(table, "covariates"), layouts.siblings(table, counts)
    if unasked := table.options.covariates is None and table.headed and not layout.tool.snapshots:
        others = {*series, *(layouts.clock_of(table, each, [counts, *series]) for each in series)}
        free = {*layout.unused(table), layout.roles.get("open_time")} - others
        numeric = [column for column in table.columns if column.kind == "number"]
        numeric = [column for column in numeric if column.role in (None, "open_time", "tester")]
        columns = [c for c in (table.columns if table.saved else numeric) if c.name and c in free]
    found: dict[str, Floats] = {}
    for column in columns:
        name, own = column.name or column.label, table.numbers(column)
        if unasked and np.isnan(own).any():
            row = table.at(np.isnan(own).argmax())
            table.remark(f"{column} is no covariate: {row} has no number")
            continue
        name += f" {column.position + 1}" * (name in (*found, "time", "count"))
        found[name], uses[column] = table.require(column, own), "covariate"
    return found


def _by_number(table: Table, clock: Clock) -> Floats:
    """Return where each interval ends, from a column of numbers or from the order of the rows."""
    layout, axis, roles = clock.layout, clock.layout.axis, clock.layout.roles
    if axis is None or (layout.reading == "periods" and axis.kind != "number"):
        table.note(len(table), "rows-as-time")
        return clock.scaled(np.arange(1.0, len(table) + 1), axis)
    rising = "rising" * (layout.reading in ("cumulative", "periods"))
    found = table.require(axis, clock.lengths(table, axis, rising))
    if layout.reading == "periods" and len(table) > 1 and not clock.find("start"):
        found = _periods(table, clock, found)
    clock.settle(table, found)
    numbering = roles.get("period", roles.get("number"))
    if layout.reading == "gaps" and numbering and numbering.kind == "number":
        # An interval's number may be repeated for each severity.
        steps = failures.numbering(table, numbering, strict=True, repeats=True)
        before = np.roll(found, 1)
        table.reject((steps == 0) & (found != before), axis, "two-lengths", before, found)
        found = found * (steps > 0)
    if layout.tool.snapshots:
        counters = [found, table.numbers(roles["total"]) if "total" in roles else found]
        table.reject((np.diff(counters, prepend=0.0) < 0).any(axis=0), None, "fuzzer-restart")
    ends = clock.times_along(table, found)
    unsure = layout.tool.lengths and not table.options.times
    table.note(unsure and len(table) > 1, "ends-or-lengths", axis)
    column = roles.get("start")
    if layout.reading != "gaps" and column and len(set(table.text(column)) - {""}) > 1:
        starts = table.require(column, clock.readings(table, column))
        before = np.append(starts[:1], ends[:-1])
        apart = ~np.isclose(starts, before, rtol=1e-9, atol=0) & (starts != before + 1)
        table.reject(apart, column, "not-adjacent")
    return ends


def _periods(table: Table, clock: Clock, found: Floats) -> Floats:
    """Return where numbered periods end.

    Weeks 14, 15, 16 are three weeks of testing, and so are weeks 0, 1, 2 and weeks 51, 52, 1.
    """
    axis = clock.layout.clock
    steps = np.diff(numbers := table.numbers(axis, "rising"))
    last = {"weeks": (52, 53), "months": (12,)}.get(axis.named_unit or "", ())
    steps[np.isin(numbers[:-1], last) & (numbers[1:] == 1) & (numbers[0] > 1)] = 1
    if np.isin(steps, (0, 1)).all() and steps.any():
        table.note(numbers[0] != 1, "first-period", numbers[0], axis)
        return clock.scaled(np.cumsum([1, *steps]), axis)
    if not axis.named_unit:
        clock.layout.reading = "open"  # "interval" may be its number, its end or its length
    from_one = bool(axis.named_unit and numbers[0] == 1)
    table.note(np.append(False, steps > 1) & from_one, "period-skips", axis)
    return found


def _by_date(table: Table, clock: Clock, instants: Floats) -> Floats:
    """Return where each interval ends, from the sorted instants of the rows.

    A date closes its interval, unless the column's name says that it opens it, or every date is the
    first of a month.
    """
    if not (distinct := np.unique(instants)).size:
        return instants
    axis, steps, moments = clock.layout.clock, np.diff(distinct), distinct.astype("M8[us]")
    monthly = clock.daily and steps.size and (moments.astype("M8[M]") == moments).all()
    opens = axis.about("opens_interval") or (monthly and not axis.about("closes_interval"))
    step = float(np.sort(steps)[(steps.size - 1) // 2]) if steps.size else values.DAY
    edges = np.append(distinct[0] - step, distinct) + values.DAY * clock.daily
    if opens:
        following = (moments[-1].astype("M8[M]") + np.timedelta64(1, "M")).astype("M8[us]")
        edges = np.append(distinct, following.astype(float) if monthly else distinct[-1] + step)
    if clock.origin is None:
        clock.origin = float(edges[0])
        table.note(True, "assumed-start", clock.show(0), "with the first row's interval")
    uneven = steps.size and steps.max() > 1.2 * steps.min()
    table.note(uneven, "uneven-dates", "until the next row" if opens else "since the row before")
    ends = clock.elapsed(edges[1:][np.searchsorted(distinct, instants)])
    table.reject(ends <= 0, axis, "interval-before-start")
    return ends
