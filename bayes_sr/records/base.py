"""What every kind of record has in common.

Between a dated record's times and the calendar.

Checks on the columns of a record. Each failure names the first bad row.

Units of time, and their usual spellings.
"""

import copy
import datetime as dt
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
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
    spelling: unit
    for unit, short in _ABBREVIATIONS.items()
    for spelling in (unit, unit[:-1], *short.split())
}
CLOCK_UNITS = ", ".join(list(_SECONDS)[2:])


def named(word: str) -> str | None:
    """The unit that a word spells, in the plural."""
    return _SPELLINGS.get(word.strip(" .()[]").lower())


def seconds_in(unit: str | None) -> float | None:
    """The length of a unit such as "hours" or "CPU seconds", where it has one."""
    words = (unit or "").lower().split()
    plain = len(words) == 1 or (len(words) == 2 and words[0] in ("cpu", "test", "execution"))
    return _SECONDS.get(named(words[-1]) or "") if plain else None


def within(text: str) -> str | None:
    """The unit in a phrase such as "wall clock in days". A rate or a multiple has none."""
    words = re.findall(r"[^\W_]+", text.lower())
    if "per" in words or re.search(r"\d|/|thousand|hundred", text):
        return None
    for before, word in zip(["", *words], words, strict=False):
        if (unit := named(word)) and (len(word) > 1 or len(words) == 1 or before in ("in", "cpu")):
            return f"CPU {unit}" if "cpu" in words else unit
    return None


#: A test shorter than this is told by the minute, and not by the day.
_SHORT = dt.timedelta(days=3)


def checked_start(start: object, unit: str | None) -> dt.datetime | None:
    """A record's `start`, from a date, a date and time, or either as ISO text."""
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
    """Hours are, and CPU hours are not."""
    return bool(seconds_in(named(unit or "")))


def zone_name(moment: dt.datetime) -> str:
    """Such as Europe/Berlin or +0200, as --timezone takes it."""
    return getattr(moment.tzinfo, "key", None) or f"{moment:%z}"


