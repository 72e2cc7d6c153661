"""What every kind of record shares: its units, its calendar, its base class and its checks."""

import copy
import datetime as dt
import re
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_sr.errors import DataError
from bayes_sr.records.origin import Note, Origin, doubtful
from bayes_sr.records.tracker import Tracker

if TYPE_CHECKING:
    import pandas as pd

# Units of time

#: The length of each unit of the clock or the calendar.
_SECONDS = {
    "nanoseconds": 1e-9,
    "microseconds": 1e-6,
    "milliseconds": 1e-3,
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": 86400.0,
    "weeks": 7 * 86400.0,
    "months": 365.25 / 12 * 86400,
    "years": 365.25 * 86400,
}
_ABBREVIATIONS = {
    "nanoseconds": "ns nsec",
    "microseconds": "µs μs usec",
    "milliseconds": "ms msec msecs millis",
    "seconds": "s sec secs sekunden secondes segundos sekundy сек секунды 秒",
    "minutes": "min mins minuten minutos minuty мин минуты 分 分钟",
    "hours": "h hr hrs std stunden heures horas godz godziny ч часы 小时",
    "days": "d tage jour jours día días dias dni дни 天",
    "weeks": "wk wks woche wochen semaine semaines semana semanas tydzień неделя недели 週 周",
    "months": "mo monat monate mois meses",
    "years": "yr yrs",
    "runs": "",
    "cycles": "",
}
_SPELLINGS = {
    word: unit for unit, text in _ABBREVIATIONS.items() for word in (unit, unit[:-1], *text.split())
}
CLOCK_UNITS = ", ".join(list(_SECONDS)[2:])


def named(word: str) -> str | None:
    """Return the unit that a word such as "hr" spells, in the plural, or None if it is no unit."""
    return _SPELLINGS.get(word.strip(" .()[]").lower())


def seconds_in(unit: str | None) -> float | None:
    """Return the seconds in a unit such as "hours" or "CPU days", or None for one like "runs"."""
    words = (unit or "").lower().split()
    plain = len(words) == 1 or (len(words) == 2 and words[0] in ("cpu", "test", "execution"))
    return _SECONDS.get(named(words[-1]) or "") if plain else None


def within(text: str) -> str | None:
    """Return the unit in a phrase such as "wall clock in days". A rate or a multiple has none."""
    words = re.findall(r"[^\W_]+", text.lower())
    if "per" in words or re.search(r"\d|/|thousand|hundred", text):
        return None
    for before, word in zip(["", *words], words, strict=False):
        if (unit := named(word)) and (len(word) > 1 or len(words) == 1 or before in ("in", "cpu")):
            return f"CPU {unit}" if "cpu" in words else unit
    return None


# The calendar

#: The dates of a test shorter than this are shown with their time of day.
_SHORT = dt.timedelta(days=3)


def checked_start(start: object, unit: str | None) -> dt.datetime | None:
    """Return a record's `start` as a datetime, from a date, a datetime, or either as ISO text."""
    if start is None:
        return None
    if not is_clock_unit(unit):
        raise DataError(f"A start date needs a unit of the calendar: {CLOCK_UNITS}.")
    if isinstance(start, dt.datetime):
        return dt.datetime.combine(start.date(), start.timetz())
    try:
        return dt.datetime.fromisoformat(str(start))
    except ValueError:
        raise DataError(f"start is a date such as 2025-01-13, not {start!r}.") from None


def is_clock_unit(unit: str | None) -> bool:
    """Return whether a unit measures time on the calendar. Hours do, and CPU hours do not."""
    return bool(seconds_in(named(unit or "")))


def zone_name(moment: dt.datetime) -> str:
    """Return a moment's time zone as --timezone takes it, such as Europe/Berlin or +0200."""
    return getattr(moment.tzinfo, "key", None) or f"{moment:%z}"


@dataclass(frozen=True)
class Calendar:
    """Converts between a record's times and dates.

    Attributes:
        start: when testing began.
        tick: the length of the record's unit of time.
        end: when testing ended, in that unit.
    """

    start: dt.datetime
    tick: dt.timedelta
    end: float

    def moment(self, time: float) -> dt.datetime | None:
        """Return the date and time for a time on the record's clock, or None if it is too far."""
        with suppress(OverflowError, ValueError):
            if self.start.tzinfo is None:
                return self.start + time * self.tick
            return (self.start.astimezone(dt.UTC) + time * self.tick).astimezone(self.start.tzinfo)
        return None

    def time_at(self, moment: dt.datetime) -> float:
        """Return a moment's time on the record's clock. With no zone, it is in the start's."""
        if self.start.tzinfo is None:
            return (moment.replace(tzinfo=None) - self.start) / self.tick
        moment = moment.replace(tzinfo=moment.tzinfo or self.start.tzinfo)
        return (moment.astimezone(dt.UTC) - self.start.astimezone(dt.UTC)) / self.tick

    def date(self, time: float) -> str | None:
        """Return a time as the date that a user would type. A day includes its closing midnight."""
        if (moment := self.moment(time)) is None:
            return None
        if self.end * self.tick < _SHORT:
            return f"{moment:%Y-%m-%d %H:%M}"
        # Whole days from a midnight end an hour after one, once the clocks have gone forward.
        slack = dt.timedelta(seconds=3601 if moment.tzinfo else 1)
        return f"{max(moment - slack, self.start):%Y-%m-%d}"


