"""Priors on how fast faults are found: on the share detected, or on the rate itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from bayes_sr.numerics.arrays import LOG_SQRT_2PI, NUMPY, Array, Namespace, T
from bayes_sr.text import number

#: The log of how often a bug of middling rate fails in a thorough test.
_THOROUGH = 4.5


def log_normal(xp: Namespace[T], value: T, mean: T | float, sd: T | float) -> T:
    """Return the log density of a normal distribution."""
    return -0.5 * ((value - mean) / sd) ** 2 - xp.log(sd) - LOG_SQRT_2PI


@dataclass(frozen=True)
class RatePrior(ABC):
    """A prior with two hyperparameters on how fast bugs are found.

    Its density and its draws are of the log rate if `on_rate` is set. Otherwise they are of a
    quantity with no time unit, which is usually log H, the log of a bug's cumulative hazard over
    the test.
    """

    on_rate: ClassVar[bool]
    #: The distribution's name in a printed PyMC model.
    family: ClassVar[str]

    first: float
    second: float

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def log_constant(self) -> float: ...

    @abstractmethod
    def log_kernel(self, xp: Namespace[T], first: T, second: T, x: T) -> T: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator, n: int) -> Array: ...

    def hyper(self) -> dict[str, Any]:
        """Return the hyperparameters, by the names that a PyMC model gives them."""
        return {"rate_1": self.first, "rate_2": self.second, "rate_constant": self.log_constant()}

    def with_hyper(self, hyper: Mapping[str, Any]) -> Self:
        """Return the prior of this family that has those hyperparameters."""
        return replace(self, first=hyper["rate_1"], second=hyper["rate_2"])

    def log_density(self, xp: Namespace[T], hyper: Mapping[str, T], x: T) -> T:
        return self.log_kernel(xp, hyper["rate_1"], hyper["rate_2"], x) + hyper["rate_constant"]


@dataclass(frozen=True)
class Detected(RatePrior):
    """The probability that the test finds a given fault is Beta(first, second)."""

    on_rate, family = False, "BetaDetected"

    first: float = 1.0
    second: float = 1.0
    #: Unless it was stated, the uniform distribution stands for the model's own default.
    stated: bool = field(default=False, compare=False)

    def describe(self) -> str:
        beta = f"Beta({self.first:g}, {self.second:g})"
        family = "uniform on 0 to 1" if self == Detected() else beta
        return f"the chance that this test finds a given bug is {family}"

    def log_constant(self) -> float:
        return -float(special.betaln(self.first, self.second))

    def log_kernel(self, xp: Namespace[T], first: T, second: T, x: T) -> T:
        return (first - 1) * xp.log_chance(x) - second * xp.exp(x) + x

    def log_beta(self, log_h: Array) -> Array:
        """Return the log density of the probability of detection itself, and not of log H."""
        kernel = (self.first - 1) * NUMPY.log_chance(log_h) - (self.second - 1) * np.exp(log_h)
        return kernel + self.log_constant()

    def draw(self, rng: np.random.Generator, n: int) -> Array:
        return np.log(np.log1p(rng.gamma(self.first, size=n) / rng.gamma(self.second, size=n)))


@dataclass(frozen=True)
class GammaRate(RatePrior):
    """The rate is Gamma(shape `first`, rate `second`)."""

    on_rate, family = True, "Gamma"

    def describe(self) -> str:
        mean = self.first / self.second
        return f"gamma with shape {self.first:g} and rate {self.second:g}, so mean {number(mean)}"

    def log_constant(self) -> float:
        return self.first * math.log(self.second) - math.lgamma(self.first)

    def log_kernel(self, xp: Namespace[T], first: T, second: T, x: T) -> T:
        return first * x - second * xp.exp(x)

    def draw(self, rng: np.random.Generator, n: int) -> Array:
        return np.log(np.maximum(rng.gamma(self.first, size=n), 1e-300) / self.second)


@dataclass(frozen=True)
class PowerGammaRate(RatePrior):
    """(rate / `second`) to the `power` is Gamma(`first`, 1), as in the half-normal or Weibull."""

    on_rate, family = True, "GeneralisedGamma"
    power: float

    def describe(self) -> str:
        ends = self.second * special.gammaincinv(self.first, [0.025, 0.975]) ** (1 / self.power)
        return f"generalised gamma, 95% between {number(ends.min(), 3)} and {number(ends.max(), 3)}"

    def log_constant(self) -> float:
        return math.log(abs(self.power)) - math.lgamma(self.first)

    def log_kernel(self, xp: Namespace[T], first: T, second: T, x: T) -> T:
        log_gamma = self.power * (x - xp.log(second))
        return first * log_gamma - xp.exp(log_gamma)

    def draw(self, rng: np.random.Generator, n: int) -> Array:
        gamma = np.maximum(rng.gamma(self.first, size=n), 1e-300)
        return math.log(self.second) + np.log(gamma) / self.power


#: The prior chance that a release's rate is unlike the others', and the s.d. that this adds to its
#: logarithm. A few failures cannot show that a release is slow, so the chance has to be large.
UNLIKE, UNLIKE_SD = 0.25, 2.0


def _like_and_unlike(xp: Namespace[T], gap: T, sd: T | float) -> tuple[T, T]:
    """Return the two components of the log density of a log rate's gap from the typical one."""
    like = math.log1p(-UNLIKE) + log_normal(xp, gap, 0.0, sd)
    return like, math.log(UNLIKE) + log_normal(xp, gap, 0.0, xp.sqrt(sd**2 + UNLIKE_SD**2))