@dataclass(frozen=True)
class Calendar:
    """`tick` is the record's time unit, and `end` that of its test."""

    start: dt.datetime
    tick: dt.timedelta
    end: float

    def moment(self, time: float) -> dt.datetime | None:
        """None if no calendar reaches that far."""
        with suppress(OverflowError, ValueError):
            if self.start.tzinfo is None:
                return self.start + time * self.tick
            return (self.start.astimezone(dt.UTC) + time * self.tick).astimezone(self.start.tzinfo)
        return None

    def time_at(self, moment: dt.datetime) -> float:
        """The inverse. A moment with no zone is in that of the start."""
        if self.start.tzinfo is None:
            return (moment.replace(tzinfo=None) - self.start) / self.tick
        moment = moment.replace(tzinfo=moment.tzinfo or self.start.tzinfo)
        return (moment.astimezone(dt.UTC) - self.start.astimezone(dt.UTC)) / self.tick

    def date(self, time: float) -> str | None:
        """As a user would type it. A day includes the midnight that ends it."""
        if (moment := self.moment(time)) is None:
            return None
        if self.end * self.tick < _SHORT:
            return f"{moment:%Y-%m-%d %H:%M}"
        # Whole days from a midnight end an hour after one, once the clocks have gone forward.
        slack = dt.timedelta(seconds=3601 if moment.tzinfo else 1)
        return f"{max(moment - slack, self.start):%Y-%m-%d}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BaseRecord(ABC):
    """Failure data.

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
            """When observation stopped."""

    @property
    @abstractmethod
    def n_failures(self) -> int:
        """The failures seen, with repeats of one bug counted each time."""

    @abstractmethod
    def detections(self) -> "BaseRecord":
        """When each distinct bug was first seen, as failure times or counts."""

    @abstractmethod
    def until(self, time: float) -> Self:
        """What was known at `time`. Counts are cut at the last interval that had ended."""

    @abstractmethod
    def columns(self) -> dict[str, Any]:
        """The plain columns, by name."""

    @property
    def calendar(self) -> Calendar | None:
        if not (self.start and (seconds := seconds_in(self.unit))):
            return None
        return Calendar(self.start, dt.timedelta(seconds=seconds), self.end)

    def date_after(self, ahead: float) -> str | None:
        """So long after the end of the test. None with no calendar, or beyond its reach."""
        return self.calendar.date(self.end + ahead) if self.calendar else None

    @property
    def usual_horizon(self) -> float:
        """How far a forecast looks unless it is told."""
        return self.end

    @property
    def kind_in_words(self) -> str:
        return self.kind.replace("-", " ")

    @property
    def faults_found(self) -> int:
        """The distinct bugs seen."""
        return self.n_failures

    def to_frame(self) -> "pd.DataFrame":
        """The record as a DataFrame of its plain columns."""
        import pandas as pd

        return pd.DataFrame(self.columns())

    @property
    def doubts(self) -> tuple[Note, ...]:
        """The notes that shut a gate."""
        return doubtful(self.notes)

    @property
    def labels_to_keep(self) -> dict[str, Any]:
        """What a record made from this one inherits."""
        names = "name", "unit", "start", "tracker", "origin"
        return {name: getattr(self, name) for name in names} | {"notes": self.doubts}

    def labels_until(self, time: float) -> dict[str, Any]:
        """The same for one that ends earlier."""
        if self.tracker is None or time >= self.end:
            return self.labels_to_keep
        return self.labels_to_keep | {"tracker": self.tracker.until(time)}

    def labelled(self, **labels: Any) -> Self:
        """A copy with another name, unit, source, notes, start, tracker or origin."""
        other = copy.copy(self)
        vars(other).update(labels)
        vars(other)["start"] = checked_start(other.start, other.unit)
        return other

    def __eq__(self, other: object) -> bool:
        """Records are equal when they hold the same observations, whatever their labels."""
        if type(other) is not type(self):
            return NotImplemented
        labels = {f.name for f in fields(BaseRecord)}
        return all(
            _same(getattr(self, f.name), getattr(other, f.name))
            for f in fields(self)
            if f.name not in labels
        )

    def __hash__(self) -> int:
        return hash((self.kind, self.n_failures, self.end))

    def __repr__(self) -> str:
        label = f" {self.name!r}" if self.name else ""
        return (
            f"<{type(self).__name__}{label}: {self.n_failures} failures from "
            f"{self.faults_found} bugs, ending at {self.end:.10g}>"
        )


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Events(BaseRecord):
    """A record with the time of each failure, in order."""

    times: NDArray[np.float64]

    @property
    def n_failures(self) -> int:
        return int(self.times.size)

    @property
    def last_failure(self) -> float:
        """0 if there was none."""
        return float(self.times.max(initial=0.0))

    @property
    def resolution(self) -> float:
        """The step of the clock, taken as the least distance between two different readings."""
        steps = np.diff(np.unique(np.concatenate([[0.0, self.end], self.times])))
        return float(steps[steps > 1e-13 * self.end].min())


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(np.array_equal(a[key], b[key]) for key in a)
    return bool(np.array_equal(a, b))


#: Counts are summed and held as doubles, which are exact well beyond this.
MAX_COUNT = 10**12
#: Times are squared and cubed by some models, so they must stay far from overflow.
TIME_RANGE = (1e-60, 1e60)


def reject(bad: NDArray[np.bool_], field: str, problem: Callable[[int], str]) -> None:
    """Raise for the first row where `bad` holds."""
    if bad.any():
        row = int(np.argmax(bad))
        raise DataError(problem(row), row=row, field=field)


def frozen(values: NDArray[Any]) -> NDArray[Any]:
    values.setflags(write=False)
    return values


def numbers(values: ArrayLike, field: str) -> NDArray[np.float64]:
    """A private, read-only copy of one column of finite numbers."""
    try:
        if np.asarray(values).dtype.kind in "mMc":
            raise TypeError
        column = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"{field} must be plain numbers; `read` converts dates and text.") from None
    if column.ndim != 1:
        raise DataError(f"{field} must be one list of numbers, not of shape {column.shape}.")
    reject(np.isnan(column), field, lambda _: "the value is missing. Fill it in or remove the row.")
    reject(np.isinf(column), field, lambda _: "the value is infinite. Give a finite number.")
    return frozen(column)


def durations(values: ArrayLike, field: str) -> NDArray[np.float64]:
    column = numbers(values, field)
    reject(column < 0, field, lambda i: f"{column[i]:g} is negative. Times count up from 0.")
    reject(
        (column > TIME_RANGE[1]) | ((column > 0) & (column < TIME_RANGE[0])),
        field,
        lambda i: f"{column[i]:g} is outside 1e-60 to 1e60. Use another time unit.",
    )
    return column


def ordered(values: ArrayLike, field: str, *, strict: bool) -> NDArray[np.float64]:
    """Times that never go back; with `strict`, the ends of intervals of positive length."""
    column = durations(values, field)
    before = np.concatenate([[0.0], column[:-1]])[: column.size]
    reject(
        column < before,
        field,
        lambda i: (
            f"time goes back from {before[i]:.10g} to {column[i]:.10g}. "
            "Times must be cumulative and in order."
        ),
    )
    if strict:
        if column.size == 0:
            raise DataError(f"{field} is empty. Give at least one interval.")
        reject(
            column == before,
            field,
            lambda i: (
                f"the interval that ends at {column[i]:.10g} has no length. "
                "Give each interval's end, or merge it with its neighbour."
            ),
        )
    return column


def counts(values: ArrayLike, field: str, length: int) -> NDArray[np.int64]:
    column = numbers(values, field)
    same_length(column.size, length, field)
    reject(column < 0, field, lambda i: f"{column[i]:g} is negative. Counts are 0 or more.")
    reject(
        column != np.floor(column),
        field,
        lambda i: f"{column[i]:.10g} is not a whole number. Give a count of failures.",
    )
    reject(
        np.cumsum(np.minimum(column, 2.0 * MAX_COUNT)) > MAX_COUNT,
        field,
        lambda i: f"{column[i]:g} takes the total past the limit of 1e12. Check the column.",
    )
    return frozen(column.astype(np.int64))


def same_length(size: int, length: int, field: str) -> None:
    if size != length:
        raise DataError(f"{field} has {size} values for {length} times. Give one for each.")


def end_of_test(end: float | None, last: float) -> float:
    """The end of observation: as stated, or the last thing seen."""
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
