"""A specification's likelihood as an observed PyMC variable, with a log density and a simulator.

The variable's value is the new bugs in each stretch of the test. Its density at the observed counts
is the whole likelihood, of which the exact times and the repeats are a part. Formulas build that
density through `TENSORS`, and take their inputs from a `Bundle`.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile import SharedVariable
from pytensor.gradient import disconnected_grad
from pytensor.graph import Apply, Constant, Op, graph_inputs
from pytensor.tensor.elemwise import DimShuffle

from bayes_sr.bayes.single import Specification
from bayes_sr.bayes.variables import evaluate
from bayes_sr.errors import ModelError
from bayes_sr.models import Theta
from bayes_sr.models.parameters import with_prefix
from bayes_sr.numerics.arrays import Array, Namespace, Symbol, T, pack, unpack


class Bundle(Op):
    """Named inputs of a distribution, gathered into one so that a printed model stays short.

    The inputs are part of the graph, and so is the object that they are `about`. That is why
    `pm.set_data`, `pm.do`, `pm.observe` and `model.copy()` leave a model that can still be read
    back. Simulators use the bundle's value. Densities take its inputs, and never compute that
    value.
    """

    def __init__(self, names: Sequence[str], about: Any = None) -> None:
        self.names, self.about = tuple(names), about

    def make_node(self, *inputs: Any) -> Any:
        return Apply(self, [pt.as_tensor_variable(each) for each in inputs], [pt.dvector()])

    def perform(self, node: Any, inputs: Sequence[Array], outputs: Any) -> None:
        outputs[0][0] = pack(inputs)

    def do_constant_folding(self, fgraph: Any, node: Any) -> bool:
        return False

    def values(self, packed: Array) -> dict[str, Array]:
        """Return the named inputs, from the bundle's value."""
        return dict(zip(self.names, unpack(packed.ravel()), strict=True))


def bundled(inputs: Mapping[str, Any], about: Any = None) -> Any:
    return Bundle(list(inputs), about)(*inputs.values())


def node_of(variable: Any) -> Any:
    """Return the node that bundled a variable, or None if it is no bundle."""
    node = variable.owner
    while node is not None and isinstance(node.op, DimShuffle):
        node = node.inputs[0].owner
    return node if node is not None and isinstance(node.op, Bundle) else None


def inputs_of(variable: Any) -> dict[str, Any]:
    """Return a bundle's inputs by name, as PyTensor variables."""
    node = node_of(variable)
    return dict(zip(node.op.names, node.inputs, strict=True))


# A switch passes no gradient to the side not taken; PyTensor's maximum multiplies it by 0.
def _minimum(x: Symbol | float, y: Symbol | float) -> Symbol:
    return pt.switch(pt.lt(x, y), x, y)


def _maximum(x: Symbol | float, y: Symbol | float) -> Symbol:
    return pt.switch(pt.gt(x, y), x, y)


def _logaddexp(x: Symbol | float, y: Symbol | float) -> Symbol:
    return _maximum(x, y) + pt.softplus(-pt.abs(x - y))


def _dot(terms: Symbol, weights: Symbol | Array) -> Symbol:
    return (terms * weights).sum(axis=-1)


def _logsumexp(x: Symbol) -> Symbol:
    top = disconnected_grad(pt.max(x, axis=-1, keepdims=True))
    return pt.log(pt.exp(x - top).sum(axis=-1)) + top[..., 0]


def _gamma_cumhaz(shape: Symbol, x: Symbol) -> Symbol:
    lower = pt.gammainc(shape, x)
    near = -pt.log1p(-_minimum(lower, 0.995))
    return pt.switch(lower > 0.99, -pt.log(pt.gammaincc(shape, x)), near)


def _log_ndtr(x: Symbol | float) -> Symbol:
    tail = pt.log(pt.erfcx(pt.switch(x < 0, -x, x) / math.sqrt(2)) / 2) - x * x / 2
    return pt.switch(x < 0, tail, pt.log1p(-pt.exp(tail)))


