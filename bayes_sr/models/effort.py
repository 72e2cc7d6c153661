"""Counts whose hazard rises and falls with the effort spent in each interval."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bayes_sr.models.base import Model, Process, Size
from bayes_sr.models.curves import log_difference, log_intervals
from bayes_sr.models.detection import CountedPredictive, Detection
from bayes_sr.models.laws import Law
from bayes_sr.models.overdispersed import DISPERSION
from bayes_sr.models.parameters import Shape, Stats, Theta, statistics_of
from bayes_sr.models.predictive import Predictive
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet, read_off
from bayes_sr.records import FailureCounts, Record
from bayes_sr.records.summaries import sum_by_stretch


@dataclass(frozen=True)
class Covariate:
    """A column by the user's name. The model sees it less its `mean`, over its `sd`."""

    name: str
    mean: float
    sd: float


@dataclass(frozen=True, kw_only=True)
class ProportionalHazards(Process):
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

    @property
    def effort_columns(self) -> tuple[str, ...]:
        return tuple(covariate.name for covariate in self.covariates)

    @property
    def baseline(self) -> Detection:
        """The plain model, which holds at the test's average effort."""
        return Detection(name=self.name, formula="", source="", law=self.law, size=self.size)

    def risk(self, stats: Stats, theta: Theta, ahead: Array | float) -> Array:
        return self.baseline.risk(stats, theta, ahead)

    def intensity(self, stats: Stats, theta: Theta, ahead: Array | float = 0.0) -> Array:
        return self.baseline.intensity(stats, theta, ahead)

    def mean(self, stats: Stats, theta: Theta, times: Array) -> Array:
        """By the last interval that has ended at each time."""
        ended = stats.record.detections().times[:, None] <= times
        return np.exp(NUMPY.column(theta.log_size)) * (self.shares(stats, theta) @ ended)

    def predictive(self, stats: Stats, theta: Theta, seed: int) -> Predictive:
        return EffortPredictive(stats, theta, seed, self.baseline, self)

    def simulate(self, rng: np.random.Generator, theta: Theta, design: Any) -> Record:
        counts = self.replicate(rng, self.statistics(design), theta, design.times)
        return FailureCounts(design.times, counts, design.covariates)

    def design(self, starts: Array, ends: Array, values: Mapping[str, Array]) -> dict[str, Array]:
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

    def log_scale(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> tuple[T, T]:
        """log k, and the log hazards that it multiplies."""
        past = self._unscaled(xp, stats.values, theta.columns(xp))
        return xp.column(self.log_hazard(xp, stats, theta) - xp.logsumexp(past)), past

    def log_steps(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        """One bug's log hazard in each interval of the test."""
        log_k, past = self.log_scale(xp, stats, theta)
        return log_k + past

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
        stretches, times = self.stretches(stats), stats.record.detections().times
        shares, counts = (
            sum_by_stretch(self.shares(stats, theta), times, stretches),
            stretches.counts,
        )
        means = np.exp(NUMPY.column(theta.log_size)) * shares
        return special.xlogy(counts, means) - means - special.gammaln(counts + 1)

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


#: Beyond a plan, bursts strike in stretches that end after so many lengths of the test.
_STRETCHES = np.geomspace(0.03, 3e6, 30)


@dataclass(frozen=True, eq=False)
class EffortPredictive(CountedPredictive):
    """`model` is the baseline. In each stretch of the future, effort and bursts multiply it."""

    effort: ProportionalHazards

    @cached_property
    @quiet()
    def _stretches(self) -> tuple[Array, Array, Array]:
        """Their edges; the baseline's hazard by each edge; and the factor on it in each stretch."""
        theta, plan, ends = self.theta, self.planned, self.end * _STRETCHES
        if plan and plan.horizon:
            ends = np.append(plan.ends, plan.horizon + ends)
        edges, factors = np.append(0.0, ends), np.ones((self.size, ends.size))
        if plan:
            blocks = np.array_split(np.arange(self.size), 1 + self.stats["counts"].size // 20)
            log_k = [self.effort.log_scale(NUMPY, self.stats, theta.take(b))[0] for b in blocks]
            design = self.effort.design(plan.ends, plan.ends, plan.amounts)
            effects = sum(self.each[each.name] * design[each.name] for each in self.effort.effects)
            factors[:, : plan.ends.size if plan.horizon else None] = np.exp(
                np.vstack(log_k) + effects
            )
        usual = super()._hazard(edges)
        hazards = np.nan_to_num(np.diff(usual) * factors)
        before = np.exp(NUMPY.column(self.effort.log_hazard(NUMPY, self.stats, theta)))
        shares = -np.expm1(-hazards) * np.exp(hazards - hazards.cumsum(axis=1) - before)
        return edges, usual, factors * self.effort.scatter(self.rng(2), self.stats, theta, shares)

    @cached_property
    @quiet()
    def _by_edge(self) -> Array:
        _, usual, factors = self._stretches
        return np.nan_to_num(np.diff(usual, prepend=0.0) * np.insert(factors, 0, 0, 1)).cumsum(1)

    @quiet()
    def _hazard(self, ahead: Array) -> Array:
        edges, usual, factors = self._stretches
        at = np.minimum(np.searchsorted(edges, ahead, side="right"), edges.size - 1) - 1
        within = (super()._hazard(ahead) - usual[:, at]) * factors[:, at]
        return self._by_edge[:, at] + np.fmax(within, 0.0)

    def _risk_of_one(self, ahead: Array, mission: float | None) -> Array:
        if mission is None:
            return super()._risk_of_one(ahead, None)
        return np.fmax(super()._hazard(ahead + mission) - super()._hazard(ahead), 0.0)

    def expected_in_use(self, ahead: Array, life: float) -> Array:
        return -self.hidden * np.expm1(-self._hazard(ahead) - self._risk_of_one(ahead, life))

    @quiet()
    def _usual_hazard(self, hazards: Array) -> Array:
        return read_off(self._by_edge, hazards, self._stretches[1])[0]
