"""A specification's likelihood as an observed variable, with a log density and a simulator.

Its value is the new bugs in each stretch of the test. Its density at the observed counts is the
whole likelihood, of which the exact times and the repeats are a part.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from pytensor.compile import SharedVariable
from pytensor.graph import Constant, graph_inputs

from bayes_sr.bayes.graph.bundle import bundled, inputs_of
from bayes_sr.bayes.graph.tensors import TENSORS
from bayes_sr.bayes.specification import Specification
from bayes_sr.bayes.variables import evaluate
from bayes_sr.errors import ModelError
from bayes_sr.models import Theta
from bayes_sr.models.values import with_prefix
from bayes_sr.numerics.arrays import Array, Symbol, T

_THETA = "theta_"


@dataclass(frozen=True, eq=False)
class Observation:
    """What an observed variable's bundle is about.

    Attributes:
        built: whether the model is ours, with our priors, and not a user's own.
        recorded: the model's variables that follow from its parameters, or are those.
    """

    specification: Specification[Any]
    built: bool
    recorded: tuple[str, ...]


def split(inputs: Mapping[str, T]) -> tuple[dict[str, T], Theta[T]]:
    """An observed variable's bundle, as the model's numbers and θ."""
    numbers = {name: value for name, value in inputs.items() if not name.startswith(_THETA)}
    return numbers, Theta(with_prefix(inputs, _THETA))


def other_counts(value: Any, own: Any) -> Array | None:
    """The value at which the variable is observed, unless that is what the data give."""
    sources, known = (
        {each for each in graph_inputs([variable]) if not isinstance(each, Constant)}
        for variable in (value, own)
    )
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
    sources = graph_inputs(list(numbers.values()))
    if not all(
        isinstance(each, Constant | SharedVariable) and hasattr(each, "ndim") for each in sources
    ):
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
        tests = [
            specification.simulate(rng, numbers, theta) for _ in range(int(np.prod(size or 1)))
        ]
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
