"""From a sheet to a table: without titles, comments and totals, and with a name for each column."""

import json
import re
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

import numpy as np

from bayes_sr.reading import dates, header, limits, printed, ticks, values
from bayes_sr.reading.dates import is_value
from bayes_sr.reading.messages import refusal
from bayes_sr.reading.options import Options
from bayes_sr.reading.sheet import Body, Sheet, trimmed
from bayes_sr.reading.table import Table
from bayes_sr.reading.words import meaning, pattern
from bayes_sr.records import units
from bayes_sr.records.writing import FORMATS
from bayes_sr.text import counted

_ANY_FILE = ("unit", "end", "start", "debug_times", "timezone", "open_bugs", "doubt")
#: A spreadsheet gives 26:00:00 as two o'clock on its first day, 1 January 1900.
_EARLY = re.compile(r"((?:1899|190\d)-\d\d-\d\d)[ T](\d\d)(:\d\d:[\d.]+)")


def tidy(sheet: Sheet, options: Options) -> Table:
    sheet = replace(sheet, notes=list(sheet.notes), remarks=list(sheet.remarks))
    table, rows = Table(sheet, options, stated := _stated(sheet)), sheet.rows
    if sheet.delimiter is not None and not table.saved:
        rows = [each for each in rows if each[1][-1][:1].isalnum() or not header.is_rule(each[1])]
    top = [trimmed(row[: limits.COLUMNS + 1]) for _, row in rows[: limits.HEAD + 30]]
    if table.saved:
        first = next((i for i, row in enumerate(top) if not row[0].startswith("#")), len(top) - 1)
        head = header.Head(first, first + 1, [name.removeprefix("'") for name in top[first]])
    elif matrix := ticks.as_pairs(table, rows):
        return matrix
    elif across := printed.turned(sheet, rows, options):
        return tidy(replace(across, stated=stated), options)
    else:
        search = header.Search(top, options.wanted)
        head = search.head(named=sheet.named, spaces=sheet.delimiter == " ")
    limits.check(sheet.place, len(head.names), limits.COLUMNS, "columns")
    # An empty list of items is an answer, where an empty file is more likely a failed export.
    if not (rows or stated.keys() - {"last_page"} or (sheet.row_word == "item" and options.end)):
        raise refusal("empty", sheet.place)
    if titles := [line for line, row in rows[: head.top] if not row[0].startswith("#")]:
        table.fates["above the table"] += titles
        table.remark(f"skipped {counted(len(titles), sheet.row_word)} above the table")
    for said in (pattern("title_unit").search(" ".join(row)[:200]) for row in top[: head.top]):
        if said and (unit := units.within(said[1])):
            stated.setdefault("unit", unit)
    body, names, stated["caption"] = rows[head.body :], list(head.names), head.caption
    if table.saved:
        body = [(line, tuple(cell.removeprefix("'") for cell in row)) for line, row in body]
    else:
        body = _without_asides(table, names, body)
    for _, row in [*rows[: head.top], *rows[head.body + len(body) :][-10:]]:
        said = pattern("part_of").search(" ".join(row)[:200])
        total = int(re.sub(r"\D", "", said[1])) if said else 0
        table.note(total > len(body), "pages-short", len(body), total)
    table.headed = bool(names)
    names = names or [""] * min(max((len(trimmed(r)) for _, r in body), default=1), limits.COLUMNS)
    table = table.holding(names, body)
    if joined := not table.saved and printed.unfolded(table, body):
        table = joined
    elif head.names and sheet.delimiter is not None:
        table = _aligned(table, body, len(rows[head.body - 1][1]))
    for column, cell in zip(table.columns, head.units, strict=False):
        column.unit = units.named(cell)
    _mend_long_durations(table)
    # In a single column, a blank row cannot be told from a missing value.
    lines = np.array([line for line, _ in rows[head.body :]] if len(names) == 1 else [], dtype=int)
    if 0 < (blanks := lines[:-1][np.diff(lines) > 1]).size < len(table) - 1 and rows[0][0]:
        table.note(True, "blank-row", sheet.row_word.capitalize(), blanks[0] + 1)
    return table


def _stated(sheet: Sheet) -> dict[str, Any]:
    """Return what lines such as `# end: 400` above the table say."""
    lines = ((sheet.delimiter or " ").join(trimmed(row)) for _, row in sheet.rows[: limits.HEAD])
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


def _without_asides(table: Table, names: list[str], body: Body) -> Body:
    """Leave out comments, the header where joined files repeat it, and what is below the data."""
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
            table.stated |= {"totals": row} if re.search("(?i)total|sum", row[labels[0]]) else {}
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
    """Return whether a word such as "Total" labels the last row, and is no bug's name or title."""
    row, above = body[-1][1], "".join(body[0][1][at : at + 1])
    if is_value(above):
        return True
    if meaning("".join(names[at : at + 1])).role == "bug" or any(map(dates.is_date, row[:50])):
        return False
    if any(row[:at]):
        return bool(re.fullmatch(r"(?i)\W*(total|sum)\W*", row[at])) and all(_sums(body) or [False])
    return not above or any(_sums(body))


def _is_remark(cells: list[str], wide: bool, apart: bool) -> bool:
    """Return whether a last row is prose. It may stand `apart`, or alone in a `wide` table."""
    words = len(re.findall(r"[^\W\d_]{2,}", " ".join(cells)))
    worded = all(dates.kind_of(cell) == "text" for cell in cells) and not cells[0][0].isdigit()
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

    Delimiters after the header's last name make `room` for remarks in columns with no name.
    """
    names, spaces = table.names, table.sheet.delimiter == " "
    sizes = np.array([len(row) for _, row in body], dtype=int)
    widths = np.array([len(row if row[-1] else trimmed(row)) for _, row in body], dtype=int)
    if spaces and names[0] == "#" and names[1:] and (widths < len(names)).all():
        table = table.holding(names := names[1:], body)  # the header is written as a comment
    elif table.sheet.delimiter in (" ", "\t") and set(widths) == {len(names) + 1}:
        # R writes no name over its row numbers.
        table = table.holding(names := [""] * printed.is_numbered(table) + names, body)
    if spaces and table.columns[last := len(names) - 1].kind == "text":  # free text ends each line
        return table.holding(names, [(n, (*row[:last], " ".join(row[last:]))) for n, row in body])
    shifted = widths != len(names) if spaces else (widths > len(names)) & (sizes > room)
    table.reject(shifted, None, "shifted", widths, len(names))
    return table


def _mend_long_durations(table: Table) -> None:
    """Write a spreadsheet's dates of 1900 as h:mm:ss, in a workbook or beside shorter durations."""
    timed = table.with_role("time", "plain_time", "gap", "open_time", "fix_time")
    for column in timed or table.columns[:9]:
        cells = column.coded[0]
        early = {i: m for i, c in enumerate(cells) if c[:2] in "1819" and (m := _EARLY.match(c))}
        if early and (table.sheet.name or any(map(values.CLOCK.fullmatch, cells))):
            for i, found in early.items():
                # Spreadsheets count a 29 February 1900, which never was.
                days = np.nan_to_num(dates.parse([found[1]], None).wall[0] / dates.DAY + 25_568)
                cells[i] = f"{24 * int(days + (found[1] >= '1900-03')) + int(found[2])}{found[3]}"
            for name in ("filled", "kinds"):
                vars(column).pop(name, None)
