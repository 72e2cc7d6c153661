"""One model on one dataset, by every method."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...bayes.counts import check_level
from ...bayes.target import Target
from ...classical import least_squares as regression
from ...classical.hossain import choose_c
from ...classical.mle import MLE
from ...errors import BayesSRError
from ...io import resolve
from ...models import Likelihood
from ...records import FailureTimes
from ..methods import methods_for
from ..prior_input import as_prior
from ..setup import likelihood_for, natural, positive
from .result import Fit, Settings


def fit(
    data: Any,
    model: str | None = None,
    *,
    engine: str = "grid",
    prior: object = None,
    level: float = 0.95,
    fixed: Mapping[str, object] | None = None,
    bootstrap: int | None = None,
    mission: float = 1.0,
    seed: int | None = 0,
    overdispersion: bool = False,
    draws: int = 2000,
    chains: int = 4,
) -> Fit:
    """Estimate how many bugs remain, with Wald, Wilks, bootstrap and Bayesian intervals.

    Args:
        data: a record, a bundled dataset's name, or anything that `read` takes.
        model: a name from `list_models`. By default, the standard one for the kind of data.
        engine: "grid" for quadrature with no sampling noise, or "pymc" for NUTS.
        prior: a text such as "90% sure it is between 5 and 40" or "poisson:20", a pmf as a
            mapping, a discrete SciPy distribution, or a list of these for several parameters.
        level: the probability of every interval.
        fixed: shapes to hold, such as {"c": 2}. The modified models also take {"c": "rule"}.
        bootstrap: the number of resamples; 0 for none. By default as many as take a few seconds.
            They are drawn when first needed.
        mission: the length of use that the reliability is for, in the data's time unit.
        seed: for the bootstrap and for NUTS. The same seed gives the same result.
        overdispersion: let the failures of an NHPP come in bursts.
        draws: for each chain of the "pymc" engine.
        chains: the number of chains.

    Each reason for doubt is issued as a `BayesSRWarning`. The result's `warnings` keeps them, and
    adds any from the checks that simulate.
    """
    if engine not in ("grid", "pymc"):
        raise BayesSRError(f"The engine is 'grid' or 'pymc', not {engine!r}.")
    record = resolve(data)
    likelihood = likelihood_for(record, model, fixed, overdispersion)
    settings = Settings(
        level=check_level(level),
        mission=positive("mission", mission),
        seed=natural("seed", seed or 0),
        bootstrap=None if bootstrap is None else natural("bootstrap", bootstrap, 10_000_000),
        fixed=dict(fixed or {}),
        overdispersion=bool(overdispersion),
        standard_model=model is None,
    )
    methods, target = methods_for(likelihood.model), Target.of(likelihood, as_prior(prior))
    if engine == "grid":
        posterior = methods.grid(target)
    else:
        posterior = methods.pymc(target, draws=draws, chains=chains, seed=settings.seed)
    result = Fit.assemble(record, settings, *point_estimate(likelihood), posterior)
    for warning in result._quick_warnings:
        warnings.warn(warning, stacklevel=2)
    return result


def point_estimate(likelihood: Likelihood) -> tuple[Likelihood, MLE]:
    """The MLE, and the likelihood that it maximises.

    From failure times the MLE of a modified model's c is 1, where the total is infinite. So a
    free c is set by Hossain's rule, and still counts as a parameter.
    """
    model = likelihood.model
    by_rule = model.total_grows_with is not None and model.total_grows_with not in model.fixed
    if by_rule and isinstance(likelihood.record, FailureTimes):
        likelihood = choose_c(likelihood)
        mle = methods_for(model).estimate(likelihood)
        return likelihood, replace(mle, n_params=mle.n_params + 1)
    return likelihood, methods_for(model).estimate(likelihood)


def least_squares(data: Any, curve: str) -> regression.LeastSquares:
    """The "logistic" or "gompertz" curve, fitted to the cumulative failures by least squares.

    `fit` takes the same names, and gives their likelihood fit with intervals.
    """
    return regression.least_squares(resolve(data), curve)
