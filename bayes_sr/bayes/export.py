"""Draws as labelled ArviZ groups."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from bayes_sr.bayes.compat import groups_of
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.left_out import left_out_terms
from bayes_sr.bayes.parameters.listing import draw_prior
from bayes_sr.bayes.power_scaling import adding_up_to, log_likelihood
from bayes_sr.bayes.simulation import draw_new_bugs
from bayes_sr.models import Theta
from bayes_sr.models.base import LEFT_OUT
from bayes_sr.numerics.arrays import NUMPY, Array
from bayes_sr.numerics.negative_binomial import draw_counts

if TYPE_CHECKING:
    import xarray as xr

#: Draws from the prior.
_PRIOR_DRAWS = 2000
#: These have tails too heavy for a mean or a linear axis, where the data do not bound the total.
_TOTALS = ("total", "remaining", "nu", "a", "system_remaining")


def as_dataset(variables: dict[str, Array], shape: tuple[int, ...], *dims: str) -> "xr.Dataset":
    import xarray as xr

    return xr.Dataset(
        {
            name: (("chain", "draw", *dims), np.reshape(values, shape + np.shape(values)[1:]))
            for name, values in variables.items()
        },
        coords={"chain": np.arange(shape[0]), "draw": np.arange(shape[1])},
    )


def by_engine(draws: "xr.Dataset", engine: str, error: float | None = None) -> "xr.Dataset":
    """With attributes that say what made the draws, and how far to trust them."""
    about: dict[str, str | float] = {"engine": engine}
    if engine != "pymc":
        about["note"] = "One chain, resampled from weighted points. R-hat does not apply."
    return draws.assign_attrs(about if error is None else about | {"error": float(error)})


def by_interval(new_bugs: Array, shape: tuple[int, ...], observed: "xr.Dataset") -> "xr.Dataset":
    """Draws of a figure for each stretch, named and labelled as the observed counts are."""
    return as_dataset({"new_bugs": new_bugs}, shape, "interval").assign_coords(observed.coords)


def _observed(joint: Joint) -> "xr.Dataset":
    import xarray as xr

    stretches = joint.likelihood.model.stretches(joint.likelihood.stats)
    return xr.Dataset({"new_bugs": ("interval", stretches.counts)}, {"interval": stretches.times})


def data_groups(
    joint: Joint, theta: Theta, shape: tuple[int, ...], rng: np.random.Generator
) -> dict[str, "xr.Dataset"]:
    """The observed counts, those of repeated tests, and the terms of LOO, for completed draws.

    A repeat has its own Poisson number of bugs where the terms do, so that `loo_pit` holds.
    """
    observed, again = _observed(joint), theta
    if theta.amplitude is not None:
        again = theta.but(log_size=np.log(draw_counts(rng, theta.amplitude, 0.0)))
    repeats = draw_new_bugs(rng, joint.likelihood, again, math.prod(shape))
    groups = {
        "observed_data": observed,
        "posterior_predictive": by_interval(repeats, shape, observed),
    }
    if (terms := left_out_terms(joint, theta)) is not None:
        terms = adding_up_to(log_likelihood(joint, theta), terms)
        groups["log_likelihood"] = log_likelihood_group(joint, terms, shape, observed)
    return groups


def log_likelihood_group(
    joint: Joint, terms: Array, shape: tuple[int, ...], observed: "xr.Dataset"
) -> "xr.Dataset":
    density_of = LEFT_OUT[joint.likelihood.record.kind]
    return by_interval(terms, shape, observed).assign_attrs(density_of=density_of)


def prior_groups(
    joint: Joint, rng: np.random.Generator, with_data: bool
) -> dict[str, "xr.Dataset"]:
    """Draws from the prior, and tests under them. They have a total only if its prior is proper."""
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
        tests = by_interval(counts, shape, _observed(joint))
        if "log_size" not in theta:
            tests.attrs["note"] = "Conditional on the number of bugs found: the prior is improper."
        groups["prior_predictive"] = tests
    return groups


def log_prior_group(terms: Mapping[str, Array | float], shape: tuple[int, ...]) -> "xr.Dataset":
    # A whole number or a flat prior gives ties, on which ArviZ's power-scaling stops.
    dither = 1e-9 * np.random.default_rng(0).random(math.prod(shape))
    return as_dataset({name: term + dither for name, term in terms.items()}, shape)


def with_log_total(draws: "xr.Dataset") -> "xr.Dataset":
    """With `log10_total` first, which has a mean and a readable plot however long the tail is."""
    if "total" not in draws or not (draws["total"] > 0).all():
        return draws
    draws = draws.assign(log10_total=np.log10(draws["total"]))
    return draws[list(dict.fromkeys(["log10_total", *draws.data_vars]))]


def on_log_scale(tree: "xr.DataTree") -> "xr.DataTree":
    """Without the totals that `log10_total` stands for, and without the sampler's coordinates."""
    import xarray as xr

    groups = groups_of(tree)
    for name in {"posterior", "prior"} & groups.keys():
        draws = with_log_total(groups[name])
        hidden = [k for k in draws.data_vars if str(k).endswith(("_coordinate", "logit_detected"))]
        if "log10_total" in draws:
            hidden += _TOTALS
        groups[name] = draws.drop_vars(hidden, errors="ignore")
    return xr.DataTree.from_dict(groups)


def labelled_as(draws: "xr.Dataset", groups: dict[str, "xr.Dataset"]) -> dict[str, "xr.Dataset"]:
    """The groups with the draws' own numbering of chains and draws, which thinning changes."""
    labels = {"chain": draws["chain"], "draw": draws["draw"]}
    return {k: v.assign_coords(labels) if "chain" in v.dims else v for k, v in groups.items()}
