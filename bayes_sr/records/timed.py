"""The four records of a test that runs over time.

In `FailureTimes` and `FailureCounts`, each bug is fixed as soon as it fails. In `PeriodicEvents`
and `PeriodicCounts`, a bug stays in until the next debugging time, and so can fail again.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_sr.errors import DataError
from bayes_sr.records import base
from bayes_sr.records.base import BaseRecord


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Events(BaseRecord):
    """A record with the time of each failure, in order."""

    times: NDArray[np.float64]

    @property
    def n_failures(self) -> int:
        return int(self.times.size)

    @property
    def last_failure(self) -> float:
        """The time of the last failure, or 0 if there was none."""
        return float(self.times.max(initial=0.0))

    @property
    def resolution(self) -> float:
        """The step of the clock, taken as the smallest gap between two different readings."""
        steps = np.diff(np.unique(np.concatenate([[0.0, self.end], self.times])))
        return float(steps[steps > 1e-13 * self.end].min())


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
        """Whether observation stopped at the moment of the last failure."""
        return bool(self.times.size and self.times[-1] == self.end)

    def detections(self) -> "FailureTimes":
        return self

    def until(self, time: float) -> "FailureTimes":
        seen = self.times[self.times <= time]
        return FailureTimes(seen, min(time, self.end), **self.labels_until(time))

    def binned(self, ends: ArrayLike) -> "FailureCounts":
        """Return the failures counted in the intervals that end at `ends`."""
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
        seen = base.counts(counts, "counts", ends.size)
        vars(self).update(times=ends, counts=seen, covariates=extra)

    @property
    def end(self) -> float:
        """The end of the last interval."""
        return float(self.times[-1])

    @property
    def n_failures(self) -> int:
        return int(self.counts.sum())

    @property
    def starts(self) -> NDArray[np.float64]:
        """The start of each interval."""
        return np.concatenate([[0.0], self.times[:-1]])

    @property
    def last_failure(self) -> float:
        """The end of the last interval that had a failure, or 0 if none did."""
        return float(self.times[self.counts > 0].max(initial=0.0))

    def detections(self) -> "FailureCounts":
        return self

    def until(self, time: float) -> "FailureCounts":
        keep = _intervals_until(self.times, time)
        covariates = {key: column[:keep] for key, column in self.covariates.items()}
        labels = self.labels_until(self.times[keep - 1])
        return FailureCounts(self.times[:keep], self.counts[:keep], covariates, **labels)

    def columns(self) -> dict[str, Any]:
        return {"time": self.times, "count": self.counts, **self.covariates}


@dataclass(frozen=True, eq=False, repr=False, init=False)
class PeriodicCounts(BaseRecord):
    """A record of the failures and bugs in each period between fixes. `read` gives one too.

    Args:
        debug_times: the end of each period, when the bugs that failed in it were fixed.
        failures: the failures in each period, with repeats.
        distinct: the different bugs behind them.
        **labels: any of `name`, `unit`, `start`, `source` and `notes`.

    Attributes:
        kind: "periodic-counts".
        name: a label for output.
        unit: the unit of time, in the plural ("hours"), where it is known.
        start: when testing began, such as "2025-01-13". With it, results speak in dates.
        source: where the data come from, or how their file was read.
        notes: what had to be assumed. A fit repeats each as a warning.

    Examples:
        >>> import bayes_sr as sr
        >>> sr.PeriodicCounts([100, 200, 300], failures=[9, 4, 1], distinct=[5, 3, 1])
        <PeriodicCounts: 14 failures from 9 bugs, ending at 300>
    """

    kind = "periodic-counts"
    periodic = True

    debug_times: NDArray[np.float64]
    failures: NDArray[np.int64]
    distinct: NDArray[np.int64]

    def __init__(
        self, debug_times: ArrayLike, failures: ArrayLike, distinct: ArrayLike, **labels: Any
    ) -> None:
        super().__init__(**labels)
        ends = base.ordered(debug_times, "debug_times", strict=True)
        seen = base.counts(failures, "failures", ends.size)
        bugs = base.counts(distinct, "distinct", ends.size)
        impossible = (bugs > seen) | ((bugs == 0) & (seen > 0))
        problem = "{} failures cannot come from {} distinct bugs."
        remedy = "Count each bug that failed in the period once."
        base.reject(impossible, "distinct", f"{problem} {remedy}", seen, bugs)
        vars(self).update(debug_times=ends, failures=seen, distinct=bugs)

    @property
    def end(self) -> float:
        """The last debugging time."""
        return float(self.debug_times[-1])

    @property
    def n_failures(self) -> int:
        return int(self.failures.sum())

    @property
    def faults_found(self) -> int:
        return int(self.distinct.sum())

    def detections(self) -> FailureCounts:
        return FailureCounts(self.debug_times, self.distinct, **self.labels_to_keep)

    def until(self, time: float) -> "PeriodicCounts":
        keep = _intervals_until(self.debug_times, time)
        columns = (self.debug_times, self.failures, self.distinct)
        labels = self.labels_until(self.debug_times[keep - 1])
        return PeriodicCounts(*(column[:keep] for column in columns), **labels)

    def columns(self) -> dict[str, Any]:
        counts = {"failures": self.failures, "distinct": self.distinct}
        return {"debug_time": self.debug_times, **counts}


@dataclass(frozen=True, eq=False, repr=False, init=False)
class PeriodicEvents(Events):
    """A record of each failure's time and the bug behind it. `read` gives one too.

    A bug is fixed at the first debugging time at or after its first failure, and a later failure of
    it is an error.

    Args:
        times: the time of each failure, in any order.
        bugs: a name or number for each failure's bug.
        debug_times: when bugs were fixed. With none, the test is one period.
        end: when observation stopped, by default the last debugging time. It counts as a debugging
            time, and later ones play no part.
        fix_times: for each failure, its bug's own fix time. NaN leaves the bug to the schedule.
        keep_open: fix a bug at the first debugging time at or after its last failure.
        **labels: any of `name`, `unit`, `start`, `source` and `notes`.

    Attributes:
        times: the failure times, sorted.
        bugs: for each failure, its bug's position in `labels`.
        labels: the bugs' names, in order of first failure.
        fix_times: for each bug, when it was fixed, or the end if it was still open.
        kind: "periodic-events".
        name: a label for output.
        unit: the unit of time, in the plural ("hours"), where it is known.
        start: when testing began, such as "2025-01-13". With it, results speak in dates.
        source: where the data come from, or how their file was read.
        notes: what had to be assumed. A fit repeats each as a warning.

    Examples:
        >>> import bayes_sr as sr
        >>> log = sr.PeriodicEvents([2, 5, 7, 14], ["A", "B", "A", "C"], debug_times=[10, 20])
        >>> log.faults_found, log.fix_times.tolist()
        (3, [10.0, 10.0, 20.0])
    """

    kind = "periodic-events"
    periodic = True

    bugs: NDArray[np.intp]
    labels: tuple[str, ...]
    debug_times: NDArray[np.float64]
    fix_times: NDArray[np.float64]

    def __init__(
        self,
        times: ArrayLike,
        bugs: ArrayLike,
        debug_times: ArrayLike | None = None,
        *,
        end: float | None = None,
        fix_times: ArrayLike | None = None,
        keep_open: bool = False,
        **labels: Any,
    ) -> None:
        super().__init__(**labels)
        when = base.durations(times, "times")
        order = np.argsort(when, kind="stable")
        codes, names = _identify(bugs, order)
        schedule = _schedule(when, debug_times, end)

        # A bug's fix is scheduled after its first failure or, with `keep_open`, after its last.
        anchor = np.full(names.size, -np.inf if keep_open else np.inf)
        (np.maximum if keep_open else np.minimum).at(anchor, codes, when)
        fixes = scheduled = schedule[np.searchsorted(schedule, anchor)]
        if fix_times is not None:
            own = _own_fix_times(fix_times, codes, names)
            fixes = np.where(np.isnan(own), scheduled, np.minimum(own, schedule[-1]))
            if keep_open:
                fixes = np.where(fixes < anchor, scheduled, fixes)
        problem = (
            "bug {!r} fails at {:.10g}, after its fix at {:.10g}. "
            "If the fix came later, pass --keep-open (keep_open=True). "
            "That keeps a bug open until the first fix after its last failure."
        )
        base.reject(when > fixes[codes], "times", problem, names[codes], when, fixes[codes])
        vars(self).update(
            times=base.frozen(when[order]),
            bugs=base.frozen(codes[order]),
            labels=tuple(names),
            debug_times=base.frozen(schedule),
            fix_times=base.frozen(fixes),
        )

    @property
    def end(self) -> float:
        """The time at which observation stopped."""
        return float(self.debug_times[-1])

    @property
    def faults_found(self) -> int:
        return len(self.labels)

    @cached_property
    def hits(self) -> NDArray[np.intp]:
        """The number of times that each bug failed."""
        return np.bincount(self.bugs, minlength=self.faults_found)

    @cached_property
    def first_times(self) -> NDArray[np.float64]:
        """The time of each bug's first failure."""
        return self.times[np.unique(self.bugs, return_index=True)[1]]

    @cached_property
    def renewals(self) -> tuple[NDArray[np.float64], NDArray[np.intp], NDArray[np.float64]]:
        """The gaps between the failures of each bug, as a renewal process.

        The three arrays are every gap, the bug that it belongs to, and each bug's time from its
        last failure to its fix. A bug's first gap runs from time 0.
        """
        order = np.argsort(self.bugs, kind="stable")
        times, bugs = self.times[order], self.bugs[order]
        gaps = np.where(np.diff(bugs, prepend=-1) > 0, times, np.diff(times, prepend=0.0))
        return gaps, bugs, self.fix_times - times[np.cumsum(self.hits) - 1]

    def detections(self) -> FailureTimes:
        return FailureTimes(self.first_times, self.end, **self.labels_to_keep)

    def until(self, time: float) -> "PeriodicEvents":
        keep = self.times <= time
        bugs = self.bugs[keep]
        earlier = self.debug_times[self.debug_times < time]
        return PeriodicEvents(
            self.times[keep],
            np.array(self.labels, dtype=object)[bugs],
            earlier if earlier.size else None,
            end=min(time, self.end),
            fix_times=self.fix_times[bugs],
            **self.labels_until(time),
        )

    def columns(self) -> dict[str, Any]:
        names = np.array(self.labels, dtype=object)[self.bugs]
        return {"time": self.times, "bug": names, "fix_time": self.fix_times[self.bugs]}


