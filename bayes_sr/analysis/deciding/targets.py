"""A release target, its chance of holding, and how much more testing it needs."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.bayes.tempering import BATCHES
from bayes_sr.errors import ModelError
from bayes_sr.models.predictive import NOW, Future
from bayes_sr.numerics.arrays import Array

#: A target that needs more than this many times the test so far counts as out of reach.
REACH = 100.0
#: The share of the simulated futures from which a chance is found.
_SHARE = 0.4

#: Multiples of the test so far, tried a stage at a time so that near targets cost little.
_STAGES = (
    np.append(0.0, np.geomspace(1e-3, 1, 13)),
    np.geomspace(1, 10, 7)[1:],
    np.geomspace(10, REACH, 7)[1:],
)
#: The bound after a test with no failure holds at any length, so the search goes further.
_AFTER_NO_FAILURE = np.geomspace(REACH, 1e9, 15)[1:]


class Batched(NamedTuple):
    """A chance, with the parts from which its Monte Carlo error is found.

    Attributes:
        held: for each batch of draws, the weight of those in which the target holds.
        mass: for each batch, the weight of all its draws.
        draws: the number of draws, which is 0 if the chance is exact.
    """

    chance: float
    held: Array
    mass: Array
    draws: int


@dataclass(frozen=True, eq=False)
class Goal:
    """A target: a condition on the software's true state, whose chance changes with testing.

    Attributes:
        kind: the keyword that set it, such as "mtbf".
        length: the mission of a reliability, or the life in which bugs escape.
        now: the chance before any more testing, where that is known better than draws show it.
    """

    kind: str
    value: float
    length: float
    ensemble: Ensemble
    now: float | None = None

    @classmethod
    def of(cls, kind: str, value: float, length: float, ensemble: Ensemble) -> "Goal":
        """Return the target. One on the bugs remaining is judged among the models with a total."""
        if kind != "remaining":
            return cls(kind, value, length, ensemble)
        if ensemble.clean:  # no length of testing shows how many bugs there are
            return cls(kind, value, length, ensemble, math.nan)
        if ensemble.finite is None or (left := ensemble.remaining()) is None:
            raise ModelError(
                f"{ensemble.name} expects failures to go on for ever, so no testing leaves at most "
                f"{value} bugs. Set a target on the reliability or intensity, or use another model."
            )
        return cls(kind, value, length, ensemble.finite, float(left.cdf(value)))

    @property
    def most_risk(self) -> float:
        """The highest failure rate that meets the target or, for a reliability, −log of it."""
        if self.kind == "reliability":
            return -math.log(self.value)
        return self.value if self.kind == "intensity" else 1 / self.value

    @property
    def _mission(self) -> float | None:
        return self.length if self.kind == "reliability" else None

    def holds(self, future: Future, ahead: Array) -> Array:
        """Return whether the target holds at each time, along each simulated future."""
        if self.kind == "remaining":
            return future.left(ahead) <= self.value
        if self.kind == "escapes":
            return future.escaped(ahead, self.length) <= self.value
        return future.risk(ahead, self._mission) <= self.most_risk

    def _given_draws(self, future: Future, ahead: Array) -> Array:
        """Return the chance that it holds given each draw, which is less noisy than `holds`."""
        if self.kind == "remaining":
            return future.p_left_at_most(int(self.value), ahead)
        if self.kind == "escapes":
            return self.holds(future, ahead)
        return future.p_risk_at_most(self.most_risk, ahead, self._mission)

    def by_batch(self, *, rough: bool) -> Batched:
        """Return the chance now, from all the draws or if `rough` from those that `chance`
        takes.
        """
        future = self.ensemble.future(_SHARE if rough else 1.0)
        each, weights = self._given_draws(future, NOW)[:, 0], future.weights
        held, mass = (np.bincount(future.batches, w, BATCHES) for w in (each * weights, weights))
        exact = self.ensemble.clean or (self.ensemble.exact and self.now is not None)
        chance = min(float(held.sum()), 1.0) if self.now is None else self.now
        return Batched(chance, held, mass, 0 if exact else each.size)

    def chance(self, ahead: ArrayLike) -> Array:
        """Return the chance that the target holds after each amount of further testing."""
        times, order = np.unique(np.ravel(ahead), return_inverse=True)
        drawn = self._drawn(times)
        if self.now is None:
            return drawn[order]
        at_first = self._drawn_now
        gained = (drawn - at_first) / (1 - at_first) if at_first < 1 else 1.0
        return np.maximum(self.now + (1 - self.now) * gained * (times > 0), 0.0)[order]

    def _drawn(self, times: Array) -> Array:
        future = self.ensemble.future(_SHARE)
        return np.clip(future.mean(self._given_draws(future, times.astype(float))), 0.0, 1.0)

    @cached_property
    def _drawn_now(self) -> float:
        return float(self._drawn(NOW)[0])

    def testing_for(self, *chances: float) -> list[float]:
        """Return the least further testing that gives each chance. Out of reach is infinite."""
        times, reached = np.empty(0), np.empty(0)
        for stage in (*_STAGES, _AFTER_NO_FAILURE) if self.ensemble.clean else _STAGES:
            ahead = stage * self.ensemble.record.end / self.ensemble.pace
            times, reached = np.append(times, ahead), np.append(reached, self.chance(ahead))
            if reached.max() >= max(chances):
                break
        return [self._first(times, reached, wanted) for wanted in chances]

    def _first(self, times: Array, reached: Array, wanted: float) -> float:
        """Return the first time at which the chance is `wanted`, by bisection."""
        if not reached.max() >= wanted:
            return math.inf
        if (at := int(np.argmax(reached >= wanted))) == 0:
            return 0.0
        low, high = times[at - 1], times[at]
        for _ in range(28):
            middle = (low + high) / 2
            low, high = (low, middle) if self.chance(middle)[0] >= wanted else (middle, high)
            if high - low < (1e-6 if self.ensemble.clean else 0.004) * high:
                break
        return round_up(high)


def round_up(time: float, digits: int = 3) -> float:
    """Round a time up to so many significant digits, so that it is still enough."""
    if not 0 < time < math.inf:
        return time
    step = 10.0 ** (math.floor(math.log10(time)) - digits + 1)
    return float(f"{math.ceil(time / step - 1e-9) * step:.3g}")
