"""What one target of a plan needs."""

import math
from dataclasses import dataclass

from bayes_sr.analysis.deciding.gate import Chance
from bayes_sr.analysis.deciding.targets import REACH, Goal


@dataclass(frozen=True)
class Outcome:
    """What one target needs. `chance` is after `further_testing`, or at the limit of the search."""

    target: str
    value: float
    chance_now: float
    chance_now_mcse: float
    reachable: bool
    further_testing: float
    chance: float
    median_further_testing: float
    chance_at_budget: float | None
    chance_at_release: float | None

    @classmethod
    def of(
        cls,
        goal: Goal,
        now: Chance,
        confidence: float,
        budget: float | None,
        cheapest: float | None,
    ) -> "Outcome":
        needed, median = goal.testing_for(now.clear_of(confidence), 0.5)
        reachable, ensemble = math.isfinite(needed), goal.ensemble
        times = (
            needed if reachable else REACH * ensemble.record.end / ensemble.pace,
            budget,
            cheapest,
        )
        chances = goal.chance([time or 0.0 for time in times]).tolist()
        asked = [None if t is None else c for t, c in zip(times[1:], chances[1:], strict=True)]
        return cls(goal.kind, goal.value, *now, reachable, needed, chances[0], median, *asked)
