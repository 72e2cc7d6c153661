"""What the text of a cell holds: nothing, a number, a length of time, or a list of labels."""

import datetime as dt
import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bayes_sr.reading.words import NAMES, key
from bayes_sr.records import units

Floats: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

#: Stands for a workbook's formula that was saved without its result.
NO_RESULT = "#FORMULA!"
#: Marks a last gap that ended in no failure: (40), [40], 40*, 40+ or >40.
UNFINISHED = re.compile(r"\([\d.,]+\)|\[[\d.,]+\]|[\d.,]+ ?[*+]|> ?[\d.,]+")
#: A duration as h:mm or h:mm:ss.
CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")

_MISSING = frozenset(NAMES["cells"]["missing"])
_TRUTH = dict.fromkeys(NAMES["cells"]["true"], 1.0) | dict.fromkeys(NAMES["cells"]["false"], 0.0)
#: The key that an object in a cell is shown by, with GraphQL's lists of labels.
_SHOWN = ("name", "value", "title", "nodes", "edges", "node")
#: M is the decimal mark, and G the one that groups thousands.
_DIGITS = r"[+-]?((\d+|[1-9]\d{0,2}([G '’])(\d{2,3}\3)*\d{3})([M]\d*)?|[M]\d+)([eEdD][+-]?\d+)?"
_NUMBER = {m: re.compile(_DIGITS.replace("M", m).replace("G", g)) for m, g in (".,", ",.")}
_TO_PYTHON = {".": str.maketrans("dD", "ee", ", '’"), ",": str.maketrans("dD,", "ee.", ". '’")}
_PART = re.compile(r"(\d[\d.,]*|\.\d+)\s?([^\W\d_]+)\.?,?\s?")
_ISO = re.compile(r"P(?:(\d+)D)?T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def truth(cell: str) -> float:
    """Return 1 or 0 for a word such as TRUE or no, and otherwise NaN."""
    return _TRUTH.get(cell.lower(), math.nan)


def number(cell: str, mark: str = ".") -> float:
    """Return the finite value of a cell whose decimal mark is `mark`, or NaN."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    if len(cell) > 400 or not _NUMBER[mark].fullmatch(cell):
        return math.nan
    return value if math.isfinite(value := float(cell.translate(_TO_PYTHON[mark]))) else math.nan


def is_number(cell: str) -> bool:
    return not (math.isnan(number(cell)) and math.isnan(number(cell, ",")))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of most cells that show theirs: 1,5 does, and 1,500 does not."""
    numbers = (part[1] if (part := _PART.match(cell)) else cell for cell in cells)
    lead = sum(bool(_NUMBER["."].fullmatch(n)) - bool(_NUMBER[","].fullmatch(n)) for n in numbers)
    return None if lead == 0 else "." if lead > 0 else ","


def rounding(values: Floats) -> Floats:
    """Return the most that printing may have changed each value.

    The column shows how it was printed: to some number of decimals, or of significant digits.
    """
    size = np.abs(np.nan_to_num(values)).clip(max=1e100)
    leading = 10.0 ** np.floor(np.log10(np.where(size > 1e-100, size, 1e-100)))

    def step(scaled: Floats, fewest: int) -> float:
        shifted = ((d, scaled * 10.0**d) for d in range(fewest, 13))
        return next((10.0**-d for d, x in shifted if np.allclose(x, np.rint(x), 1e-14, 0)), 0.0)

    return np.maximum(step(size, 0), leading * step(size / leading, 3)) / 2 + 1e-12 * size


class Duration(NamedTuple):
    amount: float
    unit: str


def duration(cell: str, mark: str = ".") -> Duration | None:
    """Read 26:30:00, 1.5 hours, 1h 30m or PT90M. A length of several parts comes in hours."""
    if iso := _ISO.fullmatch(cell):
        days, hours, minutes, seconds = (float(part or 0) for part in iso.groups())
        return Duration((days * 86400 + hours * 3600 + minutes * 60 + seconds) / 3600, "hours")
    parts, position = [], 0
    while len(cell) < 64 and (part := _PART.match(cell, position)):
        # Alone, "m" could be minutes or months.
        unit = "minutes" if part[2] == "m" and part[0] != cell else units.named(part[2])
        if unit is None or math.isnan(amount := number(part[1], mark)):
            return None
        parts.append(Duration(amount, unit))
        position = part.end()
    if position == len(cell) and len(parts) < 2:
        return parts[0] if parts else None
    seconds = sum(amount * (units.seconds_in(unit) or math.nan) for amount, unit in parts)
    if clock := CLOCK.fullmatch(cell, position):
        seconds += int(clock[1]) * 3600 + int(clock[2]) * 60
        seconds += float((clock[3] or "0").replace(",", "."))
    elif position < len(cell):
        return None
    return None if math.isnan(seconds) else Duration(seconds / 3600, "hours")


def durations(cells: Sequence[str], mark: str) -> tuple[Floats, str]:
    """Return some durations in their commonest unit, with NaN for a cell that has no length in it.

    A plain number takes the unit that all the other cells share.
    """
    found = [duration(cell, mark) for cell in cells]
    counts = Counter(each.unit for each in found if each)
    unit = max(sorted(counts), key=counts.__getitem__, default="")
    scales = {k: (units.seconds_in(k) or math.nan) / (units.seconds_in(unit) or 1) for k in counts}
    scales[unit] = 1.0
    plain = 1.0 if len(counts) < 2 and not any(map(CLOCK.fullmatch, cells)) else math.nan
    bare = np.array([number(cell, mark) for cell in cells], dtype=float)
    given = np.array([each.amount * scales[each.unit] if each else math.nan for each in found])
    return np.fmax(given, plain * bare), unit


def labels_in(cell: str) -> list[str]:
    """Return the labels that a cell lists, such as a report's components."""
    return [label for part in re.split("[;,|]", cell) if (label := part.strip())]


def coded(cells: Iterable[str]) -> tuple[list[str], Rows]:
    """Return the distinct cells, and for each cell the position of its own among them."""
    seen = defaultdict[str, int](count().__next__)
    codes = np.fromiter(map(seen.__getitem__, cells), dtype=np.intp)
    return list(seen), codes


def rows_by_code(codes: Rows) -> list[Rows]:
    """Return the rows that have each of the codes 0, 1, 2 and so on."""
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def rows_by_label(cells: Iterable[str]) -> dict[str, Rows]:
    """Return the rows that list each label, in any letter case."""
    distinct, codes = coded(cells)
    names: dict[str, str] = {}
    parts: dict[str, list[Rows]] = {}
    for cell, rows in sorted(zip(distinct, rows_by_code(codes), strict=False), key=lambda p: p[0]):
        for label in labels_in(cell):
            parts.setdefault(names.setdefault(key(label), label), []).append(rows)
    return {name: np.unique(np.concatenate(rows)) for name, rows in parts.items()}


def as_text(cells: Sequence[str]) -> NDArray[Any]:
    """Return cells as an array of strings, with any half of a truncated emoji spelt out."""
    safe = [cell.encode(errors="backslashreplace").decode() for cell in cells]
    return np.array(safe, dtype=np.dtypes.StringDType())


def text_of(value: Any) -> str:
    """Return a value from JSON or Python as a cell, with nothing lost."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, list | tuple | np.ndarray):
        return "; ".join(map(text_of, value))
    if isinstance(value, Mapping):
        return text_of(next((value[name] for name in _SHOWN if name in value), "{...}"))
    if value is None or str(value) in ("NaT", "<NA>"):
        return ""
    if isinstance(value, np.timedelta64):
        value = value.astype("timedelta64[us]").item()
    if isinstance(value, dt.timedelta):
        minutes, rest = divmod(abs(value), dt.timedelta(minutes=1))
        sign = "-" if value < dt.timedelta() else ""
        return f"{sign}{minutes // 60}:{minutes % 60:02}:{rest.total_seconds():09.6f}"
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
