"""A model's parameters for the samplers: each one's prior, and the coordinate that it is sampled
in.

A coordinate ranges over the whole real line, and is chosen to make the posterior easy to explore.
Parameters are listed in order, and each prior and coordinate may depend on those before it.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self, TypeAlias

import numpy as np

from bayes_sr.bayes.joint import Joint, log_amplitude_prior
from bayes_sr.bayes.rates import Detected, PerSpan, RatePrior, log_normal
from bayes_sr.models import Law, Model, Shape, Stats, Theta
from bayes_sr.models.parameters import with_prefix
from bayes_sr.models.published.recapture import Recapture
from bayes_sr.models.spectrum.curve import clock_at_end, mean_place, rates_of, split_total
from bayes_sr.models.spectrum.model import VECTORS, Spectrum
from bayes_sr.numerics.arrays import LOG_SQRT_2PI, NUMPY, Array, Namespace, T, quiet

#: A model's statistics, hyperparameters and fixed shapes by name, as in `Joint.numbers`.
Numbers: TypeAlias = Mapping[str, T]


@dataclass(frozen=True, kw_only=True)
class Parameter:
    """One parameter of a model. By default its prior is flat, and it is its own coordinate.

    The methods take and return the value as θ holds it.

    Attributes:
        name: what users call it.
        key: what θ calls it. A key that starts with "log_" holds the logarithm of what users see.
        coordinate_name: what the draws call its coordinate.
        family: the name of its prior in a printed PyMC model.
        shown: the entries of `given` that are printed with that name. For a vector, the first of
            them is as long as the vector.
        native: whether PyMC has that family, with those arguments and this coordinate.
        dim: for a vector, the name of its axis, which has `length` entries.
    """

    name: str
    key: str
    coordinate_name: str
    family: str
    shown: tuple[str, ...] = ()
    native: bool = False
    dim: str | None = None
    length: int = 1

    @property
    def logged(self) -> bool:
        return self.key.startswith("log_")

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        """Return what the other methods need, from the inputs and the earlier parameters."""
        return {}

    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        """Return the log density of the prior, which for a vector is summed over its entries."""
        return 0 * value

    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array | None:
        """Return n draws from the prior, or None if that is improper."""
        return None

    def place(self, xp: Namespace[T], given: Numbers[T], coordinate: T) -> tuple[T, T | float]:
        """Return the value at a coordinate, and the log of the Jacobian there."""
        return coordinate, 0.0

    def coordinate(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        """Return the coordinate of a value. This is the inverse of `place`."""
        return value

    def start(self, numbers: Numbers[T]) -> T | float:
        """Return a coordinate in the bulk of the prior."""
        return 0.0

    def from_normal(self, given: Numbers, score: Array) -> tuple[Array, Array | float]:
        """Map standard normal scores to values, with the log of the prior over their density.

        Particles start from these values, so the nearer their distribution is to the prior the
        better.
        """
        value, log_jacobian = self.place(NUMPY, given, score)
        log_normal = (-(score**2) / 2 - LOG_SQRT_2PI).reshape(len(score), -1).sum(axis=1)
        return value, self.log_density(NUMPY, given, value) + log_jacobian - log_normal


def before_any(numbers: Numbers[T]) -> Theta[T]:
    """Return θ with only its fixed shapes, and a size of 1."""
    return Theta(with_prefix(numbers, "fixed_"), log_size=0.0)


@quiet()
def theta_at(parameters: Sequence[Parameter], numbers: Numbers, coordinates: Numbers) -> Theta:
    """Return θ from the parameters' coordinates, which are keyed by `coordinate_name`."""
    theta = before_any(numbers)
    for each in parameters:
        given = each.given(NUMPY, numbers, theta)
        theta[each.key] = each.place(NUMPY, given, coordinates[each.coordinate_name])[0]
    return theta


@quiet()
def log_priors(parameters: Sequence[Parameter], numbers: Numbers, theta: Theta) -> dict[str, Array]:
    """Return each parameter's log prior density, on the scale that users see."""
    return {
        each.name: each.log_density(NUMPY, each.given(NUMPY, numbers, theta), theta[each.key])
        - (theta[each.key] if each.logged else 0.0)
        for each in parameters
    }


