"""A parabola for each group's log-likelihood, from which `parameters` makes its coordinates."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from bayes_sr.bayes.pooling.hierarchy import Hierarchy
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.numerics.optimize import stencil

#: The spread of the log rates under which the parabolas are placed.
_SPREAD = 0.5
_STEP = 1e-3
#: The precision, in the log hazard, at which a parabola gets half of its weight.
_WEAK = 3.0
#: About the precision of a standard logistic law, which is the default prior's.
_LEAST_PRECISION = 0.3


def _parabolas(f: Callable[[Array], Array], d: int) -> tuple[Array, Array, Array]:
    """Value, gradient and Hessian of each column of `f`, which maps offsets (k, d) to (k, n)."""
    offsets, rule = stencil(d)
    values = f(offsets * _STEP)
    both = np.nan_to_num((values - values[0]).T @ rule, nan=0.0, posinf=0.0, neginf=0.0)
    return values[0], both[:, :d] / _STEP, both[:, d:].reshape(-1, d, d) / _STEP**2


def _groups(hierarchy: Hierarchy, top: Array, log_rates: Array) -> tuple[Array, Array, Array]:
    """Each group's log-likelihood in its log rate and the shapes' coordinates."""
    numbers, order = hierarchy.numbers, np.argsort(np.concatenate(hierarchy.batches))

    def loglik(offsets: Array) -> Array:
        typical = hierarchy.typical.likelihood.shape_values(NUMPY, (top + offsets).T[1:])
        rates = log_rates + offsets[:, :1]
        found = np.concatenate(hierarchy.log_found(NUMPY, numbers, typical, rates), axis=-1)
        log_h = hierarchy.log_hazard(NUMPY, numbers, typical, rates)
        if hierarchy.sizes is not None:
            return found[:, order] - hierarchy.found * NUMPY.log_chance(log_h)
        hyper = hierarchy.total_hyper(NUMPY, numbers, {})
        out = hierarchy.total_prior.log_marginal(NUMPY, hyper, hierarchy.found, log_h)
        return found[:, order] + out

    return _parabolas(loglik, top.size)


def _top(hierarchy: Hierarchy, top: Array) -> tuple[Array, Array, Array]:
    """The typical log rate and the log prior, in the top coordinates."""

    def both(offsets: Array) -> Array:
        free = list((top + offsets).T)
        typical, prior = hierarchy.typical_theta(NUMPY, hierarchy.numbers, free[0], free[1:])
        for shape, z in zip(hierarchy.typical.shapes, free[1:], strict=True):
            prior = prior - 0.5 * ((z - shape.normal[0]) / shape.normal[1]) ** 2
        return np.stack([typical.log_rate, prior], axis=-1)

    return _parabolas(both, top.size)


def _mode(hierarchy: Hierarchy) -> tuple[Array, Array]:
    """The top coordinates and the log rates that are best under a fixed spread."""
    from scipy.optimize import minimize

    start = np.array([0.0, *(shape.normal[0] for shape in hierarchy.typical.shapes)])
    d, count = start.size, len(hierarchy.names)

    @lru_cache(maxsize=1)  # the optimiser asks for the Hessian in a call of its own
    def descent(*coordinates: float) -> tuple[float, Array, Array]:
        point = np.array(coordinates)
        value, slope, bend = _groups(hierarchy, point[:d], point[d:])
        (centre, prior), (lean, prior_slope), (_, prior_bend) = _top(hierarchy, point[:d])
        gaps = (point[d:] - centre) / _SPREAD
        moves = np.hstack([np.tile(-lean, (count, 1)), np.eye(count)]) / _SPREAD
        gradient, hessian = gaps @ moves, moves.T @ moves
        gradient -= np.append(prior_slope + np.append(0.0, slope[:, 1:].sum(axis=0)), slope[:, 0])
        hessian[:d, :d] -= prior_bend
        hessian[1:d, 1:d] -= bend[:, 1:, 1:].sum(axis=0)
        hessian[d:, d:] -= np.diag(bend[:, 0, 0])
        hessian[d:, 1:d] -= bend[:, 0, 1:]
        hessian[1:d, d:] -= bend[:, 0, 1:].T
        loss = gaps @ gaps / 2 - prior - value.sum()
        return loss if np.isfinite(loss) else np.inf, gradient, hessian

    best = minimize(
        lambda point: descent(*point)[:2],
        np.append(start, np.full(count, _top(hierarchy, start)[0][0])),
        jac=True,
        hess=lambda point: descent(*point)[2],
        method="trust-exact",
        options={"gtol": 1e-3, "maxiter": 200, "max_trust_radius": 2.0 * count**0.5},
    ).x
    return best[:d], best[d:]


@quiet()
def sketch(hierarchy: Hierarchy) -> dict[str, Array]:
    """The parabolas, as the numbers that `parameters` needs beside the hierarchy's own."""
    top, log_rates = _mode(hierarchy)
    _, slope, bend = _groups(hierarchy, top, log_rates)
    (centre, _), (lean, _), (_, prior_bend) = _top(hierarchy, top)
    model, typical = hierarchy.model, hierarchy.typical.likelihood.shape_values(NUMPY, top[1:])
    origin, beyond = (
        model.law.locate(NUMPY, np.array(w), *model.law_shapes(typical)) for w in (0.0, 1.0)
    )
    width, precision = beyond - origin, np.maximum(-bend[:, 0, 0], 0.0)
    # A weak likelihood is far from a parabola, so its own is faded out.
    trust = precision / (precision + _WEAK / width**2)
    slope, precision = trust * slope[:, 0], trust * precision
    pull = (slope - precision * (centre - log_rates)) / (1 + precision * _SPREAD**2)
    drawn = {
        "top": top[0],
        "centre": centre,
        "lean": lean[0],
        "prior_slope": -lean[0] * pull.sum(),
        "prior_precision": max(-prior_bend[0, 0], _LEAST_PRECISION),
        "log_rate": log_rates,
        "slope": slope,
        "precision": precision,
        "knee": origin - hierarchy.numbers["groups_log_end"],
        # Two numbers, because PyTensor's rewriting never ends if it sees one cancel the other.
        "width": width,
        "steepness": 1 / width,
    }
    for i in range(1, top.size):
        drawn |= {f"top{i}": top[i], f"lean{i}": lean[i], f"cross{i}": trust * bend[:, 0, i]}
    if hierarchy.sizes is not None:
        here, beside = (
            NUMPY.log_chance(hierarchy.log_hazard(NUMPY, hierarchy.numbers, typical, x))
            for x in (log_rates, log_rates + _STEP)
        )
        exposure = hierarchy.sizes * np.exp(here)
        drawn["expected"] = hierarchy.found.sum() * exposure / exposure.sum()
        drawn["elasticity"] = (beside - here) / _STEP
    return {f"sketch_{name}": np.array(value, dtype=float) for name, value in drawn.items()}
