"""Parses the text of a cell as a number, a duration, a date or a list of labels.

dateutil parses dates, once Babel's names of months have been put into English. An instant is a
number of microseconds since 1970, held as a double. The time of day is taken off first, so that
each distinct day is parsed only once, however many rows have it.
"""

import datetime as dt
import math
import re
import unicodedata
import zoneinfo
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache
from itertools import count, product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from dateutil import parser
from numpy.typing import NDArray

from bayes_sr.errors import DataError
from bayes_sr.reading import words
from bayes_sr.reading.words import NAMES, Wording, key, refusal
from bayes_sr.records import base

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
    """Return whether a cell is empty, or is a mark such as NA."""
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
    """Return whether a cell is a number under either decimal mark."""
    return not (math.isnan(number(cell)) and math.isnan(number(cell, ",")))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of most cells that show theirs: 1,5 does, and 1,500 does not."""
    numbers = (part[1] if (part := _PART.match(cell)) else cell for cell in cells)
    lead = sum(bool(_NUMBER["."].fullmatch(n)) - bool(_NUMBER[","].fullmatch(n)) for n in numbers)
    return None if lead == 0 else "." if lead > 0 else ","


def rounding(values: Floats) -> Floats:
    """Return the most that printing may have changed each value.

    The values together show whether they were printed to a number of decimals or of significant
    digits.
    """
    size = np.abs(np.nan_to_num(values)).clip(max=1e100)
    leading = 10.0 ** np.floor(np.log10(np.where(size > 1e-100, size, 1e-100)))

    def step(scaled: Floats, fewest: int) -> float:
        shifted = ((d, scaled * 10.0**d) for d in range(fewest, 13))
        return next((10.0**-d for d, x in shifted if np.allclose(x, np.rint(x), 1e-14, 0)), 0.0)

    return np.maximum(step(size, 0), leading * step(size / leading, 3)) / 2 + 1e-12 * size


class Duration(NamedTuple):
    """A length of time, with its unit in the plural."""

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
        unit = "minutes" if part[2] == "m" and part[0] != cell else base.named(part[2])
        if unit is None or math.isnan(amount := number(part[1], mark)):
            return None
        parts.append(Duration(amount, unit))
        position = part.end()
    if position == len(cell) and len(parts) < 2:
        return parts[0] if parts else None
    seconds = sum(amount * (base.seconds_in(unit) or math.nan) for amount, unit in parts)
    if clock := CLOCK.fullmatch(cell, position):
        seconds += int(clock[1]) * 3600 + int(clock[2]) * 60
        seconds += float((clock[3] or "0").replace(",", "."))
    elif position < len(cell):
        return None
    return None if math.isnan(seconds) else Duration(seconds / 3600, "hours")


def durations(cells: Sequence[str], mark: str) -> tuple[Floats, str]:
    """Return some durations in their commonest unit, and that unit.

    A cell with no length in it gives NaN. A plain number takes the unit that all the others share.
    """
    found = [duration(cell, mark) for cell in cells]
    counts = Counter(each.unit for each in found if each)
    unit = max(sorted(counts), key=counts.__getitem__, default="")
    scales = {k: (base.seconds_in(k) or math.nan) / (base.seconds_in(unit) or 1) for k in counts}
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


# Dates

#: An instant is held in microseconds.
SECOND = 1e6
DAY = 86400 * SECOND
#: A date as yyyymmdd.
COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")
ORDERS = ("dmy", "mdy", "ymd")

_EPOCH = dt.datetime(1970, 1, 1)
_ENGLISH = parser.parserinfo()
_ZONES = words.NAMES["zones"]
_OFFSET = r"(?:utc|gmt)?\s*([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?"
_HALF = "|".join([r"[ap]\.?\s?m\b\.?", *map(re.escape, words.entries("am", "pm"))])
_CLOCK = re.compile(
    rf"(?![-/.,]|\d\d?[^\d:])({_HALF})?\s?(?<!\d)(\d\d?):([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))?\s*({_HALF})?"
    rf"\s*({_OFFSET}(?!\d)|(?:{'|'.join(_ZONES)})\b)?(?: \([^()]*\)$)?",
    re.IGNORECASE,
)


class Stamps(NamedTuple):
    """A column of dates, in microseconds.

    Attributes:
        wall: each date as the local clock showed it, or NaN where the cell is not a date.
        offset: how far that clock was ahead of UTC, or NaN where the cell does not say.
        timed: which cells have a time of day.
        order: the order of day and month, if the column needed one and settled it.
    """

    wall: Floats
    offset: Floats
    timed: Mask
    order: str | None = None

    def take(self, rows: Rows) -> "Stamps":
        return Stamps(self.wall[rows], self.offset[rows], self.timed[rows], self.order)


def is_date(cell: str) -> bool:
    return any(day is not None for day in _days(_split(cell)[0], None))


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> str:
    """Return "number", "date", "duration" or "text", or "" for a missing value."""
    if is_missing(cell):
        return ""
    if len(cell) > 80:
        return "text"
    if is_number(cell):
        return "number"
    if is_date(cell):
        return "date"
    return "duration" if duration(cell) or duration(cell, ",") else "text"


def is_value(cell: str) -> bool:
    """Return whether a cell is a number, a date or a duration."""
    return kind_of(cell) not in ("", "text")


def parse(cells: Sequence[str], order: str | None) -> Stamps:
    """Read a column of dates in the given `order` of day and month, or the one that fits best.

    If two orders fit equally well and give different dates, that is an error.
    """
    split = list(map(_split, cells))
    parts, codes = coded(each[0] for each in split)
    clock, offset = np.array([each[1:] for each in split], dtype=float).reshape(-1, 2).T
    days = np.array([_days(part, order) for part in parts], dtype=float).reshape(-1, 3)
    fits = np.isfinite(days).sum(axis=0)
    choice, *rivals = [ORDERS.index(order)] if order else np.flatnonzero(fits == fits.max())
    for rival in rivals:
        both = days[:, np.array([choice, rival])][codes]
        if (differ := np.nan_to_num(both[:, 0]) != np.nan_to_num(both[:, 1])).any():
            row = int(np.argmax(differ))
            name = "mixed-order" if np.isnan(both[row]).any() else "either-order"
            readings = map(moment_of, np.nan_to_num(both[row]) * DAY)
            said = Wording(cells[row], *readings, ORDERS[choice], ORDERS[rival]).text(name)
            raise DataError(said, row=row)
    wall = days[codes, choice] * DAY + np.nan_to_num(clock)
    return Stamps(wall, offset, clock >= 0, None if rivals else ORDERS[choice])


def _split(cell: str) -> tuple[str, float, float]:
    """Return a cell's day as text, its time of day, and its offset from UTC."""
    colon = cell.find(":", 0, 80)
    if colon < 0 or len(cell) > 80 or not (clock := _CLOCK.search(cell, max(colon - 8, 0))):
        return cell[:81], math.nan, math.nan
    hour, half = int(clock[2]), clock[1] or clock[5]
    if hour > (12 if half else 24):
        return "", math.nan, math.nan
    if half:
        hour = hour % 12 + 12 * (half[0] in "pP" or words.is_term(half, "pm"))
    seconds = hour * 3600 + int(clock[3]) * 60 + float((clock[4] or "0").replace(",", "."))
    day = f"{cell[: clock.start()].rstrip(':T')} {cell[clock.end() :]}"
    return day, round(seconds * SECOND), _offset(clock[6] or "")


