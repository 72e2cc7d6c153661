"""Whether the data agree with the fitted model: the checks that need no refitting."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from ...classical.goodness import merged_intervals, tail_share
from ...errors import ModelFitWarning, TrendWarning
from ...models.overdispersed import coarse_counts
from ...numerics.arrays import Array, quiet
from . import trend

if TYPE_CHECKING:
    from .result import Fit

#: A check fails below this p-value. Several are run, so it is stricter than 5%.
ALARM = 0.01
#: The textbook p-value of a fitted curve's KS distance is so kind that 5% is already strict.
KS_ALARM = 0.05
ADVICE = "Use `forecast`, which averages several models and allows for bursts."

_REPLICATES = 999


def to_dict(fit: "Fit") -> dict[str, Any]:
    return _distances(fit) | {
        "trend": trend.trend(fit.data).to_dict(),
        "dispersion": dispersion(fit),
        "posterior_predictive": fit._predictive,
    }


def _bootstrap_p_values(fit: "Fit") -> dict[str, float | None]:
    test, resampled = fit._goodness, fit._bootstrap
    if test is None or resampled is None:
        return {"ks": None, "chi_square": None}
    return {
        "ks": tail_share(test.ks, resampled.ks),
        "chi_square": tail_share(test.pearson, resampled.pearson),
    }


def _distances(fit: "Fit") -> dict[str, Any]:
    test, simulated = fit._goodness, _bootstrap_p_values(fit)
    if test is None:
        return {"ks": {"statistic": None}}
    checks: dict[str, Any] = {
        "ks": {
            "statistic": test.ks,
            "n": test.n,
            "p_value": test.ks_p_value,
            "p_value_bootstrap": simulated["ks"],
            "fails": ks_p_value(fit) < KS_ALARM or (simulated["ks"] or 1.0) < ALARM,
            "band": test.critical_distance(fit.level) if test.pearson is None else None,
        }
    }
    if test.pearson is not None:
        checks["chi_square"] = {
            "statistic": test.pearson,
            # The χ² law takes the counts to be Poisson.
            "p_value": None if fit._settings.overdispersion else test.pearson_p_value,
            "p_value_bootstrap": simulated["chi_square"],
        }
    return checks


@quiet()
def dispersion(fit: "Fit") -> dict[str, Any] | None:
    """The variance of the binned counts around the MLE's curve, over what the model allows.

    It is Pearson's χ² for each degree of freedom, in bins merged to expect at least 3 bugs.
    None when too few such bins are left.
    """
    likelihood = fit._likelihood
    if not fit._has_curve or likelihood.found < trend.FEW:
        return None
    bins = coarse_counts(fit.data.detections())
    curve = likelihood.model.mean(likelihood.stats, fit.mle.theta, bins.times)
    curve = curve * likelihood.found / curve[-1]
    if not np.isfinite(curve).all():
        return None
    last = merged_intervals(curve, 3.0)
    bursts = fit._settings.overdispersion
    freedom = len(last) - 1 - (likelihood.dimension - likelihood.tied - bursts)
    if freedom < 2:
        return None
    counts, means = (np.diff(v[last], prepend=0.0) for v in (np.cumsum(bins.counts), curve))
    allowed = 1 + float(fit.mle.theta["dispersion"]) if bursts else 1.0
    pearson = float(((counts - means) ** 2 / means).sum()) / allowed
    return {
        "statistic": pearson / freedom,
        "freedom": freedom,
        "p_value": float(special.chdtrc(freedom, pearson)),
    }


def _features(counts: Array) -> dict[str, Array]:
    late = max(counts.shape[-1] // 4, 1)
    return {
        "late_bugs": counts[..., -late:].sum(axis=-1),
        "busiest_interval": counts.max(axis=-1),
        "empty_intervals": (counts == 0).sum(axis=-1),
    }


@quiet()
def posterior_predictive(fit: "Fit") -> dict[str, Any]:
    """Features of the binned counts, against repeats of the test drawn from the posterior.

    The p-value is twice the smaller tail.
    """
    bins, posterior = coarse_counts(fit.data.detections()), fit.posterior
    found = fit.data.faults_found
    if not fit._methods.predicts or found < 2 or bins.times.size < 2:
        return {}
    rng = np.random.default_rng(fit._settings.seed)
    # Only models of the gaps simulate each failure, and they are the ones that need the times.
    one_by_one = posterior.model.kinds == ("failure-times",)
    repeats = max(min(_REPLICATES, 2_000_000 // found), 249) if one_by_one else _REPLICATES
    theta = posterior.sample(repeats, rng)
    again = _features(posterior.model.replicate(rng, fit._likelihood.stats, theta, bins.times))
    shares = [(1 - fit.level) / 2, (1 + fit.level) / 2]
    checked = {}
    for name, value in _features(bins.counts).items():
        tail = min(np.sum(again[name] >= value), np.sum(again[name] <= value))
        checked[name] = {
            "statistic": int(value),
            "interval": np.quantile(again[name], shares, method="inverted_cdf"),
            "p_value": min(2 * (1 + tail) / (1 + repeats), 1.0),
        }
    return checked


def ks_p_value(fit: "Fit") -> float:
    """Stephens's approximation to the textbook p-value, which spares loading scipy.stats."""
    test = fit._goodness
    if test is None or fit._settings.overdispersion:
        return 1.0
    return float(special.kolmogorov(test.ks * (test.n**0.5 + 0.12 + 0.11 / test.n**0.5)))


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def warnings(fit: "Fit") -> Iterator[ModelFitWarning]:
    for warning in trend.warnings(fit.data):
        yield TrendWarning(f"{warning} Use `forecast` for the failures to expect next.")
    faults = []
    if (spread := dispersion(fit)) and spread["p_value"] < ALARM:
        faults.append(
            f"the counts scatter around its curve with {spread['statistic']:.1f} times the "
            f"variance that it allows ({p_text(spread['p_value'])})"
        )
    if (p := ks_p_value(fit)) < KS_ALARM:
        faults.append(f"its curve misses when the bugs were found (KS test, {p_text(p)})")
    if faults:
        yield ModelFitWarning(
            f"{fit.model} does not fit these data: {', and '.join(faults)}. Its intervals are "
            f"likely to be too narrow. {ADVICE}"
        )


def simulated_warnings(fit: "Fit") -> Iterator[ModelFitWarning]:
    """For the checks that simulate, which a fit runs only once its result is looked at."""
    p_values, test = _bootstrap_p_values(fit), fit._goodness
    if p_values["chi_square"] is None and test and not fit._settings.overdispersion:
        p_values["chi_square"] = test.pearson_p_value
    p_values |= {name: feature["p_value"] for name, feature in fit._predictive.items()}
    if (least := min((p for p in p_values.values() if p is not None), default=1.0)) < ALARM:
        yield ModelFitWarning(
            f"Tests simulated from {fit.model} do not look like the real one ({p_text(least)}), so "
            f"its intervals may mislead. {ADVICE}"
        )