@dataclass(frozen=True, kw_only=True)
class Rate(Parameter, ABC):
    """The log rate. Its prior is on the rate itself, or on a quantity with no time unit.

    Each family of models says how the rate gives that quantity, which is usually log H.
    """

    #: The centre and scale of a logistic distribution that is near the coordinate's default prior.
    usual: ClassVar[tuple[float, float]] = 0.0, 1.0

    joint: Joint
    key: str = "log_rate"
    shown: tuple[str, ...] = ("rate_1", "rate_2")

    @classmethod
    def of(cls, joint: Joint) -> Self:
        model, family = joint.likelihood.model, joint.prior.rate.family
        name = "logit_detected" if model.law and model.law.closed_form else "rate_coordinate"
        return cls(name=model.rate_name, coordinate_name=name, family=family, joint=joint)

    @property
    def prior(self) -> RatePrior:
        return self.joint.prior.rate

    @property
    def model(self) -> Model:
        return self.joint.likelihood.model

    def _hyper(self, numbers: Numbers[T]) -> dict[str, T]:
        return {key: numbers[f"prior_{key}"] for key in self.prior.hyper()}

    def _stats(self, given: Numbers[T]) -> Stats[T]:
        return Stats(self.joint.likelihood.record, with_prefix(given, "data_"))

    @abstractmethod
    def unitless(self, xp: Namespace[T], given: Numbers[T], value: T) -> tuple[T, T | float]:
        """Return the quantity that the prior is on, and the log of its slope in the log rate."""

    @abstractmethod
    def from_unitless(self, given: Numbers, quantity: Array) -> Array:
        """Return the log rate that gives each value of that quantity."""

    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        if self.prior.on_rate:
            return self.prior.log_density(xp, given, value)
        quantity, log_slope = self.unitless(xp, given, value)
        return self.prior.log_density(xp, given, quantity) + log_slope

    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array:
        drawn = self.prior.with_hyper(given).draw(rng, n)
        return drawn if self.prior.on_rate else self.from_unitless(given, drawn)

    def from_normal(self, given: Numbers, score: Array) -> tuple[Array, Array]:
        (centre, scale), below, above = self.usual, NUMPY.log_ndtr(score), NUMPY.log_ndtr(-score)
        value, log_jacobian = self.place(NUMPY, given, centre + scale * (below - above))
        log_logistic = below + above - np.log(scale)
        return value, self.log_density(NUMPY, given, value) + log_jacobian - log_logistic


