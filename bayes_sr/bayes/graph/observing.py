"""Our likelihoods in a user's own PyMC model, and the way back from its draws to a posterior.

`observe` and `declare_fix_time` add a likelihood under the parameters that the user passes.
`read_back` finds each likelihood in a model, and works out what it was given at every draw.
"""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Variable, ancestors, vectorize_graph

from bayes_sr.bayes.compat import SAMPLER_GROUPS, as_tree, groups_of, shape_of, tree_of
from bayes_sr.bayes.fixing import CUMULATIVE, DECAY, LOG_SCALE
from bayes_sr.bayes.graph import likelihood as graph
from bayes_sr.bayes.graph.likelihood import TENSORS, Observation, inputs_of, node_of, split
from bayes_sr.bayes.graph.models import constants, declare
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.single import Sampled, Single, Specification
from bayes_sr.bayes.totals import GammaPoisson, Known, Poisson, TotalPrior
from bayes_sr.bayes.variables import arguments_of, evaluate, family_of, is_random, varies
from bayes_sr.errors import ConvergenceWarning, ModelError
from bayes_sr.models import Likelihood, Size
from bayes_sr.models.fixing import NAME, FixLaw, Waits
from bayes_sr.models.parameters import within
from bayes_sr.numerics.arrays import Array

if TYPE_CHECKING:
    import xarray as xr

#: A prior's form, and those of its hyperparameters that the user's variables give.
_Total = tuple[TotalPrior, dict[str, Any]]


def is_variable(value: object) -> bool:
    return isinstance(value, Variable)


def scalar(name: str, value: Any) -> Any:
    """Return a positive number or a variable as a tensor. A bare distribution gets this name."""
    if not is_variable(value):
        return pt.as_tensor_variable(within(name, value), dtype="float64")
    if value.ndim:
        raise ModelError(
            f"{name} must be one number. For one of a vector, index it, as in rate[0]."
        )
    if is_random(value) and value not in pm.modelcontext(None).basic_RVs:
        value = pm.modelcontext(None).register_rv(value, name)
    return value.astype("float64")


def _total(name: str, given: Any, found: int) -> _Total:
    """Return the prior on the total that the user's argument stands for."""
    if not is_variable(given):
        exact = isinstance(given, int | float)
        return Prior.of({given: 1} if exact else {"total": given}).total, {}
    if is_random(given) and given not in pm.modelcontext(None).basic_RVs and not given.ndim:
        if family_of(given) == "Poisson":
            return Poisson(1.0), {"total_mean": arguments_of(given)[0].astype("float64")}
        if family_of(given) == "NegativeBinomial":
            shape, chance = (each.astype("float64") for each in arguments_of(given))
            rate = chance / (1 - chance)
            constant = shape * pt.log(rate) - pt.gammaln(shape) + pt.gammaln(found + shape)
            hyper = {"total_shape": shape, "total_rate": rate, "total_constant": constant}
            return GammaPoisson(1.0, 1.0), hyper
        if not varies(given):
            return Prior.of({"total": given}).total, {}
    return Known(found), {"total_value": scalar(name, given)}


def observe(
    name: str, likelihood: Likelihood, given: Mapping[str, Any], specify: Callable[[Joint], Single]
) -> Any:
    """Add a likelihood to the current model, and return its observed variable.

    `given` may have "total", the model's size, "rate", and its shapes that are not fixed.
    """
    model, stated = likelihood.model, {}
    total: _Total = GammaPoisson(), {}
    if "total" in given:
        total = _total(f"{name}_total", given["total"], likelihood.found)
    if model.size_name in given:
        size = scalar(f"{name}_{model.size_name}", given[model.size_name])
        if model.finite and not likelihood.tied:
            total = Poisson(1.0), {"total_mean": size}
        else:
            likelihood = replace(likelihood, model=replace(model, size=Size.TIED))
            stated["log_size"] = pt.log(size)
    if "rate" in given:
        stated["log_rate"] = pt.log(scalar(f"{name}_{model.rate_name}", given["rate"]))
    for shape in model.free_shapes:
        if shape.name in given:
            stated[shape.name] = shape.map.take(scalar(f"{name}_{shape.name}", given[shape.name]))
    prior, hyper = total
    specification = specify(Joint.of(likelihood, Prior(prior)))
    numbers = constants(specification) | {f"prior_{key}": value for key, value in hyper.items()}
    return declare(name, specification, numbers, stated)


