"""How a test stood at a few earlier dates, for a report's first page."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from bayes_sr.analysis.deciding.ensemble import Ensemble
from bayes_sr.analysis.deciding.mtbf import FailureRate
from bayes_sr.analysis.deciding.plan import LEVEL, Plan
from bayes_sr.analysis.deciding.track import known_at_each_step
from bayes_sr.analysis.inputs.lengths import round_step
from bayes_sr.errors import BayesSRError
from bayes_sr.progress import track
from bayes_sr.records import Record

#: So many earlier dates, each about this share of the test before the next.
_DATES, _APART = 3, 1 / 6
#: Each has this share of the usual particles and draws.
_SHARE = 0.2


class Standing(NamedTuple):
    """The MTBF and each target's chance, from the data known then.

    Those are NaN and empty where that cannot be fitted, as for a result that was saved.
    """

    data: Record
    mtbf: float
    chances: Mapping[str, float]


def standings(today: Ensemble, plan: Plan | None) -> list[Standing]:
    """The last is now, with the plan's own chances."""
    record = today.record
    known = known_at_each_step(record, round_step(record, _APART))[-_DATES - 1 :]
    request = plan and replace(plan.request, life=plan.request.life_after(record))
    found = []
    for past, later in track(list(pairwise(known)), "Earlier dates"):
        standing = Standing(past, math.nan, {})
        with suppress(BayesSRError):
            if today.pasts:
                then = today.pasts(past, later, _SHARE).at(1.0, today.use)
                goals = request.goals(then) if request else []
                chances = {goal.kind: goal.by_batch(rough=True).chance for goal in goals}
                standing = Standing(past, _mtbf(then, _SHARE), chances)
        found.append(standing)
    now = {each.target: each.chance_now for each in plan.outcomes} if plan else {}
    return [*found, Standing(record, _mtbf(today, 1.0), now)]


def _mtbf(ensemble: Ensemble, share: float) -> float:
    return FailureRate.after(ensemble, 0.0, LEVEL, share).mtbf.value
