"""Poisson processes defined by a mean curve m(t), the number of bugs expected by time t.

These models take failure times or counts. To fit a long record quickly, they can condense it to a
few weighted times or intervals that have almost the same likelihood.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from bayes_sr.models.base import Process, Size
from bayes_sr.models.parameters import Stats, Theta, check_simulated, off_zero, statistics_of
from bayes_sr.models.predictive import Predictive
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.numerics.distributions import compress, draw_counts, gauss_rule, risk_per_failure
from bayes_sr.records import FailureCounts, FailureTimes, Record

#: This finite number stands for log 0, so that gradients stay finite.
LOG_ZERO = -800.0
#: An interval is narrow if its ends are closer than this on the log scale.
_NARROW = 0.1
#: The fewest and the most quadrature points that a condensed record uses.
_FEWEST, _MOST = 4, 32
#: Log times that span this range, or more, get the most points.
_WIDEST = 10.0

#: The named arrays that `Curve.statistics` makes.
Values: TypeAlias = dict[str, Array]


def _condensed(values: Values) -> Values:
    """Return the statistics of a shorter record, or `values` itself if that would gain little."""
    key, shorten = ("counts", _fewer_intervals) if "counts" in values else ("weights", _fewer_times)
    if values[key].size <= 2 * _FEWEST:
        return values
    fewer = shorten(values)
    return values | fewer if fewer[key].size < 0.7 * values[key].size else values


def _gauss_points(log_times: Array, weights: Array, least: float) -> tuple[Array, Array]:
    """Return a Gauss rule for weighted log times, with more points the wider their range.

    `least` is the smallest share of the way from `_FEWEST` to `_MOST` points that is used.
    """
    need = min(max(least, np.ptp(log_times) / _WIDEST), 1.0)
    return gauss_rule(log_times, weights, round(_FEWEST + (_MOST - _FEWEST) * need))


def _fewer_times(values: Values) -> Values:
    """Return condensed failure times. Failures at time 0 are kept as they are."""
    log_times, weights = values["log_times"], values["weights"]
    zero = log_times == LOG_ZERO
    points, mass = _gauss_points(log_times[~zero], weights[~zero], 1.0)
    return {
        "log_times": np.append(points, log_times[zero]),
        "weights": np.append(mass, weights[zero]),
    }


def _fewer_intervals(values: Values) -> Values:
    """Return condensed counts, in which a few intervals stand for all the narrow ones.

    The log of a narrow interval's mean count per unit width is about linear in that width squared.
    So each shares its count between two intervals with the same middle, one of the least width and
    one of the most. The middles of each width are then replaced by a Gauss rule.
    """
    low, high, counts = values["low"], values["high"], values["counts"]
    narrow = (high - low < _NARROW) & (values["first"] == 0)
    if not narrow.any():
        return values
    middles, widths, mass = (low + high)[narrow] / 2, (high - low)[narrow], counts[narrow]
    least, most = 0.99 * widths.min(), 1.01 * widths.max()
    to_most = (widths**2 - least**2) / (most**2 - least**2)
    constant = values["constant"] + mass @ np.log(widths)
    rows = [(low[~narrow], high[~narrow], counts[~narrow])]
    for width, part in ((least, 1 - to_most), (most, to_most)):
        points, weights = _gauss_points(middles, mass * part, 0.5)
        rows.append((points - width / 2, points + width / 2, weights))
        constant -= weights.sum() * np.log(width)
    low, high, counts = map(np.concatenate, zip(*rows, strict=True))
    first = np.append(values["first"][~narrow], np.zeros(low.size))[: low.size]
    return {"low": low, "high": high, "first": first, "counts": counts, "constant": constant}


def log_intervals(starts: Array, ends: Array) -> tuple[Array, Array, Array]:
    """Return the log starts, the log ends, and an indicator of the intervals that start at 0.

    An interval that starts at 0 gets an arbitrary finite log start, which formulas ignore.
    """
    first = np.asarray(starts == 0)
    return np.log(np.where(first, ends / 2, starts)), np.log(ends), first.astype(float)


def log_difference(xp: Namespace[T], log_low: T, log_high: T, first: T) -> T:
    """Return log(high − low) from the two logs, taking low as 0 where `first` is 1."""
    gap = xp.where(first > 0, LOG_ZERO, xp.minimum(log_low - log_high, -1e-300))
    return log_high + xp.log(-xp.expm1(gap))


def _count_statistics(record: FailureCounts) -> dict[str, Any]:
    """Return the intervals that have failures, their counts, and the Poisson constant."""
    chosen = record.counts > 0
    low, high, first = log_intervals(record.starts[chosen], record.times[chosen])
    counts = record.counts[chosen].astype(float)
    constant = -float(special.gammaln(counts + 1).sum())
    return {"constant": constant, "low": low, "high": high, "first": first, "counts": counts}


def _time_statistics(log_times: Array) -> dict[str, Any]:
    """Return weighted points that stand for the log failure times in a sum."""
    points, weights = compress(log_times[log_times > LOG_ZERO])
    if at_zero := np.count_nonzero(log_times == LOG_ZERO):
        points, weights = np.append(points, LOG_ZERO), np.append(weights, at_zero)
    return {"log_times": points, "weights": weights}


class Curve(Process):
    """A non-homogeneous Poisson process (NHPP). A subclass writes the first three methods."""

    @abstractmethod
    def log_mean(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        """Return log m(t), the log of the bugs expected by time t."""

    @abstractmethod
    def log_slope(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        """Return log m′(t), the log of the failure rate at time t."""

    @abstractmethod
    def log_time_of(self, theta: Theta, log_count: Array) -> Array:
        """Return the log time at which m(t) reaches a count. It is infinite if m(t) never does."""

    def log_increase(self, xp: Namespace[T], theta: Theta[T], low: T, high: T, first: T) -> T:
        """Return log[m(end) − m(start)] for intervals in the form that `log_intervals` gives."""
        at_low, at_high = self.log_mean(xp, theta, low), self.log_mean(xp, theta, high)
        return log_difference(xp, at_low, at_high, first)

    def left_after(self, theta: Theta, times: Array | float) -> Array:
        """Return m(∞) − m(t), the number of bugs expected to remain at each time."""
        return np.full(np.shape(times), np.inf)

    def unfound(self, end: float, theta: Theta) -> tuple[Array, Array]:
        """Return the mean number of bugs left at `end`, and its variance-to-mean ratio less 1."""
        mean = self.left_after(theta, end)
        return mean, np.zeros_like(mean)

    def predictive(self, stats: Stats, theta: Theta, seed: int) -> Predictive:
        return CurvePredictive(stats, theta, seed, self)

    def statistics(self, record: Any) -> Stats:
        if isinstance(record, FailureCounts):
            return statistics_of(record, (), **_count_statistics(record))
        log_times, notes = self.log_times(record)
        return statistics_of(record, notes, **_time_statistics(log_times))

    def condensed(self, stats: Stats) -> Stats:
        shorter = stats.values if stats.record.periodic else _condensed(stats.values)
        return stats if shorter is stats.values else replace(stats, values=shorter)

    @quiet()
    def log_times(self, record: FailureTimes) -> tuple[Array, tuple[str, ...]]:
        """Return the log failure times, and a note if any at time 0 had to be moved."""
        if self.law is not None and self.law.regular_at_zero:
            return np.maximum(np.log(record.times), LOG_ZERO), ()
        times, notes = off_zero(record.times, record, "failure time", self.name)
        return np.log(times), notes

    def log_found(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        values, each = stats.values, theta.columns(xp)
        if "counts" in values:
            terms = self.log_increase(xp, each, values["low"], values["high"], values["first"])
            return xp.dot(terms, values["counts"]) + values["constant"]
        return xp.dot(self.log_slope(xp, each, values["log_times"]), values["weights"])

    def log_expected(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        return self.log_mean(xp, theta, stats.log_end)

    @quiet()
    def mean(self, stats: Stats, theta: Theta, times: Array) -> Array:
        curve = np.exp(self.log_mean(NUMPY, theta.columns(NUMPY), np.log(times)))
        return np.where(np.asarray(times) > 0, curve, 0.0)

    @quiet()
    def increase(self, theta: Theta, starts: Array | float, ends: Array | float) -> Array:
        """Return m(end) − m(start). The times broadcast against θ, and no axis is added."""
        log = self.log_increase(NUMPY, theta, *log_intervals(np.asarray(starts), np.asarray(ends)))
        return np.where(np.asarray(ends) > starts, np.exp(log), 0.0)

    def risk(self, stats: Stats, theta: Theta, ahead: Array | float) -> Array:
        return self.increase(theta, stats.record.end, stats.record.end + np.asarray(ahead))

    @quiet()
    def intensity(self, stats: Stats, theta: Theta, ahead: Array | float = 0.0) -> Array:
        return np.exp(self.log_slope(NUMPY, theta, np.log(stats.record.end + np.asarray(ahead))))

    @quiet()
    def by_stretch(self, stats: Stats, theta: Theta) -> Array | None:
        if stats.unmerged:
            return None
        stretches, each = self.stretches(stats), theta.columns(NUMPY)
        intervals, counts = log_intervals(stretches.starts, stretches.times), stretches.counts
        log_means = self.log_increase(NUMPY, each, *intervals)
        found = np.where(counts > 0, counts * log_means, 0.0) - special.gammaln(counts + 1)
        return found - np.exp(log_means)

    def shares_found(
        self, rng: np.random.Generator, stats: Stats, theta: Theta, ends: Array
    ) -> Array | None:
        if self.size is Size.TIED:
            return None
        each = theta.but(log_size=0.0).columns(NUMPY)
        means = self.increase(each, np.append(0.0, ends[:-1]), ends) + 1e-300
        return means / means.sum(axis=-1, keepdims=True)

    def replicate(self, rng: np.random.Generator, stats: Stats, theta: Theta, ends: Array) -> Array:
        means = self.increase(theta.columns(NUMPY), np.append(0.0, ends[:-1]), ends)
        return rng.poisson(np.minimum(means, 1e15))

    def draw_found(self, rng: np.random.Generator, theta: Theta, expected: float) -> int:
        """Draw the number of bugs that one test finds, given its expected value."""
        return int(rng.poisson(expected))

    @quiet()
    def draw_times(self, rng: np.random.Generator, theta: Theta, end: float) -> Array:
        """Draw the sorted times at which one test finds its bugs."""
        log_expected = self.log_mean(NUMPY, theta, np.log(end))
        check_simulated(np.exp(log_expected))
        found = self.draw_found(rng, theta, float(np.exp(log_expected)))
        log_counts = log_expected - rng.exponential(size=found)
        return np.sort(np.clip(np.exp(self.log_time_of(theta, log_counts)), 1e-60, end))

    def simulate(self, rng: np.random.Generator, theta: Theta, design: Record) -> Record:
        if isinstance(design, FailureCounts):
            counts = self.replicate(rng, Stats(design, {}), theta, design.times)
            return FailureCounts(design.times, counts, unit=design.unit)
        return FailureTimes(self.draw_times(rng, theta, design.end), design.end, unit=design.unit)


@dataclass(frozen=True, eq=False)
class CurvePredictive(Predictive):
    """The future of a Poisson process that carries on along the model's curve."""

    model: Curve

    def expected(self, ahead: Array) -> Array:
        return np.fmin(self.model.increase(self.each, self.end, self.end + ahead), 1e200)

    def excess(self, start: Array | float, means: Array) -> Array:
        """Return the variance-to-mean ratio, less 1, of a count from `start` with these means."""
        return np.zeros_like(means)

    def _between(self, starts: Array | float, stops: Array, stream: int) -> Array:
        """Draw the number of new bugs between two times, both measured from the end of the test."""
        means = np.fmin(self.model.increase(self.each, self.end + starts, self.end + stops), 1e200)
        return draw_counts(self.rng(stream), means, self.excess(self.end + starts, means))

    def new(self, ahead: Array) -> Array:
        return self._between(0.0, ahead, 1)

    def path(self, ahead: Array) -> Array:
        return self._between(np.append(0.0, ahead[:-1]), ahead, 1).cumsum(axis=1)

    def escaped(self, ahead: Array, life: float) -> Array:
        return self._between(ahead, ahead + life, 2)

    def left(self, ahead: Array) -> Array:
        means = self.model.left_after(self.each, self.end + ahead)
        return draw_counts(self.rng(3), means, self.model.unfound(self.end, self.each)[1])

    @quiet()
    def p_new(self, count: int, ahead: float) -> float:
        """Return the chance of exactly `count` new bugs, negative binomial in each draw."""
        means = self.expected(np.array([ahead]))
        excess = np.maximum(self.excess(self.end, means), 1e-12)
        log_p = -means * risk_per_failure(NUMPY, excess)
        if count:
            shape = means / excess
            rising = np.log(shape) + NUMPY.log_falling(shape, count - 1.0)
            log_p += rising - math.lgamma(count + 1) - count * np.log1p(1 / excess)
        return float(np.exp(log_p).mean())

    def due(self, marks: Array, rng: np.random.Generator) -> Array:
        """Return how far m(t) has risen when a Poisson process of rate 1 reaches each mark."""
        return marks

    @quiet()
    def arrivals(self, k: int) -> Array:
        rng = self.rng()
        rise = self.due(rng.exponential(size=(self.size, k)).cumsum(axis=1), rng)
        log_now = self.model.log_mean(NUMPY, self.each, np.log(self.end))
        log_count = np.logaddexp(log_now, np.log(rise))
        comes = rise < self.model.left_after(self.each, self.end)
        times = np.exp(self.model.log_time_of(self.each, log_count))
        return np.where(comes & ~np.isnan(times), np.maximum(times - self.end, 0.0), np.inf)

    @quiet()
    def risk(self, ahead: Array, mission: float | None) -> Array:
        if mission is None:
            return self.model.intensity(self.stats, self.each, ahead)
        start = self.end + ahead
        means = np.fmin(self.model.increase(self.each, start, start + mission), 1e200)
        return means * risk_per_failure(NUMPY, self.excess(start, means))

    @quiet()
    def p_left_at_most(self, count: int, ahead: Array) -> Array:
        means = self.model.left_after(self.each, self.end + ahead)
        excess = np.maximum(self.model.unfound(self.end, self.each)[1], 1e-9)
        return special.betainc(means / excess + 1e-300, count + 1, 1 / (1 + excess))
