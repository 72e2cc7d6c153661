"""From a sheet to a table: leaving out titles, comments, rules and totals."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from urllib.parse import unquote

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.reading import limits, tools
from bayes_sr.reading.cells import header
from bayes_sr.reading.cells.sheet import Sheet
from bayes_sr.reading.options import Options
from bayes_sr.reading.tables import long_durations, matrix, reshape
from bayes_sr.reading.tables.table import Table
from bayes_sr.reading.values import dates, numerals
from bayes_sr.reading.values.arrays import Rows, as_text
from bayes_sr.reading.values.text import is_missing, is_value
from bayes_sr.reading.values.vocabulary import meaning
from bayes_sr.records import units
from bayes_sr.records.writing import FORMATS
from bayes_sr.text import counted, quote

ABOVE = "above the table"
_STATED = re.compile(
    r"#\s*(format|kind|unit|end|start|debug[_ -]times|timezone|doubt|open_bugs)\s*[:=]\s*(.*)",
    re.I,
)
#: These count only in a saved record.
_SAVED = re.compile(r"# (filters|interval_ends|fixes|release|versions|earlier|earlier_from): (.*)")
_TITLE_UNIT = re.compile(r"\b(?:units?\b[\w ]*[:=]?|times?\b[\w ]* in) ((?:cpu )?\w\w+)\W*$", re.I)
_SUMMARY = re.compile(
    r"(grand |overall )?"
    r"(totals?|sum|summe|gesamt|insgesamt|somme|totale|итого|合計|合计|σ)\b.{0,20}"
    r"|(mean|average|avg|median|min|max|count|overall|all)\W*",
    re.IGNORECASE,
)


def tidy(sheet: Sheet, options: Options, wanted: Collection[str]) -> Table:
    rows = np.flatnonzero(sheet.widths > 0)
    if sheet.delimiter is not None:
        rules = _starting(sheet, rows, ("---", "===", "___", ":--", "+--", "```", "~~~", "***"))
        rows = _without(rows, [i for i in rules if header.is_rule(sheet.row(i))])
    top = [sheet.row(index) for index in rows[: limits.HEAD + 30]]
    stated = _stated(top, sheet)
    if "format" in stated:
        first = next((i for i, row in enumerate(top) if not row[0].startswith("#")), len(top) - 1)
        head = header.Head(first + 1, top[first], top=first)
    elif pairs := matrix.as_pairs(sheet, rows, options):
        table = Table(
            pairs,
            pairs.row(0),
            np.arange(1, pairs.sizes.size),
            replace(options, columns="tester=1,bug=2"),
        )
        table.notes, table.remarks = pairs.notes, pairs.remarks
        return table
    elif across := reshape.turned(sheet, rows, wanted):
        table = tidy(across, options, wanted)
        table.stated |= stated
        table.remarks.append("read across the page")
        return table
    else:
        head = header.locate(top, wanted, named=sheet.named, spaces=sheet.delimiter == " ")
    body = rows[head.body :]
    # An empty list of items is an answer, where an empty file is more likely a failed export.
    no_items = sheet.row_word == "item" and options.end is not None
    if not (head.names or body.size or sheet.stated or no_items):
        raise DataError(f"{sheet.place} is empty. It needs failure data, or a header and --end.")

    names = list(head.names or [])
    table = Table(sheet, names, body, options, headed=bool(names), caption=head.caption)
    table.stated, table.notes, table.remarks = stated, list(sheet.notes), list(sheet.remarks)
    table.units = {i: unit for i, cell in enumerate(head.units) if (unit := units.named(cell))}
    if titles := sum(not row[0].startswith("#") for row in top[: head.top]):
        table.remarks.append(f"skipped {counted(titles, sheet.row_word)} above the table")
    table.leave_out(ABOVE, rows[: head.top])
    for row in top[: head.top]:
        if (said := _TITLE_UNIT.search(" ".join(row)[:200])) and (unit := units.within(said[1])):
            table.stated.setdefault("unit", unit)
    limits.check(sheet.place, len(names), limits.COLUMNS, "columns")
    if "format" not in stated:
        _drop_asides(table)
        _drop_footer(table)
        _drop_unfinished(table)
        long_durations.mend(table)
        if joined := reshape.unfolded(table):
            return joined
    if names:
        _align(table)
    else:
        table.names = [""] * min(int(table.sheet.widths[table.body].max(initial=1)), limits.COLUMNS)
    if len(table.names) == 1:
        _note_blanks(table)
    return table


def _stated(top: list[list[str]], sheet: Sheet) -> dict[str, object]:
    """What lines such as `# end: 400` above the table say."""
    stated = {k: str(v) if k == "unit" else v for k, v in sheet.stated.items()}
    for row in top:
        if match := _STATED.fullmatch((sheet.delimiter or " ").join(row).strip()):
            stated[re.sub("[ -]", "_", match[1].lower())] = match[2].strip()
    saved = str(stated.get("format", ""))
    if not saved.startswith(FORMATS[0].rpartition(" ")[0]):
        stated.pop("format", None)
        return stated
    if saved not in FORMATS:
        raise DataError(f"{sheet.place} is in the later format {quote(saved)}. Upgrade bayes-sr.")
    lines = (_SAVED.fullmatch((sheet.delimiter or " ").join(row).strip(", ")) for row in top)
    return stated | {m[1]: m[2] if m[1] == "earlier" else unquote(m[2]) for m in lines if m}


def _starting(sheet: Sheet, rows: Rows, prefixes: tuple[str, ...]) -> Rows:
    """The rows whose first cell, or second after an empty one, starts with one of `prefixes`."""
    first = sheet.cells[sheet.starts[rows] + (sheet.cells[sheet.starts[rows]] == "")]
    return rows[np.any([np.strings.startswith(first, prefix) for prefix in prefixes], axis=0)]


def _without(rows: Rows, unwanted: list[int]) -> Rows:
    return rows[~np.isin(rows, unwanted)] if unwanted else rows


def _drop_asides(table: Table) -> None:
    """Leave out comment lines, and the header where joined files repeat it."""
    sheet, names = table.sheet, table.names
    unwanted = []
    if sheet.delimiter is not None:
        for index in _starting(sheet, table.body, ("#",)):
            row = sheet.row(index)
            data = len(row) == len(names) > 1 and any(map(is_value, row)) and row[0] != "#"
            if re.match(r"#+(\s|$)", row[0]) and not data:
                unwanted.append(index)
    if names:
        same = table.body[sheet.column(len(names) - 1, table.body) == as_text(names[-1:])]
        unwanted += [index for index in same if sheet.row(index) == names]
    table.leave_out("a comment, or the header again", np.array(unwanted, dtype=np.intp))
    table.body = _without(table.body, unwanted)


def _drop_unfinished(table: Table) -> None:
    """A tool that is still running may have written only part of its last row."""
    tool = tools.with_header(table.names)
    if tool and tool.snapshots and len(table) > 1:
        above, last = table.sheet.sizes[table.body[-2:]]
        if last < above:
            table.remarks.append(f"skipped {table.at(len(table) - 1)}, which is cut short")
            table.leave_out("cut short", table.body[-1:])
            table.body = table.body[:-1]


def _drop_footer(table: Table) -> None:
    """Leave out the totals and remarks below the data."""
    sheet = table.sheet
    for _ in range(10):
        if len(table) < 2:
            return
        row, above = sheet.row(table.body[-1]), table.body[:-1]
        filled = [cell for cell in row if cell]
        where = table.at(len(table) - 1)
        labels = [i for i, cell in enumerate(row[:50]) if _SUMMARY.fullmatch(cell)]
        apart = sheet.lines[table.body[-1]] > sheet.lines[above[-1]] + 1
        if labels and _is_label(table, row, labels[0]):
            table.remarks.append(f"skipped {quote(row[labels[0]])} on {where}")
            table.totals = row if re.search("total|sum", row[labels[0]], re.I) else table.totals
        elif _is_remark(filled, wide=len(table.names) > 1, apart=apart):
            table.remarks.append(f"skipped the text on {where}")
        elif not row[0] and len(above) > 1 and sheet.row(above[-1])[0] and _sums(table, row, all):
            table.notes.append(
                f"{where.capitalize()} has no label but holds the sum of the rows above, "
                "so it was left out as a totals row."
            )
        else:
            return
        table.leave_out("a total or a remark below the table", table.body[-1:])
        table.body = above


def _is_label(table: Table, row: list[str], position: int) -> bool:
    """Whether a word such as "Total" labels its row, and is not a bug's name or a remark."""
    above = table.sheet.column(position, table.body[:1])[0]
    if is_value(above):
        return True
    role = meaning("".join(table.names[position : position + 1])).role
    if role == "bug" or any(map(dates.is_date, row[:50])):
        return False
    if any(row[:position]):
        return bool(re.fullmatch(r"\W*(total|sum)\W*", row[position], re.I)) and _sums(
            table, row, all
        )
    return not above or _sums(table, row, any)