@lru_cache(maxsize=256)
def _offset(zone: str) -> float:
    """Return how far a zone such as "+02:00" or "EST" is ahead of UTC, in microseconds, or NaN."""
    if found := re.fullmatch(_OFFSET, zone, re.IGNORECASE):
        return int(found[1] + "1") * (int(found[2]) * 3600 + int(found[3] or 0) * 60) * SECOND
    return _ZONES.get(zone.upper(), math.nan) * 3600 * SECOND


@lru_cache(maxsize=2**16)
def _days(text: str, order: str | None) -> tuple[int | None, ...]:
    """Return the days since 1970 under each of `ORDERS`, with None where it cannot be."""
    if not re.fullmatch(r"(?=.*\d\d)[\w\s./,()（）-]{6,80}", text):
        return None, None, None
    year_first = order == "ymd" or "年" in text or "년" in text
    text = re.sub(r"(?<!\d)(\d\d?) ?[月월]", lambda month: f" {_month(int(month[1]))} ", text)
    text = re.sub(r"(?<=\d)[年日년일]", " ", text)
    numbers, names = re.findall(r"\d+", text), re.findall(r"[^\W\d_]+", text.lower())
    if names and len(numbers) < 3:  # the month has a name
        dated = len(numbers) == 2 or "1900" <= numbers[0].zfill(4) < "2200"
        day = dated and (month := _month_among(names)) and f" {month} ".join([*numbers, ""][:2])
        return (_parsed(day, True, year_first) if day else None,) * 3
    numeric = re.search(r"\d+([-/.]) ?\d+\1 ?\d+|^\d{4}-\d\d$", text)
    possible = numeric and len(numbers) < 4 and int(numbers[1]) > 0
    if not (possible and all(map(_says_nothing, names))):
        return None, None, None
    day = "/".join(numbers)
    if len(numbers[0]) == 4:
        return (_parsed(day, False, True) if int(numbers[1]) <= 12 else None,) * 3
    # dateutil swaps a day and month that do not fit, where the whole column has to decide.
    first, second = (int(each) <= 12 for each in numbers[:2])
    year_first = (year_first or "-" in text) and len(numbers[2]) < 3  # as in 25-01-13
    fit = (second, True, False), (first, False, False), (second and year_first, False, True)
    return tuple(_parsed(day, *how) if fits else None for fits, *how in fit)


