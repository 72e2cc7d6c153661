"""Failure counts together with how hard each interval was tested."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bayes_sr.analysis.borrowing import covariates as columns
from bayes_sr.analysis.borrowing.effort_result import GRID_DIMENSIONS, Effort
from bayes_sr.analysis.inputs.binding import likelihood_for
from bayes_sr.analysis.inputs.priors import as_prior, items_of
from bayes_sr.arguments import check_engine, check_level, check_seed
from bayes_sr.bayes.compat import hushed
from bayes_sr.bayes.grid import grid_posterior
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.particles import in_independent_runs
from bayes_sr.bayes.sampling import sample
from bayes_sr.bayes.single import Single
from bayes_sr.classical.mle import MLE, estimate
from bayes_sr.errors import DataError, ModelError, PriorError
from bayes_sr.models import Likelihood, Size, get_model
from bayes_sr.models.detection import Detection
from bayes_sr.models.effort import ProportionalHazards
from bayes_sr.numerics.arrays import quiet
from bayes_sr.reading.datasets import resolve
from bayes_sr.records import FailureCounts
from bayes_sr.results import issued

if TYPE_CHECKING:
    import pymc as pm

#: Bursts are allowed for below this p-value.
_HINT = 0.2
_RANGE = re.compile(r"(.+?)\s*=\s*between\s*:([^,]*),([^,]*)")


def effort(
    data: Any,
    model: str | None = None,
    *,
    covariates: Iterable[str] | str | None = None,
    engine: str | None = None,
    prior: object = None,
    level: float = 0.95,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool | None = None,
    seed: int | None = 0,
    draws: int = 2000,
    chains: int = 4,
) -> Effort:
    """Estimate how testing effort speeds detection, and how many bugs remain once that is known.

    Args:
        data: counts with covariates: a `FailureCounts`, or anything that `read` takes.
        model: the baseline: Jelinski-Moranda by default, Littlewood, or a finite NHPP.
        covariates: the columns to use; by default all.
        engine: "grid" or "pymc". The default, "auto", is the grid up to four parameters beside
            the total, and beyond that sequential Monte Carlo, which compiles nothing.
        prior: a text such as "90% sure it is between 5 and 40" for the total, or a list of them.
            "hours=between:0,0.1" gives the central 95% of an effect.
        level: the probability of every interval.
        fixed: shapes of the baseline to hold, such as {"c": 2}.
        overdispersion: let the counts come in bursts. By default the posterior does if they
            scatter more than chance would, and the MLE and its intervals do not.
        seed: for sampling and for forecasts. The same seed gives the same result.
        draws: for each chain of the "pymc" engine.
        chains: the number of chains.

    Returns:
        An `Effort`, with `effects()`, `intervals()` and `forecast()`. Each reason for doubt is
        issued as a `BayesSRWarning`, and kept in its `warnings`.

    Examples:
        >>> import bayes_sr as sr
        >>> hours = {"hours": [30, 10, 40, 10, 35, 5, 40, 30]}
        >>> weeks = sr.FailureCounts(range(1, 9), [9, 3, 11, 2, 7, 1, 5, 3], hours)
        >>> round(float(sr.effort(weeks).effects().loc["hours", "mle"]), 2)
        0.05
    """
    check_engine(engine := "auto" if engine is None else engine)
    level, seed = check_level(level), check_seed(seed)
    bind = partial(effort_joint, resolve(data), model, covariates, prior, fixed)
    joint = bind(bool(overdispersion))
    classical = joint.likelihood
    mle = estimate(classical)
    if overdispersion is None and _scatters(classical, mle):
        joint = bind(True)
    if engine == "grid" or (engine == "auto" and joint.likelihood.dimension <= GRID_DIMENSIONS):
        posterior = grid_posterior(joint)
    elif engine == "auto":
        posterior = in_independent_runs(joint, seed)
    else:
        posterior = sample(Single(joint), draws=draws, chains=chains, seed=seed)
    return issued(Effort.assemble(posterior, level, seed, (classical, mle)))


@quiet()
def _scatters(likelihood: Likelihood, mle: MLE) -> bool:
    """Whether Pearson's χ² around the MLE hints at bursts. A hint is enough to allow for them."""
    counts = likelihood.record.detections().columns()["count"]
    freedom = counts.size - 1 - likelihood.dimension
    model = likelihood.model.as_a(ProportionalHazards)
    if freedom < 1 or not (mle.theta and likelihood.found and model.covariates):
        return False
    shares = model.shares(likelihood.stats, mle.theta)
    means = likelihood.found * shares / shares.sum()
    return bool(special.chdtrc(freedom, np.nansum((counts - means) ** 2 / means)) < _HINT)


