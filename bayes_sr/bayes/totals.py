"""Priors on the total number of faults ν, each with ν summed out of the likelihood.

With H = −log S, `log_marginal` is log Σ π(ν) · ν!/(ν − M)! · S^(ν − M). Its hyperparameters come
as an argument, so that PyMC can hold them as data and reuse a compiled model.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayes_sr.bayes.distributions import Counts, Mixture, Tabulation
from bayes_sr.errors import PriorError
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T, quiet
from bayes_sr.numerics.distributions import draw_counts
from bayes_sr.text import number

#: The most values that a tabulated prior may have.
MAX_SUPPORT = 200_000
#: The largest mean that a stated range may imply. Beyond it, counts lose their last digits.
_MOST_MEAN = 1e15
#: Just under 90%, so that a range stated at exactly 90% prints as it was given.
_NINETY = 0.9 - 1e-6
#: In `parts`: the relative distance within which values merge; and the shape of a gamma kernel, the
#: step between the logs of their means, and how far those reach from the log of the bugs found.
_MERGED = 0.02
_KERNEL, _STEP, _REACH = 25.0, 0.3, (-4.0, 12.0)


class NoScaleError(PriorError):
    """With no failure, the default prior gives no posterior."""


class Parts(NamedTuple):
    """Priors of one `form`. Their `hyper`, typical totals and weights have an entry for each."""

    form: "TotalPrior"
    hyper: dict[str, Any]
    log_totals: Array
    log_weights: Array


class TotalPrior(ABC):
    @property
    def proper(self) -> bool:
        return True

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def hyper(self, found: int) -> dict[str, Any]:
        """The numbers that `log_marginal` needs. Raises if the data rule the prior out."""

    @abstractmethod
    def with_hyper(self, hyper: Mapping[str, Any], found: int) -> "TotalPrior":
        """The prior of this form that has these numbers: the inverse of `hyper`."""

    @abstractmethod
    def log_marginal(self, xp: Namespace[T], hyper: Mapping[str, T], found: T, log_h: T) -> T: ...

    @abstractmethod
    def log_pmf(self, xp: Namespace[T], hyper: Mapping[str, T], found: T, rest: T) -> T:
        """log π(M + rest). Under 1/ν its constant is arbitrary."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, n: int) -> Array | None:
        """Draws of ν, or None from an improper prior."""

    @abstractmethod
    def rest(self, found: int, log_h: Array) -> tuple[Array, Array]:
        """The mean of ν − M given S, and its variance over its mean, less 1."""

    def parts(self, found: int) -> "Parts":
        """The prior as a mixture of narrow ones, which evidence on the total weighs one by one.

        Here each is a single value. Above a few dozen, neighbours merge into their mean.
        """
        hyper = self.table().hyper(found)
        rest = hyper["total_rest"]
        mass = special.softmax(hyper["total_ways"] - NUMPY.log_falling(rest, float(found)))
        _, group = np.unique(np.round(np.log(rest + 1) / _MERGED), return_inverse=True)
        weights = np.bincount(group, mass + 1e-300)
        totals = found + np.bincount(group, (mass + 1e-300) * rest) / weights
        return Parts(Known(found), {"total_value": totals}, np.log(totals + 0.5), np.log(weights))

    def table(self) -> "Tabulated":
        raise PriorError(f"The total is {self.describe()}, which no further evidence can weigh.")

    def draw_amplitude(self, rng: np.random.Generator, totals: Array) -> Array | None:
        """The Poisson mean a given ν, where the prior is a Poisson mixture."""
        return None

    def remaining(self, found: int, log_h: Array, weights: Array) -> Counts:
        return Mixture.of(*self.rest(found, log_h), weights)

    def draw_rest(self, rng: np.random.Generator, found: int, log_h: Array) -> Array:
        return draw_counts(rng, *self.rest(found, log_h))


