"""An inspection before the test. What its testers all missed is what the test had to find."""

import math
from dataclasses import dataclass

import numpy as np

from bayes_sr.bayes.distributions import Counts
from bayes_sr.bayes.evidence.base import Evidence, Point
from bayes_sr.bayes.evidence.heavy_tails import Weight, scale_of_student, weight_of_log
from bayes_sr.models import Stats
from bayes_sr.numerics.arrays import NUMPY, Array, Namespace, T
from bayes_sr.text import counted

#: Readers and tests do not see the same bugs. So the law of log ν is widened by this scale, and
#: has this chance of no bearing.
_SLACK, _UNLIKE = 0.3, 0.15


@dataclass(frozen=True)
class Inspection(Evidence):
    """`centre` and `scale` are those of Student's law for the log of the bugs that it missed."""

    source, measures_total = "lists", True

    testers: int
    found: int
    centre: float
    scale: float

    @classmethod
    def of(cls, testers: int, found: int, missed: Counts) -> "Inspection":
        low, centre, high = np.log(np.minimum(missed.quantile([0.05, 0.5, 0.95]), 1e15) + 0.5)
        return cls(testers, found, float(centre), math.hypot(scale_of_student(low, high), _SLACK))

    def describe(self) -> str:
        return f"the lists of {counted(self.testers, 'inspector')}"

    @property
    def caveats(self) -> tuple[str, ...]:
        return (
            f"The {counted(self.found, 'bug')} in the inspectors' lists were taken to be fixed "
            "before the test began, and no code to have been added since.",
        )

    def hyper(self, stats: Stats) -> dict[str, float]:
        return {"missed_centre": self.centre, "missed_scale": self.scale}

    @property
    def weighs_total(self) -> bool:
        return True

    def _weight(self, xp: Namespace[T], at: Point[T]) -> Weight[T]:
        gap = at.log_totals - at.hyper["missed_centre"]
        return weight_of_log(xp, gap, at.hyper["missed_scale"], _UNLIKE)

    def log_likelihood(self, xp: Namespace[T], at: Point[T]) -> T:
        return xp.log(self._weight(xp, at).whole)

    def chances_unlike(self, at: Point) -> dict[str, Array]:
        return {"number of bugs": self._weight(NUMPY, at).chance_unlike}