class Found(NamedTuple):
    """A likelihood that was found in a model, with its draws and whether we built the model."""

    specification: Specification[Any]
    sampled: Sampled
    built: bool


def read_back(model: Any, draws: Any) -> dict[str, Found]:
    """Return each of our likelihoods in a model, by the name of its observed variable."""
    observed = model.observed_RVs if isinstance(model, pm.Model) else []
    ours = [each for each in observed if node_of(each.owner.inputs[-1])]
    if not ours:
        raise ModelError(
            "Pass a model from build_model, or your own with sr.observe in it, and then its draws."
        )
    if isinstance(draws, pm.backends.base.MultiTrace):
        draws = pm.to_inference_data(draws, model=model)
    tree = _finished(as_tree(draws), [each.name for each in model.free_RVs])
    return {each.name: _found(model, each, tree) for each in ours}


def _finished(tree: "xr.DataTree", free: list[str]) -> "xr.DataTree":
    """Cut the chains to the shortest that began, since an interrupted nutpie pads them with NaN."""
    groups = groups_of(tree)
    draws = groups["posterior"]
    done = np.ones(shape_of(tree), dtype=bool)
    for name in set(free) & set(draws.data_vars):
        done &= ~np.isnan(draws[name].values).any(axis=tuple(range(2, draws[name].ndim)))
    if done.size and done.all():
        return tree
    if not (lengths := done.cumprod(axis=1).sum(axis=1)).any():
        raise ModelError("Sampling stopped before its first draw. Sample again.")
    shortest = lengths[lengths > 0].min()
    kept = {"chain": np.flatnonzero(lengths), "draw": slice(shortest)}
    text = f"Sampling was cut short, so only {shortest} draws of each chain are used."
    warnings.warn(ConvergenceWarning(text), stacklevel=4)
    cut = {name: groups[name].isel(kept) for name in SAMPLER_GROUPS if name in groups}
    return tree_of(groups | cut)


def _known_values(model: Any, tree: "xr.DataTree") -> tuple[dict[Any, Array], dict[Any, Array]]:
    """Return the draws of the model's variables, and the values at which others were held.

    The draws say what they were sampled with, even if the model has been changed since.
    """
    groups, named = groups_of(tree), model.named_vars
    held = {rv: evaluate([model.rvs_to_values[rv]])[0] for rv in model.observed_RVs}
    for group in {"constant_data", "observed_data"} & groups.keys():
        for name, values in groups[group].data_vars.items():
            if name in named:
                held[named[name]] = values.values if named[name].ndim else values.values.reshape(())
    drawn = {
        named[name]: np.concatenate(values.values)
        for name, values in groups["posterior"].data_vars.items()
        if name in named and named[name] not in held and named[name] not in model.data_vars
    }
    if all(rv in drawn or rv in held for rv in model.free_RVs):  # all else follows from those
        drawn = {rv: values for rv, values in drawn.items() if rv in model.free_RVs}
    return drawn, held


def _found(model: Any, observed: Any, tree: "xr.DataTree") -> Found:
    """Return one observed variable's likelihood, with its inputs evaluated at every draw."""
    *_, own, bundle = observed.owner.inputs
    about, inputs = node_of(bundle).op.about, inputs_of(bundle)
    drawn, held = _known_values(model, tree)
    known = drawn | held
    if about.built and (added := _added_terms(model)):
        inputs = inputs | {"theta_log_added": sum(term.sum() for term in added)}
    used = set(ancestors(list(inputs.values()), blockers=list(known)))
    if missing := [each.name for each in model.free_RVs if each in used and each not in known]:
        raise ModelError(f"The draws have no {missing[0]!r}. Pass all the draws of this model.")
    _check_interventions(model, about, held, set(ancestors(list(inputs.values()), list(held))))
    swaps = {
        each: pt.as_tensor_variable(np.asarray(value, dtype=each.dtype))
        for each, value in known.items()
        if each in used
    }
    values = dict(zip(inputs, evaluate(vectorize_graph(list(inputs.values()), swaps)), strict=True))
    varies = {name for name, value in values.items() if value.ndim > inputs[name].ndim}
    numbers, theta = split(values)
    by_draw = {name: numbers.pop(name) for name in varies & numbers.keys()}
    specification, count = about.specification, math.prod(shape_of(tree))
    if (counts := graph.other_counts(model.rvs_to_values[observed], own)) is not None:
        specification = specification.with_counts(numbers, counts)
        numbers = specification.numbers
    free = split({name: values[name] for name in varies})[1]
    own_priors = about.built and all(each.key in free for each in specification.parameters)
    for key in free:
        theta[key] = _unrounded(theta[key], drawn.get(model.named_vars.get(key)))
    for key in theta.keys() - free.keys():
        theta[key] = np.broadcast_to(theta[key], (count, *theta[key].shape))
    return Found(specification, Sampled(theta, numbers, by_draw, tree, own_priors), about.built)


