"""The hierarchical model of several groups, with every group's total summed out.

    log rateᵢ ~ Normal(log typical rate, rate_spread), or with some chance a far wider normal
    totalᵢ    ~ negative binomial with mean density × sizeᵢ, if there are sizes

The shapes are common to all groups. The typical rate has the prior that `fit` would give it on a
test of typical length. `Hierarchy` has the likelihood, and `parameters_of` lists the priors and the
coordinates that NUTS moves in.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.parameters import LawRate, Numbers, Parameter, ShapeParameter
from bayes_sr.bayes.priors import Prior
from bayes_sr.bayes.rates import UNLIKE_SD, draw_heavy_tailed, log_heavy_tailed
from bayes_sr.bayes.totals import GammaPoisson, TotalPrior
from bayes_sr.findings import Finding
from bayes_sr.models import Likelihood, Stats, Theta
from bayes_sr.models.detection import Detection
from bayes_sr.models.parameters import statistics_of, with_prefix
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.numerics.optimize import stencil
from bayes_sr.records import FailureTimes


def stack(stats: Sequence[Stats]) -> dict[str, Array]:
    """Return one batch's statistics with a first axis for the records, so one formula serves all.

    Short rows are padded with an observation of weight 0 near the end of that record's test, where
    every distribution and its gradient are finite.
    """
    stacked = {}
    for name, example in stats[0].values.items():
        if np.ndim(example) == 0:
            stacked[name] = np.array([each[name] for each in stats], dtype=float)
            continue
        rows = np.empty((len(stats), max(1, *(each[name].size for each in stats))))
        for row, each in zip(rows, stats, strict=True):
            row[:] = _padding(name, float(each.log_end))
            row[: each[name].size] = each[name]
        stacked[name] = rows
    return stacked


def _padding(name: str, log_end: float) -> float:
    if name.startswith("log_"):
        return log_end
    return {"low": log_end - 1, "high": log_end, "hits": 1.0}.get(name, 0.0)


#: The shape and rate of the gamma priors on the two spreads. With shape 2 they vanish at 0, so
#: the groups are never taken to be identical.
RATE_SPREAD, TOTAL_SPREAD = (2.0, 8.0), (2.0, 3.0)


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The groups' likelihoods under a population.

    Formulas take their `numbers` as an argument, so that PyMC can hold them as data. Rates are in
    the common unit, and the last axis runs over the groups.

    Attributes:
        typical: the priors, on a test whose length is the groups' geometric mean.
        log_units: the log length of each group's time unit, in the common unit.
        sizes: what the totals scale with, or None if each has its own prior.
        notes: what had to be assumed to pool them.
    """

    names: tuple[str, ...]
    likelihoods: tuple[Likelihood, ...]
    typical: Joint
    log_units: Array
    sizes: Array | None
    notes: tuple[Finding, ...] = ()

    @classmethod
    def of(
        cls,
        likelihoods: Mapping[str, Likelihood],
        prior: Prior,
        unit: str | None,
        log_units: Array,
        sizes: Array | None,
    ) -> "Hierarchy":
        """Return the hierarchy of these named groups, whose common time unit is `unit`."""
        each = tuple(likelihoods.values())
        length = math.exp(np.mean([one.stats.log_end for one in each] + log_units))
        record = FailureTimes([length], unit=unit)
        typical = Joint.of(Likelihood(each[0].model, statistics_of(record)), prior)
        return cls(tuple(likelihoods), each, typical, log_units, sizes)

    @property
    def model(self) -> Detection:
        return self.typical.likelihood.model.as_a(Detection)

    @property
    def total_prior(self) -> TotalPrior:
        """Return the family of each total's prior. With sizes, the population sets its values."""
        return self.typical.prior.total if self.sizes is None else GammaPoisson(1.0, 1.0)

    @cached_property
    def found(self) -> Array:
        return np.array([each.found for each in self.likelihoods], dtype=float)

    @cached_property
    def batches(self) -> tuple[tuple[int, ...], ...]:
        """Return the groups' positions, split by the form of their statistics: times or counts."""
        forms: dict[tuple[str, ...], list[int]] = {}
        for position, each in enumerate(self.likelihoods):
            forms.setdefault(tuple(sorted(each.stats.values)), []).append(position)
        return tuple(tuple(positions) for positions in forms.values())

    @cached_property
    def numbers(self) -> dict[str, Array]:
        """Return all the statistics and hyperparameters, by their names in PyMC."""
        log_ends = np.array([each.stats.log_end for each in self.likelihoods])
        numbers = self.typical.numbers | {
            "groups_found": self.found,
            "groups_log_end": log_ends + self.log_units,
            "groups_log_unit": self.log_units,
        }
        for i, batch in enumerate(self.batches):
            values = stack([self.likelihoods[g].stats for g in batch])
            numbers |= {f"batch{i}_{name}": value for name, value in values.items()}
        if self.sizes is not None:
            return numbers | {"groups_log_size": np.log(self.sizes)}
        hypers = [self.total_prior.hyper(each.found) for each in self.likelihoods]
        return numbers | {f"own_{k}": np.array([h[k] for h in hypers], float) for k in hypers[0]}

    def typical_theta(
        self, xp: Namespace[T], numbers: Numbers[T], lead: T, shapes: list[T]
    ) -> tuple[Theta[T], T]:
        """Return the typical θ at the rate's and shapes' coordinates, and the rate's log prior."""
        rate = LawRate.of(self.typical)
        theta = self.typical.with_numbers(numbers).likelihood.shape_values(xp, shapes)
        given = rate.given(xp, numbers, theta)
        log_rate, log_jacobian = rate.place(xp, given, lead)
        return theta.but(log_rate=log_rate), rate.log_density(xp, given, log_rate) + log_jacobian

    def parts(self, theta: Mapping[str, T]) -> tuple[Theta[T], dict[str, T]]:
        """Split a pool's θ into the θ of a typical group, and the *state*, which is the rest."""
        own = ("log_size", "log_rate", *(shape.name for shape in self.model.shapes))
        population = "rate_spread", "total_spread", "log_density"
        state = {key: theta[key] for key in population if key in theta}
        if "log_rates" in theta:
            state["log_rate"] = theta["log_rates"]
        return Theta({key: theta[key] for key in own if key in theta}), state

    def log_hazard(
        self, xp: Namespace[T], numbers: Numbers[T], typical: Theta[T], log_rate: T
    ) -> T:
        """Return log(−log S) for each group."""
        stats = Stats(self.typical.likelihood.record, with_prefix(numbers, "groups_"))
        return self.model.log_hazard(xp, stats, typical.columns(xp).but(log_rate=log_rate))

    def log_found(
        self, xp: Namespace[T], numbers: Numbers[T], typical: Theta[T], log_rate: T
    ) -> list[T]:
        """Return log g, the likelihood of the bugs found, for the groups of each batch."""
        own, shared, terms = log_rate + numbers["groups_log_unit"], typical.columns(xp), []
        for i, batch in enumerate(self.batches):
            stats = Stats(self.likelihoods[batch[0]].record, with_prefix(numbers, f"batch{i}_"))
            rates = own if len(self.batches) == 1 else own[..., np.array(batch)]
            terms.append(self.model.log_found(xp, stats, shared.but(log_rate=rates)))
        return terms

    def total_hyper(self, xp: Namespace[T], numbers: Numbers[T], state: Numbers[T]) -> dict[str, T]:
        """Return the hyperparameters of each total's prior, for its `log_marginal`."""
        if self.sizes is None:
            return with_prefix(numbers, "own_")
        # Without a cap on the shape, rounding makes false peaks that can trap a chain.
        shape = xp.column(1 / (state["total_spread"] ** 2 + 1e-8))
        log_rate = xp.log(shape) - xp.column(state["log_density"]) - numbers["groups_log_size"]
        rising = xp.gammaln(numbers["groups_found"] + shape) - xp.gammaln(shape)
        constant = shape * log_rate + rising
        return {"total_shape": shape, "total_rate": xp.exp(log_rate), "total_constant": constant}

    def log_likelihood(
        self, xp: Namespace[T], numbers: Numbers[T], typical: Theta[T], state: Numbers[T]
    ) -> T:
        """Return the log-likelihood of all the groups, with their totals summed out."""
        log_h = self.log_hazard(xp, numbers, typical, state["log_rate"])
        hyper = self.total_hyper(xp, numbers, state)
        out = self.total_prior.log_marginal(xp, hyper, numbers["groups_found"], log_h)
        found = self.log_found(xp, numbers, typical, state["log_rate"])
        return out.sum(axis=-1) + sum(terms.sum(axis=-1) for terms in found)

    def rest(
        self, xp: Namespace[T], numbers: Numbers[T], state: Numbers[T], log_h: T
    ) -> tuple[T, T]:
        """Return the mean of each group's remaining bugs, and their variance over it, less 1."""
        hyper, escape = self.total_hyper(xp, numbers, state), xp.exp(-xp.exp(log_h))
        if "total_mean" in hyper:
            return hyper["total_mean"] * escape, 0 * escape
        odds = escape / (hyper["total_rate"] + xp.exp(xp.log_chance(log_h)))
        return (numbers["groups_found"] + hyper["total_shape"]) * odds, odds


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
    """A parameter whose coordinate comes from the parabolas of `sketch`.

    A group with few failures wants a non-centred rate, and one with many a centred one, and either
    choice makes a funnel of the other. So each likelihood is first replaced by a parabola. Each
    parameter is then measured from its conditional mean under those parabolas, in conditional
    standard deviations, which makes the posterior nearly a standard normal. This is an exact change
    of variables: a poor parabola costs speed, and not accuracy.
    """

    hierarchy: Hierarchy

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        return {**numbers, **theta}

    def _parabolas(self, xp: Namespace[T], given: Numbers[T]) -> tuple[dict[str, T], T]:
        """Return the sketch at these shapes, and how far the spread shrinks each group's pull."""
        fitted = with_prefix(given, "sketch_")
        for i, shape in enumerate(self.hierarchy.typical.shapes, start=1):
            moved = shape.map.coordinate(xp, given[shape.name]) - fitted[f"top{i}"]
            fitted["slope"] = fitted["slope"] + fitted[f"cross{i}"] * xp.column(moved)
            fitted["centre"] = fitted["centre"] + fitted[f"lean{i}"] * moved
        return fitted, 1 / (1 + fitted["precision"] * xp.column(given["rate_spread"]) ** 2)

    def _rates(self, xp: Namespace[T], given: Numbers[T]) -> tuple[T, T]:
        """Return the mean and variance of each group's log rate, given the typical one."""
        fitted, shrink = self._parabolas(xp, given)
        centre = xp.column(given["log_rate"])
        variance = shrink * xp.column(given["rate_spread"]) ** 2
        pull = fitted["slope"] - fitted["precision"] * (centre - fitted["log_rate"])
        return centre + variance * pull, variance

    def _log_exposure(self, xp: Namespace[T], given: Numbers[T], log_rates: T) -> T:
        """Return the log of each group's size times its probability of detection."""
        log_h = self.hierarchy.log_hazard(xp, given, self.hierarchy.parts(given)[0], log_rates)
        return given["groups_log_size"] + xp.log_chance(log_h)


