"""A specification's PyMC model, compiled to its log density and gradient."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_function
from pytensor.graph import graph_inputs, graph_replace, rewrite_graph

from bayes_sr.bayes.graph.models import OBSERVED, declare
from bayes_sr.bayes.specification import Specification


def compile_density(specification: Specification[Any]) -> tuple[Any, list[str]]:
    """A function of all the coordinates in a row and then of the numbers, and those numbers' names.

    The last parameter takes the rest of the row, so its length need not be fixed.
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
    function = compile_function(
        [row, *inputs.values()], [logp, pt.grad(logp, row)], mode="NUMBA", on_unused_input="ignore"
    )
    return function, list(inputs)


def _stabilised(logp: Any) -> Any:
    """Rewritten so that its gradient keeps its digits, by PyMC's own helper while that lasts."""
    try:
        return pm.pytensorf.rewrite_pregrad(logp)
    except (AttributeError, TypeError):
        return rewrite_graph(logp, include=("canonicalize", "stabilize"))
