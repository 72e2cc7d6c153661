"""What every kind of record has in common."""

import copy
import datetime as dt
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from bayes_sr.records import units
from bayes_sr.records.calendar import Calendar, checked_start
from bayes_sr.records.notes import Note, doubtful
from bayes_sr.records.origin import Origin
from bayes_sr.records.tracker import Tracker

if TYPE_CHECKING:
    import pandas as pd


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
        if not (self.start and (seconds := units.seconds_in(self.unit))):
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
