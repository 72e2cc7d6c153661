"""Sequential Monte Carlo in NumPy, for posteriors with too many dimensions for the grid.

Particles start from a standard normal prior, and the likelihood is raised from the power 0 to 1 in
steps that each keep half of them useful. After each step they move by Crank-Nicolson proposals
around their own mean and covariance. Those are independent draws if the posterior is near normal.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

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
