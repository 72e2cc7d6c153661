"""The parametric bootstrap: simulate from the fit, and fit again."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from bayes_sr.classical.exponential import simulate_summaries
from bayes_sr.classical.goodness import goodness
from bayes_sr.classical.mle import MLE, estimate
from bayes_sr.classical.wilks import Bounds
from bayes_sr.errors import ModelError
from bayes_sr.models import Likelihood, Process
from bayes_sr.models.curves import Curve
from bayes_sr.models.periodic import follows_schedule
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.progress import track
from bayes_sr.records import PeriodicRecord

#: Resamples that are refitted one by one for a goodness-of-fit p-value.
_FOR_CHECKS = 200


@dataclass(frozen=True)
class Bootstrap:
    """What each resample gave. Each repeats the test for the same length of time.

    A total is inf where the MLE was infinite, and NaN where the fit failed. `ks` and `pearson`
    may come from fewer resamples.
    """

    totals: Array = field(repr=False)
    risks: Array = field(repr=False)
    intensities: Array = field(repr=False)
    ks: Array = field(repr=False)
    pearson: Array = field(repr=False)

    @property
    def resamples(self) -> int:
        return int(self.totals.size)

    @property
    def infinite_share(self) -> float:
        return float(np.isinf(self.totals).mean())

    @property
    def failed_share(self) -> float:
        return float(np.isnan(self.risks).mean())

    def to_dict(self) -> dict[str, float]:
        shares = {"infinite_share": self.infinite_share, "failed_share": self.failed_share}
        return {"resamples": self.resamples, **shares}

    def bounds(self, level: float, *, finite_only: bool = False) -> Bounds | None:
        """Percentiles of the total. Infinite estimates count as the largest, unless dropped."""
        kept = self.totals[np.isfinite(self.totals) if finite_only else ~np.isnan(self.totals)]
        if kept.size == 0:
            return None
        shares = [(1 - level) / 2, (1 + level) / 2, level]
        return Bounds(*map(float, np.quantile(kept, shares, method="inverted_cdf")))

    def errors(self, *, finite_only: bool = False) -> tuple[float, float]:
        """The standard errors of the reliability and of the intensity.

        Both have a finite limit where the total is infinite, so those resamples can be kept.
        """
        usable = ~np.isnan(self.risks) & ~(finite_only & np.isinf(self.totals))
        if usable.sum() < 2:
            return math.nan, math.nan
        with quiet():
            spread = np.std([np.exp(-self.risks[usable]), self.intensities[usable]], axis=1, ddof=1)
        return float(spread[0]), float(spread[1])


def _closed_form(likelihood: Likelihood) -> bool:
    """Whether the resamples reduce to M, m and B on the ordinary clock."""
    model, record = likelihood.model, likelihood.record
    return isinstance(model, Curve) and bool(likelihood.equal_faults) and follows_schedule(record)


def default_resamples(likelihood: Likelihood) -> int:
    """As many as take a few seconds at most."""
    failures = likelihood.record.n_failures
    if _closed_form(likelihood):
        return 10_000 if failures <= 500 else (1000 if failures <= 10_000 else 0)
    longest = max(np.size(value) for value in likelihood.stats.values.values())
    return 0 if max(failures, longest) > 5000 else (200 if likelihood.dimension < 3 else 100)


@quiet()
def bootstrap(
    likelihood: Likelihood, mle: MLE, resamples: int, mission: float, seed: int
) -> Bootstrap | None:
    """None when there are no resamples, or no finite fit to draw them from."""
    if resamples == 0 or not mle.finite or likelihood.found == 0:
        return None
    rng, record = np.random.default_rng([seed, 1]), likelihood.record
    closed = _closed_form(likelihood)
    one_by_one = range(min(resamples, _FOR_CHECKS) if closed else resamples)
    rows = np.array([_refit(likelihood, mle, mission, rng) for _ in track(one_by_one, "Bootstrap")])
    if not closed or mle.total is None:
        return Bootstrap(*rows.T)
    fixes = None
    if isinstance(record, PeriodicRecord):
        fixes = record.debug_times / record.end
    hazard = math.exp(mle.theta.log_rate) * record.end
    again = simulate_summaries(rng, int(mle.total), hazard, resamples, fixes)
    rates = np.where(again.found > 0, again.intensity(again.total), 0.0) / record.end
    return Bootstrap(again.total, rates * mission, rates, *rows.T[3:])


def _refit(
    likelihood: Likelihood, mle: MLE, mission: float, rng: np.random.Generator
) -> tuple[float, ...]:
    model = likelihood.model.as_a(Process)
    try:
        again = Likelihood.of(model, model.simulate(rng, mle.theta, likelihood.record))
    except ModelError:
        return (math.nan,) * 5
    if likelihood.seeds:
        log_h = model.log_hazard(NUMPY, again.stats, mle.theta)
        again = replace(again, seeds=likelihood.seeds.again(rng, log_h))
    fit = estimate(again)
    total = math.nan if fit.total is None else fit.total
    if again.found == 0:
        return total, 0.0, 0.0, math.nan, math.nan
    if not (fit.converged and math.isfinite(fit.loglik)):
        return (math.nan,) * 5
    check = goodness(again, fit.theta)
    return (
        total,
        float(model.risk(again.stats, fit.theta, mission)),
        float(model.intensity(again.stats, fit.theta)),
        check.ks if check else math.nan,
        check.pearson if check and check.pearson is not None else math.nan,
    )
