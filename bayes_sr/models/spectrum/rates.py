"""The law of the bugs' rates: seven gamma bands, evenly spaced in the log rate.

The bands widen with their spacing, so the law is smooth, and with no spread all bugs are alike.
Rates are per unit of the clock. Each method takes readings of the clock on a last axis.
"""

from dataclasses import dataclass
from typing import Generic

import numpy as np
from scipy import special

from bayes_sr.models.values import Stats, Theta
from bayes_sr.numerics.arrays import Array, Namespace, T

#: Each band's log rate, from the middle one's, in units of the spread.
PLACES = np.linspace(-2.7, 2.7, 7)

#: Busy bugs thin out as a normal law does. Rare ones do not, since no test shows where they end.
_USUAL_LOG_WEIGHTS = -(np.maximum(PLACES, 0.0) ** 2) / 2
#: Takes standard normals to an Ornstein-Uhlenbeck process over the bands, of s.d. 1.6 and length 2.
_ROUGHNESS = 1.6 * np.linalg.cholesky(np.exp(-np.abs(PLACES[:, None] - PLACES) / 2)).T


def band_weights(xp: Namespace[T], roughness: T) -> T:
    """The share of the bugs in each band, from one standard normal for each."""
    weights = xp.exp(_USUAL_LOG_WEIGHTS + roughness @ _ROUGHNESS)
    return weights / weights.sum(axis=-1, keepdims=True)


def mean_place(xp: Namespace[T], roughness: T) -> T:
    """How many spreads the mean log rate lies above the middle band's."""
    return (band_weights(xp, roughness) * PLACES).sum(axis=-1)


@dataclass(frozen=True)
class Rates(Generic[T]):
    """The bands are on the second last axis of `weights` and `scales`."""

    xp: Namespace[T]
    weights: T
    scales: T
    shape: T

    @classmethod
    def of(cls, xp: Namespace[T], log_rate: T, spread: T, roughness: T) -> "Rates[T]":
        """The law with this mean log rate."""
        weights, spread = band_weights(xp, roughness), xp.column(spread)
        places = PLACES - (weights * PLACES).sum(axis=-1, keepdims=True)
        # A band's log rates have an s.d. of about half the spacing, and at most an exponential's.
        shape = 1 + (2 / (spread * (PLACES[1] - PLACES[0]) + 1e-3)) ** 2
        scales = xp.exp(xp.column(log_rate) + spread * places) / (shape - 0.5)
        return cls(xp, xp.column(weights), xp.column(scales), xp.column(shape))

    def _decay(self, clock: T) -> T:
        return self.xp.log1p(self.scales * clock[..., None, :])

    def survival(self, clock: T) -> T:
        """The chance that a bug has not failed."""
        return (self.weights * self.xp.exp(-self.shape * self._decay(clock))).sum(axis=-2)

    def detection(self, clock: T) -> T:
        """The chance that it has, without the cancellation of 1 − `survival`."""
        return -(self.weights * self.xp.expm1(-self.shape * self._decay(clock))).sum(axis=-2)

    def log_moment(self, hits: T, clock: T) -> T:
        """log E[λ^hits · exp(−λ·clock)]."""
        xp = self.xp
        terms = xp.log(self.weights) + hits * xp.log(self.scales)
        terms = terms - (self.shape + hits) * self._decay(clock)
        shape = self.shape[..., 0]
        return xp.logsumexp(terms.swapaxes(-1, -2)) + xp.gammaln(shape + hits) - xp.gammaln(shape)

    def moments(self, clock: T) -> tuple[T, T, T]:
        """E[λ^m · exp(−λ·clock)] for m = 0, 1 and 2."""
        left = self.weights * self.xp.exp(-self.shape * self._decay(clock))
        scales = self.scales / (1 + self.scales * clock[..., None, :])
        first = left * self.shape * scales
        return left.sum(axis=-2), first.sum(axis=-2), (first * (self.shape + 1) * scales).sum(-2)

    def of_survivors(self: "Rates", clock: Array) -> "Rates":
        """Return the law among the bugs that have not failed by this one reading."""
        weights = special.softmax(np.log(self.weights) - self.shape * self._decay(clock), axis=-2)
        scales = self.scales / (1 + self.scales * clock[..., None, :])
        return Rates(self.xp, weights, scales, self.shape)

    def draw_given_first_failure(self: "Rates", rng: np.random.Generator, clock: Array) -> Array:
        """For one law: the rate of each bug that first failed at these readings."""
        decay = self._decay(clock)
        odds = np.log(self.weights * self.scales) - (self.shape + 1) * decay
        band = (odds + rng.gumbel(size=odds.shape)).argmax(axis=0)
        scales = self.scales[band, 0]
        return rng.gamma(self.shape[0, 0] + 1, scales / (1 + scales * clock))


def rates_of(xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> Rates[T]:
    return Rates.of(xp, theta.log_rate + stats["log_span"], theta["spread"], theta["roughness"])
