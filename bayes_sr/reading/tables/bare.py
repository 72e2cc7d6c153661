"""Giving names to the columns of a file that has none."""

from dataclasses import replace

import numpy as np

from bayes_sr.reading.options import chosen
from bayes_sr.reading.tables import offers
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.tools import TOOLS
from bayes_sr.reading.values import dates, numerals, topics
from bayes_sr.reading.values.arrays import Rows
from bayes_sr.reading.values.text import UNFINISHED
from bayes_sr.reading.values.vocabulary import meaning
from bayes_sr.records import units
from bayes_sr.text import counted, quote

#: The name of a bare list's one column, which may hold gaps or cumulative times.
_LIST = "execution time"


def name_columns(table: Table) -> Table:
    """A table whose columns are named: by its header, or else by the shape of its values."""
    options = table.options
    if table.group:
        return table  # named before it was split
    if table.headed:
        return _lone_column(table)
    if table.caption and (unit := units.named(table.caption) or meaning(table.caption).unit):
        table.stated.setdefault("unit", unit)
    if any(chosen(options).values()):
        return table
    width, widths = len(table.names), table.sheet.widths[table.body]
    even = bool((widths == width).all())
    first = numerals.column(table.text(0), ".")
    numbered = width > 1 and table.numbered
    tool = next((tool for tool in TOOLS if width in tool.unnamed), None)
    if tool and units.named(table.caption) and not _has_tail(table):
        table.reject(
            widths != width,
            None,
            lambda i: (
                f"{counted(widths[i], 'value')}, where this {tool.name} file has {width} a line."
            ),
        )
        if first[0] in (0, 1) and (width != 2 or numbered):
            table.remarks.append(f"{tool.name} layout")
            return replace(table, names=list(tool.unnamed[width]))
    if width == 1 or len(table) == 1 or _has_tail(table) or _is_wrapped(table, widths, numbered):
        return _as_list(table)
    if width == 2 and even and options.counts:
        return replace(table, names=["time", "count"], headed=False)
    if width == 2 and even and numbered and options.times:
        return replace(table, names=["failure number", _LIST])
    if width == 2 and even and not numbered and (np.diff(first, prepend=0) > 0).all():
        counts = numerals.column(table.text(1), ".")
        if (counts == np.floor(counts)).all():
            table.notes.append(
                "The two columns have no names, so they were taken as each interval's end and its "
                "count. Confirm it with --counts each, or name them with --column."
            )
            return replace(table, names=["time", "count"])
    wrapped = ""
    if not numbered and (width > 2 or not even):
        wrapped = " If the lines are one wrapped list, pass --times gaps or --times cumulative."
    comma = (
        " If the commas are decimal marks, pass --decimal ,."
        if table.sheet.delimiter == "," and width == 2 and not numbered
        else ""
    )
    raise table.error(
        f"there is no header to say what the {width} columns hold. "
        f"{offers.for_table(table).replace('NAME', 'NUMBER')}{wrapped}{comma}",
        0,
    )


def _lone_column(table: Table) -> Table:
    """One column under a name that says nothing, such as R's "x", is a bare list."""
    named = [i for i, name in enumerate(table.names) if name]
    if len(named) != 1 or meaning(table.names[named[0]]).role or chosen(table.options):
        return table
    column, options = named[0], table.options
    if not table.sample(column):
        return table
    name, known = table.names[column], options.times or options.counts
    if not known and (topics.is_id(name) or topics.is_other_quantity(name)):
        return table
    if not known and topics.count_role(name):
        return table
    if not known:
        table.notes.append(
            f"{quote(table.names[column])} was taken as the name of a list of failures. "
            "Say what it holds with --times or --counts."
        )
    table.shown = {column: table.label(column)}
    if unit := meaning(table.names[column]).unit:
        table.units.setdefault(column, unit)
    table.names[column] = _list_name(table, column)
    return table


def _has_tail(table: Table) -> bool:
    """Whether the last value is negative or in brackets, which marks a list of gaps."""
    if not len(table) or (len(table) > 2 and table.numbered):
        return False
    sheet, row = table.sheet, table.body[-1]
    last = str(sheet.cells[sheet.starts[row] + sheet.widths[row] - 1])
    return last.startswith(("-", "−")) or bool(UNFINISHED.fullmatch(last))


def _is_wrapped(table: Table, widths: Rows, numbered: bool) -> bool:
    """Whether the rows are one list, wrapped over several lines."""
    if numbered:
        return False
    width = len(table.names)
    if table.options.times or meaning(table.caption).role in ("gap", "time"):
        return width > 2 or bool((widths != width).any())
    return width >= 5 and widths[-1] < width - 1 and bool((widths[:-1] == width).all())


def _as_list(table: Table) -> Table:
    sheet, body = table.sheet, table.body
    if len(table.names) > 1:
        widths = sheet.widths[body]
        within = np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths)
        places = np.repeat(sheet.starts[body], widths) + within
        flat = sheet.regridded(places[:, None], np.repeat(sheet.lines[body], widths))
        table = table.on(flat, np.arange(within.size), [""])
    table.names, table.shown = [_list_name(table, 0)], {0: "the list"}
    return table


def _list_name(table: Table, column: int) -> str:
    until_a_date = not len(table) and dates.is_date(str(table.options.end))
    if until_a_date or table.mostly(column, dates.is_date):
        return "date"
    if table.options.counts:
        return "count"
    return table.caption if meaning(table.caption).role in ("gap", "time") else _LIST
