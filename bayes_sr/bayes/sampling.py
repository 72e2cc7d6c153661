"""The PyMC engine: NUTS by nutpie, on a model's compiled log density.

The density and its gradient are compiled once for each structure of model. Numba does that, so no C
compiler is needed. PyTensor keeps the machine code between runs, and this module caches the
optimised graph, so a later run neither builds the model nor imports PyMC.
"""

import hashlib
import math
import pickle
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.bayes import compat
from bayes_sr.bayes.compat import as_tree, groups_of, hushed, shape_of, tree_of
from bayes_sr.bayes.parameters import theta_at
from bayes_sr.bayes.single import R, Sampled, Specification
from bayes_sr.errors import BayesSRError, ModelError
from bayes_sr.files import sealed, unsealed
from bayes_sr.models.laws import fingerprint
from bayes_sr.numerics.arrays import Array
from bayes_sr.progress import announce

if TYPE_CHECKING:
    import xarray as xr

#: A PyTensor function of the coordinates, and the names of the inputs that it takes after them.
_Compiled = tuple[Any, list[str]]
_loaded: dict[tuple[str, Any], _Compiled] = {}


@cache
def _source_digest() -> str:
    """Return a digest of all the code that a graph comes from."""
    digest, package = hashlib.sha256(sys.version.encode()), Path(__file__).parents[1]
    for part in ("numerics", "models", "bayes"):
        for source in sorted((package / part).rglob("*.py")):
            digest.update(source.read_bytes())
    return " ".join([digest.hexdigest(), *map(version, ("pymc", "pytensor", "numba", "numpy"))])


def _key(specification: Specification[Any]) -> str:
    """Return the name under which a specification's compiled density is cached."""
    model, axes = specification.model, {k: v.ndim for k, v in specification.numbers.items()}
    parts = _source_digest(), model.name, type(model).__name__, specification.structure, axes
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _compile(specification: Specification[Any]) -> _Compiled:
    announce("Compiling the PyMC model")
    from bayes_sr.bayes.graph.models import compile_density

    return compile_density(specification)


def _through_the_cache(specification: Specification[Any], key: str) -> _Compiled:
    """Load the compiled density from the cache, or else compile it and cache it."""
    name = f"{key}.pickle"
    if kept := unsealed(compat.read(name) or b""):
        with suppress(Exception):  # one that other libraries wrote can raise anything
            return pickle.loads(kept)
    import cloudpickle  # gradients in PyTensor 3 hold closures

    compiled = _compile(specification)
    with suppress(RecursionError):
        compat.write(name, sealed(cloudpickle.dumps(compiled)))
    return compiled


def log_density(
    specification: Specification[Any], centre: Array
) -> Callable[[Array], tuple[float, Array]]:
    """Return the log posterior and its gradient, as a function of all the coordinates in a row.

    `centre` is one such row, at which the function is tried.
    """
    key, law = _key(specification), specification.model.law
    # A user's own `Law` may call code that no digest follows, so it is not kept on disk.
    ours = law is None or type(law).__module__.startswith("bayes_sr.")
    key += "" if ours else fingerprint(law)
    if (key, law) not in _loaded:
        compiled = _through_the_cache(specification, key) if ours else _compile(specification)
        _loaded[key, law] = compiled
    function, names = _loaded[key, law]
    numbers = [np.array(specification.numbers[name], float, order="C") for name in names]
    call = _quickest(function, centre, numbers)

    def at(coordinates: Array) -> tuple[float, Array]:
        value, gradient = call(coordinates, *numbers)
        return float(value), gradient

    return at


def _quickest(function: Any, centre: Array, numbers: list[Array]) -> Any:
    """Return the machine code inside a PyTensor function, which skips the checks of arguments.

    PyTensor does not promise that interface, so it serves only if it gives what the function does.
    Calling both also compiles them here, where Ctrl-C is heard, and not in the sampler's thread.
    """
    expected = function(centre, *numbers)
    with suppress(Exception):
        pairs = zip(function.vm.jit_fn(centre, *numbers), expected, strict=True)
        if all(np.array_equal(found, wanted, equal_nan=True) for found, wanted in pairs):
            return function.vm.jit_fn
    return function


_TUNE, _MOST_CHAINS = 1000, 256
#: A run's draws, with the groups that ArviZ gets, take about 2 GB at this many values.
_MOST_VALUES = 20_000_000
#: Beside its coordinates, a draw costs as much memory as this many more would.
_OVERHEAD = 9
#: What a change in nutpie's sampling of a plain function would raise, since that API is not public.
_CHANGED = ImportError, AttributeError, TypeError, KeyError, RuntimeError