# The base class


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BaseRecord(ABC):
    """The labels and methods that every kind of failure data has.

    Attributes:
        name: a label for output, such as the file's name.
        unit: the unit of time, in the plural ("hours"), where it is known.
        source: where the data come from, or how their file was read.
        notes: what had to be assumed to build the record. A fit repeats each as a warning.
        start: when testing began, if the times are on the calendar.
        tracker: each bug's fix time and labels, if its file has them.
        origin: the files that it was read from, and the ledger of their rows.
    """

    kind: ClassVar[str]
    #: Whether a bug stays in until its fix, and so can fail again.
    periodic: ClassVar[bool] = False
    #: Whether its bugs came one after another in time.
    timed: ClassVar[bool] = True

    name: str | None = None
    unit: str | None = None
    source: str | None = None
    notes: tuple[str, ...] = ()
    start: dt.datetime | None = None
    tracker: Tracker | None = None
    origin: Origin = field(default_factory=Origin)

    def __post_init__(self) -> None:
        vars(self)["start"] = checked_start(self.start, self.unit)

    if TYPE_CHECKING:

        @property
        def end(self) -> float:
            """The time at which observation stopped."""

    @property
    @abstractmethod
    def n_failures(self) -> int:
        """The number of failures seen, with the repeats of one bug counted each time."""

    @abstractmethod
    def detections(self) -> "BaseRecord":
        """Return when each distinct bug was first seen, as failure times or counts."""

    @abstractmethod
    def until(self, time: float) -> Self:
        """Return the record as it was at `time`. Counts stop at the last complete interval."""

    @abstractmethod
    def columns(self) -> dict[str, Any]:
        """Return the observations as arrays, by the name of their column."""

    @property
    def calendar(self) -> Calendar | None:
        """The conversion between times and dates, or None if the record has no start date."""
        if not (self.start and (seconds := seconds_in(self.unit))):
            return None
        return Calendar(self.start, dt.timedelta(seconds=seconds), self.end)

    def date_after(self, ahead: float) -> str | None:
        """Return the date that is `ahead` units after the test ended, if there is a calendar."""
        return self.calendar.date(self.end + ahead) if self.calendar else None

    @property
    def usual_horizon(self) -> float:
        """How far ahead a forecast looks by default, which is as long again as the test."""
        return self.end

    @property
    def kind_in_words(self) -> str:
        return self.kind.replace("-", " ")

    @property
    def faults_found(self) -> int:
        """The number of distinct bugs seen."""
        return self.n_failures

    def to_frame(self) -> "pd.DataFrame":
        """Return the record's columns as a DataFrame."""
        import pandas as pd

        return pd.DataFrame(self.columns())

    @property
    def doubts(self) -> tuple[Note, ...]:
        """The notes that keep a release gate shut."""
        return doubtful(self.notes)

    @property
    def labels_to_keep(self) -> dict[str, Any]:
        """The labels that a record derived from this one inherits, as keywords."""
        names = "name", "unit", "start", "tracker", "origin"
        return {name: getattr(self, name) for name in names} | {"notes": self.doubts}

    def labels_until(self, time: float) -> dict[str, Any]:
        """Return the labels that are inherited by this record as it was at an earlier `time`."""
        if self.tracker is None or time >= self.end:
            return self.labels_to_keep
        return self.labels_to_keep | {"tracker": self.tracker.until(time)}

    def labelled(self, **labels: Any) -> Self:
        """Return a copy with another name, unit, source, notes, start, tracker or origin."""
        other = copy.copy(self)
        vars(other).update(labels)
        vars(other)["start"] = checked_start(other.start, other.unit)
        return other

    def __eq__(self, other: object) -> bool:
        """Records are equal when they hold the same observations, whatever their labels."""
        if type(other) is not type(self):
            return NotImplemented
        observed = {f.name for f in fields(self)} - {f.name for f in fields(BaseRecord)}
        return all(_same(getattr(self, name), getattr(other, name)) for name in observed)

    def __hash__(self) -> int:
        return hash((self.kind, self.n_failures, self.end))

    def __repr__(self) -> str:
        label = f" {self.name!r}" if self.name else ""
        found = f"{self.n_failures} failures from {self.faults_found} bugs"
        return f"<{type(self).__name__}{label}: {found}, ending at {self.end:.10g}>"


