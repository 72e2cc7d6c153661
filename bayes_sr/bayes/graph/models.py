"""A specification as variables of a PyMC model: a new model, or the user's own.

Each parameter becomes a random variable that is sampled in the parameter's coordinate. The numeric
inputs become data containers, so that `pm.set_data` can swap them and a compiled model be reused.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.distributions.transforms import logodds
from pymc.logprob.transforms import Transform
from pymc.pytensorf import compile as compile_function
from pytensor.graph import graph_inputs, graph_replace, rewrite_graph

from bayes_sr.bayes.graph.likelihood import TENSORS as xp
from bayes_sr.bayes.graph.likelihood import Observation, bundled, declare_likelihood, inputs_of
from bayes_sr.bayes.parameters import Numbers, Parameter, ShapeParameter, before_any
from bayes_sr.bayes.single import RECORD, Specification
from bayes_sr.errors import PriorError
from bayes_sr.models import Theta
from bayes_sr.numerics.arrays import Array, Symbol, quiet

#: PyMC 5 records a scalar container as a vector when nutpie samples. Its posterior predictive then
#: takes the container for changed, and draws the parameters from their prior. So there, each scalar
#: is held as a vector of one.
_NO_SCALARS = pm.__version__.startswith("5.")


class _VectorModel(pm.Model):
    """A model whose `set_data` takes a scalar for a container that holds it as a vector of one."""

    def set_data(self, name: str, values: ArrayLike, coords: Any = None) -> None:
        super().set_data(name, values if self[name].ndim != 1 else np.atleast_1d(values), coords)


def new_model() -> "pm.Model":
    """Return an empty model that is no part of any model that the user has open."""
    return (_VectorModel if _NO_SCALARS else pm.Model)(model=None)


def container(name: str, value: ArrayLike) -> Any:
    """Add a data container to the current model, and return its variable."""
    if _NO_SCALARS and np.ndim(value) == 0:
        return pm.Data(name, np.array([value], dtype=float), shape=(1,)).squeeze()
    return pm.Data(name, value)


@dataclass(frozen=True, eq=False)
class _Coordinate(Transform):
    """The map to a parameter's coordinate. PyMC passes it inputs, of which the bundle is last."""

    parameter: Parameter
    name = "coordinate"

    def held(self, value: Any) -> Any:
        """Convert the value that users see to the one that θ holds."""
        return pt.log(value) if self.parameter.logged else value

    def forward(self, value: Any, *inputs: Any) -> Any:
        return self.parameter.coordinate(xp, inputs_of(inputs[-1]), self.held(value))

    def backward(self, value: Any, *inputs: Any) -> Any:
        held = self.parameter.place(xp, inputs_of(inputs[-1]), value)[0]
        return pt.exp(held) if self.parameter.logged else held

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        held, log_jacobian = self.parameter.place(xp, inputs_of(inputs[-1]), value)
        return log_jacobian + self.log_scale(held)

    def log_scale(self, held: Any) -> Any:
        """Return the log Jacobian from the value that θ holds to the one that users see."""
        if not self.parameter.logged:
            return 0 * held
        return held.sum(axis=-1) if self.parameter.dim else held


def _custom(name: str, parameter: Parameter, given: dict[str, Symbol], dims: Any) -> Any:
    """Add a random variable whose prior or coordinate PyMC does not have, and return it."""
    transform, bundle = _Coordinate(parameter), bundled(given)

    def logp(value: Any, *inputs: Any) -> Any:
        held = transform.held(value)
        density = parameter.log_density(xp, inputs_of(inputs[-1]), held) - transform.log_scale(held)
        return pt.switch(pt.any(value < 0), -np.inf, density) if parameter.logged else density

    @quiet()
    def random(*inputs: Array, rng: np.random.Generator, size: Any) -> Array:
        count = int(np.prod(size or 1))
        drawn = parameter.draw(rng, bundle.owner.op.values(inputs[-1]), count)
        if drawn is None:
            raise PriorError(
                f"The prior on {name} is improper, so nothing can be drawn from it. State a prior "
                'on the total, such as "90% sure it is between 5 and 40", or see to_arviz().'
            )
        drawn = drawn.reshape((*(size or ()), *drawn.shape[1:]))
        return np.exp(drawn) if parameter.logged else drawn

    def support_point(variable: Any, size: Any, *inputs: Any) -> Any:
        return transform.backward(inputs_of(inputs[-1])["start"], *inputs)

    shown = [given[key] for key in parameter.shown]
    axes = "".join("(k)," if each.ndim else "()," for each in shown)
    return pm.CustomDist(
        name,
        *shown,
        bundle,
        logp=logp,
        random=random,
        support_point=support_point,
        signature=f"{axes}(p)->{'(k)' if parameter.dim else '()'}",
        class_name=parameter.family,
        default_transform=transform,
        dims=dims,
    )


