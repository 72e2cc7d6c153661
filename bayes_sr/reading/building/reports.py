"""What a table says of each bug beside its time, as the record's `Tracker`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_sr.reading.building import fixes, releases, settings
from bayes_sr.reading.building.clock import Clock
from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.languages import key
from bayes_sr.reading.tables import filters, labels, trackers, versions
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values.arrays import Cells, Floats, Mask, as_text
from bayes_sr.records import Record
from bayes_sr.records.base import Slip
from bayes_sr.records.tracker import OPEN, Release, Tracker
from bayes_sr.text import clipped, counted, quote


class Rows(NamedTuple):
    """`times` has each row's, and NaN for one that is no report. `keep` passes the filters."""

    times: Floats
    keep: Mask
    choice: releases.Choice | None


def build(
    table: Table, layout: Layout, clock: Clock, rows: Rows, record: Record
) -> tuple[Tracker | None, dict[int, str]]:
    """None if the table has neither fixes nor labels. With it, what each column was used for."""
    reports = rows.keep & np.isfinite(rows.times)
    chosen = reports & rows.choice.rows if rows.choice else reports
    own = chosen & (rows.times <= record.end)
    found = fixes.read(table, layout, clock, rows.times, own)
    uses = found.uses if found else {}
    columns = _label_columns(table, layout, uses)
    if not (found or columns):
        return None, {}
    cells = {_unguarded(table, as_text([k]))[0]: v for k, v in _cells(table, columns).items()}
    every = Tracker(rows.times, found and found.times, bool(found and found.dated), cells)
    if found:
        _note_hidden(table, every, found, rows, record.end)
        later = chosen & every.is_open & (rows.times > record.end) & (not record.periodic)
        table.uncounted["reported after the end of testing"] = int(later.sum())
    if record.periodic:
        every, own = _by_bug(table, layout, clock, every, own)
    tracker = every.take(own)
    if rows.choice:
        times = np.where(reports & (rows.times <= record.end), rows.times, np.nan)
        _note_no_version(table, times >= 0, every.is_open)
        _note_respelt(table, rows.choice, np.isfinite(times) & ~chosen, every.is_open)
        starts, theirs = releases.earlier(table, rows.choice, clock, times)
        column = _unguarded(table, as_text([table.names[versions.columns_of(table)[0]]]))[0]
        dated = bool(rows.choice.days) or table.stated.get("earlier_from") == "release"
        release = Release(rows.choice.name, column, starts, dated, every.take(theirs & ~chosen))
        tracker = replace(tracker, release=release)
    tracker = _at_the_end(table, layout, clock, tracker, every.take(chosen), record.end)
    return tracker, {i: "labels" for family in columns.values() for i in family} | uses


def stated(table: Table, record: Record) -> Tracker | None:
    """From a line that gives only the number of open bugs."""
    if (text := table.stated.get("open_bugs")) is None:
        return None
    if record.tracker:
        raise table.error(
            "the line '# open_bugs' is for a file with no fixes or labels. Remove it, and give "
            "each row a status."
        )
    if not (text.isdecimal() and len(text) < 8):
        raise table.error(f"the line '# open_bugs' has {quote(text)}. Give a whole number.")
    return Tracker(np.full(int(text), record.end), np.full(int(text), OPEN))


def _label_columns(table: Table, layout: Layout, uses: dict[int, str]) -> dict[str, list[int]]:
    if "format" in table.stated:
        first = len(table.names) if "bug" in layout.columns else 1 + ("fixes" in table.stated)
        return {table.names[i]: [i] for i in range(first, len(table.names))}
    if layout.tool and layout.tool.snapshots:
        return {}
    used = {i for role, i in layout.columns.items() if role not in ("severity", "tester")}
    used |= {layout.axis or 0, *table.grouped_by, *(i for i in uses if uses[i] == "fix times")}
    found = labels.among(table, used)
    if own := versions.columns_of(table):
        found[table.names[own[0]]] = own
    return found


def _cells(table: Table, columns: dict[str, list[int]]) -> dict[str, Cells]:
    return {name: _unguarded(table, labels.cells(table, own)) for name, own in columns.items()}


def _unguarded(table: Table, cells: Cells) -> Cells:
    """A saved record has an apostrophe before text that a spreadsheet would run."""
    if "format" not in table.stated:
        return cells
    return np.where(np.strings.startswith(cells, "'"), np.strings.replace(cells, "'", "", 1), cells)


