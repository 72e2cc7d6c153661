"""The time from a bug's report to its fix, as a censored likelihood.

The hazard of a fix is proportional to (1 + age / scale) ** −decay. With a decay of 0 the wait is
exponential, and with a decay above 1 some bugs are never fixed. Ages are measured in lengths of the
test, which makes every parameter free of the time unit.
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
    """The distribution of a bug's age when it is fixed.

    Attributes:
        xp: the array functions of NumPy or PyTensor.
        cumulative: the cumulative hazard of a fix by the age of one test length.
        scale: the age at which the hazard starts to fall, in lengths of the test.
        decay: the power with which it falls.
    """

    xp: Namespace[T]
    cumulative: T
    scale: T
    decay: T

    @property
    def _power(self) -> T:
        """Return 1 − decay, kept away from 0 because the formulas divide by it."""
        return self.xp.where(self.xp.abs(1 - self.decay) < 1e-7, 1e-7, 1 - self.decay)

    def _log_stretch(self, age: T | Array | float) -> T:
        """Return log(1 + age / scale).

        It is written as a difference because PyMC 5 never finishes rewriting a division of ages of
        0.
        """
        return self.xp.log(self.xp.asarray(age) + self.scale) - self.xp.log(self.scale)

    def _integral(self, age: T | Array | float) -> T:
        """Return the integral of (1 + age / scale) ** −decay from 0 to `age`."""
        xp, power = self.xp, self._power
        return xp.expm1(power * self._log_stretch(age)) * (self.scale / power)

    def cumulative_hazard(self, age: T | Array) -> T:
        """Return −log of the chance that a bug is still open at this age."""
        return self._integral(age) * (self.cumulative / self._integral(1.0))

    def age_at(self, hazard: T) -> T:
        """Return the age at which the cumulative hazard reaches `hazard`, or inf if never."""
        xp = self.xp
        grown = hazard / self.cumulative * self._integral(1.0) * self._power / self.scale
        age = self.scale * xp.expm1(xp.log1p(xp.maximum(grown, 1e-15 - 1)) / self._power)
        return xp.where(grown > -1, age, math.inf)

    def log_hazard(self, age: T | Array) -> T:
        """Return the log of the rate at which open bugs of this age are fixed."""
        xp = self.xp
        at_first = xp.log(self.cumulative / self._integral(1.0))
        return at_first - self.decay * self._log_stretch(age)

    def log_likelihood(self, entry: T | Array, age: T | Array, fixed: T) -> T:
        """Return the log-likelihood of each bug that was watched from the age `entry` to `age`.

        `fixed` is 1 for a bug that was fixed at that age, and 0 for one that was still open.
        """
        exposure = self.cumulative_hazard(age) - self.cumulative_hazard(entry)
        return fixed * self.log_hazard(age) - exposure


@dataclass(frozen=True, eq=False)
class Waits:
    """The bugs that were open at some time during the test, with their ages in lengths of the test.

    Only the time during the test counts, so that the pace of fixes is that of this test.

    Attributes:
        entry: each bug's age at the start of the test, or 0 if it was reported later.
        age: its age when it was fixed, or now if it is still open.
        fixed: whether it was fixed.
        limit: its age now, whether or not it was fixed.
    """

    entry: Array
    age: Array
    fixed: Array
    limit: Array

    @classmethod
    def of(cls, record: Record) -> "Waits":
        """Return the waits in a record, or raise an error if it has no dates of fixes."""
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
