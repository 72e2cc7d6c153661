"""Tables that were laid out for a page: across it, in blocks side by side, or with no header."""

from dataclasses import replace

import numpy as np

from bayes_sr.reading import dates, limits, offers, values, words
from bayes_sr.reading.dates import is_value
from bayes_sr.reading.messages import declared
from bayes_sr.reading.options import Options
from bayes_sr.reading.sheet import Body, Sheet, trimmed
from bayes_sr.reading.table import Column, Table
from bayes_sr.reading.words import meaning
from bayes_sr.records import units

#: The name of a bare list's one column, which may hold gaps or cumulative times.
_LIST = "execution time"


def turned(sheet: Sheet, rows: Body, options: Options) -> Sheet | None:
    """Return a sheet whose rows each start with a name as columns. A name that recurs goes on."""
    series: dict[str, list[str]] = {}
    unnamed, spaces = 0, sheet.delimiter == " "
    for _, row in rows if len(rows) <= limits.HEAD and not sheet.named else ():
        first = next((i for i, cell in enumerate(row[:50]) if is_value(cell)), 1)
        start = first if spaces else min(first, 1)
        label, cells = " ".join(row[:start]).rstrip(":"), trimmed(row[start:])
        role, filled = meaning(label).role, [c for c in cells[:50] if not values.is_missing(c)]
        if label and len(cells) < 3 and not (series or role):
            continue  # a title, such as "Table 3"
        is_series = 4 * sum(map(is_value, filled)) >= 3 * len(filled) > 0
        if role == "period" and len(cells) > 2:  # such as Jan, Feb, Mar
            is_series = not any(meaning(cell).role for cell in cells[:50])
        is_header = sum(bool(meaning(cell).role) for cell in row[:50]) > 1
        if is_series and (role or not label.startswith("#")):
            unnamed += not label
            series.setdefault(label, []).extend(cells)
        elif is_header or any(map(is_value, row[:2])) or (len(cells) + start > 2 and not spaces):
            return None
    known = [label for label in series if meaning(label).role or words.key(label) in options.wanted]
    length = max(map(len, series.values()), default=0)
    if not known or length < 3 or len(series) > 2 * len(known) + 1 or unnamed > len(series) - 1:
        return None
    columns = ([label, *cells, *[""] * (length - len(cells))] for label, cells in series.items())
    across = Sheet.of(enumerate(zip(*columns, strict=True), start=1), sheet.place, name=sheet.name)
    across.row_word, across.column_word, across.named = "column", "row", True
    across.delimiter, across.remarks = "\t" if spaces else sheet.delimiter, ["read across the page"]
    return across


