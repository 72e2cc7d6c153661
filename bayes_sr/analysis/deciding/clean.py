"""A test with no failure and no prior: the bounds that need neither.

Bugs that had a total rate λ would have shown with a chance of 1 − exp(−λT). So that is the
confidence with which the rate is below λ. Nothing is known of how many bugs there are.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.analysis.deciding.effort_doubts import unused_columns
from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.mtbf import MTBF
from bayes_sr.analysis.deciding.targets import Batched, Goal, round_up
from bayes_sr.analysis.inputs.choices import Choices
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.errors import PriorError
from bayes_sr.findings import Finding, Kind, noted
from bayes_sr.models.workload import Workload
from bayes_sr.numerics.arrays import Array
from bayes_sr.records import Record

GIVE_A_PRIOR = 'say what you expected, such as --prior "90% sure it is between 0 and 10"'
_NO_POSTERIOR = f"With no failure there is no posterior, until you {GIVE_A_PRIOR}."


@dataclass(frozen=True, eq=False)
class Clean(Ensemble):
    """It has no model, and so no members."""

    named: bool = True
    effort: str | None = None
    name = "none"
    seeded = finite = None

    @classmethod
    def of(cls, record: Record, choices: Choices) -> "Clean":
        column = None if choices.effort is None else choices.column(record)
        notes = noted(Kind.ASSUMED, record.notes)
        notes += unused_columns(record, (column,) if column else ())
        if unused := [name for name in choices.for_fitting if name != "effort"]:
            text = (
                f"With no failure, {' and '.join(unused)} cannot be used until you {GIVE_A_PRIOR}."
            )
            notes.append(Finding(Kind.PRIOR, text))
        return cls(record, (), choices.seed, notes=tuple(notes), effort=column)

    @cached_property
    def workload(self) -> Workload | None:
        """With effort, idle spells do not count."""
        return Workload.of(self.record, self.effort) if self.effort else None

    @property
    def leading(self) -> NoReturn:
        raise PriorError(_NO_POSTERIOR)

    def draws(self, *_: Any, **__: Any) -> NoReturn:
        raise PriorError(_NO_POSTERIOR)

    @cached_property
    def checks(self) -> dict[str, Any]:
        return {}

    def watched(self, ahead: float = 0.0) -> float:
        """The test, and so much further testing with no failure, as a length of use."""
        return (self.tested.end + self.testing_in(ahead)) / self.use

    def wait_for(self, watched: float) -> float:
        """The inverse."""
        if (testing := watched * self.use - self.tested.end) <= 0:
            return 0.0
        if not self.workload:
            return testing / self.pace
        edges, paces = self.workload.paces_ahead(self.planned)
        done = np.append(0.0, np.cumsum(np.diff(edges[:-1]) * paces[:-1]))
        i = np.searchsorted(done, testing) - 1
        return (
            float(edges[i] + (testing - done[i]) / paces[i]) / self.pace if paces[i] else math.inf
        )

    def most_new(self, ahead: float, level: float) -> Estimate:
        """In so much further testing."""
        return self.most_failures(max(self.testing_in(ahead) / self.use, 1e-300), level)

    def most_rate(self, level: float, ahead: float = 0.0) -> float:
        return float(-math.log1p(-level) / self.watched(ahead))

    def least_mtbf(self, level: float, ahead: float = 0.0) -> MTBF:
        return MTBF(math.nan, 1 / self.most_rate(level, ahead), math.inf, math.nan)

    def most_failures(self, use: float, level: float, ahead: float = 0.0) -> Estimate:
        """In so much use. At a constant rate, k failures all fall there by a chance of shareᵏ."""
        most = math.log1p(-level) / -math.log1p(self.watched(ahead) / use)
        return Estimate(math.nan, 0.0, float(max(math.ceil(most - 1e-9) - 1, 0)))


@dataclass(frozen=True, eq=False)
class CleanGoal(Goal):
    """Its chance is a confidence, and its further testing has to bring no failure."""

    ensemble: Clean

    def chance(self, ahead: ArrayLike) -> Array:
        watched = np.array([self.ensemble.watched(time) for time in np.atleast_1d(ahead)])
        if self.kind == "remaining":
            return np.nan * watched
        if self.kind == "escapes":
            return 1 - (self.length / (self.length + watched)) ** (self.value + 1)
        return -np.expm1(-self._rate * watched)

    @property
    def _rate(self) -> float:
        return self.most_risk / (self.length if self.kind == "reliability" else 1.0)

    def by_batch(self, *, rough: bool) -> Batched:
        return Batched(float(self.chance(0.0)[0]), np.zeros(1), np.ones(1), 0)

    def testing_for(self, *chances: float) -> list[float]:
        return [round_up(self._needed(chance)) for chance in chances]

    def _needed(self, chance: float) -> float:
        if self.kind == "remaining":
            return math.inf
        if self.kind == "escapes":
            watched = self.length * ((1 - chance) ** (-1 / (self.value + 1)) - 1)
        else:
            watched = -math.log1p(-chance) / self._rate
        return self.ensemble.wait_for(watched)
