"""Finds the table in a sheet: drops titles, comments and totals, and names each column.

It also reshapes what was laid out for a reader's eye: a table that runs across the page, blocks
that stand side by side, and a matrix of ticks that shows which tester found which bug.
"""

import json
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

import numpy as np

from bayes_sr.reading import header, layouts, values, words
from bayes_sr.reading import sheet as limits
from bayes_sr.reading.options import Options
from bayes_sr.reading.sheet import HEAD, Body, Sheet, check, trimmed
from bayes_sr.reading.table import Column, Table
from bayes_sr.reading.values import is_missing, is_value, truth
from bayes_sr.reading.words import NAMES, about, declared, key, meaning, pattern, refusal
from bayes_sr.records import base
from bayes_sr.records.writing import FORMATS
from bayes_sr.text import counted, listed

#: The name of a bare list's one column, which may hold gaps or cumulative times.
_LIST = "execution time"

_MARKS = {name: set(cells) for name, cells in NAMES["cells"].items()}
_CHECKS = _MARKS["checks"] | _MARKS["circles"]
_DRAWN = _MARKS["drawn"] | _MARKS["crosses"] | _CHECKS
_SIDES = ("ticking_tester", "ticked_bug")
_CLOCKS = {"plain_time", "time", "gap", "open_time", "period", "created", "date", "count", "total"}

#: What a comment line may state in any file, and not only in a saved record.
_ANY_FILE = ("unit", "end", "start", "debug_times", "timezone", "open_bugs", "doubt")
#: A spreadsheet gives 26:00:00 as two o'clock on its first day, 1 January 1900.
_EARLY = re.compile(r"((?:1899|190\d)-\d\d-\d\d)[ T](\d\d)(:\d\d:[\d.]+)")


def tidy(sheet: Sheet, options: Options) -> Table:
    """Return the table in a sheet. Each row that it leaves out gets its fate in the ledger."""
    sheet = sheet.copy()
    table, rows = Table(sheet, options, stated := _stated(sheet)), sheet.rows
    if sheet.delimiter is not None and not table.saved:
        rows = [each for each in rows if each[1][-1][:1].isalnum() or not header.is_rule(each[1])]
    top = [trimmed(row[: limits.COLUMNS + 1]) for _, row in rows[: HEAD + 30]]
    if table.saved:
        first = next((i for i, row in enumerate(top) if not row[0].startswith("#")), len(top) - 1)
        head = header.Head(first, first + 1, [name.removeprefix("'") for name in top[first]])
    elif matrix := _ticks_as_pairs(table, rows):
        return matrix
    elif across := _transposed(sheet, rows, options):
        return tidy(replace(across, stated=stated, last_page=sheet.last_page), options)
    else:
        search = header.Search(top, options.wanted)
        head = search.head(named=sheet.named, spaces=sheet.delimiter == " ")
    check(sheet.place, len(head.names), limits.COLUMNS, "columns")
    # An empty list of items is an answer, where an empty file is more likely a failed export.
    if not (rows or stated or (sheet.row_word == "item" and options.end)):
        raise refusal("empty", sheet.place)
    if titles := [line for line, row in rows[: head.top] if not row[0].startswith("#")]:
        table.fates["above the table"] += titles
        table.remark(f"skipped {counted(len(titles), sheet.row_word)} above the table")
    for said in (pattern("title_unit").search(" ".join(row)[:200]) for row in top[: head.top]):
        if said and (unit := base.within(said[1])):
            stated.setdefault("unit", unit)
    body, names, table.caption = rows[head.body :], list(head.names), head.caption
    if table.saved:
        body = [(line, tuple(cell.removeprefix("'") for cell in row)) for line, row in body]
    else:
        body = _data_rows(table, names, body)
    for _, row in [*rows[: head.top], *rows[head.body + len(body) :][-10:]]:
        said = pattern("part_of").search(" ".join(row)[:200])
        total = int(re.sub(r"\D", "", said[1])) if said else 0
        table.note(total > len(body), "pages-short", len(body), total)
    table.headed = bool(names)
    names = names or [""] * min(max((len(trimmed(r)) for _, r in body), default=1), limits.COLUMNS)
    table = table.holding(names, body)
    if joined := not table.saved and _joined_blocks(table, body):
        table = joined
    elif head.names and sheet.delimiter is not None:
        table = _aligned(table, body, len(rows[head.body - 1][1]))
    for column, cell in zip(table.columns, head.units, strict=False):
        column.unit = base.named(cell)
    _mend_long_durations(table)
    # In a single column, a blank row cannot be told from a missing value.
    lines = np.array([line for line, _ in rows[head.body :]] if len(names) == 1 else [], dtype=int)
    if 0 < (blanks := lines[:-1][np.diff(lines) > 1]).size < len(table) - 1 and rows[0][0]:
        table.note(True, "blank-row", sheet.row_word.capitalize(), blanks[0] + 1)
    return table


