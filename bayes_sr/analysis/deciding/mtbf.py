"""The failure rate once the bugs found are fixed, and the mean time between failures (MTBF).

The estimate of the rate is its posterior mean, which is the chance of a failure in a short mission
over that mission's length. The MTBF is one over it. So both agree with the reliability, even where
the median rate is 0 because no bug may be left.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayes_sr.analysis.deciding.ensemble import Ensemble, weighted_quantiles
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.numerics.arrays import Array


class MTBF(NamedTuple):
    """An estimate and interval of the MTBF, and the chance that no bug is left to fail."""

    value: float
    low: float
    high: float
    p_infinite: float


class Bounds(NamedTuple):
    """One-sided bounds: the greatest failure rate, and the least MTBF and reliability."""

    intensity: float
    mtbf: float
    reliability: float


def inverse(rate: float) -> float:
    return 1 / rate if rate else math.inf


@dataclass(frozen=True, eq=False)
class FailureRate:
    """Weighted draws of the failures in one time unit of use, summarised at a `level`.

    Draws of an `outdated` model keep the figures that were saved, and give no bound to quote.
    """

    rates: Array
    weights: Array
    level: float
    outdated: bool

    @classmethod
    def after(
        cls, ensemble: Ensemble, testing: float, level: float, share: float = 1.0
    ) -> "FailureRate":
        """Return the rate after so much further testing, from a `share` of the draws."""
        draws = ensemble.draws(lambda f: f.risk(np.array([testing]), None)[:, 0], share)
        return cls(*draws, level, ensemble.outdated)

    def at_most(self, *levels: float) -> list[float]:
        """Return the one-sided upper bound at each level."""
        return list(weighted_quantiles(self.rates, self.weights, levels).tolist())

    @cached_property
    def estimate(self) -> Estimate:
        _, low, high = self.at_most(*interval_shares(self.level))
        return Estimate(float(self.weights @ self.rates), low, high)

    @cached_property
    def bound(self) -> float:
        return math.nan if self.outdated else self.at_most(self.level)[0]

    @property
    def mtbf(self) -> MTBF:
        value, high, low = map(inverse, self.estimate)
        return MTBF(value, low, high, min(float(self.weights @ (self.rates == 0)), 1.0))

    def figures(self) -> dict[str, Any]:
        """Return the rate's JSON."""
        (value, *ends), [median] = self.estimate, self.at_most(0.5)
        return {"estimate": value, "median": median, "interval": ends, "bound": self.bound}

    def mtbf_figures(self) -> dict[str, Any]:
        """Return the MTBF's JSON."""
        mtbf, median, bound = self.mtbf, inverse(*self.at_most(0.5)), inverse(self.bound)
        figures = {"estimate": mtbf.value, "median": median, "interval": mtbf[1:3], "bound": bound}
        return figures | {"p_infinite": mtbf.p_infinite}
