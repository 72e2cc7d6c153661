"""The mean time between failures: one over the failure rate, once the bugs found are fixed."""

import math
from typing import Any, NamedTuple

import numpy as np

from bayes_sr.analysis.deciding.ensemble import Ensemble, weighted_quantiles
from bayes_sr.arguments import interval_shares
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.results import as_figures


class MTBF(NamedTuple):
    """Its median and interval, and the chance that it is infinite because no bug is left."""

    value: float
    low: float
    high: float
    p_infinite: float

    def to_dict(self) -> dict[str, Any]:
        return as_figures(self[:3]) | {"p_infinite": self.p_infinite}


def inverse(rate: float) -> float:
    return 1 / rate if rate else math.inf


def mtbf_after(ensemble: Ensemble, testing: float, level: float, share: float = 1.0) -> MTBF:
    rates, weights = ensemble.draws(lambda f: f.risk(np.array([testing]), None)[:, 0], share)
    rate = Estimate(*weighted_quantiles(rates, weights, interval_shares(level)).tolist())
    none = min(float(weights @ (rates == 0)), 1.0)
    return MTBF(inverse(rate.value), inverse(rate.high), inverse(rate.low), none)
