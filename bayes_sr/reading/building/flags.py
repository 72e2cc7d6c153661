"""Each flag is used or refused. One that describes a format which is not there gets a warning."""

from collections.abc import Mapping

from bayes_sr.reading.building.clock import Clock
from bayes_sr.reading.columns.roles import Layout, covariate_names
from bayes_sr.reading.options import chosen
from bayes_sr.reading.tables.table import Table
from bayes_sr.records import Record

_NEEDS_COUNTS = "is for counts by interval, and no column of counts was found."
_NEEDS_BUGS = "is for a log of failures that says which bug each came from"


def refuse_unusable(table: Table, layout: Layout) -> None:
    """What the columns alone rule out."""
    options, columns = table.options, layout.columns
    asked = {role for role, name in chosen(options).items() if name}
    periodic = "distinct" in columns and layout.has_counts
    has_bugs = "bug" in columns or ("id" in columns and options.debug_times is not None)
    for_counts = {
        "--counts": options.counts,
        "--covariates": covariate_names(table),
        "--column distinct": "distinct" in asked,
    }
    if not layout.has_counts and (flag := _first(for_counts)):
        raise table.error(
            f"{flag} {_NEEDS_COUNTS} {table.menu()} Name it with --column count=NAME."
        )
    if layout.has_counts and (roles := sorted(asked & {"fix_time", "status", "version"})):
        raise table.error(
            f"--column {roles[0]} is for a table with a row for each report, and these are counts. "
            "Leave it out."
        )
    for_bugs = {
        "--keep-open": options.keep_open,
        "--column debug_time": "debug_time" in asked and "debug_time" in columns,
    }
    if not has_bugs and (flag := _first(for_bugs)):
        remedy = "" if layout.has_counts else ", or name that column with --column bug=NAME"
        raise table.error(f"{flag} {_NEEDS_BUGS}. Leave it out{remedy}.")
    dated = layout.reading == "dates"
    unchecked = dated or layout.reading == "gaps" or "bug" in columns
    conflicts = {
        "--times gaps cannot apply to dates": options.times == "gaps" and dated,
        "--times needs a column of times": options.times and layout.axis is None,
        "--covariates cannot go with periodic counts": periodic and covariate_names(table),
        "--column gap cannot go with these times": "gap" in asked & columns.keys() and unchecked,
        "--column time cannot go with --times gaps here": "time" in asked & columns.keys(),
        "--column number cannot go with dates or bugs": "number" in asked
        and (dated or "bug" in columns),
        "--column count and total cannot both go with --counts": options.counts
        and asked >= {"count", "total"},
    }
    for role, option in (("start", "start"), ("end", "end"), ("debug_time", "debug_times")):
        both = role in asked & columns.keys() and getattr(options, option) is not None
        conflicts[f"--column {role} cannot go with --{option.replace('_', '-')}"] = both
    if problem := _first(conflicts):
        raise table.error(f"{problem}. Leave it out.")


def _first(holds: Mapping[str, object]) -> str | None:
    return next((text for text, found in holds.items() if found), None)


def account_for(table: Table, layout: Layout, clock: Clock, record: Record) -> None:
    """What only the finished record shows."""
    if table.options.keep_open and not record.periodic:
        raise table.error(
            f"--keep-open {_NEEDS_BUGS}, and lists its repeats. Here each bug has one row. "
            "Leave it out."
        )
    note_unneeded(table, dated=clock.dated or clock.origin is not None)


def note_unneeded(table: Table, *, dated: bool) -> None:
    options = table.options
    for flag, given in (("--timezone", options.timezone), ("--date-order", options.date_order)):
        if given and not dated:
            table.notes.append(f"{flag} changed nothing, since no dates were read.")
    if options.delimiter and table.sheet.delimiter is None:
        table.notes.append("--delimiter changed nothing, since this is no delimited text.")
    if options.encoding and (table.sheet.name or table.sheet.row_word == "row"):
        table.notes.append("--encoding changed nothing, since this is no text file.")