@dataclass(frozen=True)
class GammaPoisson(TotalPrior):
    """ν is Poisson(a) with a ~ Gamma(shape, rate). Both 0 give the default, p(ν) ∝ 1/ν."""

    shape: float = 0.0
    rate: float = 0.0

    @property
    def proper(self) -> bool:
        return bool(np.all(self.rate > 0))

    def describe(self) -> str:
        if not self.proper:
            return "proportional to 1/ν"
        mean = self.shape / self.rate
        low, high = Mixture(*np.array([[mean], [1 / self.rate], [1.0]])).interval(_NINETY)
        return (
            f"negative binomial with mean {number(mean)} and s.d. "
            f"{number(math.sqrt(mean + mean / self.rate))}, 90% between {low:,.0f} and {high:,.0f}"
        )

    def hyper(self, found: int) -> dict[str, Any]:
        if not self.proper and found == 0:
            raise NoScaleError(
                "No failure was seen, so the data cannot turn the default prior into an answer: "
                "it has no scale, and assumes at least one bug. Say what you expected before the "
                'test, such as --prior "90% sure it is between 0 and 10" or --prior poisson:3. '
                "With no model named, fit, forecast and plan give the bounds that need no prior."
            )
        return {
            "total_shape": self.shape,
            "total_rate": self.rate,
            "total_constant": self._log_constant + math.lgamma(found + self.shape),
        }

    @property
    def _log_constant(self) -> float:
        return self.shape * math.log(self.rate) - math.lgamma(self.shape) if self.proper else 0.0

    def with_hyper(self, hyper: Mapping[str, Any], found: int) -> "GammaPoisson":
        return GammaPoisson(hyper["total_shape"], hyper["total_rate"])

    def log_marginal(self, xp: Namespace[T], hyper: Mapping[str, T], found: T, log_h: T) -> T:
        log_p = xp.log_chance(log_h)
        rate = hyper["total_rate"]
        log_p = xp.where(rate > 0, xp.log(rate + xp.exp(xp.maximum(log_p, -700.0))), log_p)
        return hyper["total_constant"] - (found + hyper["total_shape"]) * log_p

    def log_pmf(self, xp: Namespace[T], hyper: Mapping[str, T], found: T, rest: T) -> T:
        ways = xp.log_falling(found + rest, hyper["total_shape"] - 1)
        constant = hyper["total_constant"] - xp.gammaln(found + hyper["total_shape"])
        power = found + rest + hyper["total_shape"]
        return ways + constant - power * xp.log1p(hyper["total_rate"])

    def draw(self, rng: np.random.Generator, n: int) -> Array | None:
        return rng.poisson(rng.gamma(self.shape, 1 / self.rate, n)) if self.proper else None

    @quiet()
    def rest(self, found: int, log_h: Array) -> tuple[Array, Array]:
        odds = np.exp(-np.exp(log_h)) / (self.rate + np.exp(NUMPY.log_chance(log_h)))
        return (found + self.shape) * odds, odds

    def parts(self, found: int) -> Parts:
        """Its gamma density times each of some kernels that sum to 1, which is gamma again."""
        log_means = math.log(found + 1) + np.arange(*_REACH, _STEP)
        shape, rates = np.full(log_means.size, self.shape + _KERNEL), _KERNEL / np.exp(log_means)
        hyper = {"total_shape": shape, "total_rate": self.rate + rates}
        hyper["total_constant"] = self._log_constant + special.gammaln(found + shape)
        log_weights = math.log(_STEP) + _KERNEL * np.log(rates) - math.lgamma(_KERNEL)
        return Parts(self, hyper, log_means, log_weights)

    def draw_amplitude(self, rng: np.random.Generator, totals: Array) -> Array:
        return rng.gamma(totals + self.shape, 1 / (1 + self.rate))


@dataclass(frozen=True)
class Poisson(TotalPrior):
    mean: float

    def describe(self) -> str:
        return f"Poisson with mean {number(self.mean, 6)}"

    def hyper(self, found: int) -> dict[str, Any]:
        return {"total_mean": self.mean}

    def with_hyper(self, hyper: Mapping[str, Any], found: int) -> "Poisson":
        return Poisson(hyper["total_mean"])

    def log_marginal(self, xp: Namespace[T], hyper: Mapping[str, T], found: T, log_h: T) -> T:
        mean = hyper["total_mean"]
        return found * xp.log(mean) - mean * xp.exp(xp.log_chance(log_h))

    def log_pmf(self, xp: Namespace[T], hyper: Mapping[str, T], found: T, rest: T) -> T:
        mean = hyper["total_mean"]
        return (found + rest) * xp.log(mean) - mean - xp.gammaln(found + rest + 1)

    def draw(self, rng: np.random.Generator, n: int) -> Array:
        return rng.poisson(self.mean, n)

    @quiet()
    def rest(self, found: int, log_h: Array) -> tuple[Array, Array]:
        return self.mean * np.exp(-np.exp(log_h)), np.zeros(np.shape(log_h))

    def draw_amplitude(self, rng: np.random.Generator, totals: Array) -> Array:
        return np.full(np.shape(totals), self.mean)

    def table(self) -> "Tabulated":
        reach = 30 * math.sqrt(self.mean) + 100
        check_support(2 * reach)
        values = np.arange(max(math.floor(self.mean - reach), 0), self.mean + reach)
        mass = special.softmax(values * math.log(self.mean) - special.gammaln(values + 1))
        return Tabulated.of(dict(zip(values, mass, strict=True)))