#: The array namespace, filled by PyTensor.
TENSORS: Namespace[Symbol] = Namespace(
    exp=pt.exp,
    log=pt.log,
    log1p=pt.log1p,
    expm1=pt.expm1,
    sqrt=pt.sqrt,
    sinh=pt.sinh,
    arcsinh=pt.arcsinh,
    floor=pt.floor,
    abs=pt.abs,
    gammaln=pt.gammaln,
    log_rising=lambda x, n: pt.gammaln(x + n) - pt.gammaln(x),
    erfcx=pt.erfcx,
    log_ndtr=_log_ndtr,
    softplus=pt.softplus,
    asarray=pt.as_tensor_variable,
    minimum=_minimum,
    maximum=_maximum,
    logaddexp=_logaddexp,
    where=pt.switch,
    piecewise=lambda condition, f, g, *values: pt.switch(condition, f(*values), g(*values)),
    dot=_dot,
    logsumexp=_logsumexp,
    gamma_cumhaz=_gamma_cumhaz,
)


_THETA = "theta_"


@dataclass(frozen=True, eq=False)
class Observation:
    """What an observed variable's bundle is about.

    Attributes:
        built: whether the model is ours, with our priors, and not a user's own.
        recorded: the names of the model's parameters, and of the variables that follow from them.
    """

    specification: Specification[Any]
    built: bool
    recorded: tuple[str, ...]


def split(inputs: Mapping[str, T]) -> tuple[dict[str, T], Theta[T]]:
    """Split an observed variable's bundle into the model's numeric inputs and θ."""
    numbers = {name: value for name, value in inputs.items() if not name.startswith(_THETA)}
    return numbers, Theta(with_prefix(inputs, _THETA))


def _sources(variable: Any) -> set[Any]:
    """Return the inputs of a variable's graph that are not constants."""
    return {each for each in graph_inputs([variable]) if not isinstance(each, Constant)}


def other_counts(value: Any, own: Any) -> Array | None:
    """Return the counts at which the variable is observed, or None if they are the data's own."""
    sources, known = _sources(value), _sources(own)
    if sources and sources == known:
        return None
    if sources:
        raise ModelError("This likelihood has a density only at counts that are plain numbers.")
    counts, observed = evaluate([value, own])
    if counts.shape != observed.shape:
        raise ModelError(f"Give one count for each of the test's {observed.size} stretches.")
    return None if np.array_equal(counts, observed) else counts


def _for_counts(
    specification: Specification[Any], numbers: Mapping[str, Symbol], counts: Array
) -> Specification[Any]:
    """Return the specification for other counts, which needs inputs that are not random."""
    sources = list(graph_inputs(list(numbers.values())))
    plain = all(isinstance(each, Constant | SharedVariable) for each in sources)
    if not (plain and all(hasattr(each, "ndim") for each in sources)):
        raise ModelError("Under a prior that varies, observe other counts with sr.observe.")
    values = dict(zip(numbers, evaluate(list(numbers.values())), strict=True))
    return specification.with_counts(values, counts)


def declare_likelihood(
    name: str,
    about: Observation,
    numbers: Mapping[str, Symbol],
    theta: Theta[Symbol],
    counts: Any,
    dims: str | None,
) -> Any:
    """Add the observed variable to the current PyMC model, and return it."""
    specification = about.specification
    bundle = bundled({**numbers, **{_THETA + key: value for key, value in theta.items()}}, about)

    def logp(value: Any, own: Any, packed: Any) -> Any:
        numbers, theta = split(inputs_of(packed))
        if (counts := other_counts(value, own)) is None:
            return specification.log_likelihood(TENSORS, numbers, theta)
        other = _for_counts(specification, numbers, counts)
        constants = {key: TENSORS.asarray(number) for key, number in other.numbers.items()}
        return other.log_likelihood(TENSORS, constants, theta)

    def random(own: Array, packed: Array, rng: np.random.Generator, size: Any) -> Array:
        numbers, theta = split(bundle.owner.op.values(packed))
        count = int(np.prod(size or 1))
        tests = [specification.simulate(rng, numbers, theta) for _ in range(count)]
        return np.reshape(tests, (*(size or ()), -1))

    return pm.CustomDist(
        name,
        counts,
        bundle,
        logp=logp,
        random=random,
        signature="(k),(p)->(k)",
        dtype="int64",
        class_name=specification.model.name.title().replace("-", ""),
        observed=counts,
        dims=dims,
    )
