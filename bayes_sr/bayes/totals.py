"""Priors on the total number of faults ν, each of which can sum ν out of the likelihood.

M is the number of bugs found, S is the probability that the test misses a given bug, and `log_h` is
log(−log S). Formulas take the hyperparameters as an argument, so that PyMC can hold them as data
and reuse a compiled model.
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
#: When a tabulated prior is split into `parts`, values within this relative distance merge.
_MERGED = 0.02
#: When a gamma-Poisson prior is split: the shape of its gamma kernels, the step between the logs of
#: their means, and how far those logs reach on either side of the log of the bugs found. The
#: kernels blur a term of evidence in ν by 20%, which is one over the square root of their shape.
_KERNEL, _STEP, _REACH = 25.0, 0.3, (-4.0, 12.0)


class NoScaleError(PriorError):
    """Raised when no failure was seen, so that the default prior gives no posterior."""


class Parts(NamedTuple):
    """A prior on the total, split into mixture components that all have one `form`.

    The hyperparameters, the logs of the typical totals and the log weights have an entry for each.
    """

    form: "TotalPrior"
    hyper: dict[str, Any]
    log_totals: Array
    log_weights: Array


def _middle(prior: Counts) -> str:
    """Return a prior's central 90% in words."""
    low, high = prior.interval(_NINETY)
    return f"90% between {low:,.0f} and {high:,.0f}"


