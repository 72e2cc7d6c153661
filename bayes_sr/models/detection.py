"""Models in which faults are found independently, each at a time drawn from one distribution."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bayes_sr.models.base import Size
from bayes_sr.models.curves import Curve, log_difference
from bayes_sr.models.laws import Exponential, Law
from bayes_sr.models.parameters import Stats, Theta, log_rest, statistics_of
from bayes_sr.models.predictive import Predictive
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.numerics.distributions import draw_counts
from bayes_sr.records import FailureTimes, Record


@dataclass(frozen=True, kw_only=True)
class Detection(Curve):
    """A model with the mean curve m(t) = a·F(t), where F is the distribution function of `law`.

    The number of faults is Poisson with mean a, or is exactly ν if the size is a count.
    """

    law: Law

    def statistics(self, record: Any) -> Stats:
        exponential = self.size is not Size.TIED and isinstance(self.law, Exponential)
        if not (exponential and isinstance(record, FailureTimes) and record.times.any()):
            return super().statistics(record)
        # The exponential's log density is linear in time, so the mean stands for every failure.
        mean, count = np.log([record.times.mean()]), np.array([float(record.n_failures)])
        return statistics_of(record, log_times=mean, weights=count)

    def predictive(self, stats: Stats, theta: Theta, seed: int) -> Predictive:
        if self.size is Size.COUNT:
            return CountedPredictive(stats, theta, seed, self)
        return super().predictive(stats, theta, seed)

    def log_cumhaz(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        """Return the log of one fault's cumulative hazard by time t."""
        return self.law.log_cumhaz(xp, theta.log_rate + log_t, *self.law_shapes(theta))

    def log_pdf(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        """Return the log density of the time at which one fault first fails."""
        z = theta.log_rate + log_t
        return theta.log_rate + self.law.log_pdf(xp, z, *self.law_shapes(theta))

    def log_mean(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        return theta.log_size + xp.log_chance(self.log_cumhaz(xp, theta, log_t))

    def log_slope(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        return theta.log_size + self.log_pdf(xp, theta, log_t)

    def log_increase(self, xp: Namespace[T], theta: Theta[T], low: T, high: T, first: T) -> T:
        before, after = self.log_cumhaz(xp, theta, low), self.log_cumhaz(xp, theta, high)
        during = xp.log_chance(log_difference(xp, before, after, first))
        return theta.log_size + during - (1 - first) * xp.exp(before)

    @quiet()
    def log_time_of(self, theta: Theta, log_count: Array) -> Array:
        log_cdf = log_count - theta.log_size
        log_h = NUMPY.log_hazard(np.where(log_cdf < 0, log_cdf, -1.0))
        z = self.law.quantile(NUMPY, log_h, *self.law_shapes(theta))
        return np.where(log_cdf < 0, z - theta.log_rate, np.inf)

    def left_after(self, theta: Theta, times: Array | float) -> Array:
        return np.exp(theta.log_size - self.hazards(theta, np.asarray(times)))

    def equal_faults(self, record: Record) -> tuple[float, float] | None:
        equal = self.size is Size.COUNT and isinstance(self.law, Exponential)
        if not (equal and isinstance(record, FailureTimes)):
            return None
        return record.end, float((record.end - record.times).sum() / record.end)

    @quiet()
    def risk(self, stats: Stats, theta: Theta, ahead: Array | float) -> Array:
        """Return the cumulative hazard ahead. For a count, that is ν − M times one fault's."""
        if self.size is not Size.COUNT:
            return super().risk(stats, theta, ahead)
        end = stats.record.end
        now, then = (self.log_cumhaz(NUMPY, theta, np.log(t)) for t in (end, end + ahead))
        per_fault = np.where(
            np.asarray(ahead) > 0, log_difference(NUMPY, now, then, np.zeros(())), -np.inf
        )
        return np.exp(log_rest(stats.found, theta) + per_fault)

    @quiet()
    def intensity(self, stats: Stats, theta: Theta, ahead: Array | float = 0.0) -> Array:
        if self.size is not Size.COUNT:
            return super().intensity(stats, theta, ahead)
        log_t = np.log(stats.record.end + np.asarray(ahead))
        per_fault = self.log_pdf(NUMPY, theta, log_t) + np.exp(self.log_cumhaz(NUMPY, theta, log_t))
        return np.exp(log_rest(stats.found, theta) + per_fault)

    @quiet()
    def hazards(self, theta: Theta, times: Array | float) -> Array:
        """Return one fault's cumulative hazard at each time."""
        return np.where(times > 0, np.exp(self.log_cumhaz(NUMPY, theta, np.log(times))), 0.0)

    def _is_countable(self, theta: Theta) -> bool:
        """Return whether the number of bugs found can be drawn as a binomial count.

        Beyond 10¹⁵ faults the total overflows an integer, and a Poisson count is as good.
        """
        return self.size is Size.COUNT and bool(np.all(theta.log_size < 34.5))

    def draw_found(self, rng: np.random.Generator, theta: Theta, expected: float) -> int:
        if not self._is_countable(theta):
            return super().draw_found(rng, theta, expected)
        total = round(float(np.exp(theta.log_size)))
        return int(rng.binomial(total, min(expected / total, 1.0))) if total else 0

    def replicate(self, rng: np.random.Generator, stats: Stats, theta: Theta, ends: Array) -> Array:
        if not self._is_countable(theta):
            return super().replicate(rng, stats, theta, ends)
        each = theta.but(log_size=0.0).columns(NUMPY)
        shares = self.increase(each, np.append(0.0, ends[:-1]), ends) * (1 - 1e-12)
        shares = np.concatenate([shares, np.zeros_like(shares[..., :1])], axis=-1)
        total = np.round(np.exp(theta.log_size)).astype(np.int64)
        return rng.multinomial(total, shares)[..., :-1]


#: Beyond this many hidden bugs, a binomial count is drawn as a Poisson one.
_HUGE = 1e12


@dataclass(frozen=True, eq=False)
class CountedPredictive(Predictive):
    """The future of a whole number of hidden bugs, each of which is found independently."""

    model: Detection

    @cached_property
    def hidden(self) -> Array:
        """Return the number of bugs still hidden at the end of the test, for each draw."""
        return np.maximum(np.round(np.exp(self.each.log_size)) - self.stats.found, 0.0)

    @cached_property
    def _distinct(self) -> tuple[Theta, Array]:
        """Return the distinct values of θ, each with one bug hidden, and the index of each draw's.

        Draws from a grid share few values, and some distributions need a quadrature for each one.
        """
        own_to_each = "log_size", "remaining", "amplitude", "batch"
        names = [name for name in self.theta if name not in own_to_each]
        table = np.column_stack([self.theta[name] for name in names])
        nodes, which = np.unique(table, axis=0, return_inverse=True)
        distinct = Theta(dict(zip(names, nodes.T[..., None], strict=True)))
        return distinct.but(log_size=math.log(self.stats.found + 1.0)), which.ravel()

    def _hazard(self, ahead: Array) -> Array:
        """Return one hidden bug's cumulative hazard over each time `ahead` after the test."""
        one, which = self._distinct
        return self.model.risk(self.stats, one, ahead)[which]

    def _risk_of_one(self, ahead: Array, mission: float | None) -> Array:
        """Return one hidden bug's cumulative hazard over a mission, or with None its rate."""
        if mission is None:
            one, which = self._distinct
            return self.model.intensity(self.stats, one, ahead)[which]
        return np.fmax(self._hazard(ahead + mission) - self._hazard(ahead), 0.0)

    @quiet()
    def _thinned(self, rng: np.random.Generator, bugs: Array, hazard: Array) -> Array:
        """Draw how many of the bugs show under this cumulative hazard. All do if it overflowed."""
        small, chance = bugs < _HUGE, np.nan_to_num(-np.expm1(-np.maximum(hazard, 0.0)), nan=1.0)
        exact = rng.binomial(np.where(small, bugs, 0).astype(np.int64), chance)
        if small.all():
            return exact.astype(float)
        return np.where(small, exact, np.minimum(draw_counts(rng, bugs * chance, 0.0), bugs))

    def expected(self, ahead: Array) -> Array:
        return -self.hidden * np.expm1(-self._hazard(ahead))

    def new(self, ahead: Array) -> Array:
        return self._thinned(self.rng(), self.hidden, self._hazard(ahead))

    @quiet()
    def path(self, ahead: Array) -> Array:
        rng, found = self.rng(), [0 * self.hidden]
        for step in np.diff(self._hazard(ahead), prepend=0.0).T:
            found.append(found[-1] + self._thinned(rng, self.hidden - found[-1], step[:, None]))
        return np.hstack(found[1:])

    def left(self, ahead: Array) -> Array:
        return self.hidden - self.path(ahead)

    @quiet()
    def escaped(self, ahead: Array, life: float) -> Array:
        return self._thinned(self.rng(3), self.left(ahead), self._risk_of_one(ahead, life))

    @quiet()
    def p_new(self, count: int, ahead: float) -> float:
        hazard, rest = self._hazard(np.array([ahead])), self.hidden - count
        log_p = NUMPY.log_falling(np.maximum(rest, 0), count) - math.lgamma(count + 1)
        log_p += special.xlogy(count, -np.expm1(-hazard)) - np.where(rest > 0, rest * hazard, 0)
        return float(np.where(rest >= 0, np.exp(log_p), 0.0).mean())

    def _usual_hazard(self, hazards: Array) -> Array:
        """Return the model's own cumulative hazard at the times when `_hazard` reaches these.

        The two differ only in a subclass that changes the pace of further testing.
        """
        return hazards

    @quiet()
    def arrivals(self, k: int) -> Array:
        left, model = self.hidden - np.arange(k), self.model
        steps = self.rng().exponential(size=left.shape) / np.maximum(left, 1)
        now = model.log_hazard(NUMPY, self.stats, self.each)
        log_h = np.logaddexp(now, np.log(self._usual_hazard(steps.cumsum(axis=1))))
        z = model.law.quantile(NUMPY, log_h, *model.law_shapes(self.each))
        waits = np.maximum(np.exp(z - self.each.log_rate) - self.end, 0.0)
        return np.where((left > 0) & ~np.isnan(waits), waits, np.inf)

    @quiet()
    def risk(self, ahead: Array, mission: float | None) -> Array:
        left = self.left(ahead)
        return np.where(left > 0, left * self._risk_of_one(ahead, mission), 0.0)

    @quiet()
    def p_risk_at_most(self, bound: float, ahead: Array, mission: float | None) -> Array:
        return self.p_left_at_most(np.floor(bound / self._risk_of_one(ahead, mission)), ahead)

    @quiet()
    def p_left_at_most(self, count: Array | int, ahead: Array) -> Array:
        count, found = np.fmin(count, 1e300), -np.expm1(-self._hazard(ahead))
        below = special.betainc(np.maximum(self.hidden - count, 1), count + 1, found)
        return np.where(self.hidden <= count, 1.0, below)