@dataclass(frozen=True, kw_only=True)
class TypicalRate(_Sketched):
    """The rate of a typical group, with the prior of a single test's rate."""

    key: str = "log_rate"
    coordinate_name: str = "typical_coordinate"
    shown: tuple[str, ...] = LawRate.shown

    @property
    def _rate(self) -> LawRate:
        return LawRate.of(self.hierarchy.typical)

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        return super().given(xp, numbers, theta) | self._rate.given(xp, numbers, theta)

    def _normal(self, xp: Namespace[T], given: Numbers[T]) -> tuple[T, T]:
        """Return the conditional mean and standard deviation of `LawRate`'s coordinate."""
        fitted, shrink = self._parabolas(xp, given)
        lean, precision = fitted["lean"], fitted["precision"]
        gap = xp.column(fitted["centre"]) - fitted["log_rate"]
        pull = shrink * (fitted["slope"] - precision * gap)
        firmness = fitted["prior_precision"] + lean**2 * (shrink * precision).sum(axis=-1)
        mean = fitted["top"] + (lean * pull.sum(axis=-1) + fitted["prior_slope"]) / firmness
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


@dataclass(frozen=True, kw_only=True)
class Density(_Sketched):
    """The bugs for each unit of size, with a prior in proportion to 1/density."""

    key: str = "log_density"
    coordinate_name: str = "density_coordinate"

    def _normal(self, xp: Namespace[T], given: Numbers[T]) -> tuple[T, T]:
        """Return the conditional mean and standard deviation of the log density."""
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