def _stated(sheet: Sheet) -> dict[str, Any]:
    """Return the settings that lines such as `# end: 400` state above the table."""
    lines = ((sheet.delimiter or " ").join(trimmed(row)) for _, row in sheet.rows[:HEAD])
    matches = filter(None, map(pattern("stated").fullmatch, lines))
    found = {re.sub("[ -]", "_", match[1].lower()): match[2].strip() for match in matches}
    if not (saved := found.get("format", "")).startswith(FORMATS[0].rpartition(" ")[0]):
        return sheet.stated | {name: text for name, text in found.items() if name in _ANY_FILE}
    if saved not in FORMATS:
        raise refusal("later-format", sheet.place, saved)
    found |= {name: unquote(found[name]) for name in found.keys() & {"release", "versions"}}
    encoded = found.keys() & {"filters", "ledger", "rows", "doubts", "unit_assumed"}
    try:
        return found | {name: json.loads(unquote(found[name])) for name in encoded}
    except ValueError:
        raise refusal("damaged-lines", sheet.place) from None


def _data_rows(table: Table, names: list[str], body: Body) -> Body:
    """Return the rows without comments, repeated headers, and totals or remarks at the foot."""
    kept, word, in_text = [], table.sheet.row_word, table.sheet.delimiter is not None
    for line, row in body:
        comment = row[0][:1] == "#" and in_text and re.match(r"#+(\s|$)", row[0])
        if comment and len(row) == len(names) > 1 and any(map(is_value, row)) and row[0] != "#":
            comment = False  # a row of data that starts with the mark
        if comment or (names and row[0] == names[0] and trimmed(row) == names):
            table.fates["a comment, or the header again"].append(line)
        else:
            kept.append((line, row))
    if header.tool_of(names)[0].snapshots and kept[1:] and len(kept[-1][1]) < len(kept[-2][1]):
        table.fates["cut short, as the tool was still writing"].append(kept.pop()[0])
    while len(kept) > max(1, len(body) - 10):
        line, row = kept[-1]
        labels = [i for i, cell in enumerate(row[:50]) if pattern("summary").fullmatch(cell)]
        if labels and _is_label(kept, names, labels[0]):
            table.totals = row if re.search("(?i)total|sum", row[labels[0]]) else table.totals
        elif not row[0] and len(kept) > 2 and kept[-2][1][0] and all(_sums(kept) or [False]):
            table.note(True, "unlabelled-total", word.capitalize(), line)
        elif not _is_remark(list(filter(None, row))[:50], len(names) > 1, line > kept[-2][0] + 1):
            break
        # A remark may name whoever made the export, and this line is saved.
        what = "a remark" if row[0] and not labels else "a total"
        table.remark(f"skipped {what} on {word} {line}")
        table.fates["a total or a remark below the table"].append(kept.pop()[0])
    return kept


