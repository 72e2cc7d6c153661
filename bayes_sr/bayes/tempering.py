"""Sequential Monte Carlo in NumPy, and the Monte Carlo errors of the draws that it gives.

The sampler serves posteriors with too many dimensions for the grid. Particles start from a standard
normal prior, and the likelihood is raised from the power 0 to 1 in steps that each keep half of the
effective sample size. After each step the particles move by Crank-Nicolson proposals around a
normal distribution that is fitted to them. At its longest stride, such a proposal is an independent
draw from that distribution.

The errors come from batch means. Resampling keeps the particles in order, so a block of them is one
family, with all its later draws. Blocks then differ as independent runs would, both where chains
mix slowly and where modes were given the wrong share (Chan and Lai, A general theory of particle
filters, 2013). For NUTS, a batch is a stretch of a chain.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_sr.bayes.distributions import Counts
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.progress import may_stop

#: The number of particles, and how many positions of each are kept as draws.
PARTICLES, KEPT = 2000, 5

_MOST_STEPS = 150
#: The most moves after each tempering step, and between two draws that are kept.
_MOST_MOVES, _MOST_FINAL_MOVES = 20, 60
#: Moves go on until the particles have about this correlation with where they were.
_AFTER_A_STEP, _BETWEEN_DRAWS = 0.25, 0.3


class _Tuning(NamedTuple):
    """The settings of the proposals.

    Attributes:
        acceptance: the acceptance rate that the stride is tuned to.
        folds: the particles form this many blocks, and each block's normal distribution is fitted
            to the other blocks. Long proposals that were fitted to the particle that they move
            would make the posterior's tails too thin.
        credit: how much an accepted move counts towards mixing. Long proposals are accepted more
            often for some particles than for others, so their mean rate flatters them.
    """

    acceptance: float
    folds: int
    credit: float


#: The usual tuning gives way to the bold one once its stride falls below `_SHORT_STRIDE`. The
#: posterior is then far from normal, and rare long moves cross it twice as fast as many short ones.
_USUAL, _BOLD = _Tuning(0.3, 1, 1.0), _Tuning(0.1, 8, 0.7)
_SHORT_STRIDE = 0.65


class Particles(NamedTuple):
    """The result of `temper`.

    Attributes:
        places: the draws, with the shape (kept, particles, dimension).
        complete: whether the likelihood reached the power 1.
    """

    places: Array
    log_evidence: float
    complete: bool


def systematic_sample(weights: Array, count: int, offset: float) -> Array:
    """Return `count` sorted indices by systematic resampling, from an `offset` between 0 and 1."""
    picks = np.searchsorted(np.cumsum(weights), (np.arange(count) + offset) / count)
    return np.minimum(picks, weights.size - 1)


def _squares(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)


class _Swarm:
    """The state of one run: the particles' `places`, and their log-likelihood `values`."""

    def __init__(
        self, log_likelihood: Callable[[Array], Array], dimension: int, seed: int, count: int
    ) -> None:
        self.log_likelihood, self.rng = log_likelihood, np.random.default_rng([seed, 6])
        self.count, self.tuning = count, _USUAL
        self.places = self.rng.standard_normal((count, dimension))
        self.values = self._evaluate(self.places)
        self.power, self.stride, self.log_evidence = 0.0, 0.8, 0.0

    def _evaluate(self, places: Array) -> Array:
        values = self.log_likelihood(places)
        return np.where(np.isfinite(values), values, -np.inf)

    def run(self) -> Particles:
        """Raise the likelihood to the power 1, and then keep `KEPT` positions of each particle."""
        for _ in range(_MOST_STEPS):
            self.step()
            self.move(_AFTER_A_STEP, _MOST_MOVES)
            if self.power == 1:
                break
        kept = []
        for _ in range(KEPT):
            self.move(_BETWEEN_DRAWS, _MOST_FINAL_MOVES)
            kept.append(self.places.copy())
        return Particles(np.array(kept), self.log_evidence, self.power == 1)

    def step(self) -> None:
        """Raise the power as far as keeps half of the effective sample size, and resample."""
        relative, room = self.values - self.values.max(), 1 - self.power
        wanted = np.isfinite(relative).sum() / 2

        def effective_size(rise: float) -> float:
            weights = np.exp(rise * relative)
            return float(weights.sum() ** 2 / (weights @ weights))

        rises = room * 0.8 ** np.arange(200)
        rise = next((each for each in rises if effective_size(each) >= wanted), rises[-1])
        self.log_evidence += float(special.logsumexp(rise * self.values)) - math.log(self.count)
        self.power = 1.0 if rise == room else self.power + rise
        picks = systematic_sample(special.softmax(rise * relative), self.count, self.rng.random())
        self.places, self.values = self.places[picks], self.values[picks]

    def _normal_for(self, block: Array) -> tuple[Array, Array]:
        """Return the mean and the Cholesky factor of the normal that a block proposes from."""
        others = np.delete(self.places, block, axis=0) if self.tuning.folds > 1 else self.places
        covariance = 1.05 * np.cov(others.T) + 1e-10 * np.eye(others.shape[1])
        return others.mean(axis=0), np.linalg.cholesky(covariance)

    def move(self, correlation: float, most: int) -> None:
        """Make Metropolis moves until the particles keep only that correlation with their start."""
        if self.tuning is _USUAL and self.stride < _SHORT_STRIDE:
            self.tuning, self.stride = _BOLD, 1.0
        blocks = np.array_split(np.arange(self.count), self.tuning.folds)
        fits = [(block, *self._normal_for(block)) for block in blocks]
        white = np.vstack(
            [(self.places[b] - mean) @ np.linalg.inv(root).T for b, mean, root in fits]
        )
        left = 1.0
        for _ in range(most):
            may_stop()
            pull = math.sqrt(1 - self.stride**2)
            tried = pull * white + self.stride * self.rng.standard_normal(white.shape)
            places = np.vstack([mean + tried[b] @ root.T for b, mean, root in fits])
            values = self._evaluate(places)
            squares = _squares(tried) - _squares(white) - _squares(places) + _squares(self.places)
            log_ratio = self.power * (values - self.values) + squares / 2
            taken = -self.rng.standard_exponential(self.count) < log_ratio
            white[taken], self.places[taken] = tried[taken], places[taken]
            self.values[taken] = values[taken]
            self.stride = min(self.stride * math.exp(taken.mean() - self.tuning.acceptance), 1.0)
            left *= 1 - self.tuning.credit * taken.mean() * (1 - pull)
            if left < correlation:
                break


