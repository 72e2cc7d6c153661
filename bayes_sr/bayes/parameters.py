"""What a parameter declares, and the loops that every model's parameters share.

Which parameters a model has, each after those that its prior depends on.

The rate, under a prior on itself or on the chance of detection.

Parameters that are normal on some scale.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from bayes_sr.bayes.joint import Joint, log_amplitude_prior
from bayes_sr.bayes.rates import Detected, PerSpan, RatePrior
from bayes_sr.models import Law, Shape, Stats, Theta
from bayes_sr.models.parameters import with_prefix
from bayes_sr.models.published.recapture import Recapture
from bayes_sr.models.spectrum.curve import clock_at_end, mean_place, rates_of, split_total
from bayes_sr.models.spectrum.model import VECTORS, Spectrum
from bayes_sr.numerics.arrays import LOG_SQRT_2PI, NUMPY, Array, Namespace, T, quiet

Numbers: TypeAlias = Mapping[str, T]


@dataclass(frozen=True, kw_only=True)
class Parameter(ABC):
    """Its methods take and give the value as θ holds it.

    Attributes:
        name: what users call it.
        key: what θ calls it. One that starts with "log_" is the logarithm of what users see.
        coordinate_name: what the draws call its coordinate.
        family: what a PyMC model prints its prior as.
        shown: those of its `given` that are printed with that. A vector's first is as long as it.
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

    @abstractmethod
    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        """All that the methods below need, from the numbers and the parameters before it."""

    @abstractmethod
    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        """Of its prior, and for a vector of all its entries."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array | None:
        """From its prior; None if that is improper."""

    def place(self, xp: Namespace[T], given: Numbers[T], coordinate: T) -> tuple[T, T | float]:
        """The value at a coordinate, and the log of the Jacobian there."""
        return coordinate, 0.0

    def coordinate(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        """The inverse of `place`."""
        return value

    def start(self, numbers: Numbers[T]) -> T | float:
        """A coordinate in the bulk of its prior."""
        return 0.0

    def from_normal(self, given: Numbers, score: Array) -> tuple[Array, Array | float]:
        """A value for each standard normal score, and the log of its prior over their law.

        Particles start from that law, so the nearer it is to the prior the better.
        """
        value, log_jacobian = self.place(NUMPY, given, score)
        log_normal = (-(score**2) / 2 - LOG_SQRT_2PI).reshape(len(score), -1).sum(axis=1)
        return value, self.log_density(NUMPY, given, value) + log_jacobian - log_normal


def before_any(numbers: Numbers[T]) -> Theta[T]:
    """θ with its fixed shapes alone, and a size of 1."""
    return Theta(with_prefix(numbers, "fixed_"), log_size=0.0)


@quiet()
def theta_at(parameters: Sequence[Parameter], numbers: Numbers, coordinates: Numbers) -> Theta:
    """θ from each parameter's coordinate, by its `coordinate_name`."""
    theta = before_any(numbers)
    for each in parameters:
        given = each.given(NUMPY, numbers, theta)
        theta[each.key] = each.place(NUMPY, given, coordinates[each.coordinate_name])[0]
    return theta


@quiet()
def log_priors(parameters: Sequence[Parameter], numbers: Numbers, theta: Theta) -> dict[str, Array]:
    """Each one's prior density, on the scale that users see."""
    return {
        each.name: each.log_density(NUMPY, each.given(NUMPY, numbers, theta), theta[each.key])
        - (theta[each.key] if each.logged else 0.0)
        for each in parameters
    }


@dataclass(frozen=True, kw_only=True)
class Rate(Parameter):
    #: The centre and scale of the logistic law that the default prior about gives the coordinate.
    usual: ClassVar[tuple[float, float]] = 0.0, 1.0

    joint: Joint
    key: str = "log_rate"
    shown: tuple[str, ...] = ("rate_1", "rate_2")

    @property
    def prior(self) -> RatePrior:
        return self.joint.prior.rate

    def _hyper(self, numbers: Numbers[T]) -> dict[str, T]:
        return {key: numbers[f"prior_{key}"] for key in self.prior.hyper()}

    def from_normal(self, given: Numbers, score: Array) -> tuple[Array, Array]:
        (centre, scale), below, above = self.usual, NUMPY.log_ndtr(score), NUMPY.log_ndtr(-score)
        value, log_jacobian = self.place(NUMPY, given, centre + scale * (below - above))
        log_logistic = below + above - np.log(scale)
        return value, self.log_density(NUMPY, given, value) + log_jacobian - log_logistic


