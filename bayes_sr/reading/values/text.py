"""What a single value looks like as text, and what a cell's text looks like."""

import datetime as dt
import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from bayes_sr.reading.languages import key
from bayes_sr.reading.values import dates, durations, numerals
from bayes_sr.reading.values.arrays import Cells, Rows, rows_by_code

_MISSING = {"", "-", "--", "?", ".", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "<na>"}
#: The key that an object in a cell is shown by, with GraphQL's lists of labels.
_SHOWN = ("name", "value", "title", "nodes", "edges", "node")
_TRUTH = dict.fromkeys(["true", "t", "yes", "y", "wahr", "vrai", "verdadero"], 1.0)
_TRUTH |= dict.fromkeys(["false", "f", "no", "n", "falsch", "faux", "falso"], 0.0)
#: Marks a last gap that ended in no failure: (40), [40], 40*, 40+ or >40.
UNFINISHED = re.compile(r"\(([\d.,]+)\)|\[([\d.,]+)\]|([\d.,]+) ?[*+]|> ?([\d.,]+)")
#: Stands for a workbook's formula that was saved without its result.
NO_RESULT = "#FORMULA!"


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or cell in ("#N/A", NO_RESULT)


def truth(cell: str) -> float:
    """1 or 0 for a word such as TRUE or no, and otherwise NaN."""
    return _TRUTH.get(cell.lower(), math.nan)


def is_flag(cell: str) -> bool:
    return cell in ("0", "1") or truth(cell) >= 0


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, a date or a duration."""
    return 0 < len(cell) < 64 and _is_value(cell)


@lru_cache(maxsize=4096)
def _is_value(cell: str) -> bool:
    return numerals.is_number(cell) or dates.is_date(cell) or durations.is_duration(cell)


def labels_in(cell: str) -> list[str]:
    """Those that a cell lists, such as a report's components."""
    return [label for part in re.split("[;,]", cell) if (label := part.strip())]


def rows_by_label(cells: Cells) -> dict[str, Rows]:
    """The rows that list each label, in any letter case. It is spelt as it first is."""
    seen: dict[str, int] = {}
    codes = np.fromiter((seen.setdefault(c, len(seen)) for c in cells), np.intp, len(cells))
    names: dict[str, str] = {}
    parts: dict[str, list[Rows]] = {}
    for cell, rows in zip(seen, rows_by_code(codes), strict=False):
        for label in labels_in(cell):
            parts.setdefault(names.setdefault(key(label), label), []).append(rows)
    return {name: np.unique(np.concatenate(rows)) for name, rows in parts.items()}


def text_of(value: Any) -> str:
    """A value from JSON or Python as a cell, with nothing lost."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    if value is None or str(value) in ("NaT", "<NA>"):
        return ""
    if isinstance(value, np.timedelta64):
        value = value.astype("timedelta64[us]").item()
    if isinstance(value, dt.timedelta):
        minutes, rest = divmod(abs(value), dt.timedelta(minutes=1))
        sign = "-" if value < dt.timedelta() else ""
        return f"{sign}{minutes // 60}:{minutes % 60:02}:{rest.total_seconds():09.6f}"
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, list | tuple | np.ndarray):
        return "; ".join(map(text_of, value))
    if isinstance(value, Mapping):
        shown = (value[name] for name in _SHOWN if name in value)
        return text_of(next(shown, "{...}"))
    return str(value)