def declare_prior(
    parameter: Parameter, numbers: Numbers[Symbol], theta: Theta[Symbol], prefix: str, named: bool
) -> Symbol:
    """Add a parameter to the current model, and return its value as θ holds it.

    With `named`, a vector has its dimension, and the coordinate is recorded with the draws.
    """
    name, coordinate_name = prefix + parameter.name, prefix + parameter.coordinate_name
    given, dims = parameter.given(xp, numbers, theta), parameter.dim if named else None
    shape = parameter.shape if isinstance(parameter, ShapeParameter) else None
    if shape and shape.scale == "near-one":
        # Draws of such a shape can round to 1, so it is its coordinate that is the random variable.
        normal = pm.Normal(coordinate_name, given["mean"], given["sd"])
        value = parameter.place(xp, given, normal)[0]
        if named:
            pm.Deterministic(name, shape.map.show(value))
        return value
    if parameter.native:
        options = {"shape": parameter.length, "dims": dims} if parameter.dim else {}
        if shape and shape.scale == "unit":  # PyMC 5 gives its LogitNormal no transform
            options["default_transform"] = logodds
        family = getattr(pm, parameter.family)
        value = family(name, *(given[key] for key in parameter.shown), **options)
    else:
        start = xp.asarray(parameter.start(numbers))
        if parameter.dim:
            start = start + pt.zeros_like(given[parameter.shown[0]])
        value = _custom(name, parameter, given | {"start": start}, dims)
        value = pt.log(value) if parameter.logged else value
    if not named or prefix or (parameter.native and not shape):
        return value
    coordinate = parameter.coordinate(xp, given, value)
    coordinate = pm.Deterministic(coordinate_name, coordinate, dims=dims)
    # A shape reaches the likelihood through its coordinate, so that `pm.do` can set either.
    return parameter.place(xp, given, coordinate)[0] if shape else value


OBSERVED = "new_bugs"


def build(specification: Specification[Any]) -> "pm.Model":
    """Return the model that users get. Its inputs are data containers if they can be swapped."""
    with new_model() as model:
        if specification.packed is None:
            numbers = constants(specification)
        else:
            values = {**specification.numbers, RECORD: specification.packed}
            numbers = {name: container(name, value) for name, value in values.items()}
        declare(OBSERVED, specification, numbers, built=True)
    return model


def constants(specification: Specification[Any]) -> dict[str, Symbol]:
    """Return a specification's numeric inputs as PyTensor constants."""
    return {name: pt.as_tensor_variable(value) for name, value in specification.numbers.items()}


def declare(
    name: str,
    specification: Specification[Any],
    numbers: Mapping[str, Any],
    stated: Mapping[str, Symbol] | None = None,
    *,
    built: bool = False,
    named: bool = True,
) -> Any:
    """Add the likelihood to the current model, with a prior for each parameter not `stated`.

    Without `named`, the model has no dimensions and records nothing but its parameters.
    """
    model, prefix = pm.modelcontext(None), "" if built else f"{name}_"
    before = set(model.named_vars)
    if named:
        model.add_coords(specification.coords)
        model.add_coord(f"{prefix}interval", length=specification.observed.size)
    theta = before_any(numbers).but(**(stated or {}))
    for each in specification.parameters:
        if each.key not in (stated or {}):
            theta[each.key] = declare_prior(each, numbers, theta, prefix, named)
    if named:
        for key, value in specification.derived(xp, numbers, theta).items():
            if prefix + key not in model.named_vars:
                pm.Deterministic(prefix + key, value, dims=list(specification.coords)[: value.ndim])
    counts = pt.as_tensor_variable(specification.observed)
    if RECORD in numbers:  # it starts with their number of axes, and their number
        counts = numbers[RECORD][2 : 2 + numbers[RECORD][1].astype("int64")].astype("int64")
    about = Observation(specification, built, tuple(model.named_vars.keys() - before))
    dims = f"{prefix}interval" if named else None
    return declare_likelihood(name, about, numbers, theta, counts, dims)


def compile_density(specification: Specification[Any]) -> tuple[Any, list[str]]:
    """Return the compiled log density and gradient, and the names of its numeric inputs.

    The function takes all the coordinates in a row, and then those inputs. The last parameter takes
    the rest of the row, so its length need not be fixed.
    """
    with pm.Model(model=None) as model:
        numbers = {name: pm.Data(name, value) for name, value in specification.numbers.items()}
        declare(OBSERVED, specification, numbers, built=True, named=False)
    row, start, swaps = pt.dvector("coordinates"), 0, {}
    for each, value in zip(specification.parameters, model.value_vars, strict=True):
        stop = None if value is model.value_vars[-1] else start + each.length
        swaps[value] = row[start:stop] if each.dim else row[start]
        start += each.length
    logp = model.logp()
    sources = set(graph_inputs([logp]))
    inputs = {name: held.type(name=name) for name, held in numbers.items() if held in sources}
    swaps |= {numbers[name]: plain for name, plain in inputs.items()}
    logp = _stabilised(graph_replace(logp, swaps))
    arguments, outputs = [row, *inputs.values()], [logp, pt.grad(logp, row)]
    function = compile_function(arguments, outputs, mode="NUMBA", on_unused_input="ignore")
    return function, list(inputs)


def _stabilised(logp: Any) -> Any:
    """Rewrite a density so that its gradient keeps its digits, by PyMC's helper if it has one."""
    try:
        return pm.pytensorf.rewrite_pregrad(logp)
    except (AttributeError, TypeError):
        return rewrite_graph(logp, include=("canonicalize", "stabilize"))