@dataclass(frozen=True, kw_only=True)
class GroupRates(_Sketched):
    """The log rate of each group.

    Once a rate would have found every bug early, the log-likelihood falls like −exp(log rate). That
    makes NUTS diverge, so beyond that knee a step moves the hazard and not its logarithm. On the
    slow side lies the population's heavy tail, so there the steps lengthen.
    """

    key: str = "log_rates"
    coordinate_name: str = "group_coordinate"
    family: str = "HeavyTailedLogNormal"
    shown: tuple[str, ...] = ("median", "rate_spread")
    dim: str = "group"

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        median = xp.exp(xp.column(theta.log_rate)) + 0 * numbers["groups_found"]
        return super().given(xp, numbers, theta) | {"median": median}

    def _normal(self, xp: Namespace[T], given: Numbers[T]) -> tuple[T, T, T]:
        """Return each log rate's mean and standard deviation, and how far it is past its knee."""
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
        half = self._lengthening(xp, given)
        moved, squares = (end - start) * given["sketch_width"] - sd * _TAIL, sd * (sd + 2 * half)
        root = xp.sqrt(moved**2 + squares * _BEND**2)
        return _TAIL + ((sd + half) * moved + half * root) / squares

    def _lengthening(self, xp: Namespace[T], given: Numbers[T]) -> T:
        """Return half of what a step gains in the tail: little, if the data fix the rate."""
        return _REACH / (1 + given["sketch_precision"] * UNLIKE_SD**2) / 2

    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        centre, spread = xp.column(given["log_rate"]), xp.column(given["rate_spread"])
        return log_heavy_tailed(xp, value - centre, spread).sum(axis=-1)

    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array:
        centre, spread = NUMPY.column(given["log_rate"]), NUMPY.column(given["rate_spread"])
        return centre + draw_heavy_tailed(rng, spread, (n, self.length))


