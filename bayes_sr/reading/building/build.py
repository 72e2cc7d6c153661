"""From a table to a labelled record."""

import numpy as np

from bayes_sr.reading.building import (
    counts,
    doubts,
    extent,
    failures,
    flags,
    origin,
    releases,
    reports,
)
from bayes_sr.reading.building.clock import Clock
from bayes_sr.reading.building.reading import Reading
from bayes_sr.reading.columns import evidence
from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.tables import filters, trackers, versions
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import numerals
from bayes_sr.reading.values.arrays import Mask
from bayes_sr.records import FailureCounts, PeriodicRecord, Record
from bayes_sr.text import counted, listed, printable, quote

_READINGS = {
    "cumulative": "cumulative times",
    "gaps": "gaps",
    "dates": "dates",
    "periods": "periods",
    "open": "times",
}
_HOLDS = {
    "time_of_day": "times of day",
    "counted": "counts",
    "running": "running totals",
    "distinct": "distinct bugs",
    "bug": "bugs",
    "indicator": "failure indicator",
    "fix_time": "fix times",
}
_SUPPORTS = {
    "gap": "check of the times",
    "total": "check of the counts",
    "number": "check for lost rows",
    "id": "check for repeated rows",
    "start": "start of testing",
    "end": "end of testing",
    "debug_time": "debugging times",
}


def build(table: Table, layout: Layout, name: str | None) -> Reading:
    if "indicator" in layout.columns and _only_timed(table, layout):
        del layout.columns["count"]
    flags.refuse_unusable(table, layout)
    table = extent.to_its_cap(extent.to_its_end(table), layout)
    keep = filters.select(table) if table.kept is None else table.kept[table.part]
    evidence.require(table if keep.all() else table.part_of(keep), layout, filtered=not keep.all())
    choice = releases.choose(table, layout)
    if layout.has_counts and "bug" in layout.columns:
        raise table.error(
            "there is a column of bugs and one of counts. If each row is one failure of its bug, "
            "pass --column count=none; if it is an interval, pass --column bug=none."
        )
    if not (keep.all() or choice or _one_clock(table, layout, keep)):
        unfiltered, table, keep = table, table.part_of(keep), keep[keep]
        table.unfiltered = unfiltered
    if layout.tool and layout.tool.note:
        table.notes.append(layout.tool.note)
    clock = Clock(table, layout)
    fields: dict[int, str] = {}
    with np.errstate(over="ignore", invalid="ignore"):  # the records refuse what overflows
        if layout.has_counts:
            record = counts.build(table, layout, clock, keep)
        else:
            record, fields = _of_reports(table, layout, clock, keep, choice)
    flags.account_for(table, layout, clock, record)
    table.notes += doubts.slips(table, clock, record.end)
    record = record.labelled(
        name=name,
        unit=clock.unit,
        start=clock.start,
        source=_describe(record, table, layout, clock, fields),
        tracker=reports.stated(table, record) or record.tracker,
        origin=origin.of(table),
        notes=tuple(dict.fromkeys(table.notes)),
    )
    uses = fields | _further_uses(record, table, layout) | _uses(record, layout)
    names = table.names if table.headed else [""] * len(table.names)
    columns = [(each or f"column {i + 1}", uses.get(i)) for i, each in enumerate(names)]
    return Reading(record, columns, table.left_out, table.sheet.row_word)


def _of_reports(
    table: Table, layout: Layout, clock: Clock, keep: Mask, choice: releases.Choice | None
) -> tuple[Record, dict[int, str]]:
    """The record, and what the columns of its tracker hold."""
    own = choice.rows if choice else np.ones(len(table), dtype=bool)
    if choice:
        table.leave_out("of another version, or none", table.rows[keep & ~own])
        table.remarks.append(f"{(keep & own).sum():,} of version {quote(choice.name)}")
    record, times = failures.build(table, layout, clock, keep & own, own)
    if clock.dated and not choice and not record.periodic:
        counting = table.part_of(keep & (times >= 0) & (times <= record.end))
        versions.note_several(counting, filters.filtered_columns(table))
    tracker, uses = reports.build(table, layout, clock, reports.Rows(times, keep, choice), record)
    return record.labelled(tracker=tracker), uses