def _is_label(body: Body, names: list[str], at: int) -> bool:
    """Return whether a word such as "Total" labels the last row, and is not the name of a bug."""
    row, above = body[-1][1], "".join(body[0][1][at : at + 1])
    if is_value(above):
        return True
    if meaning("".join(names[at : at + 1])).role == "bug" or any(map(values.is_date, row[:50])):
        return False
    if any(row[:at]):
        return bool(re.fullmatch(r"(?i)\W*(total|sum)\W*", row[at])) and all(_sums(body) or [False])
    return not above or any(_sums(body))


def _is_remark(cells: list[str], wide: bool, apart: bool) -> bool:
    """Return whether a last row is prose.

    Such a row stands `apart` after a blank line, or has a single cell in a `wide` table.
    """
    words = len(re.findall(r"[^\W\d_]{2,}", " ".join(cells)))
    worded = all(values.kind_of(cell) == "text" for cell in cells) and not cells[0][0].isdigit()
    return worded and ((apart and words > (not wide)) or (wide and len(cells) == 1 and words > 2))


def _sums(body: Body) -> list[bool]:
    """Return whether each value in the last row is the sum of the column above it."""
    found = []
    for at in (i for i, cell in enumerate(body[-1][1][:50]) if is_value(cell)):
        mark = values.decimal_mark(cells := ["".join(row[at : at + 1]) for _, row in body]) or "."
        numbers = np.clip([values.number(cell, mark) for cell in cells], -1e99, 1e99)
        found.append(bool(np.isclose(np.nansum(numbers[:-1]), numbers[-1], rtol=1e-9, atol=0)))
    return found


def _aligned(table: Table, body: Body, room: int) -> Table:
    """Match the header to the rows, and refuse a row whose cells may have shifted.

    `room` is the number of cells in the header. Delimiters after its last name leave room for
    remarks in columns with no name.
    """
    names, spaces = table.names, table.sheet.delimiter == " "
    sizes = np.array([len(row) for _, row in body], dtype=int)
    widths = np.array([len(row if row[-1] else trimmed(row)) for _, row in body], dtype=int)
    if spaces and names[0] == "#" and names[1:] and (widths < len(names)).all():
        table = table.holding(names := names[1:], body)  # the header is written as a comment
    elif table.sheet.delimiter in (" ", "\t") and set(widths) == {len(names) + 1}:
        # R writes no name over its row numbers.
        table = table.holding(names := [""] * _is_numbered(table) + names, body)
    if spaces and table.columns[last := len(names) - 1].kind == "text":  # free text ends each line
        return table.holding(names, [(n, (*row[:last], " ".join(row[last:]))) for n, row in body])
    shifted = widths != len(names) if spaces else (widths > len(names)) & (sizes > room)
    table.reject(shifted, None, "shifted", widths, len(names))
    return table


def _mend_long_durations(table: Table) -> None:
    """Rewrite as h:mm:ss the long durations that a spreadsheet gave as dates of 1900."""
    timed = table.with_role("time", "plain_time", "gap", "open_time", "fix_time")
    for column in timed or table.columns[:9]:
        cells = column.coded[0]
        early = {i: m for i, c in enumerate(cells) if c[:2] in "1819" and (m := _EARLY.match(c))}
        if early and (table.sheet.name or any(map(values.CLOCK.fullmatch, cells))):
            for i, found in early.items():
                # Spreadsheets count a 29 February 1900, which never was.
                days = np.nan_to_num(values.parse([found[1]], None).wall[0] / values.DAY + 25_568)
                cells[i] = f"{24 * int(days + (found[1] >= '1900-03')) + int(found[2])}{found[3]}"
            for name in ("filled", "kinds"):
                vars(column).pop(name, None)


# Columns with no names


