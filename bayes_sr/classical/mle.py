"""The maximum likelihood estimate of a parametric model, or the reason that there is none.

These likelihoods often have no maximum: they keep rising as the total grows, or as a shape runs to
a limit. Much of this module tells those cases from a true peak.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
from scipy import special

from bayes_sr.classical.exponential import Summaries, summaries
from bayes_sr.models import Likelihood, Model, Size, Theta
from bayes_sr.models.base import Condition
from bayes_sr.numerics.arrays import NUMPY, Array, quiet
from bayes_sr.numerics.optimize import Maximum, maximise
from bayes_sr.records import FailureCounts

#: A total beyond this many times the faults found is treated as infinite.
FAR = 1e9


def confine(x: Array, low: Array, high: Array) -> Array:
    """Return `x` kept inside a box, by a smooth bend over the last unit before each wall."""
    over, under = x - (high - 1), (low + 1) - x
    if max(over.max(initial=0.0), under.max(initial=0.0)) <= 0:
        return x
    return np.where(over > 0, high - np.exp(-over), np.where(under > 0, low + np.exp(-under), x))


def _best_hidden(found: float, log_hazard: Array) -> Array:
    """Return the real number of hidden bugs, ν − M ≥ 0, that maximises ν!/(ν − M)! · S^(ν − M)."""
    hazard = np.exp(log_hazard)
    rest = np.maximum(found / np.expm1(hazard) - 0.5, 0.0)
    near = np.minimum(rest, 1e3)  # beyond this, `rest` is already right to 10⁻⁴
    for _ in range(3):
        excess = special.psi(near + found + 1) - special.psi(near + 1) - hazard
        slope = found / (near + 0.6) / (near + found + 0.6)
        near = np.maximum(near + excess / slope, 0.0)
    return np.where(rest < 1e3, near, rest)


def with_best_size(likelihood: Likelihood, theta: Theta) -> tuple[Array, Array]:
    """Return the log size that maximises the likelihood given the rest of θ, and that maximum."""
    model, stats, found = likelihood.model, likelihood.stats, likelihood.found
    if model.size is Size.TIED:
        return theta.log_size, likelihood.loglik(NUMPY, theta)
    log_found = likelihood.log_found(NUMPY, theta)
    if model.size is Size.POISSON:
        log_size = np.log(found) - likelihood.log_exposure(NUMPY, theta)
        return log_size, log_found + found * (log_size - 1)
    log_hazard = model.log_hazard(NUMPY, stats, theta)
    shown = np.clip(log_hazard, -60.0, 700.0)  # below, ν only scales as 1/p and would overflow
    rest, beyond = _best_hidden(found, shown), np.maximum(shown - log_hazard, 0.0)
    value = NUMPY.log_falling(rest, found) - rest * np.exp(shown) + found * beyond
    return np.log(found + rest) + beyond, log_found + value


def _shape_grid(likelihood: Likelihood) -> Array:
    """Return starting coordinates for the free shapes, as rows spread over their priors."""
    shapes = likelihood.model.free_shapes
    spread = np.array([-3, -1.5, 0, 1.5, 3] if len(shapes) < 3 else [-2, 0, 2])
    rows = list(product(*(shape.normal[0] + shape.normal[1] * spread for shape in shapes)))
    return np.array(rows, dtype=float).reshape(len(rows), len(shapes))


@dataclass(frozen=True)
class Profile:
    """The profile log-likelihood of the total, which is maximised over the rate and free shapes."""

    likelihood: Likelihood

    def _theta(self, coordinates: Array, total: Array) -> Theta:
        likelihood = self.likelihood
        theta = likelihood.theta(NUMPY, [*coordinates, 0.0])
        return theta.but(log_size=likelihood.model.log_size_for(total, theta))

    def _confined(self, x: Array) -> Array:
        low, high = (wall[: x.shape[-1]].copy() for wall in self.likelihood.reach)
        low[0], high[0] = -80.0, 600.0
        return confine(x, low, high)

    def _loglik(self, x: Array, totals: Array) -> Array:
        """Return the log-likelihood at x, which has a row of points for each total."""
        likelihood = self.likelihood
        return likelihood.evaluate(
            lambda c, total: likelihood.loglik(NUMPY, self._theta(c, total)),
            self._confined(x),
            totals[:, None],
        )

    @quiet()
    def theta(self, x: Array, total: Array) -> Theta:
        """Return θ at the coordinates x, with the size that gives this total."""
        return self._theta(self._confined(x).T, total)

    @quiet()
    def slope(self, x: Array, totals: Array) -> Array:
        """Return the derivative of the profile with respect to the total.

        `x` must be the best coordinates, since there it equals the likelihood's partial derivative.
        """
        step = 1e-7 * totals
        values = self._loglik(np.vstack([x, x])[:, None], np.append(totals, totals + step))
        return np.diff(values.reshape(2, -1), axis=0)[0] / step

    @quiet()
    def at(self, totals: Array, hints: Array, *, scan: bool = True) -> tuple[Array, Array]:
        """Return the profile log-likelihood of each total, and the coordinates that attain it.

        `hints` has k starting points of d coordinates, in an array of shape (totals, k, d) or (k,
        d). Each is also tried with the rate at which the total would yield the faults found. With
        `scan`, a spread of shapes is tried too.
        """
        totals, found = np.asarray(totals, dtype=float), self.likelihood.found
        hints = np.broadcast_to(hints, (totals.size, *hints.shape[-2:]))
        shapes = hints[..., 1:]
        if scan and shapes.size:
            grid = _shape_grid(self.likelihood)
            shapes = np.hstack([shapes, np.broadcast_to(grid, (totals.size, *grid.shape))])
        natural = np.log(-np.log1p(-np.minimum(found / totals, found / (found + 0.5))))
        rates = np.broadcast_to(natural[:, None, None], (*shapes.shape[:2], 1))
        starts = np.hstack([hints, np.concatenate([rates, shapes], axis=-1)])
        best = self._loglik(starts, totals).argmax(axis=1)
        top = maximise(
            lambda x, rows: self._loglik(x, totals[rows]),
            starts[np.arange(totals.size), best],
            tolerance=1e-9,
            limit=60,
        )
        return top.value, top.x


#: A direction with less curvature than this is one in which the likelihood has levelled off.
FLAT = 1e-5
#: A finite maximum must beat the limit at an infinite total by this much.
_MARGIN = 1e-7
#: The approximate log hazards from which a search may start.
_RATE_STARTS = np.array([-6.0, -2.5, -1.0, 0.0, 0.8, 1.7, 2.6, 3.5, 7.0])


@dataclass(frozen=True, kw_only=True)
class MLE:
    """A maximum likelihood fit.

    Attributes:
        finite: whether the likelihood has a maximum at a finite size.
        params: the estimates. One that runs off is given as its limit, such as 0 or inf, and one
            that the data leave open is NaN.
        loglik: the maximum, or the supremum where there is none.
        total: the integer MLE of ν, or m(∞) for an NHPP. None for a model with no finite total.
        total_continuous: the same with ν treated as a real number.
        total_se: the Wald standard error of the total.
        boundary: the parameters that are at a limit or left open.
        conditions: the published tests for a finite MLE that apply.
        explanation: why the estimate is infinite, on a boundary or unconverged.
    """

    finite: bool
    params: Mapping[str, float]
    loglik: float
    n_params: int
    total: float | None = None
    total_continuous: float | None = None
    total_se: float | None = None
    converged: bool = True
    boundary: tuple[str, ...] = ()
    conditions: tuple[Condition, ...] = field(default=(), repr=False)
    explanation: str | None = None
    #: A point at the maximum, or as near to the supremum as matters; and the same for a real ν.
    theta: Theta = field(default_factory=Theta, repr=False)
    theta_continuous: Theta = field(default_factory=Theta, repr=False)

    @property
    def aic(self) -> float:
        return 2 * self.n_params - 2 * self.loglik


@quiet()
def estimate(likelihood: Likelihood) -> MLE:
    """Return the MLE of every parameter that is not fixed.

    The papers' equations are used where they apply, and a numerical search elsewhere.
    """
    if likelihood.found == 0:
        return _no_failures(likelihood)
    one_count = isinstance(likelihood.record, FailureCounts) and likelihood.record.times.size == 1
    if likelihood.seeds and not (one_count and likelihood.model.free_shapes):
        return search(likelihood)  # the papers' equations and conditions are for the record alone
    if one_count:
        why = (
            "A single count cannot tell few bugs found quickly from many found slowly, so "
            "there is no estimate. Split the test into intervals, or give the failure times."
        )
        return no_estimate(likelihood.model, _count_parameters(likelihood), why)
    if (data := summaries(likelihood)) and (equal := likelihood.equal_faults):
        result = _by_equations(likelihood, data, equal[0])
    elif (log_h := likelihood.model.best_log_hazard(likelihood.record)) is not None:
        theta = likelihood.theta(NUMPY, [log_h])
        log_size, loglik = with_best_size(likelihood, theta)
        result = _finite(likelihood, theta.but(log_size=log_size), float(loglik), {})
    else:
        result = search(likelihood)
    tests = likelihood.model.conditions(likelihood.record)
    failed = [test for test in tests if not test.holds]
    if result.finite or not failed:
        return replace(result, conditions=tests)
    because = f" This is settled by {failed[0].name}: {failed[0].statement}."
    explanation = f"{result.explanation}{because if failed[0].necessary else ''}"
    return replace(result, conditions=tests, explanation=explanation)


def _no_failures(likelihood: Likelihood) -> MLE:
    """Return the result for a test with no failure: a total of 0, with no upper bound."""
    why = (
        "With no failure, having no bugs and having bugs that are hard to hit fit equally well. "
        "The likelihood cannot bound the total."
    )
    none = no_estimate(likelihood.model, _count_parameters(likelihood), why, size=0.0)
    return replace(none, finite=True, loglik=0.0, boundary=likelihood.model.parameter_names)


def no_estimate(model: Model, n_params: int, why: str, size: float = math.nan) -> MLE:
    """Return the result for data that leave every parameter open, except perhaps the size."""
    total = size if model.finite else None
    return MLE(
        finite=False,
        params=dict.fromkeys(model.parameter_names, math.nan) | {model.size_name: size},
        loglik=math.nan,
        n_params=n_params,
        total=total,
        total_continuous=total,
        explanation=why,
    )


def _count_parameters(likelihood: Likelihood) -> int:
    """Return the number of free parameters, including the size."""
    return likelihood.dimension + (not likelihood.tied)


def _by_equations(likelihood: Likelihood, data: Summaries, length: float) -> MLE:
    """Return the MLE for equal exponential faults, in a test of this length."""

    def at(total: float) -> Theta:
        total = min(total, 1e20)
        return Theta(log_size=math.log(total), log_rate=np.log(data.hazard(total) / length))

    theta = at(float(data.total))
    loglik = float(likelihood.loglik(NUMPY, theta))
    if not np.isfinite(data.total):
        return _infinite(likelihood, theta, loglik, {likelihood.model.rate_name: 0.0})
    return _with_real_total(
        likelihood, _finite(likelihood, theta, loglik, {}), at(float(data.root))
    )


@quiet()
def search(likelihood: Likelihood) -> MLE:
    """Return the MLE of any parametric model, found by numerical search."""
    model = likelihood.model
    top = climb(likelihood, _starts(likelihood))
    x = confine(top.x[0], *likelihood.reach)
    theta = _theta_at(likelihood, x)
    loglik, level = float(top.value[0]), top.curvature[0] < FLAT
    may_run_off = model.finite and _may_run_off(likelihood, theta, x, top.axes[0][level])
    if may_run_off and (far := _far_limit(likelihood, theta, loglik)):
        return far
    limits = _limits_along(likelihood, x, top.axes[0][level])
    if model.size is Size.COUNT:
        whole, loglik = _nearest_count(likelihood, theta)
        result = _with_real_total(likelihood, _finite(likelihood, whole, loglik, limits), theta)
    else:
        result = _finite(likelihood, theta, loglik, limits)
    if _still_rising(likelihood, top):
        names = " and ".join(limits) or "a parameter"
        why = (
            f"The likelihood has no maximum: it keeps rising as {names} runs to its limit. "
            "There are too few distinct failure times for this model; use a simpler one."
        )
        return replace(_undefined(likelihood, theta, math.inf, limits), explanation=why)
    if (shape := model.unidentified) and limits.get(shape.name, 0.0) != 0:
        limits[model.size_name] = result.params[model.size_name]
        return replace(_infinite(likelihood, theta, loglik, limits), explanation=shape.no_estimate)
    if not model.finite and not math.isfinite(result.params[model.size_name]):
        return replace(result, finite=False)
    if top.converged[0]:
        return result
    why = "The search for the maximum did not converge. Rely on the posterior instead."
    return replace(_undefined(likelihood, theta, loglik, limits), explanation=why, converged=False)


def _starts(likelihood: Likelihood) -> Array:
    """Return the best points of a coarse scan: one, or several if there may be several peaks."""
    model, others = likelihood.model, _shape_grid(likelihood)
    several = others.shape[1] > 1 or likelihood.found < 30 or model.unidentified
    rates = _RATE_STARTS[:, None] if model.finite else np.empty((1, 0))
    groups = []
    for size in model.unidentified.size_starts if model.unidentified else (0.0,):
        sizes = np.full((len(rates) * len(others), int(likelihood.tied)), size)
        scan = np.hstack(
            [np.repeat(rates, len(others), 0), np.tile(others, (len(rates), 1)), sizes]
        )
        values = _objective(likelihood, scan).reshape(len(rates), len(others))
        by_shape = values.argmax(axis=0) * len(others) + np.arange(len(others))
        order = np.argsort(-values.max(axis=0), kind="stable")
        groups.append(scan[by_shape[order[: 5 if several else 1]]])
    return np.vstack(groups)


def _objective(likelihood: Likelihood, x: Array) -> Array:
    """Return the log-likelihood at the search's coordinates, maximised over the size."""
    return likelihood.evaluate(
        lambda c: with_best_size(likelihood, likelihood.theta(NUMPY, c, exact=False))[1],
        confine(x, *likelihood.reach),
    )


