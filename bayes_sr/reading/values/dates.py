"""Dates and times of day. An instant is a number of microseconds since 1970, held as a double."""

import datetime as dt
import math
import re
import zoneinfo
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.reading import languages
from bayes_sr.reading.values import months
from bayes_sr.reading.values.arrays import Cells, Floats, Mask
from bayes_sr.text import quote

SECOND = 1e6
DAY = 86400 * SECOND
COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")
_EPOCH = dt.datetime(1970, 1, 1)
_YEARS = range(1900, 2200)

#: A month by its number, as in Japanese, Chinese and Korean.
_NUMBERED_MONTH = re.compile(r"(?<!\d)(\d\d?) ?[月월]")
_DAY_MARK = re.compile(r"(?<=\d)[年日년일]")
_HALVES = {word.lower(): half for half in ("am", "pm") for word in languages.entries(half)}
_HALF = re.compile("|".join(map(re.escape, _HALVES)))
# Only abbreviations with one meaning: CST, IST and BST each have several.
_ZONES = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
_ZONES |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_OFFSET = re.compile(r"(?:utc|gmt)?\s*([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?")
_CLOCK = re.compile(r"(?<!\d)(\d\d?):([0-5]\d)(?::([0-5]\d|60)(?:[.,](\d+))?)?")
_AFTER_CLOCK = re.compile(
    r"\s*(?:([ap])\.?\s?m\b\.?)?\s*(.*?)(?:\s*(?<![\d+:-])(\d{4}))?\s*(\(.*\))?"
)
_DATE = re.compile(r"(?:[\w\s./,:-]|[(（][^\W\d][)）])+")  # a weekday can stand in brackets
_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Stamps:
    """A column of dates.

    Attributes:
        wall: each as the wall clock showed it; NaN where the cell is no date.
        offset: how far that clock was ahead of UTC; NaN where the cell does not say.
        timed: which cells have a time of day.
        order: the order of day and month, where the column needed and settled one.
    """

    wall: Floats
    offset: Floats
    timed: Mask
    order: str | None = None


def is_date(cell: str) -> bool:
    return any(day is not None for day in _days(_split(cell)[0]))


def parse(cells: Cells, order: str | None) -> Stamps:
    """Read a column, in the one order of day and month that fits it, unless `order` is given."""
    parts: dict[str, int] = {}

    def split(cell: str) -> tuple[int, float, float]:
        date, clock, offset = _split(cell)
        return parts.setdefault(date, len(parts)), clock, offset

    table = np.fromiter(map(split, cells), dtype=(float, 3), count=cells.size).reshape(-1, 3)
    codes, clock, offset = table[:, 0].astype(np.intp), table[:, 1], table[:, 2].copy()
    days = np.array([_days(part, order) for part in parts], dtype=float).reshape(-1, 3)
    if order:
        choice = _ORDERS.index(order)
    else:
        fits = np.isfinite(days).sum(axis=0)
        choice, *rivals = np.flatnonzero(fits == fits.max()).tolist()
        for rival in rivals:
            if not np.array_equal(days[:, choice], days[:, rival], equal_nan=True):
                raise _ambiguous(cells, days[codes], choice, rival)
        order = None if rivals else _ORDERS[choice]
    return Stamps(days[codes, choice] * DAY + np.nan_to_num(clock), offset, clock >= 0, order)


def _ambiguous(cells: Cells, days: Floats, one: int, other: int) -> DataError:
    row = int(np.argmax(np.nan_to_num(days[:, one]) != np.nan_to_num(days[:, other])))
    flags = f"--date-order {_ORDERS[one]} or --date-order {_ORDERS[other]}"
    if np.isnan(days[row, [one, other]]).any():
        return DataError(
            f"{quote(cells[row])} does not have day and month in the same order as other dates. "
            f"Write all dates one way; {flags} shows which differ.",
            row=row,
        )
    readings = " or ".join(f"{moment_of(days[row, i] * DAY):%d %B %Y}" for i in (one, other))
    return DataError(
        f"{quote(cells[row])} could be {readings}: nothing shows whether the day or the month "
        f"comes first. Pass {flags}.",
        row=row,
    )


def _split(cell: str) -> tuple[str, float, float]:
    """A cell's date as text, its time of day, and its offset from UTC."""
    nan = math.nan
    if len(cell) > 80:
        return "", nan, nan
    clock = _CLOCK.search(cell)
    if not clock:
        return cell, nan, nan
    date, rest = cell[: clock.start()], cell[clock.end() :]
    if not date.isascii() and (before := _HALF.search(date)):
        date, rest = date[: before.start()], before[0] + rest
    after = _after_clock(rest)
    hour = int(clock[1])
    if after is None or hour > (12 if after[0] else 24):
        return "", nan, nan
    half, offset, year = after
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    seconds = hour * 3600 + int(clock[2]) * 60 + int(clock[3] or 0)
    micro = int(clock[4][:6].ljust(6, "0")) if clock[4] else 0
    return date + year, seconds * SECOND + micro, offset


@lru_cache(maxsize=256)
def _after_clock(text: str) -> tuple[str | None, float, str] | None:
    """AM or PM, the offset from UTC, and a year that follows the time."""
    match = _AFTER_CLOCK.fullmatch(_HALF.sub(lambda half: _HALVES[half[0]], text.lower()))
    offset = _offset(match[2]) if match and match[2] else math.nan
    return None if not match or offset is None else (match[1], offset, f" {match[3] or ''}")