def _added_terms(model: Any) -> list[Any]:
    """Return the log-likelihoods of whatever else a user made one of our models observe."""
    others = [each for each in model.observed_RVs if not node_of(each.owner.inputs[-1])]
    return [*(pm.logp(each, model.rvs_to_values[each]) for each in others), *model.potentials]


def _unrounded(computed: Array, drawn: Array | None) -> Array:
    """Return a shape's own draws where the way through its coordinate changed their last bits."""
    if drawn is None or drawn.shape != computed.shape:
        return computed
    return np.where(np.isclose(computed, drawn, rtol=1e-12, atol=0), drawn, computed)


def _check_interventions(
    model: Any, about: Observation, held: dict[Any, Array], used: set[Any]
) -> None:
    """Raise if the user set a variable that only follows from the parameters, to no effect."""
    for name in about.recorded:
        variable = model.named_vars.get(name)
        if variable is None or variable in used:
            continue
        if variable in held or variable.owner is None:
            free = ", ".join(each.name for each in model.free_RVs)
            raise ModelError(
                f"{name} was set, but the likelihood does not depend on it. It takes {free}. "
                "Set one of those, or give build_model a prior or fixed=."
            )


_PRIORS = {
    "cumulative": lambda name: pm.Gamma(name, *CUMULATIVE),
    "scale": lambda name: pm.LogNormal(name, *LOG_SCALE),
    "decay": lambda name: pm.Normal(name, *DECAY),
}


def declare_fix_time(name: str, waits: Waits, stated: Mapping[str, Any], prefix: str) -> Any:
    """Add the time to a fix to the current model, and return its observed variable.

    That variable is each bug's age at its fix, or its age now if it is still open.
    """
    if unknown := stated.keys() - _PRIORS.keys():
        raise ModelError(
            f"{NAME} has no parameter {min(unknown)!r}. It takes {', '.join(_PRIORS)}."
        )
    parameters = [
        prior(prefix + key) if stated.get(key) is None else _stated(prefix + key, stated[key])
        for key, prior in _PRIORS.items()
    ]
    # A fix at the last moment has to be told from none.
    limit = np.where(waits.fixed, np.nextafter(waits.limit, np.inf), waits.limit)
    dim = f"{prefix}bug"
    pm.modelcontext(None).add_coord(dim, length=limit.size)
    inputs = *parameters, waits.entry, limit
    return pm.CustomDist(name, *inputs, logp=_logp, dist=_draw, observed=waits.age, dims=dim)


def _stated(name: str, value: Any) -> Any:
    """Return a parameter of the time to a fix as a tensor. Only the decay can be 0 or less."""
    plain = name.endswith("decay") and isinstance(value, int | float) and math.isfinite(value)
    return np.float64(value) if plain else scalar(name, value)


def _logp(age: Any, cumulative: Any, scale: Any, decay: Any, entry: Any, limit: Any) -> Any:
    return FixLaw(TENSORS, cumulative, scale, decay).log_likelihood(entry, age, age < limit)


def _draw(cumulative: Any, scale: Any, decay: Any, entry: Any, limit: Any, size: Any) -> Any:
    law = FixLaw(TENSORS, cumulative, scale, decay)
    hazard = law.cumulative_hazard(entry) + pm.Exponential.dist(1.0, size=size)
    return TENSORS.minimum(law.age_at(hazard), limit)
