"""A pool's parameters, in coordinates in which its posterior is nearly a standard normal.

A group with few failures wants a non-centred rate, and one with many a centred one; either choice
makes a funnel of the other. So each likelihood is first replaced by a parabola, and each quantity
is then measured from its conditional mean under those parabolas, in conditional standard
deviations. This is an exact change of variables: a poor parabola costs speed, not accuracy.

A parabola for each group's log-likelihood, from which `parameters` makes its coordinates.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bayes_sr.bayes.parameters import LawRate, Numbers, Parameter, ShapeParameter
from bayes_sr.bayes.pooling.hierarchy import RATE_SPREAD, TOTAL_SPREAD, Hierarchy
from bayes_sr.bayes.rates import UNLIKE_SD, draw_heavy_tailed, log_heavy_tailed
from bayes_sr.models import Theta
from bayes_sr.models.parameters import with_prefix
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.numerics.optimize import stencil

#: The coordinate at which a group's slow tail starts, how gently, and how far a step then reaches.
_TAIL, _BEND, _REACH = -1.6, 0.5, 1.2


@dataclass(frozen=True, kw_only=True)
class Spread(Parameter):
    """How much the groups differ. Its prior is gamma, with this shape and rate."""

    prior: tuple[float, float]
    family: str = "Gamma"
    shown: tuple[str, ...] = ("shape", "rate")
    native: bool = True

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        return dict(zip(self.shown, map(xp.asarray, self.prior), strict=True))

    def place(self, xp: Namespace[T], given: Numbers[T], coordinate: T) -> tuple[T, T]:
        return xp.exp(coordinate), coordinate

    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        shape, rate = self.prior
        constant = shape * math.log(rate) - math.lgamma(shape)
        return (shape - 1) * xp.log(value) - rate * value + constant

    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array:
        return rng.gamma(self.prior[0], 1 / self.prior[1], n)

    def start(self, numbers: Numbers[T]) -> float:
        return math.log(self.prior[0] / self.prior[1])


@dataclass(frozen=True, kw_only=True)
class _Sketched(Parameter):
    """One that is placed by the parabolas, given all of θ before it."""

    hierarchy: Hierarchy

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        return {**numbers, **theta}

    def _parabolas(self, xp: Namespace[T], given: Numbers[T]) -> tuple[dict[str, T], T]:
        """The sketch at these shapes, and how far the spread shrinks each group's pull."""
        drawn = with_prefix(given, "sketch_")
        for i, shape in enumerate(self.hierarchy.typical.shapes, start=1):
            moved = shape.map.coordinate(xp, given[shape.name]) - drawn[f"top{i}"]
            drawn["slope"] = drawn["slope"] + drawn[f"cross{i}"] * xp.column(moved)
            drawn["centre"] = drawn["centre"] + drawn[f"lean{i}"] * moved
        return drawn, 1 / (1 + drawn["precision"] * xp.column(given["rate_spread"]) ** 2)

    def _rates(self, xp: Namespace[T], given: Numbers[T]) -> tuple[T, T]:
        """The mean and variance of each group's log rate, given the typical one."""
        drawn, shrink = self._parabolas(xp, given)
        centre, variance = (
            xp.column(given["log_rate"]),
            shrink * xp.column(given["rate_spread"]) ** 2,
        )
        pull = drawn["slope"] - drawn["precision"] * (centre - drawn["log_rate"])
        return centre + variance * pull, variance

    def _log_exposure(self, xp: Namespace[T], given: Numbers[T], log_rates: T) -> T:
        log_h = self.hierarchy.log_hazard(xp, given, self.hierarchy.parts(given)[0], log_rates)
        return given["groups_log_size"] + xp.log_chance(log_h)