def climb(likelihood: Likelihood, starts: Array) -> Maximum:
    """Maximise the likelihood from each start, and return the best result as a batch of one."""
    top = maximise(lambda x, _: _objective(likelihood, x), starts)
    best = [int(np.argmax(top.value + 1e-6 * top.converged))]
    parts = (top.x, top.value, top.curvature, top.axes, top.converged)
    return Maximum(*(part[best] for part in parts))


def _theta_at(likelihood: Likelihood, x: Array) -> Theta:
    """Return θ at the search's coordinates, with the best size."""
    theta = likelihood.theta(NUMPY, x, exact=False)
    return theta.but(log_size=with_best_size(likelihood, theta)[0])


def _may_run_off(likelihood: Likelihood, theta: Theta, x: Array, level_axes: Array) -> bool:
    """Return whether the total is large, or changes along an axis where the likelihood is level."""
    total = likelihood.model.total(theta)
    if not total < 100 * likelihood.found:
        return True
    if not len(level_axes):
        return False
    beside = likelihood.model.total(_theta_at(likelihood, (x + 0.3 * level_axes).T))
    return not np.all(np.abs(beside / total - 1) < 1e-3)


def hint(likelihood: Likelihood, theta: Theta) -> Array:
    """Return the coordinates of θ, made finite, as a starting point for `Profile.at`."""
    x = likelihood.coordinates(theta)[: likelihood.dimension - likelihood.tied]
    return np.nan_to_num(x, nan=0.0, posinf=30.0, neginf=-30.0)[None]