def with_names(table: Table) -> Table:
    """Return a table whose columns are named by its header, or else by the form of its values."""
    options, caption, width = table.options, table.caption, len(table.columns)
    if unit := base.named(caption) or meaning(caption).unit:
        table.stated.setdefault("unit", unit)
    if table.headed or any(options.chosen.values()):
        return _lone_column(table)
    rows = [trimmed(row) for row in table.columns[0].rows]
    widths, first = np.array(list(map(len, rows)), dtype=int), table.rough(table.columns[0])
    numbered, pairs = width > 1 and _is_numbered(table), width == 2 and (widths == 2).all()
    # A last value that is negative or in brackets marks a list of gaps.
    last = rows[-1][-1] if rows and not (numbered and len(rows) > 2) else ""
    has_tail = last.startswith(("-", "−")) or values.UNFINISHED.fullmatch(last)
    casre = declared("formats")["casre"].get(str(width))
    if casre and base.named(caption) and not has_tail:
        table.reject(widths != width, None, "shifted", widths, width)
        if first[0] in (0, 1) and (width != 2 or numbered):
            table.remark("CASRE layout")
            return _renamed(table, *casre)
    wrapped = width >= 5 and widths[-1] < width - 1 and (widths[:-1] == width).all()
    wrapped = not pairs if options.times or meaning(caption).role in ("gap", "time") else wrapped
    if width == 1 or len(table) == 1 or has_tail or (wrapped and not numbered):
        check(table.sheet.place, int(widths.sum()), limits.ROWS, "rows")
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
    raise table.error("no-header", width, layouts.for_table(table), *hints, rows=table.all())


def _renamed(table: Table, *names: str) -> Table:
    """Return the table with these names for its columns."""
    for column, name in zip(table.columns, names, strict=True):
        column.name = name
    return replace(table, names_guessed=True)


def _lone_column(table: Table) -> Table:
    """Treat one column under a meaningless name, such as R's "x", as a list with no header."""
    named, options = [column for column in table.columns if column.name], table.options
    if len(named) != 1 or named[0].role or options.chosen or not named[0].filled:
        return table
    column, name, told = named[0], named[0].name, options.times or options.counts
    other = words.is_id(name) or layouts.is_other_quantity(column) or words.count_role(name)
    if other and not told:
        return table
    table.note(not told, "lone-column", name)
    column.unit = column.unit or column.named_unit
    return _renamed(table, *(each and _list_name(table, column) for each in table.names))


def _list_name(table: Table, column: Column) -> str:
    """Return the name that says what a list with no header holds."""
    if column.kind == "date" or (not len(table) and values.is_date(str(table.options.end))):
        return "date"
    named = meaning(table.caption).role in ("gap", "time")
    return "count" if table.options.counts else table.caption if named else _LIST


def _is_numbered(table: Table) -> bool:
    """Return whether the first column numbers the rows from 1."""
    return len(table) > 0 and np.array_equal(table.rough(table.columns[0]), table.rows + 1)


# Tables that were laid out for a page


def _transposed(sheet: Sheet, rows: Body, options: Options) -> Sheet | None:
    """Return a sheet whose series run across the page with them as columns, or else None.

    Each such row starts with a name. A row with the same name as an earlier one continues it.
    """
    series: dict[str, list[str]] = {}
    unnamed, spaces = 0, sheet.delimiter == " "
    for _, row in rows if len(rows) <= HEAD and not sheet.named else ():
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


def _joined_blocks(table: Table, body: Body) -> Table | None:
    """Return the table of blocks that stand side by side joined into one, or else None.

    Blocks are joined if each continues the numbering or the clock of the one before.
    """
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
            enough = len(joined) > 1 if table.headed else _is_numbered(joined) and len(joined) > 4
            if rises and enough:
                table.remark(f"joined {len(blocks)} blocks that stand side by side")
                return joined
        if sum(bool(meaning(name).role) for name in own) > 1 and not asked:
            places = " and ".join(f"{block[0] + 1} to {block[-1] + 1}" for block in blocks)
            raise table.error("separate-blocks", places, own)
    return None


# Matrices of ticks


def is_tick(cell: str) -> bool:
    """Return whether a cell can stand in a matrix of ticks, as a mark for either yes or no."""
    return truth(cell) >= 0 or key(cell) in _DRAWN or key(cell) in _MARKS["other_ticks"]