class TypicalRate(_Sketched):
    @property
    def _rate(self) -> LawRate:
        return LawRate.of(self.hierarchy.typical)

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        return super().given(xp, numbers, theta) | self._rate.given(xp, numbers, theta)

    def _normal(self, xp: Namespace[T], given: Numbers[T]) -> tuple[T, T]:
        """The mean and standard deviation of `LawRate`'s coordinate."""
        drawn, shrink = self._parabolas(xp, given)
        lean, precision = drawn["lean"], drawn["precision"]
        pull = shrink * (
            drawn["slope"] - precision * (xp.column(drawn["centre"]) - drawn["log_rate"])
        )
        firmness = drawn["prior_precision"] + lean**2 * (shrink * precision).sum(axis=-1)
        mean = drawn["top"] + (lean * pull.sum(axis=-1) + drawn["prior_slope"]) / firmness
        return mean, 1 / xp.sqrt(firmness)

    def place(self, xp: Namespace[T], given: Numbers[T], coordinate: T) -> tuple[T, T]:
        mean, sd = self._normal(xp, given)
        value, log_jacobian = self._rate.place(xp, given, mean + sd * coordinate)
        return value, log_jacobian + xp.log(sd)

    def coordinate(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        mean, sd = self._normal(xp, given)
        return (self._rate.coordinate(xp, given, value) - mean) / sd

    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        return self._rate.log_density(xp, given, value)

    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array:
        return self._rate.draw(rng, given, n)


class Density(_Sketched):
    """The bugs for each unit of size, with a prior in proportion to 1/density."""

    def _normal(self, xp: Namespace[T], given: Numbers[T]) -> tuple[T, T]:
        mean, variance = self._rates(xp, given)
        scatter = xp.column(given["total_spread"]) ** 2 + 1 / given["sketch_expected"]
        weights = 1 / (scatter + given["sketch_elasticity"] ** 2 * variance)
        each = given["groups_found"] * xp.exp(-self._log_exposure(xp, given, mean))
        weight = weights.sum(axis=-1)
        return xp.log(((weights * each).sum(axis=-1) + 1e-300) / weight), 1 / xp.sqrt(weight)

    def place(self, xp: Namespace[T], given: Numbers[T], coordinate: T) -> tuple[T, T]:
        mean, sd = self._normal(xp, given)
        return mean + sd * coordinate, xp.log(sd)

    def coordinate(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        mean, sd = self._normal(xp, given)
        return (value - mean) / sd

    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        return 0 * value

    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> None:
        return None


class GroupRates(_Sketched):
    """Once a rate would have found every bug early, the log-likelihood falls like −exp(log rate).

    That makes NUTS diverge, so beyond that knee a step moves the hazard and not its logarithm.
    On the slow side lies the population's heavy tail, so there the steps lengthen.
    """

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        median = xp.exp(xp.column(theta.log_rate)) + 0 * numbers["groups_found"]
        return super().given(xp, numbers, theta) | {"median": median}

    def _normal(self, xp: Namespace[T], given: Numbers[T]) -> tuple[T, T, T]:
        """Each log rate's mean and standard deviation, and how far the mean is past its knee."""
        mean, variance = self._rates(xp, given)
        if self.hierarchy.sizes is not None:
            # The bugs found then tell of each group's chance of detection too.
            found, elasticity = given["groups_found"], given["sketch_elasticity"]
            expected = xp.exp(xp.column(given["log_density"]) + self._log_exposure(xp, given, mean))
            telling = 1 / (xp.column(given["total_spread"]) ** 2 + 1 / (found + 0.5))
            variance = 1 / (1 / variance + elasticity**2 * telling)
            mean = mean + variance * elasticity * telling * xp.log((found + 0.5) / (expected + 0.5))
        start = -1 - xp.softplus((given["sketch_knee"] - mean) * given["sketch_steepness"] - 1)
        return mean, xp.sqrt(variance), start

    def place(self, xp: Namespace[T], given: Numbers[T], coordinate: T) -> tuple[T, T]:
        mean, sd, start = self._normal(xp, given)
        half, beyond = self._lengthening(xp, given), coordinate - _TAIL
        root = xp.sqrt(beyond**2 + _BEND**2)
        end = start + (sd * coordinate + half * (beyond - root)) * given["sketch_steepness"]
        slope = sd + half * (1 - beyond / root)
        moved = xp.log_softplus(end)
        value = mean + given["sketch_width"] * (moved - xp.log_softplus(start))
        return value, (xp.log(slope) - xp.softplus(-end) - moved).sum(axis=-1)

    def coordinate(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        mean, sd, start = self._normal(xp, given)
        end = xp.log_expm1((value - mean) * given["sketch_steepness"] + xp.log_softplus(start))
        half, moved = (
            self._lengthening(xp, given),
            (end - start) * given["sketch_width"] - sd * _TAIL,
        )
        squares = sd * (sd + 2 * half)
        return (
            _TAIL + ((sd + half) * moved + half * xp.sqrt(moved**2 + squares * _BEND**2)) / squares
        )

    def _lengthening(self, xp: Namespace[T], given: Numbers[T]) -> T:
        """Half of what a step gains in the tail: little, if the group's own data fix its rate."""
        return _REACH / (1 + given["sketch_precision"] * UNLIKE_SD**2) / 2

    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        centre, spread = xp.column(given["log_rate"]), xp.column(given["rate_spread"])
        return log_heavy_tailed(xp, value - centre, spread).sum(axis=-1)

    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array:
        centre, spread = NUMPY.column(given["log_rate"]), NUMPY.column(given["rate_spread"])
        return centre + draw_heavy_tailed(rng, spread, (n, self.length))


def parameters_of(hierarchy: Hierarchy) -> list[Parameter]:
    rate, typical = hierarchy.model.rate_name, LawRate.of(hierarchy.typical)
    spreads = {"rate_spread": RATE_SPREAD}
    if hierarchy.sizes is not None:
        spreads["total_spread"] = TOTAL_SPREAD
    found: list[Parameter] = [
        Spread(name=name, key=name, coordinate_name=f"{name}_log__", prior=prior)
        for name, prior in spreads.items()
    ]
    found += map(ShapeParameter.of, hierarchy.typical.shapes)
    found.append(
        TypicalRate(
            name=f"typical_{rate}",
            key="log_rate",
            coordinate_name="typical_coordinate",
            family=typical.family,
            shown=typical.shown,
            hierarchy=hierarchy,
        )
    )
    if hierarchy.sizes is not None:
        found.append(
            Density(
                name="density",
                key="log_density",
                coordinate_name="density_coordinate",
                family="LogFlat",
                hierarchy=hierarchy,
            )
        )
    rates = GroupRates(
        name=rate,
        key="log_rates",
        coordinate_name="group_coordinate",
        family="HeavyTailedLogNormal",
        shown=("median", "rate_spread"),
        dim="group",
        length=len(hierarchy.names),
        hierarchy=hierarchy,
    )
    return [*found, rates]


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