def _is_remark(filled: list[str], *, wide: bool, apart: bool) -> bool:
    text = " ".join(filled)
    words = len(re.findall(r"[^\W\d_]{2,}", text))
    if any(is_value(cell) or is_missing(cell) for cell in filled) or text[:1].isdigit():
        return False
    return (apart and words > 0 and (wide or words > 1)) or (
        wide and len(filled) == 1 and words > 2
    )


def _sums(table: Table, row: list[str], quantifier: Callable[[list[bool]], bool]) -> bool:
    """Whether any, or all, of a row's numbers are the sums of the columns above it."""
    matches = []
    for position, cell in enumerate(row[:50]):
        if is_value(cell):
            cells = table.sheet.column(position, table.body)
            values = numerals.column(cells, numerals.evidence(cells[-1000:]) or ".").clip(max=1e99)
            matches.append(bool(np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-9, atol=0)))
    return bool(matches) and quantifier(matches)


def _align(table: Table) -> None:
    """Match the header to the rows, and refuse a row whose cells may have shifted."""
    sheet, names = table.sheet, table.names
    widths = sheet.widths[table.body]
    spaces = sheet.delimiter == " "
    if spaces and names[0] == "#" and len(names) > 1 and (widths < len(names)).all():
        del names[0]  # the header is written as a comment
    elif sheet.delimiter in (" ", "\t") and (widths == len(names) + 1).all() and table.numbered:
        names.insert(0, "")  # R writes no name over its row numbers
    last = len(names) - 1
    if sheet.delimiter is None:
        return  # cells beside a table cannot have shifted it
    if spaces and table.sample(last) and not table.mostly(last, is_value):
        for index in table.body[widths > len(names)]:  # free text at the end of the line
            sheet.cells[sheet.starts[index] + last] = " ".join(sheet.row(index)[last:])
        return
    # Trailing delimiters on the header make room for remarks in columns with no name.
    header_row = np.flatnonzero(sheet.widths[: table.body[0]] > 0)[-1] if widths.size else 0
    room = max(len(names), sheet.sizes[header_row])
    bad = (
        (widths != len(names))
        if spaces
        else (widths > len(names)) & (sheet.sizes[table.body] > room)
    )
    remedy = (
        "Write NA for a missing value, or name the delimiter with --delimiter."
        if spaces
        else f"Put quotes around a value that holds {quote(sheet.delimiter)}, such as a number "
        "with a decimal comma, or name the delimiter with --delimiter."
    )
    table.reject(
        bad,
        None,
        lambda i: f"{counted(widths[i], 'value')} for {counted(len(names), 'column')}. {remedy}",
    )


def _note_blanks(table: Table) -> None:
    """In a single column, a blank row cannot be told from a missing value."""
    sheet, body = table.sheet, table.body
    inside = np.flatnonzero(sheet.widths[body[0] : body[-1]] == 0) if body.size else body
    if inside.size and inside.size < body.size - 1:
        table.notes.append(
            f"{sheet.row_word.capitalize()} {sheet.lines[body[0] + inside[0]]} is blank and was "
            "skipped. If a value is missing there, fill it in."
        )
