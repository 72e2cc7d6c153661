"""Wald and likelihood-ratio intervals for a model's shapes, with all else maximised out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayes_sr.classical.mle import FLAT, MLE
from bayes_sr.classical.profile import confine, with_best_size
from bayes_sr.classical.wilks import cuts
from bayes_sr.models import Likelihood, Shape
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.numerics.optimize import hessian_at, maximise

#: Past this log hazard the whole test finds every bug at once, and only rounding stops a profile.
_CERTAIN = 20.0


@dataclass(frozen=True)
class Effect:
    """An estimate, its standard error, its Wilks interval, and the likelihood-ratio test of 0."""

    estimate: float = math.nan
    se: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan


def _loglik(likelihood: Likelihood, x: Array) -> Array:
    low, high = (wall.copy() for wall in likelihood.reach)
    low[0], high[0] = -80.0, 40.0
    return likelihood.evaluate(
        lambda c: with_best_size(likelihood, likelihood.theta(NUMPY, c))[1], confine(x, low, high)
    )


def _profile(likelihood: Likelihood, at: int, held: Array, starts: Array) -> tuple[Array, Array]:
    """The best log-likelihood with coordinate `at` held at each value, and where it is reached.

    Each start is also tried with a middling rate, since it may lie where the rate has no effect.
    """

    def loglik(x: Array, rows: Array) -> Array:
        fixed = np.broadcast_to(held[rows % held.size, None, None], (*x.shape[:2], 1))
        return _loglik(likelihood, np.concatenate([x[..., :at], fixed, x[..., at:]], axis=-1))

    others = np.delete(starts, at, axis=1)
    middling = np.hstack([np.zeros((held.size, 1)), others[:, 1:]])
    top = maximise(loglik, np.vstack([others, middling]), tolerance=1e-8, limit=60)
    best = top.value.reshape(2, -1).argmax(axis=0) * held.size + np.arange(held.size)
    return top.value[best], np.insert(top.x[best], at, held, axis=1)


def _crossing(likelihood: Likelihood, at: int, x: Array, step: float, floor: float) -> float:
    """The coordinate at which the profile falls to `floor`, going from `x` the way of `step`."""
    from scipy.optimize import brentq

    low, high = likelihood.reach[0][at] + 1, likelihood.reach[1][at] - 1
    inside = x

    def above(value: float) -> float:
        nonlocal inside
        best, where = _profile(likelihood, at, np.array([value]), inside[None])
        if best[0] > floor:
            inside = where[0]  # each search then starts near its answer
        return float(max(best[0] - floor, -1e3))

    near = float(np.clip(x[at], low, high))
    while (far := float(np.clip(near + step, low, high))) != near:
        if above(far) <= 0:
            end = near if above(near) <= 0 else float(brentq(above, near, far, xtol=1e-6))
            return end if inside[0] < _CERTAIN else math.copysign(math.inf, step)
        near, step = far, 2 * step
    return math.copysign(math.inf, step)


@quiet()
def effects(
    likelihood: Likelihood, mle: MLE, shapes: Sequence[Shape], level: float
) -> list[Effect]:
    """The effects stay estimable when the total is not, so these exist even then."""
    if not mle.theta or not math.isfinite(mle.loglik) or not mle.converged:
        return [Effect() for _ in shapes]
    x = np.nan_to_num(likelihood.coordinates(mle.theta_continuous), posinf=30.0, neginf=-30.0)
    if ran_off := bool(x[0] > _CERTAIN):  # the search went so far that the way back is lost
        start = np.zeros((1, x.size))
        [x] = maximise(lambda p, _: _loglik(likelihood, p), start, tolerance=1e-5).x
    top = float(_loglik(likelihood, x[None])[0])
    hessian = hessian_at(lambda p: _loglik(likelihood, p), x, 1e-3)
    bends, axes = np.linalg.eigh(-np.nan_to_num(hessian, posinf=0.0, neginf=0.0))
    variances = axes[:, bends > 10 * FLAT] ** 2 @ (1 / bends[bends > 10 * FLAT])

    found = []
    for shape in shapes:
        at = 1 + likelihood.model.free_shapes.index(shape)
        step, floor = np.clip(2.2 * math.sqrt(variances[at]), 1e-3, 0.5), top - cuts(level)[0] / 2
        ends = [_crossing(likelihood, at, x, way * step, floor) for way in (-1, 1)]
        low, high = shape.map.value(NUMPY, np.array(ends))
        beside = shape.map.value(NUMPY, x[at] + np.array([-1e-6, 1e-6]))
        se = math.sqrt(variances[at]) * float(beside[1] - beside[0]) / 2e-6
        without = _profile(likelihood, at, np.zeros(1), x[None])[0][0]
        p_value = float(special.chdtrc(1, max(2 * (top - without), 0.0)))
        estimate = float(shape.map.value(NUMPY, x[at]))
        if (ran_off or shape.name in mle.boundary) and math.isinf(high - low):
            estimate, se = float(low + high), math.nan  # its one infinite end, or undefined
        found.append(Effect(estimate, se, float(low), float(high), p_value))
    return found