def _far_limit(likelihood: Likelihood, theta: Theta, loglik: float) -> MLE | None:
    """Return an infinite estimate if an unbounded total fits as well as θ does, or else None."""
    model, profile = likelihood.model, Profile(likelihood)
    totals = likelihood.found * FAR * np.array([1e-3, 1.0])
    if model.total(theta) < totals[1]:
        values, x = profile.at(totals, hint(likelihood, theta))
        if loglik > values[1] + _MARGIN * max(1.0, abs(loglik) / 1e5):
            return None
        nearer, farther = (profile.theta(x[i], totals[i]) for i in (0, 1))
        if values[1] > loglik:
            theta, loglik = farther, float(values[1])
    else:
        nearer = profile.theta(profile.at(totals[:1], hint(likelihood, theta))[1][0], totals[0])
        farther = theta
    seen = likelihood.seeds and likelihood.seeds.found  # one found rules out an unbounded total
    if model.limit and not (model.fixed or seen):
        limit = estimate(Likelihood.of(model.limit, likelihood.record))
        loglik = max(loglik, limit.loglik)
    before, after = _unbounded_values(likelihood, nearer), _unbounded_values(likelihood, farther)
    moving = {name: after[name] - before[name] for name in before}
    limits = _limits_towards(likelihood, {k: v for k, v in moving.items() if not abs(v) < 1e-2})
    return _infinite(likelihood, theta, loglik, limits)


