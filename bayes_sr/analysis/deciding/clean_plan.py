"""The plan after a test with no failure and no prior: the clean testing that each target needs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from bayes_sr.analysis.deciding.backlog import OpenGoal
from bayes_sr.analysis.deciding.clean import GIVE_A_PRIOR, Clean
from bayes_sr.analysis.deciding.mtbf import MTBF
from bayes_sr.analysis.deciding.plan import LEVEL, Plan
from bayes_sr.bayes.posterior import Estimate
from bayes_sr.findings import Finding, Kind
from bayes_sr.numerics.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class CleanPlan(Plan):
    """A `Plan` whose chances are confidences, and whose figures hold while nothing fails."""

    ensemble: Clean

    @cached_property
    def release(self) -> None:
        return None

    def committed(self, testing: float) -> float:
        return testing

    def _opening(self, limit: OpenGoal | None) -> Estimate:
        """A failure would put it off, and nothing tells the chance of one."""
        first, falls = self.testing_needed, (limit and limit.falls) or Estimate(0.0, 0.0, 0.0)
        if first < math.inf:
            first = math.ceil(first / self.check_every - 1e-9) * self.check_every
        return Estimate(max(first, falls.value), max(first, falls.low), math.inf)

    def _escapes(self, ahead: Array) -> list[Estimate]:
        life = self.request.life_after(self.data)
        return [self.ensemble.most_failures(life, LEVEL, time) for time in ahead]

    def _mtbf_after(self, testing: float) -> MTBF:
        return self.ensemble.least_mtbf(LEVEL, testing)

    def _own_findings(self) -> Iterator[Finding]:
        if self.request.costs:
            yield Finding(
                Kind.PRIOR, f"With no failure, the costs cannot be used until you {GIVE_A_PRIOR}."
            )