def _parsed(text: str, dayfirst: bool, yearfirst: bool) -> int | None:
    """Return the days since 1970 of a date from 1900 to 2199, and None for anything else."""
    try:
        moment = parser.parse(text, dayfirst=dayfirst, yearfirst=yearfirst, default=dt.datetime.min)
    except (ValueError, OverflowError):
        return None
    return (moment - _EPOCH).days if 1900 <= moment.year < 2200 else None


def _month(number: int) -> str:
    return _ENGLISH.MONTHS[number - 1][0] if 1 <= number <= 12 else "none"


def _month_among(names: list[str]) -> str | None:
    """Return the English name of the month among the words of a date, if there is one.

    The search runs backwards because a weekday may come first, and the Spanish "mar" can be either.
    """
    for position in reversed(range(len(names))):
        others = names[:position] + names[position + 1 :]
        if (month := month_named(names[position])) and all(map(_says_nothing, others)):
            return _month(month)
    return None


def month_named(word: str) -> int | None:
    """Return the number of the month that a word names in any known language, if it does."""
    return _ENGLISH.month(word) or _translations()[0].get(_plain(word))


def is_weekday(word: str) -> bool:
    return _ENGLISH.weekday(word[:3]) is not None or _plain(word) in _translations()[1]


def _says_nothing(word: str) -> bool:
    """Return whether a word in a date can be ignored, as a weekday or "of" can."""
    return word in words.terms("filler") or is_weekday(word)


def _plain(name: str) -> str:
    """Return a name's letters in lower case, with no accents."""
    return "".join(filter(str.isalpha, unicodedata.normalize("NFKD", name.lower())))