def log_heavy_tailed(xp: Namespace[T], gap: T, sd: T) -> T:
    """Return the log density of a gap that is normal, or with chance `UNLIKE` a wider normal."""
    return xp.logaddexp(*_like_and_unlike(xp, gap, sd))


def draw_heavy_tailed(rng: np.random.Generator, sd: Array | float, size: Any) -> Array:
    """Draw gaps with the density of `log_heavy_tailed`."""
    return rng.normal(0.0, np.hypot(sd, UNLIKE_SD * (rng.random(size) < UNLIKE)))


def chance_unlike(gap: Array, sd: Array | float) -> Array:
    """Return the posterior probability that a gap came from the wider normal."""
    like, unlike = _like_and_unlike(NUMPY, gap, sd)
    return special.expit(unlike - like)


@dataclass(frozen=True)
class LogNormalRate(RatePrior):
    """The rate has median `first`, and its logarithm is normal with s.d. `second`.

    With `unlike` it has the heavy tails of a pool's population.
    """

    on_rate, family = True, "LogNormalByMedian"

    unlike: bool = False

    def describe(self) -> str:
        usual = f"log-normal with median {number(self.first)} and log s.d. {number(self.second, 3)}"
        return (
            f"{usual}; or, with a chance of {UNLIKE:.0%}, far from that" if self.unlike else usual
        )

    def log_constant(self) -> float:
        return 0.0 if self.unlike else -math.log(self.second) - LOG_SQRT_2PI

    def log_kernel(self, xp: Namespace[T], first: T, second: T, x: T) -> T:
        if self.unlike:
            return log_heavy_tailed(xp, x - xp.log(first), second)
        return -0.5 * ((x - xp.log(first)) / second) ** 2

    def draw(self, rng: np.random.Generator, n: int) -> Array:
        if self.unlike:
            return np.log(self.first) + draw_heavy_tailed(rng, self.second, n)
        return rng.normal(math.log(self.first), self.second, n)


@dataclass(frozen=True)
class PerSpan(RatePrior):
    """The default prior of `spectrum`: the log of its middle band's rate per span is logistic.

    Attributes:
        thorough: the probability that the prior is centred on `_THOROUGH` instead, as in a test
            that meets every bug dozens of times.
    """

    on_rate, family = False, "LogLogisticPerSpan"

    first: float = 0.45
    second: float = 0.7
    thorough: float = 0.0

    def describe(self) -> str:
        low, high = np.exp(self.first + self.second * special.logit([0.025, 0.975]))
        usual = f"a bug of middling rate fails {low:.2g} to {high:.2g} times in the test (95%)"
        other = f"with a chance of {self.thorough:.0%}, about {math.exp(_THOROUGH):,.0f} times"
        return f"{usual}; or, {other}" if self.thorough else usual

    def log_constant(self) -> float:
        return -math.log(self.second)

    def log_kernel(self, xp: Namespace[T], first: T, second: T, x: T) -> T:
        def around(centre: T | float) -> T:
            return -xp.softplus((x - centre) / second) - xp.softplus((centre - x) / second)

        if not self.thorough:
            return around(first)
        usual = around(first) + math.log1p(-self.thorough)
        return xp.logaddexp(usual, around(_THOROUGH) + math.log(self.thorough))

    def draw(self, rng: np.random.Generator, n: int) -> Array:
        centres = np.where(rng.random(n) < self.thorough, _THOROUGH, self.first)
        return rng.logistic(centres, self.second)
