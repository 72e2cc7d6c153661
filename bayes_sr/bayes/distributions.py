"""Distributions of a number of bugs, whose tails can be too heavy to have a mean."""

import itertools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_sr.arguments import check_level, interval_shares
from bayes_sr.numerics.arrays import NUMPY, Array, quiet


class Counts(ABC):
    """A distribution on 0, 1, 2, ..., with quantiles and intervals that come from its CDF."""

    @abstractmethod
    def cdf_within(self, k: Array) -> Array:
        """Return the CDF at whole numbers from 0."""

    def cdf(self, k: ArrayLike) -> Array:
        """Return the probability of at most `k`."""
        k = np.floor(np.asarray(k, dtype=float))
        inside = np.clip(self.cdf_within(np.clip(k, 0, 1e300)), 0.0, 1.0)
        return np.where(k < 0, 0.0, np.where(np.isinf(k), 1.0, inside))[()]

    def pmf(self, k: ArrayLike) -> Array:
        """Return the probability of exactly `k`."""
        k = np.asarray(k, dtype=float)
        return np.where(k == np.floor(k), np.maximum(self.cdf(k) - self.cdf(k - 1), 0.0), 0.0)[()]

    @cached_property
    def _known(self) -> dict[float, float]:
        """Return the CDF wherever a search has needed it, which makes later searches short."""
        ladder = 8.0 ** np.arange(7) - 1
        return {-1.0: 0.0, **dict(zip(ladder.tolist(), self.cdf(ladder).tolist(), strict=True))}

    def _tabulate(self, counts: ArrayLike) -> tuple[Array, Array]:
        """Evaluate the CDF at these counts, and return all its known points in order."""
        known = self._known
        if fresh := sorted(set(np.ravel(counts).tolist()) - known.keys()):
            known.update(zip(fresh, self.cdf(fresh).tolist(), strict=True))
        marks, shares = np.array(sorted(known.items())).T
        return marks, np.maximum.accumulate(shares)

    @quiet()
    def quantile(self, probability: ArrayLike) -> Array:
        """Return the least count whose CDF reaches the probability, or infinity beyond 10¹⁵."""
        wanted = np.maximum(np.ravel(probability).astype(float) - 1e-12, 1e-300)
        marks, shares = self._tabulate([])
        if wanted.size and wanted.max() > shares[-1]:
            marks, shares = self._tabulate(8.0 ** np.arange(18) - 1)
        for round_ in itertools.count():
            at = np.searchsorted(shares, wanted)
            below, above = marks[at - 1], np.append(marks, np.inf)[at]
            wide = (above - below > 1) & np.isfinite(above)
            if not wide.any():
                break
            # Interpolation usually lands next to the answer; halving makes sure of progress.
            low, high = below[wide] + 1, above[wide] - 1
            guess = np.clip(np.floor(_count_at(wanted[wide], marks, shares)), low, high)
            halves = np.floor((low + high) / 2) if round_ > 1 else guess
            marks, shares = self._tabulate([guess, np.minimum(guess + 1, high), halves])
        return above.reshape(np.shape(probability))[()]

    @property
    def median(self) -> float:
        return float(self.quantile(0.5))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Return the equal-tailed interval."""
        low, high = self.quantile([(1 - check_level(level)) / 2, (1 + level) / 2])
        return float(low), float(high)

    def mcse(self, probability: ArrayLike) -> Array:
        """Return each quantile's Monte Carlo standard error, which is 0 unless it was sampled."""
        return np.zeros(np.shape(probability))

    def reported(self, level: float) -> list[float]:
        """Return the median and the interval's ends, without digits that are mostly noise."""
        shares = interval_shares(level)
        pairs = zip(self.quantile(shares).tolist(), self.mcse(shares).tolist(), strict=True)
        return [
            round(value, -math.floor(math.log10(min(2 * error, value))))
            if 1 <= value < math.inf and error >= 1
            else value
            for value, error in pairs
        ]

    def hdi(self, level: float = 0.95) -> tuple[float, float]:
        """Return the shortest interval that has the probability `level`."""
        spare = 1 - check_level(level)
        last, least, most = self.quantile([spare, level, 1 - spare / 50])
        if not np.isfinite(most):
            return float(self.quantile(1e-9)), float(least)
        tails = spare * np.array([0.02, 0.1, 0.25, 0.5, 0.75])
        marks, shares = self._tabulate(
            np.floor(_count_at([*tails, *(1 - tails)], *self._tabulate([])))
        )
        # The width is interpolated for each start, and the best few are then worked out exactly.
        starts = np.floor(_count_at(np.linspace(1e-9, spare, 200), marks, shares)) + 1
        starts = np.unique(np.clip(starts, 0, last))
        before = special.ndtr(np.interp(np.log(starts + 1), np.log(marks + 2), _scores(shares)))
        best = starts[np.argmin(_count_at(before + level, marks, shares) - starts)]
        starts = np.unique(np.clip(best + np.arange(-2.0, 3.0), 0, last))
        before = self.cdf(starts - 1)
        ends = self.quantile(before + level)
        pick = np.lexsort((before - self.cdf(ends), ends - starts))[0]
        return float(starts[pick]), float(ends[pick])

    def __repr__(self) -> str:
        median, low, high = self.reported(0.95)
        return f"<Counts: median {median:,.0f}, 95% interval {low:,.0f} to {high:,.0f}>"


