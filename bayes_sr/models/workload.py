"""The conversion of a test's effort into equivalent time.

An interval counts for as long as its effort would take at the usual pace, and an interval with no
effort does not count. The clock of `spectrum` ramps up and drifts in this equivalent time. Its
speed is the pace of effort to the power `elasticity`, of which this conversion supplies the first
power.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.models.predictive import Planned
from bayes_sr.numerics.arrays import Array
from bayes_sr.records import FailureCounts, Record
from bayes_sr.text import counted, listed, number

#: An interval with less than this share of all the effort is too short for the clock to resolve.
_NEXT_TO_NONE = 1e-6


@dataclass(frozen=True, eq=False)
class Workload:
    """A record's counts, with the amount of effort in each interval and the name of its column."""

    record: FailureCounts
    column: str
    amounts: Array

    @classmethod
    def of(cls, record: Record, column: str) -> "Workload":
        """Return the workload in a record's column of effort, after checking that column."""
        if not isinstance(record, FailureCounts):
            raise DataError(
                f"Effort needs the failures counted in intervals, and these data are "
                f"{record.kind_in_words}. Give the columns time, count and {column}."
            )
        if column not in record.covariates:
            raise DataError(
                f"There is no column of effort called {column!r}. The data have "
                f"{listed(record.covariates) or 'none'}. If the file has it, list it in "
                "--covariates, or in covariates= where the file is read."
            )
        amounts = record.covariates[column]
        if amounts.min() < 0:
            raise DataError(
                f"{column!r} is {amounts.min():g} in the interval that ends at "
                f"{record.times[amounts.argmin()]:g}. Effort is an amount of 0 or more."
            )
        if not amounts.any():
            raise DataError(f"{column!r} is 0 in every interval. Name a column that has effort.")
        return cls(record, column, np.where(amounts > _NEXT_TO_NONE * amounts.sum(), amounts, 0.0))

    @property
    def _lengths(self) -> Array:
        return self.record.times - self.record.starts

    @property
    def interval(self) -> float:
        """Return the median length of the record's intervals."""
        return float(np.median(self._lengths))

    @cached_property
    def usual(self) -> float:
        """Return the usual effort per time unit, weighted by effort so that lulls do not count."""
        return float(np.average(self.amounts / self._lengths, weights=self.amounts))

    @property
    def average(self) -> float:
        """Return the total effort divided by the length of the test."""
        return float(self.amounts.sum() / self.record.end)

    def paces_ahead(self, planned: Planned | None) -> tuple[Array, Array]:
        """Return the edges of the coming intervals, and each one's pace of effort over the usual.

        The edges run from the end of the test. After the planned intervals, the pace is the
        average.
        """
        none = np.empty(0)
        ends, amounts = (planned.ends, planned.amounts[self.column]) if planned else (none, none)
        edges = np.unique(np.concatenate([[0.0, np.inf], ends]))
        lengths = np.nan_to_num(np.diff(edges)[: amounts.size], posinf=self.interval)
        return edges, np.append(amounts / lengths, self.average)[: edges.size - 1] / self.usual

    def time_for(self, amount: float, planned: Planned | None) -> float:
        """Return the further time that so much effort takes: infinite if it is never reached."""
        (edges, paces), wanted = self.paces_ahead(planned), amount / self.usual
        done = np.append(0.0, np.cumsum(np.diff(edges[:-1]) * paces[:-1]))
        i = np.searchsorted(done, wanted * (1 - 1e-12)) - 1
        return float(edges[i] + (wanted - done[i]) / paces[i]) if paces[i] else np.inf

    @cached_property
    def _passed(self) -> Array:
        """Return the equivalent time at the start of the test and at the end of each interval."""
        return np.append(0.0, np.cumsum(self.amounts / self.usual))

    def tested_by(self, times: Array) -> Array:
        """Return the equivalent time that has passed by each of the record's own `times`."""
        return np.interp(times, np.append(0.0, self.record.times), self._passed)

    @cached_property
    def tested(self) -> FailureCounts:
        """Return the counts against equivalent time.

        Failures in an interval with no effort go to the last interval that had some, or else the
        first.
        """
        busy = self.amounts > 0
        counts = np.bincount(np.maximum(busy.cumsum() - 1, 0), self.record.counts)
        unit = f"{self.record.unit or 'time units'} at the usual effort"
        return FailureCounts(self._passed[1:][busy], counts, name=self.record.name, unit=unit)

    @property
    def log_paces(self) -> Array:
        """Return the log of the pace of effort over the usual, in each interval of `tested`."""
        return np.log((self.amounts / self._lengths)[self.amounts > 0] / self.usual)

    @property
    def notes(self) -> tuple[str, ...]:
        """Return warnings about how the column of effort was understood."""
        notes, lengths, steps = [], self._lengths, np.diff(self.amounts)
        if idle := int(self.record.counts[self.amounts == 0].sum()):
            notes.append(
                f"Intervals with no {self.column} have {counted(idle, 'failure')}. Each was "
                "counted with the last interval that had some, or else with the first."
            )
        if lengths.max() > 1.5 * lengths.min():
            notes.append(
                f"The intervals are {number(lengths.min())} to {number(lengths.max())} long, and "
                f"{self.column!r} was taken as the amount of effort in each. If it is a level, "
                "such as testers, multiply it by the interval's length."
            )
        if steps.size >= 5 and steps.min() >= 0 and np.mean(steps > 0) > 0.5:
            notes.append(
                f"{self.column!r} only ever rises. If it is a running total, the answer is too "
                "hopeful: give the amount in each interval instead."
            )
        return tuple(notes)