class LawRate(Rate):
    """NUTS moves in about the logit of the chance of detection, which the data pin down best."""

    @classmethod
    def of(cls, joint: Joint) -> "LawRate":
        model = joint.likelihood.model
        name = "logit_detected" if model.own_law.closed_form else "rate_coordinate"
        family = joint.prior.rate.family
        return cls(name=model.rate_name, coordinate_name=name, family=family, joint=joint)

    @property
    def law(self) -> Law:
        return self.joint.likelihood.model.own_law

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        likelihood = self.joint.with_numbers(numbers).likelihood
        shapes = {shape.name: theta[shape.name] for shape in self.law.shapes}
        log_end = likelihood.model.log_end(xp, likelihood.stats, theta)
        return self._hyper(numbers) | shapes | {"log_end": log_end}

    def _shapes(self, given: Numbers[T]) -> list[T]:
        return [given[shape.name] for shape in self.law.shapes]

    def place(self, xp: Namespace[T], given: Numbers[T], coordinate: T) -> tuple[T, T]:
        law, shapes = self.law, self._shapes(given)
        if not law.closed_form:
            z, log_slope = law.chart(xp, coordinate, *shapes)
            return z - given["log_end"], log_slope
        log_h = xp.log_softplus(coordinate)
        z = law.quantile(xp, log_h, *shapes)
        log_slope = -log_h - xp.softplus(-coordinate) - law.log_slope(xp, z, log_h, *shapes)
        return z - given["log_end"], log_slope

    def coordinate(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        law, z, shapes = self.law, value + given["log_end"], self._shapes(given)
        if law.closed_form:
            return xp.log_expm1(law.log_cumhaz(xp, z, *shapes))
        return law.unchart(xp, z, *shapes)

    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        if self.prior.on_rate:
            return self.prior.log_density(xp, given, value)
        z, shapes = value + given["log_end"], self._shapes(given)
        log_h = self.law.log_cumhaz(xp, z, *shapes)
        return self.prior.log_density(xp, given, log_h) + self.law.log_slope(xp, z, log_h, *shapes)

    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array:
        drawn = self.prior.with_hyper(given).draw(rng, n)
        if self.prior.on_rate:
            return drawn
        return self.law.quantile(NUMPY, drawn, *self._shapes(given)) - given["log_end"]


def _middle_above_mean(xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
    """From the log rate of `spectrum` to the log of its middle band's rate per span."""
    return stats["log_span"] - theta["spread"] * mean_place(xp, theta["roughness"])


class SpectrumRate(Rate):
    """NUTS moves in the log of the middle band's rate per span."""

    usual = PerSpan.first, PerSpan.second

    @classmethod
    def of(cls, joint: Joint) -> "SpectrumRate":
        family = joint.prior.rate.family
        return cls(name="rate", coordinate_name="rate_coordinate", family=family, joint=joint)

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        stats = Stats(self.joint.likelihood.record, with_prefix(numbers, "data_"))
        given = self._hyper(numbers) | {"shift": _middle_above_mean(xp, stats, theta)}
        if isinstance(self.prior, Detected):
            given |= {f"data_{name}": value for name, value in stats.values.items()}
            given |= {name: theta[name] for name in (*self._shapes, *VECTORS)}
        return given

    def place(self, xp: Namespace[T], given: Numbers[T], coordinate: T) -> tuple[T, float]:
        return coordinate - given["shift"], 0.0

    def coordinate(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        return value + given["shift"]

    @property
    def _shapes(self) -> list[str]:
        return [shape.name for shape in self.joint.likelihood.model.shapes]

    def _parts(self, given: Numbers[T]) -> tuple[Spectrum, Stats[T], Theta[T]]:
        likelihood = self.joint.likelihood
        stats = Stats(likelihood.record, with_prefix(given, "data_"))
        return likelihood.model.as_a(Spectrum), stats, Theta(given)

    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        prior = self.prior
        if not isinstance(prior, Detected):
            return prior.log_density(xp, given, value if prior.on_rate else value + given["shift"])
        model, stats, theta = self._parts(given)
        theta = theta.but(log_rate=value)
        reading, log_h = clock_at_end(xp, stats, theta), model.log_hazard(xp, stats, theta)
        rates = rates_of(xp, stats, theta)
        left, density, _ = (each[..., 0] for each in rates.moments(reading))
        found = xp.maximum(rates.detection(reading)[..., 0], 1e-300)
        detected, _, _ = split_total(xp, stats, theta, found, left)
        slope = reading[..., 0] * density / xp.maximum(left, 1e-300) * detected / found
        return prior.log_density(xp, given, log_h) + xp.log(xp.maximum(slope, 1e-300)) - log_h

    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array:
        drawn = self.prior.with_hyper(given).draw(rng, n)
        if isinstance(self.prior, Detected):
            model, stats, theta = self._parts(given)
            return model.log_rate_for(stats, theta, drawn)
        return drawn if self.prior.on_rate else drawn - given["shift"]


class OddsRate(Rate):
    """For testers. NUTS moves in about the logit of the chance that any finds a given bug."""

    @classmethod
    def of(cls, joint: Joint) -> "OddsRate":
        family = joint.prior.rate.family
        return cls(name="rate", coordinate_name="rate_coordinate", family=family, joint=joint)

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

    def _parts(self, given: Numbers[T]) -> tuple[Recapture, Stats[T], Theta[T]]:
        likelihood = self.joint.likelihood
        stats = Stats(likelihood.record, with_prefix(given, "data_"))
        return likelihood.model.as_a(Recapture), stats, Theta(given)

    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        if self.prior.on_rate:
            return self.prior.log_density(xp, given, value)
        model, stats, theta = self._parts(given)
        log_h, log_slope = model.log_slope(xp, stats, theta.but(log_rate=value))
        return self.prior.log_density(xp, given, log_h) + log_slope

    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array:
        drawn = self.prior.with_hyper(given).draw(rng, n)
        if self.prior.on_rate:
            return drawn
        model, stats, theta = self._parts(given)
        return model.log_rate_for(stats, theta, drawn)


def log_normal(xp: Namespace[T], value: T, mean: T | float, sd: T | float) -> T:
    return -0.5 * ((value - mean) / sd) ** 2 - xp.log(sd) - LOG_SQRT_2PI


@dataclass(frozen=True, kw_only=True)
class ShapeParameter(Parameter):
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
    family: str = "Normal"
    native: bool = True

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        return {}

    def log_density(self, xp: Namespace[T], given: Numbers[T], value: T) -> T:
        return log_normal(xp, value, 0.0, 1.0).sum(axis=-1)

    def draw(self, rng: np.random.Generator, given: Numbers, n: int) -> Array:
        return rng.standard_normal((n, self.length))

    def from_normal(self, given: Numbers, score: Array) -> tuple[Array, float]:
        return score, 0.0


@dataclass(frozen=True, kw_only=True)
class Amplitude(Parameter):
    """A size that cannot be summed out. NUTS moves in the log of failures expected over found."""

    joint: Joint
    key: str = "log_size"
    coordinate_name: str = "size_coordinate"

    def given(self, xp: Namespace[T], numbers: Numbers[T], theta: Theta[T]) -> dict[str, T]:
        given = {
            key: numbers[f"prior_{key}"] for key in ("total_shape", "total_rate", "total_constant")
        }
        likelihood = self.joint.with_numbers(numbers).likelihood
        return given | {
            "found": numbers["data_found"],
            "origin": likelihood.tied_size(xp, theta, 0.0),
        }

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
    """Draws of θ. They have a "log_size" only if its prior is proper."""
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