def _scores(shares: ArrayLike) -> Array:
    return special.ndtri(np.clip(shares, 1e-16, 1 - 1e-16))


def _count_at(wanted: ArrayLike, marks: Array, shares: Array) -> Array:
    """Return about where the CDF reaches each share, by interpolating its probit in log count."""
    return np.exp(np.interp(_scores(wanted), _scores(shares), np.log(marks + 2))) - 2


@dataclass(frozen=True, repr=False)
class Shifted(Counts):
    """The distribution of a count plus a constant."""

    base: Counts
    by: int

    def cdf_within(self, k: Array) -> Array:
        return self.base.cdf(k - self.by)

    def quantile(self, probability: ArrayLike) -> Array:
        return self.base.quantile(probability) + self.by

    def mcse(self, probability: ArrayLike) -> Array:
        return self.base.mcse(probability)

    def hdi(self, level: float = 0.95) -> tuple[float, float]:
        low, high = self.base.hdi(level)
        return low + self.by, high + self.by


@dataclass(frozen=True, repr=False)
class PlusPoisson(Counts):
    """The distribution of a count plus an independent Poisson count, whose mean is small."""

    base: Counts
    mean: float

    def cdf_within(self, k: Array) -> Array:
        """Convolve the two. Far above the Poisson count, adding its mean does as well."""
        added = np.arange(math.ceil(self.mean + 8 * math.sqrt(self.mean) + 4))
        chances = special.softmax(added * math.log(self.mean) - special.gammaln(added + 1))
        near = (k < 3 * added.size)[..., None]
        counts = np.maximum(k[..., None] - np.where(near, added, round(self.mean)), -1)
        distinct, which = np.unique(counts, return_inverse=True)
        return self.base.cdf(distinct)[which.reshape(counts.shape)] @ chances

    def mcse(self, probability: ArrayLike) -> Array:
        return self.base.mcse(probability)


@dataclass(frozen=True, repr=False)
class Mixture(Counts):
    """A mixture of negative binomials of variance (1 + excess)·mean. No excess gives a Poisson."""

    means: Array
    excess: Array
    weights: Array

    @classmethod
    @quiet()
    def of(cls, means: Array, excess: Array, weights: Array, most: int = 3000) -> "Mixture":
        """Return the mixture without negligible components, merging similar ones beyond `most`."""
        kept = weights > 1e-12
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

    @cached_property
    @quiet()
    def _ranges(self) -> tuple[Array, Array]:
        """Return bounds beyond which each component has under e⁻³² of its mass (Bernstein)."""
        reach = 8 * np.sqrt(self.means * (1 + self.excess))
        return self.means - reach, self.means + reach + 32 * (1 + self.excess)

    @quiet()
    def cdf_within(self, k: Array) -> Array:
        (low, high), above = self._ranges, np.ravel(k) + 1
        each = (above[:, None] > high).astype(float)
        rows, parts = np.nonzero((above[:, None] > low) & (each == 0))
        means, excess, above = self.means[parts], self.excess[parts], above[rows]
        poisson, values = (excess < 1e-9) | (means < 1e-200), (above, means, excess)
        each[rows, parts] = NUMPY.piecewise(poisson, _poisson_cdf, _negative_binomial_cdf, *values)
        return (each @ self.weights).reshape(np.shape(k))


def _poisson_cdf(above: Array, means: Array, _excess: Array) -> Array:
    return special.gammaincc(above, means)


def _negative_binomial_cdf(above: Array, means: Array, excess: Array) -> Array:
    return special.betainc(means / excess, above, 1 / (1 + excess))


@dataclass(frozen=True, repr=False)
class Tabulation(Counts):
    """A distribution given by its CDF at increasing counts, and interpolated if `smooth`."""

    counts: Array
    cumulative: Array
    smooth: bool = False

    def cdf_within(self, k: Array) -> Array:
        if self.smooth:
            return np.interp(k, self.counts, self.cumulative)
        return np.append(0.0, self.cumulative)[np.searchsorted(self.counts, k, side="right")]


def tabulated(draws: Array, none: float) -> Counts:
    """Return the distribution of a count from its draws, and a better estimate `none` of P(0)."""
    counts, ties = np.unique(draws[draws > 0] if draws.any() else [1.0], return_counts=True)
    cumulative = none + (1 - none) * np.cumsum(ties) / ties.sum()
    return Tabulation(np.append(0.0, counts), np.append(none, cumulative))
