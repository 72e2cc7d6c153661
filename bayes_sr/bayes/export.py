"""Draws as labelled ArviZ groups, with the log densities and repeated tests that ArviZ needs.

*Completed* draws are values of θ together with a draw of the total, as `Posterior.sample` gives.

Power-scaling takes a prior and a likelihood whose product is the posterior. Both are in the actual
total ν, since the prior is stated on that. See Kallioinen, Paananen, Bürkner and Vehtari, Detecting
and diagnosing prior and likelihood sensitivity with power-scaling (2024).

Leave-one-out (LOO) takes each stretch's log-likelihood, given θ and all the other stretches. A
fixed total ties the stretches together, since a bug that is found in one cannot be found in
another. So the total is never held at its drawn value. Where its prior is a Poisson mixture, the
Poisson mean is held instead, and otherwise the total is summed out of both sides of the ratio.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from bayes_sr.bayes.compat import groups_of, tree_of
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.parameters import draw_prior, log_priors, parameters_of
from bayes_sr.bayes.rates import Detected
from bayes_sr.bayes.totals import GammaPoisson, Tabulated
from bayes_sr.models import Likelihood, Parametric, Size, Theta
from bayes_sr.models.base import LEFT_OUT
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.numerics.distributions import draw_counts, leave_one_out
from bayes_sr.records import PeriodicEvents
from bayes_sr.records.summaries import BINS

if TYPE_CHECKING:
    import xarray as xr


def log_prior_terms(joint: Joint, theta: Theta) -> dict[str, Array | float]:
    """Return each prior's log density at completed draws, on the quantity that it is stated on."""
    likelihood, model, prior = joint.likelihood, joint.likelihood.model, joint.prior
    stats = likelihood.stats
    terms: dict[str, Array | float] = {**log_priors(parameters_of(joint), joint.numbers, theta)}
    if model.finite and isinstance(prior.rate, Detected):
        del terms[model.rate_name]
        terms["detected"] = prior.rate.log_beta(model.log_hazard(NUMPY, stats, theta))
    if not model.finite and not likelihood.tied:
        terms[model.size_name] = -theta.log_size
    elif not likelihood.tied and (likelihood.found or prior.total.proper):
        terms["total"] = prior.total.log_pmf(NUMPY, joint.hyper, stats.found, theta.missed)
    further = joint.log_evidence_terms(theta)
    return terms | {term.source: value for term, value in further.items() if term.is_prior}


