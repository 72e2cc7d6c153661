"""Standard errors from the information matrix, and the delta method."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayes_sr.classical.mle import MLE
from bayes_sr.classical.wilks import Bounds
from bayes_sr.models import Likelihood, Size, Theta
from bayes_sr.models.curves import Curve
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.numerics.optimize import hessian_at
from bayes_sr.records import FailureCounts, FailureTimes

_STEP = 5e-4


@dataclass(frozen=True)
class Wald:
    """A normal approximation at one point, in coordinates that `theta_at` turns into θ."""

    point: Array
    covariance: Array
    theta_at: Callable[[Array], Theta]

    @quiet()
    def jacobian(self, f: Callable[[Theta], Array]) -> Array:
        return _jacobian(lambda y: f(self.theta_at(y)), self.point)

    @quiet()
    def error(self, f: Callable[[Theta], Array]) -> float:
        """The delta-method standard error of a function of θ."""
        gradient = self.jacobian(f)
        return float(np.sqrt(gradient @ self.covariance @ gradient))


def _jacobian(f: Callable[[Array], Array], y: Array) -> Array:
    """Forward differences of second order, since ν may sit on its lower limit."""
    h, here = 1e-4, f(y)
    moves = np.eye(y.size) * h
    return np.array([(4 * f(y + m) - f(y + 2 * m) - 3 * here) / (2 * h) for m in moves])


def headline(likelihood: Likelihood) -> str:
    """The information that the model's paper uses."""
    return "expected" if likelihood.model.size is Size.COUNT else "observed"


@quiet()
def wald(likelihood: Likelihood, mle: MLE, information: str) -> Wald | None:
    """The approximation from "expected" or "observed" information, where there is one."""
    if not mle.finite or likelihood.found == 0:
        return None
    model = likelihood.model
    build = _for_count if model.size is Size.COUNT else _for_amplitude
    built = build(likelihood, mle, information == "expected")
    if built is None or not np.isfinite(built[1]).all():
        return None
    point, matrix, theta_at = built
    # Coordinates of parameters at a limit carry no information, and are held where they are.
    held = [mle.boundary == (model.rate_name,)] if model.finite else []
    held += [shape.name in mle.boundary for shape in model.free_shapes]
    free = np.flatnonzero(np.logical_not([*held, False]))  # the last is the size
    part = matrix[np.ix_(free, free)]
    scale = np.sqrt(np.abs(np.diag(part)))
    unit = part / np.outer(scale, scale)
    if not np.isfinite(unit).all() or np.linalg.eigvalsh(unit).min() <= 1e-12:
        return None
    covariance = np.zeros_like(matrix)
    covariance[np.ix_(free, free)] = np.linalg.inv(unit) / np.outer(scale, scale)
    return Wald(point, covariance, theta_at)


@quiet()
def total_bounds(likelihood: Likelihood, mle: MLE, level: float) -> dict[str, tuple[float, Bounds]]:
    """The total's standard error and interval from each information, the headline one first."""
    found, model = {}, likelihood.model
    for information in dict.fromkeys([headline(likelihood), "expected", "observed"]):
        if model.finite and (normal := wald(likelihood, mle, information)):
            centre = float(model.total(normal.theta_at(normal.point)))
            if math.isfinite(error := normal.error(model.total)):
                found[information] = error, Bounds.normal(centre, error, level)
    return found


_Built = tuple[Array, Array, Callable[[Array], Theta]]


def _for_count(likelihood: Likelihood, mle: MLE, expected: bool) -> _Built:
    """In (θ, ν). The papers' matrices differ only in their two diagonal blocks.

    van Pul's (3.9) and (3.10) are taken at the real root. The periodic paper's (7), and (4) of
    Das, Dewanji and Kundu, are taken at the integer MLE and estimate the θ block from the data.
    """
    model, found = likelihood.model, likelihood.found
    instant = isinstance(likelihood.record, FailureTimes | FailureCounts)
    theta = mle.theta if expected and not instant else mle.theta_continuous
    total, x = math.exp(theta.log_size), likelihood.coordinates(theta)
    hazard = np.exp(x[0])

    def theta_at(y: Array) -> Theta:
        return likelihood.theta(NUMPY, y[:-1].T).but(log_size=np.log(y[-1]))

    def loglik(coordinates: Array) -> Array:
        each = likelihood.theta(NUMPY, coordinates).but(log_size=theta.log_size)
        return likelihood.loglik(NUMPY, each)

    matrix = np.zeros((x.size + 1, x.size + 1))
    matrix[:-1, :-1] = -hessian_at(lambda p: likelihood.evaluate(loglik, p), x, _STEP)
    matrix[0, -1] = matrix[-1, 0] = hazard
    if not expected:
        matrix[-1, -1] = special.zeta(2, total - found + 1) - special.zeta(2, total + 1)
    else:
        matrix[-1, -1] = np.expm1(min(hazard, 300.0)) / total
    if equal := model.equal_faults(likelihood.record):
        by_formula = expected and instant
        of_record = -total * np.expm1(-hazard) if by_formula else hazard * (total - equal[1])
        if expected or not likelihood.seeds:
            matrix[0, 0] = of_record + _of_seeds(likelihood, x[0])
    return np.append(x, total), matrix, theta_at


def _for_amplitude(likelihood: Likelihood, mle: MLE, expected: bool) -> _Built | None:
    """In θ and the log of the failures expected, which is nearly orthogonal to it."""
    model, record = likelihood.model, likelihood.record
    y = likelihood.coordinates(mle.theta)
    y = y if likelihood.tied else np.append(y, 0.0)

    def theta_at(y: Array) -> Theta:
        theta = likelihood.theta(NUMPY, y)
        return theta.but(log_size=likelihood.tied_size(NUMPY, theta, y[-1]))

    if not expected:

        def loglik(points: Array) -> Array:
            return likelihood.evaluate(lambda c: likelihood.loglik(NUMPY, theta_at(c)), points)

        return y, -hessian_at(loglik, y, _STEP), theta_at
    if not isinstance(model, Curve) or model.bursty:
        return None
    # Hossain's (4.41) to (4.46): Σ ∇μ ∇μᵀ / μ. Failure times are the limit of many intervals.
    fine = np.append(np.geomspace(1e-12, 0.02, 400)[:-1], np.linspace(0.02, 1, 600)) * record.end
    ends = record.times if isinstance(record, FailureCounts) else fine

    def roots(y: Array) -> Array:
        return 2 * np.sqrt(model.increase(theta_at(y), np.append(0.0, ends[:-1]), ends))

    gradients = _jacobian(roots, y)
    matrix = gradients @ gradients.T
    matrix[0, 0] += _of_seeds(likelihood, y[0])
    return y, matrix, theta_at


def _of_seeds(likelihood: Likelihood, log_h: Array) -> Array | float:
    return likelihood.seeds.information(log_h) if likelihood.seeds else 0.0