def _marks_for_found(cells: Iterable[str]) -> set[str]:
    """Return the marks that mean found. A cross does, unless it is the opposite of a check."""
    used = set(map(key, cells))
    found = {mark for mark in used if mark in _DRAWN or mark == "found" or truth(mark) == 1}
    if used & _CHECKS:
        x_is_a_cross = used & _MARKS["circles"] or "" not in used
        found -= _MARKS["crosses"] | ({"x"} if x_is_a_cross else set())
    return found - {"o"} or found


def _strays(column: Column) -> int:
    """Return the number of a column's cells that are not ticks."""
    return sum(rows for cell, rows in column.tally() if not is_tick(cell))


def _is_attribute(name: str) -> bool:
    """Return whether a name is that of a property of a bug or a tester, such as "Severity"."""
    return about(name, "attribute") and len(name.split("(")[0].split()) < 3


def _is_aside(label: str) -> bool:
    """Return whether a row of a matrix holds totals or properties, and not ticks."""
    return about(label, "total") or _is_attribute(label)


class _Matrix:
    """An attempt to see some rows as a matrix of ticks. `asked` is a column that the user chose.

    Attributes:
        labels: the column that names the rows, if any does.
        extra: the columns that describe each row. A column of ticks with one stray cell is not
            among them, since that cell is a mistake.
        ticked: the columns of ticks.
        possible: whether the rows have the shape of a matrix.
    """

    def __init__(self, table: Table, rows: Body, asked: str) -> None:
        kept = [(line, trimmed(row[:5000])) for line, row in rows if not row[0].startswith("# ")]
        kept = kept[next((i for i, (_, row) in enumerate(kept) if len(row) > 1), len(kept)) :]
        kept[1:] = [each for each in kept[1:] if each[1] and not _is_aside(each[1][0])]
        top, width = kept[0][1] if kept else [], max((len(row) for _, row in kept), default=0)
        spaces = table.sheet.delimiter == " "
        top = ([""] * (width - len(top)) * spaces + top + [""] * width)[:width]
        self.headed = not all(map(is_tick, top[1:]))
        self.table = table.holding(top if self.headed else [""] * width, kept[self.headed :])
        columns = [c for c in self.table.columns if not (about(c.name, "total") and c.position)]
        first = columns[:1] if columns and _strays(columns[0]) else []
        later = [c for c in columns[1:] if c.about("row_labels") and _strays(c)]
        named = [c for c in columns if asked in (key(c.name), str(c.position + 1))]
        labels = named or (later if not first or _is_attribute(top[0]) else []) or first
        self.labels = next((c for c in labels[:1] if _strays(c) or (asked and self.headed)), None)
        rest = [column for column in columns if column is not self.labels]
        wordy = {c for c in rest if _strays(c) > max(c.kinds.total() / 3, 1) or c.named("title")}
        self.extra = [c for c in rest if self.headed and (c in wordy or _is_attribute(c.name))]
        self.ticked = [column for column in rest if column not in self.extra]
        # Between spaces, nothing shows which cells are blank.
        placed = not spaces or all(len(row) == width for _, row in kept[1:])
        self.possible = bool(placed and kept[1:] and self.ticked[1:] and (named or not asked))

    def is_one(self, *, asked: bool) -> bool:
        """Return whether the names and marks show that this is a matrix of testers and bugs."""
        corner, across = self.labels.name if self.labels else "", [c.name for c in self.ticked]
        marks, size = {m for c in self.ticked for m in c.coded[0]}, len(self.table) * len(across)
        named, of_testers = about(corner, *_SIDES), about(corner, "ticking_tester")
        strays, allowed = sum(map(_strays, self.ticked)), named * (size / 20 + (size > 8))
        if not (self.possible and _marks_for_found(marks)) or strays > allowed:
            return False
        # Many tables have a few columns of yes or no, so among others the ticks have to stand out.
        others = [column.name for column in self.extra if not _is_attribute(column.name)]
        of_bugs = key(corner) in ("", "id", "no", "#") and not others
        alike = any(all(about(name, topic) for name in across) for topic in _SIDES)
        plain = (named or of_bugs) and len(across) > 2 and not any(map(str.isalpha, marks))
        if self.extra and not (asked or alike or plain or _DRAWN.intersection(map(key, marks))):
            return False
        # Beside testers a time is how long each took, and beside bugs a number tallies the ticks.
        across += others * (not of_testers)
        down = list(self.table.text(self.labels)[:4]) if self.labels else []
        roles = {meaning(name).role for name in across + down if len(name) > 1}
        if named:
            return not (roles & _CLOCKS or {meaning(n).role for n in across} & {"tester", "bug"})
        timed = {*roles, meaning(corner).role} & {*_CLOCKS, "open_count", "indicator"}
        clock = not self.headed and down and down[0][:1].isdigit()
        return not (timed or clock or (about(corner, "thing") and self.extra))