def log_likelihood(joint: Joint, theta: Theta) -> Array:
    """Return the log-likelihood at completed draws, with all the evidence but the history."""
    likelihood = joint.likelihood.condensed()
    if likelihood.model.finite and not likelihood.tied:
        likelihood = replace(likelihood, model=replace(likelihood.model, size=Size.COUNT))
    further = sum(v for term, v in joint.log_evidence_terms(theta).items() if not term.is_prior)
    further = further + theta.get("log_added", 0.0)
    count = theta.log_size.size
    blocks = np.array_split(np.arange(count), -(-count // likelihood.piece))
    return np.concatenate([likelihood.loglik(NUMPY, theta.take(b)) for b in blocks]) + further


def adding_up_to(whole: Array, terms: Array) -> Array:
    """Return the terms of LOO, changed to add up to the log-likelihood `whole` plus a constant.

    ArviZ takes one group for both purposes. The terms lack what belongs to no single stretch, such
    as the difference between ν and its Poisson mean. So each gets an equal share of that, and then
    the constant that gives it back its own leave-one-out density.
    """
    shared = terms + (whole - terms.sum(axis=1))[:, None] / terms.shape[1]
    return shared + leave_one_out(terms.T)[0] - leave_one_out(shared.T)[0]


#: Leave-one-out is skipped beyond this many draws times rows of data, which would take minutes.
MOST_WORK = 50_000_000


def _rows(likelihood: Likelihood) -> int:
    """Return about how many rows of data go into one draw's terms of LOO."""
    if isinstance(record := likelihood.record, PeriodicEvents):
        return record.n_failures
    by_row = record.periodic or likelihood.model.effort_columns
    return record.detections().times.size if by_row else BINS


@quiet()
def left_out_terms(joint: Joint, theta: Theta) -> Array | None:
    """Return the terms of LOO at completed draws, by stretch on a last axis, or None if none."""
    count, rows = theta.log_size.size, _rows(joint.likelihood)
    if count * rows > MOST_WORK:
        return None
    blocks = np.array_split(np.arange(count), min(1 + count * rows // 200_000, count))
    terms = []
    for block in blocks:
        if (part := _terms(joint, theta.take(block))) is None:
            return None
        terms.append(part)
    return np.concatenate(terms)


def _terms(joint: Joint, theta: Theta) -> Array | None:
    """Return what `left_out_terms` does, for a block of draws that fits in memory."""
    likelihood = joint.likelihood
    model, stats = likelihood.model.as_a(Parametric), likelihood.stats
    if theta.amplitude is not None:
        return model.by_stretch(stats, theta.but(log_size=np.log(theta.amplitude)))
    if likelihood.tied or not model.finite:
        return model.by_stretch(stats, theta)
    if model.bursty or not isinstance(joint.prior.total, Tabulated):
        return None
    theta, stretches = theta.but(log_size=0 * theta.log_size), model.stretches(stats)
    terms = model.by_stretch(stats, theta)
    shares = model.shares_found(np.random.default_rng(0), stats, theta, stretches.times)
    if terms is None or shares is None:
        return None
    log_h = model.log_hazard(NUMPY, stats, theta)
    chances = np.exp(NUMPY.log_chance(log_h))[:, None] * shares
    without = np.log(-np.log(np.minimum(np.exp(-np.exp(log_h))[:, None] + chances, 1 - 1e-16)))
    others = [
        _summed_out(joint.prior.total, likelihood.found - count, hazards)
        for count, hazards in zip(stretches.counts, without.T, strict=True)
    ]
    every = _summed_out(joint.prior.total, likelihood.found, log_h)
    return terms + chances + every[:, None] - np.column_stack(others)


def _summed_out(prior: Tabulated, found: int, log_h: Array) -> Array:
    """Return `log_marginal`, interpolated between a hundred hazards since a table may be long."""
    ladder = np.quantile(log_h, np.linspace(0, 1, 100), method="nearest")
    values = prior.log_marginal(NUMPY, prior.hyper(found), np.array(found), ladder)
    return np.interp(log_h, ladder, values)


@quiet()
def draw_new_bugs(rng: Generator, likelihood: Likelihood, theta: Theta, n: int) -> Array:
    """Draw the new bugs in each stretch of a repeated test, for each of n draws of θ.

    The size in θ is the actual total wherever that can be summed out. An improper prior gives θ no
    size, and the test is then conditional on the number of bugs found. Usually it finds just that
    number. Where the size also moves the times, the size is drawn given that number.
    """
    model, stats, found = likelihood.model.as_a(Parametric), likelihood.stats, likelihood.found
    ends, counted = model.stretches(stats).times, model.finite and not likelihood.tied
    if "log_size" not in theta:
        theta = theta.but(log_size=np.zeros(n))
        if (shares := model.shares_found(rng, stats, theta, ends)) is not None:
            return rng.multinomial(found, np.broadcast_to(shares, (n, ends.size)))
        if counted:
            rest = GammaPoisson().draw_rest(rng, found, model.log_hazard(NUMPY, stats, theta))
            theta = theta.but(log_size=np.log(found + rest))
        else:
            log_expected = np.log(rng.gamma(found, size=n))
            theta = theta.but(log_size=log_expected - likelihood.log_exposure(NUMPY, theta))
    model = replace(model, size=Size.COUNT) if counted else model
    return model.replicate(rng, stats, theta, ends)


#: The number of draws from the prior that ArviZ gets.
_PRIOR_DRAWS = 2000
#: These variables can have tails too heavy for a mean or a linear axis.
_TOTALS = ("total", "remaining", "nu", "a", "system_remaining")


def as_dataset(variables: dict[str, Array], shape: tuple[int, ...], *dims: str) -> "xr.Dataset":
    """Return flat draws as a dataset of that shape in chains and draws. `dims` names more axes."""
    import xarray as xr

    draws = xr.Dataset(coords={"chain": np.arange(shape[0]), "draw": np.arange(shape[1])})
    for name, values in variables.items():
        by_chain = np.reshape(values, shape + np.shape(values)[1:])
        draws[name] = ("chain", "draw", *dims)[: by_chain.ndim], by_chain
    return draws


def by_engine(draws: "xr.Dataset", engine: str, error: float | None = None) -> "xr.Dataset":
    """Return the draws with attributes that say what made them, and how far to trust them."""
    about: dict[str, str | float] = {"engine": engine}
    if engine != "pymc":
        about["note"] = "One chain, resampled from weighted points. R-hat does not apply."
    return draws.assign_attrs(about if error is None else about | {"error": float(error)})


def by_interval(new_bugs: Array, shape: tuple[int, ...], observed: "xr.Dataset") -> "xr.Dataset":
    """Return draws of a figure for each stretch, named and labelled as the observed counts are."""
    return as_dataset({"new_bugs": new_bugs}, shape, "interval").assign_coords(observed.coords)


def observed_counts(joint: Joint) -> "xr.Dataset":
    """Return the new bugs in each stretch of the test, labelled by the time of its end."""
    import xarray as xr

    stretches = joint.likelihood.model.stretches(joint.likelihood.stats)
    return xr.Dataset({"new_bugs": ("interval", stretches.counts)}, {"interval": stretches.times})


def data_groups(
    parts: Sequence[tuple[Joint, Theta]],
    shape: tuple[int, ...],
    observed: "xr.Dataset",
    rng: Generator,
) -> dict[str, "xr.Dataset"]:
    """Return the groups of the observed counts, of repeated tests and of the terms of LOO.

    `parts` has the density and the completed draws of each dataset, whose stretches are joined. A
    repeat has its own Poisson number of bugs where the terms do, so that `loo_pit` holds.
    """
    repeats = []
    for joint, theta in parts:
        if theta.amplitude is not None:
            theta = theta.but(log_size=np.log(draw_counts(rng, theta.amplitude, 0.0)))
        repeats.append(draw_new_bugs(rng, joint.likelihood, theta, math.prod(shape)))
    predicted = by_interval(np.hstack(repeats), shape, observed)
    groups = {"observed_data": observed, "posterior_predictive": predicted}
    terms = [each for part in parts if (each := left_out_terms(*part)) is not None]
    if len(terms) == len(parts):
        whole = np.sum([log_likelihood(*part) for part in parts], axis=0)
        pointwise = by_interval(adding_up_to(whole, np.hstack(terms)), shape, observed)
        density_of = LEFT_OUT[joint.likelihood.record.kind]
        groups["log_likelihood"] = pointwise.assign_attrs(density_of=density_of)
    return groups


def prior_groups(joint: Joint, rng: Generator, with_data: bool) -> dict[str, "xr.Dataset"]:
    """Return draws from the prior, and tests under them. Only a proper prior gives a total."""
    likelihood, model, shape = joint.likelihood, joint.likelihood.model, (1, _PRIOR_DRAWS)
    theta = draw_prior(joint, rng, _PRIOR_DRAWS)
    named = model.parameters(Theta(log_size=np.zeros(_PRIOR_DRAWS)).but(**theta))
    size = named.pop(model.size_name)
    if "log_size" in theta:
        named |= {model.size_name: size} if likelihood.tied else {"total": np.round(size)}
    if model.finite:
        named["detected"] = np.exp(likelihood.log_exposure(NUMPY, theta))
    groups = {"prior": as_dataset({k: v for k, v in named.items() if k not in model.fixed}, shape)}
    if with_data:
        counts = draw_new_bugs(rng, likelihood, theta, _PRIOR_DRAWS)
        tests = by_interval(counts, shape, observed_counts(joint))
        if "log_size" not in theta:
            tests.attrs["note"] = "Conditional on the number of bugs found: the prior is improper."
        groups["prior_predictive"] = tests
    return groups


def log_prior_group(terms: Mapping[str, Array | float], shape: tuple[int, ...]) -> "xr.Dataset":
    """Return the group `log_prior`, from each parameter's log prior at the draws."""
    # A whole number or a flat prior gives ties, on which ArviZ's power-scaling stops.
    dither = 1e-9 * np.random.default_rng(0).random(math.prod(shape))
    return as_dataset({name: term + dither for name, term in terms.items()}, shape)


def with_log_total(draws: "xr.Dataset") -> "xr.Dataset":
    """Add `log10_total` first, which has a mean and a readable plot however long the tail is."""
    if "total" not in draws or not (draws["total"] > 0).all():
        return draws
    draws = draws.assign(log10_total=np.log10(draws["total"]))
    return draws[list(dict.fromkeys(["log10_total", *draws.data_vars]))]


def on_log_scale(tree: "xr.DataTree") -> "xr.DataTree":
    """Drop the totals that `log10_total` stands for, and the sampler's coordinates."""
    groups = groups_of(tree)
    for name in {"posterior", "prior"} & groups.keys():
        draws = with_log_total(groups[name])
        hidden = [k for k in draws.data_vars if str(k).endswith(("_coordinate", "logit_detected"))]
        if "log10_total" in draws:
            hidden += _TOTALS
        groups[name] = draws.drop_vars(hidden, errors="ignore")
    return tree_of(groups)


def labelled_as(draws: "xr.Dataset", groups: dict[str, "xr.Dataset"]) -> dict[str, "xr.Dataset"]:
    """Return the groups with the draws' own chain and draw labels, which thinning changes."""
    labels = {"chain": draws["chain"], "draw": draws["draw"]}
    return {k: v.assign_coords(labels) if "chain" in v.dims else v for k, v in groups.items()}
