"""The rate, under a prior on itself or on the chance of detection."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayes_sr.bayes.joint import Joint
from bayes_sr.bayes.parameters.base import Numbers, Parameter
from bayes_sr.bayes.rates import Detected, PerSpan, RatePrior
from bayes_sr.models import Law, Stats, Theta
from bayes_sr.models.published.recapture import Recapture
from bayes_sr.models.spectrum.clock import clock_at_end
from bayes_sr.models.spectrum.floor import split_total
from bayes_sr.models.spectrum.model import VECTORS, Spectrum
from bayes_sr.models.spectrum.rates import mean_place, rates_of
from bayes_sr.models.values import with_prefix
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T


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