def _ticks_as_pairs(table: Table, rows: Body) -> Table | None:
    """Return a matrix of ticks as rows of tester and bug, or None if the rows are not one.

    Columns that describe the rows are kept, for filters to use.
    """
    options = table.options
    asked = {role: key(name) for role, name in options.chosen.items() if name}
    if options.times or options.counts or options.chosen.keys() - {"tester", "bug"}:
        return None
    name = "".join(asked.values())
    if len(asked) > 1 or not _Matrix(table, rows[:HEAD], name).is_one(asked=bool(name)):
        return None
    matrix = _Matrix(table, rows, name)
    grid, marks = matrix.table, {mark for column in matrix.ticked for mark in column.coded[0]}
    for column in matrix.ticked:
        grid.reject(~grid.each(column, is_tick), column, "no-tick", column)
    across = [c.name if matrix.headed else str(i + 1) for i, c in enumerate(matrix.ticked)]
    down = list(grid.text(matrix.labels) if matrix.labels else map(str, grid.rows + 1))
    corner = re.split(r"[/\\]", matrix.labels.name if matrix.labels else "")[:1]
    testers_down = "tester" in asked if asked else _testers_down(table, corner, down, across)
    testers, bugs = (down, across) if testers_down else (across, down)
    repeated = len(set(testers) - {""}) + len(set(bugs)) < len(down + across)
    table.reject(repeated or any(map(is_missing, bugs)), None, "unnamed-tick")
    yes, beside = _marks_for_found(marks), [grid.text(column) for column in matrix.extra]
    finds: dict[str, Body] = {tester: [] for tester in testers}
    for row, cells in enumerate(zip(*map(grid.text, matrix.ticked), strict=True)):
        ticked = [name for name, cell in zip(across, cells, strict=True) if key(cell) in yes]
        table.fates["ticked by no tester"] += [grid.lines[row]] * (not ticked)
        for name in ticked or [""] * testers_down:
            tester, bug = (down[row], name) if testers_down else (name, down[row])
            finds[tester].append((grid.lines[row], (tester, bug, *(own[row] for own in beside))))
    pairs = [pair for name, own in finds.items() for pair in own or [(0, (name, ""))]]
    extra = [column.name for column in matrix.extra]
    table.remark("from a matrix of ticks" + f"; no ticks in {listed(extra, 5)}" * bool(extra))
    found, missed = (sorted(m for m in marks if key(m) in own) for own in (yes, _DRAWN - yes))
    table.note(bool(missed), "two-marks", found, missed)
    table.note(unfound := len(set(bugs) - {row[1] for _, row in pairs}), "unticked", unfound)
    table = replace(table, options=replace(options, columns="tester=1,bug=2"))
    return table.holding(["tester", "bug", *extra], pairs)


def _testers_down(table: Table, corner: list[str], down: list[str], across: list[str]) -> bool:
    """Return whether the testers are the rows, with a finding if only their number says so."""
    for names, are_rows in ((down, True), (across, False), (corner, True)):
        for topic, are_testers in (("ticking_tester", True), ("ticked_bug", False)):
            if all(about(name, topic) for name in names):
                return are_testers == are_rows
    fewer = len(down) < len(across)
    sizes = sorted([len(down), len(across)])
    table.note(True, "fewer-testers", *sizes, "bug" if fewer else "tester")
    return fewer