def parameters_of(hierarchy: Hierarchy) -> list[Parameter]:
    """Return a pool's parameters, each after those that its coordinate depends on."""
    rate, family = hierarchy.model.rate_name, hierarchy.typical.prior.rate.family
    spreads = {"rate_spread": RATE_SPREAD}
    if hierarchy.sizes is not None:
        spreads["total_spread"] = TOTAL_SPREAD
    found: list[Parameter] = [
        Spread(name=name, key=name, coordinate_name=f"{name}_log__", prior=prior)
        for name, prior in spreads.items()
    ]
    found += map(ShapeParameter.of, hierarchy.typical.shapes)
    found.append(TypicalRate(name=f"typical_{rate}", family=family, hierarchy=hierarchy))
    if hierarchy.sizes is not None:
        found.append(Density(name="density", family="LogFlat", hierarchy=hierarchy))
    return [*found, GroupRates(name=rate, length=len(hierarchy.names), hierarchy=hierarchy)]


#: The spread of the log rates under which the parabolas are placed.
_SPREAD = 0.5
_STEP = 1e-3
#: The precision, in the log hazard, at which a parabola gets half of its weight.
_WEAK = 3.0
#: About the precision of a standard logistic distribution, which is the default prior.
_LEAST_PRECISION = 0.3


