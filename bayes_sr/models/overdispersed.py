"""Failures that come in bursts: the curve of any NHPP, with negative binomial counts."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from bayes_sr.errors import ModelError
from bayes_sr.models.base import Model, Size
from bayes_sr.models.curves import Curve, CurvePredictive, log_intervals
from bayes_sr.models.parameters import Shape, Stats, Theta, check_simulated
from bayes_sr.models.predictive import Predictive
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.numerics.distributions import risk_per_failure
from bayes_sr.records import FailureCounts, FailureTimes
from bayes_sr.records.summaries import BINS, coarse_counts

DISPERSION = Shape("dispersion", 0.05, 50.0, reach=(-20.0, 14.0))


@dataclass(frozen=True, kw_only=True)
class Overdispersed(Curve):
    """A model whose counts have the mean μ of the `base` curve, and variance (1 + dispersion)·μ.

    Time passes in spells, which are the bins of `coarse_counts`. In each spell the failure rate is
    the curve's, times an independent gamma factor with mean 1. The count stays negative binomial
    when spells are merged. Within a spell failures are Poisson, so a mission much shorter than a
    spell gets no credit for bursts.
    """

    base: Curve
    bursty = True

    def statistics(self, record: FailureTimes | FailureCounts) -> Stats:
        bins = coarse_counts(record)
        stats = super().statistics(bins)
        units = {k: v for k, v in self.base.statistics(bins).values.items() if "unit_" in k}
        return Stats(bins, stats.values | units)

    def condensed(self, stats: Stats) -> Stats:
        return stats

    def log_mean(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        return self.base.log_mean(xp, theta, log_t)

    def log_slope(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        return self.base.log_slope(xp, theta, log_t)

    def log_time_of(self, theta: Theta, log_count: Array) -> Array:
        return self.base.log_time_of(theta, log_count)

    def log_increase(self, xp: Namespace[T], theta: Theta[T], low: T, high: T, first: T) -> T:
        return self.base.log_increase(xp, theta, low, high, first)

    def total(self, theta: Theta) -> Array:
        return self.base.total(theta)

    def log_size_for(self, total: Array, theta: Theta) -> Array:
        return self.base.log_size_for(total, theta)

    def _log_ways(self, xp: Namespace[T], theta: Theta[T], log_means: T, counts: T) -> T:
        """Return log[count! · P(count) / P(0)] for negative binomial counts of at least 1."""
        log_phi = xp.log(theta["dispersion"])
        log_shape = log_means - log_phi
        rising = log_shape + xp.log_falling(xp.exp(log_shape), counts - 1)
        return rising - counts * xp.softplus(-log_phi)

    def loglik(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        each = theta.columns(xp)
        log_means = self.log_increase(xp, each, stats["low"], stats["high"], stats["first"])
        found = self._log_ways(xp, each, log_means, stats["counts"]).sum(axis=-1)
        expected = xp.exp(self.log_expected(xp, stats, theta))
        return found + stats.constant - expected * risk_per_failure(xp, theta["dispersion"])

    def spell(self, stats: Stats) -> float:
        """Return the length of a spell after the test, which is the average length of its bins."""
        return stats.record.end / stats.record.detections().times.size

    @quiet()
    def excess(self, stats: Stats, theta: Theta, start: Array | float, means: Array) -> Array:
        """Return the variance-to-mean ratio, less 1, of a count from `start` with these means.

        The ratio is exact for part of one spell and for whole spells, and slightly high in between.
        """
        share = means / self.increase(theta, start, start + self.spell(stats))
        return theta["dispersion"] * np.fmin(share, 1.0)

    @quiet()
    def risk(self, stats: Stats, theta: Theta, ahead: Array | float) -> Array:
        means = super().risk(stats, theta, ahead)
        return means * risk_per_failure(NUMPY, self.excess(stats, theta, stats.record.end, means))

    def left_after(self, theta: Theta, times: Array | float) -> Array:
        return self.base.left_after(theta, times)

    def predictive(self, stats: Stats, theta: Theta, seed: int) -> Predictive:
        return BurstyPredictive(stats, theta, seed, self)

    def unfound(self, end: float, theta: Theta) -> tuple[Array, Array]:
        mean = self.left_after(theta, end)
        return mean, theta["dispersion"] + np.zeros_like(mean)

    @quiet()
    def by_stretch(self, stats: Stats, theta: Theta) -> Array:
        record, each = self.stretches(stats), theta.columns(NUMPY)
        log_means = self.log_increase(NUMPY, each, *log_intervals(record.starts, record.times))
        found = self._log_ways(NUMPY, each, log_means, np.maximum(record.counts, 1))
        found = np.where(record.counts > 0, found - special.gammaln(record.counts + 1), 0.0)
        return found - np.exp(log_means) * risk_per_failure(NUMPY, each["dispersion"])

    @quiet()
    def replicate(self, rng: np.random.Generator, stats: Stats, theta: Theta, ends: Array) -> Array:
        """Draw Poisson counts, with one gamma factor for all the intervals of each spell."""
        each = theta.columns(NUMPY)
        means = self.increase(each, np.append(0.0, ends[:-1]), ends)
        last = np.searchsorted(ends, coarse_counts(FailureCounts(ends, 0 * ends)).times)
        first = np.append(0, last[:-1] + 1)
        whole = np.add.reduceat(means, first, axis=-1)
        factors = rng.gamma(whole / each["dispersion"], each["dispersion"]) / whole
        rates = means * np.repeat(np.nan_to_num(factors), last + 1 - first, axis=-1)
        return rng.poisson(np.minimum(rates, 1e15))

    @quiet()
    def draw_times(self, rng: np.random.Generator, theta: Theta, end: float) -> Array:
        check_simulated(np.exp(self.log_mean(NUMPY, theta, np.log(end))))
        edges = np.linspace(0, end, BINS + 1)
        means, phi = self.increase(theta, edges[:-1], edges[1:]), theta["dispersion"]
        spells = np.repeat(np.arange(BINS), rng.poisson(rng.gamma(means / phi, phi)))
        reached = np.cumsum(means)[spells] - means[spells] * rng.random(spells.size)
        times = np.exp(self.log_time_of(theta, np.log(reached)))
        return np.sort(np.clip(times, np.maximum(edges[spells], 1e-60), edges[spells + 1]))


def overdispersed(model: Model) -> Overdispersed:
    """Return the form of an NHPP model in which failures come in bursts."""
    if not isinstance(model, Curve) or model.size is Size.COUNT:
        raise ModelError(
            f"Overdispersion is an option of the NHPP models, and {model.name} is not one. "
            "Use goel-okumoto, weibull or another that `bayes-sr models` lists as an NHPP."
        )
    if model.drops_data:
        raise ModelError(f"{model.name} has no form with bursts. Use goel-okumoto.")
    return Overdispersed(
        base=model,
        name=model.name,
        unidentified=model.unidentified,
        formula=f"{model.formula}, with variance (1 + dispersion) × mean",
        source=model.source,
        size=Size.TIED,
        law=model.law,
        own_shapes=(*model.own_shapes, DISPERSION),
        fixed=model.fixed,
    )


@dataclass(frozen=True, eq=False)
class BurstyPredictive(CurvePredictive):
    """The future of a Poisson process whose rate is scaled by a new gamma factor in each spell."""

    model: Overdispersed

    def excess(self, start: Array | float, means: Array) -> Array:
        return self.model.excess(self.stats, self.each, start, means)

    @quiet()
    def due(self, marks: Array, rng: np.random.Generator) -> Array:
        """Return how far m(t) has risen at each mark, drawing one spell's factor at a time."""
        # Distant spells are merged, which keeps the distribution of the count at each edge.
        spells = np.append(np.arange(8.0), np.round(8 * 1.25 ** np.arange(100)))
        edges = self.end + self.model.spell(self.stats) * spells
        rise = np.full(marks.shape, np.inf)
        waiting, curve, actual = np.arange(self.size), np.zeros((self.size, 1)), 0 * marks[:, :1]
        for start, stop in pairwise(edges):
            each = self.each.take(waiting)
            means, phi = np.fmin(self.model.increase(each, start, stop), 1e200), each["dispersion"]
            drawn = rng.gamma(means / phi, phi)
            share = (marks[waiting] - actual) / drawn
            rise[waiting] = np.where(
                (share > 0) & (share <= 1), curve + share * means, rise[waiting]
            )
            curve, actual = curve + means, actual + drawn
            hope = self.model.left_after(each, stop) > 1e-9
            still = (hope & (actual < marks[waiting, -1:]))[:, 0]
            waiting, curve, actual = waiting[still], curve[still], actual[still]
            if not waiting.size:
                break
        return rise
