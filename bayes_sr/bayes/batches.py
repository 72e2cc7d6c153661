"""Monte Carlo errors by batch means, for weighted draws that depend on their neighbours.

Resampling keeps the particles in order, so a block of them is one family, with all its later draws.
Blocks then differ as independent runs would, both where chains mix slowly and where modes were
given the wrong share (Chan and Lai, A general theory of particle filters, 2013). For NUTS a batch
is a stretch of a chain.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.bayes.distributions import Counts
from bayes_sr.bayes.tempering import KEPT
from bayes_sr.numerics.arrays import Array, quiet

BATCHES = 20


def batches_of(count: int, *, particles: bool) -> Array:
    """Each draw's batch. Particles are listed sweep by sweep, and other draws chain by chain."""
    period = count // KEPT if particles else count
    return np.arange(count) % period * BATCHES // period


def by_family(picks: Array, count: int) -> Array:
    """Some of so many particles, with each one's sweeps together and beside its relatives'."""
    return picks[np.lexsort((picks, picks % (count // KEPT)))]


def standard_errors(below: Array, mass: Array) -> Array:
    """Of some chances, from each batch's part of them, in a row, and its whole weight."""
    surplus = below - mass[:, None] * below.sum(axis=0) / mass.sum()
    return np.sqrt((surplus**2).sum(axis=0) * BATCHES / (BATCHES - 1)) / mass.sum()


class _Sampled(Counts):
    @abstractmethod
    def errors_at(self, counts: Array) -> Array:
        """The standard errors of the CDF."""

    def mcse(self, probability: ArrayLike) -> Array:
        """From the error of the chance below the quantile, as ArviZ finds it."""
        shares = np.ravel(probability)
        errors = self.errors_at(self.quantile(shares))
        low, high = self.quantile(np.clip([shares - errors, shares + errors], 0.0, 1.0))
        with quiet():
            return ((high - low) / 2).reshape(np.shape(probability))


@dataclass(frozen=True, eq=False, repr=False)
class Drawn(_Sampled):
    """The law of weighted draws, each from one of the batches."""

    values: Array
    weights: Array
    batches: Array

    def cdf_within(self, k: Array) -> Array:
        return (self.values <= k[..., None]) @ self.weights / self.weights.sum()

    def quantile(self, probability: ArrayLike) -> Array:
        shares = np.asarray(probability, dtype=float)
        return np.quantile(self.values, shares, weights=self.weights, method="inverted_cdf")

    def errors_at(self, counts: Array) -> Array:
        masses = [self.weights * (self.values <= count) for count in (*counts, np.inf)]
        *below, whole = (np.bincount(self.batches, each, BATCHES) for each in masses)
        return standard_errors(np.transpose(below), whole)


@dataclass(frozen=True, eq=False, repr=False)
class InBatches(_Sampled):
    """A law, with each batch's weight and own law."""

    whole: Counts
    parts: list[tuple[float, Counts]]

    def cdf_within(self, k: Array) -> Array:
        return self.whole.cdf_within(k)

    def errors_at(self, counts: Array) -> Array:
        below = np.array([mass * law.cdf(counts) for mass, law in self.parts])
        return standard_errors(below, np.array([mass for mass, _ in self.parts]))


@dataclass(frozen=True, eq=False, repr=False)
class Averaged(_Sampled):
    """A law that is exact given each draw. `law_with` averages those under any weights."""

    law_with: Callable[[Array], Counts]
    weights: Array
    batches: Array

    @cached_property
    def _whole(self) -> Counts:
        return self.law_with(self.weights)

    @cached_property
    def _parts(self) -> list[tuple[float, Counts]]:
        each = (self.weights * (self.batches == batch) for batch in range(BATCHES))
        return [(own.sum(), self.law_with(own / own.sum())) for own in each if own.any()]

    def cdf_within(self, k: Array) -> Array:
        return self._whole.cdf_within(k)

    def errors_at(self, counts: Array) -> Array:
        return self.in_batches().errors_at(counts)

    def in_batches(self) -> InBatches:
        return InBatches(self._whole, self._parts)


def error_of_a_chance(values: Array, weights: Array) -> float:
    """For particles: the mean standard error of the chance of being below each quartile."""
    drawn = Drawn(values, weights, batches_of(values.size, particles=True))
    return float(drawn.errors_at(drawn.quantile([0.25, 0.5, 0.75])).mean())