def _parabolas(f: Callable[[Array], Array], d: int) -> tuple[Array, Array, Array]:
    """Return the value, gradient and Hessian of each column of `f`, which maps (k, d) to (k, n)."""
    offsets, rule = stencil(d)
    values = f(offsets * _STEP)
    both = np.nan_to_num((values - values[0]).T @ rule, nan=0.0, posinf=0.0, neginf=0.0)
    return values[0], both[:, :d] / _STEP, both[:, d:].reshape(-1, d, d) / _STEP**2


def _groups(hierarchy: Hierarchy, top: Array, log_rates: Array) -> tuple[Array, Array, Array]:
    """Return the parabola of each group's log-likelihood, in its log rate and the shapes."""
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
    """Return the parabolas of the typical log rate and of the log prior, in the top coordinates.

    The top coordinates are those of the typical rate and of the shapes.
    """

    def both(offsets: Array) -> Array:
        free = list((top + offsets).T)
        typical, prior = hierarchy.typical_theta(NUMPY, hierarchy.numbers, free[0], free[1:])
        for shape, z in zip(hierarchy.typical.shapes, free[1:], strict=True):
            prior = prior - 0.5 * ((z - shape.normal[0]) / shape.normal[1]) ** 2
        return np.stack([typical.log_rate, prior], axis=-1)

    return _parabolas(both, top.size)


def _mode(hierarchy: Hierarchy) -> tuple[Array, Array]:
    """Return the top coordinates and the log rates at the posterior mode, under a fixed spread."""
    from scipy.optimize import minimize

    start = np.array([0.0, *(shape.normal[0] for shape in hierarchy.typical.shapes)])
    d, count = start.size, len(hierarchy.names)

    @lru_cache(maxsize=1)  # the optimiser asks for the Hessian in a call of its own
    def descent(*coordinates: float) -> tuple[float, Array, Array]:
        """Return the negative log posterior, with its gradient and Hessian."""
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
    """Return a parabola for each group's log-likelihood, as the inputs of the coordinates."""
    top, log_rates = _mode(hierarchy)
    _, slope, bend = _groups(hierarchy, top, log_rates)
    (centre, _), (lean, _), (_, prior_bend) = _top(hierarchy, top)
    model, typical = hierarchy.model, hierarchy.typical.likelihood.shape_values(NUMPY, top[1:])
    shapes = model.law_shapes(typical)
    origin, beyond = (model.law.locate(NUMPY, np.array(w), *shapes) for w in (0.0, 1.0))
    width, precision = beyond - origin, np.maximum(-bend[:, 0, 0], 0.0)
    # A weak likelihood is far from a parabola, so its own is faded out.
    trust = precision / (precision + _WEAK / width**2)
    slope, precision = trust * slope[:, 0], trust * precision
    pull = (slope - precision * (centre - log_rates)) / (1 + precision * _SPREAD**2)
    fitted = {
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
        fitted |= {f"top{i}": top[i], f"lean{i}": lean[i], f"cross{i}": trust * bend[:, 0, i]}
    if hierarchy.sizes is not None:
        here, beside = (
            NUMPY.log_chance(hierarchy.log_hazard(NUMPY, hierarchy.numbers, typical, x))
            for x in (log_rates, log_rates + _STEP)
        )
        exposure = hierarchy.sizes * np.exp(here)
        fitted["expected"] = hierarchy.found.sum() * exposure / exposure.sum()
        fitted["elasticity"] = (beside - here) / _STEP
    return {f"sketch_{name}": np.array(value, dtype=float) for name, value in fitted.items()}