def _unbounded_values(likelihood: Likelihood, theta: Theta) -> dict[str, float]:
    """Return the rate and each free shape by name, on their unbounded scales."""
    model = likelihood.model
    x = likelihood.coordinates(theta)[model.finite :]
    named = {model.rate_name: float(theta.log_rate)} if model.finite else {}
    return named | {shape.name: z for shape, z in zip(model.free_shapes, x, strict=False)}


def _limits_towards(likelihood: Likelihood, directions: Mapping[str, float]) -> dict[str, float]:
    """Return the limit of each parameter as it moves in its direction. NaN gives NaN."""
    shapes = {shape.name: shape for shape in likelihood.model.shapes}

    def limit(name: str, way: float) -> float:
        if math.isnan(way):
            return math.nan
        if name in shapes:
            return shapes[name].limit(way)
        return math.inf if way > 0 else 0.0

    return {name: limit(name, way) for name, way in directions.items()}


def _limits_along(likelihood: Likelihood, x: Array, level_axes: Array) -> dict[str, float]:
    """Return the limits of the parameters that change along axes where the likelihood is level.

    A parameter that is not heading to either end gets NaN, which means that it is left open.
    """
    if not len(level_axes):
        return {}
    model = likelihood.model

    def place(point: Array) -> dict[str, float]:
        theta = _theta_at(likelihood, point)
        size = {} if model.finite else {model.size_name: float(theta.log_size)}
        return size | _unbounded_values(likelihood, theta)

    out, first = x.copy(), int(model.finite)  # measured from the centre of each prior
    out[first : first + len(model.free_shapes)] -= [shape.normal[0] for shape in model.free_shapes]
    here, directions = place(x), {}
    for axis in level_axes:
        distance = float(axis @ out)
        inward = place(x - 0.3 * math.copysign(1.0, distance) * axis)
        for name, value in here.items():
            if abs(value - inward[name]) > 0.03:
                directions[name] = value - inward[name] if abs(distance) > 2 else math.nan
    return _limits_towards(likelihood, directions)


