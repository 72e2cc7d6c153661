"""The estimate of ν, and its intervals, under the nonparametric model of periodic debugging.

Algorithm 2 and the equation numbers are those of Das, Dewanji and Kundu, Software Reliability based
on Renewal Process Modeling (2019).
"""

import math

import numpy as np

from bayes_sr.classical.intervals import Bounds, whole_bounds
from bayes_sr.classical.mle import FAR, MLE, no_estimate
from bayes_sr.models import Likelihood, Theta
from bayes_sr.models.periodic import Nonparametric
from bayes_sr.numerics.arrays import NUMPY, Array, quiet

_NO_INFORMATION = (
    "No bug failed twice, so the nonparametric model has no information about the total: any "
    "number of hidden bugs fits equally well with some distribution. Use a parametric model."
)


def has_repeats(likelihood: Likelihood) -> bool:
    """Return whether any bug failed more than once."""
    return likelihood.record.n_failures > likelihood.found


def log_profile(likelihood: Likelihood, totals: Array) -> Array:
    """Return the log-likelihood of each total, with the hazards integrated or maximised out."""
    model, totals = likelihood.model.as_a(Nonparametric), np.asarray(totals, dtype=float)
    form = model.log_profiled if model.literal else model.log_integrated
    rest = totals[..., None] - likelihood.found
    return likelihood.evaluate(lambda c: form(NUMPY, likelihood.stats, c[0]), rest)


def hazards(likelihood: Likelihood, total: float) -> Array:
    """Return the best hazard at each distinct gap, given the total: the paper's (7)."""
    stats = likelihood.stats
    return stats["ties"] / (stats["ties"] + stats["outlast"] + (total - likelihood.found))


@quiet()
def update(likelihood: Likelihood, total: float) -> float:
    """Return the total after one round of Algorithm 2, using the continuous form of (9)."""
    return float(likelihood.found / -np.expm1(np.log1p(-hazards(likelihood, total)).sum()))


def algorithm_2(likelihood: Likelihood) -> float:
    """Return the fixed point of Algorithm 2 that lies above M, or M if it has no other.

    M itself is a fixed point whenever the longest gap outlasts every wait, since the last hazard is
    then 1. So the paper's iteration, which starts at M, never moves. It is also slow, and so the
    fixed point is bracketed and solved for directly.
    """
    from scipy.optimize import brentq

    if not has_repeats(likelihood):
        return math.inf
    found, low = likelihood.found, likelihood.found * (1 + 1e-9)
    if update(likelihood, low) <= low:
        return float(found)
    high = 2.0 * found
    while update(likelihood, high) > high:
        high *= 2
    return float(brentq(lambda total: update(likelihood, total) - total, low, high, xtol=1e-9))


@quiet()
def standard_error(likelihood: Likelihood, total: float) -> float:
    """Return the square root of the paper's variance (10), or NaN where that is not defined."""
    stats, at = likelihood.stats, hazards(likelihood, total)
    outlast = stats["outlast"] + (total - likelihood.found)
    odds = np.expm1(-np.log1p(-at).sum())
    return float((odds / total - (1 / (stats["ties"] * (1 / at - 1) ** 2 + outlast)).sum()) ** -0.5)


def _scan(likelihood: Likelihood, around: float) -> Array:
    """Return a grid of whole totals that is dense near M and near `around`, and reaches far out."""
    found = likelihood.found
    wide = found + np.append(np.arange(8.0), np.geomspace(8, FAR * found, 60))
    return np.unique(np.maximum(np.floor(np.append(wide, around + np.arange(-2, 4))), found))


@quiet()
def estimate(likelihood: Likelihood) -> MLE:
    """Return the whole total with the highest likelihood, or the reason that there is none."""
    model, found = likelihood.model.as_a(Nonparametric), likelihood.found
    size = likelihood.stats["ties"].size + 1
    if not has_repeats(likelihood):
        return no_estimate(model, size, _NO_INFORMATION)
    root = algorithm_2(likelihood)
    totals = _scan(likelihood, root)
    for _ in range(12):  # zoom in on the best total until its neighbours are next to it
        values = log_profile(likelihood, totals)
        best = int(values.argmax())
        total, low, high = totals[best], totals[max(best - 1, 0)], totals[best : best + 2][-1]
        if high - low <= 2:
            break
        totals = np.union1d(np.round(np.linspace(low, high, 17)), [total])
    collapsed = model.literal and total == found and root > found + 1
    return MLE(
        finite=True,
        params={"nu": float(total)},
        loglik=float(values[best]),
        n_params=size,
        total=float(total),
        total_continuous=float(total) if model.literal else root,
        boundary=("nu",) if collapsed else (),
        explanation=(
            "The literal profile has collapsed to the bugs found, as it nearly always does. The "
            f"default, with the hazards integrated out, gives about {root:,.0f}."
            if collapsed
            else None
        ),
        theta=Theta(log_size=math.log(total)),
    )


def deviance(likelihood: Likelihood, mle: MLE, totals: Array) -> Array:
    """Return twice the drop of each total's log-likelihood from the maximum."""
    if not has_repeats(likelihood):
        return np.zeros(np.shape(totals))
    return 2 * (mle.loglik - log_profile(likelihood, totals))


@quiet()
def wilks(likelihood: Likelihood, mle: MLE, level: float) -> Bounds:
    """Return the likelihood-ratio bounds on the total."""
    if not has_repeats(likelihood) or mle.total is None:
        return Bounds(float(likelihood.found), math.inf, math.inf)
    totals = _scan(likelihood, mle.total)
    return whole_bounds(lambda nu: float(deviance(likelihood, mle, np.array(nu))), totals, level)


def wald(likelihood: Likelihood, mle: MLE, level: float) -> dict[str, tuple[float, Bounds]]:
    """Return the total's standard error and normal bounds, or nothing if they do not exist."""
    if not mle.finite or mle.total is None:
        return {}
    error = standard_error(likelihood, mle.total)
    return {"expected": (error, Bounds.normal(mle.total, error, level))} if error > 0 else {}