def _only_timed(table: Table, layout: Layout) -> bool:
    """Whether the column of counts is all zeros, beside exact failure times."""
    if "count" not in layout.columns:
        return False
    if not (table.numbers(layout.columns["count"]) == 0).all():
        return False
    return not len(table) or bool(failures.indicator(table, layout.columns["indicator"]).any())


def _one_clock(table: Table, layout: Layout, keep: Mask) -> bool:
    """Whether the rows that a filter leaves out belong to the same test as those it keeps.

    If they do, as with severities, they still show how long testing ran. If they do not, as with
    systems listed one after another, they are ignored altogether.
    """
    columns = layout.columns
    filtered = filters.filtered_columns(table)
    if table.stated.get("kind") == "reports":
        return True
    if not layout.has_counts and filtered == {columns.get("severity")}:
        return True
    if layout.tool and layout.tool.runs:
        return not {table.names[i] for i in filtered} & set(layout.tool.runs)
    if layout.axis is None or "total" in columns or columns.keys() & {"start", "end", "debug_time"}:
        return False
    numbering = columns.get("period" if layout.has_counts else "number")
    if layout.reading == "dates":
        if not layout.has_counts:
            return True
        order = np.sort(table.stamps(layout.axis).wall)
    elif layout.reading == "gaps":
        order = np.arange(float(len(table))) if numbering is None else table.numbers(numbering)
    elif table.mostly(layout.axis, numerals.is_number):
        order = table.numbers(layout.axis)
    else:
        return False
    steps = np.diff(order)
    if layout.reading == "open" and not layout.has_counts:
        return bool((steps >= 0).all() or (np.diff(order[keep]) < 0).any())
    if not (steps >= 0).all():
        return False
    if layout.has_counts and steps.all():
        if layout.reading != "gaps" and not keep[: keep.sum()].all():
            table.notes.append(
                "--where left out whole intervals, whose time now counts towards the next one "
                "that was kept. If testing began later, give --start."
            )
        return False
    return True


def _uses(record: Record, layout: Layout) -> dict[int, str]:
    """What each column that makes up the record holds."""
    uses = {}
    if layout.axis is not None:
        lengths = layout.has_counts and layout.reading == "gaps"
        uses[layout.axis] = "interval lengths" if lengths else _READINGS[layout.reading]
    for role, words in _HOLDS.items():
        if role in layout.columns and (role != "fix_time" or record.periodic):
            uses[layout.columns[role]] = words
    return uses


def _further_uses(record: Record, table: Table, layout: Layout) -> dict[int, str]:
    uses = {i: _SUPPORTS[role] for role, i in layout.columns.items() if role in _SUPPORTS}
    if isinstance(record, FailureCounts) and record.covariates:
        uses |= dict.fromkeys(layout.covariates, "covariate")
    choosing = {*filters.filtered_columns(table), trackers.type_column(table)}
    return uses | {i: "choice of rows" for i in choosing if i is not None}


def _describe(
    record: Record, table: Table, layout: Layout, clock: Clock, fields: dict[int, str]
) -> str:
    """The one line that says how the file was read."""
    uses = _uses(record, layout)
    for kind in ("fix times", "statuses"):
        if first := [i for i, use in fields.items() if use == kind][:1]:
            uses[first[0]] = kind
            break
    parts = [f"{use} in {table.label(i)}" for i, use in uses.items()]
    if isinstance(record, FailureCounts) and record.covariates:
        parts.append(f"covariates {listed(record.covariates, 8)}")
    found = counted(record.n_failures, "failure")
    if isinstance(record, PeriodicRecord):
        periods = counted(record.debug_times.size, "period")
        found += f" from {counted(record.faults_found, 'bug')} in {periods}"
    elif isinstance(record, FailureCounts):
        found += f" in {counted(record.counts.size, 'interval')}"
    end = f"{record.end:.10g} {clock.unit or '(unit not stated)'}"
    if clock.dated or clock.offset:
        end += f" after {clock.show(0) if clock.dated else f'{clock.offset:.10g}'}"
    remarks = "".join(f"; {remark}" for remark in dict.fromkeys(table.remarks))
    if table.sheet.guessed_encoding:
        remarks += f"; text read as {table.sheet.guessed_encoding}"
    line = (
        f"Read {table.place} as {record.kind_in_words} ({', '.join(parts)}{remarks}): "
        f"{found}, observed until {end}."
    )
    return printable(line)
