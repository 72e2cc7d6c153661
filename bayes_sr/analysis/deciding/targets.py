"""How much more testing a release target needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.errors import ModelError
from bayes_sr.models.predictive import Predictive
from bayes_sr.numerics.arrays import Array

#: A target that needs more than this many times the test so far counts as out of reach.
REACH = 100.0

#: Multiples of the test so far, tried a stage at a time so that near targets cost little.
_STAGES = (
    np.append(0.0, np.geomspace(1e-3, 1, 13)),
    np.geomspace(1, 10, 7)[1:],
    np.geomspace(10, REACH, 7)[1:],
)


@dataclass(frozen=True, eq=False)
class Goal:
    """A condition on the software's true state, whose chance grows with testing.

    Attributes:
        now: the chance before any more testing, where that is known better than draws show it.
    """

    kind: str
    value: float
    ensemble: Ensemble
    holds: Callable[[Predictive, Array], Array]
    now: float | None = None

    def chance(self, ahead: ArrayLike) -> Array:
        """The chance that it holds after each amount of further testing."""
        times = np.atleast_1d(np.asarray(ahead, dtype=float))
        if self.now is None:
            return self._drawn(times)
        drawn = self._drawn(np.append(0.0, times))
        gained = np.maximum(drawn[1:] - drawn[0], 0.0) / max(1 - drawn[0], 1e-12)
        return self.now + (1 - self.now) * gained

    def _drawn(self, times: Array) -> Array:
        return np.clip(
            self.ensemble.mean(lambda f: self.holds(f, times).mean(axis=0), 0.4), 0.0, 1.0
        )

    def testing_for(self, *chances: float) -> list[float]:
        """The least further testing that gives each chance: infinite if none within reach."""
        times, reached = np.empty(0), np.empty(0)
        for stage in _STAGES:
            ahead = stage * self.ensemble.record.end
            times, reached = np.append(times, ahead), np.append(reached, self.chance(ahead))
            if reached.max() >= max(chances):
                break
        return [self._first(times, reached, wanted) for wanted in chances]

    def _first(self, times: Array, reached: Array, wanted: float) -> float:
        if reached.max() < wanted:
            return math.inf
        if (at := int(np.argmax(reached >= wanted))) == 0:
            return 0.0
        low, high = times[at - 1], times[at]
        for _ in range(8):
            inner = np.linspace(low, high, 6)
            at = int(np.argmax(np.append(self.chance(inner[1:-1]) >= wanted, True)))
            low, high = inner[at], inner[at + 1]
            if high - low < 0.004 * high:
                break
        return round_up(high)


def round_up(time: float, digits: int = 3) -> float:
    if not 0 < time < math.inf:
        return time
    step = 10.0 ** (math.floor(math.log10(time)) - digits + 1)
    return float(f"{math.ceil(time / step - 1e-9) * step:.3g}")


def _risk_holds(bound: float, mission: float | None, predictive: Predictive, ahead: Array) -> Array:
    return predictive.p_risk_at_most(bound, ahead, mission)


def goal(kind: str, value: float, mission: float, ensemble: Ensemble) -> Goal:
    if kind == "reliability":
        return Goal(kind, value, ensemble, partial(_risk_holds, -math.log(value), mission))
    if kind in ("intensity", "mtbf"):
        rate = value if kind == "intensity" else 1 / value
        return Goal(kind, value, ensemble, partial(_risk_holds, rate, None))
    if ensemble.finite is None or (left := ensemble.remaining()) is None:
        raise ModelError(
            f"{ensemble.name} expects failures to go on for ever, so no testing leaves at most "
            f"{value} bugs. Set a target on the reliability or intensity, or use another model."
        )
    return Goal(
        kind, value, ensemble.finite, partial(_few_are_left, int(value)), float(left.cdf(value))
    )


def _few_are_left(most: int, predictive: Predictive, ahead: Array) -> Array:
    return predictive.p_left_at_most(most, ahead)
