"""Records of a test in which each bug is fixed as soon as it fails."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_sr.errors import DataError
from bayes_sr.records import base
from bayes_sr.records.base import BaseRecord, Events


@dataclass(frozen=True, eq=False, repr=False, init=False)
class FailureTimes(Events):
    """A record of when each failure came, with each bug fixed at once. `read` gives one too.

    Args:
        times: the cumulative time of each failure, in order.
        end: when observation stopped, by default at the last failure.
        **labels: any of `name`, `unit`, `start`, `source` and `notes`.

    Attributes:
        kind: "failure-times".
        name: a label for output.
        unit: the unit of time, in the plural ("hours"), where it is known.
        start: when testing began, such as "2025-01-13". With it, results speak in dates.
        source: where the data come from, or how their file was read.
        notes: what had to be assumed. A fit repeats each as a warning.

    Examples:
        >>> import bayes_sr as sr
        >>> test = sr.FailureTimes([3, 8, 19, 52], end=100, unit="hours")
        >>> test.gaps.tolist(), test.until(20).n_failures
        ([3.0, 5.0, 11.0, 33.0], 3)
    """

    kind = "failure-times"

    end: float

    def __init__(self, times: ArrayLike, end: float | None = None, **labels: Any) -> None:
        super().__init__(**labels)
        column = base.ordered(times, "times", strict=False)
        end = base.end_of_test(end, float(column.max(initial=0.0)))
        vars(self).update(times=column, end=end)

    @classmethod
    def from_gaps(cls, gaps: ArrayLike, end: float | None = None, **labels: Any) -> "FailureTimes":
        """Build the record from the times between failures."""
        times = np.cumsum(base.durations(gaps, "gaps"))
        if end is not None and times.size and np.isclose(end, times[-1], rtol=1e-12, atol=0):
            times = np.minimum(times, end)  # summing decimals can overshoot by a rounding error
        return cls(times, end, **labels)

    @property
    def gaps(self) -> NDArray[np.float64]:
        """The times between failures. The first runs from 0."""
        return np.diff(self.times, prepend=0.0)

    @property
    def ends_at_failure(self) -> bool:
        return bool(self.times.size and self.times[-1] == self.end)

    def detections(self) -> "FailureTimes":
        return self

    def until(self, time: float) -> "FailureTimes":
        return FailureTimes(
            self.times[self.times <= time], min(time, self.end), **self.labels_until(time)
        )

    def binned(self, ends: ArrayLike) -> "FailureCounts":
        """The failures counted in the intervals that end at `ends`."""
        marks = np.asarray(ends, dtype=float)
        seen = np.searchsorted(self.times, marks, side="right")
        labels = self.labels_until(marks.max(initial=0.0))
        return FailureCounts(ends, np.diff(seen, prepend=0), **labels)

    def columns(self) -> dict[str, Any]:
        return {"time": self.times}


@dataclass(frozen=True, eq=False, repr=False, init=False)
class FailureCounts(BaseRecord):
    """A record of the failures in consecutive intervals. `read` gives one too.

    Args:
        times: the end of each interval. The first starts at 0.
        counts: the failures in each.
        covariates: maps a name to one value for each interval, such as the effort spent in it.
        **labels: any of `name`, `unit`, `start`, `source` and `notes`.

    Attributes:
        kind: "failure-counts".
        name: a label for output.
        unit: the unit of time, in the plural ("hours"), where it is known.
        start: when testing began, such as "2025-01-13". With it, results speak in dates.
        source: where the data come from, or how their file was read.
        notes: what had to be assumed. A fit repeats each as a warning.

    Examples:
        >>> import bayes_sr as sr
        >>> weeks = sr.FailureCounts([1, 2, 3], [9, 4, 1], {"hours": [40, 35, 40]}, unit="weeks")
        >>> weeks.n_failures, weeks.end
        (14, 3.0)
    """

    kind = "failure-counts"

    times: NDArray[np.float64]
    counts: NDArray[np.int64]
    covariates: dict[str, NDArray[np.float64]]

    def __init__(
        self,
        times: ArrayLike,
        counts: ArrayLike,
        covariates: Mapping[str, ArrayLike] | None = None,
        **labels: Any,
    ) -> None:
        super().__init__(**labels)
        ends = base.ordered(times, "times", strict=True)
        extra = {str(k): base.numbers(v, str(k)) for k, v in (covariates or {}).items()}
        for key, column in extra.items():
            if key in ("time", "count"):
                raise DataError(f"A covariate cannot be called {key!r}. Give it another name.")
            base.same_length(column.size, ends.size, key)
        vars(self).update(
            times=ends, counts=base.counts(counts, "counts", ends.size), covariates=extra
        )

    @property
    def end(self) -> float:
        """The end of the last interval."""
        return float(self.times[-1])

    @property
    def n_failures(self) -> int:
        return int(self.counts.sum())

    @property
    def starts(self) -> NDArray[np.float64]:
        return np.concatenate([[0.0], self.times[:-1]])

    @property
    def last_failure(self) -> float:
        """The end of the last interval that had one, or 0."""
        return float(self.times[self.counts > 0].max(initial=0.0))

    def detections(self) -> "FailureCounts":
        return self

    def until(self, time: float) -> "FailureCounts":
        keep = intervals_until(self.times, time)
        covariates = {key: column[:keep] for key, column in self.covariates.items()}
        labels = self.labels_until(self.times[keep - 1])
        return FailureCounts(self.times[:keep], self.counts[:keep], covariates, **labels)

    def columns(self) -> dict[str, Any]:
        return {"time": self.times, "count": self.counts, **self.covariates}


def intervals_until(ends: NDArray[np.float64], time: float) -> int:
    """How many intervals have ended by `time`."""
    keep = int(np.searchsorted(ends, time * (1 + 1e-12), side="right"))
    if keep == 0:
        raise DataError(f"No interval has ended by {time:g}. Cut at {ends[0]:g} or later.")
    return keep