def _same(a: Any, b: Any) -> bool:
    """Return whether two arrays, or two dicts of arrays, are equal."""
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(np.array_equal(a[key], b[key]) for key in a)
    return bool(np.array_equal(a, b))


# Checks on a record's columns. `field` names the argument, and an error names its first bad row

#: Counts are summed and held as doubles, which are exact well beyond this.
MAX_COUNT = 10**12
#: Times are squared and cubed by some models, so they must stay far from overflow.
TIME_RANGE = (1e-60, 1e60)


def reject(bad: NDArray[np.bool_], field: str, problem: str, *columns: NDArray[Any]) -> None:
    """Raise an error for the first row where `bad` is true.

    The fields of the template `problem` are filled with that row's values in the `columns`.
    """
    if bad.any():
        row = int(np.argmax(bad))
        raise DataError(problem.format(*(each[row] for each in columns)), row=row, field=field)


def frozen(values: NDArray[Any]) -> NDArray[Any]:
    """Make an array read-only, and return it."""
    values.setflags(write=False)
    return values


def numbers(values: ArrayLike, field: str) -> NDArray[np.float64]:
    """Return a read-only copy of one column of finite numbers."""
    try:
        if np.asarray(values).dtype.kind in "mMc":
            raise TypeError
        column = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"{field} must be plain numbers; `read` converts dates and text.") from None
    if column.ndim != 1:
        raise DataError(f"{field} must be one list of numbers, not of shape {column.shape}.")
    reject(np.isnan(column), field, "the value is missing. Fill it in or remove the row.")
    reject(np.isinf(column), field, "the value is infinite. Give a finite number.")
    return frozen(column)


def durations(values: ArrayLike, field: str) -> NDArray[np.float64]:
    """Return a column of times or lengths of time, none of which may be negative or extreme."""
    column = numbers(values, field)
    reject(column < 0, field, "{:g} is negative. Times count up from 0.", column)
    extreme = (column > TIME_RANGE[1]) | ((column > 0) & (column < TIME_RANGE[0]))
    reject(extreme, field, "{:g} is outside 1e-60 to 1e60. Use another time unit.", column)
    return column


def ordered(values: ArrayLike, field: str, *, strict: bool) -> NDArray[np.float64]:
    """Return a column of times that never go back.

    With `strict` they are the ends of intervals, so they must rise, and there must be at least one.
    """
    column = durations(values, field)
    before = np.append(0.0, column)[:-1]
    problem = "time goes back from {:.10g} to {:.10g}. Times must be cumulative and in order."
    reject(column < before, field, problem, before, column)
    if strict:
        if column.size == 0:
            raise DataError(f"{field} is empty. Give at least one interval.")
        problem = "the interval that ends at {:.10g} has no length."
        remedy = "Give each interval's end, or merge it with its neighbour."
        reject(column == before, field, f"{problem} {remedy}", column)
    return column


def counts(values: ArrayLike, field: str, length: int) -> NDArray[np.int64]:
    """Return a column of `length` whole numbers that are 0 or more."""
    column = numbers(values, field)
    same_length(column.size, length, field)
    reject(column < 0, field, "{:g} is negative. Counts are 0 or more.", column)
    fractional = column != np.floor(column)
    reject(fractional, field, "{:.10g} is not a whole number. Give a count of failures.", column)
    excess = np.cumsum(np.minimum(column, 2.0 * MAX_COUNT)) > MAX_COUNT
    reject(excess, field, "{:g} takes the total past the limit of 1e12. Check the column.", column)
    return frozen(column.astype(np.int64))


def same_length(size: int, length: int, field: str) -> None:
    """Raise an error unless a column of `size` values has one for each of `length` times."""
    if size != length:
        raise DataError(f"{field} has {size} values for {length} times. Give one for each.")


def end_of_test(end: float | None, last: float) -> float:
    """Return the end of observation, which defaults to the `last` time in the data."""
    try:
        value = last if end is None else float(end)
    except (TypeError, ValueError):
        raise DataError(f"The end of observation must be a number, not {end!r}.") from None
    if value < last:
        raise DataError(
            f"Observation is said to end at {value:.10g}, but the data run to {last:.10g}. "
            "Give a later --end, or leave it out."
        )
    if not TIME_RANGE[0] <= value <= TIME_RANGE[1]:
        raise DataError(
            f"The test has no usable length (it ends at {value:g}). Say how long it ran with --end."
        )
    return value
