"""Sequential Monte Carlo in NumPy, for posteriors with too many dimensions for the grid.

Particles start from a standard normal prior, and the likelihood is raised from the power 0 to 1 in
steps that each keep half of them useful. After each step they move by Crank-Nicolson proposals
around their own mean and covariance. Those are independent draws if the posterior is near normal.

Monte Carlo errors by batch means, for weighted draws that depend on their neighbours.

Resampling keeps the particles in order, so a block of them is one family, with all its later draws.
Blocks then differ as independent runs would, both where chains mix slowly and where modes were
given the wrong share (Chan and Lai, A general theory of particle filters, 2013). For NUTS a batch
is a stretch of a chain.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_sr.bayes.distributions import Counts
from bayes_sr.numerics.arrays import Array, quiet
from bayes_sr.progress import may_stop

#: The particles, and how many places of each are kept as draws.
PARTICLES, KEPT = 2000, 5

#: Particles are evaluated so many at a time, which stay in cache.
_PIECE = 1000
_ACCEPTANCE = 0.3
_MOST_STEPS = 150
#: The most moves after each step, and at the full posterior.
_MOST_MOVES, _MOST_FINAL_MOVES = 20, 300
#: Moves go on until particles keep about this much correlation with where they were.
_AFTER_A_STEP, _BETWEEN_DRAWS = 0.25, 0.3


@dataclass(frozen=True)
class Particles:
    """`places` has the shape (kept, particles, dimension)."""

    places: Array
    log_evidence: float
    complete: bool


def _squares(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)


class _Swarm:
    def __init__(
        self, log_likelihood: Callable[[Array], Array], dimension: int, seed: int, count: int
    ) -> None:
        self.log_likelihood, self.rng = log_likelihood, np.random.default_rng([seed, 6])
        self.count = count
        self.places = self.rng.standard_normal((count, dimension))
        self.values = self._evaluate(self.places)
        self.power, self.stride, self.log_evidence = 0.0, 0.8, 0.0

    def _evaluate(self, places: Array) -> Array:
        pieces = np.array_split(places, math.ceil(len(places) / _PIECE))
        values = np.concatenate([self.log_likelihood(piece) for piece in pieces])
        return np.where(np.isfinite(values), values, -np.inf)

    def step(self) -> None:
        """Raise the power as far as keeps half of the particles useful, and resample."""
        relative, room = self.values - self.values.max(), 1 - self.power
        wanted = np.isfinite(relative).sum() / 2

        def useful(rise: float) -> float:
            weights = np.exp(rise * relative)
            return float(weights.sum() ** 2 / (weights @ weights))

        rises = room * 0.8 ** np.arange(200)
        rise = next((each for each in rises if useful(each) >= wanted), rises[-1])
        self.log_evidence += float(special.logsumexp(rise * self.values)) - math.log(self.count)
        self.power = 1.0 if rise == room else self.power + rise
        marks = (np.arange(self.count) + self.rng.random()) / self.count
        picks = np.searchsorted(special.softmax(rise * relative).cumsum(), marks)
        picks = np.minimum(picks, self.count - 1)
        self.places, self.values = self.places[picks], self.values[picks]

    def move(self, memory: float, most: int) -> None:
        centre, dimension = self.places.mean(axis=0), self.places.shape[1]
        root = np.linalg.cholesky(1.05 * np.cov(self.places.T) + 1e-10 * np.eye(dimension))
        white, left = (self.places - centre) @ np.linalg.inv(root).T, 1.0
        for _ in range(most):
            may_stop()
            pull = math.sqrt(1 - self.stride**2)
            tried = pull * white + self.stride * self.rng.standard_normal(white.shape)
            places = centre + tried @ root.T
            values = self._evaluate(places)
            odds = self.power * (values - self.values)
            odds += (
                _squares(tried) - _squares(white) - _squares(places) + _squares(self.places)
            ) / 2
            taken = -self.rng.standard_exponential(self.count) < odds
            white[taken], self.places[taken] = tried[taken], places[taken]
            self.values[taken] = values[taken]
            self.stride = min(self.stride * math.exp(taken.mean() - _ACCEPTANCE), 1.0)
            if (left := left * (1 - taken.mean() * (1 - pull))) < memory:
                break


@quiet()
def temper(
    log_likelihood: Callable[[Array], Array],
    dimension: int,
    seed: int,
    count: int = PARTICLES,
    runs: int = 1,
) -> Particles | None:
    """Draws from a standard normal times the likelihood. None if that was 0 wherever tried.

    The particles of independent `runs` stand side by side.
    """
    tried = [_run(log_likelihood, dimension, seed + 2**32 * i, count // runs) for i in range(runs)]
    if len(done := [each for each in tried if each]) < runs:
        return None
    return Particles(
        np.concatenate([each.places for each in done], axis=1),
        float(special.logsumexp([each.log_evidence for each in done])) - math.log(runs),
        all(each.complete for each in done),
    )


def _run(
    log_likelihood: Callable[[Array], Array], dimension: int, seed: int, count: int
) -> Particles | None:
    swarm = _Swarm(log_likelihood, dimension, seed, count)
    if not np.isfinite(swarm.values).any():
        return None
    for _ in range(_MOST_STEPS):
        swarm.step()
        swarm.move(_AFTER_A_STEP, _MOST_MOVES)
        if swarm.power == 1:
            break
    kept = []
    for _ in range(KEPT):
        swarm.move(_BETWEEN_DRAWS, _MOST_FINAL_MOVES // KEPT)
        kept.append(swarm.places.copy())
    return Particles(np.array(kept), swarm.log_evidence, swarm.power == 1)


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
