"""Schneidewind's model: Goel and Okumoto's curve, fitted to the counts from interval s on.

The intervals before s count as one, in which testing went at a pace of its own. That pace takes
up whatever was found there, so the MLE is his, and the total still includes those failures.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from bayes_sr.errors import ModelError
from bayes_sr.models.base import Size
from bayes_sr.models.detection import Detection
from bayes_sr.models.laws import Exponential, Law
from bayes_sr.models.predictive import Predictive
from bayes_sr.models.published.goel_okumoto import GOEL_OKUMOTO, hazard_root
from bayes_sr.models.shapes import Shape, within
from bayes_sr.models.values import Stats, Theta
from bayes_sr.numerics.arrays import Array, Namespace, T, quiet
from bayes_sr.records import FailureCounts
from bayes_sr.text import counted

PACE = Shape("pace", 0.02, 50.0, reach=(-25.0, 12.0))
#: The rule keeps at least so many intervals. Any two would fit exactly.
_FEWEST = 3


def mean_square_error(record: FailureCounts, s: int) -> float:
    """Of the cumulative failures from interval s on, around their fit. Infinite with no fit."""
    counts = record.counts[s - 1 :]
    kept = FailureCounts(record.times[s - 1 :] - record.starts[s - 1], counts)
    if not (counts.any() and (hazard := hazard_root(kept))):
        return math.inf
    curve = np.expm1(-hazard * kept.times / kept.end) / math.expm1(-hazard)
    return float(np.mean((counts.sum() * curve - counts.cumsum()) ** 2))


def by_rule(record: FailureCounts) -> int:
    """The s at which the mean square error first stops falling."""
    best, least = 1, math.inf
    for s in range(1, record.times.size - _FEWEST + 2):
        if (error := mean_square_error(record, s)) < least:
            best, least = s, error
        elif least < math.inf:
            break
    return best


@dataclass(frozen=True, kw_only=True)
class Schneidewind(Detection):
    """θ's "start" is when interval s began. `given` holds what the user fixed, s and the pace."""

    law: Law = field(default_factory=Exponential)
    kinds: tuple[str, ...] = (FailureCounts.kind,)
    own_shapes: tuple[Shape, ...] = (PACE,)
    fixed: Mapping[str, float] = field(default_factory=lambda: {"start": 0.0, "pace": 1.0})
    given: Mapping[str, float] = field(default_factory=dict)
    s: int = 1
    drops_data = True
    settable = ("s", PACE.name)

    @property
    def settings(self) -> Mapping[str, object]:
        return self.given

    def fixing(self, values: Mapping[str, object] | None) -> Self:
        super().fixing({name: value for name, value in (values or {}).items() if name != "s"})
        given = {name: within(name, value) for name, value in (values or {}).items()}
        if given.get("s", 1) % 1:
            raise ModelError(f"s is the first interval to keep, such as 4, not {given['s']:g}.")
        return replace(self, given={**self.given, **given})

    def on(self, record: Any) -> Self:
        if "s" in self.given and self.fixed["start"]:
            return self  # the record may be one whose early intervals have been merged
        s = int(self.given.get("s") or by_rule(record))
        if s > max(record.times.size - 1, 1):
            raise ModelError(
                f"s = {s} leaves under two of the {counted(record.times.size, 'interval')}. Lower "
                "it."
            )
        fixed = {"start": float(record.starts[s - 1])}
        if s == 1 or PACE.name in self.given:
            fixed[PACE.name] = self.given.get(PACE.name, 1.0)
        return replace(self, fixed=fixed, s=s)

    def statistics(self, record: FailureCounts) -> Stats:
        kept = record.times >= self.fixed["start"]
        if not self.fixed["start"]:
            return super().statistics(record)
        if kept.sum() < 2:
            raise ModelError(f"Interval {self.s} had not begun by then.")
        counts = np.diff(record.counts.cumsum()[kept], prepend=0)
        merged = FailureCounts(record.times[kept], counts, **record.labels_to_keep)
        return replace(
            super().statistics(merged), notes=self._notes(int(counts[0])), unmerged=record
        )

    def _notes(self, early: int) -> tuple[str, ...]:
        if "s" in self.given:
            return ()
        return (
            f"Schneidewind's rule starts at interval {self.s}. The {counted(early, 'failure')} "
            "before it count towards the total, but not the curve. The intervals do not allow for "
            "that choice; --fixed s=1 keeps all the data.",
        )

    def derived(self, parameters: Mapping[str, float]) -> dict[str, float]:
        """His α is the failure rate when interval s begins, and his β is b."""
        left = np.exp(-parameters["b"] * parameters[PACE.name] * self.fixed["start"])
        return {"alpha": parameters["a"] * parameters["b"] * left, "s": self.s}

    def _log_clock(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        time, start = xp.exp(log_t), theta["start"]
        return xp.log(theta[PACE.name] * xp.minimum(time, start) + xp.maximum(time - start, 0.0))

    def log_end(self, xp: Namespace[T], stats: Stats[T], theta: Theta[T]) -> T:
        return self._log_clock(xp, theta, stats.log_end)

    def log_cumhaz(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        return theta.log_rate + self._log_clock(xp, theta, log_t)

    def log_pdf(self, xp: Namespace[T], theta: Theta[T], log_t: T) -> T:
        speed = xp.where(xp.exp(log_t) < theta["start"], xp.log(theta[PACE.name]), 0.0)
        return speed + super().log_pdf(xp, theta, self._log_clock(xp, theta, log_t))

    @quiet()
    def log_time_of(self, theta: Theta, log_count: Array) -> Array:
        clock, pace = np.exp(super().log_time_of(theta, log_count)), theta[PACE.name]
        early = np.minimum(clock, pace * theta["start"])
        return np.log(early / pace + clock - early)

    def predictive(self, stats: Stats, theta: Theta, seed: int) -> Predictive:
        """Hidden bugs have no memory, so to a count of them the early pace makes no difference."""
        if self.size is Size.COUNT:
            return replace(GOEL_OKUMOTO, size=Size.COUNT).predictive(stats, theta, seed)
        return super().predictive(stats, theta, seed)


SCHNEIDEWIND = Schneidewind(
    name="schneidewind",
    formula="rate alpha·exp(−b t), with t from the start of interval s",
    source="Schneidewind (1993)",
)