@dataclass(frozen=True)
class Tabulated(TotalPrior):
    """Any pmf with finite support. `values` increase, and `probabilities` are positive."""

    values: tuple[int, ...]
    probabilities: tuple[float, ...]

    @classmethod
    def of(cls, pmf: Mapping[Any, Any]) -> "Tabulated":
        try:
            values, mass = np.array(sorted((float(k), float(p)) for k, p in pmf.items())).T
        except (TypeError, ValueError):
            raise PriorError("A pmf pairs whole numbers with their probabilities.") from None
        if not np.all((values >= 0) & (values < 1e15) & (values == np.floor(values))):
            raise PriorError("A pmf's values count bugs, so give whole numbers from 0.")
        if not (np.all(mass >= 0) and 0 < mass.sum() < np.inf):
            raise PriorError("A pmf needs finite weights of 0 or more, and at least one above 0.")
        check_support(int(np.count_nonzero(mass)))
        kept = mass > 0
        return cls(tuple(map(int, values[kept])), tuple(map(float, mass[kept] / mass.sum())))

    def describe(self) -> str:
        first, last = self.values[0], self.values[-1]
        if len(set(self.probabilities)) == 1 and last - first + 1 == len(self.values):
            return f"uniform on {first:,} to {last:,}"
        low, high = Tabulation(np.array(self.values), np.cumsum(self.probabilities)).interval(
            _NINETY
        )
        count = len(self.values)
        return (
            f"a pmf on {count:,} values from {first:,} to {last:,}, 90% between {low:,.0f} and "
            f"{high:,.0f}"
        )

    def hyper(self, found: int) -> dict[str, Any]:
        rest = np.array(self.values, dtype=float) - found
        if rest[-1] < 0:
            raise PriorError(
                f"The prior allows at most {self.values[-1]} bugs in all, but {found} have been "
                "found. It is a prior on the total, not on those remaining: widen it."
            )
        kept = rest >= 0
        ways = np.log(self.probabilities)[kept] + NUMPY.log_falling(rest[kept], float(found))
        return {"total_rest": rest[kept], "total_ways": ways}

    def with_hyper(self, hyper: Mapping[str, Any], found: int) -> "Tabulated":
        rest = hyper["total_rest"]
        if self.values[-1] >= found and np.array_equal(
            self.hyper(found)["total_ways"], hyper["total_ways"]
        ):
            return self  # which also has the totals below those found
        mass = special.softmax(hyper["total_ways"] - NUMPY.log_falling(rest, float(found)))
        return Tabulated.of(dict(zip(rest + found, mass, strict=True)))

    def log_marginal(self, xp: Namespace[T], hyper: Mapping[str, T], found: T, log_h: T) -> T:
        return xp.logsumexp(hyper["total_ways"] - hyper["total_rest"] * xp.column(xp.exp(log_h)))

    def log_pmf(self, xp: Namespace[T], hyper: Mapping[str, T], found: T, rest: T) -> T:
        at = np.searchsorted(self.values, np.asarray(found + rest))  # PyMC never takes this prior
        return xp.asarray(np.log(self.probabilities)[at])

    def draw(self, rng: np.random.Generator, n: int) -> Array:
        return rng.choice(self.values, n, p=self.probabilities)

    def rest(self, found: int, log_h: Array) -> tuple[Array, Array]:
        """A stand-in that tells the grid how fine to be: the likelihood's own width in ν."""
        means, excess = GammaPoisson().rest(found + 1, log_h)
        return np.minimum(means, self.values[-1]), np.minimum(excess, self.values[-1] / (found + 1))

    def table(self) -> "Tabulated":
        return self

    def _given(self, hyper: Mapping[str, Array], log_h: float) -> Array:
        return special.softmax(hyper["total_ways"] - hyper["total_rest"] * math.exp(log_h))

    def remaining(self, found: int, log_h: Array, weights: Array) -> Counts:
        hyper = self.hyper(found)
        pmf = sum(w * self._given(hyper, h) for h, w in zip(log_h, weights, strict=True))
        return Tabulation(hyper["total_rest"], np.cumsum(pmf) / np.sum(pmf))

    def draw_rest(self, rng: np.random.Generator, found: int, log_h: Array) -> Array:
        hyper, order = self.hyper(found), np.argsort(log_h, kind="stable")
        distinct, ties = np.unique(log_h, return_counts=True)
        rest = np.empty(order.size)
        rest[order] = np.concatenate(
            [
                rng.choice(hyper["total_rest"], n, p=self._given(hyper, h))
                for h, n in zip(distinct, ties, strict=True)
            ]
        )
        return rest