def _by_bug(
    table: Table, layout: Layout, clock: Clock, every: Tracker, own: Mask
) -> tuple[Tracker, Mask]:
    """In a log, a bug has the labels of its first failure in the test, and its earliest fix.

    One that has no fix time of its own is fixed at the next debugging time.
    """
    codes, _ = table.categories(layout.columns["bug"])
    order = np.lexsort((every.reported, every.reported < 0))
    order, first = order[own[order]], np.zeros(len(table), dtype=bool)
    first[order[np.unique(codes[order], return_index=True)[1]]] = True
    if every.fixed is None:
        return every, first
    fixed = np.full(codes.max(initial=0) + 1, np.nan)
    np.fmin.at(fixed, codes[own], every.fixed[own])
    fixed = fixed[codes]
    if every.dated and (schedule := clock.setting("debug_time")) is not None:
        planned = np.append(schedule, OPEN)[np.searchsorted(schedule, every.reported)]
        fixed = np.where(fixed == OPEN, planned, fixed)
    return replace(every, fixed=fixed), first


def _at_the_end(
    table: Table, layout: Layout, clock: Clock, tracker: Tracker, chosen: Tracker, end: float
) -> Tracker:
    """As it stood then, if an end was given and the file goes on. Otherwise all its fixes count."""
    if tracker.fixed is None or chosen.fixed is None:
        return tracker
    late = chosen.fixed[np.isfinite(chosen.fixed) & (chosen.fixed > end * (1 + 1e-12))]
    roles = ("end", "debug_time") if "bug" in layout.columns else ("end",)
    given = next(filter(None, (settings.find(table, layout, role) for role in roles)), None)
    if not given or ("format" in table.stated and given.in_file):
        if late.size and not given:
            last = clock.show(late.max()) if clock.dated else f"{late.max():.10g}"
            table.notes.append(
                f"The fixes that came after the end count too: {late.size:,}, until {last}. For "
                "the open bugs as they stood at some time, give that as --end."
            )
        return tracker
    if not (late.size or (chosen.reported > end).any()):
        return tracker
    then = tracker.until(end)
    if unsure := then.n_unclear - tracker.n_unclear:
        table.notes.append(
            f"The file goes on after the end of testing, and has no date for the fixes of "
            f"{counted(unsure, 'closed bug')}, which may have been open then. Export those dates "
            "too, or give the day of the export as --end."
        )
    return then


def _note_no_version(table: Table, during: Mask, is_open: Mask) -> None:
    columns = versions.columns_of(table)
    if (none := during & np.all([table.missing(i) for i in columns], axis=0)).any():
        table.uncounted["with no version"] = count = int((none & is_open).sum())
        still_open = f" Still open, and counted by no gate: {count:,}." * (count > 0)
        table.notes.append(
            f"Left out {counted(int(none.sum()), 'report')} with no version from the time of the "
            f"test, the first on {table.at(int(np.argmax(none)))}.{still_open} If any "
            f"affects this version, fill in {table.label(columns[0])}."
        )


def _note_respelt(table: Table, choice: releases.Choice, others: Mask, is_open: Mask) -> None:
    """Two spellings are two versions if each has a release date. A saved record keeps its doubt."""
    for name, rows in versions.respellings(table, choice.name).items():
        apart = "release" in table.stated or {key(name), key(choice.name)} <= set(choice.days or ())
        if (theirs := rows[others[rows]]).size and not apart:
            table.uncounted[f"of version {clipped(name)}"] = int(is_open[theirs].sum())
            table.notes.append(
                Slip(
                    f"Left out {counted(theirs.size, 'report')} of version {quote(name)}, the "
                    f"first on {table.at(int(theirs[0]))}. If that is {quote(choice.name)}, spell "
                    "them alike. If it is another version, give each its date in --releases."
                )
            )


def _note_hidden(table: Table, every: Tracker, found: fixes.Fixes, rows: Rows, end: float) -> None:
    """A filter such as Resolution=Fixed is usual for counting failures, and hides open bugs."""
    if not (filtered := filters.filtered_columns(table) & found.uses.keys()):
        return
    hidden = filters.select(table.aside(), ignoring=filtered)
    hidden &= ~rows.keep & every.is_open & (rows.times <= end) & ~trackers.no_defects(table)
    if count := int((hidden & rows.choice.rows if rows.choice else hidden).sum()):
        table.uncounted["that the filter hides"] = count
        table.notes.append(
            f"--where on {table.label(min(filtered))} leaves out {counted(count, 'open bug')}, "
            "which no answer or gate then counts. To keep them, list the unwanted values after !=."
        )
