"""Questions about a PyTensor variable or a PyMC distribution. Importing this module loads PyMC."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.logprob.abstract import MeasurableOp
from pytensor.compile import Mode
from pytensor.graph import ancestors

from bayes_sr.errors import PriorError
from bayes_sr.numerics.arrays import Array, quiet

#: PyMC's names for the families that PyTensor calls something else.
_NAMES = {"NegBinomial": "NegativeBinomial", "InvGamma": "InverseGamma", "WeibullBeta": "Weibull"}


@quiet()
def evaluate(variables: Sequence[Any]) -> list[Array]:
    """Return the values of variables that need no input, without compiling anything."""
    return pytensor.function([], list(variables), mode=Mode(linker="py", optimizer=None))()


def is_random(variable: Any) -> bool:
    return variable.owner is not None and isinstance(variable.owner.op, MeasurableOp)


def family_of(variable: Any) -> str:
    """Return the name of a random variable's family, as PyMC spells it."""
    name = type(variable.owner.op).__name__.removesuffix("RV")
    return _NAMES.get(name, name)


def arguments_of(variable: Any) -> list[Any]:
    """Return a random variable's parameters, as PyTensor variables."""
    op = variable.owner.op
    if not getattr(op, "extended_signature", True):  # one that wraps another, as Truncated does
        return []
    return list(op.dist_params(variable.owner))


def varies(variable: Any) -> bool:
    """Return whether a distribution depends on random variables of a model."""
    return any(is_random(each) and each.name for each in ancestors(variable.owner.inputs))


def describe(
    variable: Any,
) -> tuple[str, tuple[float, ...], bool, Callable[[Array], Array], Callable[[int], Array]]:
    """Return a distribution's family, parameters, discreteness, log density and sampler."""
    if not is_random(variable) or variable.ndim:
        raise PriorError(
            "Give a PyMC prior as one number's distribution, such as pm.Poisson.dist(20)."
        )
    if varies(variable):
        raise PriorError(
            "This prior depends on other random variables. Put the likelihood in your own PyMC "
            "model with sr.observe."
        )
    family, parameters = family_of(variable), arguments_of(variable)
    scalars = all(each.ndim == 0 for each in parameters)
    plain = scalars and not any(map(is_random, ancestors(parameters)))

    def log_density(values: Array) -> Array:
        points = pt.as_tensor_variable(values.astype(variable.dtype))
        return evaluate([pm.logp(variable, points)])[0]

    def draw(n: int) -> Array:
        mode = Mode(linker="py", optimizer="fast_compile")
        return np.asarray(pm.draw(change_dist_size(variable, n), random_seed=0, mode=mode))

    values = tuple(map(float, evaluate(parameters))) if plain else ()
    return family, values, variable.dtype.startswith("int"), log_density, draw
