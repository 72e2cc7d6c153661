"""A PyMC model's log density and gradient as machine code, compiled once for each structure.

Numba does the compiling, so no C compiler is needed. PyTensor keeps that code between runs, and the
optimised graph is kept here, so a later run neither builds the model nor imports PyMC.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from bayes_sr.bayes import cache as store
from bayes_sr.bayes.specification import Specification
from bayes_sr.files import sealed, unsealed
from bayes_sr.models.laws.fingerprint import fingerprint
from bayes_sr.numerics.arrays import Array
from bayes_sr.progress import announce

#: A PyTensor function of the coordinates, and the names of the numbers that it takes after them.
_Compiled = tuple[Any, list[str]]
_loaded: dict[tuple[str, Any], _Compiled] = {}


@cache
def _formulas() -> str:
    """A digest of all the code that a graph comes from."""
    digest, package = hashlib.sha256(sys.version.encode()), Path(__file__).parents[1]
    for part in ("numerics", "models", "bayes"):
        for source in sorted((package / part).rglob("*.py")):
            digest.update(source.read_bytes())
    return " ".join([digest.hexdigest(), *map(version, ("pymc", "pytensor", "numba", "numpy"))])


def _key(specification: Specification[Any]) -> str:
    model, axes = specification.model, {k: v.ndim for k, v in specification.numbers.items()}
    parts = _formulas(), model.name, type(model).__name__, specification.structure, axes
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _compile(specification: Specification[Any]) -> _Compiled:
    announce("Compiling the PyMC model")
    from bayes_sr.bayes.graph.density import compile_density

    return compile_density(specification)


def _through_the_cache(specification: Specification[Any], key: str) -> _Compiled:
    name = f"{key}.pickle"
    if kept := unsealed(store.read(name) or b""):
        with suppress(Exception):  # one that other libraries wrote can raise anything
            return pickle.loads(kept)
    import cloudpickle  # gradients in PyTensor 3 hold closures

    compiled = _compile(specification)
    with suppress(RecursionError):
        store.write(name, sealed(cloudpickle.dumps(compiled)))
    return compiled


def log_density(
    specification: Specification[Any], centre: Array
) -> Callable[[Array], tuple[float, Array]]:
    """The log posterior and its gradient, at all the parameters' coordinates in a row.

    `centre` is one such row, to try it at.
    """
    key, law = _key(specification), specification.model.law
    # A user's own law may call code that no digest follows, so it is not kept on disk.
    ours = law is None or type(law).__module__.startswith("bayes_sr.")
    key += "" if ours else fingerprint(law)
    if (key, law) not in _loaded:
        _loaded[key, law] = (
            _through_the_cache(specification, key) if ours else _compile(specification)
        )
    function, names = _loaded[key, law]
    numbers = [np.array(specification.numbers[name], float, order="C") for name in names]
    call = _quickest(function, centre, numbers)

    def at(coordinates: Array) -> tuple[float, Array]:
        value, gradient = call(coordinates, *numbers)
        return float(value), gradient

    return at


def _quickest(function: Any, centre: Array, numbers: list[Array]) -> Any:
    """The machine code inside a PyTensor function, which skips its checks of the arguments.

    PyTensor does not promise that, so it serves only if it gives what the function does. Calling
    both also compiles them here, where Ctrl-C is heard, and not in the sampler's thread.
    """
    expected = function(centre, *numbers)
    with suppress(Exception):
        pairs = zip(function.vm.jit_fn(centre, *numbers), expected, strict=True)
        if all(np.array_equal(found, wanted, equal_nan=True) for found, wanted in pairs):
            return function.vm.jit_fn
    return function
