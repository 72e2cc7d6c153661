"""Data with a structure of their own: JSON, the pages of an API, DataFrames, arrays and lists."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, count, islice, tee
from typing import Any, NamedTuple

import numpy as np

from bayes_sr.progress import track
from bayes_sr.reading import limits
from bayes_sr.reading.messages import declared, finding, refusal
from bayes_sr.reading.sheet import Sheet, not_blank
from bayes_sr.reading.values import text_of
from bayes_sr.reading.words import meaning

_SPACE = re.compile(r"(?:\s+|(?://|#).*)*+")  # with comment lines between documents
_OPENING = r'(?:\{\s*["}]|\[\s*([\[{"\]]|(null|NaN|[-+.\deE]+)\s*(,|\](?![ \t]*[^\s\[/#]))))'
_SETTINGS = ("end", "start", "unit", "debug_times", "timezone")
_KEYS = declared("formats")["json"]


class _Page(NamedTuple):
    """The items of one answer of an API, and what stands beside them and around them."""

    items: Sequence[Any]
    about: Mapping[str, Any]


def from_json(text: str, place: str) -> Sheet | None:
    """Read one JSON document, JSON Lines, or pages one after another. Other text gives None."""
    if not re.match(_SPACE.pattern + _OPENING, text):
        return None
    limits.check(place, text.count("{") + text.count("["), limits.ROWS, "objects and lists")
    limits.check(place, text.count(","), limits.CELLS, "cells")
    head = list(islice(rest := _documents(text, place), 2))
    (line, first), (next_line, second) = head[0], head[-1]
    if len(head) == 1:
        return from_python(first, place)
    every = chain(head, rest)
    if any(page.items for page in _pages_in(second if first == [] else first, place)):
        pages = (page for n, own in every for page in _required(own, f"{place}, line {n}"))
        return _from_pages(list(pages), place)
    if first and isinstance(first, Mapping) and next_line > line:  # JSON Lines, one at a time
        objects, lines = tee(track(every, f"Reading {place}", text.count("\n") + 1))
        rows = (dict(_fields(item)) for _, item in objects)
        return of_objects(rows, place, "line", (n for n, _ in lines))
    return _from_items([item for _, item in every], place)


def _documents(text: str, place: str) -> Iterator[tuple[int, Any]]:
    decoder, line, start, end = json.JSONDecoder(strict=False), 1, 0, 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        line, start = line + text.count("\n", start, space.end()), space.end()
        try:
            value, end = decoder.raw_decode(text, start)
        except ValueError as error:
            raise refusal("bad-json", place, str(error)) from None
        yield line, value


def from_python(value: Any, place: str) -> Sheet:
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
    limits.check(place, len(value), limits.COLUMNS, "columns")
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
    named = not all(isinstance(name, int | np.integer) for name in names)
    names = [re.sub(r"^Unnamed: \d+$", "", text_of(name)) for name in names] * named
    rows = map(not_blank, zip(*(map(text_of, column) for column in columns), strict=True))
    return Sheet.of(enumerate(chain([names], rows)), place, row_word="row", named=named)


def _from_frame(value: Any, place: str) -> Sheet:
    import pandas as pd

    if np.ndim(value) not in (1, 2):
        raise refusal("bad-shape", place, np.shape(value))
    frame = pd.DataFrame(value)
    limits.check(place, frame.size, limits.CELLS, "cells")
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
    limits.check(place, len(items), limits.ROWS, "rows")
    if any(isinstance(item, Mapping) and item for item in items):
        objects = (dict(_fields(item)) for item in track(items, f"Reading {place}"))
        return of_objects(objects, place, word)
    rows = (list(map(text_of, each if _is_list(each) else [each])) for each in items)
    return Sheet.of(enumerate(map(not_blank, rows), start=1), place, row_word=word)


def of_objects(items: Iterable[dict[str, str]], place: str, word: str, lines: Any = ()) -> Sheet:
    """Collect rows that each name their own cells. A row ends with the last name seen so far."""
    names: dict[str, str] = {}
    rows = []
    for line, item in zip(lines or count(1), items, strict=False):
        if not item.keys() <= names.keys():
            names |= dict.fromkeys(item, "")
            limits.check(place, len(names), limits.COLUMNS, "columns")
        rows.append((line, tuple(not_blank(list((names | item).values())))))
        limits.check(place, len(names) * len(rows), limits.CELLS, "cells")
    return Sheet([(0, tuple(names))] * bool(names) + rows, place, word, named=bool(names))


def _fields(item: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield an object's cells by name. Jira's `fields.priority.name` becomes `priority`."""
    for name, value in item.items() if isinstance(item, Mapping) else ():
        if isinstance(value, dict) and name in _KEYS["envelopes"] and not prefix:
            yield from _fields(value)
            continue
        yield f"{prefix}{name}", text_of(value)
        if name in ("customFields", "custom_fields") and isinstance(value, list):
            named = (each for each in value if isinstance(each, dict) and "name" in each)
            yield from ((str(each["name"]), text_of(each.get("value"))) for each in named)
        if isinstance(value, dict) and (not prefix or name == "statusCategory"):
            yield from _fields(value, f"{prefix}{name}.")


def _is_row(value: Mapping[Any, Any]) -> bool:
    """Return whether an object has a time of its own, so that any list in it is only a field."""
    names = (str(k) for k, v in value.items() if not (_is_list(v) or isinstance(v, Mapping)))
    return any(meaning(k).role in ("created", "date", "time", "plain_time", "gap") for k in names)


def _pages_in(value: Any, place: str) -> list[_Page]:
    """A page is a list of objects, or an object that wraps one. Pages can come in a list."""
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
    return [page for each in value for page in _required(each, place)]


def _wrapped(value: Mapping[Any, Any], around: Mapping[str, Any], path: str) -> Iterator[Any]:
    about = {**around, **value}
    for name in _KEYS["wrappers"]:
        if isinstance(items := value.get(name), list) and isinstance([*items[:1], {}][0], Mapping):
            yield path, _Page(items, about)
            return
    for name, inner in value.items() if len(value) < 50 else ():
        if isinstance(inner, Mapping):
            yield from _wrapped(inner, about, f"{path}.{name}")


def _required(value: Any, place: str) -> list[_Page]:
    if not (pages := _pages_in(value, place)):
        raise refusal("bad-page", place, value if isinstance(value, Mapping) else ["none"])
    return pages


def _from_pages(pages: list[_Page], place: str) -> Sheet:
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
    sheet.stated["last_page"] = None if told else min(len(page.items) for page in pages)
    return sheet
