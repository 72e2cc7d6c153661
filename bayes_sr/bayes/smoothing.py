"""Smooth distributions where a posterior's own nodes or draws are too coarse."""

import numpy as np

from ..models import Theta
from ..numerics.arrays import NUMPY, Array, quiet
from .counts import Counts, Table
from .posterior import Posterior

_DRAWS, _STEPS = 16_000, 5


@quiet()
def shape_draws(posterior: Posterior) -> Theta:
    """Draws of the free shapes, for their quantiles.

    Along a shape the grid's nodes lie up to a standard deviation apart, which suits an integral
    but not a quantile. A few Metropolis steps from them fill the gaps, and keep the posterior.
    """
    target, nodes = posterior.target, posterior.nodes
    if posterior.engine != "grid" or not target.shapes:
        return nodes
    rng, likelihood = np.random.default_rng(0), target.likelihood
    marks = (np.arange(_DRAWS) + 0.5) / _DRAWS
    picks = np.minimum(
        np.searchsorted(np.cumsum(posterior.weights), marks), posterior.weights.size - 1
    )
    shapes = [shape.map.coordinate(nodes[shape.name][picks]) for shape in target.shapes]
    x = np.column_stack([posterior.log_hazard[picks], *shapes])
    given_rate = np.linalg.cholesky(np.cov(x.T) + 1e-14 * np.eye(x.shape[1]))[1:, 1:]
    here = likelihood.evaluate(target.log_density, x)
    for _ in range(_STEPS):
        tried = x.copy()
        tried[:, 1:] += 0.5 * rng.normal(size=(_DRAWS, len(shapes))) @ given_rate.T
        there = likelihood.evaluate(target.log_density, tried)
        moved = -rng.exponential(size=_DRAWS) < there - here
        x[moved], here[moved] = tried[moved], there[moved]
    return likelihood.shape_values(NUMPY, list(x.T[1:]))


def tabulated(draws: Array, none: float) -> Counts:
    """The law of a count from its draws, where the chance of 0 is known better than they show."""
    counts, ties = np.unique(draws[draws > 0] if draws.any() else [1.0], return_counts=True)
    cumulative = none + (1 - none) * np.cumsum(ties) / ties.sum()
    return Table(np.append(0.0, counts), np.append(none, cumulative))
