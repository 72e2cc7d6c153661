"""Counts whose hazard rises and falls with the effort spent in each interval."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayes_sr.models.base import Model, Parametric, Size
from bayes_sr.models.curves import log_difference, log_intervals
from bayes_sr.models.laws import Law
from bayes_sr.models.overdispersed import DISPERSION
from bayes_sr.models.shapes import Shape
from bayes_sr.models.values import Stats, Theta, statistics_of
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.records import FailureCounts
from bayes_sr.records.binning import sum_by_stretch


@dataclass(frozen=True)
class Covariate:
    """A column by the user's name. The model sees it less its `mean`, over its `sd`."""

    name: str
    mean: float
    sd: float


@dataclass(frozen=True, kw_only=True)
class ProportionalHazards(Parametric):
    """In interval i, a hidden bug's hazard is the law's times k·exp(Σ effect·covariateᵢ).

    The constant k makes the hazard over the whole test equal to the law's own. So the law is the
    baseline at the test's average effort, no result depends on a covariate's origin or unit, and
    the chance of detection is that of the plain model. The effects are the model's own shapes,
    each for one standard deviation of its covariate.

    With the shape `dispersion`, bursts scatter the bugs found among the intervals: their shares
    are Dirichlet, so that a count has about (1 + dispersion) times its usual variance.
    """

    law: Law
    covariates: tuple[Covariate, ...]
    kinds: tuple[str, ...] = ("failure-counts",)

    @classmethod
    def over(
        cls, base: Model, covariates: tuple[Covariate, ...], bursts: bool
    ) -> "ProportionalHazards":
        effects = tuple(
            Shape(f"effect_{i}", -2.0, 2.0, "real", reach=(-5.0, 5.0))
            for i in range(1, len(covariates) + 1)
        )
        return cls(
            name=base.name,
            formula=base.formula,
            source=base.source,
            size=base.size,
            size_name=base.size_name,
            rate_name=base.rate_name,
            law=base.own_law,
            own_shapes=(*effects, DISPERSION) if bursts else effects,
            fixed=base.fixed,
            covariates=covariates,
        )

    @property
    def effects(self) -> tuple[Shape, ...]:
        return self.own_shapes[: len(self.covariates)]

    @property
    def bursty(self) -> bool:
        return len(self.own_shapes) > len(self.covariates)

    def design(self, starts: Array, ends: Array, values: dict[str, Array]) -> dict[str, Array]:
        """Some intervals and their covariates, as the formulas take them."""
        low, high, first = log_intervals(starts, ends)
        return {"low": low, "high": high, "first": first} | {
            effect.name: (values[covariate.name] - covariate.mean) / covariate.sd
            for effect, covariate in zip(self.effects, self.covariates, strict=True)
        }

    def statistics(self, record: FailureCounts) -> Stats:
        counts = record.counts.astype(float)
        return statistics_of(
            record,
            (),
            constant=-float(special.gammaln(counts + 1).sum()),
            counts=counts,
            later=counts.sum() - np.cumsum(counts),
            **self.design(record.starts, record.times, record.covariates),
        )

    def _unscaled(self, xp: Namespace[T], design: dict[str, T], each: Theta[T]) -> T:
        before, after = (
            self.law.log_cumhaz(xp, each.log_rate + design[end], *self.law_shapes(each))
            for end in ("low", "high")
        )
        effort = sum(each[effect.name] * design[effect.name] for effect in self.effects)
        return log_difference(xp, before, after, design["first"]) + effort

    def log_steps(
        self, xp: Namespace[T], stats: Stats[T], theta: Theta[T], design: dict[str, T] | None = None
    ) -> T:
        """One bug's log hazard in each interval of the test, or of another `design`."""
        each = theta.columns(xp)
        past = self._unscaled(xp, stats.values, each)
        log_k = xp.column(self.log_hazard(xp, stats, theta) - xp.logsumexp(past))
        return log_k + (past if design is None else self._unscaled(xp, design, each))

    def log_found(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        steps = self.log_steps(xp, stats, theta)
        if self.bursty:
            return self._log_found_in_bursts(xp, stats, theta, steps)
        caught = xp.dot(xp.log_chance(steps), stats["counts"])
        survived = xp.dot(xp.exp(steps), stats["later"])
        return stats.found * theta.log_size + caught - survived + stats.constant

    def _log_found_in_bursts(
        self, xp: Namespace[T], stats: Stats[T], theta: Theta[T], steps: T
    ) -> T:
        log_p, counts = xp.log_chance(self.log_hazard(xp, stats, theta)), stats["counts"]
        log_shares = xp.log_chance(steps) + xp.exp(steps) - xp.exp(steps).cumsum(axis=-1)
        concentration = xp.maximum(stats.found, 1.0) / theta["dispersion"]
        log_each = log_shares + xp.column(xp.log(concentration) - log_p)
        rising = log_each + xp.log_falling(xp.exp(log_each), xp.maximum(counts - 1, 0.0))
        given = xp.where(counts > 0, rising, 0.0).sum(axis=-1) - xp.log(concentration)
        given = given - xp.log_falling(concentration, stats.found - 1)
        return stats.found * (theta.log_size + log_p) + given + stats.constant

    @quiet()
    def scatter(self, rng: np.random.Generator, stats: Stats, theta: Theta, shares: Array) -> Array:
        """The factors by which bursts scale the chances of finding a bug in some intervals."""
        if not self.bursty:
            return np.ones(shares.shape)
        p = np.exp(NUMPY.log_chance(self.log_hazard(NUMPY, stats, theta)))
        each = shares * NUMPY.column(max(float(stats.found), 1.0) / theta["dispersion"] / p)
        each = np.clip(np.nan_to_num(each), 1e-12, 1e12)
        return rng.gamma(each) / each

    @quiet()
    def shares(self, stats: Stats, theta: Theta) -> Array:
        """The chance that a given bug is found in each interval."""
        steps = np.exp(self.log_steps(NUMPY, stats, theta))
        return -np.expm1(-steps) * np.exp(steps - np.cumsum(steps, axis=-1))

    @quiet()
    def by_stretch(self, stats: Stats, theta: Theta) -> Array | None:
        if self.bursty:
            return None
        counts = stats["counts"]
        means = np.exp(NUMPY.column(theta.log_size)) * self.shares(stats, theta)
        terms = special.xlogy(counts, means) - means - special.gammaln(counts + 1)
        return sum_by_stretch(terms, stats.record.detections().times, self.stretches(stats))

    def _chances(self, rng: np.random.Generator, stats: Stats, theta: Theta, ends: Array) -> Array:
        """`ends` are among the test's own, since the effort is known only for its intervals."""
        times = stats.record.detections().times
        firsts = np.searchsorted(times, np.append(0.0, ends[:-1]), side="right")
        usual = self.shares(stats, theta)
        shares = usual * self.scatter(rng, stats, theta, usual) + 1e-300
        shares *= usual.sum(axis=-1, keepdims=True) / shares.sum(axis=-1, keepdims=True)
        return np.add.reduceat(shares, firsts, axis=-1)

    def shares_found(
        self, rng: np.random.Generator, stats: Stats, theta: Theta, ends: Array
    ) -> Array:
        chances = self._chances(rng, stats, theta, ends) + 1e-300
        return chances / chances.sum(axis=-1, keepdims=True)

    def replicate(self, rng: np.random.Generator, stats: Stats, theta: Theta, ends: Array) -> Array:
        shares = self._chances(rng, stats, theta, ends) * (1 - 1e-12)
        size = np.exp(theta.log_size)
        if self.size is not Size.COUNT or np.any(size > 1e15):
            return rng.poisson(np.minimum(NUMPY.column(size) * shares, 1e15))
        shares = np.concatenate([shares, np.zeros_like(shares[..., :1])], axis=-1)
        return rng.multinomial(np.round(size).astype(np.int64), shares)[..., :-1]