@dataclass(frozen=True)
class Known(TotalPrior):
    """A total that a user's PyMC model gives, so that nothing is left to sum."""

    value: Any

    def describe(self) -> str:
        return "a variable of the PyMC model"

    def hyper(self, found: int) -> dict[str, Any]:
        return {"total_value": self.value}

    def with_hyper(self, hyper: Mapping[str, Any], found: int) -> "Known":
        return Known(hyper["total_value"])

    def log_marginal(self, xp: Namespace[T], hyper: Mapping[str, T], found: T, log_h: T) -> T:
        rest = hyper["total_value"] - found
        ways = xp.log_falling(xp.maximum(rest, 0.0), found)
        return xp.where(rest < 0, -np.inf, ways - rest * xp.exp(log_h))

    def log_pmf(self, xp: Namespace[T], hyper: Mapping[str, T], found: T, rest: T) -> T:
        return xp.where(xp.abs(found + rest - hyper["total_value"]) < 0.5, 0.0, -np.inf)

    def draw(self, rng: np.random.Generator, n: int) -> Array:
        return np.round(np.broadcast_to(self.value, n))

    def rest(self, found: int, log_h: Array) -> tuple[Array, Array]:
        return np.round(np.broadcast_to(self.value, log_h.shape)) - found, np.full(
            log_h.shape, -1.0
        )

    def remaining(self, found: int, log_h: Array, weights: Array) -> Counts:
        counts, which = np.unique(self.rest(found, log_h)[0], return_inverse=True)
        return Tabulation(counts, np.cumsum(np.bincount(which, weights)) / weights.sum())

    def draw_rest(self, rng: np.random.Generator, found: int, log_h: Array) -> Array:
        return self.rest(found, log_h)[0]


def check_support(size: float) -> None:
    if size > MAX_SUPPORT:
        raise PriorError(
            f"The prior has {size:,.0f} values, and the limit is {MAX_SUPPORT:,}. "
            'For a wider one, state a range: "90% sure it is between 100 and 1000000".'
        )


def between(low: float, high: float, probability: float) -> TotalPrior:
    """A prior that puts `probability` on low ≤ ν ≤ high, with the rest split between the tails.

    It is a negative binomial, or a rounded normal where that would have to be narrower than a
    Poisson. From 0 there is no lower tail, and it is geometric.
    """
    if not (0 <= low < high < 1e12 and low == int(low) and high == int(high)):
        raise PriorError(f"Give a range of two increasing whole numbers, not {low:g} and {high:g}.")
    if not 0 < probability < 1:
        raise PriorError(
            "Be more than 0% and less than 100% sure. For a range that is certain, "
            f"use uniform:{low:.0f},{high:.0f}."
        )
    if low == 0:
        return GammaPoisson(1.0, (1 - probability) ** (-1 / (high + 1)) - 1)
    tail = (1 - probability) / 2

    def rate(shape: float) -> float:
        success = special.betaincinv(shape, high + 1, 1 - tail)
        return float(success / special.betainccinv(high + 1, shape, 1 - tail))

    def surplus(log_shape: float) -> float:
        shape = math.exp(log_shape)
        return float(special.betainc(shape, low, rate(shape) / (1 + rate(shape))) - tail)

    if not surplus(14.0) >= 0:
        from scipy.optimize import brentq

        shape = math.exp(brentq(surplus, -5.0, 14.0)) if surplus(-5.0) > 0 else math.nan
        if not shape < _MOST_MEAN * rate(shape):
            raise PriorError(
                f"Being {100 * probability:g}% sure of {low:,.0f} to {high:,.0f} bugs would put "
                f"their expected number above {_MOST_MEAN:.0e}. Give a range that you are surer "
                'of, such as "90% sure it is between 5 and 40".'
            )
        return GammaPoisson(shape, rate(shape))
    centre, sd = (low + high) / 2, (high - low + 1) / (2 * special.ndtri(1 - tail))
    check_support(16 * sd)
    values = np.arange(max(0, math.floor(centre - 8 * sd)), math.ceil(centre + 8 * sd) + 1)
    mass = np.diff(special.ndtr((values + 0.5 - centre) / sd), prepend=0.0)
    return Tabulated.of(dict(zip(values, mass, strict=True)))
