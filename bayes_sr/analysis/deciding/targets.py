"""How much more testing a release target needs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.bayes.tempering import BATCHES
from bayes_sr.errors import ModelError
from bayes_sr.models.predictive import Predictive
from bayes_sr.numerics.arrays import Array

#: A target that needs more than this many times the test so far counts as out of reach.
REACH = 100.0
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
    """A chance, each batch's part of it and weight, and the draws behind it: 0 if it is exact."""

    chance: float
    held: Array
    mass: Array
    draws: int


@dataclass(frozen=True, eq=False)
class Goal:
    """A condition on the software's true state, whose chance grows with testing.

    Attributes:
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
        """For a reliability, −log of it. For the other targets on failures, their rate."""
        if self.kind == "reliability":
            return -math.log(self.value)
        return self.value if self.kind == "intensity" else 1 / self.value

    @property
    def _mission(self) -> float | None:
        return self.length if self.kind == "reliability" else None

    def holds(self, future: Predictive, ahead: Array) -> Array:
        """Whether it does, in each draw's one future."""
        if self.kind == "remaining":
            return future.left(ahead) <= self.value
        if self.kind == "escapes":
            return future.escaped(ahead, self.length) <= self.value
        return future.risk(ahead, self._mission) <= self.most_risk

    def _given_draws(self, future: Predictive, ahead: Array) -> Array:
        """The chance of that, which is less noisy."""
        if self.kind == "remaining":
            return future.p_left_at_most(int(self.value), ahead)
        if self.kind == "escapes":
            return self.holds(future, ahead)
        return future.p_risk_at_most(self.most_risk, ahead, self._mission)

    def by_batch(self, *, rough: bool) -> Batched:
        """The chance now, from the draws that `chance` takes if `rough`, and otherwise from all."""
        ensemble, share = self.ensemble, _SHARE if rough else 1.0
        each, weights = ensemble.draws(lambda f: self._given_draws(f, np.zeros(1))[:, 0], share)
        batches = ensemble.draws(lambda f: f.theta["batch"], share)[0]
        held, mass = (np.bincount(batches, w, BATCHES) for w in (each * weights, weights))
        on_grid = not ensemble.groups and all(
            m.posterior.engine == "grid" for m in ensemble.members
        )
        exact = ensemble.clean or (on_grid and self.now is not None)
        chance = min(float(held.sum()), 1.0) if self.now is None else self.now
        return Batched(chance, held, mass, 0 if exact else each.size)

    def chance(self, ahead: ArrayLike) -> Array:
        """The chance that it holds after each amount of further testing."""
        times, order = np.unique(np.append(0.0, ahead), return_inverse=True)
        drawn = self.ensemble.mean(lambda f: self._given_draws(f, times).mean(axis=0), _SHARE)
        drawn = np.clip(drawn[order], 0.0, 1.0)
        if self.now is None:
            return drawn[1:]
        gained = (drawn[1:] - drawn[0]) / (1 - drawn[0]) if drawn[0] < 1 else 1.0 * (order[1:] > 0)
        return np.maximum(self.now + (1 - self.now) * gained, 0.0)

    def testing_for(self, *chances: float) -> list[float]:
        """The least further testing that gives each chance: infinite if none within reach."""
        times, reached = np.empty(0), np.empty(0)
        for stage in (*_STAGES, _AFTER_NO_FAILURE) if self.ensemble.clean else _STAGES:
            ahead = stage * self.ensemble.record.end / self.ensemble.pace
            times, reached = np.append(times, ahead), np.append(reached, self.chance(ahead))
            if reached.max() >= max(chances):
                break
        return [self._first(times, reached, wanted) for wanted in chances]

    def _first(self, times: Array, reached: Array, wanted: float) -> float:
        if not reached.max() >= wanted:
            return math.inf
        if (at := int(np.argmax(reached >= wanted))) == 0:
            return 0.0
        low, high = times[at - 1], times[at]
        for _ in range(12):
            inner = np.linspace(low, high, 6)
            at = int(np.argmax(np.append(self.chance(inner[1:-1]) >= wanted, True)))
            low, high = inner[at], inner[at + 1]
            if high - low < (1e-6 if self.ensemble.clean else 0.004) * high:
                break
        return round_up(high)


def round_up(time: float, digits: int = 3) -> float:
    if not 0 < time < math.inf:
        return time
    step = 10.0 ** (math.floor(math.log10(time)) - digits + 1)
    return float(f"{math.ceil(time / step - 1e-9) * step:.3g}")