def _offset(zone: str) -> float | None:
    if zone in _ZONES:
        return _ZONES[zone] * 3600 * SECOND
    match = _OFFSET.fullmatch(zone)
    if not match:
        return None
    return int(match[1] + "1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60) * SECOND


def _days(text: str, order: str | None = None) -> tuple[int | None, ...]:
    """The days since 1970 under each order of day, month and year; None where it cannot be."""
    none = (None,) * 3
    if not _DATE.fullmatch(text):
        return none
    numbered = _NUMBERED_MONTH.search(text)
    words = re.findall(
        r"\d+|[^\W\d_]+", _DAY_MARK.sub(" ", _NUMBERED_MONTH.sub(" ", text, 1)).lower()
    )
    digits = [word for word in words if word.isdecimal()]
    filler = languages.terms("filler") - {word for word in words[:1] if len(word) == 1}
    names = [word for word in words if not word.isdecimal() and word not in filler]
    if len(digits) == 1 and len(digits[0]) == 4:
        digits.append("1")
    if len(digits) == 2 and (numbered or names):
        year_first = len(digits[0]) == 4 or order == "ymd" or "年" in text or "년" in text
        year, day = digits if year_first else digits[::-1]
        if _day(year, "1", day) is None:
            return none
        dated = numbered and all(map(months.is_weekday, names))
        return (_day(year, numbered[1] if numbered and dated else _month_among(names), day),) * 3
    if len(digits) < 2 or (names and (len(digits) != 3 or not all(map(months.is_weekday, names)))):
        return none
    if re.fullmatch(r"\d{4}-\d\d", text):
        digits.append("1")
    if len(digits) != 3 or not re.search(r"\d([-/.]) ?\d+\1 ?\d|^\d{4}-\d\d$", text):
        return none
    a, b, c = digits
    if len(a) == 4:
        return (_day(a, b, c),) * 3
    year_first = order == "ymd" or "-" in text  # nobody else puts a short year first
    return _day(c, b, a), _day(c, a, b), _day(a, b, c) if year_first else None


def _month_among(names: list[str]) -> str:
    """The month's number, or 0. Its name may follow a weekday's, and Spanish "mar" is either."""
    for position in reversed(range(len(names)) if len(names) < 4 else ()):
        others = names[:position] + names[position + 1 :]
        if (month := months.number(names[position])) and all(map(months.is_weekday, others)):
            return str(month)
    return "0"


def _day(year: str, month: str, day: str) -> int | None:
    full = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 69 else 1900)
    if full not in _YEARS or len(month) > 2 or len(day) > 2:
        return None
    try:
        return (dt.datetime(full, int(month), int(day)) - _EPOCH).days
    except ValueError:
        return None


def from_numbers(values: Floats) -> tuple[Stamps, str] | None:
    """Dates kept as numbers, and what kind they are. None if they are no known kind."""
    known = values[np.isfinite(values)]
    if not known.size:
        return None
    low, high = known.min(), known.max()
    no_zone, timed = np.full(values.size, np.nan), np.ones(values.size, dtype=bool)
    for scale in (1.0, 1e3, 1e6, 1e9):
        if 6e8 * scale <= low and high < 4e9 * scale:
            wall = np.rint(values * (SECOND / scale))
            return Stamps(wall, np.zeros(values.size), timed), "Unix times"
    if low >= 19_000_101 and high < 22_000_000:
        days = [_days(f"{v // 10000:.0f}-{v // 100 % 100:.0f}-{v % 100:g}")[0] for v in values]
        return Stamps(np.array(days, dtype=float) * DAY, no_zone, ~timed), "dates, as yyyymmdd"
    if low >= 25_569 and high < 73_000:
        wall = np.rint((values - 25_569) * 86_400_000) * 1e3
        return Stamps(wall, no_zone, timed & (values % 1 > 0).any()), "a spreadsheet's serial dates"
    return None


def zone_named(name: object) -> dt.tzinfo:
    if isinstance(name, dt.tzinfo):
        return name
    offset = _offset(str(name).strip().lower())
    if offset is not None and str(name).upper() not in ("CET", "EET"):
        return fixed_zone(offset)
    try:
        return zoneinfo.ZoneInfo(str(name).strip())
    except (KeyError, ValueError, OSError):
        raise DataError(
            f"--timezone {quote(name)} is not a known zone. "
            "Give a name such as Europe/Berlin or UTC, or an offset such as +02:00."
        ) from None


def fixed_zone(offset: float) -> dt.tzinfo:
    return dt.timezone(dt.timedelta(microseconds=offset))


def offsets_in(wall: Floats, zone: dt.tzinfo) -> tuple[Floats, Floats]:
    """The offset from UTC of wall-clock times in a zone, before and after any change of clocks.

    The first is larger in an hour that happened twice, and smaller in one that was skipped.
    """
    # Clocks change on a quarter of an hour, so one look-up serves each.
    quarters, codes = np.unique(np.nan_to_num(wall) // (900 * SECOND), return_inverse=True)
    moments = [moment_of(quarter * 900 * SECOND) for quarter in quarters]
    first, second = (
        np.array(
            [(zone.utcoffset(m.replace(fold=fold)) or dt.timedelta()) for m in moments], "m8[us]"
        ).astype(float)[codes]
        for fold in (0, 1)
    )
    return first, second


def wall_of(instant: float, zone: dt.tzinfo | None) -> float:
    if zone is None:
        return instant
    local = moment_of(instant).replace(tzinfo=dt.UTC).astimezone(zone)
    return instant + (local.utcoffset() or dt.timedelta()).total_seconds() * SECOND


def show(instant: float, zone: dt.tzinfo | None) -> str:
    moment = moment_of(wall_of(instant, zone))
    return f"{moment:%Y-%m-%d %H:%M:%S}".removesuffix(":00") + (f" {zone}" if zone else "")


def moment_of(instant: float) -> dt.datetime:
    return _EPOCH + dt.timedelta(microseconds=instant)