@cache
def _translations() -> tuple[dict[str, int], set[str]]:
    """Return the months' numbers by name, and the names of the weekdays, in every known language.

    Names are also listed by their first three or four letters, as programs often cut them.
    """
    from babel.dates import get_day_names, get_month_names

    months, days = defaultdict(set), []
    forms: Any = product(words.LANGUAGES, ("abbreviated", "wide"), ("format", "stand-alone"))
    for locale, width, context in forms:
        days += "-".join(get_day_names(width, context, locale).values()).split("-")
        names = {name: month for month, name in get_month_names(width, context, locale).items()}
        for name, month in (names | words.LANGUAGES[locale].get("months", {})).items():
            for cut in (3, 4, None) if not name[0].isdigit() else ():
                months[_plain(name)[:cut]].add(month)
    weekdays = {_plain(name)[:cut] for name in days for cut in (3, None)}
    return {name: own.pop() for name, own in months.items() if len(own) == 1}, weekdays


def from_numbers(numbers: Floats) -> tuple[Stamps, str] | None:
    """Return dates that are kept as numbers, and what kind they are, if they are a known kind."""
    if not (known := numbers[np.isfinite(numbers)]).size:
        return None
    low, high = known.min(), known.max()
    no_zone, timed = np.full(numbers.size, np.nan), np.ones(numbers.size, dtype=bool)
    for scale in (1.0, 1e3, 1e6, 1e9):
        if 6e8 * scale <= low and high < 4e9 * scale:
            return Stamps(np.rint(numbers * (SECOND / scale)), 0.0 * timed, timed), "Unix times"
    if low >= 19_000_101 and high < 22_000_000:
        days = [f"{n // 10000:.0f}-{n // 100 % 100:.0f}-{n % 100:g}" for n in numbers]
        return parse(days, "ymd")._replace(order=None), "dates, as yyyymmdd"
    if low >= 25_569 and high < 73_000:
        wall = np.rint((numbers - 25_569) * 86_400_000) * 1e3
        return Stamps(wall, no_zone, timed & (known % 1 > 0).any()), "a spreadsheet's serial dates"
    return None


def zone_named(name: object) -> dt.tzinfo:
    """Return the time zone for a name such as "Europe/Berlin", or an offset such as "+02:00"."""
    if isinstance(name, dt.tzinfo):
        return name
    text = str(name).strip()
    if not math.isnan(_offset(text)) and text.upper() not in ("CET", "EET"):
        return fixed_zone(_offset(text))
    try:
        return zoneinfo.ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise refusal("unknown-zone", name) from None


def fixed_zone(offset: float) -> dt.tzinfo:
    """Return the zone that is always `offset` microseconds ahead of UTC."""
    return dt.timezone(dt.timedelta(microseconds=offset))


def offsets_in(wall: Floats, zone: dt.tzinfo, fold: int = 0) -> Floats:
    """Return the offsets from UTC of local times in a zone, in microseconds.

    Where the clocks change, `fold` is 0 for the offset before the change and 1 for that after it.
    """
    # Clocks change on a quarter of an hour, so one look-up serves each.
    quarters, codes = np.unique(np.nan_to_num(wall) // (900 * SECOND), return_inverse=True)
    found = [zone.utcoffset(moment_of(each * 900 * SECOND).replace(fold=fold)) for each in quarters]
    return np.array(found, "m8[us]").astype(float)[codes]


def moment_of(instant: float, zone: dt.tzinfo | None = None) -> dt.datetime:
    """Return an instant as a datetime, in a zone if one is given."""
    moment = _EPOCH + dt.timedelta(microseconds=round(instant))
    return moment.replace(tzinfo=dt.UTC).astimezone(zone) if zone else moment


def show(instant: float, zone: dt.tzinfo | None = None) -> str:
    """Return an instant as text for a message."""
    shown = f"{moment_of(instant, zone):%Y-%m-%d %H:%M:%S}".removesuffix(":00")
    return f"{shown} {zone}" if zone else shown