def unfolded(table: Table, body: Body) -> Table | None:
    """Join blocks that stand side by side, where each takes up the count or clock of the last."""
    names, asked = table.names, table.options.chosen
    used = [i for i, name in enumerate(names[:60]) if name or not table.headed]
    furthest = max([0, *(int(name) for name in asked.values() if name and name.isdecimal())])
    for width in (n for n in range(2, len(used) // 2 + 1) if len(used) % n == 0):
        blocks = np.reshape(used, (-1, width)).tolist()
        own, *others = ([names[i] for i in block] for block in blocks)
        if any(each != own for each in others) or furthest > blocks[0][-1] + 1:
            continue
        down = [(n, ["".join(row[i : i + 1]) for i in at]) for at in blocks for n, row in body]
        for cells in (down, sorted(down, key=lambda each: each[0])):
            joined = table.holding(own, [each for each in cells if any(each[1])])
            clocks = joined.with_role("plain_time", "time", "open_time", "period", "number")
            rises = any((np.diff(joined.rough(c)) > 0).all() for c in clocks or joined.columns[:1])
            enough = len(joined) > 1 if table.headed else is_numbered(joined) and len(joined) > 4
            if rises and enough:
                table.remark(f"joined {len(blocks)} blocks that stand side by side")
                return joined
        if sum(bool(meaning(name).role) for name in own) > 1 and not asked:
            places = " and ".join(f"{block[0] + 1} to {block[-1] + 1}" for block in blocks)
            raise table.error("separate-blocks", places, own)
    return None


def is_numbered(table: Table) -> bool:
    return len(table) > 0 and np.array_equal(table.rough(table.columns[0]), table.rows + 1)


def with_names(table: Table) -> Table:
    """Return a table whose columns are named by its header, or else by the form of its values."""
    options, caption, width = table.options, table.stated.get("caption", ""), len(table.columns)
    if unit := units.named(caption) or meaning(caption).unit:
        table.stated.setdefault("unit", unit)
    if table.headed or any(options.chosen.values()):
        return _lone_column(table)
    rows = [trimmed(row) for row in table.columns[0].rows]
    widths, first = np.array(list(map(len, rows)), dtype=int), table.rough(table.columns[0])
    numbered, pairs = width > 1 and is_numbered(table), width == 2 and (widths == 2).all()
    # A last value that is negative or in brackets marks a list of gaps.
    last = rows[-1][-1] if rows and not (numbered and len(rows) > 2) else ""
    has_tail = last.startswith(("-", "−")) or values.UNFINISHED.fullmatch(last)
    casre = declared("formats")["casre"].get(str(width))
    if casre and units.named(caption) and not has_tail:
        table.reject(widths != width, None, "shifted", widths, width)
        if first[0] in (0, 1) and (width != 2 or numbered):
            table.remark("CASRE layout")
            return _renamed(table, *casre)
    wrapped = width >= 5 and widths[-1] < width - 1 and (widths[:-1] == width).all()
    wrapped = not pairs if options.times or meaning(caption).role in ("gap", "time") else wrapped
    if width == 1 or len(table) == 1 or has_tail or (wrapped and not numbered):
        limits.check(table.sheet.place, int(widths.sum()), limits.ROWS, "rows")
        lines = zip(table.lines.tolist(), rows, strict=True)
        cells = [(line, (cell,)) for line, row in lines for cell in row]
        [column] = (table := table.holding([""], cells)).columns
        column.label = "the list"
        return _renamed(table, _list_name(table, column))
    if pairs and numbered and options.times and not options.counts:
        return _renamed(table, "failure number", _LIST)
    rising = not numbered and (np.diff(first, prepend=0) > 0).all()
    if pairs and (options.counts or (rising and (table.rough(table.columns[1]) % 1 == 0).all())):
        table.note(not options.counts, "unnamed-pair")
        return _renamed(table, "time", "count")
    hints = not (numbered or pairs), pairs and not numbered and table.sheet.delimiter == ","
    raise table.error("no-header", width, offers.for_table(table), *hints, rows=table.all())


def _renamed(table: Table, *names: str) -> Table:
    for column, name in zip(table.columns, names, strict=True):
        column.name = name
    return replace(table, stated=table.stated | {"bare": True})


def _lone_column(table: Table) -> Table:
    """One column under a name that says nothing, such as R's "x", is a bare list."""
    named, options = [column for column in table.columns if column.name], table.options
    if len(named) != 1 or named[0].role or options.chosen or not named[0].filled:
        return table
    column, name, told = named[0], named[0].name, options.times or options.counts
    other = words.is_id(name) or offers.is_other_quantity(column) or words.count_role(name)
    if other and not told:
        return table
    table.note(not told, "lone-column", name)
    column.unit = column.unit or column.named_unit
    return _renamed(table, *(each and _list_name(table, column) for each in table.names))


def _list_name(table: Table, column: Column) -> str:
    if column.kind == "date" or (not len(table) and dates.is_date(str(table.options.end))):
        return "date"
    named = meaning(caption := table.stated["caption"]).role in ("gap", "time")
    return "count" if table.options.counts else caption if named else _LIST
