"""Newton's method and root finding for many small problems at once.

The likelihoods here have only a few coordinates, so the overhead of a NumPy call costs more than
its arithmetic. Each call therefore evaluates a whole finite-difference stencil or line search, for
every problem of a batch.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from bayes_sr.numerics.arrays import Array, quiet

#: A function to maximise. It takes k points of d coordinates for each problem, in an array of shape
#: (problems, k, d), and the indices of those problems. It returns values of shape (problems, k).
Objective = Callable[[Array, Array], Array]

#: The multiples of Newton's step that the line search tries.
_STRIDES = np.array([8, 4, 2, 1, 0.5, 0.2, 0.04, 0.003])
_LONGEST_STEP = 3.0


@dataclass(frozen=True)
class Maximum:
    """The result of `maximise`. Each array has the problems on its first axis.

    Attributes:
        x: the best point found.
        value: the objective at that point.
        curvature: the eigenvalues of minus the Hessian, in rising order.
        axes: the matching eigenvectors, as rows.
        converged: whether the search settled.
    """

    x: Array
    value: Array
    curvature: Array
    axes: Array
    converged: Array


@cache
def stencil(d: int) -> tuple[Array, Array]:
    """Return a central-difference stencil in d dimensions, with a step of 1.

    The first array has the offsets at which to evaluate a function. The second is the matrix that
    maps those values to the gradient, followed by the flattened Hessian.
    """
    eye, pairs = np.eye(d), list(combinations(range(d), 2))
    diagonals = [sign * (eye[i] + eye[j]) for i, j in pairs for sign in (1, -1)]
    offsets = np.array([np.zeros(d), *eye, *-eye, *diagonals])
    gradient, hessian = np.zeros((len(offsets), d)), np.zeros((len(offsets), d, d))
    for i in range(d):
        gradient[[1 + i, 1 + d + i], i] = 0.5, -0.5
        hessian[[0, 1 + i, 1 + d + i], i, i] = -2, 1, 1
    for k, (i, j) in enumerate(pairs):
        cross = -(hessian[:, i, i] + hessian[:, j, j]) / 2
        cross[0] -= 1
        cross[1 + 2 * d + 2 * k : 3 + 2 * d + 2 * k] = 0.5
        hessian[:, i, j] = hessian[:, j, i] = cross
    return offsets, np.hstack([gradient, hessian.reshape(len(offsets), -1)])


def hessian_at(f: Callable[[Array], Array], x: Array, step: float) -> Array:
    """Return the Hessian of `f` at `x`, by central differences with this step."""
    offsets, rule = stencil(x.size)
    values = f(x + offsets * step)
    return ((values - values[0]) @ rule)[x.size :].reshape(x.size, -1) / (step * step)


@quiet()
def maximise(f: Objective, start: Array, *, tolerance: float = 1e-10, limit: int = 120) -> Maximum:
    """Find a local maximum of `f` from each row of `start`, in at most `limit` Newton steps.

    `f` must return −inf, and never NaN, where it is undefined. Differences are taken along the last
    Hessian's axes, with steps scaled to its curvature, so that a long narrow ridge is followed
    accurately. The line search also tries strides beyond Newton's, which reaches a supremum at
    infinity in a few steps.
    """
    x = np.array(start, dtype=float)
    count, d = x.shape
    rows = np.arange(count)
    curvature, axes = np.full((count, d), 100.0), np.tile(np.eye(d), (count, 1, 1))
    if d == 0:
        return Maximum(x, f(x[:, None], rows)[:, 0], curvature, axes, np.ones(count, bool))
    offsets, rule = stencil(d)
    value, converged = np.full(count, -np.inf), np.zeros(count, bool)
    for iteration in range(limit):
        here, basis = x[rows], axes[rows]
        steps = 2e-3 / np.sqrt(np.abs(curvature[rows]) + 2e-3)
        values = f(here[:, None] + (offsets * steps[:, None]) @ basis, rows)
        centre = values[:, 0]
        both = (values - values[:, :1]) @ rule
        broken = ~np.isfinite(both.sum(axis=1))
        both[broken] = 0.0
        hessian = both[:, d:].reshape(-1, d, d) / (steps[:, None] * steps[:, :, None])
        bend, turn = np.linalg.eigh(-hessian)
        slope = ((both[:, :d] / steps)[:, None] @ turn)[:, 0]
        basis = turn.transpose(0, 2, 1) @ basis
        longest = np.maximum(np.abs(here).max(axis=1, keepdims=True) / 8, _LONGEST_STEP)
        move = slope / np.maximum(np.abs(bend), np.abs(slope) / longest + 1e-300)
        reach = np.minimum(_STRIDES, 2 * longest / np.abs(move).max(axis=1, keepdims=True))
        trials = here[:, None] + reach[:, :, None] * (move[:, None] @ basis)
        tried = f(trials, rows)
        pick = np.arange(rows.size), tried.argmax(axis=1)
        gain = tried[pick] - centre
        better = gain > 0
        x[rows] = np.where(better[:, None], trials[pick], here)
        value[rows] = np.where(better, tried[pick], centre)
        curvature[rows], axes[rows] = bend, basis
        # The first stencil knows nothing of the shape, so a stall there proves nothing.
        moving = (gain > tolerance + 2e-15 * np.abs(centre)) | (iteration == 0 and d > 1)
        # Near a true peak Newton's method squares the error, so one short step is the last.
        moving &= (np.abs(move).max(axis=1) > 2e-4) | (bend[:, 0] < 0.01) | (iteration == 0)
        converged[rows] = ~moving & ~broken
        rows = rows[moving]
        if rows.size == 0:
            break
    return Maximum(x, value, curvature, axes, converged)


@quiet()
def solve_increasing(f: Callable[..., tuple[Array, Array]], start: Array, *beside: Array) -> Array:
    """Return the elementwise roots of an increasing function, by safeguarded Newton steps.

    `f(x, *beside)` returns the function's value and its slope.
    """
    start, *others = np.broadcast_arrays(start, *beside)
    roots = np.array(start, dtype=float).ravel()
    x, rows, others = roots.copy(), np.arange(roots.size), [each.ravel() for each in others]
    low, high = np.full(x.shape, -np.inf), np.full(x.shape, np.inf)
    for iteration in range(100):
        value, slope = f(x, *(each[rows] for each in others))
        below, reach = value < 0, 4.0 * 2 ** min(iteration, 18)
        low, high = np.where(below, x, low), np.where(below, high, x)
        newton = x - np.clip(value / slope, -reach, reach)
        blind = np.where(np.isfinite(low + high), (low + high) / 2, x + reach * (2 * below - 1))
        done = (np.abs(value) < 1e-7) | (high - low < 1e-13 * (1 + np.abs(x)))
        usable = (newton >= low) & (newton <= high) & (newton != x)
        roots[rows] = x = np.where(usable, newton, np.where(done, x, blind))
        x, rows, low, high = x[~done], rows[~done], low[~done], high[~done]
        if rows.size == 0:
            break
    return roots.reshape(start.shape)


def first_integer(
    holds: Callable[[Array], Array], low: Array | float, limit: float = 2.0**52
) -> Array:
    """Return, elementwise, the least integer from `low` up at which `holds` is true.

    `holds` must stay true once it has turned true. The answer is infinite where it does not turn
    within `limit` of `low`.
    """
    below = np.array(low, dtype=float) - 1
    span = np.ones(below.shape)
    while True:
        short = ~holds(below + span)
        grow = short & (span < limit)
        if not grow.any():
            break
        below, span = np.where(grow, below + span, below), np.where(grow, span * 4, span)
    above = below + span
    while (wide := ~short & (above - below > 1) & (above < 2.0**53)).any():
        middle = np.where(wide, np.floor((above + below) / 2), above)
        true = holds(middle)
        above, below = np.where(wide & true, middle, above), np.where(wide & ~true, middle, below)
    return np.where(short, np.inf, above)
