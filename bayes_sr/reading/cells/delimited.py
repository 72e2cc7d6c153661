"""Text whose columns are separated by a character, or by white space."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import islice

from bayes_sr.errors import DataError
from bayes_sr.progress import track
from bayes_sr.reading import limits
from bayes_sr.reading.cells import fixed_width, header, wide_rows
from bayes_sr.reading.cells.sheet import Sheet
from bayes_sr.reading.options import Options
from bayes_sr.reading.values.text import is_value
from bayes_sr.records.writing import FORMATS
from bayes_sr.text import quote

_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}
#: Columns aligned by two spaces or more, so that a cell can hold one.
_ALIGNED = "  "
#: Columns known by their place in the line. Like tabs, they can leave a cell empty.
_FIXED = "\tfixed"
# Quoted text; a date with its time of day; a number with its unit; or a word with one in brackets.
_TOKEN = re.compile(
    r'"([^"]*)"|(\d+[-/.]\w+[-/.]\d+ \d\d?:\d\d\S*(?: [AP]M\b)?(?: (?:UTC\b|[+-]\d\d:?\d\d\b))?'
    r"|[\d.,]+ (?:sec|second|min|minute|hr|hour|day|week|month|year)s?(?!\S)"
    r"|\S+(?: [(\[](?![\d.,]+[)\]])[^\s()\[\]]{1,20}[)\]])?)"
)
_NEEDS_TOKENS = re.compile(r'[":(\[]|\d [a-z]')
_SEP_LINE = re.compile(rb'"?sep=([^\w\r\n"])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_STATED = re.compile(r"# *(?:unit|end|start|timezone): ")
_UNCLOSED = "Shorten the cell, or close the quotation mark that opens it."
#: A saved record's cells are exact, unless a spreadsheet has padded them or changed the commas.
_AS_SAVED = re.compile(
    rf"# format: {FORMATS[0].rpartition(' ')[0]} \d+\r?\n(?!(?:#.*\n)*\w+[;\t])".encode()
)


def parse(data: bytes, place: str, options: Options, wanted: Collection[str]) -> Sheet:
    """Split UTF-8 text into cells."""
    lines = max(data.count(b"\n"), data.count(b"\r"))
    limits.check(place, lines - limits.HEAD, limits.ROWS, "lines")
    exact = bool(_AS_SAVED.match(data))
    if not exact:
        data = data.replace(b"\0", b" ")
    declared = _SEP_LINE.match(data)
    if declared:
        data = data[declared.end() :]
    if options.delimiter is not None:
        delimiter = _WORDS.get(str(options.delimiter).lower(), str(options.delimiter))
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise DataError(
                f"--delimiter takes one character, tab or space, not {quote(delimiter)}."
            )
    elif declared:
        delimiter = declared[1].decode(errors="replace")
    else:
        delimiter = "," if exact else _detect(data, options, wanted)

    wide_rows.check(data, " " if delimiter in (_ALIGNED, _FIXED) else delimiter, place)
    longest = csv.field_size_limit(limits.CELL_LENGTH)  # stack traces outgrow the default
    try:
        try:
            tracked = track(_lines(data), f"Reading {place}", lines + 1)
            rows = _rows(tracked, delimiter, place, strict=True, exact=exact)
            sheet = Sheet.of(rows, place, strip=not exact)
        except csv.Error:
            sheet = Sheet.of(_rows(_lines(data), delimiter, place, strict=False), place)
    except csv.Error:
        raise limits.beyond(place, limits.CELL_LENGTH, "characters in a cell", _UNCLOSED) from None
    finally:
        csv.field_size_limit(longest)
    sheet.delimiter = delimiter[0]
    if sheet.sizes.max(initial=0) <= 1 and options.delimiter is None:
        sheet.delimiter = "," if re.search(rb'"\d+,\d', data) else ""
    return sheet


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


def _rows(
    lines: Iterable[str], delimiter: str, place: str, *, strict: bool, exact: bool = False
) -> Iterator[tuple[int, list[str]]]:
    if delimiter == _FIXED:
        yield from enumerate(fixed_width.rows(lines), start=1)
        return
    if delimiter in (" ", _ALIGNED):
        for number, line in enumerate(lines, start=1):
            if delimiter == _ALIGNED:
                yield number, re.split(r"\s{2,}|\t", line.strip())
            elif _NEEDS_TOKENS.search(line):
                yield number, [quoted or word for quoted, word in _TOKEN.findall(line)]
            else:
                yield number, line.split()
        return
    # A lone "" is how programs write a missing value in a single column; it is no blank line.
    lines = ("NA" if line.rstrip() == '""' else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=not exact, strict=strict)
    number = 1
    for row in reader:
        if not strict and place and reader.line_num > number:
            raise DataError(
                f"{place}, line {number}: a quotation mark opens here and swallows the next lines. "
                'Close it, or write a quotation mark inside text as "".'
            )
        yield number, row
        number = reader.line_num + 1


def _detect(data: bytes, options: Options, wanted: Collection[str]) -> str:
    """The delimiter that makes the best table of the first lines."""
    sample = [line[:100_000] for line in islice(_lines(data), limits.HEAD + 30)]
    text = "".join(line for line in sample if not _STATED.match(line))
    marks = [mark for mark in "\t;,|" if mark in text]
    if "\t" not in marks:
        marks.append("\t")  # stands for a single column
    if options.decimal == "," and "," in marks:
        marks.append(marks.pop(marks.index(",")))
    if re.search(r"\S[ \t]+\S", text):
        marks.append(" ")
    if _ALIGNED in text or "\t\t" in text:
        marks += [_ALIGNED, _FIXED]
    if len(marks) == 1:
        return marks[0]
    return max(marks, key=lambda mark: _merit(sample, mark, options, wanted))


def _merit(
    sample: list[str], delimiter: str, options: Options, wanted: Collection[str]
) -> tuple[float, ...]:
    rows = []
    try:
        for _, row in _rows(sample, delimiter, "", strict=False):
            cells = [cell.strip() for cell in row[:1000]]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not header.is_rule(cells):
                rows.append(cells)
    except csv.Error:
        pass  # the sample ended inside a long quoted cell
    spaces = delimiter in (" ", _ALIGNED)
    head = header.locate(rows, wanted, spaces=spaces)
    body, names = rows[head.body : head.body + 30], head.names
    fit = [not names or (header.fits(r, names) if spaces else len(r) <= len(names)) for r in body]
    if names and len(names) == 1 and delimiter == _ALIGNED:
        return (-1,)  # a unit or a title, above values that single spaces also separate
    values = [sum(map(is_value, row[:300])) * ok for row, ok in zip(body, fit, strict=True)]
    by_place = spaces or delimiter == _FIXED
    if head.names and by_place and any(re.search("[,;|]", name) for name in head.names):
        return (-1,)
    good = round(sum(map(bool, values)) / len(body), 1) if body else 0
    splits_numbers = delimiter == "," == options.decimal and not head.score
    known = head.score > 0 and (
        good > 0 if body else not any(name[:1].isdigit() for name in names or [])
    )
    # Tabs that only pad leave a named column empty, or rows of different lengths.
    gapped = body and any("" in row[: len(names or row)] for row in [*body, names or []])
    padded = delimiter == "\t" and gapped and len({sum(map(bool, r)) for r in body}) == 1
    padded = padded and (not names or sum(map(bool, names)) == sum(map(bool, body[0])))
    marked = known and not by_place and not padded
    return (
        known,
        good,
        not splits_numbers,
        marked,
        head.score,
        head.lines,
        sum(values),
        not padded,
    )
