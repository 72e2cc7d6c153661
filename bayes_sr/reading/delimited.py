"""Text in columns: CSV, whose delimiter CleverCSV finds, or a table that was laid out for print."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from bayes_sr.progress import track
from bayes_sr.reading import header, limits
from bayes_sr.reading.dates import is_value
from bayes_sr.reading.messages import finding, refusal
from bayes_sr.reading.options import Options
from bayes_sr.reading.sheet import Sheet, trimmed
from bayes_sr.reading.words import pattern
from bayes_sr.records.origin import Fate
from bayes_sr.text import ranges

_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}
#: Beside a delimiter, the ways to split a line: not at all, at any white space, at two spaces or
#: more so that a cell can hold one, or by its place in the line so that a cell can be blank.
_WHOLE, _SPACED, _ALIGNED, _FIXED = "\x1f", " ", "  ", "\tfixed"
_SEP_LINE = re.compile(r'"?sep=([^\w\r\n"])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
#: A saved record's cells are exact, unless a spreadsheet has padded them or changed the commas.
_AS_SAVED = re.compile(r"# format: bayes-sr record \d+\r?\n(?!(?:#.*\n)*\w+[;\t])")


def parse_delimited(text: str, place: str, options: Options) -> Sheet:
    lines = max(text.count("\n"), text.count("\r"))
    limits.check(place, lines - limits.HEAD, limits.ROWS, "lines")
    exact, declared = bool(_AS_SAVED.match(text)), _SEP_LINE.match(text)
    text = text if exact else text[declared.end() if declared else 0 :].replace("\0", " ")
    delimiter = declared[1] if declared else "," * exact
    if options.delimiter is not None:
        delimiter = _WORDS.get(str(options.delimiter).lower(), str(options.delimiter))
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise refusal("bad-delimiter", delimiter)
    longest = csv.field_size_limit(2**31 - 1)  # stack traces outgrow the default
    try:
        delimiter = delimiter or _best_split(text, place, options)
        limits.check(place, text.count(delimiter[0]), limits.CELLS, "cells")
        swallowed: list[int] = []
        tracked = track(_lines(text, place), f"Reading {place}", lines + 1)
        rows = _split(tracked, delimiter, place, swallowed, exact=exact)
        sheet = Sheet.of(rows, place, delimiter=delimiter[0].strip(_WHOLE))
    finally:
        csv.field_size_limit(longest)
    if not sheet.delimiter and re.search(r'"\d+,\d', text):
        sheet.delimiter = ","  # which is why such a number has quotes
    if count := len(swallowed):
        where = f"lines {ranges(swallowed)}"
        sheet.lost.append(Fate("swallowed by quotation marks", count, where, count))
        sheet.notes.append(finding("swallowed", count, where))
    return sheet


def _lines(text: str, place: str) -> Iterator[str]:
    for line in re.finditer(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]+", text):
        if line.end() - line.start() > limits.LINE:
            raise limits.beyond(place, limits.LINE, "characters in a line")
        yield line[0]


def _split(
    lines: Iterator[str], how: str, place: str, swallowed: list[int], *, exact: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with its line's number, and add to `swallowed` the rows inside a cell."""
    if how in (_SPACED, _ALIGNED, _FIXED):
        yield from enumerate(_printed(lines, how), start=1)
        return
    held: list[str] = []

    def fed() -> Iterator[str]:
        for line in lines:
            held.append(line)
            # A lone "" is how programs write a missing value in a single column.
            yield "NA" if line.rstrip() == '""' and len(held) == 1 else line

    number = 1
    for row in csv.reader(fed(), delimiter=how, skipinitialspace=not exact):
        if len(held) > 1 and place:
            swallowed += _rows_within(held, how, place, number)
        yield number, row if exact else list(map(str.strip, row))
        number += len(held)
        held.clear()


def _rows_within(lines: list[str], delimiter: str, place: str, number: int) -> list[int]:
    """Return the further lines of one row that have the form of its first, at line `number`."""
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        raise refusal("open-quote", place, number) from None
    rows = [re.sub(r'"[^"]*"', "", line).replace('"', "").split(delimiter) for line in lines]
    alike = [i for i, row in enumerate(rows) if len(row) == len(rows[0]) > 1][1:]
    valued = [j for j, cell in enumerate(rows[0]) if alike and is_value(cell.strip())]
    return [number + i for i in alike if any(is_value(rows[i][j].strip()) for j in valued)]