class LawRate(Rate):
    """The rate of a model with one `Law` for the time to find a bug.

    Its coordinate is about the logit of the probability of detection, which the data pin down best.
    """

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        likelihood = self.joint.with_numbers(numbers).likelihood
        shapes = {shape.name: theta[shape.name] for shape in self.model.own_law.shapes}
        log_end = likelihood.model.log_end(xp, likelihood.stats, theta)
        return self._hyper(numbers) | shapes | {"log_end": log_end}

    def _law(self, given: Numbers[T]) -> tuple[Law, list[T]]:
        """Return the model's `Law`, and the values of its shapes."""
        law = self.model.own_law
        return law, [given[shape.name] for shape in law.shapes]

    def place(self, xp: Namespace[T], given: Numbers[T], coordinate: T) -> tuple[T, T]:
        law, shapes = self._law(given)
        if not law.closed_form:
            z, log_slope = law.chart(xp, coordinate, *shapes)
            return z - given["log_end"], log_slope
        log_h = xp.log_softplus(coordinate)
        z = law.quantile(xp, log_h, *shapes)
        log_slope = -log_h - xp.softplus(-coordinate) - law.log_slope(xp, z, log_h, *shapes)
        return z - given["log_end"], log_slope

    def coordinate(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        (law, shapes), z = self._law(given), value + given["log_end"]
        if law.closed_form:
            return xp.log_expm1(law.log_cumhaz(xp, z, *shapes))
        return law.unchart(xp, z, *shapes)

    def unitless(self, xp: Namespace[T], given: Numbers[T], value: T) -> tuple[T, T]:
        (law, shapes), z = self._law(given), value + given["log_end"]
        log_h = law.log_cumhaz(xp, z, *shapes)
        return log_h, law.log_slope(xp, z, log_h, *shapes)

    def from_unitless(self, given: Numbers, quantity: Array) -> Array:
        law, shapes = self._law(given)
        return law.quantile(NUMPY, quantity, *shapes) - given["log_end"]


class SpectrumRate(Rate):
    """The rate of `spectrum`. Its coordinate is the log of the middle band's rate per span.

    The default prior is on that coordinate, and a prior on the chance of detection is on log H.
    """

    usual = PerSpan.first, PerSpan.second

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        shift = numbers["data_log_span"] - theta["spread"] * mean_place(xp, theta["roughness"])
        given = self._hyper(numbers) | {"shift": shift}
        if isinstance(self.prior, Detected):
            given |= {name: value for name, value in numbers.items() if name.startswith("data_")}
            given |= {
                name: theta[name] for name in (*(s.name for s in self.model.shapes), *VECTORS)
            }
        return given

    def place(self, xp: Namespace[T], given: Numbers[T], coordinate: T) -> tuple[T, float]:
        return coordinate - given["shift"], 0.0

    def coordinate(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        return value + given["shift"]

    def unitless(self, xp: Namespace[T], given: Numbers[T], value: T) -> tuple[T, T | float]:
        if not isinstance(self.prior, Detected):
            return value + given["shift"], 0.0
        stats, theta = self._stats(given), Theta(given, log_rate=value)
        reading, log_h = clock_at_end(xp, stats, theta), self.model.log_hazard(xp, stats, theta)
        rates = rates_of(xp, stats, theta)
        left, density, _ = (each[..., 0] for each in rates.moments(reading))
        found = xp.maximum(rates.detection(reading)[..., 0], 1e-300)
        detected, _, _ = split_total(xp, stats, theta, found, left)
        slope = reading[..., 0] * density / xp.maximum(left, 1e-300) * detected / found
        return log_h, xp.log(xp.maximum(slope, 1e-300)) - log_h

    def from_unitless(self, given: Numbers, quantity: Array) -> Array:
        if not isinstance(self.prior, Detected):
            return quantity - given["shift"]
        return self.model.as_a(Spectrum).log_rate_for(self._stats(given), Theta(given), quantity)


class OddsRate(Rate):
    """The rate of a model of several testers.

    Its coordinate is about the logit of the probability that any of them finds a given bug.
    """

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        data = {name: value for name, value in numbers.items() if name.startswith("data_")}
        own = ("bug_spread", "tester_spread", "skill")
        given = self._hyper(numbers) | data | {k: v for k, v in theta.items() if k in own}
        # Unequal bugs flatten the logistic curve by about this factor.
        spread = theta.get("bug_spread", 0 * numbers["data_found"])
        return given | {"stretch": xp.sqrt(1 + spread**2 / 2.9)}

    def place(self, xp: Namespace[T], given: Numbers[T], coordinate: T) -> tuple[T, T]:
        return (coordinate - given["data_log_end"]) * given["stretch"], xp.log(given["stretch"])

    def coordinate(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        return value / given["stretch"] + given["data_log_end"]

    def unitless(self, xp: Namespace[T], given: Numbers[T], value: T) -> tuple[T, T]:
        theta = Theta(given, log_rate=value)
        return self.model.as_a(Recapture).log_slope(xp, self._stats(given), theta)

    def from_unitless(self, given: Numbers, quantity: Array) -> Array:
        return self.model.as_a(Recapture).log_rate_for(self._stats(given), Theta(given), quantity)


@dataclass(frozen=True, kw_only=True)
class ShapeParameter(Parameter):
    """A shape, whose coordinate has a normal prior."""

    shape: Shape

    @classmethod
    def of(cls, shape: Shape) -> "ShapeParameter":
        return cls(
            name=shape.name,
            key=shape.name,
            coordinate_name=f"{shape.name}_coordinate",
            family=shape.map.law.title().replace("-", ""),
            shown=("mean", "sd"),
            native=shape.scale in ("positive", "unit") and not shape.relative_to,
            shape=shape,
        )

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        given = {key: numbers[f"prior_{self.name}_{key}"] for key in ("mean", "sd")}
        if self.shape.relative_to:
            given["unit"] = numbers[f"data_unit_{self.name}"]
        return given

    def place(self, xp: Namespace[T], given: Numbers[T], coordinate: T) -> tuple[T, T]:
        scale, unit = self.shape.map, given.get("unit", 1.0)
        return scale.value(xp, coordinate) * unit, scale.log_slope(xp, coordinate) + xp.log(unit)

    def coordinate(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        return self.shape.map.coordinate(xp, value / given.get("unit", 1.0))

    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        z = self.coordinate(xp, given, value)
        return log_normal(xp, z, given["mean"], given["sd"]) - self.place(xp, given, z)[1]

    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array:
        z = rng.normal(given["mean"], given["sd"], n)
        return self.place(NUMPY, given, np.clip(z, *self.shape.reach))[0]

    def start(self, numbers: Numbers[T]) -> T:
        return numbers[f"prior_{self.name}_mean"]

    def from_normal(self, given: Numbers, score: Array) -> tuple[Array, float]:
        return self.place(NUMPY, given, given["mean"] + given["sd"] * score)[0], 0.0


@dataclass(frozen=True, kw_only=True)
class StandardNormals(Parameter):
    """A vector of independent standard normals."""

    family: str = "Normal"
    native: bool = True

    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        return log_normal(xp, value, 0.0, 1.0).sum(axis=-1)

    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array:
        return rng.standard_normal((n, self.length))

    def from_normal(self, given: Numbers, score: Array) -> tuple[Array, float]:
        return score, 0.0


@dataclass(frozen=True, kw_only=True)
class Amplitude(Parameter):
    """A size that cannot be summed out. Its coordinate is log(failures expected / found)."""

    joint: Joint
    key: str = "log_size"
    coordinate_name: str = "size_coordinate"

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        keys = "total_shape", "total_rate", "total_constant"
        given = {key: numbers[f"prior_{key}"] for key in keys}
        origin = self.joint.with_numbers(numbers).likelihood.tied_size(xp, theta, 0.0)
        return given | {"found": numbers["data_found"], "origin": origin}

    def place(self, xp: Namespace[T], given: Numbers[T], coordinate: T) -> tuple[T, float]:
        return coordinate + given["origin"], 0.0

    def coordinate(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        return value - given["origin"]

    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        return log_amplitude_prior(xp, given, given["found"], value)

    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array | None:
        if not given["total_rate"] > 0:
            return None
        return np.log(rng.gamma(given["total_shape"], 1 / given["total_rate"], n))


def parameters_of(joint: Joint) -> list[Parameter]:
    """Return a model's parameters, each after those that its prior depends on."""
    model = joint.likelihood.model
    found: list[Parameter] = [ShapeParameter.of(shape) for shape in joint.shapes]
    found += [
        StandardNormals(name=name, key=name, coordinate_name=name, dim=dim, length=length)
        for name, (dim, length) in model.vectors(joint.likelihood.stats).items()
    ]
    if isinstance(model, Spectrum):
        found.append(SpectrumRate.of(joint))
    elif isinstance(model, Recapture):
        found.append(OddsRate.of(joint))
    elif model.law is not None:
        found.append(LawRate.of(joint))
    if joint.likelihood.tied:
        proper = joint.prior.total.proper
        family, shown = ("Gamma", ("total_shape", "total_rate")) if proper else ("LogFlat", ())
        found.append(Amplitude(name=model.size_name, family=family, shown=shown, joint=joint))
    return found


@quiet()
def draw_prior(joint: Joint, rng: np.random.Generator, n: int) -> Theta:
    """Return n draws of θ from the prior. They have a "log_size" only if its prior is proper."""
    numbers = joint.numbers
    theta = before_any(numbers)
    for each in parameters_of(joint):
        values = each.draw(rng, each.given(NUMPY, numbers, theta), n)
        if values is not None:
            theta[each.key] = values
    if not joint.prior.total.proper:
        del theta["log_size"]
    elif not joint.likelihood.tied:
        theta["log_size"] = np.log(np.asarray(joint.prior.total.draw(rng, n), float))
    return theta.broadcast(n)