def check_sampling(draws: int, chains: int, dimension: int = 1) -> None:
    """Raise unless the draws and chains are whole numbers that will fit in memory."""
    for name, value, least in (("draws", draws, 10), ("chains", chains, 2)):
        if not isinstance(value, int | np.integer) or value < least:
            raise BayesSRError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if chains > _MOST_CHAINS:
        raise BayesSRError(f"chains can be at most {_MOST_CHAINS}, not {chains:,}. Four are usual.")
    if (int(draws) + _TUNE) * int(chains) * (dimension + _OVERHEAD) > _MOST_VALUES:
        most = _MOST_VALUES // (chains * (dimension + _OVERHEAD)) - _TUNE
        remedy = f"at most {most:,} draws" if most >= 10 else "fewer chains"
        raise BayesSRError(
            f"{chains} chains of {draws:,} draws would take too much memory. Ask for {remedy}."
        )


def sample(
    specification: Specification[R],
    *,
    draws: int,
    chains: int,
    seed: int,
    accepts: Sequence[float] = (0.95, 0.995),
    thin: int = 1,
) -> R:
    """Sample a model by NUTS, and return its posterior.

    Each target acceptance rate in `accepts` is tried in turn, until no transition diverges. The
    chains run `thin` times as long as the draws that are kept.
    """
    parameters, numbers = specification.parameters, specification.numbers
    if not parameters:
        raise ModelError("Nothing is left to sample once that is fixed. Use the grid engine.")
    centre = np.concatenate([np.full(each.length, each.start(numbers)) for each in parameters])
    length = draws * thin
    check_sampling(length, chains, centre.size)

    def draws_of(model: Any) -> "xr.DataTree":
        for accept in accepts:
            announce(f"Sampling {chains} chains of {length:,} draws")
            tree = _run(model, draws=length, chains=chains, seed=seed, target_accept=accept)
            if not tree["sample_stats"]["diverging"].any():
                break
        return _thinned(tree, thin)

    with hushed():
        try:
            sampled = by_parameter(specification, draws_of(for_nutpie(specification, centre)))
        except _CHANGED:
            sampled = _by_the_public_route(specification, draws_of)
    return specification.posterior(sampled, seed)


def _by_the_public_route(
    specification: Specification[Any], draws_of: Callable[[Any], "xr.DataTree"]
) -> Sampled:
    """Sample the model as a user would, which compiles it every time."""
    import nutpie

    from bayes_sr.bayes.graph.models import OBSERVED, build
    from bayes_sr.bayes.graph.observing import read_back

    announce("Compiling the PyMC model again, by the slower and public route")
    model = build(specification)
    return read_back(model, draws_of(nutpie.compile_pymc_model(model)))[OBSERVED].sampled


def _thinned(tree: "xr.DataTree", thin: int) -> "xr.DataTree":
    """Thin the draws. One that is kept counts as divergent if any that it stands for was."""
    groups = groups_of(tree)
    diverged = groups["sample_stats"]["diverging"].coarsen(draw=thin).reduce(np.any)
    for name in ("posterior", "sample_stats"):
        kept = groups[name].thin(draw=thin)
        groups[name] = kept.assign_coords(draw=np.arange(kept.sizes["draw"]))
    groups["sample_stats"]["diverging"].values = diverged.values
    return tree_of(groups)


def for_nutpie(specification: Specification[Any], centre: Array) -> Any:
    """Return the compiled density as a nutpie model, whose chains start near `centre`."""
    from nutpie.compiled_pyfunc import from_pyfunc

    density = log_density(specification, centre)
    return from_pyfunc(
        centre.size,
        make_logp_fn=lambda: density,
        make_expand_fn=lambda *seeds: lambda coordinates: {"coordinates": coordinates},
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[centre.shape],
        expanded_names=["coordinates"],
        make_initial_point_fn=lambda seed: (
            centre + np.random.default_rng(seed).uniform(-1, 1, centre.size)
        ),
    )


def _run(model: Any, **settings: Any) -> "xr.DataTree":
    """Run nutpie, and cancel it on Ctrl-C. Left to wait by itself, it pads its chains with NaN."""
    import nutpie

    # The density holds Python's lock, so a second core would only contend for it.
    settings |= {"tune": _TUNE, "cores": 1, "save_warmup": False, "progress_bar": False}
    sampler = nutpie.sample(model, blocking=False, **settings)
    try:
        return as_tree(sampler.wait())
    except BaseException:
        sampler.cancel()
        raise


def by_parameter(specification: Specification[Any], tree: "xr.DataTree") -> Sampled:
    """Split draws of "coordinates", which has all the parameters in a row, by parameter."""
    groups, parameters, shape = groups_of(tree), specification.parameters, shape_of(tree)
    given, coordinates = groups["posterior"], {}
    draws = given[["chain", "draw"]].assign_coords(specification.coords)
    cuts = np.cumsum([each.length for each in parameters])[:-1]
    for each, part in zip(parameters, np.split(given["coordinates"].values, cuts, -1), strict=True):
        values = part if each.dim else part[..., 0]
        draws[each.coordinate_name] = ("chain", "draw", each.dim)[: values.ndim], values
        coordinates[each.coordinate_name] = np.concatenate(values)
    theta = theta_at(parameters, specification.numbers, coordinates).broadcast(math.prod(shape))
    return Sampled(theta, specification.numbers, {}, tree_of(groups | {"posterior": draws}))
