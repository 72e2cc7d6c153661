"""Records of a test in which bugs stay in until the next debugging time, and can fail again."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_sr.errors import DataError
from bayes_sr.records import base
from bayes_sr.records.base import BaseRecord, Events
from bayes_sr.records.growth import FailureCounts, FailureTimes, intervals_until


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
        base.reject(
            (bugs > seen) | ((bugs == 0) & (seen > 0)),
            "distinct",
            lambda i: (
                f"{seen[i]} failures cannot come from {bugs[i]} distinct bugs. "
                "Count each bug that failed in the period once."
            ),
        )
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
        keep = intervals_until(self.debug_times, time)
        columns = (self.debug_times, self.failures, self.distinct)
        labels = self.labels_until(self.debug_times[keep - 1])
        return PeriodicCounts(*(column[:keep] for column in columns), **labels)

    def columns(self) -> dict[str, Any]:
        return {
            "debug_time": self.debug_times,
            "failures": self.failures,
            "distinct": self.distinct,
        }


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

        anchor = np.full(len(names), -np.inf if keep_open else np.inf)
        (np.maximum if keep_open else np.minimum).at(anchor, codes, when)
        fixes = schedule[np.searchsorted(schedule, anchor)]
        remedy = "If the fix came later, pass --keep-open (keep_open=True)."
        if fix_times is not None:
            own = _own_fix_times(fix_times, codes, names)
            fixes = np.where(np.isnan(own), fixes, np.minimum(own, schedule[-1]))
            if keep_open:
                fixes = np.where(fixes < anchor, schedule[np.searchsorted(schedule, anchor)], fixes)
        base.reject(
            when > fixes[codes],
            "times",
            lambda i: (
                f"bug {names[codes[i]]!r} fails at {when[i]:.10g}, after its fix at "
                f"{fixes[codes[i]]:.10g}. {remedy} "
                "That keeps a bug open until the first fix after its last failure."
            ),
        )
        vars(self).update(
            times=base.frozen(when[order]),
            bugs=base.frozen(codes[order]),
            labels=names,
            debug_times=base.frozen(schedule),
            fix_times=base.frozen(fixes),
        )

    @property
    def end(self) -> float:
        """When observation stopped."""
        return float(self.debug_times[-1])

    @property
    def faults_found(self) -> int:
        return len(self.labels)

    @cached_property
    def hits(self) -> NDArray[np.intp]:
        """How often each bug failed."""
        return np.bincount(self.bugs, minlength=self.faults_found)

    @cached_property
    def first_times(self) -> NDArray[np.float64]:
        """When each bug first failed."""
        return self.times[np.unique(self.bugs, return_index=True)[1]]

    @cached_property
    def renewals(self) -> tuple[NDArray[np.float64], NDArray[np.intp], NDArray[np.float64]]:
        """Each gap between one bug's failures, that bug, and each bug's last wait for its fix.

        A bug's first gap runs from time 0.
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
        return {
            "time": self.times,
            "bug": np.array(self.labels, dtype=object)[self.bugs],
            "fix_time": self.fix_times[self.bugs],
        }


def _identify(bugs: ArrayLike, order: NDArray[np.intp]) -> tuple[NDArray[np.intp], tuple[str, ...]]:
    """Number the bugs by their first failure."""
    import pandas as pd

    column = bugs if isinstance(bugs, np.ndarray) else np.asarray(bugs, dtype=object)
    if column.ndim != 1:
        raise DataError("bugs must be one list, with a name or number for each failure.")
    base.same_length(column.size, order.size, "bugs")
    ranked, names = pd.factorize(column[order])
    codes = np.empty_like(ranked)
    codes[order] = ranked
    text = tuple(map(str, names))
    blank = np.array([*(not name.strip() for name in text), True])  # a missing value has code -1
    base.reject(blank[codes], "bugs", lambda _: "the bug is missing. Name each failure's bug.")
    return codes, text


def _schedule(
    when: NDArray[np.float64], debug_times: ArrayLike | None, end: float | None
) -> NDArray[np.float64]:
    if debug_times is None:
        return np.array([base.end_of_test(end, float(when.max(initial=0.0)))])
    schedule = base.ordered(debug_times, "debug_times", strict=True)
    if end is not None:
        last = base.end_of_test(end, float(when.max(initial=0.0)))
        schedule = np.append(schedule[schedule < last], last)
    base.reject(
        when > schedule[-1],
        "times",
        lambda i: (
            f"the failure at {when[i]:.10g} comes after the last debugging time, "
            f"{schedule[-1]:.10g}. Add a later one, or say when testing stopped with --end."
        ),
    )
    return schedule


def _own_fix_times(
    fix_times: ArrayLike, codes: NDArray[np.intp], names: tuple[str, ...]
) -> NDArray[np.float64]:
    """One fix time for each bug, from a column that has one for each failure."""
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
    base.reject(
        given & (column != own[codes]),
        "fix_times",
        lambda i: (
            f"bug {names[codes[i]]!r} has two fix times, {own[codes[i]]:.10g} and "
            f"{column[i]:.10g}. Give each bug one."
        ),
    )
    return own