def _still_rising(likelihood: Likelihood, top: Maximum) -> bool:
    """Return whether the search was stopped by a wall that the likelihood was climbing towards."""
    low, high = likelihood.reach
    walls = np.sign(top.x[0] - np.clip(top.x[0], low, high))
    if not walls.any():
        return False
    held = 0.85 * np.where(walls > 0, high - 1, low + 1)
    inside = maximise(
        lambda x, _: _objective(likelihood, np.where(walls != 0, held, x)), top.x, tolerance=1e-4
    )
    return bool(top.value[0] - inside.value[0] > 0.05)


def _nearest_count(likelihood: Likelihood, theta: Theta) -> tuple[Theta, float]:
    """Return θ and the log-likelihood at the better of the two whole totals next to a real one."""
    profile, root = Profile(likelihood), float(np.exp(theta.log_size))
    totals = np.maximum(math.floor(root) + np.array([0.0, 1.0]), likelihood.found)
    values, x = profile.at(totals, hint(likelihood, theta), scan=False)
    best = int(values[1] > values[0])
    return profile.theta(x[best], totals[best]), float(values[best])


def _as_floats(values: Mapping[str, Array]) -> dict[str, float]:
    return {name: float(value) for name, value in values.items()}


def _finite(likelihood: Likelihood, theta: Theta, loglik: float, limits: dict[str, float]) -> MLE:
    """Return the estimate at θ. `limits` has the parameters that run off or are left open."""
    model = likelihood.model
    params = _as_floats(model.parameters(theta)) | limits
    derived = model.derived({name: np.float64(v) for name, v in params.items()})  # so 1/0 is inf
    total = float(model.total(theta)) if model.finite else None
    parts = [f"{k} is left open" if math.isnan(v) else f"{k} → {v:g}" for k, v in limits.items()]
    on_boundary = (
        f"The likelihood is highest on the boundary of the model ({', '.join(parts)}), where "
        "it becomes a simpler one. Standard errors treat that limit as known."
    )
    return MLE(
        finite=True,
        params=params | {name: float(value) for name, value in derived.items()},
        loglik=loglik,
        n_params=_count_parameters(likelihood),
        total=total,
        total_continuous=total,
        boundary=tuple(limits),
        explanation=on_boundary if limits else None,
        theta=Theta(_as_floats(theta)),
        theta_continuous=Theta(_as_floats(theta)),
    )


