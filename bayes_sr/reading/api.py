"""The entry point for one record."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from bayes_sr.errors import DataError
from bayes_sr.reading import limits
from bayes_sr.reading.building import testers
from bayes_sr.reading.building.build import build
from bayes_sr.reading.building.reading import Reading
from bayes_sr.reading.cells import sources
from bayes_sr.reading.cells.sheet import Sheet
from bayes_sr.reading.columns import roles
from bayes_sr.reading.languages import key
from bayes_sr.reading.options import Moment, Options, chosen
from bayes_sr.reading.tables import filters
from bayes_sr.reading.tables.bare import name_columns
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.tables.tidy import tidy
from bayes_sr.reading.values.text import is_value
from bayes_sr.reading.values.vocabulary import meaning
from bayes_sr.records import Record
from bayes_sr.records.origin import Input
from bayes_sr.text import listed


def read(
    source: Any,
    *,
    end: Moment | None = None,
    start: Moment | None = None,
    unit: str | None = None,
    debug_times: Iterable[Moment] | str | os.PathLike[str] | None = None,
    keep_open: bool = False,
    sheet: str | int | None = None,
    columns: Mapping[str, str | int | None] | Iterable[str] | str | None = None,
    times: str | None = None,
    counts: str | None = None,
    covariates: Iterable[str] | str | None = None,
    where: Mapping[str, Any] | Iterable[str] | str | None = None,
    release: str | None = None,
    releases: Any = None,
    timezone: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Record:
    """Read failure data as their owner saved them.

    The record's `source` says in one line how they were read, and its `notes` list what had to be
    assumed. What the data leave open is an error that names the keyword that settles it.

    Args:
        source: a path, "-" for standard input, an open file, a DataFrame, an array or a list.
        end: when observation stopped. A date with no time of day includes that day.
        start: when testing began: a date, or a reading of the file's clock.
        unit: the unit of time. Dates, and times in a known unit, are converted to it.
        debug_times: when bugs were fixed: times, dates, or a file that lists them.
        keep_open: keep a bug open until the first fix after its last failure.
        sheet: a workbook's sheet, by name or counted from 1.
        columns: the column for a role, by name or counted from 1, such as `{"gap": "IF"}`. The main
            roles are time, gap, count, total, distinct, bug, tester, fix_time, status and version.
        times: "cumulative" or "gaps": what the column of times holds.
        counts: "each" or "cumulative": what the column of counts holds.
        covariates: the columns to keep beside counts; by default every other numeric one.
        where: the rows to count, such as `{"Priority": ["High"]}` or `"severity<=2"`.
        release: the version whose reports count, such as "2.7.0", in a tracker's export. The
            record also keeps the versions before it, for `history="earlier"`.
        releases: when each version was released, which is its start: a file or DataFrame with the
            columns version and date, or a dict. By default it starts at its first report.
        timezone: the zone of dates that name none, such as "Europe/Berlin".
        date_order: "dmy", "mdy" or "ymd".
        decimal: the decimal mark, "." or ",".
        delimiter: what separates columns: a character, "tab" or "space".
        encoding: the encoding of a text file.

    Returns:
        The record that the columns call for, which is a `FailureTimes`, `FailureCounts`,
        `PeriodicCounts`, `PeriodicEvents` or `BugLists`.

    Raises:
        DataError: naming the file, line and column at fault, and the remedy.

    Examples:
        >>> import bayes_sr as sr
        >>> import pandas as pd
        >>> tracker = pd.DataFrame({"Created": ["2024-03-02", "2024-03-05", "2024-03-19"]})
        >>> sr.read(tracker, start="2024-03-01", end="2024-03-31", unit="days")
        <FailureCounts: 3 failures from 3 bugs, ending at 31>
    """
    keywords = dict(locals())
    return read_stated(keywords.pop("source"), Options(**keywords), {}).record


def read_stated(source: Any, options: Options, stated: Mapping[str, Any]) -> Reading:
    """Read a source as if it also said `stated`; its "title" replaces the path in messages."""
    found = tables(source, options, stated.get("title"))
    if len(found) > 1:
        names = listed(table.sheet.name for table in found)
        place = found[0].sheet.place.rpartition(", sheet ")[0]
        raise DataError(f"{place} has data on several sheets: {names}. Choose one with --sheet.")
    found[0].stated = {**stated, **found[0].stated}
    return read_table(found[0], sources.name_of(source))


def read_table(table: Table, name: str | None) -> Reading:
    """The later stages: name the columns, give them roles, and build."""
    with limits.memory(table.place):
        table = name_columns(table)
        if columns := testers.columns_in(table):
            return testers.build(table, *columns, name)
        return build(table, roles.assign(table), name)


def tables(source: Any, options: Options, title: str | None = None) -> list[Table]:
    """A source's table, or those of a workbook's sheets that hold failure data."""
    names = [*chosen(options).values(), *(name for name, _, _ in filters.conditions(options))]
    wanted = {key(name) for name in names if name and not name.isdecimal()}
    sheets = sources.load(source, options, wanted, title)
    found = tables_in(sheets, options, wanted)
    for table in found:
        table.inputs = (Input("data", title or sources.place_of(source), sheets[0].sha256),)
    return found


def tables_in(sheets: list[Sheet], options: Options, wanted: set[str]) -> list[Table]:
    with limits.memory(sheets[0].place):
        filled = [sheet for sheet in sheets if sheet.widths.any()] or sheets[:1]
        found = [tidy(sheet, options, wanted) for sheet in filled]
    usable = [table for table in found if _holds_data(table, wanted)] if found[1:] else found
    if usable and (others := [t.sheet.name for t in found if not any(t is u for u in usable)]):
        for table in usable:
            table.remarks.append(f"no failure data recognised on {listed(others, 5)}")
    return usable or found


def _holds_data(table: Table, wanted: set[str]) -> bool:
    columns = range(len(table.names))
    if {"tester", "bug"} <= {meaning(name).role for name in table.names}:
        return True
    if not table.headed:
        return len(table) > 1 and all(table.mostly(column, is_value) for column in columns)
    minor = (None, "id", "tester", "number", "severity", "start", "end", "debug_time")
    return any(
        (meaning(name).role not in minor or key(name) in wanted)
        and (not len(table) or any(table.mostly(column, is_value) for column in columns))
        for name in table.names
    )