def build_effort_model(
    data: Any,
    model: str | None = None,
    *,
    covariates: Iterable[str] | str | None = None,
    prior: object = None,
    fixed: Mapping[str, object] | None = None,
    overdispersion: bool = False,
) -> "pm.Model":
    """The model of `effort` as a `pm.Model`, with the total summed out.

    Args:
        data: counts with covariates: a `FailureCounts`, or anything that `read` takes.
        model: the baseline: Jelinski-Moranda by default, Littlewood, or a finite NHPP.
        covariates: the columns to use; by default all.
        prior: a text for the total, such as "poisson:50"; "hours=between:0,0.1" for the central
            95% of an effect; or a list of these.
        fixed: shapes of the baseline to hold, such as {"c": 2}.
        overdispersion: let the counts come in bursts.

    Returns:
        A model with the rate, each shape, `detected`, and each covariate's `effect` in its own
        unit. `recover` turns its draws into the result that `effort` gives.

    Examples:
        >>> import bayes_sr as sr
        >>> weeks = sr.FailureCounts([1, 2, 3, 4], [9, 3, 7, 2], {"hours": [30, 10, 40, 15]})
        >>> "effect" in sr.build_effort_model(weeks).named_vars
        True
    """
    joint = effort_joint(data, model, covariates, prior, fixed, overdispersion)
    hazards = joint.likelihood.model.as_a(ProportionalHazards)
    with hushed():
        import pymc as pm

        from bayes_sr.bayes.graph.models import build

        with build(Single(joint)) as built:
            pairs = zip(hazards.effects, hazards.covariates, strict=True)
            if each := [built[shape.name] / covariate.sd for shape, covariate in pairs]:
                built.add_coord("covariate", [covariate.name for covariate in hazards.covariates])
                pm.Deterministic("effect", pm.math.stack(each), dims="covariate")
    return built


def effort_joint(
    data: Any,
    name: str | None,
    covariates: Iterable[str] | str | None,
    prior: object,
    fixed: Mapping[str, object] | None,
    bursts: bool = False,
) -> Joint:
    record = resolve(data)
    if not isinstance(record, FailureCounts):
        raise DataError(
            f"Effort needs the failures counted in intervals, and these data are "
            f"{record.kind_in_words}. Give the columns time and count, and one for each "
            "covariate."
        )
    base = get_model(name, record)
    if not isinstance(base, Detection) or base.size is Size.TIED or base.drops_data:
        raise ModelError(
            f"{base.name} has no one hazard for all bugs that effort could multiply. Use "
            "jelinski-moranda, littlewood, or a finite NHPP such as goel-okumoto or weibull. "
            "Under the default model, name the column in `bayes-sr forecast --effort`."
        )
    base = likelihood_for(record, base, fixed).model
    model = ProportionalHazards.over(base, columns.chosen(record, covariates), bursts)
    ranges, rest = _effect_ranges(model, prior)
    joint = Joint.of(Likelihood.of(model, record), as_prior(rest))
    if not ranges:
        return joint
    shapes = {**joint.prior.shapes, **ranges}
    return Joint.of(joint.likelihood, replace(joint.prior, shapes=shapes))


def _effect_ranges(
    model: ProportionalHazards, given: object
) -> tuple[dict[str, tuple[float, float]], list[Any]]:
    """The priors that name a covariate, each for one standard deviation of it; and the others."""
    named = {c.name: (s.name, c.sd) for s, c in zip(model.effects, model.covariates, strict=True)}
    ranges, rest = {}, []
    for item in items_of(given):
        stated = _RANGE.fullmatch(item) if isinstance(item, str) else None
        if not stated or stated[1] not in named:
            rest.append(item)
            continue
        name, sd = named[stated[1]]
        try:
            low, high = float(stated[2]) * sd, float(stated[3]) * sd
        except ValueError:
            raise PriorError(f"The prior {item!r} needs plain numbers.") from None
        if name in ranges or not -20 < low < high < 20:
            raise PriorError(
                f"Give the effect of {stated[1]!r} one range of two increasing numbers, within "
                f"±{20 / sd:.3g}. It is the log of the factor on the hazard for one more unit."
            )
        ranges[name] = low, high
    return ranges, rest
