"""The start, the end and the debugging times, from a flag, a column or a comment line."""

import os
import re
from typing import Any, NamedTuple

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.reading.cells import sources
from bayes_sr.reading.columns.roles import Layout
from bayes_sr.reading.options import Options, items_of
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.tables.tidy import tidy
from bayes_sr.reading.values import dates, numerals
from bayes_sr.reading.values.text import is_value, text_of
from bayes_sr.reading.values.vocabulary import meaning
from bayes_sr.text import quote


class Setting(NamedTuple):
    """Times or dates as text. Those `in_file` are in the file's unit, which may not be --unit.

    `unit` is the one that their own column names.
    """

    values: list[str]
    origin: str
    in_file: bool
    unit: str | None = None

    @property
    def dated(self) -> bool:
        return bool(self.values) and all(map(dates.is_date, self.values))


def find(table: Table, layout: Layout, role: str) -> Setting | None:
    """The setting "start", "end" or "debug_time". A flag beats a column, and a column a comment."""
    name = "debug_times" if role == "debug_time" else role
    flag, many = f"--{name.replace('_', '-')}", role == "debug_time"
    given = getattr(table.options, name)
    if given is not None:
        values, unit = _schedule(given, table.options) if many else ([_text(given)], None)
        return Setting(values, flag, False, unit)
    for rows in (table, table.unfiltered):
        if rows is None or role not in layout.columns:
            continue
        if values := _from_column(rows, layout, role):
            column = layout.columns[role]
            return Setting(values, table.label(column), True, meaning(table.names[column]).unit)
    stated = table.stated.get(name)
    if stated is None:
        return None
    values = _split(stated) if many else [_text(stated)]
    return Setting(values, f"the file's {name}", True)


def _text(value: Any) -> str:
    return text_of(value).strip()


def _from_column(table: Table, layout: Layout, role: str) -> list[str]:
    column = layout.columns[role]
    codes, cells = table.categories(column)
    rows = np.sort(np.unique(codes, return_index=True)[1])
    rows = rows[~table.take(rows).missing(column)]
    values = []
    for row in rows:
        cell, number = cells[codes[row]], np.nan
        if numerals.is_number(cell) and not (role == "debug_time" and len(_split(cell)) > 2):
            number = table.numbers(column)[row]
        found = [repr(float(number))] if np.isfinite(number) else _split(cell)
        if not all(map(is_value, found)):
            raise table.error(f"{quote(cell)} is not a time or a date. Correct it.", row, column)
        values += found
        if role != "debug_time" and len(set(values)) > 1:
            if role == "start" and layout.has_counts:
                return values[:1]  # each interval's start; the first is the test's
            raise table.error(
                f"a test has one {role}, but this differs from {table.at(rows[0])}. Read several "
                f"tests with --group, or pass --column {role}=none if it means something else.",
                row,
                column,
            )
    return values


def _split(value: Any) -> list[str]:
    if not isinstance(value, str):
        return [_text(item) for item in items_of(value)]
    if dates.is_date(value.strip()):
        return [value.strip()]
    items = [item.strip() for item in re.split(";" if ";" in value else ",", value)]
    return [word for item in items for word in ([item] if dates.is_date(item) else item.split())]


def _schedule(given: Any, options: Options) -> tuple[list[str], str | None]:
    if isinstance(given, os.PathLike) or (
        isinstance(given, str) and os.path.isfile(os.path.expanduser(given))
    ):
        return _from_file(given, options)
    values = _split(given)
    if not values:
        raise DataError("--debug-times is empty. List the times, as in 10,20,30, or leave it out.")
    return values, None


def _from_file(path: Any, options: Options) -> tuple[list[str], str | None]:
    """The one column of times or dates in a list of releases, and its unit."""
    plain = Options(decimal=options.decimal)
    table = tidy(sources.load(path, plain, (), None)[0], plain, ())
    if not table.headed and len(table) == 1:
        return table.sheet.row(table.body[0]), None
    columns = range(len(table.names))
    roles = ("debug_time", "fix_time", "plain_time", "time", "open_time")
    for candidates in (
        [i for i in columns if meaning(table.names[i]).role == "debug_time"],
        [i for i in columns if table.mostly(i, dates.is_date)],
        [i for i in columns if meaning(table.names[i]).role in roles],
        [i for i in columns if table.mostly(i, is_value)],
    ):
        if len(candidates) == 1 and len(table):
            column = candidates[0]
            if not table.mostly(column, dates.is_date):
                numbers = table.require(column, table.numbers(column))
                unit = meaning(table.names[column]).unit
                return [repr(number) for number in np.unique(numbers).tolist()], unit
            cells = table.text(column)
            known = np.where([dates.is_date(cell) for cell in cells], 0.0, np.nan)
            table.require(column, known, "a date")
            return list(cells), None
    raise table.error(
        f"cannot tell which column holds the debugging times. {table.menu()} Call it debug_time."
    )
