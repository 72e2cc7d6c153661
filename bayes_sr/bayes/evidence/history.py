"""What earlier releases say of a test under `spectrum`.

Tests of different lengths have parameters that mean different things, since those are in spans. So
releases share two figures of their curves instead, each taken at the length of the test in hand:

    pace    the log of the bugs that show from then until a horizon, over those found by then
    level   the log of the bugs that show by that horizon

Each is heavy-tailed, and has some chance of having nothing to do with the earlier releases.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_sr.bayes.evidence.base import Evidence, Point
from bayes_sr.bayes.evidence.heavy_tails import Weight, weight_of_log
from bayes_sr.models import Stats
from bayes_sr.models.spectrum.curve import curve_statistics, share_by
from bayes_sr.models.values import with_prefix
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T

#: The prior chance that a release is unlike the others in its pace, and in its level.
UNLIKE_PACE, UNLIKE_LEVEL = 0.15, 0.1
_STEP = 0.2
#: The paces for which a factor is tabulated. Below the first, nothing is left to find.
PACES = np.arange(-4.0, 5.01, _STEP)


def pace_of(xp: Namespace[T], by_then: T, by_horizon: T) -> T:
    """From the shares of the bugs found."""
    ratio = xp.maximum(by_horizon / by_then - 1, 0.0)
    return xp.minimum(xp.log(ratio + math.exp(PACES[0])), float(PACES[-1]))


@dataclass(frozen=True)
class History(Evidence):
    """What the earlier releases say of a test that has run for `time`.

    Attributes:
        factors: for each of `PACES`, how much likelier they make it than the default prior does.
        level: the centre and scale of Student's law for the level. None if that is not shared.
        public: the name of a bundled history. None for the user's own.
    """

    source, is_prior = "history", True

    time: float
    horizon: float
    factors: tuple[float, ...]
    level: tuple[float, float] | None
    public: str | None = None

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "History":
        time, horizon = float(saved["time"]), float(saved["horizon"])
        level = saved["level"] and (float(saved["level"][0]), float(saved["level"][1]))
        factors = tuple(map(float, saved["factors"]))
        finite = np.isfinite([time, horizon, *factors, *(level or ())]).all()
        usable = finite and len(factors) == PACES.size and min(factors) >= 0
        if not (usable and 0 < time < horizon and (not level or level[1] > 0)):
            raise ValueError("unusable numbers")
        return cls(time, horizon, factors, level, saved.get("public"))

    def describe(self) -> str:
        return f"the history {self.public}" if self.public else "the history of earlier releases"

    def sized(self, log_size: float, sd: float = 0.0) -> "History":
        """The level is for a release of size 1 until this gives it another, or a law of others."""
        level = self.level and (self.level[0] + log_size, math.hypot(self.level[1], sd))
        return replace(self, level=level)

    def towards(self, longer: "History", time: float) -> "History":
        """For a test whose length lies between the two, so that the answer moves smoothly."""
        part = math.log(time / self.time) / math.log(longer.time / self.time)

        def between(own: Any, other: Any) -> Any:
            return tuple(((1 - part) * np.array(own) + part * np.array(other)).tolist())

        horizon = self.horizon * (longer.horizon / self.horizon) ** part
        level = self.level and between(self.level, longer.level)
        return History(time, horizon, between(self.factors, longer.factors), level)

    def hyper(self, stats: Stats) -> dict[str, Any]:
        numbers = curve_statistics(stats, np.array([self.time, self.horizon]))
        numbers["factors"] = np.array(self.factors)
        if self.level:
            numbers["centre"], numbers["scale"] = self.level
        return {f"history_{name}": value for name, value in numbers.items()}

    @property
    def weighs_total(self) -> bool:
        return self.level is not None

    def _weights(self, xp: Namespace[T], at: Point[T]) -> dict[str, Weight[T]]:
        """Each has a last axis, for the totals."""
        own = with_prefix(at.hyper, "history_")
        shares = share_by(xp, at.stats, at.theta, own)
        now, later = xp.column(shares[..., 0]), xp.column(shares[..., 1])
        nearness = xp.maximum(1 - xp.abs(pace_of(xp, now, later) - PACES) / _STEP, 0.0)
        factor = xp.column(xp.dot(nearness, own["factors"]))
        weights = {"pace": Weight((1 - UNLIKE_PACE) * factor, UNLIKE_PACE)}
        if self.level:
            gap = at.log_totals + xp.log(later) - own["centre"]
            weights["number of bugs"] = weight_of_log(xp, gap, own["scale"], UNLIKE_LEVEL)
        return weights

    def log_likelihood(self, xp: Namespace[T], at: Point[T]) -> T:
        pace, *level = (xp.log(each.whole) for each in self._weights(xp, at).values())
        return pace + level[0] if level else pace[..., 0]

    def chances_unlike(self, at: Point) -> dict[str, Array]:
        return {what: each.chance_unlike for what, each in self._weights(NUMPY, at).items()}