def _with_real_total(likelihood: Likelihood, whole: MLE, real: Theta) -> MLE:
    """Return the estimate at a whole ν, together with the maximum at which ν is a real number."""
    total, root = whole.params[likelihood.model.size_name], float(likelihood.model.total(real))
    return replace(
        whole, total=total, total_continuous=root, theta_continuous=Theta(_as_floats(real))
    )


def _infinite(likelihood: Likelihood, theta: Theta, loglik: float, limits: dict[str, float]) -> MLE:
    """Return an infinite estimate, where θ is as near to the supremum as matters."""
    model, limits = likelihood.model, {likelihood.model.size_name: math.inf} | limits
    return replace(
        _finite(likelihood, theta, loglik, limits),
        finite=False,
        total=math.inf,
        total_continuous=math.inf,
        boundary=tuple(name for name in model.parameter_names if name in limits),
        explanation="The MLE of the total is infinite: however many bugs one supposes, supposing "
        "more fits at least as well, because failures have not thinned out enough to show an end.",
    )


def _undefined(
    likelihood: Likelihood, theta: Theta, loglik: float, limits: dict[str, float]
) -> MLE:
    """Return the result of a search that found no maximum. Only the limits are known."""
    model = likelihood.model
    unknown = dict.fromkeys(set(model.parameter_names) - set(model.fixed), math.nan)
    result = _infinite(likelihood, theta, loglik, unknown | limits | {model.size_name: math.nan})
    total = math.nan if model.finite else None
    return replace(result, total=total, total_continuous=total)
