"""Parses the general formats into a sheet of text cells.

There are three kinds. Text in columns is CSV, or a table that was laid out for print. Structured
data are JSON, the pages of an API, DataFrames, arrays and lists. XML is read only if it is an
export of Jira or Bugzilla; no entity is expanded, and no DTD is fetched.
"""

import csv
import html
import io
import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, count, islice, tee
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.parsers.expat import ErrorString

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.progress import track
from bayes_sr.reading import header
from bayes_sr.reading import sheet as limits
from bayes_sr.reading.options import Options
from bayes_sr.reading.sheet import HEAD, Sheet, beyond, check, not_blank, trimmed
from bayes_sr.reading.values import is_value, text_of
from bayes_sr.reading.words import declared, finding, meaning, pattern, refusal
from bayes_sr.records.origin import Fate
from bayes_sr.text import ranges

# Delimited and printed text

_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}
#: The ways to split a line other than at a delimiter: not at all; at any white space; at two or
#: more spaces, so that a cell can hold one; or by position, so that a cell can be blank.
_WHOLE, _SPACED, _ALIGNED, _FIXED = "\x1f", " ", "  ", "\tfixed"
_SEP_LINE = re.compile(r'"?sep=([^\w\r\n"])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
#: A saved record's cells are exact, unless a spreadsheet has padded them or changed the commas.
_AS_SAVED = re.compile(r"# format: bayes-sr record \d+\r?\n(?!(?:#.*\n)*\w+[;\t])")


def parse_delimited(text: str, place: str, options: Options) -> Sheet:
    """Return the sheet of a text whose columns are separated by a delimiter or by spaces."""
    lines = max(text.count("\n"), text.count("\r"))
    check(place, lines - HEAD, limits.ROWS, "lines")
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
        check(place, text.count(delimiter[0]), limits.CELLS, "cells")
        swallowed: list[int] = []
        tracked = track(_lines(text, place), f"Reading {place}", lines + 1)
        rows = _split(tracked, delimiter, place, swallowed, exact=exact)
        sheet = Sheet.of(rows, place, delimiter=delimiter[0].strip(_WHOLE))
    finally:
        csv.field_size_limit(longest)
    if not sheet.delimiter and re.search(r'"\d+,\d', text):
        sheet.delimiter = ","  # a number with a comma has quotes only in such a file
    if count := len(swallowed):
        where = f"lines {ranges(swallowed)}"
        sheet.lost.append(Fate("swallowed by quotation marks", count, where, count))
        sheet.notes.append(finding("swallowed", count, where))
    return sheet


def _lines(text: str, place: str) -> Iterator[str]:
    """Yield the lines of a text with their endings, and refuse one that is too long."""
    for line in re.finditer(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]+", text):
        if line.end() - line.start() > limits.LINE:
            raise beyond(place, limits.LINE, "characters in a line")
        yield line[0]


def _split(
    lines: Iterator[str], how: str, place: str, swallowed: list[int], *, exact: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with the number of its line.

    Lines that look like rows but lie inside a quoted cell are added to `swallowed`.
    """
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
    """Return the numbers of the later lines of one row that look like rows of their own.

    The row starts at line `number`. Such lines mean that a stray quotation mark swallowed them.
    """
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        raise refusal("open-quote", place, number) from None
    rows = [re.sub(r'"[^"]*"', "", line).replace('"', "").split(delimiter) for line in lines]
    alike = [i for i, row in enumerate(rows) if len(row) == len(rows[0]) > 1][1:]
    valued = [j for j, cell in enumerate(rows[0]) if alike and is_value(cell.strip())]
    return [number + i for i in alike if any(is_value(rows[i][j].strip()) for j in valued)]


#: The merit of a delimiter that gives three known names, and values in every row. Only another
#: delimiter can beat it, so the other ways to split are not tried.
_UNBEATABLE = (True, 1, True, True, 3)


def _best_split(text: str, place: str, options: Options) -> str:
    """Return the way to split lines that gives a header with values under it."""
    sample = [line[:20_000] for line in islice(_lines(text, place), HEAD + 30)]
    body = "".join(line for line in sample if not pattern("stated").match(line))
    marks = [mark for mark in ",;\t|" if mark in body]
    ways = [_WHOLE, ","] if options.decimal == "," and marks == [","] else [*marks, _WHOLE]
    ways += [_SPACED] * bool(re.search(r"\S[ \t]+\S", body))
    ways += [_ALIGNED, _FIXED] * (_ALIGNED in body or "\t\t" in body)
    if ways == [_WHOLE]:
        return _WHOLE
    merits = {how: _merit(sample, how, options) for how in marks}
    if max(merits.values(), default=()) < _UNBEATABLE:
        merits = {how: merits.get(how) or _merit(sample, how, options) for how in ways}
    best = [how for how, merit in merits.items() if merit == max(merits.values())]
    if len({*best} & {*marks}) > 1:
        from clevercsv import Detector  # this takes 0.3 seconds, so it only breaks a tie

        dialect = Detector().detect(body[:20_000], delimiters=marks)
        best.sort(key=lambda how: not dialect or how != dialect.delimiter)
    return best[0]


def _merit(sample: list[str], how: str, options: Options) -> tuple[float, ...]:
    """Return a key that ranks a way to split lines. Known names count most, then rows of values."""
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
    """Return the rows of a table whose columns are separated by white space."""
    if how == _ALIGNED:
        return (re.split(r"\s{2,}|\t", line.strip()) for line in lines)
    if how == _SPACED:
        return (list(map("".join, pattern("token").findall(line))) for line in lines)
    lines = (line.expandtabs().replace("\xa0", " ").rstrip() for line in lines)
    sample = list(islice(lines, HEAD + 30))
    words = (re.finditer(r"\S+", line) for line in sample if _is_data(line))
    spans = [[word.span() for word in own] for own in words]
    fullest = zip(*(own for own in spans if len(own) == max(map(len, spans))), strict=True)
    columns = [(min(s for s, _ in own), max(e for _, e in own)) for own in fullest]
    return (_by_place(line, columns) if columns else [line] for line in chain(sample, lines))


def _is_data(line: str) -> bool:
    """Return whether a line holds only values."""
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


# JSON and Python objects

_SPACE = re.compile(r"(?:\s+|(?://|#).*)*+")  # with comment lines between documents
_OPENING = r'(?:\{\s*["}]|\[\s*([\[{"\]]|(null|NaN|[-+.\deE]+)\s*(,|\](?![ \t]*[^\s\[/#]))))'
_SETTINGS = ("end", "start", "unit", "debug_times", "timezone")
_KEYS = declared("formats")["json"]


class _Page(NamedTuple):
    """The items in one response of an API, and the other fields beside and around them."""

    items: Sequence[Any]
    about: Mapping[str, Any]


def from_json(text: str, place: str) -> Sheet | None:
    """Read one JSON document, JSON Lines, or pages one after another. Other text gives None."""
    if not re.match(_SPACE.pattern + _OPENING, text):
        return None
    check(place, text.count("{") + text.count("["), limits.ROWS, "objects and lists")
    check(place, text.count(","), limits.CELLS, "cells")
    head = list(islice(rest := _documents(text, place), 2))
    (line, first), (next_line, second) = head[0], head[-1]
    if len(head) == 1:
        return from_python(first, place)
    every = chain(head, rest)
    if any(page.items for page in _pages_in(second if first == [] else first, place)):
        pages = (page for n, own in every for page in _required_pages(own, f"{place}, line {n}"))
        return _from_pages(list(pages), place)
    if first and isinstance(first, Mapping) and next_line > line:  # JSON Lines, one at a time
        objects, lines = tee(track(every, f"Reading {place}", text.count("\n") + 1))
        rows = (dict(_json_fields(item)) for _, item in objects)
        return of_objects(rows, place, "line", (n for n, _ in lines))
    return _from_items([item for _, item in every], place)


def _documents(text: str, place: str) -> Iterator[tuple[int, Any]]:
    """Yield each JSON document in a text, with the number of the line on which it starts."""
    decoder, line, start, end = json.JSONDecoder(strict=False), 1, 0, 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        line, start = line + text.count("\n", start, space.end()), space.end()
        try:
            value, end = decoder.raw_decode(text, start)
        except ValueError as error:
            raise refusal("bad-json", place, str(error)) from None
        yield line, value


def from_python(value: Any, place: str) -> Sheet:
    """Return the sheet of a DataFrame, an array, a list or a dict."""
    if isinstance(value, Mapping):
        return _from_mapping(value, place)
    value = value.to_pandas() if hasattr(value, "to_pandas") else value
    value = value.tolist() if isinstance(value, np.ma.MaskedArray) else value  # masked is None
    if hasattr(value, "__array__"):
        return _from_frame(value, place)
    if not isinstance(value, Iterable):
        raise refusal("no-data", type(value).__name__)
    items = list(value)
    pages = _pages_in(items, place) if items else []
    return _from_pages(pages, place) if pages else _from_items(items, place)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def _from_mapping(value: Mapping[Any, Any], place: str) -> Sheet:
    """Read columns by name, or rows inside a wrapper. Single values beside them are settings."""
    if value and all(str(k).isdigit() and isinstance(v, Mapping) for k, v in value.items()):
        return _from_items(list(value.values()), place, word="row")  # pandas' orient="index"
    check(place, len(value), limits.COLUMNS, "columns")
    lists = {str(name): list(inner) for name, inner in value.items() if _is_list(inner)}
    stated = {k: value[k] for k in _SETTINGS if value.get(k) is not None and k not in lists}
    if "debug_times" in lists and not any(name.lower() == "distinct" for name in lists):
        stated["debug_times"] = lists.pop("debug_times")
    nested = [name for name, own in lists.items() if own and isinstance(own[0], Mapping | list)]
    wrapper = [k for k in _KEYS["wrappers"] if k in lists and (k in nested or len(lists) == 1)]
    is_issue = {"id", "title"} <= value.keys() and not any(meaning(name).role for name in lists)
    one_row = _is_row(value) and (is_issue or not any(own[1:] for own in lists.values()))
    if "columns" in lists and "data" in lists:
        sheet = _from_items([lists["columns"], *lists["data"]], place)
    elif not (wrapper or one_row) and (pages := _pages_in(value, place)):
        sheet = _from_pages(pages, place)
    elif (wrapper and not is_issue) or (len(nested) == 1 and not one_row):
        sheet = _from_pages([_Page(lists[(wrapper or nested)[0]], value)], place)
    elif lists and not one_row:
        if len({len(column) for column in lists.values()}) > 1:
            raise refusal("uneven-columns", place, {k: len(own) for k, own in lists.items()})
        sheet = _from_columns(list(lists), lists.values(), place)
    elif value and all(isinstance(inner, Mapping) for inner in value.values()):
        rows = dict.fromkeys(chain.from_iterable(value.values()))
        sheet = _from_columns(list(value), (map(own.get, rows) for own in value.values()), place)
    else:
        return _from_items([value], place)
    sheet.stated |= stated
    return sheet


def _from_columns(names: Sequence[Any], columns: Iterable[Iterable[Any]], place: str) -> Sheet:
    """Read columns of values. Names that are all integers are taken for no names."""
    named = not all(isinstance(name, int | np.integer) for name in names)
    names = [re.sub(r"^Unnamed: \d+$", "", text_of(name)) for name in names] * named
    rows = map(not_blank, zip(*(map(text_of, column) for column in columns), strict=True))
    return Sheet.of(enumerate(chain([names], rows)), place, row_word="row", named=named)


def _from_frame(value: Any, place: str) -> Sheet:
    """Read a DataFrame or an array. A named index, or one of dates, becomes a column."""
    import pandas as pd

    if np.ndim(value) not in (1, 2):
        raise refusal("bad-shape", place, np.shape(value))
    frame = pd.DataFrame(value)
    check(place, frame.size, limits.CELLS, "cells")
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and frame.index.name is None:
        frame = frame.rename_axis("date")
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = (c.to_numpy() if c.dtype == "float32" else c.tolist() for _, c in frame.items())
    sheet = _from_columns(frame.columns.get_level_values(-1), columns, place)
    zones = [kind.tz for kind in frame.dtypes if hasattr(kind, "tz")]
    sheet.stated = {"timezone": zones[-1]} if zones else {}
    return sheet


def _from_items(items: Sequence[Any], place: str, word: str = "item") -> Sheet:
    """Read rows that are objects, lists or single values. An empty one has missing values."""
    check(place, len(items), limits.ROWS, "rows")
    if any(isinstance(item, Mapping) and item for item in items):
        objects = (dict(_json_fields(item)) for item in track(items, f"Reading {place}"))
        return of_objects(objects, place, word)
    rows = (list(map(text_of, each if _is_list(each) else [each])) for each in items)
    return Sheet.of(enumerate(map(not_blank, rows), start=1), place, row_word=word)


def of_objects(items: Iterable[dict[str, str]], place: str, word: str, lines: Any = ()) -> Sheet:
    """Return the sheet of rows that each name their own cells.

    `word` is what messages call a row. A row ends with the last name that had been seen by then.
    """
    names: dict[str, str] = {}
    rows = []
    for line, item in zip(lines or count(1), items, strict=False):
        if not item.keys() <= names.keys():
            names |= dict.fromkeys(item, "")
            check(place, len(names), limits.COLUMNS, "columns")
        rows.append((line, tuple(not_blank(list((names | item).values())))))
        check(place, len(names) * len(rows), limits.CELLS, "cells")
    return Sheet([(0, tuple(names))] * bool(names) + rows, place, word, named=bool(names))


def _json_fields(item: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield an object's cells by name. Jira's `fields.priority.name` becomes `priority`."""
    for name, value in item.items() if isinstance(item, Mapping) else ():
        if isinstance(value, dict) and name in _KEYS["envelopes"] and not prefix:
            yield from _json_fields(value)
            continue
        yield f"{prefix}{name}", text_of(value)
        if name in ("customFields", "custom_fields") and isinstance(value, list):
            named = (each for each in value if isinstance(each, dict) and "name" in each)
            yield from ((str(each["name"]), text_of(each.get("value"))) for each in named)
        if isinstance(value, dict) and (not prefix or name == "statusCategory"):
            yield from _json_fields(value, f"{prefix}{name}.")


def _is_row(value: Mapping[Any, Any]) -> bool:
    """Return whether an object has a time of its own, so that any list in it is only a field."""
    names = (str(k) for k, v in value.items() if not (_is_list(v) or isinstance(v, Mapping)))
    return any(meaning(k).role in ("created", "date", "time", "plain_time", "gap") for k in names)


def _pages_in(value: Any, place: str) -> list[_Page]:
    """Return the pages of an API that a value holds, if any.

    A page is a list of objects, or an object that wraps such a list. Pages can come in a list.
    """
    if isinstance(value, Mapping):
        found = {} if _is_row(value) else dict(_wrapped(value, {}, ""))
        found = {path: page for path, page in found.items() if ".issues" in path} or found
        if len(found) > 1:
            raise refusal("several-lists", place, found)
        return list(found.values())
    first: Any = next((v for v in value if v != []), {}) if isinstance(value, list) else None
    if not isinstance(first, list | Mapping):
        return []
    if not _pages_in(first, place):
        return [_Page(value, {})] if isinstance(first, Mapping) else []
    return [page for each in value for page in _required_pages(each, place)]


def _wrapped(value: Mapping[Any, Any], around: Mapping[str, Any], path: str) -> Iterator[Any]:
    """Yield the path and the page of each list of items that is nested in an object."""
    about = {**around, **value}
    for name in _KEYS["wrappers"]:
        if isinstance(items := value.get(name), list) and isinstance([*items[:1], {}][0], Mapping):
            yield path, _Page(items, about)
            return
    for name, inner in value.items() if len(value) < 50 else ():
        if isinstance(inner, Mapping):
            yield from _wrapped(inner, about, f"{path}.{name}")


def _required_pages(value: Any, place: str) -> list[_Page]:
    """Return the pages in a value, and refuse it if it has none, as with an API's error."""
    if not (pages := _pages_in(value, place)):
        raise refusal("bad-page", place, value if isinstance(value, Mapping) else ["none"])
    return pages


def _from_pages(pages: list[_Page], place: str) -> Sheet:
    """Join the items of some pages, and make a finding if the pages say that others are missing."""
    sheet, said = _from_items([item for page in pages for item in page.items], place), []
    for items, given in pages:
        # Azure's count is that of its own page, where other servers' is that of all.
        about = {k: v for k, v in given.items() if (k, v) != ("count", len(items))}
        inner = [about, *map(about.get, ("pageInfo", "paging", "pagination", "meta", "links"))]
        said.append({k: v for own in inner if isinstance(own, Mapping) for k, v in own.items()})
    totals = [text_of(own.get(name)) for own in said for name in _KEYS["totals"]]
    total = max((int(each[:18]) for each in totals if each.isdecimal()), default=None)
    held = sum(len(page.items) for page in pages)
    # Pages can be joined in any order, so it is enough that one is the last and one the first.
    more = all(any(map(own.get, _KEYS["more"])) or own.get("isLast") is False for own in said)
    more = more or all(own.get("hasPreviousPage") or own.get("startAt") for own in said)
    if total is not None and total > held:
        sheet.notes.append(finding("pages-short", held, total))
    elif any(own.get(k) for own in said for k in _KEYS["failed"]) or (more and total != held):
        sheet.notes.append(finding("pages-more", len(pages)))
    told = total is not None or any(own.keys() & {"isLast", *_KEYS["more"]} for own in said)
    sheet.last_page = None if told else min(len(page.items) for page in pages)
    return sheet


# XML

_EXPORTS, _OTHERS = (declared("formats")["xml"][name] for name in ("exports", "others"))
#: What may stand before a document, with the line that a browser adds to XML that it shows.
_PROLOG = r"<\?.*?\?>|<!DOCTYPE[^>]*>|This XML file does not appear[^<]*"
_ROOT = re.compile(rf"(?s)((?:\s+|<!--.*?-->|{_PROLOG})*+)<(?:[\w.-]+:)?([a-z_][\w.-]*)", re.I)


def parse_xml(text: str, place: str) -> Sheet | None:
    """Return the sheet of a tracker's XML export, or None if the text is neither XML nor HTML.

    Any other XML or HTML is refused.
    """
    if entity := text.lstrip().startswith("<") and re.search(r"<!DOCTYPE[^>]*<!ENTITY", text):
        raise refusal("entity", place, text.count("\n", 0, entity.end()) + 1)
    if not (opening := _ROOT.match(text)):
        return None
    root, stated = opening[2].lower(), re.search(r"<\?xml|<!doctype", opening[1], re.I)
    if root not in (*_EXPORTS, "html", "table") and not (stated or text.endswith(">")):
        return None  # such as a table whose names are in angle brackets
    if root not in _EXPORTS or (root == "rss" and not re.search("<(issue|key|created)\\b", text)):
        raise _other_markup(root, text, place)
    items, withheld, totals = [], {}, Counter[int]()
    for element in _elements(text, place, _EXPORTS[root][0]):
        if element.tag == "issue" and element.get("total", "").isdecimal():
            totals[int(element.attrib["total"][:12])] += element.get("start") == "0"
        elif error := element.get("error"):
            withheld[element.findtext("bug_id", "")] = error
        elif element.tag != "issue":
            items.append(_xml_fields(element))
    if withheld and not items:
        raise refusal("all-withheld", place)
    sheet = of_objects(items, place, "item")
    sheet = sheet if items else Sheet.of([(0, _EXPORTS[root][1])], place, named=True)
    sheet.column_word = "field"
    if count := len(withheld):
        sheet.notes.append(finding("withheld", sorted(set(withheld.values())), count, withheld))
        sheet.lost.append(Fate("withheld by the tracker", count, "", count))
    if (total := sum(size * max(searches, 1) for size, searches in totals.items())) > len(items):
        sheet.notes.append(finding("pages-short", len(items), total))
    sheet.last_page = None if totals else 0
    return sheet


def _other_markup(root: str, text: str, place: str) -> DataError:
    """Return the error for XML or HTML that is not a tracker's export."""
    known = (what for pattern, what in _OTHERS.items() if re.fullmatch(pattern, root))
    what = next(known, f"XML with the outer element <{root[:60]}>")
    what += " that asks to log in" * bool(re.search("type=.?password", text[: 2**20]))
    return refusal("other-markup", place, what)


def _elements(text: str, place: str, path: list[str]) -> Iterator[ElementTree.Element]:
    """Yield the items of one export or of several joined ones, and what each says of its size."""
    check(place, text.count("<") - text.count("</"), limits.ROWS, "elements")
    # Jira's opening comment can hold the -- that XML forbids there.
    prologs = rf"(?s){_PROLOG}|<!--(?:(?!-->).)*+-->(?=\s*<(?:rss|[!?]))"
    text = re.sub(prologs, lambda found: "\n" * found[0].count("\n"), text)
    # With every & escaped, the parser meets no entity and no stray ampersand.
    text = re.sub("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", text).replace("&", "&amp;")
    stream = io.BytesIO(f"<all>{text}\n</all>".encode(errors="replace"))
    opened: list[str] = []
    try:
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            if event == "start":
                opened.append(element.tag)
                check(place, len(opened), limits.DEPTH, "nested levels")
                if len(opened) == 2 and element.tag != path[0]:
                    raise _other_markup(element.tag, "", f"{place}: what follows the export")
                continue
            if opened[1:] in (path, ["rss", "channel", "issue"]):
                yield element
                element.clear()
            opened.pop()
    except ElementTree.ParseError as error:
        line, last = error.position[0], text.count("\n") + 1
        name = "cut-xml" if line > last else "bad-xml"
        raise refusal(name, place, min(line, last), ErrorString(error.code)) from None


def _xml_fields(item: ElementTree.Element) -> dict[str, str]:
    """Return an item's own fields. Comments, attachments and links are not among them."""
    found = defaultdict[str, list[str | None]](list)
    for field in item:
        text = field.get("key") if field.tag == "statusCategory" else field.text
        found[field.tag] += [text, *(label.text for label in field.findall("label"))]
    for field in item.iterfind("customfields/customfield"):
        name = f"Custom field ({field.findtext('customfieldname')})"  # as in Jira's CSV
        found[name] += [value.text for value in field.iterfind("customfieldvalues/*")]
    cells = {k: "; ".join(filter(None, (t and t.strip() for t in own))) for k, own in found.items()}
    return {k: re.sub(r"&#?\w{1,30};", lambda m: html.unescape(m[0]), v) for k, v in cells.items()}