@quiet()
def temper(
    log_likelihood: Callable[[Array], Array],
    dimension: int,
    seed: int,
    count: int = PARTICLES,
    runs: int = 1,
) -> Particles | None:
    """Return draws from a standard normal times the likelihood, or None if that was always 0.

    The particles of independent `runs` stand side by side. Calls share no state, so several threads
    can make them at once.
    """
    swarms = [
        _Swarm(log_likelihood, dimension, seed + 2**32 * i, count // runs) for i in range(runs)
    ]
    if not all(np.isfinite(swarm.values).any() for swarm in swarms):
        return None
    places, log_evidences, complete = zip(*(swarm.run() for swarm in swarms), strict=True)
    log_evidence = float(special.logsumexp(log_evidences)) - math.log(runs)
    return Particles(np.concatenate(places, axis=1), log_evidence, all(complete))


BATCHES = 20


def batches_of(count: int, *, particles: bool) -> Array:
    """Return each draw's batch. Particles are listed sweep by sweep, and other draws by chain."""
    period = count // KEPT if particles else count
    return np.arange(count) % period * BATCHES // period


def by_family(picks: Array, count: int) -> Array:
    """Sort picks among `count` draws so that each particle's sweeps lie beside its relatives'."""
    return picks[np.lexsort((picks, picks % (count // KEPT)))]


def standard_errors(below: Array, mass: Array) -> Array:
    """Return the standard errors of some probabilities by batch means.

    `below` has a row for each batch, with its part of each probability, and `mass` has its weight.
    """
    surplus = below - mass[:, None] * below.sum(axis=0) / mass.sum()
    return np.sqrt((surplus**2).sum(axis=0) * BATCHES / (BATCHES - 1)) / mass.sum()


class _Sampled(Counts):
    """A distribution that was estimated from draws, and so has Monte Carlo errors."""

    @abstractmethod
    def errors_at(self, counts: Array) -> Array:
        """Return the standard errors of the CDF at these counts."""

    def mcse(self, probability: ArrayLike) -> Array:
        """Return each quantile's error from that of the probability below it, as ArviZ does."""
        shares = np.ravel(probability)
        errors = self.errors_at(self.quantile(shares))
        low, high = self.quantile(np.clip([shares - errors, shares + errors], 0.0, 1.0))
        with quiet():
            return ((high - low) / 2).reshape(np.shape(probability))


@dataclass(frozen=True, eq=False, repr=False)
class Drawn(_Sampled):
    """The empirical distribution of weighted draws, each of which belongs to a batch."""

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
    """A distribution, with the weight and the distribution of each of its batches."""

    whole: Counts
    parts: list[tuple[float, Counts]]

    def cdf_within(self, k: Array) -> Array:
        return self.whole.cdf_within(k)

    def errors_at(self, counts: Array) -> Array:
        below = np.array([mass * law.cdf(counts) for mass, law in self.parts])
        return standard_errors(below, np.array([mass for mass, _ in self.parts]))


@dataclass(frozen=True, eq=False, repr=False)
class Averaged(_Sampled):
    """A distribution that is exact given each draw. `law_with` averages it under any weights."""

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
        """Return the distribution as plain data, which can be saved."""
        return InBatches(self._whole, self._parts)


def error_of_a_chance(values: Array, weights: Array) -> float:
    """Return the mean standard error of the CDF at the quartiles of weighted particles."""
    drawn = Drawn(values, weights, batches_of(values.size, particles=True))
    return float(drawn.errors_at(drawn.quantile([0.25, 0.5, 0.75])).mean())
