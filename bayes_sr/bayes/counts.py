"""Distributions of a number of bugs, whose tails can be too heavy to have a mean."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from ..errors import BayesSRError
from ..numerics.arrays import Array, quiet


def check_level(level: float) -> float:
    if (
        isinstance(level, bool)
        or not isinstance(level, int | float | np.floating)
        or not 0 < level < 1
    ):
        raise BayesSRError(f"The level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return float(level)


class Counts:
    """A distribution on 0, 1, 2, ..., defined by `_cdf`."""

    def _cdf(self, k: Array) -> Array:
        raise NotImplementedError

    def cdf(self, k: Array) -> Array:
        """P(at most k)."""
        k = np.floor(np.asarray(k, dtype=float))
        inside = np.clip(self._cdf(np.clip(k, 0, 1e300)), 0.0, 1.0)
        return np.where(k < 0, 0.0, np.where(np.isinf(k), 1.0, inside))[()]

    def pmf(self, k: Array) -> Array:
        """P(exactly k)."""
        k = np.asarray(k, dtype=float)
        return np.where(k == np.floor(k), np.maximum(self.cdf(k) - self.cdf(k - 1), 0.0), 0.0)[()]

    def quantile(self, probability: Array) -> Array:
        """The least count whose CDF reaches the probability; infinite beyond 10¹⁵."""
        wanted = np.asarray(probability, dtype=float).reshape(-1, 1) - 1e-12
        ladder = np.append(-1.0, 8.0 ** np.arange(18) - 1)
        rung = np.count_nonzero(self.cdf(ladder[1:]) < wanted, axis=1)
        below, above = ladder[rung], np.append(ladder, np.inf)[rung + 1]
        while (wide := np.flatnonzero((above - below > 1) & np.isfinite(above))).size:
            middle = np.floor((below[wide] + above[wide]) / 2)
            reached = self.cdf(middle) >= wanted[wide, 0]
            above[wide[reached]], below[wide[~reached]] = middle[reached], middle[~reached]
        return above.reshape(np.shape(probability))[()]

    @property
    def median(self) -> float:
        return float(self.quantile(0.5))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The equal-tailed interval."""
        low, high = self.quantile([(1 - check_level(level)) / 2, (1 + level) / 2])
        return float(low), float(high)

    def hdi(self, level: float = 0.95) -> tuple[float, float]:
        """The shortest interval that holds the level."""
        shares = [1e-9, 1 - check_level(level), level, (1 + level) / 2, 1 - (1 - level) / 50]
        first, last, least, usual, most = self.quantile(shares)
        if not np.isfinite(most):
            return float(first), float(least)
        starts, ends = _spread(first, last), np.union1d(_spread(least, usual), _spread(usual, most))
        before, upto = self.cdf(starts - 1), self.cdf(ends)
        reach = np.ceil(np.interp(before + level, upto, ends, right=np.inf) - 1e-9)
        mass = np.interp(reach, ends, upto) - before
        best = np.lexsort((-mass, reach - starts))[0]
        return float(starts[best]), float(self.quantile(before[best] + level))

    def __repr__(self) -> str:
        low, high = self.interval()
        return f"<Counts: median {self.median:.0f}, 95% interval {low:.0f} to {high:.0f}>"


def _spread(low: float, high: float) -> Array:
    return np.unique(np.round(np.linspace(low, high, 80)))


@dataclass(frozen=True, repr=False)
class Shifted(Counts):
    base: Counts
    by: int

    def _cdf(self, k: Array) -> Array:
        return self.base.cdf(k - self.by)

    def quantile(self, probability: Array) -> Array:
        return self.base.quantile(probability) + self.by


@dataclass(frozen=True, repr=False)
class Mixture(Counts):
    """Negative binomials with variance (1 + excess)·mean. An excess of 0 gives a Poisson."""

    means: Array
    excess: Array
    weights: Array

    @classmethod
    @quiet()
    def of(cls, means: Array, excess: Array, weights: Array, most: int = 3000) -> "Mixture":
        """The mixture without its negligible parts, and with near twins merged if it is long."""
        kept = weights > 1e-14
        means, excess, weights = np.minimum(means[kept], 1e200), excess[kept], weights[kept]
        if weights.size > most:
            width = np.sqrt(1 + excess)
            along = np.where(means < 1, 50 * np.log(means + 1e-9), 200 * np.log(means) / width**0.5)
            cell = np.round(along) * 4096 + np.round(16 * np.log(width))
            group = np.unique(cell, return_inverse=True)[1]
            mass = np.bincount(group, weights)
            means, excess = (np.bincount(group, weights * v) / mass for v in (means, excess))
            weights = mass
        return cls(means, excess, weights / weights.sum())

    @quiet()
    def _cdf(self, k: Array) -> Array:
        poisson = (self.excess < 1e-9) | (self.means < 1e-200)
        means, excess, above = self.means[~poisson], self.excess[~poisson], k[..., None] + 1
        spread = special.betainc(means / excess, above, 1 / (1 + excess)) @ self.weights[~poisson]
        return spread + special.gammaincc(above, self.means[poisson]) @ self.weights[poisson]


@dataclass(frozen=True, repr=False)
class Table(Counts):
    """The CDF at increasing counts. With `smooth` it is interpolated between them."""

    counts: Array
    cumulative: Array
    smooth: bool = field(default=False)

    def _cdf(self, k: Array) -> Array:
        if self.smooth:
            return np.interp(k, self.counts, self.cumulative)
        return np.append(0.0, self.cumulative)[np.searchsorted(self.counts, k, side="right")]


def draw_counts(rng: np.random.Generator, means: Array, excess: Array) -> Array:
    """One draw from each negative binomial, as floats, since they can pass any integer type."""
    spread = np.maximum(excess, 1e-12)
    rates = rng.gamma(means / spread, spread)
    return np.where(rates < 1e15, rng.poisson(np.minimum(rates, 1e15)), np.round(rates))


def tabulated(draws: Array, none: float) -> Counts:
    """The law of a count from its draws, where the chance of 0 is known better than they show."""
    counts, ties = np.unique(draws[draws > 0] if draws.any() else [1.0], return_counts=True)
    cumulative = none + (1 - none) * np.cumsum(ties) / ties.sum()
    return Table(np.append(0.0, counts), np.append(none, cumulative))
