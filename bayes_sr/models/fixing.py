"""The time from a bug's report to its fix, as a censored likelihood.

The hazard of a fix is proportional to (1 + age / scale) ** −decay. With a decay of 0 the wait is
exponential, and above 1 some bugs are never fixed. `cumulative` is the hazard summed over an age
of one test length, which makes every parameter free of the time unit.
"""

import math
from dataclasses import dataclass
from typing import Generic

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.numerics.arrays import Array, Namespace, T
from bayes_sr.records import Record

NAME = "time-to-fix"
NO_DATES = "Export each bug's date of resolution too, or name it with --column fix_time=NAME."


@dataclass(frozen=True)
class FixLaw(Generic[T]):
    """Ages, and `scale`, are in lengths of the test."""

    xp: Namespace[T]
    cumulative: T
    scale: T
    decay: T

    @property
    def _power(self) -> T:
        return self.xp.where(self.xp.abs(1 - self.decay) < 1e-7, 1e-7, 1 - self.decay)

    def _log_stretch(self, age: T | Array | float) -> T:
        """log(1 + age / scale). PyMC 5 would never finish rewriting a division of ages of 0."""
        return self.xp.log(self.xp.asarray(age) + self.scale) - self.xp.log(self.scale)

    def _integral(self, age: T | Array | float) -> T:
        xp, power = self.xp, self._power
        return xp.expm1(power * self._log_stretch(age)) * (self.scale / power)

    def cumulative_hazard(self, age: T | Array) -> T:
        return self._integral(age) * (self.cumulative / self._integral(1.0))

    def age_at(self, hazard: T) -> T:
        """The inverse. It is infinite for a hazard that is never reached."""
        xp = self.xp
        grown = hazard / self.cumulative * self._integral(1.0) * self._power / self.scale
        age = self.scale * xp.expm1(xp.log1p(xp.maximum(grown, 1e-15 - 1)) / self._power)
        return xp.where(grown > -1, age, math.inf)

    def log_hazard(self, age: T | Array) -> T:
        xp = self.xp
        at_first = xp.log(self.cumulative / self._integral(1.0))
        return at_first - self.decay * self._log_stretch(age)

    def log_likelihood(self, entry: T | Array, age: T | Array, fixed: T) -> T:
        """Of each bug that was watched from the age `entry`, and fixed or still open at `age`."""
        exposure = self.cumulative_hazard(age) - self.cumulative_hazard(entry)
        return fixed * self.log_hazard(age) - exposure


@dataclass(frozen=True, eq=False)
class Waits:
    """The bugs that were open at some time in the test, with their ages in its lengths.

    Only that time counts, so that the pace of fixes is this test's.

    Attributes:
        entry: the age at the start of the test, or 0.
        age: at the fix, or now.
        limit: now, whether or not it was fixed.
    """

    entry: Array
    age: Array
    fixed: Array
    limit: Array

    @classmethod
    def of(cls, record: Record) -> "Waits":
        tracker = record.tracker
        if not (tracker and tracker.dated and tracker.fixed is not None):
            raise DataError(f"The data do not say when bugs were fixed. {NO_DATES}")
        now = tracker.fixed[np.isfinite(tracker.fixed)].max(initial=record.end)
        watched = tracker.fixed >= 0
        reported, fixed = tracker.reported[watched], tracker.fixed[watched]
        entry, age, limit = (
            np.maximum(time - reported, 0.0) / record.end
            for time in (0.0, np.minimum(fixed, now), now)
        )
        return cls(entry, age, np.isfinite(fixed), limit)
