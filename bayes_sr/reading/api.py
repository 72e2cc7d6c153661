"""The function `read`, which takes one source through the stages of reading."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from bayes_sr.reading import building, sources, tidying
from bayes_sr.reading.building import Reading
from bayes_sr.reading.options import Moment, Options
from bayes_sr.reading.sheet import Sheet, enforced
from bayes_sr.reading.table import Table
from bayes_sr.reading.tidying import tidy
from bayes_sr.reading.words import key, refusal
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
    keep: Iterable[str] | str | None = None,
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
    assumed. Those of its notes that could flatter the software keep a release gate shut. What the
    data leave open is an error that names the keyword that settles it.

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
        keep: further columns of a tracker to hold in saved files. By default those hold only the
            severity, the component, and the columns that the analysis uses.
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
    return read_stated(keywords.pop("source"), Options(**keywords)).record


def read_stated(source: Any, options: Options, title: str | None = None, **stated: Any) -> Reading:
    """Read a source as if the file itself also stated some settings, such as its unit.

    A `title` replaces the source's path in messages.
    """
    sheets, data = sources.load(source, options, title)
    table, *others = tables_in(sheets, options)
    if others:
        raise refusal("several-sheets", data.name, [each.sheet.name for each in (table, *others)])
    table.stated = stated | table.stated
    return read_table(table, title or sources.name_of(source), data)


def read_table(table: Table, name: str | None, data: Input) -> Reading:
    """Build the record of a table. A saved record gets back its original ledger and findings."""
    with enforced(table.sheet.place):
        reading = building.build(table if table.group else tidying.with_names(table), name, data)
        if not (table.saved or "doubt" in table.stated):
            return reading
        as_saved = reading.record
        if table.options.given and "ledger" in table.stated:
            plain = tidy(replace(table.sheet, notes=[]), Options(keep_open=table.options.keep_open))
            as_saved = building.build(plain, name, data).record
        return replace(reading, record=building.with_saved_account(table, reading.record, as_saved))


def tables_in(sheets: list[Sheet], options: Options) -> list[Table]:
    """Return the table of each sheet. If only some hold failure data, return only those."""
    with enforced(sheets[0].place):
        found = [tidy(sheet, options) for sheet in [s for s in sheets if s.rows] or sheets[:1]]
    usable = list(filter(_holds_data, found)) if found[1:] else found
    for table in usable if len(usable) < len(found) else ():
        others = (each.sheet.name for each in found if not _holds_data(each))
        table.remark(f"no failure data recognised on {listed(others, 5)}")
    return usable or found


def _holds_data(table: Table) -> bool:
    """Return whether a workbook's sheet looks like failure data, and not like a cover page."""
    roles, valued = {c.role for c in table.columns}, [c.has_values for c in table.columns]
    if not table.headed:
        return len(table) > 1 and all(valued)
    minor = {None, "id", "tester", "number", "severity", "start", "end", "debug_time"}
    named = roles - minor or table.options.wanted & set(map(key, table.names))
    return {"tester", "bug"} <= roles or bool(named and (any(valued) or not len(table)))