class TotalPrior(ABC):
    """A prior π on the total number of faults ν."""

    @property
    def proper(self) -> bool:
        return True

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def hyper(self, found: int) -> dict[str, Any]:
        """Return the hyperparameters for `log_marginal`. Raise if the data rule the prior out."""

    @abstractmethod
    def with_hyper(self, hyper: Mapping[str, Any], found: int) -> "TotalPrior":
        """Return the prior of this family that has those hyperparameters."""

    @abstractmethod
    def log_marginal(self, xp: Namespace[T], hyper: Mapping[str, T], found: T, log_h: T) -> T:
        """Return log Σ π(ν) · ν!/(ν − M)! · S^(ν − M), for M bugs `found`."""

    @abstractmethod
    def log_pmf(self, xp: Namespace[T], hyper: Mapping[str, T], found: T, rest: T) -> T:
        """Return log π(M + rest). Under the prior 1/ν its constant is arbitrary."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, n: int) -> Array | None:
        """Return n draws of ν, or None if the prior is improper."""

    @abstractmethod
    def rest(self, found: int, log_h: Array) -> tuple[Array, Array]:
        """Return the mean of ν − M given S, and its variance over its mean, less 1."""

    def parts(self, found: int) -> Parts:
        """Return the prior as a mixture of narrow ones, which evidence on ν weighs one by one.

        By default each is a single value. Above a few dozen, neighbouring values merge into their
        mean.
        """
        hyper = self.table().hyper(found)
        rest = hyper["total_rest"]
        mass = special.softmax(hyper["total_ways"] - NUMPY.log_falling(rest, float(found)))
        _, group = np.unique(np.round(np.log(rest + 1) / _MERGED), return_inverse=True)
        weights = np.bincount(group, mass + 1e-300)
        totals = found + np.bincount(group, (mass + 1e-300) * rest) / weights
        return Parts(Known(found), {"total_value": totals}, np.log(totals + 0.5), np.log(weights))

    def table(self) -> "Tabulated":
        """Return the prior as a table of probabilities. Raise if it has no such form."""
        raise PriorError(f"The total is {self.describe()}, which no further evidence can weigh.")

    def draw_amplitude(self, rng: np.random.Generator, totals: Array) -> Array | None:
        """Draw the Poisson mean a given each ν. Return None unless ν is a Poisson mixture."""
        return None

    def remaining(self, found: int, log_h: Array, weights: Array) -> Counts:
        """Return the posterior distribution of ν − M, from weighted values of log H."""
        return Mixture.of(*self.rest(found, log_h), weights)

    def draw_rest(self, rng: np.random.Generator, found: int, log_h: Array) -> Array:
        """Draw ν − M given each value of log H."""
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
        sd = math.sqrt(mean + mean / self.rate)
        middle = _middle(Mixture(*np.array([[mean], [1 / self.rate], [1.0]])))
        return f"negative binomial with mean {number(mean)} and s.d. {number(sd)}, {middle}"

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
        """Multiply the gamma density by kernels that sum to 1. Each product is gamma again."""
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
    """ν is Poisson with a known mean."""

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
    """A prior with finite support. Its `values` increase, and its `probabilities` are positive."""

    values: tuple[int, ...]
    probabilities: tuple[float, ...]

    @classmethod
    def of(cls, pmf: Mapping[Any, Any]) -> "Tabulated":
        """Check a mapping of totals to weights, and return it as a normalised prior."""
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
        middle = _middle(Tabulation(np.array(self.values), np.cumsum(self.probabilities)))
        return f"a pmf on {len(self.values):,} values from {first:,} to {last:,}, {middle}"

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
        rest, ways = hyper["total_rest"], hyper["total_ways"]
        if self.values[-1] >= found and np.array_equal(self.hyper(found)["total_ways"], ways):
            return self  # which also has the totals below those found
        mass = special.softmax(ways - NUMPY.log_falling(rest, float(found)))
        return Tabulated.of(dict(zip(rest + found, mass, strict=True)))

    def log_marginal(self, xp: Namespace[T], hyper: Mapping[str, T], found: T, log_h: T) -> T:
        return xp.logsumexp(hyper["total_ways"] - hyper["total_rest"] * xp.column(xp.exp(log_h)))

    def log_pmf(self, xp: Namespace[T], hyper: Mapping[str, T], found: T, rest: T) -> T:
        at = np.searchsorted(self.values, np.asarray(found + rest))  # PyMC never takes this prior
        return xp.asarray(np.log(self.probabilities)[at])

    def draw(self, rng: np.random.Generator, n: int) -> Array:
        return rng.choice(self.values, n, p=self.probabilities)

    def rest(self, found: int, log_h: Array) -> tuple[Array, Array]:
        """Return a stand-in that tells the grid how fine to be: the likelihood's width in ν."""
        means, excess = GammaPoisson().rest(found + 1, log_h)
        return np.minimum(means, self.values[-1]), np.minimum(excess, self.values[-1] / (found + 1))

    def table(self) -> "Tabulated":
        return self

    def _given(self, hyper: Mapping[str, Array], log_h: float) -> Array:
        """Return the posterior probability of each value of ν − M, given one value of log H."""
        return special.softmax(hyper["total_ways"] - hyper["total_rest"] * math.exp(log_h))

    def remaining(self, found: int, log_h: Array, weights: Array) -> Counts:
        hyper = self.hyper(found)
        pmf = sum(w * self._given(hyper, h) for h, w in zip(log_h, weights, strict=True))
        return Tabulation(hyper["total_rest"], np.cumsum(pmf) / np.sum(pmf))

    def draw_rest(self, rng: np.random.Generator, found: int, log_h: Array) -> Array:
        hyper, order = self.hyper(found), np.argsort(log_h, kind="stable")
        distinct, ties = np.unique(log_h, return_counts=True)
        rest = np.empty(order.size)
        for h, tied in zip(distinct, np.split(order, ties.cumsum()), strict=False):
            rest[tied] = rng.choice(hyper["total_rest"], tied.size, p=self._given(hyper, h))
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
        totals = np.round(np.broadcast_to(self.value, log_h.shape))
        return totals - found, np.full(log_h.shape, -1.0)

    def remaining(self, found: int, log_h: Array, weights: Array) -> Counts:
        counts, which = np.unique(self.rest(found, log_h)[0], return_inverse=True)
        return Tabulation(counts, np.cumsum(np.bincount(which, weights)) / weights.sum())

    def draw_rest(self, rng: np.random.Generator, found: int, log_h: Array) -> Array:
        return self.rest(found, log_h)[0]


def check_support(size: float) -> None:
    """Raise if a prior has too many values to tabulate."""
    if size > MAX_SUPPORT:
        raise PriorError(
            f"The prior has {size:,.0f} values, and the limit is {MAX_SUPPORT:,}. "
            'For a wider one, state a range: "90% sure it is between 100 and 1000000".'
        )


def between(low: float, high: float, probability: float) -> TotalPrior:
    """Return a prior with `probability` on low ≤ ν ≤ high, and the rest split between the tails.

    The prior is a negative binomial, or a rounded normal where that would have to be narrower than
    a Poisson. A range from 0 has no lower tail, and its prior is geometric.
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
