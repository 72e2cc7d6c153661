"""Data that come with a structure of their own: JSON, DataFrames, arrays and lists."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.errors import DataError
from bayes_sr.progress import track
from bayes_sr.reading import limits
from bayes_sr.reading.cells import decoding, pages
from bayes_sr.reading.cells.sheet import Sheet
from bayes_sr.reading.tools import TOOLS
from bayes_sr.reading.values.arrays import TEXT, Cells, as_text
from bayes_sr.reading.values.text import text_of
from bayes_sr.text import listed

_SETTINGS = ("end", "start", "unit", "debug_times", "timezone")
_ENVELOPES = {name for tool in TOOLS for name in tool.envelopes}
_SPACE = re.compile(r"(?:\s+|(?://|#).*)*+")  # with comment lines between documents
_Sequence = list | tuple | np.ndarray | pd.Series | pd.Index | range


def from_json(data: bytes, place: str, guessed_encoding: str | None) -> Sheet:
    """One JSON document, JSON Lines, or pages of an export one after another."""
    documents = _documents(data.decode(), place, decoding.hint(guessed_encoding))
    first = list(islice(documents, 2))
    if len(first) == 1:
        return from_python(first[0][1], place)
    rest = chain(first, documents)
    opening = first[1][1] if first[0][1] == [] else first[0][1]
    if any(page.items for page in pages.pages_in(opening, place)):
        found = [
            page for line, each in rest for page in pages.required(each, f"{place}, line {line}")
        ]
        return _from_pages(found, place)
    return _from_items(track(rest, f"Reading {place}", data.count(b"\n") + 1), place, "line")


def _from_pages(found: list[pages.Page], place: str) -> Sheet:
    items = [item for page in found for item in page.items]
    limits.check(place, len(items), limits.ROWS, "rows")
    sheet = _from_items(enumerate(track(items, f"Reading {place}"), start=1), place, "item")
    sheet.notes += pages.gaps(found)
    return sheet


def _documents(text: str, place: str, hint: str) -> Iterator[tuple[int, Any]]:
    decoder = json.JSONDecoder(strict=False)
    position = counted_to = 0
    line = 1
    while True:
        space = _SPACE.match(text, position)
        position = space.end() if space else position
        if position == len(text):
            return
        line += text.count("\n", counted_to, position)
        counted_to = position
        try:
            value, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise DataError(
                f"{place}, line {error.lineno}, column {error.colno}: this is not valid JSON "
                f"({error.msg}). Correct it, or export the file again.{hint}"
            ) from None
        except (RecursionError, ValueError):
            raise DataError(
                f"{place}, line {line}: the JSON is nested too deeply or holds an endless number. "
                "Give a list of objects, one for each row."
            ) from None
        yield line, value


def from_python(value: Any, place: str) -> Sheet:
    if isinstance(value, pd.Series):
        return _from_frame(value.to_frame(name=0 if value.name is None else value.name), place)
    if isinstance(value, pd.DataFrame):
        return _from_frame(value, place)
    if isinstance(value, np.ma.MaskedArray):
        value = value.tolist()  # masked values become None
    if isinstance(value, Mapping):
        return _from_mapping(value, place)
    if hasattr(value, "to_pandas"):
        return from_python(value.to_pandas(), place)
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        if array.ndim not in (1, 2):
            raise DataError(f"{place} has shape {array.shape}. Give one or two dimensions.")
        return _from_frame(pd.DataFrame(array), place)
    if not isinstance(value, Iterable):
        raise DataError(
            f"Cannot read failure data from {type(value).__name__}. "
            "Give a path, an open file, a DataFrame or an array."
        )
    if isinstance(value, list) and value and (found := pages.pages_in(value, place)):
        return _from_pages(found, place)
    return _from_items(enumerate(value, start=1), place, "item")


def _from_mapping(value: Mapping[Any, Any], place: str) -> Sheet:
    """Columns by name, or rows inside a wrapper; single values beside them are settings."""
    if pages.is_issue(value):
        return _from_items([(1, value)], place, "item")
    if value and all(str(k).isdigit() and isinstance(v, Mapping) for k, v in value.items()):
        return _from_items(enumerate(value.values(), start=1), place, "row")  # orient="index"
    limits.check(place, len(value), limits.COLUMNS, "columns")
    lists = {str(k): v for k, v in value.items() if isinstance(v, _Sequence)}
    stated = {k: value[k] for k in _SETTINGS if value.get(k) is not None and k not in lists}
    if "debug_times" in lists and not any(name.lower() == "distinct" for name in lists):
        stated["debug_times"] = list(lists.pop("debug_times"))
    nested = [k for k, v in lists.items() if any(isinstance(x, Mapping | list) for x in v[:1])]
    wrappers = [
        name for name in pages.WRAPPERS if name in lists and (name in nested or len(lists) == 1)
    ]
    one_row = any(
        re.search("^time$|date|created|stamp", str(k), re.I) for k in value.keys() - lists
    )
    if "columns" in lists and "data" in lists:
        sheet = _from_items(enumerate([lists["columns"], *lists["data"]]), place, "item")
    elif not wrappers and not one_row and (found := pages.pages_in(value, place)):
        sheet = _from_pages(found, place)
    elif wrappers or (len(nested) == 1 and not one_row):
        rows = lists[(wrappers or nested)[0]]
        sheet = _from_pages([pages.Page.of(list(rows), value)], place)
    elif lists and not (one_row and not any(len(v) > 1 for v in lists.values())):
        if len({len(column) for column in lists.values()}) > 1:
            lengths = listed(f"{name}: {len(column)}" for name, column in lists.items())
            raise DataError(f"{place}: the columns differ in length ({lengths}). Make them equal.")
        columns = {name: pd.Series(list(column), dtype=object) for name, column in lists.items()}
        sheet = _from_frame(pd.DataFrame(columns), place)
    elif value and all(isinstance(inner, Mapping) for inner in value.values()):
        frame = pd.DataFrame(
            {name: pd.Series(inner, dtype=object) for name, inner in value.items()}
        )
        sheet = _from_frame(frame, place)
    else:
        return _from_items([(1, value)], place, "item")
    sheet.stated |= stated
    return sheet


def _from_items(items: Iterable[tuple[int, Any]], place: str, row_word: str) -> Sheet:
    """Rows that are objects, lists or single values."""
    try:
        return Sheet.of_items(((number, _row(item)) for number, item in items), place, row_word)
    except RecursionError:
        raise DataError(f"{place} is nested too deeply. Give one flat object a row.") from None


def _row(item: Any) -> list[str] | Iterator[tuple[str, str]]:
    if isinstance(item, dict | Mapping):
        return _flatten(item)
    return list(map(text_of, item)) if isinstance(item, _Sequence) else [text_of(item)]


def _flatten(item: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """An object's cells. Jira's `fields.priority.name` becomes `priority`."""
    for name, value in item.items():
        opens = isinstance(value, dict) and not prefix
        if opens and name in _ENVELOPES:
            yield from _flatten(value)
        else:
            yield f"{prefix}{name}", text_of(value)
            if opens:
                yield from _flatten(value, f"{name}.")


def _from_frame(frame: pd.DataFrame, place: str) -> Sheet:
    limits.check(place, len(frame), limits.ROWS, "rows")
    limits.check(place, frame.size, limits.CELLS, "cells")
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and frame.index.name is None:
        frame = frame.rename_axis("date")
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    named = not all(isinstance(name, int | np.integer) for name in frame.columns)
    height, width = len(frame) + named, frame.shape[1]
    cells = np.zeros(height * width + 1, dtype=TEXT)
    stated = {}
    for position, (name, column) in enumerate(frame.items()):
        if named:
            label = name[-1] if isinstance(name, tuple) else name
            cells[position] = as_text([re.sub(r"^Unnamed: \d+$", "", str(label).strip())])[0]
        cells[named * width + position : -1 : width] = _cells(column, "NA" if width == 1 else "")
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            stated["timezone"] = column.dtype.tz
    sizes, lines = np.full(height, width), np.arange(height) + 1 - named
    return Sheet(cells, sizes, lines, place, row_word="row", named=named, stated=stated)


def _cells(column: pd.Series, missing: str) -> Cells:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufM":
        values = column.to_numpy()
        if values.dtype.kind == "f" and (np.abs(values) < 2**53).all() and not (values % 1).any():
            values = values.astype(np.int64)
        cells = values.astype(str).astype(TEXT)
    else:
        cells = as_text([text_of(value).strip() for value in column.tolist()])
    cells[column.isna().to_numpy()] = missing
    return cells
