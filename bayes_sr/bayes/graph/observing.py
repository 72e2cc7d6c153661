"""A likelihood in the user's own PyMC model, under the parameters that they pass."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Variable

from bayes_sr.bayes.graph.models import constants, declare
from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.single import Single
from bayes_sr.bayes.totals import GammaPoisson, Known, Poisson, TotalPrior
from bayes_sr.bayes.variables import arguments_of, family_of, is_random, varies
from bayes_sr.errors import ModelError
from bayes_sr.models import Likelihood, Size
from bayes_sr.models.shapes import within

#: A prior's form, and those of its numbers that the user's variables give.
_Total = tuple[TotalPrior, dict[str, Any]]


def is_variable(value: object) -> bool:
    return isinstance(value, Variable)


def scalar(name: str, value: Any) -> Any:
    """A positive number or a variable. A bare distribution becomes a variable with this name."""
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
    """`given` may have "total", the model's size, "rate", and its shapes that are not fixed."""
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