def _best_split(text: str, place: str, options: Options) -> str:
    """Return the way to split lines that gives a header with values under it."""
    sample = [line[:20_000] for line in islice(_lines(text, place), limits.HEAD + 30)]
    body = "".join(line for line in sample if not pattern("stated").match(line))
    ways = [mark for mark in ",;\t|" if mark in body]
    if len(ways) > 1:
        from clevercsv import Detector  # this takes 0.3 seconds, so only where there is a choice

        dialect = Detector().detect(body[:20_000], delimiters=ways)
        ways.sort(key=lambda mark: not dialect or mark != dialect.delimiter)
    ways.insert(0 if options.decimal == "," and ways == [","] else len(ways), _WHOLE)
    ways += [_SPACED] * bool(re.search(r"\S[ \t]+\S", body))
    ways += [_ALIGNED, _FIXED] * (_ALIGNED in body or "\t\t" in body)
    return max(ways, key=lambda how: _merit(sample, how, options)) if ways[1:] else ways[0]


def _merit(sample: list[str], how: str, options: Options) -> tuple[float, ...]:
    """Return how good a table a split makes. Known names count most, and then rows of values."""
    rows = [trimmed(row[:1000]) for _, row in _split(iter(sample), how, "", [])]
    rows = [row for row in rows if row and not header.is_rule(row)]
    spaces, printed = how in (_SPACED, _ALIGNED), how in (_SPACED, _ALIGNED, _FIXED)
    head = header.Search(rows, options.wanted).head(spaces=spaces)
    body, names = rows[head.body : head.body + 30], head.names
    if (len(names) == 1 and how == _ALIGNED) or (printed and re.search("[,;|]", "".join(names))):
        return (-1,)
    body = [row for row in body if row[0] != "#"]  # a comment that was split at its spaces
    fit = [not names or (header.fits(r, names) if spaces else len(r) <= len(names)) for r in body]
    values = [sum(map(is_value, row[:300])) * ok for row, ok in zip(body, fit, strict=True)]
    good = round(sum(map(bool, values)) / len(body), 1) if body else 0
    known = head.score > 0 and (good > 0 if body else not any(n[:1].isdigit() for n in names))
    splits_numbers = how == "," == options.decimal and not head.score
    # Tabs that only pad leave a cell empty, though every row has as many values as the header.
    whole = [*body, *[names] * bool(names)]
    gapped = any("" in row[: len(names or row)] for row in whole)
    padded = how == "\t" and gapped and len({sum(map(bool, row)) for row in whole}) == 1
    marked = known and not printed and not padded
    return known, good, not splits_numbers, marked, head.score, head.lines, sum(values), not padded


def _printed(lines: Iterable[str], how: str) -> Iterator[list[str]]:
    if how == _ALIGNED:
        return (re.split(r"\s{2,}|\t", line.strip()) for line in lines)
    if how == _SPACED:
        return (list(map("".join, pattern("token").findall(line))) for line in lines)
    lines = (line.expandtabs().replace("\xa0", " ").rstrip() for line in lines)
    sample = list(islice(lines, limits.HEAD + 30))
    words = (re.finditer(r"\S+", line) for line in sample if _is_data(line))
    spans = [[word.span() for word in own] for own in words]
    fullest = zip(*(own for own in spans if len(own) == max(map(len, spans))), strict=True)
    columns = [(min(s for s, _ in own), max(e for _, e in own)) for own in fullest]
    return (_by_place(line, columns) if columns else [line] for line in chain(sample, lines))


def _is_data(line: str) -> bool:
    return bool(words := line.split()[:100]) and all(map(is_value, words))


def _by_place(line: str, columns: Sequence[tuple[int, int]]) -> list[str]:
    """Give each phrase to the column that it stands over. A line that does not fit is one cell."""
    pieces = list(re.finditer(r"\S+" if _is_data(line) else r"\S+(?: \S+)*", line))
    if len(pieces) == len(columns) or (_is_data(line) and len(pieces) > len(columns)):
        return [piece[0] for piece in pieces]
    cells = [""] * len(columns)
    for piece in pieces[: len(columns) + 1]:
        overlaps = [min(piece.end(), end) - max(piece.start(), start) for start, end in columns]
        nearest = overlaps.index(max(overlaps))
        if cells[nearest] or sum(overlap > 0 for overlap in overlaps) > 1:
            return [line.strip()]
        cells[nearest] = piece[0]
    return cells