def _intervals_until(ends: NDArray[np.float64], time: float) -> int:
    """Return how many intervals have ended by `time`. It is an error if none has."""
    keep = int(np.searchsorted(ends, time * (1 + 1e-12), side="right"))
    if keep == 0:
        raise DataError(f"No interval has ended by {time:g}. Cut at {ends[0]:g} or later.")
    return keep


def _identify(bugs: ArrayLike, order: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[Any]]:
    """Return the number of each failure's bug, and the bugs' names, in order of first failure.

    `order` sorts the failures by time.
    """
    import pandas as pd

    column = bugs if isinstance(bugs, np.ndarray) else np.asarray(bugs, dtype=object)
    if column.ndim != 1:
        raise DataError("bugs must be one list, with a name or number for each failure.")
    base.same_length(column.size, order.size, "bugs")
    ranked, names = pd.factorize(column[order])
    codes = np.empty_like(ranked)
    codes[order] = ranked
    text = np.array(list(map(str, names)), dtype=object)
    blank = np.array([*(not name.strip() for name in text), True])  # a missing value has code -1
    base.reject(blank[codes], "bugs", "the bug is missing. Name each failure's bug.")
    return codes, text


def _schedule(
    when: NDArray[np.float64], debug_times: ArrayLike | None, end: float | None
) -> NDArray[np.float64]:
    """Return the debugging times, of which the last is the end of observation."""
    if debug_times is None:
        return np.array([base.end_of_test(end, float(when.max(initial=0.0)))])
    schedule = base.ordered(debug_times, "debug_times", strict=True)
    if end is not None:
        last = base.end_of_test(end, float(when.max(initial=0.0)))
        schedule = np.append(schedule[schedule < last], last)
    problem = f"the failure at {{:.10g}} comes after the last debugging time, {schedule[-1]:.10g}."
    remedy = "Add a later one, or say when testing stopped with --end."
    base.reject(when > schedule[-1], "times", f"{problem} {remedy}", when)
    return schedule


def _own_fix_times(
    fix_times: ArrayLike, codes: NDArray[np.intp], names: NDArray[Any]
) -> NDArray[np.float64]:
    """Return one fix time for each bug, from a column that has one for each failure."""
    try:
        column = np.asarray(fix_times, dtype=float)
    except (TypeError, ValueError):
        raise DataError("fix_times must be numbers, with NaN where a bug has none.") from None
    given = ~np.isnan(column)
    base.durations(np.where(given & (column != np.inf), column, 0.0), "fix_times")
    base.same_length(column.size, codes.size, "fix_times")
    own = np.full(len(names), np.nan)
    bugs, first = np.unique(codes[given], return_index=True)
    own[bugs] = column[given][first]
    differs = given & (column != own[codes])
    problem = "bug {!r} has two fix times, {:.10g} and {:.10g}. Give each bug one."
    base.reject(differs, "fix_times", problem, names[codes], own[codes], column)
    return own
